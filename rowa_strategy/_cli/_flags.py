"""Options that several commands share. Most are a key of the settings file too."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from rowa_strategy._cli import _reader_flags as _reader_options
from rowa_strategy._cli._setting_values import parse_at
from rowa_strategy._cli._settings import PARSERS, Settings, read_settings
from rowa_strategy.estimators import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _flag(metavar: str | None, summary: str, **more: Any) -> dict[str, Any]:
    """Describe a flag. It has a value for each word of its metavar."""
    if metavar is None:
        return {"help": summary, "is_flag": True, "default": None}
    return {"help": summary, "metavar": metavar, "nargs": len(metavar.split()), **more}


_repeated = functools.partial(_flag, multiple=True)

RISK = {
    "beta_range": _flag("LOW HIGH", "Range of CVaR levels.  [default: 0.5 0.9]"),
    "betas": _flag("B,B,...", "Chosen CVaR levels."),
    "ranking": _flag("B,B,...", "CVaR levels, the most important first."),
    "inequalities": _repeated("A,A,...", "Mix the --betas so that A @ mix <= 0."),
    "cent_dian": _flag(None, "The mean loss and the worst loss."),
    "orness": _flag("LOW HIGH", "Every OWA with an orness in this interval."),
    "owa": _repeated(
        "MEASURE",
        "gini, tail-gini:B, exponential:A, power:P, cvar-mixture:B=W,... or rising "
        "weights W,W,...",
    ),
}
SOLVER = {
    "regimes": _flag("N", "Take the regret over N blocks of the window too."),
    "pareto": _flag(None, "Break ties with the second stage.  [default: on]"),
    "time_limit": _flag("SECONDS", "Give up on a fit that takes longer."),
}
LIMITS = {
    "min_return": _flag("R", "Floor on the mean return per period, or equal_weight."),
    "min_weight": _repeated("[ASSET=]W", "Floor on weights. Below 0 allows shorts."),
    "max_weight": _repeated("[ASSET=]W", "Cap on weights, such as 0.2 or AAPL=5%."),
    "group_min": _repeated("A,B,... W", "Floor on the total weight of some assets."),
    "group_max": _repeated("A,B,... W", "Cap on the total weight of some assets."),
    "linear_min": _repeated("A=C,... X", "Floor on the sum of C times A's weight."),
    "linear_max": _repeated("A=C,... X", "Cap on the sum of C times A's weight."),
    "max_turnover": _flag("W", "Cap on the share of wealth sold at a refit."),
    "max_asset_turnover": _flag("W", "Cap on the change in any one weight."),
    "max_leverage": _flag("X", "Cap on the sum of absolute weights."),
    "transaction_costs": _flag(
        "RATE", "Rate on the amount traded that the fit takes from each return."
    ),
}
TRADING = {
    "window": _flag("N", "Returns in each fit.  [default: 120]"),
    "rebalance_every": _flag("N", "Periods between fits.  [default: 20; mibtel: 4]"),
    "start": _flag("DATE", "The first traded return.  [default: the earliest]"),
    "end": _flag("DATE", "The last date to use.  [default: the latest]"),
    "engine": _flag("NAME", "zipline or vectorized (the same rules, faster)."),
    "fill": _flag("WHEN", "next_close or same_close.  [default: next_close]"),
    "hold": _flag("WHAT", "shares or weights, between fits.  [default: shares]"),
    "cost_bps": _flag("BPS", "Cost of trading, in basis points.  [default: 0]"),
    "on_infeasible": _flag("DO", "raise or hold, if limits cannot be met."),
}
COMPARISON = {
    "strategies": _repeated(
        "NAME,...",
        "rowa, rowa:LOW-HIGH, cvar, cvar:B, rr-cvar, equal, buy-and-hold, index, "
        "min-variance, hrp, olmar. The finding is about the first.  "
        "[default: rowa,cvar,equal]",
    ),
    "baseline": _flag("NAME", "What to judge it against.  [default: the second]"),
    "risk_free": _flag("RATE", "Annual rate for Sharpe and Sortino.  [default: 0]"),
}
_SECTIONS = {
    "Risk set (choose one)": RISK,
    "Solver": SOLVER,
    "Limits": LIMITS,
    "Trading": TRADING,
    "Comparison": COMPARISON,
}
_FLAGS = {name: flag for flags in _SECTIONS.values() for name, flag in flags.items()}
# The flags that add a table to a list: its key, and the fields that they fill.
_TABLE_FLAGS = {
    "group_min": ("group", "assets", "min_weight"),
    "group_max": ("group", "assets", "max_weight"),
    "linear_min": ("linear", "coefficients", "lower"),
    "linear_max": ("linear", "coefficients", "upper"),
}


def _spelling(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _as_settings(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Say what a flag's text would be in a settings file."""
    if name in _TABLE_FLAGS:
        key, *fields = _TABLE_FLAGS[name]
        yield key, [dict(zip(fields, pair, strict=True)) for pair in value]
    elif name in ("min_weight", "max_weight"):
        yield from ((f"{name}s" if "=" in each else name, each) for each in value)
    else:
        yield name, ",".join(value) if name == "strategies" else value


