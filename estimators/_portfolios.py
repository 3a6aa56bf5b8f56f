"""The portfolio estimators."""

from copy import copy, deepcopy
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rowa_strategy.notices import tell

from ._base import BasePortfolio
from ._checks import level, number
from ._errors import InputError
from ._fit import Fit, Measures
from ._limits import LimitParameters
from ._optimiser import RegretOptimiser
from ._risk import CVaRRange, Gini, OWAVector, OWAWeights, RiskSet
from ._sample import TrainingData

DEFAULT_RANGE = (0.5, 0.9)


@dataclass(eq=False, repr=False)
class ROWAPortfolio(RegretOptimiser):
    """The portfolio with the smallest worst-case regret over a set of risk measures.

    The regret under a measure is the portfolio's risk minus the least risk of any
    portfolio within the same limits. Risks and regrets are losses per period, in the
    units of the returns: positive is bad.

    Bounds, limits, costs, rates and a benchmark's weights may change by date: give a
    Series by date for a number, or a table by date and asset for numbers by asset. A
    fit takes the latest values up to the date of its last return.

    Parameters
    ----------
    beta_range : (float, float), default=(0.5, 0.9)
        The range of CVaR levels, from 0 (the mean loss) to 1 (the worst loss). The
        guarantee covers every real level in it.
    risk_set : risk set, optional
        Replaces the range: `CVaRLevels`, `CentDian`, `Orness`, `OWAWeights`,
        `LevelPreferences`, `DrawdownRange`, or your own kind of `RiskSet`.
    n_regimes : int, default=1
        Cut the periods into this many blocks, and take the worst regret in any.
    risk_aversion : float or (float, float), optional
        Trade risk for return: each measure becomes its risk less the expected return
        divided by this. At 0.1, a basis point of return is worth ten of risk. With a
        range, the regret is over every risk aversion in it. Its high end may be
        ``inf``, which is risk alone.
    min_return : float or "equal_weight", optional
        A floor on the mean return per period, net of costs. "equal_weight" is the mean
        of 1/N on the same periods.
    min_weights, max_weights : float, array-like, dict or Series, default=0 and 1
        Bounds on each weight. Assets that a dict leaves out keep the default, None
        lifts the bound, and a negative floor allows short sales.
    constraints : sequence of limits, default=()
        `GroupLimit`, `LinearLimit`, `TurnoverLimit`, `LeverageLimit`, `HoldingsLimit`,
        `CVaRLimit`, `DrawdownLimit`, `DominanceLimit` and your own kinds of `Limit`.
    budget : float or (float, float), default=1
        The total weight, or its range. The rest is cash. 0 is market-neutral.
    benchmark : name, array-like, dict or Series, optional
        A column of the returns, which is never bought, or weights by asset. Risks and
        ``min_return`` are then those of the return less the benchmark's.
    expected_returns : array-like, dict, Series or DataFrame, optional
        Each column's mean return per period, in place of the sample's: for
        ``min_return``, ``risk_aversion`` and the frontier. Of a table by date, a fit
        takes the latest values up to its last period.
    previous_weights : array-like, dict or Series, optional
        The current holdings, as shares of wealth. None is all cash.
    frozen : sequence of names, optional
        Assets that keep their ``previous_weights``. They count in the budget and in
        the limits, and in the risk if the returns have them.
    exclude : sequence of names, optional
        Assets that get weight 0 whatever their bounds. Their columns still serve a
        benchmark.
    transaction_costs : float, array-like, dict or Series, default=0
        A rate on the amount traded, such as 0.001 for 10 basis points.
    holding_period : float, default=1
        The number of periods over which the cost is spread. With 1 it is taken in full
        from *every* period's return, as in skfolio.
    cash_return : float, default=0
        What cash earns in one period, and a loan costs: 0.03 / 252 for 3% a year on
        daily returns. Cash is 1 less the sum of the weights.
    holding_costs, short_costs : float, array-like, dict or Series, default=0
        Rates for one period: on the size of each position, long or short, such as a
        fund's fee, and on short ones alone, such as the fee for borrowing shares.
    universe : sequence of names, optional
        Every asset that limits and holdings may name, if the returns lack some. The
        absent ones are held at 0. Limits given as arrays then follow this order.
    scenarios : ScenarioGenerator or a prior of skfolio, optional
        Turns the window into the scenarios that risks are taken over. The floor,
        ``predict`` and ``score`` see the real returns.
    pareto : bool, default=True
        Among portfolios with the least regret, take one that no other beats in every
        tail sum that the measures weight.
    solver : {"auto", "kernel", "highs"}, default="auto"
        "auto" takes the compiled kernel where it can, and HiGHS elsewhere. The others
        insist. Both pass the same certificate.
    time_limit : float, optional
        Seconds after which the fit raises `TimeLimitError` with the gap reached.

    Attributes
    ----------
    weights_ : ndarray of shape (n_assets,)
        In column order, within their bounds. With any frozen holdings that the returns
        lack, they add up to the budget.
    allocation_ : Series
        The same by asset name.
    expected_return_ : float
        Per period, net of costs. A benchmark's return is not taken off.
    regret_ : float
        The largest regret of ``weights_``.
    gap_ : float
        ``regret_`` minus a proven lower bound on the optimum. At most 1e-8 on daily
        returns.
    solver_ : {"kernel", "highs"}
        The solver that found the weights.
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
    risk_aversion: float | tuple[float, float] | None = None
    pareto: bool = True

    def _tell_of_unused(self) -> None:
        super()._tell_of_unused()
        is_default = np.array_equal(self.beta_range, DEFAULT_RANGE)
        if self.risk_set is not None and not is_default:
            tell("unused", "beta_range changes nothing here, as risk_set replaces it.")

    def _measures(self) -> Measures:
        # Copies, so that the fit stays as it is when the user's own objects change.
        risk_set = (
            CVaRRange(copy(self.beta_range))
            if self.risk_set is None
            else deepcopy(self.risk_set)
        )
        aversions = _risk_aversions(self.risk_aversion, takes_range=True)
        return Measures(risk_set, self.n_regimes, aversions)


@dataclass(eq=False, repr=False)
class CVaRPortfolio(RegretOptimiser):
    """The portfolio with the least CVaR at one level. Its regret is 0.

    Parameters
    ----------
    beta : float, default=0.9
        The confidence level: 0.9 minimises the mean loss of the worst 10% of periods.
    risk_aversion : float, optional
        Minimise the CVaR less the expected return divided by this.
    min_return, min_weights, max_weights, constraints, budget, benchmark, \
