"""Write the tables of options into docs/cli.md and docs/orders.md.

Run ``python -m tests.rowa_strategy.cli.option_tables`` after a change to an option.
"""

import re
from pathlib import Path

import click

from rowa_strategy._cli import COMMANDS, main
from rowa_strategy._cli._keys import OPTIONS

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
    records = [pair for name in COMMANDS for pair in flags_of(name).items()]
    spelt = {flag.name: row[0] for flag, row in records if hasattr(flag, "section")}
    sections = {}
    for name, option in OPTIONS.items():
        key = code(name) if option.parse else ""
        default = option.default_in_words or code(option.default_text)
        row = key, code(spelt.get(name)), default, option.help
        sections.setdefault(option.section, []).append(row)
    heading = ("Key", "Flag", "Default", "Meaning")
    return {title: table(heading, *rows) for title, rows in sections.items()}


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
