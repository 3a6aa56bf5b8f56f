"""Forecasts of risk, set against the losses that followed.

A period is a *breach* if its loss exceeds the VaR that was forecast for it. Under a
right forecast, breaches are independent and each has probability ``1 - beta``. Kupiec
(1995) tests their number and Christoffersen (1998) also their clustering, both by a
likelihood ratio. Breaches say nothing of the losses' size. For that, each return is
divided by the CVaR that was forecast for it: the CVaR of the quotients should be 1.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from rowa_strategy.estimators import InputError, Mask, cvar

# A forecast of less is rounding, as for a portfolio that copies its benchmark.
_NO_RISK = 1e-8


def forecasts_and_losses(
    forecasts: pd.DataFrame, returns: "pd.Series[float]", fill_lag: int
) -> pd.DataFrame:
    """Return each period's ``loss``, the forecast in force, and if it is a ``breach``.

    A decision's forecast holds from the first period after its orders fill, which is
    ``fill_lag`` closes after it. Periods that have no forecast are left out.
    """
    first_rows = returns.index.searchsorted(forecasts.index, side="right") + fill_lag
    in_force = np.searchsorted(first_rows, np.arange(len(returns)), side="right") - 1
    table = forecasts.iloc[in_force].set_axis(returns.index).assign(loss=-returns)
    table = table[in_force >= 0].dropna()
    return table.assign(breach=table["loss"] > table["var"] + _NO_RISK)


def check_forecasts(periods: pd.DataFrame, beta: float) -> "pd.Series[float]":
    """Return the figures of ``BacktestResult.risk_check``."""
    if periods.empty:
        raise InputError(
            "No return follows a forecast, so there is nothing to check. Backtest more "
            "dates, and see if the events say that the limits were never met."
        )
    breaches = periods["breach"].to_numpy()
    coverage, clustering = _coverage(breaches, 1 - beta), _clustering(breaches)
    figures = {
        "beta": beta,
        "n_periods": len(breaches),
        "breaches": breaches.sum(),
        "expected_breaches": (1 - beta) * len(breaches),
        "breach_share": breaches.mean(),
        "kupiec_p": chdtrc(1, coverage),
        "independence_p": chdtrc(1, clustering),
        "christoffersen_p": chdtrc(2, coverage + clustering),
        "cvar_ratio": _realised_over(periods["cvar"], periods["loss"], beta),
        "in_sample_ratio": _realised_over(
            periods["in_sample_cvar"], periods["loss"], beta
        ),
    }
    return pd.Series(figures, dtype=float, name="risk check")


def _log_likelihood(breaches: Mask, probability: float | None = None) -> float:
    """Take independent breaches at a probability; by default, at their own share."""
    if not len(breaches):
        return 0.0
    chance = breaches.mean() if probability is None else probability
    return float(xlogy(breaches.sum(), chance) + xlogy((~breaches).sum(), 1 - chance))


def _coverage(breaches: Mask, probability: float) -> float:
    """Return Kupiec's statistic: their own share against the promised one."""
    gain = _log_likelihood(breaches) - _log_likelihood(breaches, probability)
    return max(2 * gain, 0)


def _clustering(breaches: Mask) -> float:
    """Return Christoffersen's: a share that depends on yesterday against one share."""
    yesterday, today = breaches[:-1], breaches[1:]
    apart = _log_likelihood(today[yesterday]) + _log_likelihood(today[~yesterday])
    return max(2 * (apart - _log_likelihood(today)), 0)


def _realised_over(
    forecast: "pd.Series[float]", losses: "pd.Series[float]", beta: float
) -> float:
    """Return realised over forecast CVaR, on the periods that were forecast a loss."""
    quotients = (losses / forecast)[forecast > _NO_RISK]
    return float(cvar(-quotients.to_numpy(), beta)) if len(quotients) else np.nan
