"""What the paper ran and what it printed."""

from importlib.resources import files
from typing import Any

import pandas as pd

from rowa_strategy.estimators import (
    CVaRPortfolio,
    EqualWeightPortfolio,
    RelativeRobustCVaRPortfolio,
    ROWAPortfolio,
)

MIN_RISK, RISK_RETURN = "min-risk", "risk-return"
#: The numbers of each family's tables: of returns, and of composition.
TABLE_NUMBERS = {MIN_RISK: (1, 2), RISK_RETURN: (3, 4)}
FAMILY_TITLES = {MIN_RISK: "minimum risk", RISK_RETURN: "risk/return"}

EQUAL, CVAR = "1/N", "CVaR"
PESSIMISTIC = {f"ROWA({low})": (low, 1.0) for low in (0.9, 0.8, 0.7, 0.6, 0.5)}
REALISTIC = {f"ROWA({low}/0.9)": (low, 0.9) for low in (0.5, 0.6, 0.7)}
RELATIVE_ROBUST = {f"RR-CVaR({samples})": samples for samples in (3, 5)}

#: The change against CVaR that the paper claims for each index of composition.
CLAIMED_CHANGE = -0.10


def strategies(family: str) -> dict[str, Any]:
    """Return a family's estimators by name, in the order of the paper's tables."""
    floor = "equal_weight" if family == RISK_RETURN else None
    chosen: dict[str, Any] = {
        EQUAL: EqualWeightPortfolio(),
        CVAR: CVaRPortfolio(0.9, min_return=floor),
    }
    for name, beta_range in (PESSIMISTIC | REALISTIC).items():
        chosen[name] = ROWAPortfolio(beta_range, min_return=floor)
    if family == RISK_RETURN:
        for name, samples in RELATIVE_ROBUST.items():
            chosen[name] = RelativeRobustCVaRPortfolio(
                0.9, n_regimes=samples, min_return=floor
            )
    return chosen


def printed_table1() -> pd.DataFrame:
    """Return Table 1 of Benati and Conde (2024), by market and model."""
    with (files(__package__) / "paper_table1.csv").open() as file:
        return pd.read_csv(file, index_col=["market", "model"])
