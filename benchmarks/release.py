"""The other benchmarks' fits beside the release, to show that none became slower."""

from benchmarks.harness import Row, agree, share
from benchmarks.versions import RELEASE, in_both

NOISE = 1.25  # by which the ratio of two times varies between runs
DOW, FTSE = "real_windows('dowjones', 15)", "real_windows('ftse', 15)"
SHORTS = "min_weights=-0.1"
TRADED = (
    "previous_weights=np.full(X.shape[1], 1 / X.shape[1]), "
    "constraints=[TurnoverLimit(0.2)], transaction_costs=0.001, holding_period=20"
)
CASES = [
    (DOW, "ROWAPortfolio()"),
    (FTSE, "ROWAPortfolio()"),
    (DOW, "CVaRPortfolio()"),
    (DOW, "OWAPortfolio()"),
    (DOW, "ROWAPortfolio(min_return='equal_weight')"),
    (FTSE, "ROWAPortfolio(max_weights=0.1)"),
    (FTSE, f"ROWAPortfolio({SHORTS})"),
    (FTSE, f"ROWAPortfolio({SHORTS}, constraints=[LeverageLimit(1.6)])"),
    (FTSE, f"ROWAPortfolio({TRADED})"),
    (DOW, "ROWAPortfolio(solver='highs')"),
    ("real_windows('dowjones', 5)", "ROWAPortfolio(risk_set=Orness(0.1, 0.4))"),
    ("real_windows('dowjones', 5)", "ROWAPortfolio(constraints=[HoldingsLimit(5)])"),
    ("[factor_returns(5000, 100)]", "CVaRPortfolio()"),
    ("[factor_returns(1000, 20)]", "OWAPortfolio()"),
    ("[factor_returns(10_000, 100)]", "OWAPortfolio()"),
    ("[factor_returns(1000, 500)]", "ROWAPortfolio()"),
    ("[factor_returns(10_000, 100)]", "ROWAPortfolio((0.9, 0.99))"),
    ("[factor_returns(10_000, 100)]", "ROWAPortfolio((0.9, 0.99), solver='highs')"),
    ("[factor_returns(2500, 2000)]", "ROWAPortfolio((0.9, 0.99))"),
]


def row(tables: str, model: str) -> Row:
    case = f"`{model}` on `{tables}`"
    ours, theirs = in_both(
        f"tables = {tables}",
        f"[{model}.fit(X) for X in tables]",
        "[model.regret_ for model in result]",
    )
    for regrets in zip(ours.answer, theirs.answer, strict=True):
        agree(case, *regrets, 2e-8)
    return share(case, ours.seconds, (RELEASE, theirs.seconds), NOISE)


def run() -> list[Row]:
    return [row(*case) for case in CASES]
