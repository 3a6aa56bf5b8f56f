"""Figures of a series of returns, shared by the summary and the bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

import empyrical
import numpy as np

from rowa_strategy.estimators import Floats, InputError, Mask, cvar

#: The label and the format of each figure that people are shown.
FIGURES = {
    "annual_return": ("Annual return", ".2%"),
    "annual_volatility": ("Annual volatility", ".2%"),
    "sharpe": ("Sharpe ratio", ".2f"),
    "sortino": ("Sortino ratio", ".2f"),
    "max_drawdown": ("Largest drawdown", ".1%"),
    "calmar": ("Calmar ratio", ".2f"),
    "cvar": ("CVaR 0.9 of a period", ".3%"),
    "tracking_error": ("Tracking error", ".2%"),
    "relative_cvar": ("Relative CVaR 0.9", ".3%"),
    "information_ratio": ("Information ratio", ".2f"),
    "annual_turnover": ("Annual turnover", ".0%"),
    "annual_cost": ("Annual costs", ".2%"),
    "herfindahl": ("Herfindahl index", ".3f"),
    "largest_weight": ("Largest weight", ".1%"),
    "n_holdings": ("Holdings", ".1f"),
    "max_leverage": ("Highest leverage", ".2f"),
}
#: The other figures that have an interval are risks.
MORE_IS_BETTER = ("sharpe", "information_ratio")
# The rounding of prices and shares moves a period's return by less than this, in either
# engine. A ratio to so small a risk would be a ratio to noise, and is NaN.
_NO_RISK = 1e-8
_RELATIVE = {
    "annual_volatility": "tracking_error",
    "cvar": "relative_cvar",
    "sharpe": "information_ratio",
}


@dataclass(frozen=True)
class Yardstick:
    """How returns are judged: their frequency, the yearly safe rate, a CVaR level."""

    periods_per_year: int
    risk_free: float
    beta: float

    def __post_init__(self) -> None:
        check_yardstick(self.risk_free, self.beta)

    def figures(self, returns: Floats) -> dict[str, float]:
        """Return every figure of one series. Losses are positive."""
        year = {"annualization": self.periods_per_year}
        risk = {name: row[0] for name, row in self.risk(returns[:, np.newaxis]).items()}
        shortfalls = np.minimum(returns - self._safe_return, 0)
        sortino = empyrical.sortino_ratio(returns, self._safe_return, **year)
        drawdown = abs(empyrical.max_drawdown(returns))
        calmar = empyrical.calmar_ratio(returns, **year)
        return {
            "annual_return": empyrical.annual_return(returns, **year),
            "annual_volatility": risk["annual_volatility"],
            "sharpe": risk["sharpe"],
            "sortino": sortino if shortfalls.min() < -_NO_RISK else np.nan,
            "max_drawdown": drawdown,
            "calmar": calmar if drawdown > _NO_RISK else np.nan,
            "cvar": risk["cvar"],
        }

    def risk(self, returns: Floats) -> dict[str, Floats]:
        """Return the figures that ignore the order of the rows, for each column."""
        year = {"annualization": self.periods_per_year}
        sharpe = empyrical.sharpe_ratio(returns, self._safe_return, **year)
        return {
            "annual_volatility": empyrical.annual_volatility(returns, **year),
            "cvar": np.asarray(cvar(returns.T, self.beta)),
            "sharpe": np.where(_varies(returns), sharpe, np.nan),
        }

    def influences(self, returns: Floats) -> dict[str, Floats]:
        """Return each period's first-order effect on the figures of ``risk``.

        A figure's sampling error is about that of the mean of its column here.
        """
        root = np.sqrt(self.periods_per_year)
        deviation = returns.std(axis=0)
        tail = max((1 - self.beta) * len(returns), 1)
        edge = np.sort(returns, axis=0)[min(int(tail + 1e-9), len(returns) - 1)]
        scale = np.divide(
            1, deviation, np.zeros_like(deviation), where=_varies(returns)
        )
        scores = (returns - returns.mean(axis=0)) * scale
        sharpe = self.risk(returns)["sharpe"]
        return {
            "annual_volatility": root * deviation * scores**2 / 2,
            "cvar": np.maximum(edge - returns, 0) * len(returns) / tail,
            "sharpe": root * scores - sharpe * scores**2 / 2,
        }

    def relative(
        self,
        measure: Callable[["Yardstick", Floats], dict[str, Floats]],
        active: Floats,
    ) -> dict[str, Floats]:
        """Take ``risk`` or ``influences`` of returns less the benchmark's."""
        # What is left of an exact copy of the benchmark is rounding, and no risk.
        active = np.where(np.abs(active) < 1e-14, 0, active)
        found = measure(replace(self, risk_free=0.0), active)
        return {_RELATIVE[figure]: values for figure, values in found.items()}

    @property
    def _safe_return(self) -> float:
        return float((1 + self.risk_free) ** (1 / self.periods_per_year) - 1)


def _varies(returns: Floats) -> Mask:
    """Mark the columns that are more than a constant and its rounding."""
    return np.asarray(returns.std(axis=0) > _NO_RISK)


def check_yardstick(risk_free: float, beta: float) -> None:
    """Refuse a rate or a level that is not a fraction."""
    if not isinstance(risk_free, Real) or not abs(risk_free) < 1:
        raise InputError(
            "risk_free is a yearly rate as a fraction, such as 0.03 for 3%, "
            f"not {risk_free!r}."
        )
    cvar(np.zeros(1), beta)
