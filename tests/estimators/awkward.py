"""Seeded awkward problems, each stated for the estimator and for the literal LP."""

from contextlib import contextmanager
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np
from sklearn.base import clone

from rowa_strategy import (
    CentDian,
    CVaRLevels,
    CVaRMixture,
    GroupLimit,
    HoldingsLimit,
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
EXPECTED_NOTICES = [
    "large costs",
    "broken limit",
    "holds nothing",
    "zeros",
    "large expected returns",
    "large benchmark",
]
RETURNS = ["plain", "ties", "zeros", "twins", "scales", "crashes", "wide"]


@dataclass
class Case:
    returns: np.ndarray
    model: ROWAPortfolio
    limits: literal.Limits
    tails_for: object
    counts: np.ndarray | None = None  # sample weights: the LP repeats the rows

    @property
    def repeated(self):
        return self.returns.repeat(1 if self.counts is None else self.counts, axis=0)

    @property
    def measures(self):
        counts = np.ones(len(self.returns), int) if self.counts is None else self.counts
        regimes = np.array_split(counts[counts > 0], self.model.n_regimes)
        ends = np.cumsum([regime.sum() for regime in regimes])
        blocks = np.split(np.arange(ends[-1]), ends[:-1])
        return [(rows, tails) for rows in blocks for tails in self.tails_for(len(rows))]

    def check(self, *, against_lp):
        """Assert feasibility and the certificate; return the model, or False."""
        returns = self.repeated
        try:
            with muted(*EXPECTED_NOTICES):
                model = clone(self.model).fit(self.returns, sample_weight=self.counts)
        except InfeasibleError:
            # The oracle's tolerance hides a floor that twin assets miss by 1e-12.
            floor = self.limits.min_return
            limits = replace(self.limits, min_return=floor and floor + 1e-10)
            assert literal.least_regret(returns, self.measures[:1], [0], limits) is None
            return False
        # 1e-8 is promised on daily returns, and in proportion on larger ones.
        tolerance = 1e-8 * max(1, np.abs(self.returns).mean(axis=0).max())
        assert 0 <= model.gap_ <= tolerance
        assert self.limits.worst_breach(model.weights_, returns) <= 1e-9
        if against_lp:
            measures = self.measures
            best = literal.best_risks(returns, measures, self.limits)
            optimum = literal.least_regret(returns, measures, best, self.limits)
            losses = self.limits.losses(model.weights_, returns)
            risks = [literal.risk(losses, measure) for measure in measures]
            assert abs(model.regret_ - optimum) <= tolerance
            assert abs(model.regret_ - max(np.subtract(risks, best))) <= tolerance
        return model


def make_case(
    seed, risk_set=None, limits=None, n_regimes=None, most_periods=40, most_assets=None
):
    rng = np.random.default_rng(seed)
    risk_set, limits = risk_set or rng.choice(RISK_SETS), limits or rng.choice(LIMITS)
    n_regimes = n_regimes or int(rng.choice([1, 1, 2, 3]))
    # The literal LP finds the orness vertices by brute force.
    longest = 8 * n_regimes if risk_set == "orness" else most_periods
    returns = make_returns(rng, int(rng.integers(n_regimes, longest + 1)))[
        :, :most_assets
    ]
    measures, tails_for = make_risk_set(rng, risk_set)
    parameters, stated = make_limits(rng, limits, returns)
    model = ROWAPortfolio(n_regimes=n_regimes, **measures, **parameters)
    return Case(returns, model, stated, tails_for)


def make_mandate(seed, mandates=None, risk_set=None, limits=None):
    """Add some of `MANDATES` to an awkward problem; by default, a random few."""
    rng = np.random.default_rng([seed, 1])
    if mandates is None:
        mandates = [kind for kind in MANDATES if rng.random() < 0.35]
    if risk_set is None and "weights" in mandates:
        risk_set = rng.choice(["range", "levels", "cent-dian", "preferences"])
    # The oracle tries every subset of the assets.
    size = (12, 4) if "few" in mandates else (24, None)
    case = make_case(seed, risk_set, limits, None, *size)
    for kind, add in MANDATES.items():
        if kind in mandates:
            add(rng, case, case.returns.shape[1])
    return case


def make_weighted(seed, limits=None, most_count=200):
    """Give an awkward problem probabilities: counts of up to ``most_count`` a row."""
    rng = np.random.default_rng([seed, 2])
    case = make_case(seed, rng.choice(["range", "range", "levels"]), limits)
    case.counts = np.exp(rng.uniform(0, np.log(most_count + 1), len(case.returns)))
    case.counts = case.counts.astype(int)
    return case


def make_tall(seed, limits=None):
    """Draw thousands of awkward rows, half of the time with probabilities."""
    rng = np.random.default_rng([seed, 3])
    returns = make_returns(rng, int(rng.integers(1500, 6000)), RETURNS[:-1])
    measures, tails_for = make_risk_set(rng, rng.choice(["range", "range", "levels"]))
    parameters, stated = make_limits(rng, limits or rng.choice(LIMITS), returns)
    model = ROWAPortfolio(n_regimes=rng.choice([1, 1, 2]), **measures, **parameters)
    counts = rng.integers(0, 9, len(returns)) if rng.random() < 0.5 else None
    return Case(returns, model, stated, tails_for, counts)


@contextmanager
def all_reductions():
    """Make the kernel treat a small problem as a large one, so the LP can check it."""
    kernel = "rowa_strategy.estimators._solver._kernel"
    with (
        patch.multiple(f"{kernel}._best_risks", _TALL_PERIODS=1, _TALL_RATIO=1),
        patch.multiple(f"{kernel}._bands", _DEVIATIONS=0.5),
        patch.multiple(f"{kernel}._regrets", _FEW_LEVELS=3, _BATCH=2),
        patch.multiple(f"{kernel}._search", _FEW_VARIABLES=1, _FEW_PERIODS=1),
    ):
        yield


def _add_budget(rng, case, m):
    budgets = [0.9, (0.8, 1), (0.95, 1.3), (0, 1)]
    if np.min(case.limits.lower) < 0:
        budgets += [0, (-0.2, 0.2), -0.1]
    case.model.budget = budget = budgets[rng.integers(len(budgets))]
    case.limits.budget = tuple(np.broadcast_to(budget, 2))
    if case.limits.budget[0] > np.sum(case.limits.previous) > 0:
        case.model.budget = case.limits.budget = (0.5, 1)  # no cash is left to place


def _add_benchmark(rng, case, m):
    limits = case.limits
    if m == 1 or rng.random() < 0.5:
        case.model.benchmark = limits.benchmark = rng.dirichlet(np.ones(m))
    else:
        case.model.benchmark = column = int(rng.integers(m))
        limits.benchmark = np.eye(m)[column]
        _hold(case, column, 0)
    if limits.min_return is not None:
        floor = limits.min_return - case.returns.mean(axis=0) @ limits.benchmark
        case.model.min_return = limits.min_return = float(floor)


def _add_expected(rng, case, m):
    means = case.model.expected_returns = case.limits.means = rng.normal(0, 1e-3, m)
    floor = np.quantile(means, rng.choice([0, 0.5, 0.8]))
    floor -= np.sum(means * case.limits.benchmark)
    case.model.min_return = case.limits.min_return = float(floor)


def _add_frozen(rng, case, m):
    limits = case.limits
    if case.model.previous_weights is None:
        case.model.previous_weights = limits.previous = rng.dirichlet(np.ones(m))
    # Too few to fill a group, whose limit would then be excused.
    case.model.frozen = limits.frozen = rng.permutation(m)[: m // 3].tolist()
    for asset in limits.frozen:
        _hold(case, asset, limits.previous[asset])


def _add_period(rng, case, m):
    limits, periods = case.limits, rng.choice([1, 2.5, 20])
    limits.costs = rng.choice([1e-4, 1e-3], m)
    case.model.set_params(transaction_costs=limits.costs * periods)
    case.model.holding_period = periods


def _add_weights(rng, case, m):
    case.counts = rng.integers(0, 4, len(case.returns))
    case.counts[: case.model.n_regimes] += 1


def _add_few(rng, case, m):
    most = [None, *range(1, m + 1)][rng.integers(m + 1)]
    least = rng.choice([0.05, 0.2, 0.4] if most is None else [0, 0, 0.05, 0.3])
    case.limits.max_assets, case.limits.min_position = most, least
    case.model.constraints.append(HoldingsLimit(most, min_position=least))


MANDATES = {
    "budget": _add_budget,
    "benchmark": _add_benchmark,
    "expected": _add_expected,
    "frozen": _add_frozen,
    "period": _add_period,
    "weights": _add_weights,
    "few": _add_few,
}


def _hold(case, asset, weight):
    """Fix a weight for the literal LP, which frees it of any other bound."""
    limits, m = case.limits, case.returns.shape[1]
    limits.lower, limits.upper = (
        np.full(m, limits.lower, float),
        np.full(m, limits.upper, float),
    )
    limits.lower[asset] = limits.upper[asset] = weight
    if limits.max_change is not None:
        limits.max_change = np.full(m, limits.max_change)
        limits.max_change[asset] = 10


def make_returns(rng, n, kinds=RETURNS):
    kind = rng.choice(kinds)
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
