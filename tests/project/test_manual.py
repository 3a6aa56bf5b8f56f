"""Every sample of the README and the docs runs, and every link leads somewhere.

A page's blocks run in order, in an empty folder. Python blocks share one namespace.
Of a bash block, the `rowa` and `zipline` lines run; the rest installs or tests the
project. A block with a title is saved as that file. The tag `markets` asks for the
market files. A block marked `text output` quotes what the block before it prints, with
`...` for what it skips. Other `text` blocks are not run: they take minutes or other
machines. `make docs` runs the scripts in examples/.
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
BLOCK = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
MODULES = {"rowa": "rowa_strategy", "zipline": "zipline"}
WITHOUT_SAMPLES = {
    "architecture.md",
    "backtests-reference.md",
    "contributing.md",
    "estimators-reference.md",
    "evidence.md",
    "guide.md",
    "index.md",
    "orders-reference.md",
    "performance.md",
    "reproduction.md",
    "zipline-reference.md",
}


def by_name(path):
    return path.name


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-X", "utf8", *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    assert done.returncode == 0, f"{arguments}\n{done.stdout}"
    # The sample ends in 2022, and orders must say so.
    told = re.sub(r".*The orders are sized at the prices of.*", "", done.stdout)
    assert "warning" not in told.lower().replace('"warnings": []', "")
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
    printed = ""
    for line in block.splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program in MODULES:
            printed += run(folder, "-m", MODULES[program], *arguments)
    return printed


def misquoted(quote, printed):
    """List the lines of a quote that were not printed, or not in that order."""
    rest = (line.split() for line in printed.splitlines())
    lines = [line for line in quote.splitlines() if line not in ("", "...")]
    return [line for line in lines if line.split() not in rest]


@pytest.mark.quick
def test_a_wrong_quote_is_noticed():
    assert not misquoted("a  1\n...\nc 3", "a 1\nb 2\nc 3")
    assert misquoted("a 1\nc 4", "a 1\nb 2\nc 3") == ["c 4"]
    assert misquoted("c 3\na 1", "a 1\nb 2\nc 3") == ["a 1"]


@pytest.mark.quick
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
    script, printed = [], ""
    for language, tags, text in blocks(page):
        if title := re.search('title="(.+)"', tags):
            (folder / title[1]).write_text(text, encoding="utf-8")
        elif "output" in tags:
            assert not misquoted(text, printed), printed
        elif language == "python":
            script.append(text)
            if "to_csv" in text:  # Later commands read the file.
                run(folder, "-c", "\n".join(script))
        else:
            assert language in {"bash", "math", "text"}, f"nothing runs this:\n{text}"
            if language == "bash" and "markets" not in tags:
                printed = run_commands(folder, text)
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


def test_the_guide_lists_every_page():
    guide = (ROOT / "docs" / "guide.md").read_text(encoding="utf-8")
    unlisted = {page.name for page in PAGES if f"]({page.name})" not in guide}
    assert unlisted == {"README.md", "contributing.md", "guide.md", "index.md"}
