"""The zipline engine on wide tables that it has not seen, beside the release."""

from tempfile import TemporaryDirectory

from benchmarks.harness import Row
from benchmarks.versions import beside_release

# The release keeps a bundle of each table, so it gets an empty folder. A backtest of
# three assets has imported zipline before the clock starts.
SETUP = """
import os
os.environ["ZIPLINE_ROOT"] = {root!r}
growth = (1 + factor_returns({n_days}, {n_assets})).cumprod()
prices = 50 * growth.set_axis(pd.bdate_range("2020-01-01", periods={n_days}))
prices.columns = [f"S{{column}}" for column in range({n_assets})]
backtest({model}, prices.iloc[:, :3])
"""
# With 1/N every asset is ordered and repriced, so a long run is mostly zipline's own.
CASES = [
    ("1/N", "EqualWeightPortfolio()", 130, 1000),
    ("1/N", "EqualWeightPortfolio()", 130, 3000),
    ("ROWA", "ROWAPortfolio()", 500, 1000),
    ("1/N", "EqualWeightPortfolio()", 500, 1000),
]


def run() -> list[Row]:
    return [first_run(*case) for case in CASES]


def first_run(name, model, n_days, n_assets) -> Row:
    with TemporaryDirectory() as root:
        return beside_release(
            f"First zipline backtest of {name}, {n_days} × {n_assets:,}",
            SETUP.format(root=root, model=model, n_days=n_days, n_assets=n_assets),
            f"backtest({model}, prices)",
            "(1 + result.returns).prod()",
            times=5,
            tolerance=1e-6,
            once=True,
        )
