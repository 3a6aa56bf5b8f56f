"""The keys that say what a portfolio earns in the fit, and what it must earn."""

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._keys._tables import read_expected_returns
from rowa_strategy._cli._options import parameter, section

_RATES = values.or_file(values.either(values.share, values.by_name(values.share)))

RETURNS = section(
    "Returns and costs",
    min_return=parameter(
        "min_return",
        values.or_file(values.either(values.number, values.choice("equal_weight"))),
        "R|FILE",
        "Floor on the mean return per period, or equal_weight for that of 1/N.",
    ),
    expected_returns=parameter(
        "expected_returns",
        values.name_or_numbers,
        "FILE|A=R,...",
        "Mean returns per period for min_return, in place of the window's. The CSV "
        "file has a row for each asset, or for each date.",
        default_in_words="the window's means",
        convert=read_expected_returns,
    ),
    benchmark=parameter(
        "benchmark",
        values.or_file(values.name_or_numbers),
        "NAME|A=W,...|FILE",
        "Take risks relative to a column, a market's index or a portfolio.",
    ),
    transaction_costs=parameter(
        "transaction_costs",
        _RATES,
        "RATE|A=R,...|FILE",
        "Rate on the amount traded that the fit takes from each return. It "
        "discourages trading; cost_bps is what trading costs.",
    ),
    holding_period=parameter(
        "holding_period",
        values.amount,
        "N",
        "Spread transaction_costs over N periods.",
    ),
    cash_return=parameter(
        "cash_return",
        values.or_file(values.number),
        "R|FILE",
        "What cash earns in the fit, per period. A backtest takes it from cash_rate.",
    ),
    holding_costs=parameter(
        "holding_costs",
        _RATES,
        "RATE|A=R,...|FILE",
        "Fee on each position in the fit, per period. A backtest takes it from "
        "fee_rate.",
    ),
    short_costs=parameter(
        "short_costs",
        _RATES,
        "RATE|A=R,...|FILE",
        "Fee on short positions in the fit, per period. A backtest takes it from "
        "short_rate.",
    ),
)
