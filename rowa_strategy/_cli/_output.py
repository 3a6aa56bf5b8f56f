"""Results on standard output; status, progress and notices on standard error."""

import logging
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click
import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)
from rich.table import Table
from rich.text import Text

from rowa_strategy._report import Formats, printable, text_columns, to_json
from rowa_strategy.notices import Notice, collect_notices, keep

_GAP = 2
_WRAP_TEXT_AT = 24


def _console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_status(message: object) -> None:
    """Say what the command is doing. A remark on data or settings goes to ``tell``."""
    click.echo(printable(message), err=True)


def print_text(text: str = "", *, bold: bool = False, bullet: str = "") -> None:
    """Print a paragraph of results, wrapped to the terminal."""
    lines = textwrap.wrap(
        printable(text),
        _console().width,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
    )
    click.secho("\n".join(lines), bold=bold or None)


def print_json(content: Mapping[str, Any]) -> None:
    """Print one JSON object when the command ends, so that it has every notice."""
    ctx = click.get_current_context()

    @ctx.call_on_close
    def print_with_notices() -> None:
        keys = ("kind", "asset", "date", "message")
        told = [{key: getattr(one, key) for key in keys} for one in ctx.meta["notices"]]
        click.echo(to_json({**content, "warnings": told}))


def _least_width(heading: str, cells: list[str], numeric: bool) -> int:
    """Return the width in which no number, and no word of the heading, is cut."""
    widest = max(map(cell_len, cells), default=0)
    words = [cell_len(word) for word in heading.split()]
    return max([widest if numeric else min(widest, _WRAP_TEXT_AT), *words, 1])


def print_table(
    table: pd.DataFrame, *, title: str = "", formats: Formats = "", index: bool = True
) -> None:
    """Print a table and a blank line. One that is too wide continues below."""
    console = _console()
    columns = text_columns(table, formats, index=index)
    n_labels = table.index.nlevels if index else 1
    labels, parts = columns[:n_labels], [columns[:n_labels]]
    for column in columns[n_labels:]:
        width = sum(_least_width(*each) + _GAP for each in [*parts[-1], column])
        if width - _GAP > console.width and len(parts[-1]) > n_labels:
            parts.append(list(labels))
        parts[-1].append(column)
    if title:
        print_text(title, bold=True)
    for part in parts:
        console.print(_rich_table(part, console.width))
        console.print()


def _rich_table(columns: list[tuple[str, list[str], bool]], room: int) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.padding = (0, 0, 0, _GAP - 1)
    room -= sum(_least_width(*column) + _GAP for column in columns) - _GAP
    for heading, cells, numeric in columns:
        # What room is left goes to long text and headings, from the left.
        least = _least_width(heading, cells, numeric)
        extra = max(min(max(map(cell_len, [heading, *cells])) - least, room), 0)
        room -= extra
        table.add_column(
            Text(heading),
            justify="right" if numeric else "left",
            overflow="fold",
            width=least + extra,
        )
    for row in zip(*(cells for _, cells, _ in columns), strict=True):
        table.add_row(*map(Text, row))
    return table


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Give a ``progress(done, total)`` to call. A log file gets the label alone."""
    console = _console(stderr=True)
    if not console.is_interactive:
        print_status(f"{label}...")
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        disable=not console.is_interactive,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(printable(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _StatusHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print_status(record.getMessage())


@contextmanager
def notices_on_stderr(ctx: click.Context) -> Iterator[None]:
    """Show the library's log, and each of its warnings once, as plain lines."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            if not isinstance(message, Notice):
                keep([Notice("other", str(message))])
            print_status(f"Warning: {message}")

    logger, handler = logging.getLogger("rowa_strategy"), _StatusHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with (
            warnings.catch_warnings(action="default", category=UserWarning),
            collect_notices() as ctx.meta["notices"],
        ):
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
