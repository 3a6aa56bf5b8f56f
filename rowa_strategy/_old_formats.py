"""Opens what earlier releases pickled. All that knows their layouts is here.

A pickle names the module and the class of each object, and holds its attributes.

- A class that has moved or has a new name gets a line in `MOVED`. If its old module
  is gone, that is all. If the module still exists, it also needs the line
  ``__getattr__ = moved_from(__name__)``.
- A class that is gone maps to `GONE`, a bare holder of attributes.
- A class whose attributes have changed calls an ``upgrade_`` function of this module
  from its ``__setstate__``.

Release 0.1 is commit 2e05f74, and 0.2 is 960d231. Classes are named here as text and
imported on demand, so that every layer may import this module.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = "rowa_strategy"
GONE = "types:SimpleNamespace"

#: From an old "module" or "module:Class" in this package to its place of today.
MOVED = {
    "_analysis": "rowa_strategy",
    "_backtest._decisions": "rowa_strategy._trading._decisions",
    "_backtest._events:Event": "rowa_strategy._old_formats:EventAsNotice",
    "_backtest._ledger": "rowa_strategy._trading",
    "_backtest._rebalance_strategy": "rowa_strategy",
    "_backtest._rules:Schedule": GONE,
    "_backtest._strategies:ZiplineAlgorithm": "rowa_strategy",
    "_backtest._trader:Journal": GONE,
    "_orders": "rowa_strategy",
    "_report._comparison": "rowa_strategy",
    "_reproduce._result": "rowa_strategy",
    "_reproduce._study": "rowa_strategy",
    "_skfolio": "rowa_strategy",
    "_tuning._result": "rowa_strategy",
    "_tuning._search": "rowa_strategy",
    "bundles._check": "rowa_strategy",
    "estimators._cvar": "rowa_strategy",
    "estimators._owa": "rowa_strategy.estimators._risk._owa",
    "estimators._preferences": "rowa_strategy.estimators._risk._preferences",
    "estimators._risk_sets": "rowa_strategy.estimators._risk._risk_sets",
    "estimators._sparing:Sparing": "rowa_strategy.estimators._bypass:ColumnBypass",
    "estimators._solver.vertices": "rowa_strategy.estimators._solver",
    # The parts of a fit, which both releases pickled whole. See `upgrade_estimator`.
    "estimators._inputs": GONE,
    "estimators._limits._bounds_and_rows": GONE,
    "estimators._limits._frozen:AssetsWithHoldings": GONE,
    "estimators._region": GONE,
    "estimators._rules": GONE,
    "estimators._segments": GONE,
    "estimators._solver.problem": GONE,
}


def find_moved(module: str, name: str) -> Any:
    """Return what a release had under this name in this module."""
    old = module.removeprefix(f"{_PACKAGE}.")
    place = MOVED.get(f"{old}:{name}") or MOVED.get(old)
    if place is None or name.startswith("__"):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    new_module, _, new_name = place.partition(":")
    return getattr(import_module(new_module), new_name or name)


def moved_from(module: str) -> Callable[[str], Any]:
    """Return a ``__getattr__`` for a module that a pickled class has left."""
    return lambda name: find_moved(module, name)


class _GoneModule(ModuleType):
    """Stands in for a module that is gone."""

    def __getattr__(self, name: str) -> Any:
        return find_moved(self.__name__, name)


class _GoneModuleImporter:
    """Python's last resort for an import: it serves the old modules of `MOVED`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: Any = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != _PACKAGE:
            return None
        # The packages around a module that is gone may be gone too.
        modules = (key.partition(":")[0] for key in MOVED)
        if any(f"{module}.".startswith(f"{old}.") for module in modules):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _GoneModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass


def serve_old_modules() -> None:
    """Make the old modules importable, as unpickling imports them."""
    sys.meta_path.append(_GoneModuleImporter())


class EventAsNotice:
    """Unpickles an event of release 0.1, which was a named tuple, as a notice."""

    def __new__(cls, date: Any, asset: str, kind: str, detail: str) -> Any:
        return import_module(_PACKAGE).Notice(kind, detail, asset or None, date)


def upgrade_strategy(state: dict[str, Any]) -> dict[str, Any]:
    """Bring the attributes of a pickled `RebalanceStrategy` up to date."""
    if "_schedule" in state:  # release 0.1
        trading = import_module(f"{_PACKAGE}._trading")
        state["_options"] = trading.TradingOptions(
            **vars(state.pop("_schedule")),
            hold=state.pop("_hold"),
            cost_bps=state.pop("_reserve") * 10_000,
        )
        journal = state.pop("_journal")
        state["_decisions"] = trading.Decisions(
            journal.assets, journal.decisions, journal.targets, journal.events
        )
        state |= {"_share": None, "_cash_buffer": 0.0}
    return {"_params": None} | state


def upgrade_estimator(state: dict[str, Any]) -> dict[str, Any]:
    """Bring the attributes of a pickled estimator up to date.

    Both releases pickled the objects of a fit. This takes their attributes into format
    1 of ``estimators/_state.py``. New parameters have defaults on their classes.
    """
    if "_fit" not in state or isinstance(state["_fit"], dict):
        return state
    fit = dict(vars(state["_fit"]))
    del state["_cost"]
    if "region" in fit:  # release 0.1
        feasible = dict(vars(fit["region"].mandate))
        feasible |= {"limits": feasible["rules"], "budget": (1.0, 1.0), "fixed": {}}
        if "regret_" in state:
            state["solver_"] = "highs"
    else:
        feasible = dict(vars(fit["feasible"]))
    weights = feasible["previous"] * 0.0
    weights[: feasible["n_present"]] = state["weights_"]
    for asset, weight in feasible["fixed"].items():
        weights[asset] = weight
    if feasible["fixed"] and state.get("frozen") is not None:
        places = fit["assets"].positions
        named = {str(getattr(name, "symbol", name)) for name in state["frozen"]}
        feasible["frozen"] = tuple(places[it] for it in places if str(it) in named)
    plain = {
        "part": "fit",
        "returns": fit["returns"],
        "assets": _plain_assets(fit["assets"]),
        "feasible": _plain_feasible_set(feasible),
        "measures": {"part": "measures", **vars(fit["measures"])},
        "weights": weights,
        "probabilities": fit.get("probabilities"),
        "origin": fit.get("origin"),
    }
    return state | {"_fit": {"format_version": 1, "fit": plain}}


def _plain_assets(assets: Any) -> dict[str, Any]:
    # The list that the fit made of the universe, which the user may since have changed.
    universe = vars(assets).get("_universe", assets.universe)
    return {
        "part": "assets",
        "columns": assets.columns,
        "named": assets.named,
        "universe": None if universe is None else tuple(universe),
        "unlisted": vars(assets).get("unlisted", ()),
    }


def _plain_feasible_set(old: dict[str, Any]) -> dict[str, Any]:
    limits = []
    for limit in map(vars, old["limits"]):
        plain = {"part": "row" if "linear" in limit else "bound", **limit}
        plain.pop("is_traded", None)  # a cached value
        limits.append(plain)
    positions = old.get("positions")
    return {
        "part": "feasible set",
        "loss_model": {
            "part": "loss model",
            "n_present": old["n_present"],
            "previous": old["previous"],
            "benchmark": old.get("benchmark"),
            "trading_costs": old["costs"].traded,
        },
        "limits": limits,
        "budget": old["budget"],
        "fixed": old["fixed"],
        "frozen": old.get("frozen", ()),
        "positions": positions and {"part": "positions", **vars(positions)},
    }
