"""What is minimised: CVaR, OWA spectra, risk sets and preferences."""

from ._cvar import cdar as cdar, cvar as cvar
from ._owa import (
    CVaRMixture as CVaRMixture,
    ExponentialSpectrum as ExponentialSpectrum,
    Gini as Gini,
    OWAVector as OWAVector,
    PowerSpectrum as PowerSpectrum,
    TailGini as TailGini,
    WeightFamily as WeightFamily,
)
from ._preferences import LevelPreferences as LevelPreferences
from ._risk_sets import (
    CentDian as CentDian,
    CVaRLevels as CVaRLevels,
    CVaRRange as CVaRRange,
    DrawdownRange as DrawdownRange,
    ExpectedLoss as ExpectedLoss,
    Orness as Orness,
    OWAWeights as OWAWeights,
    RiskSet as RiskSet,
)
from ._scenarios import (
    FILTERED_WINDOW as FILTERED_WINDOW,
    PriorScenarios as PriorScenarios,
    ScenarioGenerator as ScenarioGenerator,
    TimeDecay as TimeDecay,
    VolatilityFilter as VolatilityFilter,
    is_prior as is_prior,
)
