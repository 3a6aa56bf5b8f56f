"""What users bring to an estimator."""

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import (
    CVaRPortfolio,
    EqualWeightPortfolio,
    InputError,
    OWAPortfolio,
    ROWAPortfolio,
    cvar,
)

FALLING = -np.arange(1, 11)[:, None] / 100


@pytest.mark.quick
def test_a_fractional_tail_counts_the_next_loss_in_part():
    model = CVaRPortfolio(0.75).fit(FALLING)
    assert cvar(FALLING[:, 0], 0.75) == pytest.approx(0.092)
    assert model.regret_profile().loc[0.75].tolist() == pytest.approx([0.092, 0.092, 0])
    assert model.explain().contributions["contribution"].sum() == pytest.approx(0.092)


@pytest.mark.quick
@pytest.mark.parametrize(("n", "beta"), [(10, 0.9), (50, 0.99), (7, 1)])
def test_a_tail_of_one_period_or_less_is_the_worst_loss(returns, n, beta):
    series = returns[["AMD"]].iloc[:n]
    assert cvar(series["AMD"], beta) == -series["AMD"].min()
    risk = CVaRPortfolio(beta).fit(series).regret_profile()["risk"].item()
    assert risk == pytest.approx(-series["AMD"].min(), abs=1e-15)


def test_cvar_works_along_the_last_axis_and_refuses_a_table(returns):
    assert cvar([[-1, -3, 2], [4, 0, 2]], beta=0).tolist() == pytest.approx([2 / 3, -2])
    with pytest.raises(InputError, match=r"returns\.apply"):
        cvar(returns)
    for bad in [], [0.1, np.nan], [0.1, np.inf]:
        with pytest.raises(InputError):
            cvar(bad)


@pytest.mark.parametrize(
    "bad",
    [(50, 90), (0.9, 0.5), 0.9, (0.5,), (0.1, 0.2, 0.3), "01", None, (0.5, np.nan)],
)
def test_a_bad_range_shows_the_right_form(returns, bad):
    with pytest.raises(InputError, match=r"beta_range .* such as \(0.5, 0.9\); got"):
        ROWAPortfolio(bad).fit(returns)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"n_regimes": 0}, "n_regimes must be a whole number of at least 1"),
        ({"n_regimes": 2.5}, "n_regimes must be a whole number"),
        ({"n_regimes": 121}, "n_regimes is 121, but there are fewer periods"),
        ({"risk_set": [0.9, 0.95]}, r"such as CVaRLevels\(\[0.9, 0.95\]\)"),
        ({"min_return": "equal"}, '"equal_weight" or None'),
        ({"pareto": "no"}, "pareto must be True or False"),
        ({"time_limit": -1}, "time_limit must be a number of at least 0"),
        ({"constraints": ["AMD <= 0.1"]}, "constraints takes a list of GroupLimit"),
        ({"max_weights": [0.5, 0.5]}, "there are 20 assets"),
        ({"max_weights": "10%"}, "max_weights must hold numbers"),
        ({"max_weights": {"AMD": np.nan}}, "max_weights holds NaN"),
        ({"max_weights": pd.Series(0.1, ["KO", "KO"])}, "names 'KO' twice"),
        ({"min_weights": np.inf}, "min_weights holds infinity"),
        ({"transaction_costs": -0.01}, "cannot be negative"),
        ({"previous_weights": {"AMD": np.inf}}, "previous_weights holds infinity"),
        ({"min_weights": None, "max_weights": None}, "add a LeverageLimit"),
        ({"universe": "AMD"}, "universe must be a list"),
    ],
)
def test_bad_parameters_are_named(returns, parameters, message):
    with pytest.raises(InputError, match=message):
        ROWAPortfolio(**parameters).fit(returns)


def test_a_level_in_percent_shows_the_right_form(returns):
    with pytest.raises(InputError, match=r"beta must be .* such as 0.9 .* got 95"):
        CVaRPortfolio(95).fit(returns)


@pytest.mark.parametrize("factor", [1e-6, 100, 1e6])
def test_scaled_returns_give_the_same_weights(returns, factor):
    plain, scaled = ROWAPortfolio().fit(returns), ROWAPortfolio().fit(returns * factor)
    assert scaled.weights_ == pytest.approx(plain.weights_, abs=1e-9)
    assert scaled.regret_ == pytest.approx(plain.regret_ * factor, rel=1e-8, abs=0)


@pytest.mark.parametrize("model", [ROWAPortfolio(), EqualWeightPortfolio()])
def test_prices_and_gross_returns_draw_a_warning(returns, model):
    for table in (
        1 + returns,
        50 * (1 + returns).cumprod(),
        (1 + returns).cumprod() / 10,
    ):
        with pytest.warns(UserWarning, match="look like prices") as caught:
            model.fit(table)
        assert caught[0].filename == __file__


