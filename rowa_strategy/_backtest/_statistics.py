"""Figures of a series of returns, shared by the summary and the bootstrap."""

from dataclasses import dataclass
from numbers import Real

import empyrical
import numpy as np

from rowa_strategy.estimators import Floats, InputError, cvar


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
        sortino = empyrical.sortino_ratio(returns, self._safe_return, **year)
        return {
            "annual_return": empyrical.annual_return(returns, **year),
            "annual_volatility": risk["annual_volatility"],
            "sharpe": risk["sharpe"],
            "sortino": sortino if np.isfinite(sortino) else np.nan,
            "max_drawdown": abs(empyrical.max_drawdown(returns)),
            "calmar": empyrical.calmar_ratio(returns, **year),
            "cvar": risk["cvar"],
        }

    def risk(self, returns: Floats) -> dict[str, Floats]:
        """Return the figures that ignore the order of the rows, for each column."""
        year = {"annualization": self.periods_per_year}
        sharpe = empyrical.sharpe_ratio(returns, self._safe_return, **year)
        return {
            "annual_volatility": empyrical.annual_volatility(returns, **year),
            "cvar": np.asarray(cvar(returns.T, self.beta)),
            "sharpe": np.where(np.isfinite(sharpe), sharpe, np.nan),
        }

    @property
    def _safe_return(self) -> float:
        return float((1 + self.risk_free) ** (1 / self.periods_per_year) - 1)


def check_yardstick(risk_free: float, beta: float) -> None:
    """Refuse a rate or a level that is not a fraction."""
    if not isinstance(risk_free, Real) or not abs(risk_free) < 1:
        raise InputError(
            "risk_free is a yearly rate as a fraction, such as 0.03 for 3%, "
            f"not {risk_free!r}."
        )
    cvar(np.zeros(1), beta)
