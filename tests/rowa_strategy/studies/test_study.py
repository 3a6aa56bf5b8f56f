import logging

import numpy as np
import pandas as pd
import pytest

from rowa_strategy import (
    CVaRPortfolio,
    InputError,
    RelativeRobustCVaRPortfolio,
    ROWAPortfolio,
    backtest,
    reproduce,
)
from rowa_strategy._studies._reproduce import _work
from rowa_strategy._trading import _decisions
from tests.rowa_strategy.studies.helpers import shrink_the_markets


@pytest.fixture
def prices(monkeypatch):
    return shrink_the_markets(monkeypatch)


@pytest.fixture
def fitted_windows(monkeypatch):
    """Record the last date of each window that the study fits."""
    dates, fit_together = [], _decisions.fit_together

    def counted(models, returns):
        dates.append(returns.index[-1])
        return fit_together(models, returns)

    monkeypatch.setattr(_decisions, "fit_together", counted)
    return dates


def study(**options):
    return reproduce("mibtel", **{"families": "min-risk", **options})


def by_definition(model, prices, first=120):
    """Follow the protocol in a plain loop, to one row of the two tables."""
    returns = prices.pct_change().to_numpy()[1:]
    refits = range(first, len(returns), 4)
    weights = np.array([model.fit(returns[t - 120 : t]).weights_ for t in refits])
    earned = 100 * np.concatenate(
        [returns[t : t + 4] @ x for t, x in zip(refits, weights, strict=True)]
    )
    mean, sd = earned.mean(), earned.std(ddof=1)
    return [
        *np.percentile(earned, [0, 25, 50, 75, 100]),
        *(mean, sd, 100 * mean / sd),
        (weights**2).sum(axis=1).mean(),
        weights.max(axis=1).mean(),
        np.clip(weights[:-1] - weights[1:], 0, None).sum(axis=1).mean(),
    ]


def row(result, name, numbers=(1, 2)):
    returns, composition = (result.tables[n].loc["mibtel", name] for n in numbers)
    return [*returns[:8], *composition]


@pytest.mark.quick
def test_both_families_follow_the_protocol(prices):
    steps = []
    result = study(families=None, progress=lambda *step: steps.append(step))
    floor = {"min_return": "equal_weight"}
    for name, numbers, model in [
        ("ROWA(0.8)", (1, 2), ROWAPortfolio((0.8, 1))),
        ("CVaR", (3, 4), CVaRPortfolio(0.9, **floor)),
        ("ROWA(0.6/0.9)", (3, 4), ROWAPortfolio((0.6, 0.9), **floor)),
        ("RR-CVaR(5)", (3, 4), RelativeRobustCVaRPortfolio(n_regimes=5, **floor)),
    ]:
        expected = by_definition(model, prices)
        assert row(result, name, numbers) == pytest.approx(expected, abs=1e-6)
    assert [len(table) for table in result.tables.values()] == [10, 10, 12, 12]
    assert steps == sorted(steps)
    assert steps[-1][0] == steps[-1][1]


@pytest.mark.quick
def test_all_refit_days_are_averaged(prices):
    result = study(all_refit_days=True)
    cvar, *realistic = (
        np.array([by_definition(model, prices, first) for first in range(120, 124)])
        for model in [
            CVaRPortfolio(),
            *(ROWAPortfolio((low, 0.9)) for low in (0.5, 0.6, 0.7)),
        ]
    )
    assert row(result, "CVaR") == pytest.approx(cvar.mean(axis=0), abs=1e-6)
    ours, theirs = np.mean(realistic, axis=0)[:, -1], cvar[:, -1]
    verdict = result.verdicts.loc["min-risk", "mibtel", "turnover"]
    assert verdict["change"] == pytest.approx(ours.mean() / theirs.mean() - 1, abs=1e-6)
    assert (verdict["starts_lower"], verdict["starts"]) == ((ours < theirs).sum(), 4)


