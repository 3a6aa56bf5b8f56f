"""How near the forecasts of risk come, and how often their tests raise an alarm.

Run ``python -m benchmarks.forecasts [markets] [levels] [methods] [tests]``. Each part
prints figures of docs/forecasts.md. Together they take a few minutes.

The method was chosen on the Dow Jones and the Hang Seng. The other three markets were
first looked at once it was fixed.
"""

import sys

import numpy as np
import pandas as pd

from rowa_strategy import ROWAPortfolio, VolatilityFilter, backtest, cvar, load_prices
from rowa_strategy.bundles import MARKETS
from rowa_strategy.estimators._forecast import lucky_gain
from rowa_strategy.notices import muted
from tests.rowa_strategy.backtest.test_risk_check import rejections

CHOSEN_ON, JUDGED_ON = ("dowjones", "hangseng"), ("eurostoxx", "ftse", "nasdaq")
FORMS = {"120 days": (120, None), "500 filtered days": (500, VolatilityFilter())}
N_DAYS, FIRST_DAY, EVERY = 3300, 500, 20
N_TRIALS = 2000


def prices_of(market):
    prices = load_prices(market).dropna(axis=1, thresh=FIRST_DAY).ffill()
    return prices.iloc[-N_DAYS - 1 :].dropna(axis=1)


def show(table, corner):
    print(f"| {corner} |", *(f"{name} |" for name in table.columns))
    print("|---" * (1 + table.shape[1]) + "|")
    for name, row in table.iterrows():
        print(f"| {name} |", *(f"{cell} |" for cell in row))
    print(flush=True)


def risk_check(market, window, scenarios, beta=0.9):
    """Trade as the paper does: at the same close, at constant weights, for free."""
    prices = prices_of(market)
    return backtest(
        ROWAPortfolio(scenarios=scenarios),
        prices,
        window=window,
        rebalance_every=EVERY,
        start=prices.index[FIRST_DAY + 1],
        engine="vectorized",
        fill="same_close",
        hold="weights",
        forecast=True,
        beta=beta,
    ).risk_check()


def markets():
    for form, settings in FORMS.items():
        checks = pd.DataFrame(
            {
                MARKETS[it].title: risk_check(it, *settings)
                for it in CHOSEN_ON + JUDGED_ON
            }
        ).T
        checks.loc["Mean"] = checks.mean()
        columns = {
            "Realised / in sample": checks["in_sample_ratio"].map("{:.2f}".format),
            "Realised / forecast": checks["cvar_ratio"].map("{:.2f}".format),
            "Days beyond the VaR": checks["breach_share"].map("{:.1%}".format),
            "Kupiec's p": checks["kupiec_p"].map("{:.2f}".format)[:-1],
            "Christoffersen's p": checks["christoffersen_p"].map("{:.2f}".format)[:-1],
        }
        show(pd.DataFrame(columns, checks.index).fillna(""), form)


def levels():
    rows = {
        form: {
            beta: np.mean(
                [
                    risk_check(market, *settings, beta)["cvar_ratio"]
                    for market in CHOSEN_ON + JUDGED_ON
                ]
            )
            for beta in (0.95, 0.975)
        }
        for form, settings in FORMS.items()
    }
    show(pd.DataFrame(rows).T.map("{:.2f}".format), "Realised / forecast, by level")


def held_out(rows, fold_of_row):
    earned = np.zeros(len(rows))
    for fold in np.unique(fold_of_row):
        is_out = fold_of_row == fold
        earned[is_out] = rows[is_out] @ ROWAPortfolio().fit(rows[~is_out]).weights_
    return earned


def samples_by_method(rows):
    """Return, for each method, the returns whose CVaR is its forecast."""
    places = np.arange(len(rows))
    five = held_out(rows, places * 5 // len(rows))
    rescaled = VolatilityFilter().generate(five[:, np.newaxis])[0][:, 0] + five.mean()
    luck = lucky_gain(-five, np.full(len(five), 1 / len(five)))
    return {
        "Five consecutive folds": five,
        "Ten consecutive folds": held_out(rows, places * 10 // len(rows)),
        "Five interleaved folds": held_out(rows, places % 5),
        "Five folds, rescaled to today's volatility": rescaled,
        "Five folds, less their whole mean": five - five.mean(),
        "Five folds, less a lucky gain (ours)": five - luck,
    }


def ratios_by_method(market, window, scenarios):
    returns, quotients = prices_of(market).pct_change().to_numpy()[1:], {}
    for day in range(FIRST_DAY, len(returns), EVERY):
        rows = returns[day - window : day]
        if scenarios is not None:
            rows = scenarios.generate(rows)[0]
        later = returns[day : day + EVERY] @ ROWAPortfolio().fit(rows).weights_
        for method, sample in samples_by_method(rows).items():
            quotients.setdefault(method, []).extend(later / cvar(sample))
    return pd.Series({method: cvar(each) for method, each in quotients.items()})


def methods():
    columns = {}
    for form, settings in FORMS.items():
        for label, names in ("two", CHOSEN_ON), ("other three", JUDGED_ON):
            with muted("zeros"):  # The markets carry a price over a suspension.
                ratios = [ratios_by_method(name, *settings) for name in names]
            columns[f"{form}: {label}"] = sum(ratios) / len(ratios)
    show(pd.DataFrame(columns).map("{:.3f}".format), "Method")


def tests():
    rows = {}
    for case, scale in ("Right", 1), ("A third too low", 2 / 3):
        rows[case] = {
            f"{n_periods:,} returns": "{:.1%} / {:.1%}".format(
                *rejections(scale, n_periods, N_TRIALS)[
                    ["kupiec_p", "christoffersen_p"]
                ]
            )
            for n_periods in (250, 1000, 2500)
        }
    show(pd.DataFrame(rows).T, "The forecast")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (markets, levels, methods, tests)}
    for name in sys.argv[1:] or parts:
        parts[name]()
