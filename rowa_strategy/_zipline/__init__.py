"""Trading inside zipline: RebalanceStrategy, ZiplineAlgorithm and the engine.

In reading order:

- ``_rebalance_strategy`` is the public class, and ``_run`` one strategy in one run.
- ``_universe`` knows its assets, ``_feed`` their prices, and ``_set_up`` checks a run.
  ``_lives`` dates the assets, ``_params`` sets the estimator's parameters for each
  decision, and ``_pipelines`` attaches the screens and factors of the user.
- ``_broker`` turns weights into orders. They draw on the whole ``_capital``, or on one
  of the ``_sleeves`` that divide it among strategies.
- ``_engine`` runs a backtest's trader, or a user's ``_algorithm``, on a price table.
  ``_execution`` fills its orders, and ``_bookkeeper`` books its rates.
- ``_internals`` is the only place that leans on what zipline does not document.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
