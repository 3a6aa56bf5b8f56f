"""Limits on a portfolio's risk: on CVaR, on drawdowns, and beside a reference."""

from collections.abc import Hashable
from dataclasses import dataclass

from .._assets import ByAsset
from .._checks import level, number
from .._risk import CVaRRange
from ._benchmark import read_benchmark
from ._context import Context
from ._forms import Form, RiskCap
from ._user_limits import Limit


@dataclass(frozen=True)
class CVaRLimit(Limit):
    """A cap on CVaR, the mean loss in the worst periods. Several may stand together.

    The cap is on the fit's own rows or scenarios, net of costs and relative to any
    benchmark. Later periods tend to be worse. It does not bind the best risks, so
    ``regret_`` includes its price.

    Parameters
    ----------
    max_cvar : float
        A loss for one period, as a fraction: 0.02 on daily returns is 2% a day.
    beta : float, default=0.9
        The confidence level: 0.9 caps the mean loss of the worst 10% of periods.

    Examples
    --------
    >>> from rowa_strategy import MaxReturnPortfolio
    >>> returns = [[0.05, 0.0], [-0.04, 0.0], [0.02, 0.0]]
    >>> model = MaxReturnPortfolio(constraints=[CVaRLimit(0.01)])
    >>> model.fit(returns).weights_.round(4).tolist()
    [0.25, 0.75]
    """

    max_cvar: float
    beta: float = 0.9

    def _expand(self, context: Context) -> list[Form]:
        hint = ", a loss for one period such as 0.02 for 2%"
        most = number("CVaRLimit's max_cvar", self.max_cvar, hint=hint)
        beta = level("CVaRLimit's beta", self.beta)
        return [RiskCap(f"CVaRLimit({most:g}, beta={beta:g})", (beta, beta), most)]


@dataclass(frozen=True)
class DrawdownLimit(Limit):
    """A cap on the largest drawdown, or on the mean of the worst ones (CDaR).

    Drawdowns are those of `cdar`: of summed returns at constant weights, over the fit's
    own rows. So the rows must be in time order and equally likely. The cap does not
    bind the best risks, so ``regret_`` includes its price.

    Parameters
    ----------
    max_drawdown : float
        A fall from the peak, as a fraction: 0.15 is 15%.
    beta : float, default=1
        1 caps the largest drawdown, 0.9 the mean of the worst 10%, and 0 the mean.

    Examples
    --------
    >>> from rowa_strategy import MaxReturnPortfolio
    >>> returns = [[0.09, 0.0], [-0.04, 0.0], [-0.01, 0.0]]
    >>> model = MaxReturnPortfolio(constraints=[DrawdownLimit(0.02)])
    >>> model.fit(returns).weights_.round(4).tolist()
    [0.4, 0.6]
    """

    max_drawdown: float
    beta: float = 1

    def _expand(self, context: Context) -> list[Form]:
        hint = ", a fall from the peak such as 0.15 for 15%"
        most = number("DrawdownLimit's max_drawdown", self.max_drawdown, 0, hint=hint)
        beta = level("DrawdownLimit's beta", self.beta)
        shown = f"{most:g}" if beta == 1 else f"{most:g}, beta={beta:g}"
        return [
            RiskCap(f"DrawdownLimit({shown})", (beta, beta), most, of_drawdowns=True)
        ]


@dataclass(frozen=True)
class DominanceLimit(Limit):
    """At every level of a range, no more CVaR than a reference has.

    Over (0, 1) that is second-order stochastic dominance: on the fit's rows, no
    investor who dislikes risk would prefer the reference. The portfolio's losses are
    net of costs, and the reference pays none. The limit does not bind the best risks,
    so ``regret_`` includes its price.

    Parameters
    ----------
    reference : name, array-like, dict or Series
        A column of the returns, which is never bought, or weights by asset. What the
        weights leave is cash.
    beta_range : (float, float), default=(0, 1)
        The range of CVaR levels, from 0 (the mean loss) to 1 (the worst loss).

    References
    ----------
    D. Dentcheva and A. Ruszczyński, "Optimization with stochastic dominance
    constraints", SIAM Journal on Optimization, 2003.

    Examples
    --------
    >>> from rowa_strategy import MaxReturnPortfolio
    >>> returns = [[0.05, 0.0, 0.01], [-0.04, 0.0, -0.02], [0.02, 0.0, 0.01]]
    >>> model = MaxReturnPortfolio(constraints=[DominanceLimit(2)])
    >>> model.fit(returns).weights_.round(4).tolist()
    [0.5, 0.5, 0.0]
    """

    reference: Hashable | ByAsset
    beta_range: tuple[float, float] = (0, 1)

    def _as_of_today(self, context: Context) -> Limit:
        return self  # `read_benchmark` reads weights by date, and refuses returns.

    def _expand(self, context: Context) -> list[Form]:
        low, high = CVaRRange(self.beta_range)._ends()
        assets = context.assets
        weights, column = read_benchmark(self.reference, context, "reference")
        if column is None:
            members = weights.nonzero()[0].tolist()
            parts = [f"{assets.columns[it]}={weights[it]:.4g}" for it in members[:4]]
            shown = ", ".join(parts) + (", ..." if members[4:] else "")
        else:
            shown = str(assets.columns[column])
        if (low, high) != (0, 1):
            shown += f", beta_range=({low:g}, {high:g})"
        label = f"DominanceLimit({shown})"
        return [RiskCap(label, (low, high), reference=weights, column=column)]
