import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from rowa_strategy import CentDian, InputError, ROWAPortfolio, efficient_frontier, plots

MONTHS = pd.date_range("2020-01-31", periods=4, freq="ME")
RETURNS = pd.Series([-0.1, 0.5, -0.2, 0.25], MONTHS)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.quick
def test_wealth(ax):
    assert plots.plot_wealth({"_a": RETURNS, "$b^$": 0 * RETURNS}, ax=ax) is ax
    assert ax.lines[0].get_ydata() == pytest.approx([0.9, 1.35, 1.08, 1.35])
    assert legend(ax) == ["_a", "$b^$"]
    ax.figure.draw_without_rendering()


@pytest.mark.quick
def test_drawdown_counts_a_loss_in_the_first_period(ax):
    plots.plot_drawdown(RETURNS, ax=ax)
    assert ax.lines[0].get_ydata() == pytest.approx([-0.1, 0, -0.2, 0])


def test_risk_and_return_are_annualised_by_the_dates(ax):
    plots.plot_risk_return(RETURNS.to_frame("a"), ax=ax)
    expected = [RETURNS.std() * 12**0.5, 1.35**3 - 1]
    assert ax.lines[0].get_xydata()[0] == pytest.approx(expected)


def test_weights_pool_small_assets_and_put_shorts_below_zero(ax):
    weights = pd.DataFrame({"A": 1.2, "B": -0.4, "C": 0.15, "D": 0.05, "E": 0}, MONTHS)
    plots.plot_weights(weights, max_assets=2, ax=ax)
    assert legend(ax) == ["A", "B", "2 more"]
    assert ax.dataLim.intervaly == pytest.approx([-0.4, 1.4])


def test_frontier(ax, prices):
    frontier = efficient_frontier(
        ROWAPortfolio(), prices.pct_change().tail(40), n_points=3
    )
    plots.plot_frontier(frontier, ax=ax)
    points = frontier["summary"][["risk", "mean_return"]].to_numpy()
    assert ax.lines[0].get_xydata() == pytest.approx(points)


def test_rowa_has_the_lowest_peak_of_regret_in_its_range(ax, prices):
    returns = prices.pct_change().tail(60)
    model = ROWAPortfolio(max_weights=0.5)
    plots.plot_regret(model, returns, ax=ax)
    assert not hasattr(model, "weights_")
    assert legend(ax) == ["ROWA", "CVaR 0.9", "CVaR 0.7", "CVaR 0.5", "ROWA's range"]
    betas = ax.lines[0].get_xdata()
    regrets = pd.DataFrame(np.transpose([ln.get_ydata() for ln in ax.lines]), betas)
    peaks = regrets.loc[0.5:0.9].max()
    assert peaks[0] == pytest.approx(model.fit(returns).regret_, abs=1e-10)
    assert (peaks[0] < peaks[1:] + 1e-10).all()
    own = np.diag(regrets.loc[[0.9, 0.7, 0.5], 1:])
    assert own == pytest.approx([0, 0, 0], abs=1e-10)


@pytest.mark.parametrize("model", [{"n_regimes": 2}, {"risk_set": CentDian()}])
def test_other_models_are_promised_no_range(ax, prices, model):
    returns = prices.pct_change().tail(30)
    plots.plot_regret(ROWAPortfolio(**model), returns, betas=[0.8], ax=ax)
    assert legend(ax) == ["ROWA", "CVaR 0.8"]
    assert dict(ax.lines[1].get_xydata())[0.8] == pytest.approx(0, abs=1e-10)


def test_without_axes_a_new_figure_is_made(results):
    ax = plots.plot_wealth(results)
    assert pyplot.gca() is ax
    assert len({(ln.get_color(), ln.get_linestyle()) for ln in ax.lines}) == 2
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    "call",
    [
        lambda: plots.plot_wealth({}),
        lambda: plots.plot_drawdown([0.1, 0.2]),
        lambda: plots.plot_weights(pd.DataFrame()),
        lambda: plots.plot_frontier(RETURNS.to_frame()),
        lambda: plots.plot_regret("rowa", RETURNS.to_frame()),
    ],
)
def test_the_wrong_thing_to_plot_is_refused(call):
    with pytest.raises(InputError):
        call()


def test_holdings_have_a_row_for_each_asset_the_largest_first():
    weights = pd.DataFrame(
        {"small": [0.1, 0], "never": 0.0, "short": [-0.2, -0.4], "large": [1.1, 1.4]},
        pd.to_datetime(["2024-01-31", "2024-02-29"]),
    )
    ax = plots.plot_holdings(weights, max_assets=2, ax=Figure().add_subplot())
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["large", "short", "1 more"]
    mesh = ax.collections[0]
    assert mesh.get_array().tolist() == [[1.1, 1.4], [-0.2, -0.4], [0.1, 0]]
    (long, _), (short, _), (_, nothing) = mesh.to_rgba(mesh.get_array())
    assert long[2] > long[0]
    assert short[0] > short[2]
    assert nothing.tolist() == [1, 1, 1, 1]
