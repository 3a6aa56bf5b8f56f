"""From returns to weights: risk sets, limits, the solver and the estimators."""

from rowa_strategy.estimators._cvar import cvar
from rowa_strategy.estimators._errors import (
    InfeasibleError,
    InputError,
    SolverError,
    TimeLimitError,
)
from rowa_strategy.estimators._explanation import Explanation
from rowa_strategy.estimators._frontier import efficient_frontier
from rowa_strategy.estimators._limits import (
    GroupLimit,
    LeverageLimit,
    LinearLimit,
    TurnoverLimit,
)
from rowa_strategy.estimators._optimiser import fit_together
from rowa_strategy.estimators._owa import (
    CVaRMixture,
    ExponentialSpectrum,
    Gini,
    PowerSpectrum,
    TailGini,
)
from rowa_strategy.estimators._portfolios import (
    CVaRPortfolio,
    EqualWeightPortfolio,
    OWAPortfolio,
    RelativeRobustCVaRPortfolio,
    ROWAPortfolio,
)
from rowa_strategy.estimators._preferences import LevelPreferences
from rowa_strategy.estimators._risk_sets import CentDian, CVaRLevels, Orness, OWAWeights

__all__ = [
    "CVaRLevels",
    "CVaRMixture",
    "CVaRPortfolio",
    "CentDian",
    "EqualWeightPortfolio",
    "Explanation",
    "ExponentialSpectrum",
    "Gini",
    "GroupLimit",
    "InfeasibleError",
    "InputError",
    "LevelPreferences",
    "LeverageLimit",
    "LinearLimit",
    "OWAPortfolio",
    "OWAWeights",
    "Orness",
    "PowerSpectrum",
    "ROWAPortfolio",
    "RelativeRobustCVaRPortfolio",
    "SolverError",
    "TailGini",
    "TimeLimitError",
    "TurnoverLimit",
    "cvar",
    "efficient_frontier",
    "fit_together",
]
