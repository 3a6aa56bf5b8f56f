"""Fortitudo Technologies' 100 mean-CVaR frontiers on 10,000 scenarios of 10 assets.

The files are under the GPL and are not shipped. Put a copy of
fortitudo-tech/cvar-optimization-benchmarks at commit 5bd303d in
../shared/data/frontiers, or name its folder in ROWA_FRONTIERS.
"""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, agree, cpu_timed, faster
from rowa_strategy import CVaRPortfolio, efficient_frontier

BETA, POINTS, TOLERANCE = 0.9, 9, 2e-4
CASES = {0: "equal probabilities", 12: "unequal probabilities"}
FOLDER = Path(__file__).parents[2] / "shared/data/frontiers"


@dataclass(frozen=True)
class Problem:
    scenarios: pd.DataFrame
    probabilities: np.ndarray | None
    means: np.ndarray  # a row for each frontier, net of holding costs
    result: np.ndarray  # the mean of the frontiers, assets by portfolios

    @classmethod
    def read(cls, folder, number):
        def find(name):
            return next(folder.rglob(name))

        holding_costs = pd.read_csv(find("instruments0_cash.csv"))["hold"].to_numpy()
        return cls(
            pd.read_csv(find("pnl_cash.csv")),
            np.load(find("q.npy")).ravel() if number else None,
            np.load(find(f"means{number}.npy")) - holding_costs,
            np.load(find(f"res{number}.npy")),
        )


def our_frontier(problem, means):
    table = efficient_frontier(
        CVaRPortfolio(BETA, expected_returns=means),
        problem.scenarios,
        n_points=POINTS,
        sample_weight=problem.probabilities,
    )
    return table["weights"].to_numpy().T


def peer_frontier(problem, means):
    """Use fortitudo.tech, whose cutting planes are made for this problem."""
    from cvxopt import matrix
    from fortitudo.tech import MeanCVaR

    size, chances = len(means), problem.probabilities
    optimiser = MeanCVaR(
        problem.scenarios.to_numpy(),
        -np.eye(size),
        np.zeros(size),
        p=None if chances is None else chances[:, None],
        alpha=BETA,
        options={"demean": False},
    )
    # It has no public way to take other means than those of the scenarios.
    optimiser._mean = means[None]
    optimiser._expected_return_row = matrix(np.append(-means, [0, 0])[None])
    return optimiser.efficient_frontier(POINTS)


def run() -> list[Row]:
    folder = Path(os.environ.get("ROWA_FRONTIERS", FOLDER))
    if not folder.is_dir():
        print(f"Skipped. {__doc__}")
        return []
    rows = []
    for number, name in CASES.items():
        problem = Problem.read(folder, number)
        runs = {our_frontier: [], peer_frontier: []}
        for means in problem.means:  # in turns, so that both meet the same load
            for frontier, results in runs.items():
                results.append(cpu_timed(frontier, problem, means))
        for frontier, results in runs.items():
            mean = np.mean([weights for _, weights in results], axis=0)
            agree(frontier.__name__, np.abs(mean - problem.result).max(), 0, TOLERANCE)
        ours, theirs = (sum(time for time, _ in each) for each in runs.values())
        case = f"100 frontiers of {POINTS} portfolios, 10,000 × 10, {name}"
        rows.append(faster(case, ours, ("fortitudo.tech", theirs), 5))
    return rows
