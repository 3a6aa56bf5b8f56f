"""The options of a backtest, each declared once with its type, default and help."""

# ruff: noqa: RUF009  (_option returns a field)

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from inspect import signature
from typing import Any, Literal, Self, get_args, get_origin

from rowa_strategy._trading._schedule import DateLike, Schedule, read_schedule
from rowa_strategy.estimators import (
    asset_names,
    choice,
    flag,
    number,
    whole_number,
)
from rowa_strategy.notices import suggestion

Engine = Literal["zipline", "vectorized"]
Fill = Literal["next_close", "same_close"]
Hold = Literal["shares", "weights"]
OnInfeasible = Literal["raise", "hold"]


def _option(default: Any, summary: str) -> Any:
    return field(default=default, metadata={"help": summary})


@dataclass(kw_only=True)
class TradingOptions:
    """When a strategy decides and how it trades. ``backtest`` documents each."""

    window: int = _option(120, "Returns in each fit.")
    expanding: bool = _option(False, "Fit on all earlier returns, at least the window.")
    rebalance_every: Schedule = _option(
        20, "Periods between fits, or their dates; mibtel takes 4."
    )
    exclude: Sequence[Hashable] = _option((), "Assets never to hold.")
    on_infeasible: OnInfeasible = _option("raise", "If the limits cannot be met.")
    start: DateLike | None = _option(None, "The first traded return.")
    end: DateLike | None = _option(None, "The last date to use.")
    engine: Engine = _option("zipline", "vectorized has the same rules, and is faster.")
    fill: Fill = _option("next_close", "The close at which orders fill.")
    hold: Hold = _option("shares", "What stays constant between fits.")
    cost_bps: float = _option(0.0, "Cost of trading, in basis points.")
    periods_per_year: int | None = _option(None, "Rows in a year, for annual figures.")

    def __post_init__(self) -> None:
        # As plain numbers, so that the settings can be written as JSON.
        self.window = whole_number("window", self.window, least=2)
        self.rebalance_every = read_schedule(self.rebalance_every)
        self.exclude = asset_names("exclude", self.exclude)
        self.expanding = flag("expanding", self.expanding)
        self.cost_bps = basis_points("cost_bps", self.cost_bps)
        if (periods := self.periods_per_year) is not None:
            self.periods_per_year = whole_number("periods_per_year", periods)
        for option in fields(self):
            if get_origin(option.type) is Literal:
                choice(option.name, getattr(self, option.name), get_args(option.type))

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options out of a function's arguments."""
        names = (option.name for option in fields(cls))
        return cls(**{name: arguments[name] for name in names if name in arguments})

    @classmethod
    def check_keywords(cls, function: Callable[..., Any], given: Iterable[str]) -> None:
        """Refuse a keyword that is neither the function's own nor an option."""
        known = [*signature(function).parameters, *(it.name for it in fields(cls))]
        known += ["n_jobs", "progress"]
        for keyword in given:
            if keyword not in known:
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument "
                    f"{keyword!r}.{suggestion(keyword, known)}"
                )

    def given(self) -> dict[str, Any]:
        """Return the keywords that give these options again."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        # Left out while unused, so that a plain backtest has the settings of 0.1.0.
        return {
            k: v for k, v in given.items() if v or k not in ("expanding", "exclude")
        }

    @property
    def cost_rate(self) -> float:
        """The cost of a trade as a fraction of its value."""
        return self.cost_bps / 10_000


def basis_points(name: str, value: Any) -> float:
    """Return the value, if it is a plausible cost in basis points."""
    hint = " basis points (10 is 0.1% of the amount traded)"
    return number(name, value, 0, 1000, hint)
