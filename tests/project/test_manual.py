"""Every sample of the README and the docs runs, and every link leads somewhere.

A page's blocks run in order, in an empty folder. Python blocks share one namespace.
Of a bash block, the `rowa` and `zipline` lines run; the rest installs or tests the
project. A block with a title is saved as that file. The tag `markets` asks for the
market files. Blocks marked `text` are output, or commands that take minutes or
other machines.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from rowa_strategy._cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
BLOCK = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
MODULES = {"rowa": "rowa_strategy", "zipline": "zipline"}
WITHOUT_SAMPLES = {"architecture.md", "performance.md", "reproduction.md"}


def by_name(path):
    return path.name


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{arguments}\n{done.stderr}"
    # The sample ends in 2022, and orders must say so.
    told = re.sub(r".*The orders are sized at the prices of.*", "", done.stderr)
    assert "warning" not in told.lower()
    return done.stdout


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path / "zipline-root"))
    return tmp_path


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def samples(page):
    """List the blocks in which `test_the_samples_run` has something to run."""
    command = re.compile(rf"^({'|'.join(MODULES)}) ", re.MULTILINE)
    return [
        text
        for language, tags, text in blocks(page)
        if (language == "python" and "title=" not in tags)
        or (language == "bash" and "markets" not in tags and command.search(text))
    ]


def run_commands(folder, block):
    for line in block.splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program in MODULES:
            run(folder, "-m", MODULES[program], *arguments)


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_no_sample_escapes_the_search(page):
    """An indented or unclosed fence would hide its sample from these tests."""
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    assert not re.search("```|~~~", prose)
    assert bool(samples(page)) != (page.name in WITHOUT_SAMPLES)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.name not in WITHOUT_SAMPLES], ids=by_name
)
def test_the_samples_run(page, folder):
    script = []
    for language, tags, text in blocks(page):
        if title := re.search('title="(.+)"', tags):
            (folder / title[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            script.append(text)
        else:
            assert language in {"bash", "math", "text"}, f"nothing runs this:\n{text}"
            if language == "bash" and "markets" not in tags:
                run_commands(folder, text)
    (folder / "page.py").write_text("\n".join(script), encoding="utf-8")
    run(folder, "page.py")


def test_the_samples_on_the_markets_run(folder, market_data):
    found = [text for p in PAGES for _, tags, text in blocks(p) if "markets" in tags]
    assert found
    for text in found:
        run_commands(folder, text)


def test_the_commands_too_slow_to_run_are_well_formed():
    lines = [
        line
        for page in PAGES
        for language, _, text in blocks(page)
        for line in text.splitlines()
        if language == "text" and line.startswith("rowa ")
    ]
    assert lines
    for line in lines:
        _, name, *arguments = shlex.split(line, comments=True)
        main.get_command(None, name).make_context(name, arguments)


# That one is a file for `zipline run`, and is tested with the strategy.
@pytest.mark.parametrize(
    "example", [e for e in EXAMPLES if e.stem != "zipline_algorithm"], ids=by_name
)
def test_the_examples_run(example, folder):
    assert run(folder, example).strip()


def anchors(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.+)$", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)(.+?)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page_and_example():
    readme = PAGES[0].read_text(encoding="utf-8")
    for path in [*PAGES[1:], *EXAMPLES]:
        assert f"({path.relative_to(ROOT).as_posix()})" in readme
