"""The keys that limit the weights."""

from typing import Any

from rowa_strategy import estimators
from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import Option, parameter, section
from rowa_strategy.estimators import InputError

_SHARE, _NUMBER = values.or_file(values.share), values.or_file(values.number)


def _bounds_by_asset(value: Any) -> dict[str, Any]:
    """Read bounds by asset. Among them, the key "file" may name a table of more."""
    table = {"file": value} if values.is_file(value) else value
    bounds: dict[str, Any] = values.by_name(_SHARE)(table)
    for name, bound in bounds.items():
        if isinstance(bound, values.FileName) and name != "file":
            raise InputError(f"give {bound} by itself, with a column headed {name}.")
    return bounds


def _bound(key: str, summary: str) -> dict[str, Option]:
    """Declare a bound on every weight, and its table by asset. One flag sets both."""
    table = f"{key}s"
    return {
        key: parameter(
            table,
            _SHARE,
            "[ASSET=]W|FILE",
            summary,
            stands_for=lambda text: (
                table if "=" in text or values.is_file(text) else key,
                text,
            ),
        ),
        table: Option(
            _bounds_by_asset,
            None,
            f"By asset or from a file, in place of {key}.",
            adds=True,
        ),
    }


def _limit_tables(
    key: str, limit: type, metavar: str, subject: str, **fields: values.Parser
) -> dict[str, Option]:
    """Declare a list of limits, and the two flags that add a floor or a cap to it.

    The ``fields`` are the limit's three parameters: its assets, floor and cap.
    """
    assets, floor, cap = fields

    def flag(word: str, side: str) -> Option:
        return Option(
            None,
            metavar,
            f"{word} on {subject}.",
            stands_for=lambda texts: (key, [{assets: texts[0], side: texts[1]}]),
        )

    table = values.record({**fields, "name": values.text}, required=assets)
    return {
        key: Option(
            values.list_of(table),
            None,
            f"Bounds on {subject}: tables of {', '.join(fields)} and name.",
            adds=True,
            to_limits=lambda tables: [limit(**each) for each in tables],
        ),
        f"{key}_min": flag("Floor", floor),
        f"{key}_max": flag("Cap", cap),
    }


LIMITS = section(
    "Limits",
    budget=parameter(
        "budget",
        values.or_file(values.number_or_range),
        "W|LOW,HIGH|FILE",
        "The total weight. The rest is cash; 0 is market-neutral.",
        convert=values.range_as_tuple,
    ),
    **_bound("min_weight", "Floor on weights. Below 0 allows short sales."),
    **_bound("max_weight", "Cap on weights, such as 0.2 or AAPL=5%."),
    **_limit_tables(
        "group",
        estimators.GroupLimit,
        "A,B,... W",
        "the total weight of some assets",
        assets=values.or_file(values.names),
        min_weight=_SHARE,
        max_weight=_SHARE,
    ),
    **_limit_tables(
        "linear",
        estimators.LinearLimit,
        "A=C,... X",
        "the sum of C times A's weight",
        coefficients=values.or_file(values.by_name(values.number)),
        lower=_NUMBER,
        upper=_NUMBER,
    ),
    max_turnover=Option(
        _SHARE,
        "W|FILE",
        "Cap on the share of wealth sold at a refit.",
        to=(estimators.TurnoverLimit, "total"),
    ),
    max_asset_turnover=Option(
        _SHARE,
        "W|FILE",
        "Cap on the change in any one weight.",
        to=(estimators.TurnoverLimit, "per_asset"),
    ),
    max_leverage=Option(
        _NUMBER,
        "X|FILE",
        "Cap on the sum of absolute weights.",
        to=(estimators.LeverageLimit, "max_gross"),
    ),
    max_assets=Option(
        values.count,
        "N",
        "Hold at most N assets.",
        to=(estimators.HoldingsLimit, "max_assets"),
    ),
    min_position=Option(
        values.share,
        "W",
        "Hold each asset at this size or more, or not at all.",
        to=(estimators.HoldingsLimit, "min_position"),
    ),
)
