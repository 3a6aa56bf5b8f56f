"""Soak the solver: ``python -m tests.estimators.soak [--cases N] [--step N]``.

Every fit must be feasible and certified, and a sample must match an oracle's optimum.
"""

import argparse
import traceback
import warnings
from collections import Counter

import numpy as np
from joblib import Parallel, delayed

from rowa_strategy import ROWAPortfolio, load_prices
from rowa_strategy.bundles._markets._panels import MARKETS
from tests.estimators import literal_lp as literal
from tests.estimators.awkward import Case, make_case

WINDOWS_PER_ORACLE = 200
CASES_PER_ORACLE = 5


def window_case(returns, position):
    """Take the paper's realistic range, and every other time its return floor too."""
    floor = returns.mean() if position % 2 else None
    return Case(
        returns,
        ROWAPortfolio((0.5, 0.9), min_return=None if floor is None else "equal_weight"),
        literal.Limits(min_return=floor),
        lambda n: literal.range_tails((0.5, 0.9), n),
    )


def outcome(name, make, against_lp):
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "These values look like prices")
    try:
        feasible = make().check(against_lp=against_lp)
    except Exception:
        print(f"FAILED {name}\n{traceback.format_exc()}", flush=True)
        return "failed"
    if not feasible:
        return "infeasible, as the literal LP agrees"
    return "certified and equal to the literal LP" if against_lp else "certified"


def windows(market, step):
    returns = load_prices(market).pct_change(fill_method=None).dropna().to_numpy()
    length = MARKETS[market].window
    for position, first in enumerate(range(0, len(returns) - length + 1, step)):
        window = np.array(returns[first : first + length])
        yield delayed(outcome)(
            f"{market}, the window from row {first}",
            lambda window=window, position=position: window_case(window, position),
            # Alternately without and with the floor.
            position % (2 * WINDOWS_PER_ORACLE) in (0, WINDOWS_PER_ORACLE + 1),
        )


def awkward(count):
    for seed in range(count):
        yield delayed(outcome)(
            f"make_case({seed})",
            lambda seed=seed: make_case(seed),
            seed % CASES_PER_ORACLE == 0,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=25_000, help="awkward problems")
    parser.add_argument("--step", type=int, default=1, help="rows between windows")
    arguments = parser.parse_args()
    groups = {market: windows(market, arguments.step) for market in MARKETS}
    failures = 0
    for name, tasks in (groups | {"awkward": awkward(arguments.cases)}).items():
        counts = Counter(Parallel(n_jobs=-1)(tasks))
        print(f"{name}: {counts.total():,} in all, {dict(counts)}", flush=True)
        failures += counts["failed"]
    raise SystemExit(f"{failures} failed." if failures else 0)


if __name__ == "__main__":
    main()