def test_an_investor_trades_as_a_backtest_with_costs_does(prices):
    result = study(investor=True)
    expected = backtest(
        CVaRPortfolio(), prices, rebalance_every=4, engine="vectorized", cost_bps=10
    )
    returns = result.returns["min-risk"]["mibtel"]
    np.testing.assert_allclose(returns["CVaR"], expected.returns, atol=1e-9)
    turnover = result.tables[2].loc["mibtel", "turnover"]
    assert turnover["CVaR"] == pytest.approx(expected.turnover[4:].sum() / 13)
    assert turnover["1/N"] > 0


def test_an_interrupted_study_resumes(prices, fitted_windows, tmp_path, caplog):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(work_dir=tmp_path, progress=interrupt)
    assert len(fitted_windows) == 12
    with caplog.at_level(logging.INFO, "rowa_strategy"):
        resumed = study(work_dir=tmp_path)
    assert fitted_windows == list(prices.index[120:-1:4])
    assert "Reusing 1 of 2 batches of fits" in caplog.text
    pd.testing.assert_frame_equal(
        resumed.tables[1], study().tables[1], check_exact=True
    )


def test_only_work_that_is_still_right_is_reused(
    prices, fitted_windows, tmp_path, monkeypatch
):
    def rerun(**options):
        fitted_windows.clear()
        mean = study(work_dir=tmp_path, **options).tables.popitem()[1].to_numpy().mean()
        return len(fitted_windows), mean

    _, first = rerun()
    assert rerun() == (0, first)
    fits, traded_otherwise = rerun(investor=True)
    assert (fits, traded_otherwise == first) == (0, False)
    assert rerun(families="risk-return")[0] == 14
    prices.iloc[-5, 0] *= 0.5
    fits, crashed = rerun()
    assert (fits, crashed == first) == (2, False)
    for number, path in enumerate(tmp_path.glob("*.npz")):
        path.write_bytes(path.read_bytes()[: 100 * (number % 2)])
    assert rerun() == (14, crashed)
    monkeypatch.setattr(_work, "_CODE", "a later release")
    assert rerun() == (14, crashed)


def test_the_digest_follows_the_source_and_the_libraries(tmp_path, monkeypatch):
    digest = _work.code_digest
    monkeypatch.setattr(_work, "files", lambda package: tmp_path)
    (tmp_path / "solver").mkdir()
    digests = set()
    for source in ("tail = 12", "tail = 13"):
        (tmp_path / "solver" / "cuts.py").write_text(source)
        digests.add(digest())
    monkeypatch.setattr(_work, "version", lambda library: "99")
    assert len({*digests, digest()}) == 3


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(InputError, match="A worker runs other code"):
        _work._run_with_code("another digest", piece=None)


def test_work_of_a_newer_format_is_left_alone(tmp_path):
    (tmp_path / "format_version").write_text("2\n")
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        study(work_dir=tmp_path)
    assert (tmp_path / "format_version").read_text() == "2\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"markets": ["dowjons"]}, "Did you mean 'dowjones'"),
        ({"markets": []}, "No market was named"),
        ({"families": "risk"}, "Choose from min-risk, risk-return"),
        ({"engine": "vectorised"}, "Did you mean 'vectorized'"),
    ],
)
def test_mistakes_are_refused_before_any_work(options, message):
    with pytest.raises(InputError, match=message):
        reproduce(**options)


def test_a_file_in_a_markets_place_may_have_gaps_but_not_be_short(
    sample_returns, tmp_path, monkeypatch
):
    monkeypatch.setenv("ROWA_DATA_DIR", str(tmp_path))
    (tmp_path / "original").mkdir()
    prices = (1 + sample_returns.iloc[-420:, :3]).cumprod()
    prices[:200].to_csv(tmp_path / "original" / "mibtel.csv")
    with pytest.raises(InputError, match=r"at least 351 prices.*mibtel.csv has 200"):
        study()
    # The gap covers the day on which the second batch's first window opens.
    prices.iloc[270:273, 0] = np.nan
    prices.to_csv(tmp_path / "original" / "mibtel.csv")
    equal = prices.ffill().pct_change()[152:].mean(axis=1)
    np.testing.assert_allclose(
        study().returns["min-risk"]["mibtel"]["1/N"], equal, atol=1e-12
    )
