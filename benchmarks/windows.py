"""Fits on real 120-day windows, beside the single LP and the peers."""

import numpy as np

from benchmarks import peers
from benchmarks.harness import Row, agree, faster, share, side_by_side
from benchmarks.tables import real_windows
from rowa_strategy import (
    CVaRPortfolio,
    Gini,
    OWAPortfolio,
    ROWAPortfolio,
    cvar,
    fit_together,
)
from tests.estimators.single_lp import single_lp_regret

WINDOWS = 15
PAPER_RANGES = [(low, 1) for low in (0.9, 0.8, 0.7, 0.6, 0.5)]
PAPER_RANGES += [(low, 0.9) for low in (0.5, 0.6, 0.7)]
RISING = Gini().weights(120)


def market_rows(market, title):
    windows = real_windows(market, WINDOWS + 1)
    calls = {
        "single LP": lambda window: single_lp_regret(window, (0.5, 0.9)),
        **peers.CVAR,
        "range": lambda window: ROWAPortfolio().fit(window),
        "cvar": lambda window: CVaRPortfolio().fit(window),
        "widest": lambda window: ROWAPortfolio((0.5, 1)).fit(window),
        "eight": lambda window: fit_together(map(ROWAPortfolio, PAPER_RANGES), window),
    }
    if market == "dowjones":
        calls |= {
            "owa": lambda window: OWAPortfolio(RISING).fit(window),
            "their owa": lambda window: peers.riskfolio_owa(window, RISING),
        }
    seconds, answers = side_by_side(windows, calls)
    for window, answer in zip(windows, answers, strict=True):
        check(window, answer)

    def beside(name):
        return name, seconds[name]

    peer = beside(min(peers.CVAR, key=seconds.get))
    one_level = f"{peer[0]}, one level", peer[1]
    case = f"Range (0.5, 0.9), {title}"
    yield faster(case, seconds["range"], beside("single LP"), 1000)
    yield share(case, seconds["range"], one_level, 0.125)
    yield faster(f"`CVaRPortfolio`, {title}", seconds["cvar"], peer, 20)
    widest = "(0.5, 1) alone", seconds["widest"]
    yield share(f"The paper's eight ranges, {title}", seconds["eight"], widest, 4)
    if "owa" in seconds:
        theirs = "Riskfolio-Lib", seconds["their owa"]
        yield faster(
            f"`OWAPortfolio`, rising weights, {title}", seconds["owa"], theirs, 100
        )


def check(window, answer):
    agree("single LP", answer["range"].regret_, answer["single LP"], 1e-8)
    agree("eight ranges", answer["eight"][4].regret_, answer["widest"].regret_, 1e-10)
    for name in peers.CVAR:
        agree(name, cvar(answer["cvar"].predict(window)), cvar(window @ answer[name]))
    if "owa" in answer:
        weights = answer["owa"].weights_, answer["their owa"]
        agree("OWA", *(np.sort(-window @ each) @ RISING for each in weights))


def run() -> list[Row]:
    return [*market_rows("dowjones", "Dow Jones"), *market_rows("ftse", "FTSE")]
