"""The portfolio estimators."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from rowa_strategy.estimators._base import BasePortfolio
from rowa_strategy.estimators._fit import Fit, Measures
from rowa_strategy.estimators._inputs import level
from rowa_strategy.estimators._limits import LimitParameters
from rowa_strategy.estimators._optimiser import RegretOptimiser
from rowa_strategy.estimators._returns import as_frame, check_plausible, read_returns
from rowa_strategy.estimators._risk import (
    CVaRRange,
    Gini,
    OWAVector,
    OWAWeights,
    RiskSet,
)

DEFAULT_RANGE = (0.5, 0.9)


@dataclass(eq=False, repr=False)
class ROWAPortfolio(RegretOptimiser):
    """The portfolio with the smallest worst-case regret over a set of risk measures.

    The regret under a measure is the portfolio's risk minus the least risk of any
    portfolio within the same limits. Risks and regrets are losses per period, in the
    units of the returns: positive is bad.

    Parameters
    ----------
    beta_range : (float, float), default=(0.5, 0.9)
        The range of CVaR levels, from 0 (the mean loss) to 1 (the worst loss). The
        guarantee covers every real level in it.
    risk_set : risk set, optional
        Replaces the range: `CVaRLevels`, `CentDian`, `Orness`, `OWAWeights` or
        `LevelPreferences`.
    n_regimes : int, default=1
        Also take the regret over this many consecutive blocks of the periods.
    min_return : float or "equal_weight", optional
        A floor on the mean return per period, net of costs. "equal_weight" is the mean
        of 1/N on the same periods.
    min_weights, max_weights : float, array-like, dict or Series, default=0 and 1
        Bounds on each weight. Assets that a dict leaves out keep the default, None
        lifts the bound, and a negative floor allows short sales.
    constraints : sequence of limits, default=()
        `GroupLimit`, `LinearLimit`, `TurnoverLimit` and `LeverageLimit`.
    previous_weights : array-like, dict or Series, optional
        The current holdings, as shares of wealth. None is all cash.
    transaction_costs : float, array-like, dict or Series, default=0
        A rate on the amount traded, taken from *every* period's return, as in skfolio.
        Divide a one-off cost by the number of periods that the portfolio is held.
    universe : sequence of names, optional
        Every asset that limits and holdings may name, if the returns lack some. The
        absent ones are held at 0. Limits given as arrays then follow this order.
    pareto : bool, default=True
        Among portfolios with the least regret, take one that no other beats in every
        tail sum that the measures weight.
    time_limit : float, optional
        Seconds after which the fit raises `TimeLimitError` with the gap reached.

    Attributes
    ----------
    weights_ : ndarray of shape (n_assets,)
        In column order, within their bounds, summing to 1.
    allocation_ : Series
        The same by asset name.
    regret_ : float
        The largest regret of ``weights_``.
    gap_ : float
        ``regret_`` minus a proven lower bound on the optimum. At most 1e-8 on daily
        returns.
    n_features_in_ : int
        The number of assets.
    feature_names_in_ : ndarray of shape (n_assets,)
        Their names, if all are strings.

    References
    ----------
    S. Benati and E. Conde, "A robust ordered weighted averaging loss model for
    portfolio optimization", Computers & Operations Research, 2024.

    Examples
    --------
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> ROWAPortfolio().fit(returns).weights_.round(4).tolist()
    [0.3333, 0.6667]
    """

    beta_range: tuple[float, float] = DEFAULT_RANGE
    _: KW_ONLY
    risk_set: RiskSet | None = None
    n_regimes: int = 1
    pareto: bool = True

    def _measures(self) -> Measures:
        risk_set = (
            CVaRRange(self.beta_range) if self.risk_set is None else self.risk_set
        )
        return Measures(risk_set, self.n_regimes)


@dataclass(eq=False, repr=False)
class CVaRPortfolio(RegretOptimiser):
    """The portfolio with the least CVaR at one level. Its regret is 0.

    Parameters
    ----------
    beta : float, default=0.9
        The confidence level: 0.9 minimises the mean loss of the worst 10% of periods.
    min_return, min_weights, max_weights, constraints, previous_weights, \
transaction_costs, universe, time_limit
        As in `ROWAPortfolio`, which also lists the attributes.
    """

    beta: float = 0.9

    def _measures(self) -> Measures:
        return Measures(_one_level(self.beta))


@dataclass(eq=False, repr=False)
class OWAPortfolio(RegretOptimiser):
    """The portfolio with the least ordered weighted average of losses.

    Parameters
    ----------
    weights : array-like of shape (n_periods,) or a weight family, optional
        They multiply the **losses sorted upwards**, so they start at 0 or more, never
        fall, and end with the worst loss's. Riskfolio-Lib's ``w`` is ``-w[::-1]``
        here. The families are `Gini` (the default), `TailGini`,
        `ExponentialSpectrum`, `PowerSpectrum` and `CVaRMixture`.
    min_return, min_weights, max_weights, constraints, previous_weights, \
transaction_costs, universe, time_limit
        As in `ROWAPortfolio`, which also lists the attributes.
    """

    weights: OWAVector | None = None

    def _measures(self) -> Measures:
        return Measures(OWAWeights([Gini() if self.weights is None else self.weights]))


@dataclass(eq=False, repr=False)
class RelativeRobustCVaRPortfolio(RegretOptimiser):
    """The portfolio with the smallest worst-case CVaR regret over several samples.

    The model is that of Huang, Zhu, Fabozzi and Fukushima (2010). Taking consecutive
    blocks of the periods as the samples, with one return floor on all of them
    together, is our reading of its use by Benati and Conde.

    Parameters
    ----------
    beta : float, default=0.9
        The confidence level.
    n_regimes : int, default=3
        The number of blocks. They are as equal as possible, the longer ones first.
    min_return, min_weights, max_weights, constraints, previous_weights, \
transaction_costs, universe, pareto, time_limit
        As in `ROWAPortfolio`, which also lists the attributes.
    """

    beta: float = 0.9
    _: KW_ONLY
    n_regimes: int = 3
    pareto: bool = True

    def _measures(self) -> Measures:
        return Measures(_one_level(self.beta), self.n_regimes)


class EqualWeightPortfolio(BasePortfolio):
    """The portfolio with 1/N in each asset.

    It optimises nothing, so it takes no limits and has no ``regret_`` or ``gap_``.
    Its `regret_profile` is against long-only portfolios, over the range (0.5, 0.9).

    Attributes
    ----------
    weights_ : ndarray of shape (n_assets,)
        In column order.
    allocation_ : Series
        The same by asset name.
    """

    def fit(self, X: Any, y: None = None) -> Self:
        """Give each asset the same weight.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_periods, n_assets)
            Simple returns, with no missing value.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        returns = read_returns(X := as_frame(X))
        check_plausible(X, returns)
        limits = LimitParameters()
        context = limits._context(X, returns)
        assets, feasible = context.assets, limits._feasible_set(context)
        # With the default limits, the solver's variables are the weights themselves.
        weights = np.full(len(assets), 1 / len(assets))
        measures = Measures(CVaRRange(DEFAULT_RANGE))
        self._keep(Fit(returns.copy(), assets, feasible, measures, weights))
        return self


def _one_level(beta: float) -> RiskSet:
    return CVaRRange((level("beta", beta), beta))
