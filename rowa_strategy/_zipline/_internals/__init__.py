"""The adapter for all that leans on zipline's internals.

zipline documents ``zipline.api``, ``data``, ``context.portfolio``, its assets, its
calendars and its models of slippage and commission. What we need beyond those is
wrapped here, so that a new release of zipline can break this folder only.
``tests/rowa_strategy/zipline/test_internals.py`` tries the assumptions on real runs,
and checks that no other module goes round the adapter. ``test_engine.py`` and
``test_vendors.py`` do so for the engine and for vendors' bundles.

- ``_running`` reads and hooks into an algorithm that the user runs.
- ``_assets`` gives dates to the assets that a vendor left without.
- ``_fills`` lets us approve the fills that the user's slippage model offers.
- ``_table_run`` is the engine's own subclass of zipline's algorithm.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
