"""The estimators that seek the most return, outright or for each unit of risk."""

from dataclasses import dataclass
from time import monotonic

from ._checks import level
from ._errors import InfeasibleError, TimeLimitError
from ._fit import Measures
from ._limits import typical_size
from ._optimiser import RegretOptimiser, Setup
from ._risk import CVaRRange, ExpectedLoss
from ._solver import Certified

# In typical returns: a smaller expected return, CVaR or gain is rounding.
_ROUNDING = 1e-9


@dataclass(eq=False, repr=False, kw_only=True)
class MaxReturnPortfolio(RegretOptimiser):
    """The portfolio with the most expected return within the limits.

    Give it a `CVaRLimit`, a `DrawdownLimit` or a `DominanceLimit`. With none, it buys
    the assets of the highest means up to their bounds. Sample means are poor forecasts,
    so pass ``expected_returns`` if you have better ones.

    Parameters
    ----------
    min_return, min_weights, max_weights, constraints, budget, benchmark, \
expected_returns, previous_weights, frozen, exclude, transaction_costs, \
holding_period, cash_return, holding_costs, short_costs, universe, scenarios, \
solver, time_limit
        As in `ROWAPortfolio`, which also lists the other attributes.

    Attributes
    ----------
    expected_return_ : float
        Per period, net of costs.
    regret_ : float
        The expected return that the limits on risk and on holdings cost.
    gap_ : float
        No portfolio within the limits is expected to earn more than this above
        ``expected_return_``. At most 1e-8 on daily returns.

    Examples
    --------
    >>> from rowa_strategy import CVaRLimit
    >>> returns = [[0.05, 0.0], [-0.04, 0.0], [0.02, 0.0]]
    >>> model = MaxReturnPortfolio(constraints=[CVaRLimit(0.02)]).fit(returns)
    >>> model.weights_.round(4).tolist(), round(model.expected_return_, 4)
    ([0.5, 0.5], 0.005)
    """

    def _measures(self) -> Measures:
        return Measures(ExpectedLoss())

    @property
    def _seeks_return(self) -> bool:
        return True


@dataclass(eq=False, repr=False)
class MaxRatioPortfolio(RegretOptimiser):
    """The portfolio with the most expected return for each unit of CVaR.

    Both are those of the return above cash, or above any benchmark. Sample means are
    poor forecasts, so pass ``expected_returns`` if you have better ones. The fit raises
    `InfeasibleError` if no portfolio is expected to beat cash, or if one does so with
    no loss in its tail.

    Parameters
    ----------
    beta : float, default=0.9
        The confidence level of the CVaR.
    min_return, min_weights, max_weights, constraints, budget, benchmark, \
expected_returns, previous_weights, frozen, exclude, transaction_costs, \
holding_period, cash_return, holding_costs, short_costs, universe, scenarios, \
solver, time_limit
        As in `ROWAPortfolio`, which also lists the other attributes.

    Attributes
    ----------
    ratio_ : float
        The expected return over the CVaR, for one period. The portfolio is also that
        of ``CVaRPortfolio(beta, risk_aversion=ratio_)``, and ``regret_``,
        `regret_profile` and `explain` are that model's.
    gap_ : float
        No portfolio within the limits has a CVaR that is more than this below its
        expected return divided by ``ratio_``. At most 1e-8 on daily returns.

    Examples
    --------
    >>> returns = [[0.03, -0.01], [-0.02, 0.0], [0.02, 0.04]]
    >>> model = MaxRatioPortfolio().fit(returns)
    >>> model.weights_.round(4).tolist(), round(model.ratio_, 4)
    ([0.1667, 0.8333], 3.0)
    """

    beta: float = 0.9

    def _measures(self) -> Measures:
        return Measures(CVaRRange((level("beta", self.beta), self.beta)))

    @property
    def _seeks_return(self) -> bool:
        return True

    def _optimise(self, setup: Setup) -> tuple[Measures, Certified]:
        """Raise the ratio by Dinkelbach's method.

        A portfolio beats a ratio q exactly if its CVaR less its expected return / q is
        negative. So that is minimised, and the minimiser's ratio is the next q.
        """
        risk_set, seconds, started = (
            self._measures().risk_set,
            self._seconds(),
            monotonic(),
        )
        rounding = _ROUNDING * typical_size(setup.sample.returns)
        best = setup.minimise(Measures(ExpectedLoss()), seconds, self.solver)
        earned, risk = self._above_cash(setup, best)
        if earned <= rounding:
            raise self._nothing_beats_cash(setup, earned)
        while earned > 0 and risk > rounding:
            ratio = earned / risk
            measures = Measures(risk_set, risk_aversions=(ratio,))
            left = None if seconds is None else max(seconds - monotonic() + started, 0)
            try:
                found = setup.minimise(measures, left, self.solver)
            except TimeLimitError:
                message = (
                    f"The fit reached its time_limit of {seconds:g} s at a ratio of "
                    f"{ratio:.4g}. Allow more time, or use fewer periods or assets."
                )
                raise TimeLimitError(message, best=best.y) from None
            earned, risk = self._above_cash(setup, found)
            gain = earned / ratio - risk
            if gain <= rounding * max(1, 0.01 / ratio):
                # It is the last portfolio that has this ratio: the new one may be cash.
                self.ratio_ = ratio
                regret, gap = max(found.value + gain, 0), max(found.gap + gain, 0)
                return measures, Certified(best.y, regret, gap, found.solver)
            best = found
        raise InfeasibleError(
            f"The ratio has no largest value: some portfolio beats {_yardstick(setup)} "
            f"with no loss in its tail at beta={self.beta:g}. Raise beta or use more "
            "periods. If a column is a money-market fund, leave it out, and give its "
            "return as cash_return."
        )

    def _above_cash(self, setup: Setup, found: Certified) -> tuple[float, float]:
        """Return a portfolio's expected return and its CVaR, above cash."""
        loss_model, sample = setup.feasible.loss_model, setup.sample
        losses = setup.workspace(with_means=True).losses(found.y)
        if loss_model.benchmark is None:
            losses += loss_model.cash_return
        (block,) = self._measures().blocks(len(sample.returns), sample.probabilities)
        return -float(losses[-1]), float(block.risks(losses)[0])

    def _nothing_beats_cash(self, setup: Setup, earned: float) -> InfeasibleError:
        return InfeasibleError(
            f"No portfolio within the limits is expected to beat {_yardstick(setup)}, "
            f"so none has a ratio above 0: the best is expected to earn {earned:.3g} a "
            "period beyond it. Give other expected_returns, or use CVaRPortfolio."
        )


def _yardstick(setup: Setup) -> str:
    return "cash" if setup.feasible.loss_model.benchmark is None else "the benchmark"
