"""However a parameter is spelled, it gives the list's result or an error."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import rowa_strategy as rs
from rowa_strategy import InputError, ROWAPortfolio

QUICK = {"engine": "vectorized", "fill": "same_close", "window": 30, "n_jobs": 1}
NAMES = list("ABCDEF")


def objects(items):
    array = np.empty(len(items), dtype=object)
    array[:] = items
    return array


def is_plain(items):
    return np.isscalar(items[0])


FORMS = {
    "tuple": tuple,
    "set": set,
    "array": lambda items: np.array(items) if is_plain(items) else objects(items),
    "Series": lambda items: pd.Series(items),
    "Index": lambda items: pd.Index(items),
    "generator": lambda items: (item for item in items),
    "iterator": lambda items: filter(None, [*items]) if all(items) else iter(items),
    "view": lambda items: dict(enumerate(items)).values(),
}
MASKS = {
    "mask": lambda names: np.isin(NAMES, names),
    "list of flags": lambda names: np.isin(NAMES, names).tolist(),
    "named mask": lambda names: pd.Series(np.isin(NAMES, names), NAMES)[::-1],
    "named 0 and 1": lambda names: pd.Series(np.isin(NAMES, names) * 1, NAMES),
    "0 and 1": lambda names: np.isin(NAMES, names) * 1,
}
BY_NAME = {"named Series": lambda numbers: pd.Series(numbers, NAMES)[::-1]}
HELD = dict.fromkeys(NAMES, 1 / 6)


def some(rng):
    return rng.choice(NAMES, 3, replace=False).tolist()


def numbers(low, high):
    return lambda rng: rng.uniform(low, high, len(NAMES)).tolist()


def limits(rng):
    return [rs.GroupLimit((name,), max_weight=0.02) for name in some(rng)]


def model(name, **more):
    return lambda value: ROWAPortfolio(**{name: value}, **more)


def limit(kind, field, held=None, **more):
    return lambda value: ROWAPortfolio(
        constraints=[kind(**{field: value}, **more)], previous_weights=held
    )


# The estimator for a value; how to draw a list; and the further forms that it has.
PARAMETERS = {
    "constraints": (model("constraints"), limits, {}),
    "group": (limit(rs.GroupLimit, "assets", max_weight=0.05), some, MASKS),
    "exclude": (model("exclude"), some, MASKS),
    "frozen": (model("frozen", previous_weights=HELD), some, MASKS),
    "universe": (
        model("universe", max_weights=[0.05, 0.1, 0.15, 0.2, 0.3, 1]),
        lambda rng: NAMES,
        MASKS,
    ),
    "min_weights": (model("min_weights"), numbers(0.1, 0.16), BY_NAME),
    "max_weights": (model("max_weights"), numbers(0.17, 0.22), BY_NAME),
    "benchmark": (model("benchmark"), numbers(0.1, 0.2), BY_NAME),
    "expected_returns": (
        model("expected_returns", min_return="equal_weight"),
        numbers(0, 0.002),
        BY_NAME,
    ),
    "previous_weights": (
        model("previous_weights", constraints=[rs.TurnoverLimit(0.05)]),
        numbers(0.1, 0.16),
        BY_NAME,
    ),
    "transaction_costs": (
        model("transaction_costs", holding_period=20),
        numbers(0, 0.03),
        BY_NAME,
    ),
    "holding_costs": (model("holding_costs"), numbers(0, 0.001), BY_NAME),
    "short_costs": (model("short_costs", min_weights=-1), numbers(0, 0.001), BY_NAME),
    "coefficients": (
        limit(rs.LinearLimit, "coefficients", lower=1, upper=1),
        lambda rng: rng.permutation([0.1, 0.2, 0.3, 0.4, 0.5, 2.0]).tolist(),
        BY_NAME,
    ),
    "per_asset": (
        limit(rs.TurnoverLimit, "per_asset", HELD),
        numbers(0, 0.05),
        BY_NAME,
    ),
    "budget": (model("budget"), lambda rng: [0.75, 0.875], {}),
    "beta_range": (model("beta_range"), lambda rng: [0.25, 0.75], {}),
    "betas": (
        lambda value: ROWAPortfolio(risk_set=rs.CVaRLevels(value)),
        lambda rng: [0.3, 0.6, 0.95],
        {},
    ),
    "vectors": (
        lambda value: ROWAPortfolio(risk_set=rs.OWAWeights(value)),
        lambda rng: [rs.Gini(), rs.PowerSpectrum(9)],
        {},
    ),
    "OWA weights": (rs.OWAPortfolio, lambda rng: sorted(rng.random(30) ** 4), {}),
}
# The forms that must work. Any other may be refused, but never misread.
COLLECTIONS = {
    "tuple",
    "set",
    "array",
    "Series",
    "Index",
    "generator",
    "iterator",
    "view",
}
MUST_WORK = {
    "constraints": COLLECTIONS,
    "universe": COLLECTIONS,
    **dict.fromkeys(
        ["group", "exclude", "frozen"], COLLECTIONS | {"mask", "named mask"}
    ),
}


def market(rng):
    returns = rng.normal(0, 0.01, (51, len(NAMES))) * rng.uniform(0.5, 2, len(NAMES))
    dates = pd.bdate_range("2021-01-04", periods=len(returns))
    return pd.DataFrame(100 * (1 + returns).cumprod(axis=0), dates, NAMES)


def outcomes(estimator, prices):
    """Yield the weights of a clone, two fits, a later clone and a backtest."""
    returns = prices.pct_change().iloc[-30:]
    yield clone(estimator).fit(returns).weights_
    yield estimator.fit(returns).weights_
    yield estimator.fit(returns).weights_
    yield clone(estimator).fit(returns).weights_
    yield rs.backtest(estimator, prices, rebalance_every=10, **QUICK).weights.to_numpy()


@pytest.mark.quick
@pytest.mark.parametrize(("seed", "parameter"), list(enumerate(PARAMETERS)))
def test_every_form_gives_the_lists_result_or_an_error(seed, parameter):
    rng = np.random.default_rng(seed)
    make, draw, further = PARAMETERS[parameter]
    prices, listed = market(rng), draw(rng)
    expected = list(outcomes(make(listed), prices))
    default = ROWAPortfolio().fit(prices.pct_change().iloc[-30:]).weights_
    assert np.abs(expected[0] - default).max() > 1e-4, "the parameter must matter"
    refused = set()
    for name, form in (FORMS | further).items():
        try:
            found = outcomes(make(form(listed)), prices)
            for weights, wanted in zip(found, expected, strict=True):
                np.testing.assert_allclose(weights, wanted, atol=1e-9, err_msg=name)
        except InputError:
            refused.add(name)
    assert not refused & MUST_WORK.get(parameter, {"tuple", "array", "named Series"})


@pytest.mark.parametrize("form", [*FORMS, *MASKS])
def test_a_backtests_own_assets_are_read_alike(form):
    prices = market(np.random.default_rng(0))
    given = (FORMS | MASKS)[form](["B", "E"])
    if form in ("mask", "list of flags", "0 and 1"):
        with pytest.raises(InputError, match="exclude holds"):
            rs.backtest(rs.EqualWeightPortfolio(), prices, exclude=given, **QUICK)
    else:
        result = rs.backtest(rs.EqualWeightPortfolio(), prices, exclude=given, **QUICK)
        assert result.weights.iloc[-1].tolist() == [0.25, 0, 0.25, 0.25, 0, 0.25]
