"""The keys that limit the weights."""

from typing import Any

from rowa_strategy import estimators
from rowa_strategy._cli import _values as values
from rowa_strategy._cli._options import Option, parameter, section


def _budget(value: Any) -> Any:
    """Read a total weight, or the two ends of a range for it."""
    if isinstance(value, list) or "," in str(value):
        return values.numbers(value)
    return values.number(value)


def _bound(key: str, summary: str) -> dict[str, Option]:
    """Declare a bound on every weight, and its table by asset. One flag sets both."""
    table = f"{key}s"
    return {
        key: parameter(
            table,
            values.share,
            "[ASSET=]W",
            summary,
            stands_for=lambda text: (table if "=" in text else key, text),
        ),
        table: Option(
            values.by_name(values.share),
            None,
            f"By asset, in place of {key}.",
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
        _budget,
        "W|LOW,HIGH",
        "The total weight. The rest is cash; 0 is market-neutral.",
        convert=lambda value: tuple(value) if isinstance(value, list) else value,
    ),
    **_bound("min_weight", "Floor on weights. Below 0 allows short sales."),
    **_bound("max_weight", "Cap on weights, such as 0.2 or AAPL=5%."),
    **_limit_tables(
        "group",
        estimators.GroupLimit,
        "A,B,... W",
        "the total weight of some assets",
        assets=values.names,
        min_weight=values.share,
        max_weight=values.share,
    ),
    **_limit_tables(
        "linear",
        estimators.LinearLimit,
        "A=C,... X",
        "the sum of C times A's weight",
        coefficients=values.by_name(values.number),
        lower=values.number,
        upper=values.number,
    ),
    max_turnover=Option(
        values.share,
        "W",
        "Cap on the share of wealth sold at a refit.",
        to=(estimators.TurnoverLimit, "total"),
    ),
    max_asset_turnover=Option(
        values.share,
        "W",
        "Cap on the change in any one weight.",
        to=(estimators.TurnoverLimit, "per_asset"),
    ),
    max_leverage=Option(
        values.number,
        "X",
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
