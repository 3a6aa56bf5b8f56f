"""Soak the solver: ``python -m tests.estimators.soak [GROUP ...] [--cases N]``.

On both solvers, every fit must be feasible and certified with the same regret, and a
sample must match an oracle's optimum. The kernel may hand a few over to HiGHS.
"""

import argparse
import traceback
import warnings
from collections import Counter
from contextlib import nullcontext
from functools import partial
from itertools import chain

import numpy as np
from joblib import Parallel, delayed

from rowa_strategy import InputError, ROWAPortfolio, SolverError, load_prices
from rowa_strategy.bundles._markets._panels import MARKETS
from tests.estimators import literal_lp as literal
from tests.estimators.awkward import (
    Case,
    all_reductions,
    make_case,
    make_mandate,
    make_tall,
    make_weighted,
)
from tests.estimators.awkward_budgets import make_budget

WINDOWS_PER_ORACLE = 200
CASES_PER_ORACLE = 5
MOST_HANDED_OVER = 0.01


def window_case(returns, position):
    """Take the paper's realistic range, and every other time its return floor too."""
    floor = returns.mean() if position % 2 else None
    return Case(
        returns,
        ROWAPortfolio((0.5, 0.9), min_return=None if floor is None else "equal_weight"),
        literal.Limits(min_return=floor),
        lambda n: literal.range_tails((0.5, 0.9), n),
    )


def outcome(name, make, against_lp, setting=nullcontext):
    """Check a case on each solver, and list what is worth counting."""
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "These values look like prices")
    try:
        with setting():
            return on_both_solvers(make(), against_lp)
    except Exception:
        print(f"FAILED {name}\n{traceback.format_exc()}", flush=True)
        return ["failed"]


def on_both_solvers(case, against_lp):
    case.model.solver = "highs"
    if not (highs := case.check(against_lp=against_lp)):
        return ["infeasible, as the literal LP agrees"]
    marks = ["certified", *["equal to the literal LP"] * against_lp]
    case.model.solver = "kernel"
    try:
        kernel = case.check(against_lp=against_lp)
    except InputError:
        return [*marks, "declined by the kernel"]
    except SolverError:
        return [*marks, "handed over by the kernel"]
    scale = max(1, np.abs(case.returns).mean(axis=0).max())
    assert abs(kernel.regret_ - highs.regret_) <= 1e-8 * scale
    return [*marks, "proved by the kernel"]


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


def awkward(make, count, *, has_oracle=True, setting=nullcontext):
    for seed in range(count):
        yield delayed(outcome)(
            f"{make.__name__}({seed})",
            partial(make, seed),
            has_oracle and seed % CASES_PER_ORACLE == 0,
            setting,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help="markets or kinds; by default, all")
    parser.add_argument("--cases", type=int, default=25_000, help="awkward problems")
    parser.add_argument("--step", type=int, default=1, help="rows between windows")
    parser.add_argument("--jobs", type=int, default=-1, help="processes")
    arguments = parser.parse_args()
    groups = {market: windows(market, arguments.step) for market in MARKETS}
    groups["awkward"] = awkward(make_case, arguments.cases)
    groups["mandates"] = awkward(make_mandate, arguments.cases // 5)
    groups["budgets"] = awkward(make_budget, arguments.cases // 5)
    groups["reduced"] = awkward(
        make_mandate, arguments.cases // 5, setting=all_reductions
    )
    # These have too many rows for the literal LP.
    groups["weighted"] = awkward(make_weighted, arguments.cases // 5, has_oracle=False)
    groups["tall"] = awkward(make_tall, arguments.cases // 50, has_oracle=False)
    if arguments.groups:
        groups = {name: groups[name] for name in arguments.groups}
    failures = n_windows = handed_over = 0
    for name, tasks in groups.items():
        outcomes = Parallel(n_jobs=arguments.jobs)(tasks)
        counts = Counter(chain.from_iterable(outcomes))
        print(f"{name}: {len(outcomes):,} in all, {dict(counts)}", flush=True)
        failures += counts["failed"]
        if name in MARKETS:
            n_windows += len(outcomes)
            handed_over += len(outcomes) - counts["proved by the kernel"]
    print(f"The kernel did not prove {handed_over:,} of {n_windows:,} real windows.")
    if failures or handed_over > MOST_HANDED_OVER * n_windows:
        raise SystemExit(f"{failures} failed." if failures else "That is too many.")


if __name__ == "__main__":
    main()
