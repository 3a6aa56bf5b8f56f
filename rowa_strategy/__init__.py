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

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

# Pickles name the module that defined each class. For each module that is gone, this
# gives where its names are now, and "module:Class" overrides that for one class.
_MOVED = {
    "_backtest._rebalance_strategy": "rowa_strategy",
    "_backtest._strategies": "rowa_strategy",
    "_skfolio": "rowa_strategy",
    "estimators._cvar": "rowa_strategy",
    "estimators._owa": "rowa_strategy.estimators._risk._owa",
    "estimators._preferences": "rowa_strategy.estimators._risk._preferences",
    "estimators._region": "rowa_strategy.estimators._limits",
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
        return _ModuleSpec(name, cls) if package == __name__ and old in _MOVED else None

    @classmethod
    def create_module(cls, spec):
        return cls(spec.name)

    @staticmethod
    def exec_module(module):
        pass

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        old = self.__name__.partition(".")[2]
        module, _, renamed = _MOVED.get(f"{old}:{name}", _MOVED[old]).partition(":")
        return getattr(_import_module(module), renamed or name)


_sys.meta_path.append(_MovedModule)
