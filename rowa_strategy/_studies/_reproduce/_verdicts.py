"""A verdict on each of the paper's claims, with a bootstrap interval.

A claim says that realistic ROWA lowers some figure. Its relative change is measured on
the data, and again on resamples that draw the same blocks of dates for every strategy.
The middle 95% of those changes is the interval, and its side of zero the verdict.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rowa_strategy._backtest import run_tasks
from rowa_strategy._studies._reproduce._paper import (
    CLAIMED_CHANGE,
    CVAR,
    MIN_RISK,
    REALISTIC,
    printed_table1,
)
from rowa_strategy._studies._reproduce._tables import COMPOSITION, Run, Runs
from rowa_strategy.bundles import MARKETS
from rowa_strategy.estimators import Floats

CLAIMS = {"sd": "Lowest SD", **COMPOSITION}

_N_RESAMPLES = 2000
# Blocks are shortened until a sample has this many, or all samples would be alike.
_LEAST_BLOCKS = 5
_INTERVAL = (0.025, 0.975)
# A clear fall of less than half of what is claimed is called weaker.
_LEAST_FALL = CLAIMED_CHANGE / 2


def verdicts(runs: Runs, n_jobs: int | None = None) -> pd.DataFrame:
    """Return a row for each family, market and claim. Changes are fractions."""
    markets = [
        (market, {family: by_market[market] for family, by_market in runs.items()})
        for market in next(iter(runs.values()))
    ]
    rows = [row for some in run_tasks(_judge, markets, n_jobs=n_jobs) for row in some]
    rows.sort(key=lambda row: list(runs).index(row["family"]))
    return pd.DataFrame(rows).set_index(["family", "market", "claim"])


def _judge(task: tuple[str, dict[str, list[Run]]]) -> list[dict[str, Any]]:
    """Return the rows of one market, given its runs by family."""
    market, by_family = task
    draw = cache(draw_counts)  # Claims and families share a market's draws.
    return [
        {"family": family, "market": market, "claim": claim}
        | _row(claim, figures, _claimed(family, market, claim))
        for family, runs in by_family.items()
        for claim, figures in _resampled(market, runs, draw)
    ]


def verdict(claim: str, change: float, low: float, high: float) -> str:
    """Judge a claim by its change and the interval around it."""
    if low > 0:
        return "fails"
    if not high < 0:
        return "unclear"
    if claim == "sd":  # The paper claims no size for it.
        return "holds"
    return "holds" if change <= _LEAST_FALL else "weaker"


def _row(claim: str, figures: pd.DataFrame, paper: float) -> dict[str, Any]:
    """Judge one claim from its figures by start and sample."""
    pooled = figures.groupby(level="sample").mean()
    observed, *resampled = _change(claim, pooled)
    low, high = np.quantile(resampled, _INTERVAL)
    by_start = _change(claim, figures[figures.index.isin([0], level="sample")])
    return {
        "change": observed,
        "low": low,
        "high": high,
        "verdict": verdict(claim, observed, low, high),
        "paper": paper,
        "starts_lower": int((by_start < 0).sum()),
        "starts": len(by_start),
    }


def _change(claim: str, figures: pd.DataFrame) -> "pd.Series[float]":
    """Return realistic ROWA's relative change in each row of figures by strategy."""
    realistic = figures[list(REALISTIC)]
    if claim == "sd":
        others = figures.drop(columns=list(REALISTIC))
        return realistic.min(axis=1) / others.min(axis=1) - 1
    return realistic.mean(axis=1) / figures[CVAR] - 1


def _claimed(family: str, market: str, claim: str) -> float:
    """Return the change that the paper reports, or NaN where we lack its table."""
    if family != MIN_RISK:
        return np.nan
    if claim != "sd":
        return CLAIMED_CHANGE
    return float(_change(claim, printed_table1()["sd"].unstack())[market])


def _resampled(
    market: str, runs: list[Run], draw: Callable[[int, float], Floats]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each claim's figure by sample, start and strategy. Sample 0 is the data.

    All strategies and starts share the same draws. Portfolios fitted on overlapping
    windows are alike, so a block is one window long on average.
    """
    window, interval = MARKETS[market].window, MARKETS[market].rebalance_every
    counts = draw(len(runs[0].returns), window)
    # A later start lacks the first returns, and may lack the last refit.
    yield "sd", _stack([_sd(counts[:, -len(r.returns) :], r.returns) for r in runs])
    for name in COMPOSITION:
        series = [getattr(run, name) for run in runs]
        counts = draw(len(series[0]), window / interval)
        yield name, _stack([_mean(counts[:, : len(each)], each) for each in series])


def draw_counts(n_rows: int, block: float) -> Floats:
    """Return how often each sample draws each row. The first draws each once.

    This is the stationary bootstrap of Politis and Romano (1994): each draw starts a
    new block with probability ``1 / block``, and otherwise takes the next row.
    """
    block = max(round(min(block, n_rows / _LEAST_BLOCKS)), 1)
    random = np.random.default_rng(0)
    counts = np.ones((1 + _N_RESAMPLES, n_rows))
    for sample in counts[1:]:
        rows = random.integers(n_rows, size=n_rows)
        starts_block = random.random(n_rows) <= 1 / block
        starts_block[0] = True
        places = np.flatnonzero(starts_block)
        lengths = np.diff(places, append=n_rows)
        sample[:] = _times_covered(rows[places], lengths, n_rows)
    return counts


def _times_covered(
    firsts: NDArray[np.int64], lengths: NDArray[np.int64], n_rows: int
) -> NDArray[np.int64]:
    """Count the blocks that cover each row. A block wraps round at the end."""
    stops = firsts + lengths
    # The count rises at each block's first row, and falls after its last.
    steps = np.bincount(firsts, minlength=n_rows)
    steps -= np.bincount(stops % n_rows, minlength=n_rows)
    steps[0] += np.count_nonzero(stops >= n_rows)
    return steps.cumsum()


def _mean(counts: Floats, values: pd.DataFrame) -> pd.DataFrame:
    """Return each column's mean in each sample, given how often it draws each row."""
    means = counts @ values.to_numpy() / counts.sum(axis=1, keepdims=True)
    return pd.DataFrame(means, columns=values.columns)


def _sd(counts: Floats, values: pd.DataFrame) -> pd.DataFrame:
    n_rows = len(values)
    variance = _mean(counts, values**2) - _mean(counts, values) ** 2
    return (variance * n_rows / (n_rows - 1)) ** 0.5


def _stack(by_start: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(dict(enumerate(by_start)), names=["start", "sample"])
