"""A user's program, written against version 0.2.0: the earlier one, and what was new.

With that version installed (commit 960d231), this writes ``stored_by_0_2.zip``:

    python -m tests.project.releases.program_0_2
"""

import json
import pickle
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

import rowa_strategy as rs
from tests.project.releases import program_0_1 as earlier
from tests.project.releases.program_0_1 import (
    SCHEDULE,
    ask_command,
    ask_estimator as ask_estimator,
    ask_functions as ask_functions,
    plain,
    read_prices,
    returns,
)

ARCHIVE = Path(__file__).resolve().with_name("stored_by_0_2.zip")

MANDATE = """
scenarios = "time-decay:20"
solver = "highs"
expected_returns = { A = 0.001, B = 0.002, C = 0.0, D = 0.001 }
min_return = 0.0001
benchmark = { A = 0.5, C = 0.5 }
budget = [0.9, 1.0]
max_assets = 3
min_position = 0.05
transaction_costs = 0.001
holding_period = 20
window = 30
expanding = true
exclude = ["D"]
periods_per_year = 250
engine = "vectorized"
strategies = ["rowa", "equal"]
"""
ACCOUNT = """
filtered = true
window = 50
keep = ["B"]
fractional = false
lot = 5
lots = { A = 10 }
min_trade = 100
cash_buffer = 0.01
rename = { Alpha = "A" }
skip = ["House"]
strict = false
"""
FILES = {
    "mandate.toml": MANDATE,
    "account.toml": ACCOUNT,
    "holdings.csv": "asset,shares\nAlpha,100\nB,20\nHouse,1",
}
NEW_COMMANDS = {
    "fit prices.csv --settings mandate.toml": ["weights", "regret"],
    "backtest prices.csv --settings mandate.toml --jobs 1": ["summary"],
    "fit prices.csv --settings account.toml --holdings holdings.csv --cash 5000": [
        "weights",
        "orders",
    ],
}
COMMANDS = earlier.COMMANDS | NEW_COMMANDS


@dataclass
class CapTheWildest(rs.Limit):
    def expand(self, returns, previous_weights):
        return [rs.GroupLimit([returns.std().idxmax()], max_weight=0.1)]


def new_estimators():
    held = {"A": 0.4, "B": 0.3, "C": 0.2, "D": 0.1}
    dates = pd.bdate_range("2021-01-04", periods=80)
    views = pd.DataFrame({"A": 1e-3, "B": 2e-3, "C": 0.0, "D": 5e-4}, dates)
    views.loc["2021-02-15":, "C"] = 3e-3
    return {
        "filtered": rs.ROWAPortfolio(scenarios=rs.VolatilityFilter(0.9)),
        "decay": rs.ROWAPortfolio(scenarios=rs.TimeDecay(15)),
        "few": rs.ROWAPortfolio(constraints=[rs.HoldingsLimit(2, min_position=0.2)]),
        "own limit": rs.CVaRPortfolio(constraints=[CapTheWildest()]),
        "column benchmark": rs.ROWAPortfolio(benchmark="D"),
        "mix benchmark": rs.ROWAPortfolio(benchmark=held, max_weights=0.3),
        "neutral": rs.CVaRPortfolio(
            budget=0, min_weights=-0.5, max_weights=0.5, min_return=1e-4
        ),
        "views": rs.ROWAPortfolio(
            expected_returns=views, min_return="equal_weight", budget=(0.5, 1)
        ),
        "frozen": rs.ROWAPortfolio(
            previous_weights=held,
            frozen=["B"],
            transaction_costs=1e-3,
            holding_period=20,
        ),
        "variance": rs.MinimumVariancePortfolio(True, max_weights=0.3),
    }


def estimators():
    return earlier.estimators() | new_estimators()


def ask_pickle(name):
    thing = pickle.loads(Path(f"{name}.pickle").read_bytes())
    if isinstance(thing, rs.Windowed):
        return earlier.ask_strategy(thing)
    if isinstance(thing, rs.Explanation):
        return plain(vars(thing) | {"notes": len(thing.notes)})
    if isinstance(thing, rs.Notice):
        return [thing.kind, thing.asset, str(thing)]
    if isinstance(thing, rs.Bundle):
        return [thing.name, thing.calendar_name, len(thing.calendar.sessions) > 0]
    answers = earlier.ask_pickle(name)
    if isinstance(thing, rs.BacktestResult):
        answers["yearly"] = plain(thing.yearly_returns)
        answers["pyfolio"] = plain(thing.to_pyfolio()[1])
        answers["notices"] = [notice.kind for notice in thing.notices]
    return answers


def ask_bundle():
    """Ask also of a bundle with bars, whose prices zipline stores at another scale."""
    result = rs.backtest(rs.CVaRPortfolio(), "bars", **SCHEDULE)
    bars = plain({"prices": rs.load_prices("bars"), "returns": result.returns})
    return earlier.ask_bundle() | {"bars": bars}


def store():
    """Fill the current folder. Only the release can run this."""
    earlier.store("rowa_strategy._studies._reproduce", SimpleNamespace(advance=int))
    prices = read_prices()
    for name, text in FILES.items():
        Path(name).write_text(text.strip() + "\n")
    closes = (prices * [1, 0.001, 1e5, 1]).rename_axis(index="Date", columns="Ticker")
    bars = pd.DataFrame({"Close": closes.stack(), "Volume": 1e6}).reset_index()
    bundle = rs.ingest_prices(bars.assign(Open=bars["Close"] * 0.99), "bars")

    answers = json.loads(Path("answers.json").read_text())
    answers["bundle"] = ask_bundle()
    answers |= {line: ask_command(line, keys) for line, keys in NEW_COMMANDS.items()}

    halted = prices.copy()
    halted.iloc[35:55, 0] = float("nan")
    tracker = rs.ROWAPortfolio(benchmark="D")
    kept = {name: m.fit(returns().iloc[:40]) for name, m in new_estimators().items()}
    kept |= {
        "Windowed": rs.Windowed(rs.CVaRPortfolio(), 40),
        "Explanation": kept["few"].explain(),
        "Notice": rs.Notice("gap", "no price for 3 rows", "A"),
        "Bundle": bundle,
        "halted result": rs.backtest(tracker, halted, engine="vectorized", **SCHEDULE),
    }
    for name, thing in kept.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(thing))
    for path in Path().glob("*.pickle"):
        answers[path.stem] = ask_pickle(path.stem)
    Path("answers.json").write_text(json.dumps(answers))

    public = {name: getattr(rs, name) for name in rs.__all__ if name != "plots"}
    Path("public names").write_bytes(pickle.dumps(public))


if __name__ == "__main__":
    # By its full name, which is the one that pickles must record for its class.
    from tests.project.releases import program_0_2

    earlier.write_archive(program_0_2.store, ARCHIVE)
