"""Large tables, each fitted once, beside the peers."""

import numpy as np

from benchmarks import peers
from benchmarks.harness import Row, agree, cpu_timed, faster, share
from benchmarks.isolated import measure
from benchmarks.tables import factor_returns
from rowa_strategy import CVaRPortfolio, Gini, OWAPortfolio, ROWAPortfolio, cvar

PATIENCE = 60  # seconds; a peer can need ten minutes for the largest table


def fastest_peer(shape):
    """Return the fastest peer's name and time. One that falls behind it is stopped."""
    returns, best = factor_returns(*shape), ("no peer finished", PATIENCE)
    least_cvar = cvar(CVaRPortfolio(peers.BETA).fit(returns).predict(returns))
    for name, fit in peers.CVAR.items():
        run = measure(fit, shape, timeout=best[1])
        if run and run.seconds < best[1]:
            best = name + shortfall(name, least_cvar, returns @ run.answer), run.seconds
    return best


def shortfall(name, least_cvar, portfolio_returns):
    """Name a peer that stops a little above the optimum. Any other miss is an error."""
    theirs = cvar(portfolio_returns)
    if 1e-6 < theirs - least_cvar < 1e-4:
        return f" (stops {theirs - least_cvar:.0e} above the optimum)"
    agree(name, least_cvar, theirs)
    return ""


def range_rows(beta_range, shape):
    case = f"Range {beta_range}, {shape[0]:,} × {shape[1]:,}"
    ours = measure(ROWAPortfolio(beta_range).fit, shape)
    name, seconds = fastest_peer(shape)
    yield share(case, ours.seconds, (f"{name}, one level", seconds), 1)
    if beta_range != (0.5, 0.9):
        used = ours.megabytes
        yield Row(
            f"{case}: memory",
            f"{used:.0f} MB",
            "1 GB",
            used / 1000,
            "under 1",
            used < 1000,
        )


def gini_row():
    # skfolio leaves the mean loss out of its measure; on centred returns both agree.
    returns = factor_returns(1000, 20)
    returns -= returns.mean()
    ours, model = cpu_timed(OWAPortfolio(Gini()).fit, returns)
    theirs, weights = cpu_timed(peers.skfolio_gini, returns)
    rising = Gini().weights(1000)
    agree("Gini", *(np.sort(-returns @ w) @ rising for w in (model.weights_, weights)))
    return faster("Gini OWA, 1,000 × 20", ours, ("skfolio", theirs), 30)


def run() -> list[Row]:
    single = measure(CVaRPortfolio().fit, (5000, 100)).seconds
    return [
        faster("`CVaRPortfolio`, 5,000 × 100", single, fastest_peer((5000, 100)), 20),
        gini_row(),
        *range_rows((0.5, 0.9), (1000, 500)),
        *range_rows((0.9, 0.99), (10_000, 100)),
        *range_rows((0.9, 0.99), (2500, 2000)),
    ]
