"""The finding must follow from the returns, whoever wins."""

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import BuyAndHold, InputError, MarketIndex, backtest, backtest_all
from rowa_strategy._report import write_report
from rowa_strategy._report._analysis import Analysis, export_results

NOISE = np.random.default_rng(0).normal(0, 0.01, 400)
NOISE -= NOISE.mean()
PATHS = {
    "Calm": NOISE,
    "Twin": NOISE[::-1],
    "Wild": 2 * NOISE,
    "Rich": 2 * NOISE + 0.002,
    "Cash": 0 * NOISE,
}


def analyse(*names, end=None, **options):
    dates = pd.bdate_range("2020-01-01", periods=len(NOISE))
    levels = (1 + pd.DataFrame(PATHS, dates)).cumprod() * 100
    strategies = {name: MarketIndex(levels[name]) for name in names}
    rules = {"window": 2, "engine": "vectorized", "fill": "same_close", "end": end}
    return Analysis(backtest_all(strategies, levels, **rules), **options)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("names", "headline"),
    [
        (
            ("Calm", "Wild"),
            "Against Wild, Calm had a lower volatility and a lower CVaR. "
            "The difference in Sharpe ratio could be chance.",
        ),
        (
            ("Wild", "Calm"),
            "Against Calm, Wild had a higher volatility and a higher CVaR. "
            "The difference in Sharpe ratio could be chance.",
        ),
        (
            ("Calm", "Rich"),
            "Against Rich, Calm had a lower volatility and a lower CVaR, "
            "but a lower Sharpe ratio.",
        ),
        (
            ("Calm", "Twin"),
            "Calm was not clearly better or worse than Twin. The differences in "
            "volatility, CVaR and Sharpe ratio could be chance.",
        ),
        (
            ("Calm", "Cash"),
            "Against Cash, Calm had a higher volatility and a higher CVaR.",
        ),
    ],
)
def test_the_headline(names, headline):
    assert analyse(*names).headline == headline


@pytest.mark.quick
def test_the_baseline_leads_and_every_other_rival_is_judged_too():
    analysis = analyse("Wild", "Rich", "Calm", baseline="Calm")
    assert analysis.headline.startswith("Against Calm, Wild")
    points = " ".join(analysis.points)
    assert "Against Rich, Wild had a higher CVaR and a lower Sharpe ratio" in points
    assert "Rich had the highest annual return" in points
    table = analysis.differences_text()
    assert list(table.index) == [
        "Wild against Calm",
        "Wild against Rich",
        "Rich against Calm",
    ]
    volatility = NOISE[3:].std(ddof=1) * 252**0.5
    assert table.iloc[0, 0].startswith(f"{volatility:+.2%}, worse\n")
    assert f"Volatility: {2 * volatility:.2%} for Wild, {volatility:.2%} for" in points


def test_rivals_with_the_same_verdicts_share_a_sentence():
    points = analyse("Wild", "Rich", "Calm", "Twin").points
    assert points[3].startswith("Against Calm and Twin, Wild had a higher volatility")


def test_a_winner_is_not_said_to_lose():
    assert "had the" not in " ".join(analyse("Rich", "Wild").points)


def test_a_short_backtest_claims_nothing(tmp_path):
    analysis = analyse("Calm", "Wild", end="2020-01-06")
    assert "any difference between the strategies could be chance" in analysis.headline
    page = write_report(analysis.results, tmp_path / "r.html").read_text("utf-8")
    assert "Are the differences real" not in page


def test_a_lone_index_exports(tmp_path):
    export_results(analyse("Calm").results, tmp_path)
    assert pd.read_csv(tmp_path / "weights.csv").empty
    assert pd.read_csv(tmp_path / "returns.csv")["Calm"].to_numpy() == pytest.approx(
        NOISE[3:]
    )


def test_exports_keep_names_as_text(results, tmp_path):
    export_results(results, tmp_path)
    assert "'=1+1" in pd.read_csv(tmp_path / "weights.csv").columns
    assert "'@1/N" in pd.read_csv(tmp_path / "returns.csv").columns
    assert '"=1+1": 0.2' in (tmp_path / "results.json").read_text()


def test_what_cannot_be_compared_is_refused(results, prices):
    later = backtest(BuyAndHold(), prices, window=50, engine="vectorized")
    for given, options, message in [
        (later, {}, "dict of results"),
        ({}, {}, "dict of results"),
        (results | {"later": later}, {}, "different dates"),
        (results, {"baseline": "1/N"}, "Did you mean '@1/N'"),
    ]:
        with pytest.raises(InputError, match=message):
            Analysis(given, **options)
