"""Portfolios with the smallest worst-case regret over a set of risk measures.

The public names are listed in ``__init__.pyi`` and load on first use, so that
importing an estimator imports neither zipline nor matplotlib.
"""

from importlib import import_module as _import_module
from pathlib import Path as _Path

import lazy_loader as _lazy_loader

from . import _old_formats

# Where git cannot make links, as on Windows, those to estimators/ and bundles/ are
# text files. The two folders are then found beside this one.
_folder = _Path(__file__).parent
if not (_folder / "estimators").is_dir():
    __path__.append(str(_folder.parent))

_old_formats.serve_old_modules()
_load, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name):
    # Reading the installed metadata is slow beside `rowa --help`, so it waits too.
    if name == "__version__":
        return _import_module("importlib.metadata").version("rowa-strategy")
    return _load(name)
