"""--forecast and --beta, from the flags to the terminal, the report and the exports."""

import html
import json
import re
from pathlib import Path

import pandas as pd
import pytest

from rowa_strategy import ROWAPortfolio, backtest, cvar

RUN = "backtest prices.csv --window 40 --engine vectorized --export out"
RULES = {"window": 40, "engine": "vectorized"}


@pytest.mark.quick
def test_the_forecasts_reach_every_output_at_the_level_asked(rowa, prices):
    run = rowa(f"{RUN} --strategies rowa,buy-and-hold --forecast --beta 95%")
    result = backtest(ROWAPortfolio(), prices, forecast=True, beta=0.95, **RULES)
    check = result.risk_check()
    page = html.unescape(Path("rowa-report.html").read_text("utf-8"))
    for text in " ".join(run.stdout.split()), page:
        assert f"VaR at 0.95 in {check['breaches']:.0f} of" in text
        assert f"was {check['cvar_ratio']:.2f} times the forecast" in text
        assert f"{cvar(result.returns, 0.95):.3%}" in text
        assert not re.search(r"CVaR 0\.9 of", text)
    exported = json.loads(Path("out/results.json").read_text())
    assert exported["risk_check"] == {"ROWA": pytest.approx(check.to_dict())}
    parts = pd.DataFrame(exported["attribution"]).loc["cvar"]
    assert parts.sum() == pytest.approx(cvar(result.returns, 0.95))
    forecasts = pd.read_csv("out/forecasts.csv")
    assert forecasts["cvar"].tolist() == pytest.approx(list(result.forecasts["cvar"]))

    settings, command = re.findall("<pre>(.*?)</pre>", page, re.DOTALL)
    Path("rowa.toml").write_text(settings)
    assert rowa(command.removeprefix("rowa ")).stdout == run.stdout
    rowa(f"{RUN} --strategies equal")
    assert not Path("out/forecasts.csv").exists()


def test_a_search_ranks_at_the_level_asked(rowa, prices):
    run = rowa("tune prices.csv --window 40 --levels 0.6 --beta 0.5 --jobs 1 --json")
    printed = json.loads(run.stdout)
    start = printed["settings"]["holdout"][0]
    result = backtest(ROWAPortfolio(), prices, start=start, **RULES)
    expected = cvar(result.returns, 0.5)
    assert printed["holdout"]["default"]["cvar"] == pytest.approx(expected)
    assert "CVaR 0.5" in Path("rowa-tune.html").read_text("utf-8")
