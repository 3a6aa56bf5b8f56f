"""Seeded awkward problems with risk budgets, for the estimators and the literal LP."""

from dataclasses import dataclass, field, replace

import numpy as np
from sklearn.base import clone

from rowa_strategy import (
    CVaRLimit,
    DominanceLimit,
    DrawdownLimit,
    DrawdownRange,
    InfeasibleError,
    MaxRatioPortfolio,
    MaxReturnPortfolio,
)
from rowa_strategy.notices import muted
from tests.estimators import literal_lp as literal
from tests.estimators.awkward import (
    EXPECTED_NOTICES,
    MANDATES,
    Case,
    _hold,
    make_mandate,
)

OBJECTIVES = ["regret", "aversion", "aversions", "drawdowns", "return", "ratio"]
CAPS = ["cvar", "two cvars", "drawdown", "dominance"]
BETAS = [0, 0.5, 0.63, 0.8, 0.9, 1]


@dataclass
class Budget(Case):
    caps: list = field(default_factory=list)  # (measure, bound)

    @property
    def rows(self):
        return np.arange(len(self.repeated))

    def check(self, *, against_lp):
        """Assert feasibility and the certificate; return the model, or False."""
        returns, limits = self.repeated, self.limits
        scale = max(1, np.abs(self.returns).mean(axis=0).max())
        try:
            with muted(*EXPECTED_NOTICES, "large cap"):
                model = clone(self.model).fit(self.returns, sample_weight=self.counts)
        except InfeasibleError as error:
            self.check_refusal(str(error), 1e-9 * scale)
            return False
        losses = limits.losses(model.weights_, returns)
        expected_loss = limits.losses(model.weights_, limits.mean_returns(returns))
        measures = self.measures
        if isinstance(model, MaxRatioPortfolio):
            risk = literal.risk(losses, measures[0])
            assert abs(risk + expected_loss / model.ratio_) <= 1e-9 * scale
            tails = literal.Tails(measures[0][1], on_mean=1 / model.ratio_)
            measures = [(self.rows, tails)]
        # The promise is for a risk of a return's size, which a low aversion outweighs.
        on_mean = max(getattr(tails, "on_mean", 0) for _, tails in measures)
        tolerance = 1e-8 * scale * max(1, on_mean / 100)
        assert 0 <= model.gap_ <= tolerance
        assert limits.worst_breach(model.weights_, returns) <= 1e-9
        for measure, bound in self.caps:
            assert literal.risk(losses, measure) <= bound + 1e-9 * scale
        own = replace(limits, benchmark=0.0)
        earned = -own.losses(model.weights_, limits.mean_returns(returns))
        assert abs(model.expected_return_ - earned) <= 1e-12 * scale
        if against_lp:
            best = literal.best_risks(returns, measures, limits)
            optimum = literal.least_regret(returns, measures, best, limits, self.caps)
            risks = [literal.risk(losses, each, expected_loss) for each in measures]
            assert abs(model.regret_ - optimum) <= tolerance
            assert abs(model.regret_ - max(np.subtract(risks, best))) <= tolerance
        return model

    def check_refusal(self, message, rounding):
        """Let the literal LP confirm why there is no answer."""
        returns, floor = self.repeated, self.limits.min_return
        mean = [(self.rows, literal.Tails(on_mean=1))]
        if message.startswith("No portfolio meets"):
            # The oracle's tolerance hides a limit that is missed by rounding.
            limits = replace(self.limits, min_return=floor and floor + 1e-10)
            caps = [(measure, bound - rounding) for measure, bound in self.caps]
            assert literal.least_regret(returns, mean, [0], limits, caps) is None
        elif message.startswith("No portfolio within the limits is expected to beat"):
            least = literal.least_regret(returns, mean, [0], self.limits, self.caps)
            assert least >= -rounding
        else:
            assert message.startswith("The ratio has no largest value")
            caps = [*self.caps, (self.measures[0], rounding)]
            assert literal.least_regret(returns, mean, [0], self.limits, caps) < 0


