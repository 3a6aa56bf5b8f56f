"""Checks of a run's set-up, for the mistakes that zipline lets pass."""

from typing import Any

import pandas as pd

from rowa_strategy.estimators import InputError


def check_pipeline_days(domain: Any, sessions: pd.DatetimeIndex) -> None:
    """Refuse a domain on other days than the prices, which it would get shifted."""
    if (day := _first_difference(domain.sessions(), sessions)) is not None:
        raise InputError(
            f"The pipeline's domain, {domain!r}, and the prices disagree on whether "
            f"{day:%Y-%m-%d} is a trading day. Leave the domain out, or use the "
            "bundle's own: domain=bundle.domain."
        )


def _first_difference(one: pd.Index, other: pd.Index) -> pd.Timestamp | None:
    """Return the first day, in the span of both, that only one of them has."""
    days = one.symmetric_difference(other)
    days = days[(days >= max(one[0], other[0])) & (days <= min(one[-1], other[-1]))]
    return days[0] if len(days) else None
