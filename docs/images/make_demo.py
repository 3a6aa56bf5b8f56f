"""Run `rowa demo` and draw demo.png, beside this file, from what it exports."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from rowa_strategy import ROWAPortfolio, load_prices, plots

with tempfile.TemporaryDirectory() as folder:
    command = [sys.executable, "-m", "rowa_strategy", "demo", "--export", "."]
    subprocess.run(command, cwd=folder, check=True)
    returns = pd.read_csv(Path(folder, "returns.csv"), index_col=0, parse_dates=True)
    last_decision = pd.read_csv(Path(folder, "weights.csv"))["date"].max()

window = load_prices("sample").loc[:last_decision].pct_change().tail(120)
figure = Figure(figsize=(11, 4.2), layout="constrained")
left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
plots.plot_wealth(returns, ax=left)
plots.plot_regret(ROWAPortfolio(), window, ax=right)
heading = {"loc": "left", "fontweight": "bold", "fontsize": 11}
left.set_title("Out of sample: 20 US stocks in zipline, no costs", **heading)
right.set_title(f"In sample: the 120 days to {last_decision}", **heading)
figure.savefig(Path(__file__).with_name("demo.png"), dpi=130)
