"""The zipline extension: importing it registers our bundles and their calendars.

The sample and the markets are ``rowa-sample``, ``rowa-dowjones`` and so on; a file
has the name it was ingested under. A bundle's calendar has the bundle's name::

    zipline -e rowa_strategy.extension ingest -b rowa-sample
"""

from rowa_strategy.bundles import register_bundles as _register_bundles

_register_bundles()
