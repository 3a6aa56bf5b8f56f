"""From a window of returns to the scenarios of the next period."""

import sys
from inspect import signature
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from rowa_strategy.notices import tell

from .._arrays import Floats
from .._checks import number
from .._errors import InputError
from .._returns import as_frame, describe_period, read_returns

#: The returns that the filtered form fits on: about two years of days.
FILTERED_WINDOW = 500
# A risky asset does not go so many periods without a loss.
_ROWS_TO_TELL_CASH = 20


@runtime_checkable
class ScenarioGenerator(Protocol):
    """What ``scenarios=`` takes: any object with a ``generate`` method.

    Inherit from scikit-learn's ``BaseEstimator`` to let a search reach its parameters.
    With the class attribute ``wants_frame = True``, ``generate`` gets a DataFrame with
    the window's names and dates. Scenarios in a DataFrame are aligned by the assets'
    names. It is called once for a fit, so a random generator is consistent.

    Examples
    --------
    >>> import numpy as np
    >>> class Mirrored:
    ...     def generate(self, returns):
    ...         return np.vstack([returns, -returns]), None
    >>> isinstance(Mirrored(), ScenarioGenerator)
    True
    """

    def generate(self, returns: Floats) -> tuple[Floats, Floats | None]:
        """Turn the window into scenarios.

        Parameters
        ----------
        returns : ndarray of shape (n_periods, n_assets)
            Simple returns, oldest first, without the rows of weight zero.

        Returns
        -------
        scenarios : ndarray of shape (n_scenarios, n_assets)
        probabilities : ndarray of shape (n_scenarios,), or None if they are equal
        """


class VolatilityFilter(BaseEstimator):  # type: ignore[misc]
    """Rescale each asset's past returns to its volatility of today.

    This is filtered historical simulation (Hull and White, 1998). Each return, less
    the window's mean, is divided by the volatility forecast for its own period and
    multiplied by the forecast for the next one. Use a long window, such as 500 days.
    An asset that never loses, such as a deposit, keeps its mean: that is a known yield.

    Parameters
    ----------
    decay : float, default=0.97
        The share of the exponentially weighted variance that carries over to the
        next period. 0.97 is a half-life of 23 periods.
    shrinkage : float, default=0.3
        The share of the window's own variance in each forecast. 1 only takes out
        the mean.

    Examples
    --------
    A calm spell that ends in large moves is scaled up:

    >>> returns = [[0.01], [-0.01], [0.04], [-0.04]]
    >>> scenarios, _ = VolatilityFilter(decay=0.5).generate(returns)
    >>> scenarios.ravel().round(3)
    array([ 0.012, -0.014,  0.063, -0.045])
    """

    def __init__(self, decay: float = 0.97, *, shrinkage: float = 0.3) -> None:
        self.decay = decay
        self.shrinkage = shrinkage

    def generate(self, returns: ArrayLike) -> tuple[Floats, None]:
        """Return one equally likely scenario for each period, and None."""
        decay = number("decay", self.decay, 0, 1, ", such as 0.97")
        shrinkage = number("shrinkage", self.shrinkage, 0, 1, ", such as 0.3")
        values = read_returns(returns)
        surprises = values - values.mean(axis=0)
        squares = surprises**2
        variance = squares.mean(axis=0)
        recent = _decayed_sums(np.vstack([variance, (1 - decay) * squares]), decay)
        forecasts = (1 - shrinkage) * recent + shrinkage * variance
        # A forecast of zero, as for cash, gives nothing to rescale by.
        then, today = forecasts[:-1], forecasts[-1]
        ratios = np.divide(today, then, out=np.ones_like(then), where=then > 0)
        is_cash = (values.min(axis=0) >= 0) & (len(values) >= _ROWS_TO_TELL_CASH)
        yields = np.where(is_cash, values.mean(axis=0), 0.0)
        return surprises * np.sqrt(ratios) + yields, None


