"""A finished fit, and the tables that describe it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy.estimators._arrays import Floats
from rowa_strategy.estimators._errors import InputError
from rowa_strategy.estimators._inputs import Assets, count
from rowa_strategy.estimators._limits import FeasibleSet
from rowa_strategy.estimators._risk import RiskSet
from rowa_strategy.estimators._solver import Blocks


@dataclass(frozen=True)
class Measures:
    """A risk set, taken over each of some consecutive blocks of the periods."""

    risk_set: RiskSet
    n_regimes: int = 1

    def blocks(self, n_periods: int) -> Blocks:
        if not isinstance(self.risk_set, RiskSet):
            raise InputError(
                "risk_set must be CVaRLevels, CentDian, Orness, OWAWeights or "
                "LevelPreferences, such as CVaRLevels([0.9, 0.95]); "
                f"got {self.risk_set!r}."
            )
        return [
            (block, self.risk_set._vertices(block.stop - block.start))
            for block in self._periods(n_periods)
        ]

    def labels(self, n_periods: int) -> "pd.Index[Any]":
        labels = [
            self.risk_set._labels(b.stop - b.start) for b in self._periods(n_periods)
        ]
        if len(labels) == 1:
            return labels[0]
        pairs = [
            (regime, label) for regime, some in enumerate(labels) for label in some
        ]
        return pd.MultiIndex.from_tuples(pairs, names=["regime", labels[0].name])

    def _periods(self, n_periods: int) -> list[slice]:
        """Cut the periods into blocks as equal as possible, the longer ones first."""
        size, longer = divmod(n_periods, count("n_regimes", self.n_regimes))
        if size == 0:
            raise InputError(
                f"n_regimes is {self.n_regimes}, but there are fewer periods "
                f"(n_samples = {n_periods}). Use fewer regimes or more periods."
            )
        ends = [i * size + min(i, longer) for i in range(self.n_regimes + 1)]
        return [slice(*pair) for pair in pairwise(ends)]


@dataclass(frozen=True)
class Fit:
    """What describes a portfolio later, whatever happens to the user's inputs."""

    returns: Floats
    assets: Assets
    feasible: FeasibleSet
    measures: Measures
    y: Floats

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "region" in state:  # Version 0.1.0 pickled the feasible set in two parts.
            parts = dict(vars(state.pop("region")))
            parts |= vars(parts.pop("mandate"))
            state["feasible"] = feasible = object.__new__(FeasibleSet)
            vars(feasible).update(
                limits=parts.pop("rules"), is_empty=False, fixed={}, **parts
            )
        vars(self).update(state)

    def profile(
        self, returns: Floats, measures: Measures, above: float | None = None
    ) -> pd.DataFrame:
        """Tabulate the measures; with ``above``, lesser regrets may be NaN."""
        blocks = measures.blocks(len(returns))
        risk, best = self.feasible.workspace(returns).profile(blocks, self.y, above)
        return pd.DataFrame(
            {"risk": risk, "best_risk": best, "regret": np.maximum(risk - best, 0)},
            index=measures.labels(len(returns)),
        )
