"""A finished fit, and the tables that describe it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._assets import Assets
from ._checks import whole_number
from ._errors import InputError
from ._limits import (
    CapUse,
    Context,
    FeasibleSet,
    cap_blocks,
    cap_uses,
    sample_means,
    solver_holdings,
)
from ._risk import DrawdownRange, ExpectedLoss, RiskSet
from ._sample import Sample
from ._solver import Block, Program, Vertices


@dataclass(frozen=True)
class Measures:
    """A risk set, taken over each of some consecutive blocks of the periods.

    With ``risk_aversions``, each measure is taken once for each of them, less the
    expected return divided by it.
    """

    risk_set: RiskSet
    n_regimes: int = 1
    risk_aversions: tuple[float, ...] = ()

    @property
    def need_means(self) -> bool:
        """Tell whether the table of losses needs a last row of expected returns."""
        return bool(self.risk_aversions) or type(self.risk_set) is ExpectedLoss

    @property
    def are_drawdowns(self) -> bool:
        return isinstance(self.risk_set, DrawdownRange)

    def blocks(
        self, n_periods: int, probabilities: Floats | None = None
    ) -> list[Block]:
        """State the measures for the solver, regime by regime."""
        if not isinstance(self.risk_set, RiskSet):
            raise InputError(
                "risk_set must be CVaRLevels, CentDian, Orness, OWAWeights, "
                "LevelPreferences, DrawdownRange or another kind of RiskSet, such as "
                f"CVaRLevels([0.9, 0.95]); got {self.risk_set!r}."
            )
        blocks = []
        for rows in self._periods(n_periods):
            own = None if probabilities is None else probabilities[rows]
            block = self.risk_set._block(rows, own)
            blocks += self._with_return(block) if self.risk_aversions else [block]
        return blocks

    def labels(self, blocks: list[Block]) -> "pd.Index[Any]":
        """Name the blocks' listed vertices: by regime, risk aversion and measure."""
        labels = {}
        by_regime = groupby(blocks, lambda block: block.outcomes.first)
        for regime, (_, own) in enumerate(by_regime):
            for aversion, runs in groupby(own, self._aversion_of):
                labels[regime, aversion] = self._label_runs(list(runs))
        first = next(iter(labels.values()))
        if len(labels) == 1:
            return first
        rows = [(*key, label) for key, some in labels.items() for label in some]
        names = ["regime", "risk_aversion", first.name]
        varies = [self.n_regimes > 1, len(self.risk_aversions) > 1, True]
        index = pd.MultiIndex.from_tuples(rows, names=names)
        return index.droplevel([at for at, kept in enumerate(varies) if not kept])

    def _with_return(self, block: Block) -> list[Block]:
        """Take expected return / risk aversion off each measure, for each aversion.

        Adding s to every outcome adds s times its mass to a measure.
        """
        runs = block.vertices.runs_of_one_mass()
        return [
            Block(replace(block.outcomes, shift=1 / (aversion * run.largest_mass)), run)
            for aversion in self.risk_aversions
            for run in runs
        ]

    def _aversion_of(self, block: Block) -> float | None:
        weight = block.outcomes.shift * block.vertices.largest_mass
        return min(
            self.risk_aversions, key=lambda it: abs(1 / it - weight), default=None
        )

    def _label_runs(self, runs: list[Block]) -> "pd.Index[Any]":
        sizes = np.concatenate([run.vertices.sizes for run in runs])
        weights = np.concatenate([run.vertices.weights for run in runs])
        vertices = Vertices(sizes, weights, runs[0].vertices.counts)
        return self.risk_set._labels(len(runs[0].outcomes), vertices)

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
    expected: Floats | None = None  # by asset, unless it is the mean of ``returns``
    has_own_means: bool = False  # whether those are the user's own

    @classmethod
    def of(
        cls,
        context: Context,
        sample: Sample,
        feasible: FeasibleSet,
        measures: Measures,
        weights: Floats,
    ) -> "Fit":
        """Describe these weights, found on this sample of the context's window."""
        returns, probabilities, origin = sample
        expected = context.expected if origin is None else context.means
        return cls(
            returns,
            context.assets,
            feasible,
            measures,
            weights,
            probabilities,
            origin,
            expected,
            context.expected is not None,
        )

    @property
    def sample(self) -> Sample:
        return Sample(self.returns, self.probabilities, self.origin)

    @property
    def y(self) -> Floats:
        """The portfolio in the solver's variables."""
        return self.feasible.variables(self.weights)

    @cached_property
    def means(self) -> Floats:
        """Each asset's expected return."""
        if self.expected is not None:
            return self.expected
        return sample_means(self.returns, self.probabilities, len(self.weights))

    @property
    def table(self) -> Floats:
        """The rows that the measures read: the returns, then any row of means."""
        if self.measures.need_means:
            return with_row_of_means(self.returns, self.means)
        return self.returns

    def blocks(self) -> list[Block]:
        return self.measures.blocks(len(self.returns), self.probabilities)

    def program(self) -> Program:
        """Return what the fit solved, over the rows of `table`, less its tie-break."""
        caps = cap_blocks(self.feasible, self.sample)
        return Program(self.blocks(), caps, solver_holdings(self.feasible))

    def losses(self) -> Floats:
        """Return the loss in each row of `table`: with costs, less any benchmark's."""
        return self.feasible.loss_model.losses(self.table, self.weights)

    def expected_return(self) -> float:
        """Return the portfolio's own, net of costs."""
        own = replace(self.feasible.loss_model, benchmark=None)
        return own.expected_return(self.means).value(self.weights, own.previous) + 0.0

    def cap_uses(self, losses: Floats | None = None) -> list[CapUse]:
        """Measure the portfolio, or one with these losses, against each cap on risk."""
        losses = self.losses() if losses is None else losses
        return cap_uses(self.feasible, self.sample, losses)

    def largest_risk(self) -> float:
        """Return the largest risk over the measures, with no return taken off."""
        measures, losses = replace(self.measures, risk_aversions=()), self.losses()
        blocks = measures.blocks(len(self.returns), self.probabilities)
        return max(float(block.risks(losses).max()) for block in blocks)

    def profile(
        self, sample: Sample, measures: Measures, above: float | None = None
    ) -> tuple[pd.DataFrame, list[Block]]:
        """List and tabulate the measures; with ``above``, lesser regrets may be NaN.

        On other rows than the fit's own, the expected returns are their means.
        """
        rows = sample.returns
        if measures.need_means:
            means = self.means
            if rows is not self.returns:
                means = sample_means(rows, sample.probabilities, len(means))
            rows = with_row_of_means(rows, means)
        workspace = self.feasible.workspace(rows)
        blocks = measures.blocks(len(sample.returns), sample.probabilities)
        blocks = workspace.listed(blocks, self.y, above)
        risk, best = workspace.profile(blocks, self.y, above)
        table = {"risk": risk, "best_risk": best, "regret": np.maximum(risk - best, 0)}
        return pd.DataFrame(table, index=measures.labels(blocks)), blocks


def with_row_of_means(returns: Floats, means: Floats) -> Floats:
    """Add a row in which each asset earns its mean. Its loss is the expected one."""
    return np.concatenate([returns, means[None, : returns.shape[1]]])