class TimeDecay(BaseEstimator):  # type: ignore[misc]
    """Keep the returns as they are, and make the recent ones more likely.

    Parameters
    ----------
    half_life : float
        The age, in periods, at which a return is half as likely as the latest.

    Examples
    --------
    >>> _, probabilities = TimeDecay(half_life=1).generate([[0.01], [0.02], [0.03]])
    >>> (7 * probabilities).round(9)
    array([1., 2., 4.])
    """

    def __init__(self, half_life: float) -> None:
        self.half_life = half_life

    def generate(self, returns: ArrayLike) -> tuple[Floats, Floats]:
        """Return the returns and their probabilities."""
        half_life = number("half_life", self.half_life, hint=" of periods, such as 60")
        if half_life <= 0:
            raise InputError(
                "half_life must be a positive number of periods, such as 60; "
                f"got {self.half_life!r}."
            )
        values = read_returns(returns)
        weights = 0.5 ** (np.arange(len(values))[::-1] / half_life)
        return values, weights / weights.sum()


class PriorScenarios(BaseEstimator):  # type: ignore[misc]
    """Take the scenarios from one of skfolio's priors.

    ``scenarios=`` also takes a prior as it is. This class also gives it factors.
    Only the prior's scenarios and their probabilities are used, not its covariances.

    Parameters
    ----------
    prior : a prior of skfolio
        Such as ``TimeSeriesFactorModel``, ``EntropyPooling`` or ``SyntheticData``. A
        clone is fitted on each window.
    factors : DataFrame, optional
        The factors' returns by date. The prior gets the rows of the window's dates.

    Examples
    --------
    >>> from skfolio.prior import TimeSeriesFactorModel
    >>> from rowa_strategy import ROWAPortfolio, load_benchmark, load_prices
    >>> returns = load_prices("sample").pct_change().iloc[-120:]
    >>> market = load_benchmark("sample").pct_change().to_frame()
    >>> scenarios = PriorScenarios(TimeSeriesFactorModel(), factors=market)
    >>> ROWAPortfolio(scenarios=scenarios).fit(returns).weights_.shape
    (20,)
    """

    wants_frame = True

    def __init__(self, prior: Any, *, factors: pd.DataFrame | None = None) -> None:
        self.prior = prior
        self.factors = factors

    def generate(self, returns: Any) -> tuple[Floats, Floats | None]:
        """Return the fitted prior's scenarios and their probabilities."""
        if not is_prior(self.prior):
            raise InputError(
                "PriorScenarios takes a prior of skfolio, such as EntropyPooling(); "
                f"got {self.prior!r}."
            )
        fitted = clone(self.prior).fit(returns, **self._factors_for(returns))
        made = fitted.return_distribution_
        means = np.average(made.returns, axis=0, weights=made.sample_weight)
        if np.abs(made.mu - means).max() > 1e-3 * np.abs(made.returns).mean():
            tell(
                "unused",
                f"The expected returns of {type(fitted).__name__} are not those of its "
                "scenarios, and a fit uses only the scenarios. Pass views on the mean "
                "as expected_returns.",
            )
        return made.returns, made.sample_weight

    def _factors_for(self, returns: Any) -> dict[str, pd.DataFrame]:
        if self.factors is None:
            needed = signature(self.prior.fit).parameters.get("factors")
            if needed is not None and needed.default is needed.empty:
                name = type(self.prior).__name__
                raise InputError(
                    f"{name} needs the factors' returns. Write "
                    f"scenarios=PriorScenarios({name}(), factors=table)."
                )
            return {}
        factors = pd.DataFrame(as_frame(self.factors)).reindex(returns.index)
        is_lacking = factors.isna().any(axis=1).to_numpy()
        if is_lacking.any():
            date = describe_period(returns, is_lacking.argmax())
            raise InputError(
                f"factors lacks a return for {date}. It needs one for every row of the "
                "returns, under the same index."
            )
        return {"factors": factors}


def is_prior(value: Any) -> bool:
    """Tell one of skfolio's priors."""
    # The module is slow to import, and whoever made a prior has imported it.
    module = sys.modules.get("skfolio.prior")
    return module is not None and isinstance(value, module.BasePrior)


def _decayed_sums(terms: Floats, decay: float) -> Floats:
    """Run ``terms[j] += decay * terms[j - 1]`` down the rows, in log2(n) steps."""
    lag = 1
    while lag < len(terms):
        terms[lag:] += decay**lag * terms[:-lag]
        lag *= 2
    return terms
