"""A user's program, written against version 0.1.0, on made-up prices.

With that version installed (commit 2e05f74), ``python program_0_1.py`` writes
``stored_by_0_1.zip``: what the program stored, and the answers that it got.
test_release.py asks today's code the same questions of the same files.
"""

import json
import os
import pickle
import shutil
import tempfile
from contextlib import chdir
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner
from skfolio.pre_selection import SelectKExtremes
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import rowa_strategy as rs

ARCHIVE = Path(__file__).resolve().with_name("stored_by_0_1.zip")
SCHEDULE = {"window": 30, "rebalance_every": 10}

EVERY_KEY = """
version = 1
beta_range = [0.6, 0.95]
regimes = 2
pareto = true
time_limit = 600
min_return = -0.01
min_weight = 0.01
max_weight = "60%"
max_turnover = 0.9
max_asset_turnover = 0.8
max_leverage = 1.5
transaction_costs = 0.0001
window = 30
rebalance_every = 10
start = 2021-03-01
end = 2021-04-20
engine = "vectorized"
fill = "same_close"
hold = "weights"
cost_bps = 5
on_infeasible = "hold"
strategies = ["rowa", "equal"]
baseline = "equal"
risk_free = 0.02
min_weights = { B = 0.1 }
max_weights = { A = 0.2 }
group = [{ name = "pair", assets = ["A", "C"], max_weight = 0.4 }]
linear = [{ name = "tilt", coefficients = { B = 1.0, D = 1.5 }, upper = 0.9 }]
"""
SETTINGS = {
    "every.toml": EVERY_KEY,
    "levels.toml": "betas = [0.8, 0.9]\ninequalities = [[1, -2]]",
    "ranking.toml": "ranking = [0.9, 0.8]",
    "cent_dian.toml": "cent_dian = true",
    "orness.toml": "orness = [0.6, 0.8]",
    "owa.toml": 'owa = ["gini"]',
}
# Each command, with the parts of its JSON to compare.
COMMANDS = {
    **{
        f"fit prices.csv --window 30 --settings {name}": ["weights", "regret"]
        for name in SETTINGS
    },
    "fit made-up --beta-range 0.7 0.95 --max-weight A=20% --window 40": ["weights"],
    "fit prices.csv --kind prices --window 50 --group-max A,B 0.3 --capital 10000": [
        "orders"
    ],
    "backtest prices.csv --settings every.toml --jobs 1": ["summary"],
    "tune prices.csv --levels 0.5,0.9 --window 20 --rebalance-every 5 --jobs 1": [
        "best_range",
        "ranking",
    ],
}


def read_prices():
    return rs.load_prices("prices.csv")


def returns():
    return read_prices().pct_change().iloc[1:]


def estimators():
    held = {"A": 0.4, "B": 0.3, "C": 0.2, "D": 0.1}
    families = [
        rs.Gini(),
        rs.TailGini(0.8),
        rs.ExponentialSpectrum(5),
        rs.PowerSpectrum(2),
        rs.CVaRMixture({0.8: 0.7, 0.95: 0.3}),
    ]
    risk_sets = [
        rs.CVaRLevels([0.8, 0.9]),
        rs.CentDian(),
        rs.Orness(0.6, 0.8),
        rs.OWAWeights(families),
        rs.LevelPreferences([0.7, 0.8, 0.9], ranking=[0.9, 0.8]),
    ]
    limits = [
        rs.GroupLimit(["A", "B"], max_weight=0.55, name="pair"),
        rs.LinearLimit({"C": 1.0, "D": 2.0}, upper=0.7),
        rs.TurnoverLimit(0.3, per_asset=0.2),
        rs.LeverageLimit(1.2),
    ]
    return {
        "rowa": rs.ROWAPortfolio((0.6, 0.95), n_regimes=2),
        **{type(s).__name__: rs.ROWAPortfolio(risk_set=s) for s in risk_sets},
        "limits": rs.ROWAPortfolio(
            min_return=-0.01,
            min_weights=-0.1,
            max_weights={"A": 0.3},
            constraints=limits,
            previous_weights=held,
            transaction_costs=1e-4,
            universe=[*held, "E"],
        ),
        "cvar": rs.CVaRPortfolio(0.8, min_return="equal_weight"),
        "owa": rs.OWAPortfolio(rs.TailGini(0.8)),
        "relative": rs.RelativeRobustCVaRPortfolio(0.8, n_regimes=2),
        "equal": rs.EqualWeightPortfolio(),
        "pipeline": make_pipeline(SelectKExtremes(k=3), rs.ROWAPortfolio()),
        "search": GridSearchCV(
            rs.ROWAPortfolio(),
            {"beta_range": [(0.5, 0.9), (0.9, 1.0)]},
            scoring=rs.cvar_scorer,
            cv=TimeSeriesSplit(2),
        ),
        "adapter": rs.SkfolioAdapter(rs.CVaRPortfolio(max_weights=0.4)),
    }


def ask_estimator(model):
    past, later = returns().iloc[:40], returns().iloc[40:]
    answers = {
        "weights": rs.portfolio_weights(model),
        "predict": np.asarray(model.predict(later)),
        "refit": rs.portfolio_weights(clone(model).fit(later)),
    }
    if hasattr(model, "regret_profile"):
        answers["parameters"] = {k: repr(v) for k, v in model.get_params().items()}
        answers["profile"] = model.regret_profile()
        answers["later profile"] = model.regret_profile(later)
    if hasattr(model, "explain"):
        # The notes are sentences for people, whose wording may improve.
        answers["explain"] = vars(model.explain()) | {"notes": None}
    answers["fitted again"] = rs.portfolio_weights(model.fit(past))
    return plain(answers)


