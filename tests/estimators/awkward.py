"""Seeded awkward problems, each stated for the estimator and for the literal LP."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.base import clone

from rowa_strategy import (
    CentDian,
    CVaRLevels,
    CVaRMixture,
    GroupLimit,
    InfeasibleError,
    LevelPreferences,
    LeverageLimit,
    LinearLimit,
    Orness,
    OWAWeights,
    PowerSpectrum,
    ROWAPortfolio,
    TurnoverLimit,
)
from rowa_strategy.notices import muted
from tests.estimators import literal_lp as literal

RISK_SETS = ["range", "levels", "cent-dian", "orness", "owa", "preferences"]
LIMITS = ["none", "bounds", "floor", "groups", "shorts", "turnover", "costs", "all"]
EXPECTED_NOTICES = ["large costs", "broken limit", "holds nothing"]
RETURNS = ["plain", "ties", "zeros", "twins", "scales", "crashes", "wide"]


@dataclass
class Case:
    returns: np.ndarray
    model: ROWAPortfolio
    limits: literal.Limits
    tails_for: object

    @property
    def measures(self):
        n = len(self.returns)
        return literal.over_regimes(n, self.model.n_regimes, self.tails_for)

    def check(self, *, against_lp):
        """Assert feasibility and the certificate; tell if the limits can be met."""
        try:
            with muted(*EXPECTED_NOTICES):
                model = clone(self.model).fit(self.returns)
        except InfeasibleError:
            # The oracle's tolerance hides a floor that twin assets miss by 1e-12.
            floor = self.limits.min_return
            limits = replace(self.limits, min_return=floor and floor + 1e-10)
            assert literal.best_risks(self.returns, self.measures[:1], limits) == [None]
            return False
        # 1e-8 is promised on daily returns, and in proportion on larger ones.
        tolerance = 1e-8 * max(1, np.abs(self.returns).mean(axis=0).max())
        assert 0 <= model.gap_ <= tolerance
        assert self.limits.worst_breach(model.weights_, self.returns) <= 1e-9
        if against_lp:
            measures = self.measures
            best = literal.best_risks(self.returns, measures, self.limits)
            optimum = literal.least_excess(self.returns, measures, best, self.limits)
            losses = self.limits.cost(model.weights_) - self.returns @ model.weights_
            risks = [literal.risk(losses, measure) for measure in measures]
            assert abs(model.regret_ - optimum) <= tolerance
            assert abs(model.regret_ - max(np.subtract(risks, best))) <= tolerance
        return True


def make_case(seed, risk_set=None, limits=None, n_regimes=None, most_periods=40):
    rng = np.random.default_rng(seed)
    risk_set, limits = risk_set or rng.choice(RISK_SETS), limits or rng.choice(LIMITS)
    n_regimes = n_regimes or int(rng.choice([1, 1, 2, 3]))
    # The literal LP finds the orness vertices by brute force.
    longest = 8 * n_regimes if risk_set == "orness" else most_periods
    returns = make_returns(rng, int(rng.integers(n_regimes, longest + 1)))
    measures, tails_for = make_risk_set(rng, risk_set)
    parameters, stated = make_limits(rng, limits, returns)
    model = ROWAPortfolio(n_regimes=n_regimes, **measures, **parameters)
    return Case(returns, model, stated, tails_for)


def make_returns(rng, n):
    kind = rng.choice(RETURNS)
    m = int(rng.integers(n + 1, n + 30) if kind == "wide" else rng.integers(1, 13))
    returns = 0.006 * (rng.standard_t(4, (n, m)) + rng.standard_t(4, (n, 1)))
    if kind == "ties":
        returns = rng.integers(-2, 3, (n, m)) / 100
    elif kind == "zeros":
        returns *= (rng.random((n, m)) < 0.6) * (rng.random(m) < 0.8)
        returns[rng.random(n) < 0.3] = 0
    elif kind == "twins":
        noise = rng.choice([0, 1e-14, 1e-11, 1e-9, 1e-7, 1e-5], m)
        twins = rng.integers(0, m // 2 + 1, m)
        returns = returns[:, twins] + noise * rng.normal(size=(n, m))
    elif kind == "scales":
        returns *= 10.0 ** rng.integers(-5, 3, m)
    elif kind == "crashes":
        returns[rng.random((n, m)) < 0.05] = -0.99
        returns[rng.random(n) < 0.03] = -0.99
    return returns


def make_risk_set(rng, kind):
    choices = [0, 0.25, 0.5, 0.63, 0.75, 0.8, 0.9, 0.95, 0.987, 1]
    pair = tuple(sorted(rng.choice(choices, 2).tolist()))
    betas = rng.choice(choices, rng.integers(1, 9), replace=False).tolist()
    if kind == "range":
        return {"beta_range": pair}, lambda n: literal.range_tails(pair, n)
    if kind == "orness":
        return {"risk_set": Orness(*pair)}, lambda n: literal.orness_tails(*pair, n)
    if kind == "owa":
        exponents = rng.uniform(1, 6, rng.integers(1, 4)).tolist()
        mix = dict(zip(betas, rng.random(len(betas)).tolist(), strict=True))
        vectors = [*map(PowerSpectrum, exponents), CVaRMixture(mix)]
        return {"risk_set": OWAWeights(vectors)}, lambda n: [
            *(
                literal.owa_tails(np.diff(np.linspace(0, 1, n + 1) ** e))
                for e in exponents
            ),
            literal.mixture_tails(mix, n),
        ]
    if kind == "levels":
        risk_set, mixes = CVaRLevels(betas), [{beta: 1} for beta in betas]
    elif kind == "cent-dian":
        risk_set, mixes = CentDian(), [{0: 1}, {1: 1}]
    else:
        risk_set = LevelPreferences(betas, ranking=betas)
        mixes = [dict.fromkeys(betas[:i], 1 / i) for i in range(1, len(betas) + 1)]
    return {"risk_set": risk_set}, lambda n: [
        literal.mixture_tails(m, n) for m in mixes
    ]


def make_limits(rng, kind, returns):
    """Place limits around a random portfolio: on it, just beside it, or well off."""
    m = returns.shape[1]
    kinds = {kind} if kind != "all" else {k for k in LIMITS if rng.random() < 0.7}
    inside, limits = rng.dirichlet(np.ones(m)), literal.Limits()
    parameters = {"constraints": []}

    def room(size=None):
        return rng.choice([0, 1e-6, 0.02, 0.1, 0.3], size)

    if "bounds" in kinds:
        limits.lower, limits.upper = np.maximum(inside - room(m), 0), inside + room(m)
    if "shorts" in kinds:
        limits.lower, limits.max_gross = -rng.choice([0.1, 1, np.inf]), 1 + 2 * room()
        parameters["constraints"].append(LeverageLimit(limits.max_gross))
    if "groups" in kinds:
        members = rng.permutation(m)[: m // 2 + 1].tolist()
        group, exposure = np.isin(np.arange(m), members) * 1.0, rng.normal(size=m)
        floor = group @ inside - room()
        low, high = exposure @ inside - room(), exposure @ inside + room()
        limits.rows = [(group, floor, np.inf), (exposure, low, high)]
        parameters["constraints"] += [
            GroupLimit(members, min_weight=floor),
            LinearLimit(exposure, lower=low, upper=high),
        ]
    if kinds & {"turnover", "costs"}:
        limits.previous = inside if rng.random() < 0.5 else rng.dirichlet(np.ones(m))
        parameters["previous_weights"] = limits.previous
    if "turnover" in kinds:
        limits.max_sold, limits.max_change = 2 * room(), 0.05 + room()
        turnover = TurnoverLimit(limits.max_sold, per_asset=limits.max_change)
        parameters["constraints"].append(turnover)
    if "costs" in kinds:
        limits.costs = parameters["transaction_costs"] = rng.choice([0, 1e-4, 3e-3], m)
    if "floor" in kinds:
        means = returns.mean(axis=0)
        floors = [means.mean(), means @ inside, np.median(means), means.max()]
        limits.min_return = parameters["min_return"] = float(rng.choice(floors))
    return {
        **parameters,
        "min_weights": limits.lower,
        "max_weights": limits.upper,
    }, limits
