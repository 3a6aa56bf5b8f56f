"""Five holdings on real 120-day windows, beside skfolio's integer program in HiGHS."""

import numpy as np
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

from benchmarks.harness import Row, agree, cpu_timed, share
from benchmarks.peers import BETA
from benchmarks.tables import real_windows
from rowa_strategy import CVaRPortfolio, HoldingsLimit, ROWAPortfolio, cvar

HOLDINGS = 5


def market_rows(market, title, n_windows):
    """Compare mean times: the hard windows are what a user waits for."""
    limit = {"constraints": [HoldingsLimit(HOLDINGS)]}
    peer = MeanRisk(
        risk_measure=RiskMeasure.CVAR,
        cvar_beta=BETA,
        cardinality=HOLDINGS,
        solver="HIGHS",
    )
    models = CVaRPortfolio(BETA, **limit), ROWAPortfolio(**limit), peer
    seconds = []
    for window in real_windows(market, n_windows):
        seconds.append([cpu_timed(model.fit, window)[0] for model in models])
        ours, theirs = (cvar(window @ m.weights_, BETA) for m in (models[0], peer))
        # skfolio's search may stop a little above the optimum, but never below it.
        agree(title, ours, theirs, 2e-5 if theirs > ours else 1e-7)
    level, whole, theirs = np.mean(seconds, axis=0)
    case, baseline = f"{title}, {n_windows} windows", ("skfolio, one level", theirs)
    yield share(f"Five holdings at one level, {case}", level, baseline, 0.5)
    yield share(f"Five holdings over (0.5, 0.9), {case}", whole, baseline, 2)


def run() -> list[Row]:
    return [*market_rows("dowjones", "Dow Jones", 12), *market_rows("ftse", "FTSE", 6)]
