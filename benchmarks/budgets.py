"""Risk budgets on 500 real days beside skfolio, and three published dominance problems.

The last need ../shared/data/dominance, or its folder named in ROWA_DOMINANCE.
"""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk, ObjectiveFunction

from benchmarks.harness import Row, agree, cpu_timed, duration, faster, side_by_side
from benchmarks.tables import real_windows
from rowa_strategy import (
    CVaRLimit,
    CVaRPortfolio,
    DominanceLimit,
    DrawdownLimit,
    DrawdownRange,
    MaxRatioPortfolio,
    MaxReturnPortfolio,
    ROWAPortfolio,
    cdar,
    cvar,
)
from rowa_strategy.notices import muted

WINDOWS, DAYS, BETA, AVERSION = 9, 500, 0.95, 0.1
FOLDER = Path(__file__).parents[2] / "shared/data/dominance"
# Keçeci, Kuzmenko and Uryasev (2016): the optimum, and the seconds that PSG took.
PUBLISHED = {
    "DAX_26_3046": (6.570061424e-4, 0.08),
    "DowJones_29_3020": (3.346891435e-4, 0.05),
    "SP100_90_3020": (8.652781850e-4, 0.21),
}

most_return = partial(MeanRisk, ObjectiveFunction.MAXIMIZE_RETURN)


class Model(NamedTuple):
    """Both libraries' estimators for a window's caps, and what they optimise."""

    ours: Callable
    theirs: Callable
    value: Callable | None  # of the portfolio's returns; None if the models differ
    target: float = 1


class Caps(NamedTuple):
    """Nine tenths of 1/N's risks, so that the caps bind and can be met."""

    cvar: float
    drawdown: float

    @classmethod
    def of(cls, window):
        equal = window.mean(axis=1)
        return cls(0.9 * cvar(equal, BETA), 0.9 * cdar(equal, 1))


MODELS = {
    "Most return under a CVaR cap": Model(
        lambda caps: MaxReturnPortfolio(constraints=[CVaRLimit(caps.cvar, BETA)]),
        lambda caps: most_return(RiskMeasure.CVAR, max_cvar=caps.cvar),
        np.mean,
        target=10,
    ),
    "Most return under a drawdown cap": Model(
        lambda caps: MaxReturnPortfolio(constraints=[DrawdownLimit(caps.drawdown)]),
        lambda caps: most_return(
            RiskMeasure.MAX_DRAWDOWN, max_max_drawdown=caps.drawdown
        ),
        np.mean,
    ),
    "Best ratio": Model(
        lambda _: MaxRatioPortfolio(BETA),
        lambda _: MeanRisk(ObjectiveFunction.MAXIMIZE_RATIO, RiskMeasure.CVAR),
        lambda earned: earned.mean() / cvar(earned, BETA),
        target=10,
    ),
    "CVaR with a risk aversion": Model(
        lambda _: CVaRPortfolio(BETA, risk_aversion=AVERSION),
        lambda _: MeanRisk(
            ObjectiveFunction.MAXIMIZE_UTILITY, RiskMeasure.CVAR, risk_aversion=AVERSION
        ),
        lambda earned: earned.mean() - AVERSION * cvar(earned, BETA),
    ),
    "Minimum CDaR": Model(
        lambda _: ROWAPortfolio(risk_set=DrawdownRange(BETA, BETA)),
        lambda _: MeanRisk(risk_measure=RiskMeasure.CDAR),
        lambda earned: cdar(earned, BETA),
        target=5,
    ),
    "`DrawdownRange(0.5, 0.9)`": Model(
        lambda _: ROWAPortfolio(risk_set=DrawdownRange(0.5, 0.9)),
        lambda _: MeanRisk(risk_measure=RiskMeasure.CDAR),
        None,
        target=0,
    ),
}


def market_rows(market, title):
    windows = real_windows(market, WINDOWS + 1, DAYS)
    cases = [(window, Caps.of(window)) for window in windows]
    for name, model in MODELS.items():
        calls = {
            "ours": lambda case, make=model.ours: make(case[1]).fit(case[0]),
            "theirs": lambda case, make=model.theirs: make(case[1]).fit(case[0]),
        }
        seconds, answers = side_by_side(cases, calls)
        peer = "skfolio, one level"
        if model.value is not None:
            peer = "skfolio"
            for window, answer in zip(windows, answers, strict=True):
                earned = (window.to_numpy() @ it.weights_ for it in answer.values())
                agree(name, *map(model.value, earned))
        baseline = peer, seconds["theirs"]
        yield faster(f"{name}, {title}", seconds["ours"], baseline, model.target)


def dominance_rows(folder):
    for name, (optimum, their_seconds) in PUBLISHED.items():
        stocks = np.loadtxt(folder / name / "matrix_sde.txt", comments="%")
        losses = np.loadtxt(folder / name / "vector_benchmark_sd.txt", comments="%")
        limit = DominanceLimit(stocks.shape[1])
        model = MaxReturnPortfolio(max_weights=0.2, constraints=[limit])
        returns = np.column_stack([stocks, -losses])
        seconds = median(cpu_timed(model.fit, returns)[0] for _ in range(5))
        agree(name, model.expected_return_, optimum, 1e-12)
        index, (n_days, n_stocks) = name.partition("_")[0], stocks.shape
        case = f"Most return that dominates {index}, {n_days:,} × {n_stocks}"
        # Their time is from another machine, so no ratio is drawn.
        baseline = f"PSG, as published: {duration(their_seconds)}"
        yield Row(case, duration(seconds), baseline, np.nan, "the optimum", True)


def run() -> list[Row]:
    folder = Path(os.environ.get("ROWA_DOMINANCE", FOLDER))
    with muted("zeros"):
        rows = [*market_rows("dowjones", "Dow Jones"), *market_rows("ftse", "FTSE")]
        if not folder.is_dir():
            print(f"The dominance problems are skipped. {__doc__}")
            return rows
        return [*rows, *dominance_rows(folder)]