def ask_result(result):
    names = [
        "returns",
        "wealth",
        "weights",
        "holdings",
        "costs",
        "turnover",
        "leverage",
        "regret",
    ]
    answers = {name: getattr(result, name) for name in names}
    return plain(answers | {"summary": result.summary(), "events": len(result.events)})


def ask_strategy(strategy):
    if isinstance(strategy, rs.RebalanceStrategy):
        before = plain({"weights": strategy.weights, "regret": strategy.regret})
        before["events"] = plain(strategy.events.astype(str))
        algorithm = rs.ZiplineAlgorithm(strategy.initialize, strategy.handle_data)
        return before | ask_strategy(algorithm)
    return plain({"returns": rs.backtest(strategy, read_prices(), **SCHEDULE).returns})


def ask_functions():
    prices, model = read_prices(), rs.ROWAPortfolio().fit(returns())
    strategies = {"ROWA": rs.ROWAPortfolio(), "1/N": rs.EqualWeightPortfolio()}
    options = {"engine": "vectorized", "cost_bps": 5, "n_jobs": 1, **SCHEDULE}
    results = rs.backtest_all(strategies, prices, **options)
    rs.export_results(results, "new export", baseline="1/N", risk_free=0.02)
    scorers = rs.cvar_scorer, rs.regret_scorer, rs.sharpe_scorer, rs.volatility_scorer
    return plain(
        {
            "cvar": rs.cvar(model.predict(returns()), beta=0.8),
            "scores": [scorer(model, returns()) for scorer in scorers],
            "frontier": rs.efficient_frontier(model, returns(), n_points=3),
            "together": rs.fit_together([model], returns())[0].weights_,
            "orders": rs.plan_orders(model.allocation_, prices.iloc[-1], cash=1e4),
            "compare": rs.compare(strategies, prices, **options),
            "findings": len(rs.check_prices(prices)),
        }
    )


def ask_bundle():
    result = rs.backtest(rs.CVaRPortfolio(), "made-up", **SCHEDULE)
    return plain({"prices": rs.load_prices("made-up"), "returns": result.returns})


def ask_command(line, keys):
    (script,) = entry_points(group="console_scripts", name="rowa")
    run = CliRunner().invoke(
        script.load(), [*line.split(), "--json"], catch_exceptions=False
    )
    assert run.exit_code == 0, run.output
    return {key: json.loads(run.stdout)[key] for key in keys}


def plain(value):
    """Turn an answer into what JSON holds."""
    if isinstance(value, dict | pd.DataFrame | pd.Series):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | np.ndarray):
        return [plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def store(study="rowa_strategy._reproduce", tally=int):
    """Fill the current folder. Only a release, with its `study`, can run this."""
    Fits = import_module(f"{study}._pieces").Fits
    Work = import_module(f"{study}._work").Work

    moves = np.random.default_rng(7).normal(0.001, 0.01, (80, 4))
    dates = pd.bdate_range("2021-01-04", periods=80, name="Date")
    table = pd.DataFrame(50 * (1 + moves).cumprod(axis=0), dates, list("ABCD"))
    table.round(2).to_csv("prices.csv")
    prices = read_prices()
    rs.ingest_prices(prices, "made-up")
    for name, text in SETTINGS.items():
        Path(name).write_text(text.strip() + "\n")
    Work(Path("work"), 1).run([Fits(prices, "min-risk", 30, 30)], "fits", tally)

    answers = {"functions": ask_functions(), "bundle": ask_bundle()}
    Path("new export").rename("export")
    answers |= {line: ask_command(line, keys) for line, keys in COMMANDS.items()}

    used = rs.RebalanceStrategy(rs.CVaRPortfolio(), window=20, rebalance_every=10)
    algorithm = rs.ZiplineAlgorithm(used.initialize, used.handle_data)
    halted = prices.copy()
    halted.iloc[35:55, 0] = np.nan
    rs.backtest(algorithm, halted, **SCHEDULE)
    assert len(used.events)
    kept = {name: m.fit(returns().iloc[:40]) for name, m in estimators().items()}
    kept |= {
        "BuyAndHold": rs.BuyAndHold(),
        "MarketIndex": rs.MarketIndex(prices.mean(axis=1)),
        "RebalanceStrategy": used,
        "ZiplineAlgorithm": algorithm,
        "TuningResult": rs.tune(
            rs.ROWAPortfolio(),
            prices,
            ranges=[(0.5, 0.9), (0.9, 1.0)],
            window=20,
            rebalance_every=5,
            n_jobs=1,
        ),
        "BacktestResult": rs.backtest(
            rs.ROWAPortfolio(), prices, cost_bps=5, **SCHEDULE
        ),
    }
    for name, thing in kept.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(thing))
        answers[name] = ask_pickle(name)
    Path("answers.json").write_text(json.dumps(answers))


def ask_pickle(name):
    thing = pickle.loads(Path(f"{name}.pickle").read_bytes())
    if isinstance(thing, rs.BacktestResult):
        return ask_result(thing)
    if hasattr(thing, "best_range"):
        return plain({"best": list(thing.best_range), "holdout": thing.holdout})
    return ask_estimator(thing) if hasattr(thing, "fit") else ask_strategy(thing)


def write_archive(store, archive):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["ZIPLINE_ROOT"] = str(Path("zipline").resolve())
        store()
        Path("rowa-report.html").unlink(missing_ok=True)
        shutil.make_archive(str(archive.with_suffix("")), "zip")


if __name__ == "__main__":
    write_archive(store, ARCHIVE)
