"""Write docs/reference/: a page for each public name, and one for each command."""

import inspect
import re
from pathlib import Path
from textwrap import indent

import click
from docutils import nodes
from sphinx import addnodes

import rowa_strategy
from rowa_strategy import plots
from rowa_strategy._cli import COMMANDS, main

# A name is listed under the heading of the longest prefix of its module's name.
HEADINGS = {
    "estimators": "Estimators",
    "estimators._risk": "Risk measures and risk sets",
    "estimators._limits": "Limits",
    "estimators._risk._scenarios": "Scenarios",
    "bundles": "Data",
    "_trading": "Orders",
    "_backtest": "Backtests",
    "_zipline": "zipline",
    "_report": "Reports and plots",
    "estimators._scorers": "Searches and studies",
    "estimators._pipelines": "Searches and studies",
    "_backtest._skfolio": "Searches and studies",
    "_studies": "Searches and studies",
    "notices": "Errors and notices",
    "estimators._errors": "Errors and notices",
    "bundles._errors": "Errors and notices",
}
IMPORTS = {
    "Path": "from pathlib import Path",
    "np": "import numpy as np",
    "pd": "import pandas as pd",
}
INTRODUCTION = """\
Every name is imported from ``rowa_strategy``, and ``rowa_strategy.__version__`` is the
version. The :doc:`commands <rowa>` have a page each too.
"""


def public_objects():
    found = {name: getattr(rowa_strategy, name) for name in rowa_strategy.__all__}
    found |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    return {name: thing for name, thing in found.items() if callable(thing)}


def heading_of(thing):
    module = thing.__module__.removeprefix("rowa_strategy.")
    return HEADINGS[max(filter(module.startswith, HEADINGS), key=len)]


def is_own(member):
    """Tell this package's methods and properties from scikit-learn's."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    return inspect.isfunction(function) and function.__module__.startswith("rowa")


def title(text, underline="="):
    return f"{text}\n{underline * len(text)}\n\n"


def page_of(name, thing):
    path = f"rowa_strategy.{name}"
    module, _, short = path.rpartition(".")
    text = title(name) + f".. currentmodule:: {module}\n\n"
    if not inspect.isclass(thing):
        text += f".. autofunction:: {short}\n"
    else:
        text += f".. autoclass:: {short}\n"
        for member, value in inspect.getmembers_static(thing, is_own):
            kind = "method" if inspect.isfunction(value) else "property"
            if not member.startswith("_"):
                text += f"\n   .. auto{kind}:: {member}\n"
    return f"{text}\n.. minigallery:: {path}\n   :add-heading: In the gallery\n"


def help_page(command, name, underline="="):
    """Quote `--help`, which has the sections and defaults that click does not know."""
    settings = main.context_settings | {"terminal_width": 80}
    text = command.get_help(click.Context(command, info_name=name, **settings))
    page = f"{title(name, underline)}.. code-block:: text\n\n{indent(text, '   ')}\n\n"
    for word, inner in getattr(command, "commands", {}).items():
        page += help_page(inner, f"{name} {word}", "-")
    return page


def listing(directive, options, entries):
    lines = [*options, "", *entries]
    return f".. {directive}::\n" + "".join(f"   {line}\n" for line in lines) + "\n"


def pages():
    objects = public_objects()
    yield from ((name, page_of(name, thing)) for name, thing in objects.items())

    index = title("Reference") + INTRODUCTION + "\n.. currentmodule:: rowa_strategy\n\n"
    for heading in dict.fromkeys(HEADINGS.values()):
        names = [name for name in objects if heading_of(objects[name]) == heading]
        index += title(heading, "-") + listing("autosummary", [":nosignatures:"], names)
        index += listing("toctree", [":hidden:", f":caption: {heading}"], names)
    commands = [f"rowa-{name}" for name in COMMANDS]
    index += title("Commands", "-")
    index += "".join(f"* :doc:`rowa-{c}`: {job}\n" for c, job in COMMANDS.items())
    options = [":hidden:", ":caption: Commands"]
    yield "index", f"{index}\n{listing('toctree', options, ['rowa', *commands])}"

    yield "rowa", help_page(main, "rowa")
    for name in COMMANDS:
        yield f"rowa-{name}", help_page(main.get_command(None, name), f"rowa {name}")


def write(app):
    """Leave unchanged files alone, so that a second build reads only what is new."""
    folder = Path(app.srcdir, "reference")
    folder.mkdir(exist_ok=True)
    wanted = {folder / f"{name}.rst": text for name, text in pages()}
    for path in set(folder.iterdir()) - wanted.keys():
        path.unlink()
    for path, text in wanted.items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def add_imports(app, what, name, thing, options, lines):
    """Begin an example with the imports that it takes from its own module."""
    code = [line for line in lines if line.lstrip().startswith((">>>", "..."))]
    imports = " ".join(line for line in code if " import " in f"{line} ")
    used = set(re.findall(r"(?<![\w.\"'])\w+(?![\w=])", " ".join(code)))
    used -= set(re.findall(r"\w+", imports))
    needed = [line for alias, line in IMPORTS.items() if alias in used]
    for module in rowa_strategy, plots:
        if names := sorted(used.intersection(module.__all__)):
            needed.append(f"from {module.__name__} import {', '.join(names)}")
    if needed:
        first, margin = lines.index(code[0]), code[0].partition(">>>")[0]
        lines[first:first] = [f"{margin}>>> {line}" for line in needed]


def link_names(app, doctree):
    """Link each public name that a Markdown page sets as code to its page."""
    if app.env.doc2path(app.env.docname).suffix != ".md":
        return
    paths = {name.rpartition(".")[2]: name for name in public_objects()}
    # `cvar` is also a strategy, a score and a column.
    del paths["cvar"]
    for code in list(doctree.findall(nodes.literal)):
        name = code.astext().partition("(")[0]
        linked = nodes.reference | addnodes.pending_xref | nodes.title
        if name in paths and not isinstance(code.parent, linked):
            target = f"reference/{paths[name]}.html"
            code.replace_self(
                nodes.reference("", "", code.deepcopy(), refuri=target, internal=True)
            )


def setup(app):
    app.connect("doctree-read", link_names)
    app.connect("autodoc-process-docstring", add_imports)
    app.connect("builder-inited", write)
    return {"parallel_read_safe": True}
