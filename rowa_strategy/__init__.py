"""Portfolios with the smallest worst-case regret over a set of risk measures.

The public names are listed in ``__init__.pyi`` and load on first use, so that
importing an estimator imports neither zipline nor matplotlib.
"""

import sys as _sys
from importlib import import_module as _import_module
from importlib.machinery import ModuleSpec as _ModuleSpec
from pathlib import Path as _Path
from types import ModuleType as _ModuleType

import lazy_loader as _lazy_loader

# Where git cannot make links, as on Windows, those to estimators/ and bundles/ are
# text files. The two folders are then found beside this one.
_folder = _Path(__file__).parent
if not (_folder / "estimators").is_dir():
    __path__.append(str(_folder.parent))

_load, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name):
    # Reading the installed metadata is slow beside `rowa --help`, so it waits too.
    if name == "__version__":
        return _import_module("importlib.metadata").version("rowa-strategy")
    return _load(name)


# Pickles name the module that defined each class. This gives the new place of each
# "module" that is gone, or of a "module:Class" whose holder's __setstate__ upgrades it.
_MOVED = {
    "_analysis": "rowa_strategy",
    "_backtest._decisions": "rowa_strategy._trading._decisions",
    "_backtest._events:Event": "rowa_strategy._trading._events:ReleasedEvent",
    "_backtest._ledger": "rowa_strategy._trading",
    "_backtest._rebalance_strategy": "rowa_strategy",
    "_backtest._rules:Schedule": "types:SimpleNamespace",
    "_backtest._trader:Journal": "types:SimpleNamespace",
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
    "estimators._region:Mandate": "types:SimpleNamespace",
    "estimators._region:Region": "types:SimpleNamespace",
    "estimators._risk_sets": "rowa_strategy.estimators._risk._risk_sets",
    "estimators._rules": "rowa_strategy.estimators._limits._bounds_and_rows",
    "estimators._segments": "rowa_strategy.estimators._limits._segments",
    "estimators._solver.problem": "rowa_strategy.estimators._solver",
    "estimators._solver.vertices": "rowa_strategy.estimators._solver",
}


class _MovedModule(_ModuleType):
    """Stands in for a module of `_MOVED`. The class is its own finder and loader."""

    @classmethod
    def find_spec(cls, name, path=None, target=None):
        package, _, old = name.partition(".")
        starts = f"{old}.", f"{old}:"
        if package == __name__ and any(f"{key}.".startswith(starts) for key in _MOVED):
            return _ModuleSpec(name, cls, is_package=True)
        return None

    @classmethod
    def create_module(cls, spec):
        return cls(spec.name)

    @staticmethod
    def exec_module(module):
        pass

    def __getattr__(self, name):
        old = self.__name__.partition(".")[2]
        place = _MOVED.get(f"{old}:{name}") or _MOVED.get(old)
        if place is None or name.startswith("__"):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, renamed = place.partition(":")
        return getattr(_import_module(module), renamed or name)


_sys.meta_path.append(_MovedModule)
