"""The flags of declared options, and those that several commands share.

A flag is read as the text of its key would be in a settings file. So each flag has
None as click's default, and only those that were typed override the file.
"""

import os
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from rowa_strategy._cli._keys import OPTIONS
from rowa_strategy._cli._options import SWITCH, Option, Options
from rowa_strategy._cli._settings import Settings, combined, read_settings
from rowa_strategy._cli._values import Parser, parse_at
from rowa_strategy.bundles import ReaderOptions
from rowa_strategy.estimators import InputError

EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_READING = "Reading files"
# The reader finds all its other options from the file.
_READER_DEFAULTS = {
    "first_date": str(ReaderOptions.default_first_date),
    "frequency": "as the file has it",
}


def spelling(name: str, *, negated: bool = False) -> str:
    """Return the flag of a key or keyword."""
    prefix = "--no-" if negated else "--"
    return prefix + name.replace("_", "-")


def command_line(command: str, source: str, options: dict[str, Any]) -> str:
    """Spell a run, given the options that its settings file cannot hold."""
    words = ["rowa", command, source, "--settings", "rowa.toml"]
    for name, value in options.items():
        if isinstance(value, bool):
            words.append(spelling(name, negated=not value))
        else:
            words.append(f"{spelling(name)}={value}")
    return shlex.join(words)


def _with_default(summary: str, default: str) -> str:
    return f"{summary}  [default: {default}]"


class _Flag(click.Option):
    """A flag under a heading of the help. A ``pair`` is --NAME and --no-NAME."""

    def __init__(self, name: str, section: str, *, pair: bool, **more: Any) -> None:
        negation = f"/{spelling(name, negated=True)}" if pair else ""
        super().__init__([spelling(name) + negation], default=None, **more)
        self.section = section


def _setting_flag(name: str, option: Option) -> _Flag:
    summary = option.help
    if option.default_text:
        summary = _with_default(summary, option.default_text)
    if option.metavar == SWITCH:
        has_default = option.default is not None
        return _Flag(name, option.section, pair=has_default, help=summary, is_flag=True)
    return _Flag(
        name,
        option.section,
        pair=False,
        help=summary,
        metavar=option.metavar,
        nargs=len(str(option.metavar).split()),
        multiple=option.repeated or bool(option.stands_for),
    )


def _reader_flags() -> Iterator[_Flag]:
    for field in ReaderOptions.public_fields():
        about = field.metadata
        is_switch = field.type == bool | None
        kind: click.ParamType[Any] | None = None
        if about["choices"] and not is_switch:
            kind = click.Choice(about["choices"])
        elif field.type == int | None:
            kind = click.IntRange(min=0)
        default = _READER_DEFAULTS.get(field.name, "found from the file")
        yield _Flag(
            field.name,
            _READING,
            pair=is_switch,
            help=_with_default(about["help"], default),
            metavar=about["metavar"],
            type=kind,
        )


class Command(click.Command):
    """A command with flags for ``options`` and, if it ``reads`` prices, the reader.

    Its function gets the former, with ``--settings FILE``, as one ``settings``, and
    the latter as one dict ``reader``. Its help lists them by topic, with defaults.
    """

    def __init__(
        self, options: Options | None = None, reads: bool = True, **more: Any
    ) -> None:
        super().__init__(**more)
        self.flags = [
            _setting_flag(key, option)
            for key, option in (options or {}).items()
            if option.metavar is not None
        ]
        self.reader_flags = list(_reader_flags()) if reads else []
        if self.flags:
            summary = "A TOML file of settings. Flags override it."
            file = click.Option(["--settings"], type=EXISTING_FILE, help=summary)
            self.params.append(file)
        self.params += self.flags + self.reader_flags

    def invoke(self, ctx: click.Context) -> Any:
        """Gather the flags, and call the function."""
        if self.flags:
            changes = _changes(_pop_typed(ctx, self.flags))
            file = ctx.params["settings"]
            settings = read_settings(file) if file else Settings()
            ctx.params["settings"] = settings.overridden(changes)
        if self.reader_flags:
            ctx.params["reader"] = _pop_typed(ctx, self.reader_flags)
        return super().invoke(ctx)

    def format_options(
        self, ctx: click.Context, formatter: click.HelpFormatter
    ) -> None:
        """Write the command's own options, then each section."""
        sections = defaultdict(list)
        for flag in self.get_params(ctx):
            row = flag.get_help_record(ctx)
            if not isinstance(flag, click.Option) or row is None:
                continue
            spelt, summary = row
            if not flag.is_flag and "[default" not in summary:
                summary = _with_default(summary, "none")
            sections[getattr(flag, "section", "Options")].append((spelt, summary))
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=24)


def _pop_typed(ctx: click.Context, flags: list[_Flag]) -> dict[str, Any]:
    """Take these flags from the function's arguments, and return those typed."""
    texts = {str(flag.name): ctx.params.pop(str(flag.name)) for flag in flags}
    return {name: text for name, text in texts.items() if text not in (None, ())}


def _changes(flags: dict[str, Any]) -> dict[str, Any]:
    """Say what the flags' texts would be in a settings file."""
    changes: dict[str, Any] = {}
    for name, texts in flags.items():
        stands_for = OPTIONS[name].stands_for
        uses = map(stands_for, texts) if stands_for else [(name, texts)]
        for key, text in uses:
            value = parse_at(spelling(name), OPTIONS[key].parse or str, text)
            changes[key] = combined(key, changes.get(key), value)
    return changes


def parsed(parse: Parser) -> Callable[[click.Context, click.Parameter, Any], Any]:
    """Make the callback that reads a flag which is no key of the settings."""
    return lambda _, flag, text: (
        None if text is None else parse_at(flag.opts[0], parse, text)
    )


def _writable(ctx: click.Context, flag: click.Parameter, path: Path | None) -> Any:
    """Refuse, before the work and not after it, a path that cannot be written."""
    if path is not None:
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise click.BadParameter(f"{folder} is not a folder that you can write to.")
    return path


def destination(
    flag: str, summary: str, default: str | None = None, *, folder: bool = False
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a flag that names a file or folder to write."""
    path = click.Path(file_okay=not folder, dir_okay=folder, path_type=Path)
    shown: dict[str, Any] = {"help": summary, "default": default, "show_default": True}
    return click.option(flag, type=path, callback=_writable, **shown)


def keep_inputs(destination: Path | None, *inputs: str | Path | None) -> None:
    """Refuse to write a result over a file that it was made from."""
    for path in map(Path, filter(None, inputs)):
        if destination and destination.resolve() == path.resolve():
            raise InputError(f"{path} is an input. Write the result to another file.")


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object in place of tables."
)


def jobs_option(default: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make ``--jobs``, for a command that says what it does without the flag."""
    summary = _with_default("Processes; -1 for all cores.", default)
    return click.option("--jobs", "n_jobs", type=int, metavar="N", help=summary)
