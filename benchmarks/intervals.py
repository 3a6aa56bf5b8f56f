"""How often the intervals tell two simulated strategies apart.

Run ``python -m benchmarks.intervals``. It prints the table of docs/reports.md.
"""

from tests.rowa_strategy.backtest.test_bootstrap import (
    alarms,
    clusters,
    fat_tails,
    garch,
    normal,
)

N_TRIALS = 1000
LENGTHS = (60, 250, 1000)
CASES = {
    "Alike: normal": (normal, 1.0),
    "Alike: Student's t, 3 degrees of freedom": (fat_tails, 1.0),
    "Alike: one market's volatility clusters": (clusters, 1.0),
    "Alike: unrelated clusters in each": (garch, 1.0),
    "One market's clusters, and one is 25% riskier": (clusters, 1.25),
}

if __name__ == "__main__":
    print("| The two strategies |", *(f"{n:,} returns |" for n in LENGTHS))
    print("|---" * (1 + len(LENGTHS)) + "|")
    for case, (law, scale) in CASES.items():
        shares = (alarms(law, n, N_TRIALS, scale) for n in LENGTHS)
        cells = (" / ".join(f"{100 * share:.1f}" for share in row) for row in shares)
        print(f"| {case} |", *(f"{cell} |" for cell in cells), flush=True)
