"""The options of a backtest, checked once."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import get_args

from rowa_strategy._trading._types import Engine, Fill, Hold, OnInfeasible
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import suggestion

_LARGEST_COST_BPS = 1000


@dataclass
class Schedule:
    """How often a strategy decides, on how much history, and what if it cannot."""

    window: int
    rebalance_every: int
    on_infeasible: OnInfeasible = "raise"

    def __post_init__(self) -> None:
        # As plain numbers, so that the settings can be written as JSON.
        self.window = whole_number("window", self.window, least=2)
        self.rebalance_every = whole_number("rebalance_every", self.rebalance_every)
        check_choice("on_infeasible", self.on_infeasible, OnInfeasible)


@dataclass
class Execution:
    """How targets become trades."""

    engine: Engine
    fill: Fill
    hold: Hold
    cost_bps: float

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, Engine)
        check_choice("fill", self.fill, Fill)
        check_choice("hold", self.hold, Hold)
        self.cost_bps = basis_points("cost_bps", self.cost_bps)

    @property
    def cost_rate(self) -> float:
        """The cost of a trade as a fraction of its value."""
        return self.cost_bps / 10_000


def whole_number(name: str, value: object, *, least: int = 1) -> int:
    """Return the value, if it is a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(
            f"{name} must be a whole number, at least {least}, not {value!r}."
        )
    return int(value)


def check_choice(name: str, value: object, literal: object) -> None:
    """Refuse a value that the ``Literal`` type does not list."""
    choices = get_args(literal)
    if not isinstance(value, str) or value not in choices:
        listed = " or ".join(map(repr, choices))
        raise InputError(
            f"{name} must be {listed}, not {value!r}.{suggestion(value, choices)}"
        )


def basis_points(name: str, value: object) -> float:
    """Return the value, if it is a plausible cost in basis points."""
    if not isinstance(value, Real) or not 0 <= float(value) <= _LARGEST_COST_BPS:
        raise InputError(
            f"{name} must be between 0 and {_LARGEST_COST_BPS} basis points "
            f"(10 is 0.1% of the amount traded), not {value!r}."
        )
    return float(value)
