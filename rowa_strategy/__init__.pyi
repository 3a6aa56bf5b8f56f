from . import plots as plots
from ._backtest import (
    BacktestResult as BacktestResult,
    BuyAndHold as BuyAndHold,
    MarketIndex as MarketIndex,
    SkfolioAdapter as SkfolioAdapter,
    Windowed as Windowed,
    backtest as backtest,
    backtest_all as backtest_all,
    bootstrap_differences as bootstrap_differences,
    compare as compare,
)
from ._report import export_results as export_results, write_report as write_report
from ._studies import (
    Reproduction as Reproduction,
    TuningResult as TuningResult,
    reproduce as reproduce,
    tune as tune,
)
from ._trading import plan_orders as plan_orders
from ._zipline import (
    RebalanceStrategy as RebalanceStrategy,
    ZiplineAlgorithm as ZiplineAlgorithm,
)
from .bundles import (
    Bundle as Bundle,
    DataError as DataError,
    check_prices as check_prices,
    ingest_prices as ingest_prices,
    load_benchmark as load_benchmark,
    load_prices as load_prices,
)
from .estimators import (
    CentDian as CentDian,
    CVaRLevels as CVaRLevels,
    CVaRMixture as CVaRMixture,
    CVaRPortfolio as CVaRPortfolio,
    EqualWeightPortfolio as EqualWeightPortfolio,
    Explanation as Explanation,
    ExponentialSpectrum as ExponentialSpectrum,
    FixedWeightPortfolio as FixedWeightPortfolio,
    Gini as Gini,
    GroupLimit as GroupLimit,
    HoldingsLimit as HoldingsLimit,
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    LevelPreferences as LevelPreferences,
    LeverageLimit as LeverageLimit,
    Limit as Limit,
    LinearLimit as LinearLimit,
    MinimumVariancePortfolio as MinimumVariancePortfolio,
    Orness as Orness,
    OWAPortfolio as OWAPortfolio,
    OWAWeights as OWAWeights,
    PowerSpectrum as PowerSpectrum,
    PriorScenarios as PriorScenarios,
    RelativeRobustCVaRPortfolio as RelativeRobustCVaRPortfolio,
    RiskSet as RiskSet,
    ROWAPortfolio as ROWAPortfolio,
    ScenarioGenerator as ScenarioGenerator,
    SolverError as SolverError,
    TailGini as TailGini,
    TimeDecay as TimeDecay,
    TimeLimitError as TimeLimitError,
    TurnoverLimit as TurnoverLimit,
    VolatilityFilter as VolatilityFilter,
    WeightFamily as WeightFamily,
    beta_range_grid as beta_range_grid,
    cvar as cvar,
    cvar_scorer as cvar_scorer,
    efficient_frontier as efficient_frontier,
    fit_together as fit_together,
    forecast_risk as forecast_risk,
    portfolio_weights as portfolio_weights,
    regret_scorer as regret_scorer,
    sharpe_scorer as sharpe_scorer,
    volatility_scorer as volatility_scorer,
)
from .notices import Notice as Notice, collect_notices as collect_notices

__version__: str