def _settings_from(file: Path | None, flags: dict[str, Any]) -> Settings:
    changes: dict[str, Any] = {}
    for name, texts in flags.items():
        for key, text in _as_settings(name, texts) if texts not in (None, ()) else ():
            value = parse_at(_spelling(name), PARSERS[key], text)
            if isinstance(value, dict):
                value = {**changes.get(key, {}), **value}
            elif name in _TABLE_FLAGS:
                value = [*changes.get(key, ()), *value]
            changes[key] = value
    return (read_settings(file) if file else Settings()).overridden(changes)


def settings_options(*names: str) -> Decorator:
    """Add ``--settings FILE`` and these flags; pass them on as one ``settings``."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def with_settings(*args: Any, settings: Path | None, **others: Any) -> Any:
            flags = {name: others.pop(name) for name in names}
            return command(*args, settings=_settings_from(settings, flags), **others)

        for name in reversed(names):
            spelling = "--pareto/--no-pareto" if name == "pareto" else _spelling(name)
            click.option(spelling, name, **_FLAGS[name])(with_settings)
        return click.option(
            "--settings",
            type=click.Path(exists=True, dir_okay=False, path_type=Path),
            help="A TOML file of settings. Flags override it.",
        )(with_settings)

    return decorate


class SectionedCommand(click.Command):
    """A command whose help lists the flags of the settings by topic."""

    def format_options(
        self, ctx: click.Context, formatter: click.HelpFormatter
    ) -> None:
        """Write the command's own options, then each section."""
        flags = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
        rows = {p.name: p.get_help_record(ctx) for p in flags}
        reading = [click.Option([flag]).name for flag in _reader_options._FLAGS]
        own = [name for name in rows if name not in (*_FLAGS, *reading)]
        sections: dict[str, Iterable[Any]] = {
            "Options": own,
            **_SECTIONS,
            "Reading files": reading,
        }
        for title, names in sections.items():
            if listed := [row for name in names if (row := rows.get(name))]:
                with formatter.section(title):
                    formatter.write_dl(listed, col_max=24)


def check_destination(
    ctx: click.Context, param: click.Parameter, path: Path | None
) -> Path | None:
    """Refuse, before the work and not after it, a path that cannot be written."""
    if path is not None:
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise click.BadParameter(f"{folder} is not a folder that you can write to.")
    return path


def keep_inputs(destination: Path | None, *inputs: str | Path | None) -> None:
    """Refuse to write a result over a file that it was made from."""
    for path in map(Path, filter(None, inputs)):
        if destination and destination.resolve() == path.resolve():
            raise InputError(f"{path} is an input. Write the result to another file.")


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object in place of tables."
)
jobs_option = click.option(
    "--jobs",
    "n_jobs",
    type=int,
    metavar="N",
    help="Processes to use; -1 for all cores.",
)
