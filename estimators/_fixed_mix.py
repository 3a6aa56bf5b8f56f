"""A given mix, such as 60/40, to compare the optimisers with."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rowa_strategy.notices import tell

from ._arrays import Floats
from ._assets import ByAsset
from ._base import BasePortfolio
from ._dated import as_dated
from ._errors import InputError
from ._fit import Fit, Measures
from ._limits import LARGEST_TOTAL, Context, LimitParameters
from ._portfolios import DEFAULT_RANGE
from ._risk import CVaRRange
from ._sample import TrainingData

# Shares that are meant to add up to 1 may miss it by so much.
_ROUNDING = 1e-9


@dataclass(eq=False, repr=False)
class FixedWeightPortfolio(BasePortfolio):
    """The same weights at every fit. What they leave is cash.

    It optimises nothing, so it takes no limits and has no ``regret_`` or ``gap_``. In
    a backtest it trades back to the mix at each decision. Its `regret_profile` is
    against the portfolios of the same total weight, over the range (0.5, 0.9).

    Parameters
    ----------
    weights : dict, Series or array-like
        Shares of wealth, by asset name or in column order. Unnamed assets get 0. Of a
        table by date, a fit takes the latest values up to its last return.
    previous_weights : dict, Series or array-like, optional
        The holdings, which matter only for ``frozen`` assets. A backtest sets them.
    frozen : list of names, optional
        Assets that keep their previous weights. If those are above the mix's, the
        other assets shrink so that the total stays.
    universe : list of names, optional
        Assets that may be named though the returns lack them. The share of such an
        asset stays in cash, with a warning.
    cash_return, holding_costs, short_costs
        As in `ROWAPortfolio`. They change what the mix earns and risks, and no weight.

    Attributes
    ----------
    weights_ : ndarray of shape (n_assets,)
        In column order.
    allocation_ : Series
        The same by asset name.

    Examples
    --------
    >>> returns = pd.DataFrame({"stocks": [0.02, -0.03], "bonds": [0.0, 0.01]})
    >>> mix = FixedWeightPortfolio({"stocks": 0.6, "bonds": 0.4}).fit(returns)
    >>> mix.predict(returns).round(4).tolist()
    [0.012, -0.014]
    """

    weights: ByAsset
    _: KW_ONLY
    previous_weights: ByAsset | None = None
    frozen: Sequence[Hashable] | None = None
    universe: Sequence[Hashable] | None = None
    cash_return: float | pd.Series = 0.0
    holding_costs: ByAsset = 0.0
    short_costs: ByAsset = 0.0

    def fit(
        self, X: Any, y: None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Match the mix to the assets of the returns.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets)
            Simple returns, with no missing value.
        y : None
            Ignored.
        sample_weight : array-like or Series of shape (n_periods,), optional
            The probabilities of the rows, which only `regret_profile` uses.

        Returns
        -------
        self
        """
        data = TrainingData.read(X, sample_weight)
        limits = LimitParameters(
            previous_weights=self.previous_weights,
            frozen=self.frozen,
            universe=self.universe,
            cash_return=self.cash_return,
            holding_costs=self.holding_costs,
            short_costs=self.short_costs,
        )
        context = limits._context(data.table, data.returns)
        weights = _as_far_as_possible(self._read_mix(context), context)

        # The rivals in `regret_profile` invest as much, and may go as far short.
        limits.budget = float(weights.sum()) if weights.any() else (0.0, 1.0)
        limits.min_weights = min(float(weights.min()), 0.0)
        limits.max_weights = max(float(weights.max()), 1.0)
        context = limits._context(data.table, data.returns)
        feasible = limits._feasible_set(context)
        measures = Measures(CVaRRange(DEFAULT_RANGE))
        returns, probabilities, _ = data.sample()
        self._keep(
            Fit(returns, context.assets, feasible, measures, weights, probabilities)
        )
        return self

    def _ever_borrows(self) -> bool:
        """Tell whether the mix adds up to more than the wealth, on any date."""
        given: Any = as_dated(self.weights)
        if given is None:
            given = self.weights
        try:
            rows = np.array(
                list(given.values()) if isinstance(given, Mapping) else given, float
            )
        except (TypeError, ValueError):  # The fit says what is wrong with it.
            return False
        return bool(np.nansum(np.atleast_2d(rows), axis=1).max() > 1 + _ROUNDING)

    def _read_mix(self, context: Context) -> Floats:
        if self.weights is None or np.isscalar(self.weights):
            raise InputError(
                "weights gives each asset's share, such as {'SPY': 0.6, 'AGG': 0.4}; "
                f"got {self.weights!r}. For equal shares, use EqualWeightPortfolio."
            )
        # A row by date is the whole mix, so an asset that it leaves blank is sold.
        latest = context.latest("weights", self.weights, blank_is_default=True)
        mix = context.assets.align("weights", latest)
        if np.abs(mix).sum() > LARGEST_TOTAL:
            raise InputError(
                f"The weights of the mix add up to {np.abs(mix).sum():g}. They are "
                "shares of wealth, such as 0.6 for 60%: divide percentages by 100, "
                "and sums of money by the whole account."
            )
        return mix


def _as_far_as_possible(mix: Floats, context: Context) -> Floats:
    """Return the mix around the frozen holdings, and without the absent assets."""
    names = list(context.assets.positions)
    is_frozen = np.isin(np.arange(len(mix)), context.frozen)
    is_absent = (np.arange(len(mix)) >= context.returns.shape[1]) & ~is_frozen
    for asset in np.flatnonzero(is_absent & (mix != 0)):
        tell(
            "mix",
            f"{names[asset]} cannot be held, as the returns lack it, so its "
            f"{100 * mix[asset]:.3g}% of the mix stays in cash.",
            names[asset],
        )
    traded = np.where(is_frozen | is_absent, 0.0, mix)
    stuck = np.where(is_frozen, context.previous, 0.0)
    room = max(mix.sum() - stuck.sum(), 0.0)
    if is_frozen.any() and traded.sum() > room:
        traded *= room / traded.sum()
    return traded + stuck
