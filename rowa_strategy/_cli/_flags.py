"""The flags of declared options, and those that several commands share."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from rowa_strategy._cli._options import DECLARED, Option, Options
from rowa_strategy._cli._settings import Settings, combined, read_settings
from rowa_strategy._cli._values import Parser, parse_at
from rowa_strategy.bundles import ReaderOptions
from rowa_strategy.estimators import InputError

EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_SETTINGS_FILE = click.Option(
    ["--settings"],
    type=EXISTING_FILE,
    help="A TOML file of settings. Flags override it.",
)


def spelling(name: str, *, negated: bool = False) -> str:
    """Return the flag of a key or keyword."""
    return f"--{'no-' * negated}{name.replace('_', '-')}"


def default_text(value: Any) -> str:
    """Write a default as it would be typed."""
    if isinstance(value, list | tuple):
        return ("," if isinstance(value, list) else " ").join(map(default_text, value))
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


class _Flag(click.Option):
    def __init__(self, name: str, section: str, *, pair: bool, **more: Any) -> None:
        negation = f"/{spelling(name, negated=True)}" if pair else ""
        super().__init__([spelling(name) + negation], default=None, **more)
        self.section = section


def _setting_flag(name: str, option: Option) -> _Flag:
    words, has_default = str(option.metavar).split(), option.default not in (None, ())
    form = {"metavar": option.metavar, "nargs": len(words)}
    return _Flag(
        name,
        option.section,
        pair=has_default and not words,
        help=option.help + has_default * f"  [default: {default_text(option.default)}]",
        multiple=option.repeated or bool(option.stands_for),
        **form if words else {"is_flag": True},
    )


def _reader_flags() -> Iterator[_Flag]:
    for field in ReaderOptions.public_fields():
        about, pair = dict(field.metadata), field.type == bool | None
        if choices := about.pop("choices"):
            about["type"] = None if pair else click.Choice(choices)
        elif field.type == int | None:
            about["type"] = click.IntRange(min=0)
        yield _Flag(field.name, "Reading files", pair=pair, **about)


class Command(click.Command):
    """A command with flags for ``options`` and, if it ``reads`` prices, the reader.

    Its function gets the former, with ``--settings FILE``, as one ``settings``, and
    the latter as one dict ``reader``. Its help lists them by topic.
    """

    def __init__(
        self, options: Options | None = None, reads: bool = True, **more: Any
    ) -> None:
        super().__init__(**more)
        self.flags = [
            _setting_flag(key, one)
            for key, one in (options or {}).items()
            if one.metavar is not None
        ]
        self.reader_flags = list(_reader_flags()) if reads else []
        self.params += [_SETTINGS_FILE] * bool(options) + self.flags + self.reader_flags

    def invoke(self, ctx: click.Context) -> Any:
        """Gather the flags, and call the function."""

        def given(flags: list[_Flag]) -> dict[str, Any]:
            texts = {str(flag.name): ctx.params.pop(str(flag.name)) for flag in flags}
            return {name: it for name, it in texts.items() if it not in (None, ())}

        if self.flags:
            changes, file = _changes(given(self.flags)), ctx.params["settings"]
            settings = read_settings(file) if file else Settings()
            ctx.params["settings"] = settings.overridden(changes)
        if self.reader_flags:
            ctx.params["reader"] = given(self.reader_flags)
        return super().invoke(ctx)

    def format_options(
        self, ctx: click.Context, formatter: click.HelpFormatter
    ) -> None:
        """Write the command's own options, then each section."""
        sections = defaultdict(list)
        for flag in self.get_params(ctx):
            if isinstance(flag, click.Option) and (row := flag.get_help_record(ctx)):
                sections[getattr(flag, "section", "Options")].append(row)
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=24)


def _changes(flags: dict[str, Any]) -> dict[str, Any]:
    """Say what the flags' texts would be in a settings file."""
    changes: dict[str, Any] = {}
    for name, texts in flags.items():
        route = DECLARED[name].stands_for
        for key, text in map(route, texts) if route else [(name, texts)]:
            value = parse_at(spelling(name), DECLARED[key].parse or str, text)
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
jobs_option = click.option(
    "--jobs", "n_jobs", type=int, metavar="N", help="Processes; -1 for all cores."
)
