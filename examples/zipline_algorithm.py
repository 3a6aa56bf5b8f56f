r"""
A file for zipline run
======================

ROWA as an algorithm file for zipline's own command line.

Ingest the sample once, then run it::

    zipline -e rowa_strategy.extension ingest -b rowa-sample
    zipline -e rowa_strategy.extension run -f examples/zipline_algorithm.py \
        -b rowa-sample --trading-calendar rowa-sample -s 2022-07-01 -e 2022-12-28 \
        --capital-base 1000000 --no-benchmark -o perf.pickle
"""

from zipline.api import set_commission, set_slippage
from zipline.finance import commission, slippage

from rowa_strategy import RebalanceStrategy, ROWAPortfolio

strategy = RebalanceStrategy(
    ROWAPortfolio(beta_range=(0.5, 0.9), max_weights=0.25), reserve_bps=10
)


def initialize(context):
    set_commission(commission.PerDollar(0.0005))
    set_slippage(slippage.FixedBasisPointsSlippage(basis_points=5))
    strategy.initialize(context)


handle_data = strategy.handle_data
