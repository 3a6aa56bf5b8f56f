import numpy as np
import pandas as pd
import pytest

from rowa_strategy import (
    InputError,
    MinimumVariancePortfolio,
    ROWAPortfolio,
    VolatilityFilter,
    backtest,
    cvar,
    load_prices,
    reproduce,
)
from rowa_strategy._studies._reproduce import _study
from rowa_strategy._studies._reproduce._rivals import rivals, rivals_table
from rowa_strategy._studies._reproduce._tables import Run

PRICES = load_prices("sample").iloc[-721:, :4]


@pytest.fixture(scope="module")
def study():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_study, "load_prices", lambda market: PRICES)
        return [
            reproduce("hangseng", families="min-risk", extended=extended)
            for extended in (True, False)
        ]


@pytest.mark.quick
def test_the_papers_tables_stay_as_they_are(study):
    extended, plain = study
    assert plain.extended is None
    for number, table in plain.tables.items():
        pd.testing.assert_frame_equal(extended.tables[number], table, check_exact=True)
    pd.testing.assert_frame_equal(extended.verdicts, plain.verdicts)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("trading", "rules"),
    [
        ("no costs", {"fill": "same_close", "hold": "weights"}),
        ("costs", {"cost_bps": 10}),
    ],
)
def test_each_row_is_a_backtest_on_the_same_dates(study, trading, rules):
    def risk(model, window):
        dates = {"window": window, "start": PRICES.index[501]}
        result = backtest(model, PRICES, engine="vectorized", **dates, **rules)
        return cvar(result.returns)

    paper = risk(ROWAPortfolio(), 120)
    filtered = risk(ROWAPortfolio(scenarios=VolatilityFilter()), 500)
    shrunk = risk(MinimumVariancePortfolio(ledoit_wolf=True), 500)
    rows = study[0].extended.xs(trading).xs("hangseng")
    names = ["ROWA, 120", "ROWA, filtered", "Ledoit-Wolf, 500"]
    np.testing.assert_allclose(rows.loc[names, "cvar"], [paper, filtered, shrunk])
    row = rows.loc["Ledoit-Wolf, 500"]
    assert row["against_paper"] == pytest.approx(shrunk / paper - 1)
    assert row["against_filtered"] == pytest.approx(shrunk / filtered - 1)


def test_it_reaches_the_files_and_a_notebook(study, tmp_path):
    extended, plain = study
    assert "Ledoit-Wolf, filtered" in extended._repr_html_()
    assert "Lowest SD" in plain._repr_html_()
    assert "--extended" in extended.save(tmp_path).read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "extended.csv")) == len(extended.extended)


def test_a_market_that_is_too_short_is_refused(monkeypatch):
    monkeypatch.setattr(_study, "load_prices", lambda market: PRICES.iloc[:265])
    with pytest.raises(InputError, match="Add a daily market"):
        reproduce("mibtel", extended=True)


def test_markets_that_move_alike_add_no_confidence():
    def run(seed):
        values = np.random.default_rng(seed).normal(0, 0.01, (2000, len(rivals())))
        returns = pd.DataFrame(values, pd.bdate_range("2000", periods=2000), rivals())
        return Run(*[returns] * 4)

    def width(*runs):
        markets = {str(n): [it] for n, it in enumerate(runs)}
        rows = rivals_table({"costs": markets}).xs("costs").xs("all")
        return rows.eval("against_paper_high - against_paper_low").mean()

    alone = width(run(0))
    assert width(*[run(0)] * 4) == pytest.approx(alone)
    assert width(*map(run, range(4))) == pytest.approx(alone / 2, rel=0.3)
