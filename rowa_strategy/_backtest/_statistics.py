"""Figures of a series of returns, shared by the summary and the bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import empyrical
import numpy as np
import pandas as pd

from rowa_strategy._trading import read_risk_free
from rowa_strategy.estimators import Floats, Mask, cvar, values_by_date

#: The label and the format of each figure that people are shown. A label that
#: names the level needs ``.format(beta=...)``.
FIGURES = {
    "annual_return": ("Annual return", ".2%"),
    "annual_volatility": ("Annual volatility", ".2%"),
    "sharpe": ("Sharpe ratio", ".2f"),
    "sortino": ("Sortino ratio", ".2f"),
    "max_drawdown": ("Largest drawdown", ".1%"),
    "calmar": ("Calmar ratio", ".2f"),
    "cvar": ("CVaR {beta:g} of a period", ".3%"),
    "tracking_error": ("Tracking error", ".2%"),
    "relative_cvar": ("Relative CVaR {beta:g}", ".3%"),
    "information_ratio": ("Information ratio", ".2f"),
    "annual_turnover": ("Annual turnover", ".0%"),
    "annual_cost": ("Annual costs", ".2%"),
    "annual_interest": ("Annual interest", ".2%"),
    "annual_fees": ("Annual fees", ".2%"),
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
    risk_free: float | Floats
    """One rate, or that of each period."""
    beta: float

    @classmethod
    def over(
        cls, starts: pd.Index, periods_per_year: int, risk_free: Any, beta: float
    ) -> Self:
        """Judge the periods that begin on these dates, each at the rate known then."""
        check_yardstick(risk_free, beta)
        given = read_risk_free(risk_free)
        if not isinstance(given, pd.Series):
            return cls(periods_per_year, given or 0.0, beta)
        rates = values_by_date("risk_free", given, pd.DatetimeIndex(starts))
        return cls(periods_per_year, rates, beta)

    def figures(self, returns: Floats) -> dict[str, float]:
        """Return every figure of one series. Losses are positive."""
        year = {"annualization": self.periods_per_year}
        risk = {name: row[0] for name, row in self.risk(returns[:, np.newaxis]).items()}
        excess = self._excess(returns[:, np.newaxis])[:, 0]
        sortino = empyrical.sortino_ratio(excess, **year)
        drawdown = abs(empyrical.max_drawdown(returns))
        calmar = empyrical.calmar_ratio(returns, **year)
        return {
            "annual_return": empyrical.annual_return(returns, **year),
            "annual_volatility": risk["annual_volatility"],
            "sharpe": risk["sharpe"],
            "sortino": sortino if excess.min() < -_NO_RISK else np.nan,
            "max_drawdown": drawdown,
            "calmar": calmar if drawdown > _NO_RISK else np.nan,
            "cvar": risk["cvar"],
        }

    def risk(self, returns: Floats) -> dict[str, Floats]:
        """Return the figures that ignore the order of the rows, for each column."""
        year = {"annualization": self.periods_per_year}
        excess = self._excess(returns)
        sharpe = empyrical.sharpe_ratio(excess, **year)
        return {
            "annual_volatility": empyrical.annual_volatility(returns, **year),
            "cvar": np.asarray(cvar(returns.T, self.beta)),
            "sharpe": np.where(_varies(returns) & _varies(excess), sharpe, np.nan),
        }

    def influences(self, returns: Floats) -> dict[str, Floats]:
        """Return each period's first-order effect on the figures of ``risk``.

        A figure's sampling error is about that of the mean of its column here.
        """
        root = np.sqrt(self.periods_per_year)
        deviation = returns.std(axis=0)
        tail = max((1 - self.beta) * len(returns), 1)
        edge = np.sort(returns, axis=0)[min(int(tail + 1e-9), len(returns) - 1)]
        scores, excess_scores = (
            _standardised(returns),
            _standardised(self._excess(returns)),
        )
        sharpe = self.risk(returns)["sharpe"]
        return {
            "annual_volatility": root * deviation * scores**2 / 2,
            "cvar": np.maximum(edge - returns, 0) * len(returns) / tail,
            "sharpe": root * excess_scores - sharpe * excess_scores**2 / 2,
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

    def _excess(self, returns: Floats) -> Floats:
        """Take each period's safe return from each column."""
        safe = (1 + np.reshape(self.risk_free, (-1, 1))) ** (
            1 / self.periods_per_year
        ) - 1
        return np.asarray(returns - safe)


def _varies(returns: Floats) -> Mask:
    """Mark the columns that are more than a constant and its rounding."""
    return np.asarray(returns.std(axis=0) > _NO_RISK)


def _standardised(returns: Floats) -> Floats:
    """Give each column a mean of 0 and a deviation of 1, or 0 if it is constant."""
    centred, zeros = returns - returns.mean(axis=0), np.zeros_like(returns)
    return np.asarray(
        np.divide(centred, returns.std(axis=0), zeros, where=_varies(returns))
    )


def check_yardstick(risk_free: Any, beta: float) -> None:
    """Refuse a rate or a level that is not a fraction."""
    read_risk_free(risk_free)
    cvar(np.zeros(1), beta)
