"""Portfolios with the smallest worst-case regret over a set of risk measures.

The public names are listed in ``__init__.pyi`` and load on first use, so that
importing an estimator imports neither zipline nor matplotlib.
"""

from pathlib import Path as _Path

import lazy_loader as _lazy_loader

# In a checkout, estimators/ and bundles/ lie beside this folder and not inside it.
_folder = _Path(__file__).parent
if not (_folder / "estimators").is_dir():
    __path__.append(str(_folder.parent))

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
