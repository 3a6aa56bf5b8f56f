"""Run the protocol of docs/evidence.md: ``python -m benchmarks.evidence [--write]``."""

import argparse
import re
from pathlib import Path

import pandas as pd

import rowa_strategy as rs
from benchmarks.evidence.simulation import changes_in_cvar
from benchmarks.evidence.tables import Table, all_tables

PAGE = Path(__file__).parents[2] / "docs" / "evidence.md"
BETA = 0.9
VARIANCE, MIX = "Minimum variance", "Fixed mix"


def trade(strategies, table: Table, **options) -> dict[str, rs.BacktestResult]:
    if table.cash_rate is not None:
        options["cash_rate"] = table.cash_rate
    return rs.backtest_all(
        strategies,
        table.prices,
        window=table.window,
        rebalance_every=table.rebalance_every,
        cost_bps=table.cost_bps,
        engine="vectorized",
        fill="same_close",
        **options,
    )


def least_risk(table: Table, scenarios) -> pd.DataFrame:
    """Compare the tail measures with minimum variance, on the same scenarios."""
    same = {"scenarios": scenarios, "min_return": table.min_return}
    strategies = {
        VARIANCE: rs.MinimumVariancePortfolio(**same),
        "ROWA": rs.ROWAPortfolio(**same),
        **{f"CVaR {b}": rs.CVaRPortfolio(b, **same) for b in (0.75, 0.9, 0.95)},
    }
    results = trade(strategies, table)
    rows = figures(results)
    rows["CVaR against variance"] = change_in_cvar(results, VARIANCE)
    return rows.drop(columns="Sharpe")


def risk_budgets(table: Table) -> pd.DataFrame:
    """Compare the most return within the fixed mix's risk with that mix."""
    first_window = table.prices.pct_change().iloc[1 : table.window + 1]
    earned = first_window[list(table.mix)] @ pd.Series(table.mix)
    budget = 1 if table.cash_rate is None else (0, 1)

    def most_return(limit):
        return rs.MaxReturnPortfolio(constraints=[limit], budget=budget)

    strategies = {
        MIX: rs.FixedWeightPortfolio(table.mix),
        "Dominance": most_return(rs.DominanceLimit(table.mix, (0.5, 0.95))),
        "CVaR cap": most_return(rs.CVaRLimit(rs.cvar(earned, BETA), BETA)),
        "Drawdown cap": most_return(rs.DrawdownLimit(rs.cdar(earned, 1))),
        "Best ratio": rs.MaxRatioPortfolio(BETA),
    }
    results = trade(strategies, table, on_infeasible="hold")
    rows = figures(results)
    rows["CVaR against the mix"] = change_in_cvar(results, MIX)
    sharpe = rs.bootstrap_differences(results, MIX).xs("sharpe", level="figure")
    rows["Sharpe against the mix"] = with_interval(sharpe, "+.2f")
    rows["Refits missed"] = [
        str((result.events["kind"] == "infeasible").sum())
        for result in results.values()
    ]
    return rows.drop(columns=["Volatility", "Worst period"])


def figures(results) -> pd.DataFrame:
    rows = {}
    for name, result in results.items():
        summary = result.summary()
        rows[name] = {
            "CVaR": f"{summary['cvar']:.3%}",
            "Volatility": f"{summary['annual_volatility']:.1%}",
            "Worst period": f"{result.returns.min():.1%}",
            "Drawdown": f"{summary['max_drawdown']:.1%}",
            "Return": f"{summary['annual_return']:.1%}",
            "Sharpe": f"{summary['sharpe']:.2f}",
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def change_in_cvar(results, baseline: str) -> pd.Series:
    """Give each strategy's CVaR less the baseline's, as a share of the latter."""
    differences = rs.bootstrap_differences(results, baseline, beta=BETA)
    own = rs.cvar(results[baseline].returns, BETA)
    return with_interval(differences.xs("cvar", level="figure") / own, "+.1%")


def with_interval(differences: pd.DataFrame, style: str) -> pd.Series:
    template = f"{{difference:{style}}} ({{low:{style}}} to {{high:{style}}})"
    return differences.apply(lambda row: template.format(**row), axis=1)


def markdown(corner: str, table: pd.DataFrame) -> str:
    rows = [[corner, *table], ["---"] * (1 + table.shape[1])]
    rows += [[name, *row] for name, row in table.fillna("").iterrows()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def section(table: Table) -> str:
    filtered = least_risk(table, rs.VolatilityFilter()).rename("{}, filtered".format)
    both = pd.concat([least_risk(table, None), filtered])
    judged = table.prices.index[table.window + 1 :]
    return "\n\n".join(
        [
            f"### {table.title}",
            f"{len(judged):,} returns, {judged[0]:%B %Y} to {judged[-1]:%B %Y}.",
            markdown("The least risk", both),
            markdown("Risk budgets", risk_budgets(table)),
        ]
    )


def write(mark: str, text: str) -> None:
    """Replace what stands between two marks on the page."""
    start, end = f"<!-- {mark} -->", f"<!-- /{mark} -->"
    page = PAGE.read_text(encoding="utf-8")
    block = f"{start}\n\n{text}\n\n{end}"
    page = re.sub(f"{start}.*{end}", lambda _: block, page, flags=re.DOTALL)
    PAGE.write_text(page, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help=f"update {PAGE.name}")
    should_write = parser.parse_args().write
    results = {
        "evidence": "\n\n".join(map(section, all_tables())),
        "simulation": markdown("Fitted", changes_in_cvar()),
    }
    for mark, text in results.items():
        print(text, end="\n\n")
        if should_write:
            write(mark, text)


if __name__ == "__main__":
    main()
