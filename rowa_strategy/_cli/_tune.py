"""``rowa tune``: a walk-forward search over ranges of levels, or any setting."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from rowa_strategy import _studies as studies
from rowa_strategy._cli import _flags as flags, _values as values
from rowa_strategy._cli._cluster import cluster, scheduler_option
from rowa_strategy._cli._keys import (
    COMPARISON,
    CURRENCIES,
    MODEL,
    OPTIONS,
    TRADING,
    build_model,
)
from rowa_strategy._cli._options import SWITCH
from rowa_strategy._cli._output import (
    print_json,
    print_status,
    print_table,
    print_text,
    progress_bar,
)
from rowa_strategy._cli._settings import Settings
from rowa_strategy._cli._source import read_source
from rowa_strategy._trading import TradingOptions, plain_settings
from rowa_strategy.estimators import InputError, beta_range_grid
from rowa_strategy.notices import collect_notices

_OPTIONS = MODEL | TRADING | CURRENCIES
_OPTIONS["engine"] = replace(TRADING["engine"], default="vectorized")
_OPTIONS["risk_free"] = COMPARISON["risk_free"]

_VARIABLE = [
    key
    for key, option in (MODEL | TRADING).items()
    if option.parse and key not in studies.SHARED_OPTIONS
]


def _grid(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Read each KEY=A,B,... as that key's values would be read in a settings file."""
    grid: dict[str, list[Any]] = {}
    for text in texts:
        name, _, listed = text.partition("=")
        key = name.strip().lstrip("-").replace("-", "_")
        if key in studies.SHARED_OPTIONS:
            raise InputError(f"{key} cannot be varied: all candidates share it.")
        values.check_known(key, _VARIABLE, "setting to vary")
        if not listed.strip():
            raise InputError(f"give {key} its values, as in window=60,120.")
        items = [item.strip() for item in listed.split(";" if ";" in listed else ",")]
        grid.setdefault(key, []).extend(_value(key, item) for item in items if item)
    return grid


def _value(key: str, text: str) -> Any:
    option = OPTIONS[key]
    if text.lower() == "none":
        return None
    if option.metavar == SWITCH:
        return values.choice("true", "false")(text.lower()) == "true"
    typed: str | list[str] = text
    if len(str(option.metavar).split()) > 1:  # The flag takes several words.
        typed = text.replace(",", " ").split()
    elif option.repeated:
        typed = [text]
    return values.parse_at(key, option.parse or str, typed)


@click.command(cls=flags.Command, options=_OPTIONS)
@click.argument("source")
@click.option(
    "--vary",
    metavar="KEY=A,B,...",
    multiple=True,
    help="Try these values of a setting, such as window=60,120 or "
    "max-turnover=10%,none. Repeat it to try every combination. Put ; between values "
    "that hold commas.",
)
@click.option(
    "--levels",
    metavar="B,B,...",
    callback=flags.parsed(values.numbers),
    help="Try every range between two of these levels.  "
    "[default: 0.5,0.6,0.7,0.8,0.9,0.95,1, unless --vary is given]",
)
@click.option(
    "--scoring",
    type=click.Choice(list(studies.CRITERIA)),
    default="cvar",
    show_default=True,
    metavar="FIGURE",
    help=f"What ranks the candidates: {', '.join(studies.CRITERIA)}.",
)
@click.option(
    "--holdout",
    metavar="SHARE",
    default="0.25",
    callback=flags.parsed(values.share),
    show_default=True,
    help="Share of the dates, at the end, that the search does not see.",
)
@flags.destination("--report", "The HTML report.", "rowa-tune.html")
@flags.jobs_option("all cores")
@scheduler_option
@flags.json_option
def tune(
    source: str,
    vary: tuple[str, ...],
    levels: list[float] | None,
    scoring: str,
    holdout: float,
    report: Path,
    settings: Settings,
    n_jobs: int | None,
    scheduler: str | None,
    as_json: bool,
    reader: dict[str, Any],
) -> None:
    """Backtest many candidates, then test the best on dates kept from the search.

    SOURCE is a file or folder of prices, a market's name, or "sample". The winner
    is set beside the default, which is what the other flags describe. It uses all cores
    and the vectorized engine by default.
    """
    flags.keep_inputs(report, settings["fx"], source)
    ranges = beta_range_grid(levels) if levels else None
    grid = values.parse_at("--vary", _grid, vary) or None
    prices = read_source(source, settings, reader)
    with (
        cluster(scheduler),
        progress_bar("Searching") as progress,
        collect_notices() as told,
    ):
        result = studies.search(
            _candidates(settings, source, prices.closes.columns, grid, ranges),
            prices,
            scoring=scoring,
            holdout=holdout,
            n_jobs=-1 if n_jobs is None else n_jobs,
            progress=progress,
        )
    if as_json:
        _print_object(result)
    else:
        _print_tables(result)
    own = {"levels": ",".join(map(str, levels))} if levels else {}
    options = own | {"scoring": scoring, "holdout": holdout} | reader
    page = studies.tuning_page(result, source, [*prices.notices, *told])
    command = flags.command_line("tune", source, options)
    varied = [shlex.quote(f"--vary={text}") for text in vary]
    page.rerun(settings.to_toml(), " ".join([command, *varied]))
    page.write(report)
    print_status(f"Report written to {report}")


def _candidates(
    settings: Settings, source: str, assets: Any, grid: Any, ranges: Any
) -> list[Any]:
    """Return a candidate for each combination. A value of None unsets its key."""

    def build(change: dict[str, Any]) -> tuple[Any, TradingOptions]:
        kept = {key: old for key, old in settings.given.items() if key not in change}
        new = {key: value for key, value in change.items() if value is not None}
        own = Settings(kept).overridden(new)
        trading = {"engine": _OPTIONS["engine"].default} | own.trading(source)
        trading["risk_free"] = COMPARISON["risk_free"].convert(settings["risk_free"])
        return build_model(own.given, assets), TradingOptions(**trading)

    model, options = build({})

    def default_of(key: str) -> Any:
        # These two depend on the market, and on whether the days are filtered.
        if key in ("window", "rebalance_every"):
            return getattr(options, key)
        value = settings.given.get(key, _OPTIONS[key].default)
        return bool(value) if _OPTIONS[key].metavar == SWITCH else value

    changes = studies.with_ranges(model, grid, ranges)
    return studies.list_candidates(changes, default_of, build)


def _print_object(result: studies.TuningResult) -> None:
    print_json(
        {
            "best_range": result.best_range,
            "default_range": result.default_range,
            "best_params": result.best_params,
            "n_candidates": len(result.ranking),
            "ranking": result.ranking.reset_index().to_dict("records"),
            "holdout": result.holdout,
            "differences": result.differences,
            "settings": plain_settings(result.settings),
        }
    )


def _print_tables(result: studies.TuningResult) -> None:
    search, final = studies.titles(result)
    print_table(studies.readable(result.ranking, result.settings), title=search)
    print_text(studies.CAUTION)
    print_text()
    print_table(studies.readable(result.holdout, result.settings).T, title=final)
    print_text(studies.conclusion(result), bold=True)
    for sentence in studies.intervals(result):
        print_text(sentence)
