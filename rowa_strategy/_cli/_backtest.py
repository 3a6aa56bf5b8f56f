"""``rowa backtest``."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import pandas as pd

from rowa_strategy._backtest import (
    backtest_all,
    estimator_of,
    strategy_by_name,
    untaken_settings,
)
from rowa_strategy._cli import _flags as flags
from rowa_strategy._cli._cluster import cluster, scheduler_option
from rowa_strategy._cli._keys import (
    COMPARISON,
    CURRENCIES,
    MODEL,
    TRADING,
    build_rowa,
    objective_of,
)
from rowa_strategy._cli._output import (
    print_json,
    print_status,
    print_table,
    print_text,
    progress_bar,
)
from rowa_strategy._cli._settings import Settings
from rowa_strategy._cli._source import market_index, read_source
from rowa_strategy._report import (
    EXPORTED_FILES,
    Analysis,
    Inputs,
    comparison_page,
    in_words,
)
from rowa_strategy.bundles import MARKETS, Prices
from rowa_strategy.estimators import (
    InputError,
    ROWAPortfolio,
    benchmark_columns,
    benchmarks_of,
)
from rowa_strategy.notices import collect_notices, tell

_TITLES = {"sample": "Sample prices"} | {name: m.title for name, m in MARKETS.items()}

report_option = flags.destination("--report", "The HTML report.", "rowa-report.html")
export_option = flags.destination(
    "--export", "Write returns, weights and the summary, as CSV and JSON.", folder=True
)


@click.command(cls=flags.Command, options=MODEL | TRADING | CURRENCIES | COMPARISON)
@click.argument("source")
@report_option
@export_option
@flags.json_option
@flags.jobs_option("1")
@scheduler_option
def backtest(scheduler: str | None, **arguments: Any) -> None:
    """Compare ROWA with other strategies on SOURCE, and write a report.

    SOURCE is a file, a folder of files, a market's name, or "sample". Every
    strategy trades the same dates at the same costs.
    """
    with cluster(scheduler):
        run_comparison(**arguments)


def run_comparison(
    source: str,
    settings: Settings,
    reader: dict[str, Any],
    *,
    report: Path,
    export: Path | None,
    as_json: bool,
    n_jobs: int | None,
) -> None:
    """Run the backtests, print what they show, and write the files."""
    exported = [export, *(export / name for name in EXPORTED_FILES)] if export else []
    for destination in (report, *exported):
        flags.keep_inputs(destination, settings["fx"], source)
    prices = read_source(source, settings, reader)
    with collect_notices() as told:
        strategies, baseline = _strategies(settings, source, reader, prices)
    prices = replace(prices, notices=tuple(dict.fromkeys([*prices.notices, *told])))
    risk_free = COMPARISON["risk_free"].convert(settings["risk_free"])
    with progress_bar("Backtesting") as progress:
        trading = settings.trading(source)
        results = backtest_all(
            strategies,
            prices,
            **trading,
            risk_free=risk_free,
            n_jobs=n_jobs,
            progress=progress,
        )
    analysis = Analysis(results, baseline, strategies=strategies)
    if as_json:
        print_json({**analysis.overview(), "report": os.fspath(report)})
    else:
        _print_analysis(analysis)
    if export:
        analysis.export(export)
        print_status(f"Tables written to {export}")
    inputs = Inputs(
        prices,
        source=_TITLES.get(source, source),
        command=flags.command_line("backtest", source, reader),
        settings_file=settings.overridden(_as_resolved(analysis)).to_toml(),
    )
    comparison_page(analysis, inputs).write(report)
    print_status(f"Report written to {report}")


def _as_resolved(analysis: Analysis) -> dict[str, Any]:
    """Return the run's dates and defaults. Tables stay the files that were named."""
    return {
        key: value
        for key, value in analysis.settings.items()
        if key in TRADING and not isinstance(value, pd.Series | pd.DataFrame)
    }


def _names(settings: Settings) -> list[str]:
    """List the strategies, with those that other settings bring, the baseline last."""
    names = list(settings["strategies"])
    objective, level = objective_of(settings.given)
    if objective != "regret":
        names.insert(0, f"max-{objective}" + ("" if level is None else f":{level}"))
    if settings["mix"] and "mix" not in map(str.lower, names):
        names.insert(1, "mix")
    if settings["baseline"]:
        names.append(settings["baseline"])
    return names


def _strategies(
    settings: Settings, source: str, reader: dict[str, Any], prices: Prices
) -> tuple[dict[str, Any], str | None]:
    """Return the strategies by label, and the baseline's label if one is named."""
    names, baseline = _names(settings), settings["baseline"]
    model = build_rowa(settings.given, prices.closes.columns)
    mix = COMPARISON["mix"].convert(settings["mix"])
    wants_index = "index" in map(str.lower, names)
    index = market_index(source, prices, reader) if wants_index else None
    window = settings.trading(source)["window"]
    labelled = [
        strategy_by_name(name, model=model, benchmark=index, window=window, mix=mix)
        for name in names
    ]
    _check_yardsticks(model, [estimator_of(strategy) for _, strategy in labelled])
    if baseline and labelled[-1][0] == labelled[0][0]:
        raise InputError(
            f"{baseline!r} is the first strategy, which the baseline is compared "
            "with. Choose another baseline, or put another strategy first."
        )
    if untaken := untaken_settings(model, dict(labelled).values()):
        tell("unused", f"None of these strategies takes {in_words(untaken)}.")
    return dict(labelled), labelled[-1][0] if baseline else None


def _check_yardsticks(model: ROWAPortfolio, estimators: list[Any]) -> None:
    """Refuse a benchmark or a reference that would be traded as one more asset."""
    if model.benchmark is not None and not any(map(benchmarks_of, estimators)):
        raise InputError(
            "None of these strategies takes a benchmark. Add one that does, such as "
            "rowa, or leave the benchmark out."
        )
    taken = [name for each in estimators for name in benchmark_columns(each)]
    for name in benchmark_columns(model):
        if name not in taken:
            raise InputError(
                f"None of these strategies can dominate {name!r}. Add one that can, "
                "such as max-return, or leave dominate out."
            )


def _print_analysis(analysis: Analysis) -> None:
    print_table(analysis.summary_text(), title=analysis.period)
    for caveat in analysis.caveats:
        print_text(caveat)
    print_text(analysis.headline, bold=True)
    for point in analysis.points:
        print_text(point, bullet="- ")
    if not analysis.risk_checks.empty:
        print_text()
        print_table(analysis.risk_checks_text(), title="The risk forecasts")
        print_text(analysis.forecast_verdict)
