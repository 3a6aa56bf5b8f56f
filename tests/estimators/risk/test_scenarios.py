import numpy as np
import pytest
from sklearn.base import clone

from rowa_strategy import InputError, ScenarioGenerator, TimeDecay, VolatilityFilter

RETURNS = 0.001 + 0.01 * np.random.default_rng(0).standard_t(4, (333, 3))


def filtered_by_hand(column, decay, shrinkage):
    surprises = column - column.mean()
    variance = column.var()
    recent = [variance]
    for surprise in surprises:
        recent.append(decay * recent[-1] + (1 - decay) * surprise**2)
    volatility = np.sqrt((1 - shrinkage) * np.array(recent) + shrinkage * variance)
    return surprises * volatility[-1] / volatility[:-1]


@pytest.mark.quick
@pytest.mark.parametrize(
    "settings", [(0.97, 0.3), (0.5, 0), (0, 0.5), (1, 0), (0.9, 1)]
)
def test_the_filter_follows_its_recursion(settings):
    decay, shrinkage = settings
    given = RETURNS.copy()
    scenarios, probabilities = VolatilityFilter(decay, shrinkage=shrinkage).generate(
        given
    )
    expected = np.apply_along_axis(filtered_by_hand, 0, RETURNS, *settings)
    np.testing.assert_allclose(scenarios, expected, rtol=1e-10)
    np.testing.assert_array_equal(given, RETURNS)
    assert probabilities is None


@pytest.mark.quick
def test_cash_stays_riskless_and_keeps_its_yield():
    cash = np.tile([0.0, 0.0001], (len(RETURNS), 1))
    scenarios, _ = VolatilityFilter().generate(np.hstack([RETURNS, cash]))
    np.testing.assert_allclose(scenarios[:, 3:] - [0, 0.0001], 0, atol=1e-15)


def test_probabilities_halve_with_each_half_life():
    scenarios, probabilities = TimeDecay(20).generate(RETURNS)
    np.testing.assert_array_equal(scenarios, RETURNS)
    np.testing.assert_allclose(probabilities[:-20], probabilities[20:] / 2)
    assert probabilities.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("generator", "name"),
    [
        (VolatilityFilter(30), "decay"),
        (VolatilityFilter(shrinkage=-1), "shrinkage"),
        (TimeDecay(0), "half_life"),
        (TimeDecay("60"), "half_life"),
        (TimeDecay(np.nan), "half_life"),
    ],
)
def test_bad_parameters_are_named(generator, name):
    assert isinstance(generator, ScenarioGenerator)
    with pytest.raises(InputError, match=f"{name} must be .* such as"):
        clone(generator).generate(RETURNS)
