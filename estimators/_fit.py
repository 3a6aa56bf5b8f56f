"""A finished fit, and the tables that describe it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._assets import Assets
from ._checks import whole_number
from ._errors import InputError
from ._limits import FeasibleSet
from ._risk import RiskSet
from ._sample import Sample
from ._solver import Block, PeriodLosses


@dataclass(frozen=True)
class Measures:
    """A risk set, taken over each of some consecutive blocks of the periods."""

    risk_set: RiskSet
    n_regimes: int = 1

    def blocks(
        self, n_periods: int, probabilities: Floats | None = None
    ) -> list[Block]:
        if not isinstance(self.risk_set, RiskSet):
            raise InputError(
                "risk_set must be CVaRLevels, CentDian, Orness, OWAWeights, "
                "LevelPreferences or another kind of RiskSet, such as "
                f"CVaRLevels([0.9, 0.95]); got {self.risk_set!r}."
            )
        blocks = []
        for rows in self._periods(n_periods):
            own = None if probabilities is None else probabilities[rows]
            outcomes = PeriodLosses.over(rows)
            blocks.append(Block(outcomes, self.risk_set._vertices(len(outcomes), own)))
        return blocks

    def labels(self, blocks: list[Block]) -> "pd.Index[Any]":
        labels = [
            self.risk_set._labels(len(block.outcomes), block.vertices)
            for block in blocks
        ]
        if len(labels) == 1:
            return labels[0]
        pairs = [
            (regime, label) for regime, some in enumerate(labels) for label in some
        ]
        return pd.MultiIndex.from_tuples(pairs, names=["regime", labels[0].name])

    def _periods(self, n_periods: int) -> list[slice]:
        """Cut the periods into blocks as equal as possible, the longer ones first."""
        size, longer = divmod(n_periods, whole_number("n_regimes", self.n_regimes))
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
    weights: Floats  # of the assets present, then of the absent ones
    probabilities: Floats | None = None
    origin: str | None = None  # the generator, if ``returns`` are scenarios

    @property
    def sample(self) -> Sample:
        return Sample(self.returns, self.probabilities, self.origin)

    @property
    def y(self) -> Floats:
        """The portfolio in the solver's variables."""
        return self.feasible.variables(self.weights)

    def blocks(self) -> list[Block]:
        return self.measures.blocks(len(self.returns), self.probabilities)

    def losses(self) -> Floats:
        """Return each row's loss, with costs, relative to any benchmark."""
        return self.feasible.loss_model.losses(self.returns, self.weights)

    def largest_risk(self) -> float:
        losses = self.losses()
        return max(float(block.risks(losses).max()) for block in self.blocks())

    def profile(
        self, sample: Sample, measures: Measures, above: float | None = None
    ) -> tuple[pd.DataFrame, list[Block]]:
        """List and tabulate the measures; with ``above``, lesser regrets may be NaN."""
        workspace = self.feasible.workspace(sample.returns)
        blocks = measures.blocks(len(sample.returns), sample.probabilities)
        blocks = workspace.listed(blocks, self.y, above)
        risk, best = workspace.profile(blocks, self.y, above)
        table = {"risk": risk, "best_risk": best, "regret": np.maximum(risk - best, 0)}
        return pd.DataFrame(table, index=measures.labels(blocks)), blocks