expected_returns, previous_weights, frozen, exclude, transaction_costs, \
holding_period, cash_return, holding_costs, short_costs, universe, scenarios, \
solver, time_limit
        As in `ROWAPortfolio`, which also lists the attributes.

    Examples
    --------
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> CVaRPortfolio(beta=0.9).fit(returns).weights_.round(4).tolist()
    [0.3333, 0.6667]
    """

    beta: float = 0.9
    _: KW_ONLY
    risk_aversion: float | None = None

    def _measures(self) -> Measures:
        return Measures(_one_level(self.beta), 1, _risk_aversions(self.risk_aversion))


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
    risk_aversion : float, optional
        Minimise the OWA less the expected return divided by this.
    min_return, min_weights, max_weights, constraints, budget, benchmark, \
expected_returns, previous_weights, frozen, exclude, transaction_costs, \
holding_period, cash_return, holding_costs, short_costs, universe, scenarios, \
solver, time_limit
        As in `ROWAPortfolio`, which also lists the attributes.

    Examples
    --------
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> OWAPortfolio([0.1, 0.2, 0.7]).fit(returns).weights_.round(4).tolist()
    [0.3333, 0.6667]
    """

    weights: OWAVector | None = None
    _: KW_ONLY
    risk_aversion: float | None = None

    def _measures(self) -> Measures:
        risk_set = OWAWeights(
            [Gini() if self.weights is None else deepcopy(self.weights)]
        )
        return Measures(risk_set, 1, _risk_aversions(self.risk_aversion))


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
    min_return, min_weights, max_weights, constraints, budget, benchmark, \
expected_returns, previous_weights, frozen, exclude, transaction_costs, \
holding_period, cash_return, holding_costs, short_costs, universe, scenarios, \
solver, pareto, time_limit
        As in `ROWAPortfolio`, which also lists the attributes.

    Examples
    --------
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> RelativeRobustCVaRPortfolio(n_regimes=3).fit(returns).weights_.round(4).tolist()
    [0.5, 0.5]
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

    Examples
    --------
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> EqualWeightPortfolio().fit(returns).weights_.round(4).tolist()
    [0.5, 0.5]
    """

    def fit(
        self, X: Any, y: None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Give each asset the same weight.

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
        data, limits = TrainingData.read(X, sample_weight), LimitParameters()
        context = limits._context(data.table, data.returns)
        assets, feasible = context.assets, limits._feasible_set(context)
        weights = np.full(len(assets), 1 / len(assets))
        measures = Measures(CVaRRange(DEFAULT_RANGE))
        returns, probabilities, _ = data.sample()
        self._keep(Fit(returns, assets, feasible, measures, weights, probabilities))
        return self


def _one_level(beta: float) -> RiskSet:
    return CVaRRange((level("beta", beta), beta))


def _risk_aversions(given: Any, *, takes_range: bool = False) -> tuple[float, ...]:
    """Return the ends of the range. Between them, regret is convex in 1 / aversion."""
    if given is None:
        return ()
    hint = ", such as 0.1, at which a unit of return is worth ten of risk"
    if isinstance(given, str) or not np.iterable(given):
        return (number("risk_aversion", given, hint=hint, above=0),)
    if not takes_range:
        raise InputError(
            f"risk_aversion must be one number here; got {given!r}. For the regret "
            "over a range of them, use ROWAPortfolio."
        )
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise InputError(
            "risk_aversion must be a number or a pair (low, high), such as (0.05, 1); "
            f"got {given!r}."
        )
    low, high = number("The low end of risk_aversion", given[0], above=0), given[1]
    if high != np.inf:
        high = number("The high end of risk_aversion", high, low)
    return (low,) if low == high else (low, float(high))
