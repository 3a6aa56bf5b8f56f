"""Write the tables of options into docs/cli.md and docs/orders.md.

Run ``python -m tests.rowa_strategy.cli.option_tables`` after a change to an option.
"""

import re
from pathlib import Path

import click

from rowa_strategy._cli import COMMANDS, main
from rowa_strategy._cli._flags import default_text
from rowa_strategy._cli._options import DECLARED
from rowa_strategy._cli._settings import all_keys

PAGES = [Path(__file__).parents[3] / "docs" / name for name in ("cli.md", "orders.md")]


def table(*rows):
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in rows]
    heading, *body = (f"| {line} |".replace("|  ", "| ") for line in lines)
    return "\n".join([heading, "|---" * len(rows[0]) + "|", *body])


def code(text):
    return f"`{text}`" if text else ""


def flags_of(name):
    """Return each flag of a command, and how its help spells it."""
    context = click.Context(command := main.get_command(None, name))
    flags = [flag for flag in command.params if isinstance(flag, click.Option)]
    return {flag: flag.get_help_record(context) for flag in flags}


def own_flags(name):
    rows = [
        (code(spelt), " ".join(summary.split()))
        for flag, (spelt, summary) in flags_of(name).items()
        if not hasattr(flag, "section") and flag.name not in ("settings", "as_json")
    ]
    return table(("Flag", "Meaning"), *rows)


def settings():
    """Return the table of each section of the options, by its title."""
    keys, sections = all_keys(), {}
    records = [pair for name in COMMANDS for pair in flags_of(name).items()]
    spelt = {flag.name: row[0] for flag, row in records if hasattr(flag, "section")}
    # In the order of `backtest --help`, whichever command was imported first.
    order = [getattr(flag, "section", "") for flag in flags_of("backtest")]
    order += sorted(option.section for option in DECLARED.values())
    for name, option in DECLARED.items():
        default = "" if option.default is None else default_text(option.default)
        cells = map(code, [name * (name in keys), spelt.get(name), default])
        sections.setdefault(option.section, []).append((*cells, option.help))
    heading = ("Key", "Flag", "Default", "Meaning")
    return {
        title: table(heading, *sections[title])
        for title in sorted(sections, key=order.index)
    }


def refreshed(page):
    shared = settings()
    tables = {name: own_flags(name) for name in ("fit", "backtest")}
    tables["orders"] = shared.pop("Orders")
    tables["settings"] = "\n\n".join(f"### {t}\n\n{rows}" for t, rows in shared.items())

    def block(match):
        return f"<!-- generated: {match[1]} -->\n{tables[match[1]]}\n<!-- end -->"

    return re.sub(r"(?s)<!-- generated: (\w+) -->.*?<!-- end -->", block, page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(refreshed(path.read_text("utf-8")), "utf-8")
