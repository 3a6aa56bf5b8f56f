"""Fortitudo Technologies' 100 mean-CVaR frontiers on 10,000 scenarios of 10 assets.

The files are under the GPL and are not shipped. Set ROWA_FRONTIERS to a copy of
fortitudo-tech/cvar-optimization-benchmarks at commit 5bd303d.
"""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, duration, faster, timed
from rowa_strategy import CVaRPortfolio, efficient_frontier

BETA, POINTS, TOLERANCE = 0.9, 9, 2e-4
# A peer is timed on this many of the frontiers, and its time scaled up to all.
PEER_FRONTIERS = 3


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
