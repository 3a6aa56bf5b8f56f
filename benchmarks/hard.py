"""Tall tables, 130/30 and a wide minimum variance, beside the release and skfolio."""

from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

from benchmarks.harness import Row, agree, cpu_timed, faster, share
from benchmarks.tables import factor_returns, long_short_returns
from benchmarks.versions import RELEASE, beside_release, in_both
from rowa_strategy import CVaRPortfolio, LeverageLimit, cvar

BOUNDS = {"min_weights": -0.01, "max_weights": 0.02}


def range_rows(case, table, limits, times):
    """Time the default range in both versions. Return our seconds, and the row."""
    call = f"ROWAPortfolio({limits}).fit(X)"
    ours, theirs = in_both(f"X = {table}", call, "result.regret_")
    agree(case, ours.answer, theirs.answer, 1e-8)
    return ours.seconds, faster(case, ours.seconds, (RELEASE, theirs.seconds), times)


def one_level(returns, ours, **limits):
    """Time skfolio's minimum CVaR at 0.9, and check it against our own."""
    peer = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=0.9, **limits)
    seconds, _ = cpu_timed(peer.fit, returns)
    risks = [cvar(returns @ each.weights_) for each in (ours.fit(returns), peer)]
    agree("skfolio", *risks, 1e-5)
    return "skfolio, one level", seconds


def tall_rows():
    case = "Range (0.5, 0.9), 20,000 × 50"
    seconds, row = range_rows(case, "factor_returns(20_000, 50)", "", 8)
    yield row
    yield share(
        case, seconds, one_level(factor_returns(20_000, 50), CVaRPortfolio()), 0.15
    )
    case = "Range (0.5, 0.9), 5,000 × 30"
    yield range_rows(case, "factor_returns(5000, 30)", "", 4)[1]
    yield beside_release(
        "`CVaRPortfolio(0.5)`, 200,000 × 10",
        "X = factor_returns(200_000, 10)",
        "CVaRPortfolio(0.5).fit(X)",
        "cvar(result.predict(X), 0.5)",
        times=20,
    )


def long_short_rows():
    case = "Range (0.5, 0.9), 130/30, 750 × 500"
    limits = f"constraints=[LeverageLimit(1.6)], **{BOUNDS}"
    seconds, row = range_rows(case, "long_short_returns()", limits, 4)
    yield row
    ours = CVaRPortfolio(constraints=[LeverageLimit(1.6)], **BOUNDS)
    peer = one_level(long_short_returns(), ours, max_short=0.3, **BOUNDS)
    yield share(case, seconds, peer, 1)


def run() -> list[Row]:
    variance = beside_release(
        "Minimum variance, 120 × 3,000",
        "X = factor_returns(120, 3000)",
        "MinimumVariancePortfolio().fit(X)",
        "result.predict(X).var() / X.var().median()",
        times=5,
        tolerance=1e-6,
    )
    return [*tall_rows(), *long_short_rows(), variance]
