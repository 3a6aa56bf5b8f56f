"""The flags that overrule the reader's guesses."""

import functools
from collections.abc import Callable
from typing import Any

import click

_FLAGS: dict[str, dict[str, Any]] = {
    "--kind": {
        "type": click.Choice(["prices", "returns", "percent", "log", "gross"]),
        "help": "What the values are. 1% is 0.01 as returns, 1 as percent and 1.01 "
        "as gross.",
    },
    "--layout": {
        "type": click.Choice(["wide", "long", "single"]),
        "help": "A column for each asset, a row for each date and asset, or one asset.",
    },
    "--field": {"metavar": "NAME", "help": "The column of prices, such as Close."},
    "--table": {"metavar": "NAME", "help": "The sheet or variable."},
    "--header-line": {
        "type": click.IntRange(min=0),
        "metavar": "N",
        "help": "The line of the header; 0 if there is none.",
    },
    "--date-column": {
        "metavar": "NAME",
        "help": "The name or number of the column of dates, or 'none'.",
    },
    "--asset-column": {"metavar": "NAME", "help": "The tickers of a long table."},
    "--dayfirst/--no-dayfirst": {"help": "Whether 01/02/2016 is in February."},
    "--date-format": {"metavar": "FORMAT", "help": "As for strptime: %d.%m.%Y."},
    "--first-date": {
        "metavar": "DATE",
        "help": "The date of the first price of a table without dates.",
    },
    "--frequency": {
        "type": click.Choice(["daily", "weekly", "monthly"]),
        "help": "The spacing of made-up dates. Of dated prices, keep each period's "
        "last row.",
    },
    "--decimal": {"type": click.Choice([".", ","]), "help": "The decimal mark."},
    "--delimiter": {"metavar": "CHAR", "help": "One character, 'tab' or 'space'."},
    "--encoding": {"metavar": "NAME", "help": "Of a text file, such as cp1250."},
}


def reader_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reader's flags, and pass those that were given as one `reader` dict."""
    keywords = [click.Option([flag]).name for flag in _FLAGS]

    @functools.wraps(command)
    def with_reader(*args: Any, **kwargs: Any) -> Any:
        values = {keyword: kwargs.pop(str(keyword)) for keyword in keywords}
        reader = {name: value for name, value in values.items() if value is not None}
        return command(*args, reader=reader, **kwargs)

    decorated: Callable[..., Any] = with_reader
    for flag, settings in reversed(_FLAGS.items()):
        decorated = click.option(flag, default=None, **settings)(decorated)
    return decorated
