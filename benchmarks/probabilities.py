"""The default range under unequal probabilities, beside the release."""

from benchmarks.harness import Row
from benchmarks.versions import beside_release

TABLES = {
    "ten Dow Jones windows of 120 days": "real_windows('dowjones', 10)",
    "five FTSE windows of 500 days": "real_windows('ftse', 5, 500)",
}
FITS = {
    "`TimeDecay(n / 2)`": "ROWAPortfolio(scenarios=TimeDecay(n / 2)).fit(X)",
    "Random probabilities": "ROWAPortfolio().fit(X, sample_weight=drawn)",
}


def run() -> list[Row]:
    drawn = "n = len(tables[0]); drawn = np.random.default_rng(0).exponential(size=n)"
    return [
        beside_release(
            f"{kind}, {title}",
            f"tables = {tables}; {drawn}",
            f"[{fit} for X in tables]",
            "[model.regret_ for model in result]",
            times=5,
        )
        for title, tables in TABLES.items()
        for kind, fit in FITS.items()
    ]