def test_small_steady_gains_are_not_taken_for_prices():
    bills = np.random.default_rng(0).uniform(0.001, 0.004, (30, 2))
    assert ROWAPortfolio().fit(bills).gap_ <= 1e-8


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_a_missing_value_names_the_asset_and_the_first_date(returns, value, word):
    model = ROWAPortfolio().fit(returns)
    returns.loc[["2020-03-02", "2020-05-01"], "KO"] = value
    for call in model.fit, model.predict, model.regret_profile:
        with pytest.raises(
            InputError, match=f"{word} for asset 'KO', first at 2020-03-02"
        ):
            call(returns)


def test_nullable_columns_are_read_and_their_gaps_found(returns):
    nullable = returns.astype("Float64")
    expected = ROWAPortfolio().fit(returns).weights_
    assert ROWAPortfolio().fit(nullable).weights_ == pytest.approx(expected, abs=1e-12)
    nullable.iloc[3, 0] = pd.NA
    with pytest.raises(InputError, match="NaN for asset 'AAPL'"):
        ROWAPortfolio().fit(nullable)


def test_a_column_of_dates_or_a_repeated_name_is_refused(returns):
    with pytest.raises(InputError, match="Column 'Date' holds datetime64"):
        ROWAPortfolio().fit(returns.reset_index())
    with pytest.raises(InputError, match="Two columns are named 'KO'"):
        ROWAPortfolio().fit(returns.rename(columns={"PEP": "KO"}))


def test_too_large_a_table_is_refused_before_it_is_read():
    with pytest.raises(InputError, match="the limit is 50,000,000"):
        ROWAPortfolio().fit(np.broadcast_to(0.0, (10**6, 10**5)))


@pytest.mark.parametrize("model", [ROWAPortfolio(), CVaRPortfolio(), OWAPortfolio()])
@pytest.mark.parametrize(
    "alter",
    [
        pytest.param(lambda r: r.join(r, rsuffix="2"), id="identical columns"),
        pytest.param(lambda r: r.assign(CASH=1e-4), id="a constant column"),
        pytest.param(lambda r: r * 0, id="all zeros"),
        pytest.param(lambda r: r[["KO"]], id="one asset"),
        pytest.param(lambda r: r.iloc[:5], id="more assets than rows"),
        pytest.param(lambda r: r.iloc[:1], id="one row"),
    ],
)
def test_degenerate_tables_get_the_same_certified_optimum_each_time(
    returns, model, alter
):
    first = model.fit(alter(returns)).weights_
    assert model.fit(alter(returns)).weights_.tolist() == first.tolist()
    assert 0 <= model.gap_ <= 1e-8
    assert first.sum() == pytest.approx(1, abs=1e-9)
    assert not np.signbit(first).any()


def test_copies_of_assets_change_no_regret_and_cash_has_none(returns):
    doubled = ROWAPortfolio().fit(returns.join(returns, rsuffix="2"))
    assert doubled.regret_ == pytest.approx(
        ROWAPortfolio().fit(returns).regret_, abs=1e-11
    )
    with_cash = ROWAPortfolio().fit(returns.assign(CASH=1e-4))
    assert with_cash.allocation_["CASH"] == pytest.approx(1)


def test_predict_aligns_columns_by_name_or_refuses(returns):
    model = ROWAPortfolio().fit(returns)
    expected = (returns * model.allocation_).sum(axis=1).to_numpy()
    assert model.predict(returns[returns.columns[::-1]]) == pytest.approx(expected)
    assert model.score(returns) == pytest.approx(expected.mean() / expected.std(ddof=1))
    with pytest.raises(InputError, match=r"lack 'MSFT'.*Did you mean 'msft'"):
        model.predict(returns.rename(columns={"MSFT": "msft"}))
    with pytest.raises(InputError, match="expecting 20 features"):
        model.predict(returns.assign(NEW=0.0))


def test_whole_numbers_as_names_are_names_too(returns):
    returns.columns = range(20, 0, -1)
    model = ROWAPortfolio(min_weights={20: 0.5}).fit(returns)
    assert model.weights_[0] == pytest.approx(0.5)
    assert model.predict(returns.sort_index(axis=1)) == pytest.approx(
        model.predict(returns)
    )


def test_a_fit_neither_alters_its_input_nor_depends_on_it_later(returns):
    table = returns.to_numpy().copy()
    model = CVaRPortfolio().fit(table)
    assert (table == returns.to_numpy()).all()
    before = model.regret_profile()
    table[:] = 0
    pd.testing.assert_frame_equal(model.regret_profile(), before)


def test_equal_weights(returns):
    model = EqualWeightPortfolio().fit(returns)
    assert model.allocation_.to_dict() == dict.fromkeys(returns.columns, 0.05)
    assert model.predict(returns) == pytest.approx(returns.mean(axis=1).to_numpy())
    profile, best = (
        model.regret_profile(),
        ROWAPortfolio().fit(returns).regret_profile(),
    )
    assert profile.loc[0.9, "risk"] == pytest.approx(
        -returns.mean(axis=1).nsmallest(12).mean()
    )
    assert profile["best_risk"].tolist() == pytest.approx(best["best_risk"].tolist())
