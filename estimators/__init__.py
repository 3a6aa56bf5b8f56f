"""From returns to weights: risk sets, limits, the solver and the estimators."""

# First, as it loads more slowly from deep in a chain of imports: CPython then maps and
# unmaps a chunk of its stack at each call in SciPy's set-up.
import sklearn as _sklearn  # noqa: F401

from ._allocation import (
    Financing as Financing,
    fit_allocation as fit_allocation,
    informed_clone as informed_clone,
)
from ._arrays import Floats as Floats, Mask as Mask
from ._assets import (
    Assets as Assets,
    asset_names as asset_names,
    numbers_by_asset as numbers_by_asset,
)
from ._charges import charges_of as charges_of
from ._checks import (
    choice as choice,
    flag as flag,
    level as level,
    number as number,
    whole_number as whole_number,
)
from ._dated import (
    as_dated as as_dated,
    is_dated as is_dated,
    value_on as value_on,
    values_by_date as values_by_date,
)
from ._errors import InfeasibleError, InputError, SolverError, TimeLimitError
from ._explanation import Explanation, notes_on_risks as notes_on_risks
from ._fitted_limits import (
    FittedLimits as FittedLimits,
    weights_and_limits as weights_and_limits,
)
from ._fixed_mix import FixedWeightPortfolio
from ._forecast import (
    FORECAST_FIGURES as FORECAST_FIGURES,
    forecast_allocation as forecast_allocation,
    forecast_level as forecast_level,
    forecast_risk as forecast_risk,
    forecast_weights as forecast_weights,
)
from ._frontier import efficient_frontier
from ._limits import (
    CapUse as CapUse,
    CVaRLimit,
    DominanceLimit,
    DrawdownLimit,
    GroupLimit,
    HoldingsLimit,
    LeverageLimit,
    Limit,
    LinearLimit,
    MeasuredWeights as MeasuredWeights,
    TurnoverLimit,
    budget_range as budget_range,
    names_a_column as names_a_column,
)
from ._nesting import (
    benchmark_columns as benchmark_columns,
    benchmarks_of as benchmarks_of,
    depends_on_holdings as depends_on_holdings,
    yardsticks_of as yardsticks_of,
)
from ._optimiser import fit_together
from ._other_weights import (
    cap_uses_of as cap_uses_of,
    measure_weights as measure_weights,
)
from ._pipelines import portfolio_weights, unwrap as unwrap
from ._portfolios import (
    CVaRPortfolio,
    EqualWeightPortfolio,
    OWAPortfolio,
    RelativeRobustCVaRPortfolio,
    ROWAPortfolio,
)
from ._return_portfolios import MaxRatioPortfolio, MaxReturnPortfolio
from ._returns import as_frame as as_frame, as_series as as_series
from ._risk import (
    FILTERED_WINDOW as FILTERED_WINDOW,
    CentDian,
    CVaRLevels,
    CVaRMixture,
    CVaRRange as CVaRRange,
    DrawdownRange,
    ExponentialSpectrum,
    Gini,
    LevelPreferences,
    Orness,
    OWAWeights,
    PowerSpectrum,
    PriorScenarios,
    RiskSet,
    ScenarioGenerator,
    TailGini,
    TimeDecay,
    VolatilityFilter,
    WeightFamily,
    cdar,
    cvar,
)
from ._scorers import (
    beta_range_grid,
    cvar_scorer,
    hindsight_regret as hindsight_regret,
    regret_scorer,
    sharpe_scorer,
    volatility_scorer,
)
from ._variance import MinimumVariancePortfolio

__all__ = [
    "CVaRLevels",
    "CVaRLimit",
    "CVaRMixture",
    "CVaRPortfolio",
    "CentDian",
    "DominanceLimit",
    "DrawdownLimit",
    "DrawdownRange",
    "EqualWeightPortfolio",
    "Explanation",
    "ExponentialSpectrum",
    "FixedWeightPortfolio",
    "Gini",
    "GroupLimit",
    "HoldingsLimit",
    "InfeasibleError",
    "InputError",
    "LevelPreferences",
    "LeverageLimit",
    "Limit",
    "LinearLimit",
    "MaxRatioPortfolio",
    "MaxReturnPortfolio",
    "MinimumVariancePortfolio",
    "OWAPortfolio",
    "OWAWeights",
    "Orness",
    "PowerSpectrum",
    "PriorScenarios",
    "ROWAPortfolio",
    "RelativeRobustCVaRPortfolio",
    "RiskSet",
    "ScenarioGenerator",
    "SolverError",
    "TailGini",
    "TimeDecay",
    "TimeLimitError",
    "TurnoverLimit",
    "VolatilityFilter",
    "WeightFamily",
    "beta_range_grid",
    "cdar",
    "cvar",
    "cvar_scorer",
    "efficient_frontier",
    "fit_together",
    "forecast_risk",
    "portfolio_weights",
    "regret_scorer",
    "sharpe_scorer",
    "volatility_scorer",
]
