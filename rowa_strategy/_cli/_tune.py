"""``rowa tune``: a walk-forward search over ranges of CVaR levels."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from rowa_strategy import _studies as studies
from rowa_strategy._cli import _flags as flags, _values as values
from rowa_strategy._cli._cluster import cluster, scheduler_option
from rowa_strategy._cli._keys import COMPARISON, MODEL, RISK, TRADING, build_model
from rowa_strategy._cli._output import (
    print_json,
    print_status,
    print_table,
    print_text,
    progress_bar,
)
from rowa_strategy._cli._settings import Settings
from rowa_strategy._cli._source import read_source
from rowa_strategy.estimators import beta_range_grid
from rowa_strategy.notices import collect_notices

# The search is over ranges of levels, so no other risk set has a flag.
_OTHER_RISK_SETS = RISK.keys() - {"beta_range"}
_OPTIONS = {key: MODEL[key] for key in MODEL if key not in _OTHER_RISK_SETS} | TRADING
_OPTIONS["engine"] = replace(TRADING["engine"], default="vectorized")
_OPTIONS["risk_free"] = COMPARISON["risk_free"]


@click.command(cls=flags.Command, options=_OPTIONS)
@click.argument("source")
@click.option(
    "--levels",
    metavar="B,B,...",
    callback=flags.parsed(values.numbers),
    help="Try every range between two of these levels.  "
    "[default: 0.5,0.6,0.7,0.8,0.9,0.95,1]",
)
@click.option(
    "--scoring",
    type=click.Choice(list(studies.CRITERIA)),
    default="cvar",
    show_default=True,
    metavar="FIGURE",
    help=f"What ranks the ranges: {', '.join(studies.CRITERIA)}.",
)
@click.option(
    "--holdout",
    metavar="SHARE",
    default="0.25",
    callback=flags.parsed(values.share),
    show_default=True,
    help="Share of the dates, at the end, that the search does not see.",
)
@flags.destination("--report", "The page with the heat map.", "rowa-tune.html")
@flags.jobs_option("all cores")
@scheduler_option
@flags.json_option
def tune(
    source: str,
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
    """Backtest many ranges, then test the best on dates that the search never saw.

    SOURCE is a file or folder of prices, a market's name, or "sample". The winner
    is set beside --beta-range. It uses all cores and the vectorized engine by default.
    """
    flags.keep_inputs(report, source)
    ranges = beta_range_grid(levels) if levels else None
    prices = read_source(source, settings, reader)
    with (
        cluster(scheduler),
        progress_bar("Searching") as progress,
        collect_notices() as told,
    ):
        result = studies.tune(
            build_model(settings.given, prices.closes.columns),
            prices,
            ranges=ranges,
            scoring=scoring,
            holdout=holdout,
            risk_free=settings["risk_free"],
            n_jobs=-1 if n_jobs is None else n_jobs,
            progress=progress,
            **settings.trading(source),
        )
    if as_json:
        _print_object(result)
    else:
        _print_tables(result)
    own = {"levels": ",".join(map(str, levels))} if levels else {}
    options = own | {"scoring": scoring, "holdout": holdout} | reader
    page = studies.tuning_page(result, source, [*prices.notices, *told])
    page.rerun(settings.to_toml(), flags.command_line("tune", source, options))
    page.write(report)
    print_status(f"Wrote {report}, with the heat map.")


def _print_object(result: studies.TuningResult) -> None:
    print_json(
        {
            "best_range": result.best_range,
            "default_range": result.default_range,
            "ranking": result.ranking.reset_index().to_dict("records"),
            "holdout": result.holdout,
            "differences": result.differences,
            "settings": result.settings,
        }
    )


def _print_tables(result: studies.TuningResult) -> None:
    search, final = studies.titles(result)
    print_table(studies.readable(result.ranking), title=search)
    print_text(studies.CAUTION)
    print_text()
    print_table(studies.readable(result.holdout), title=final)
    print_text(studies.conclusion(result), bold=True)
    for sentence in studies.intervals(result):
        print_text(sentence)
