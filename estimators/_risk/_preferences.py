"""Mixtures of CVaR levels that agree with an investor's stated preferences."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._assets import Assets, ByAsset
from .._checks import floats
from .._errors import InputError
from .._returns import read_returns
from ._cvar import cvar
from ._enumeration import simplex_vertices
from ._owa import CVaRMixture
from ._risk_sets import NamedMeasures, RiskSet, levels

MAX_LEVELS = 10
MAX_INEQUALITIES = 30


@dataclass(frozen=True)
class LevelPreferences(RiskSet):
    """Mixtures of CVaR at chosen levels, with limits on the mixing weights.

    The mixing weights are never negative and sum to 1. At most 10 levels and 30
    inequalities are accepted, because the vertices are enumerated.

    Parameters
    ----------
    betas : sequence of float
        The confidence levels.
    ranking : sequence of float, optional
        Some or all of the levels, each weighing at least as much as the next.
    inequalities : array-like of shape (n_inequalities, n_levels), default=()
        Each row ``a`` requires ``a @ mix <= 0``, with ``mix`` in the order of
        ``betas``. As the weights sum to 1, ``a @ mix <= b`` is the row ``a - b``.

    Examples
    --------
    >>> LevelPreferences([0.5, 0.9], ranking=[0.9, 0.5]).mixtures().values.tolist()
    [[0.5, 0.5], [0.0, 1.0]]
    """

    betas: Sequence[float]
    _: KW_ONLY
    ranking: Sequence[float] | None = None
    inequalities: ArrayLike = ()

    def mixtures(self) -> pd.DataFrame:
        """Return the extreme mixtures that are left.

        Returns
        -------
        DataFrame of shape (n_vertices, n_levels)
            Mixing weights, with a column for each level.
        """
        betas = self._levels()
        mixtures = simplex_vertices(
            np.vstack([self._ranked(betas), self._stated(betas)])
        )
        if not len(mixtures):
            raise InputError(
                "The preferences contradict each other: no mixture of the levels meets "
                "the ranking and all the inequalities. Remove one of them."
            )
        return pd.DataFrame(mixtures, columns=pd.Index(betas, name="beta"))

    def prefer(
        self, better: ByAsset, worse: ByAsset, returns: Any
    ) -> "LevelPreferences":
        """Return the smaller set in which one portfolio is no riskier than another.

        Parameters
        ----------
        better, worse : dict, Series or array-like of shape (n_assets,)
            The weights of the portfolio preferred, and of the other.
        returns : DataFrame or array-like of shape (n_periods, n_assets)
            The simple returns on which the two were compared.

        Returns
        -------
        LevelPreferences
            A new set; this one is unchanged.

        Raises
        ------
        InputError
            If no mixture that is left makes ``better`` the safer, and some make it
            the riskier.
        """
        values = read_returns(returns)
        assets, betas = Assets.of(returns, values), self._levels()
        pair = [
            assets.align("better", better),
            assets.align("worse", worse),
        ]
        risks = np.array([cvar(np.array(pair) @ values.T, beta) for beta in betas])
        row = risks[:, 0] - risks[:, 1]
        rounding = 1e-9 * np.abs(risks).max()
        excess = self.mixtures().to_numpy() @ row
        if excess.max() <= rounding:
            return self
        if excess.min() >= -rounding:
            raise InputError(
                "This answer contradicts the earlier ones: the preferred portfolio is "
                "the safer under no mixture that they leave (its risk is up to "
                f"{excess.max():.3g} higher). Swap the two, or drop an earlier answer."
            )
        rows = np.vstack([self._stated(betas), row])
        return replace(self, inequalities=tuple(map(tuple, rows.tolist())))

    def measures(self, n_periods: int) -> NamedMeasures:
        """Return the extreme mixtures, each named by its formula."""
        table = self.mixtures()
        mixes = [
            {
                beta: share
                for beta, share in zip(self._levels(), row, strict=True)
                if share
            }
            for row in table.to_numpy().tolist()
        ]
        return [
            (
                " + ".join(f"{w:.3g} × CVaR({b})" for b, w in mix.items()),
                CVaRMixture(mix),
            )
            for mix in mixes
        ]

    def _levels(self) -> list[float]:
        betas = levels("LevelPreferences", self.betas)
        if len(set(betas)) < len(betas) or len(betas) > MAX_LEVELS:
            raise InputError(
                f"LevelPreferences takes up to {MAX_LEVELS} levels, each once; "
                f"got {betas}."
            )
        return betas

    def _ranked(self, betas: list[float]) -> Floats:
        ranking = [] if self.ranking is None else levels("ranking", self.ranking)
        if not set(ranking) <= set(betas) or len(set(ranking)) < len(ranking):
            raise InputError(
                f"ranking must list levels out of {betas}, each once; got {ranking}."
            )
        level = dict(zip(betas, np.eye(len(betas)), strict=True))
        rows = [level[lesser] - level[greater] for greater, lesser in pairwise(ranking)]
        return np.reshape(rows, (-1, len(betas)))

    def _stated(self, betas: list[float]) -> Floats:
        rows = floats("inequalities", self.inequalities)
        if not rows.size:
            return np.empty((0, len(betas)))
        fits = (
            rows.ndim == 2 and rows.shape[1] == len(betas) and np.isfinite(rows).all()
        )
        if not fits or len(rows) > MAX_INEQUALITIES:
            raise InputError(
                f"inequalities must be up to {MAX_INEQUALITIES} rows of {len(betas)} "
                f"finite numbers, one for each level; got shape {rows.shape}."
            )
        return rows
