"""The candidates of a search: the user's own choice, and each variation of it."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from numbers import Real
from typing import Any

import joblib
import pandas as pd
from sklearn.base import clone

from rowa_strategy._trading import TradingOptions
from rowa_strategy.estimators import CVaRRange, InputError
from rowa_strategy.notices import suggestion

Parameters = dict[str, Any]

RANGE = "beta_range"
#: Options that say how the candidates are judged, and so are the same for all.
SHARED_OPTIONS = ("start", "end", "periods_per_year", "risk_free", "beta", "forecast")
_TRADING = [it.name for it in fields(TradingOptions) if it.name not in SHARED_OPTIONS]


@dataclass(frozen=True)
class Candidate:
    """An estimator, its rules of trading, and its value of each varied parameter."""

    parameters: Parameters
    estimator: Any
    options: TradingOptions


def list_candidates(
    changes: Sequence[Parameters],
    default_of: Callable[[str], Any],
    build: Callable[[Parameters], tuple[Any, TradingOptions]],
) -> list[Candidate]:
    """Return the default, which so wins a tie, and then each distinct variation."""
    varied = dict.fromkeys(name for change in changes for name in change)
    defaults = {name: default_of(name) for name in varied}
    candidates: dict[Hashable, Candidate] = {}
    for change in [{}, *changes]:
        parameters = defaults | change
        if RANGE in parameters:
            parameters[RANGE] = CVaRRange(parameters[RANGE])._ends()
        identity = _identity(list(parameters.values()))
        if identity not in candidates:
            candidates[identity] = Candidate(parameters, *build(change))
    return list(candidates.values())


def _identity(value: Any) -> Any:
    """Return a key that is the same for 1 and 1.0, and for a list and a tuple."""
    if isinstance(value, list | tuple):
        return tuple(map(_identity, value))
    return value if isinstance(value, Real | str) else str(joblib.hash(value))


def combinations(param_grid: Any) -> list[Parameters]:
    """Expand a dict of lists, or several such dicts, as scikit-learn's searches do."""
    grids = param_grid if isinstance(param_grid, list | tuple) else [param_grid]
    if not grids or not all(isinstance(grid, Mapping) and grid for grid in grids):
        raise InputError(
            'param_grid takes lists of values by name, such as {"window": [60, 120]}; '
            f"got {param_grid!r}."
        )
    found = []
    for grid in grids:
        lists = [_values(name, given) for name, given in grid.items()]
        found += [dict(zip(grid, values, strict=True)) for values in product(*lists)]
    return found


def _values(name: str, given: Any) -> list[Any]:
    is_one_value = isinstance(given, str | Mapping | pd.Series | pd.DataFrame)
    values = [] if is_one_value or not isinstance(given, Iterable) else list(given)
    if not values:
        raise InputError(
            f"param_grid[{name!r}] must be a list of the values to try; got {given!r}."
        )
    return values


def vary(
    estimator: Any, options: TradingOptions, changes: Sequence[Parameters]
) -> list[Candidate]:
    """Return the candidates of changes to the estimator's parameters or to trading."""
    own = estimator.get_params() if hasattr(estimator, "get_params") else {}

    def default_of(name: str) -> Any:
        return getattr(options, name) if name in _TRADING else own.get(name)

    def build(change: Parameters) -> tuple[Any, TradingOptions]:
        trading = {name: change[name] for name in change if name in _TRADING}
        others = {name: change[name] for name in change if name not in _TRADING}
        for name in others:
            # A change may bring the part that another names, as "scenarios" does.
            if not any(name.startswith(f"{part}__") for part in others):
                _check_name(name, own)
        model = clone(estimator, safe=False)
        if others:
            model.set_params(**clone(others, safe=False))
        return model, replace(options, **trading)

    return list_candidates(changes, default_of, build)


def _check_name(name: str, own: Parameters) -> None:
    if name in own:
        return
    if name in SHARED_OPTIONS:
        raise InputError(
            f"{name} cannot be varied, as all candidates are judged in the same way. "
            "Pass it to tune itself."
        )
    part = name.rpartition("__")[0]
    hint = suggestion(name, [*own, *_TRADING])
    if part in own and own[part] is None:
        hint = f" Its {part} is None: set that first, in the estimator or in the grid."
    elif name in ("max_turnover", "max_cvar", "max_assets"):
        hint = ' Vary a limit as {"constraints": [[first_limit], [second_limit]]}.'
    raise InputError(
        f"param_grid names {name!r}, which is no parameter of the estimator or of "
        f"backtest.{hint}"
    )
