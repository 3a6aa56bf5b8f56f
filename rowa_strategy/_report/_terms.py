"""The terms of a backtest's account in words: its costs, its rates and its members."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._report._formatting import in_words

_YEARLY_RATES = {
    "cash_rate": "Interest on cash",
    "loan_rate": "Interest on loans",
    "fee_rate": "Fees on positions",
    "short_rate": "Cost of short positions",
}


def account_facts(settings: Mapping[str, Any], risk_free: Any) -> dict[str, str]:
    """Return a line for the trading costs, each rate that is set, and the safe rate."""
    facts = {"Trading costs": _spread(settings["cost_bps"], "g", "basis points")}
    for name, label in _YEARLY_RATES.items():
        if name in settings:
            facts[label] = _spread(settings[name], ".2%", "a year")
        elif name == "loan_rate" and "cash_rate" in settings:
            facts[label] = "As on cash"
    return facts | {"Risk-free rate": _spread(risk_free, ".2%", "a year")}


def members_facts(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return a line for the members, if not all assets are."""
    members = settings.get("assets")
    if members is None:
        return {}
    if not isinstance(members, pd.DataFrame):
        return {"Members": in_words([str(asset) for asset in members], at_most=100)}
    at_once = _least_to_most(members.sum(axis=1), "g")
    return {"Members": f"By date: {at_once} at a time, {members.any().sum()} in all"}


def costs_in_brief(settings: Mapping[str, Any]) -> str:
    """Say in a few words what the account pays and earns."""
    cost_bps = _least_to_most(settings["cost_bps"], "g")
    trading = "no trading costs" if cost_bps == "0" else f"costs of {cost_bps} bps"
    if cost_bps != "0" and isinstance(settings["cost_bps"], Mapping):
        trading += " on the assets named"
    booked = []
    if settings.keys() & {"cash_rate", "loan_rate"}:
        booked.append("interest")
    if settings.keys() & {"fee_rate", "short_rate"}:
        booked.append("fees")
    if booked:
        return f"{trading}, with {in_words(booked)}"
    return "no costs" if cost_bps == "0" else trading


def _spread(rate: Any, spec: str, unit: str) -> str:
    """Describe a number, or the range of numbers by asset or by date."""
    amount = f"{_least_to_most(rate, spec)} {unit}"
    if isinstance(rate, Mapping):
        return f"{amount}, for {in_words([str(asset) for asset in rate])} alone"
    by = {list: "asset", pd.Series: "date", pd.DataFrame: "date and asset"}
    return f"{amount}, by {by[type(rate)]}" if type(rate) in by else amount


def _least_to_most(numbers: Any, spec: str) -> str:
    if isinstance(numbers, Mapping):
        numbers = list(numbers.values()) or 0
    cells = np.ravel(numbers)
    known = cells[~pd.isna(cells)].astype(float)
    least, most = format(known.min(), spec), format(known.max(), spec)
    return least if least == most else f"{least} to {most}"
