import numpy as np
import pandas as pd
import pytest

from rowa_strategy._studies._reproduce._paper import PESSIMISTIC, REALISTIC, strategies
from rowa_strategy._studies._reproduce._tables import Run
from rowa_strategy._studies._reproduce._verdicts import verdict, verdicts
from rowa_strategy.bundles._markets._panels import MARKETS

NAMES = list(strategies("min-risk"))


def scaled(series, factors):
    """Give every strategy the same series, but for the factors named."""
    return pd.DataFrame({name: series * factors.get(name, 1) for name in NAMES})


def realistic(*factors):
    return dict(zip(REALISTIC, factors, strict=True))


def judged(run, market="dowjones"):
    return verdicts({"min-risk": {market: [run]}}).droplevel(["family", "market"])


@pytest.mark.quick
def test_exact_proportions_leave_no_doubt_because_draws_are_paired():
    noise = np.random.default_rng(0).uniform(0.1, 0.3, 200)
    rivals = dict.fromkeys(PESSIMISTIC, 0.9)
    table = judged(
        Run(
            returns=scaled(noise, realistic(2, 0.81, 1) | rivals),
            herfindahl=scaled(noise, realistic(0.8, 0.9, 1) | rivals),
            max_weight=scaled(noise, realistic(0.98, 0.98, 0.98)),
            turnover=scaled(noise, realistic(1.2, 1.2, 1.2)),
        )
    )
    for column in ("change", "low", "high"):
        assert list(table[column]) == pytest.approx([-0.1, -0.1, -0.02, 0.2])
    assert list(table["verdict"]) == ["holds", "holds", "weaker", "fails"]


@pytest.mark.quick
def test_the_interval_of_a_mean_has_the_textbook_width():
    n_refits = 2000
    noise = np.random.default_rng(1).normal(0, 0.5, n_refits)
    values = scaled(
        np.ones(n_refits), dict.fromkeys(REALISTIC, 1 + noise - noise.mean())
    )
    returns = scaled(noise, {})
    row = judged(Run(returns, values, values, values)).loc["turnover"]
    half_width = 1.96 * 0.5 / np.sqrt(n_refits)
    assert [row["low"], row["high"]] == pytest.approx(
        [-half_width, half_width], rel=0.15
    )
    assert row["verdict"] == "unclear"


def test_the_papers_own_table_has_one_exception():
    values = scaled(np.linspace(0.1, 0.2, 10), {})
    run = Run(values, values, values, values)
    paper = verdicts({"min-risk": {name: [run] for name in MARKETS}})["paper"]
    sd = paper.xs("sd", level="claim").droplevel("family")
    assert list(sd.index[sd > 0]) == ["hangseng"]
    assert sd["dowjones"] == pytest.approx(0.903 / 0.919 - 1)


@pytest.mark.parametrize(
    ("claim", "figures", "expected"),
    [
        ("sd", (-0.01, -0.02, -0.001), "holds"),
        ("sd", (-0.01, -0.02, 0.0), "unclear"),
        ("sd", (0.01, 0.001, 0.02), "fails"),
        ("turnover", (-0.05, -0.06, -0.04), "holds"),
        ("turnover", (-0.04, -0.12, -0.01), "weaker"),
        ("turnover", (-0.12, -0.25, 0.01), "unclear"),
    ],
)
def test_the_rule(claim, figures, expected):
    assert verdict(claim, *figures) == expected