def make_budget(seed, objective=None, caps=None, mandates=None, limits=None):
    """Give an awkward problem an objective and caps; by default, random ones."""
    rng = np.random.default_rng([seed, 2])
    objective = objective or rng.choice(OBJECTIVES)
    if caps is None:
        caps = [kind for kind in CAPS if rng.random() < 0.3]
    if mandates is None:
        mandates = [kind for kind in MANDATES if rng.random() < 0.2]
    if objective == "drawdowns" or "drawdown" in caps:
        mandates = [kind for kind in mandates if kind != "weights"]
    case = Budget(**vars(make_mandate(seed, mandates, limits=limits)))
    _set_objective(rng, case, objective)
    # The caps are those of a random portfolio: on it, just beside it, or well off.
    inside = rng.dirichlet(np.ones(case.returns.shape[1]))
    for kind in caps:
        if kind == "dominance":
            _add_dominance(rng, case, inside)
        else:
            for _ in range(1 + (kind == "two cvars")):
                _add_cap(rng, case, inside, of_drawdowns=kind == "drawdown")
    return case


def _set_objective(rng, case, objective):
    model = case.model
    if objective in ("return", "ratio"):
        names = MaxReturnPortfolio().get_params()
        given = {name: getattr(model, name) for name in names}
        if objective == "return":
            case.model = MaxReturnPortfolio(**given)
            case.tails_for = lambda n: [literal.Tails(on_mean=1)]
        else:
            beta = float(rng.choice(BETAS[1:]))
            case.model = MaxRatioPortfolio(beta, **given)
            case.tails_for = lambda n: literal.range_tails((beta, beta), n)
        case.model.n_regimes = 1  # for `Case.measures` alone
        return
    of_drawdowns, tails_for = objective == "drawdowns", case.tails_for
    if of_drawdowns:
        pair = sorted(rng.choice(BETAS, 2).tolist())
        model.risk_set, model.beta_range = DrawdownRange(*pair), (0.5, 0.9)
        tails_for = lambda n: literal.range_tails(pair, n)  # noqa: E731
    aversions = [np.inf]
    if objective == "aversions":
        aversions = model.risk_aversion = (
            rng.choice([0.02, 0.3]),
            rng.choice([1, np.inf]),
        )
    elif objective == "aversion" or (of_drawdowns and rng.random() < 0.3):
        model.risk_aversion = rng.choice([0.005, 0.1, 2])
        aversions = [model.risk_aversion]
    case.tails_for = lambda n: [
        literal.Tails(tails, of_drawdowns, 1 / aversion)
        for aversion in aversions
        for tails in tails_for(n)
    ]


def _add_cap(rng, case, inside, *, of_drawdowns):
    beta = float(rng.choice(BETAS))
    (tails,) = literal.range_tails((beta, beta), len(case.rows))
    measure = case.rows, literal.Tails(tails, of_drawdowns)
    bound = literal.risk(case.limits.losses(inside, case.repeated), measure)
    bound = float(bound + abs(bound) * rng.choice([-0.2, 0, 1e-6, 0.1, 0.5]))
    kind = DrawdownLimit if of_drawdowns else CVaRLimit
    case.model.constraints.append(kind(bound, beta))
    case.caps.append((measure, bound))


def _add_dominance(rng, case, inside):
    reference, n_assets = inside, len(inside)
    # A floor of "all the assets" or a frozen holding would give the column a weight.
    if n_assets > 2 and not case.limits.frozen and rng.random() < 0.4:
        reference = int(rng.integers(n_assets))
        inside = np.eye(n_assets)[reference]
        _hold(case, reference, 0)
    pair = (0, 1) if rng.random() < 0.4 else sorted(rng.choice(BETAS, 2).tolist())
    case.model.constraints.append(DominanceLimit(reference, pair))
    losses = -case.repeated @ (inside - case.limits.benchmark)
    for tails in literal.range_tails(pair, len(case.rows)):
        case.caps.append(((case.rows, tails), literal.risk(losses, (case.rows, tails))))
