"""The paper's four tables, from the runs of the study."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from rowa_strategy._studies._reproduce._paper import TABLE_NUMBERS, printed_table1

#: The title of each index of composition.
COMPOSITION = {
    "herfindahl": "Herfindahl index",
    "max_weight": "Largest weight",
    "turnover": "Turnover",
}


@dataclass(frozen=True)
class Run:
    """One family on one market from one start. Each column is a strategy.

    ``returns`` has a row for each period, and the others one for each refit.
    """

    returns: pd.DataFrame
    herfindahl: pd.DataFrame
    max_weight: pd.DataFrame
    turnover: pd.DataFrame


#: By family and then by market, a run for each first refit day.
Runs = dict[str, dict[str, list[Run]]]


def tables(runs: Runs) -> dict[int, pd.DataFrame]:
    """Return the tables by their numbers in the paper, Table 1 with its figures."""
    numbered = {}
    for family, by_market in runs.items():
        of_returns, of_composition = TABLE_NUMBERS[family]
        numbered[of_returns] = _averaged(_return_statistics, by_market)
        numbered[of_composition] = _averaged(_composition, by_market)
    if 1 in numbered:
        numbered[1] = numbered[1].join(printed_table1().add_prefix("paper_"))
    return dict(sorted(numbered.items()))


def _averaged(
    figures: Callable[[Run], pd.DataFrame], by_market: dict[str, list[Run]]
) -> pd.DataFrame:
    means = {
        market: pd.concat(map(figures, runs)).groupby(level=0, sort=False).mean()
        for market, runs in by_market.items()
    }
    return pd.concat(means, names=["market", "model"])


def _return_statistics(run: Run) -> pd.DataFrame:
    percent = 100 * run.returns
    quantiles = percent.quantile([0, 0.25, 0.5, 0.75, 1]).T
    table = quantiles.set_axis(["min", "q1", "median", "q3", "max"], axis=1)
    mean, sd = percent.mean(), percent.std()
    return table.assign(mean=mean, sd=sd, sharpe=100 * mean / sd)


def _composition(run: Run) -> pd.DataFrame:
    return pd.DataFrame({name: getattr(run, name).mean() for name in COMPOSITION})
