"""Build the site from Markdown that is written to be read in the repository.

The README and CONTRIBUTING get pages, links to files become links to their pages, and
the navigation is added here, so that no page needs Sphinx's own syntax.
"""

import os
import re
from pathlib import Path

DOCS = Path(__file__).parents[1]
ROOT = DOCS.parent
# Each of these files in docs/ only points to the one whose text the site shows.
STANDS_FOR = {"index": ROOT / "README.md", "contributing": ROOT / "CONTRIBUTING.md"}
SECTIONS = ["tutorial", "guide", "gallery/index", "reference/index", "contributing"]
LINK = re.compile(r"(?<=\]\()(?!\w+:|#)([^)#\s]+)")
FENCE = re.compile(r"^```(\w+)( [^\n]*)?$", re.MULTILINE)


def place_in_site(target):
    """Return the source of a file's page. Any other file becomes a download."""
    for name, original in STANDS_FOR.items():
        if target == original:
            return DOCS / f"{name}.md"
    if target == ROOT / "examples":
        return DOCS / "gallery" / "index.rst"
    if target.parent == ROOT / "examples":
        return DOCS / "gallery" / f"{target.stem}.rst"
    return target


def relink(text, folder):
    def link(match):
        target = place_in_site(Path(os.path.normpath(folder / match[1])))
        return Path(os.path.relpath(target, DOCS)).as_posix()

    return LINK.sub(link, text)


def fence(match):
    """Show a block's title as its caption, and drop the tags that are for the tests."""
    language = "text" if match[1] == "csv" else match[1]
    if title := re.search('title="(.+)"', match[2] or ""):
        return f"```{{code-block}} {language}\n:caption: {title[1]}\n"
    return f"```{language}"


def toctree(pages, caption=None):
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return "\n\n```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def navigation(docname, text):
    """List the pages below a page. Those of the guide are the ones that it links to."""
    if docname == "index":
        titles = "Tutorial", "Guide", "Examples", "Reference", "Contributing"
        return toctree(f"{t} <{p}>" for t, p in zip(titles, SECTIONS, strict=True))
    if docname == "guide":
        parts = re.findall(r"^## (.+)\n((?:(?!## ).*\n)*)", text, re.MULTILINE)
        row = re.compile(r"^- \[.+?\]\(([\w-]+)\.md\)", re.MULTILINE)
        return "".join(toctree(row.findall(body), title) for title, body in parts)
    return ""


def adapt(app, docname, source):
    if not (DOCS / f"{docname}.md").exists():
        return
    text, folder = source[0], DOCS
    if original := STANDS_FOR.get(docname):
        app.env.note_dependency(original)
        text, folder = original.read_text(encoding="utf-8"), original.parent
    source[0] = FENCE.sub(fence, relink(text, folder)) + navigation(docname, text)


def setup(app):
    app.connect("source-read", adapt)
    return {"parallel_read_safe": True}
