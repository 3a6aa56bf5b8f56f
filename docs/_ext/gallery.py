"""The order of the examples, and the check that they run without a notice."""

import warnings
from pathlib import Path

from rowa_strategy import Notice

ORDER = [
    "first_fit",
    "limits_and_costs",
    "frontier",
    "orness_and_preferences",
    "index_relative",
    "compare_strategies",
    "pipeline_search",
    "run_algorithm",
    "own_csv_bundle",
    "liquid_stocks",
    "zipline_algorithm",
]


def position(filename):
    """Put an example that `ORDER` lacks at the end."""
    name = Path(filename).stem
    return ORDER.index(name) if name in ORDER else len(ORDER)


def fail_on_notices(gallery_conf, filename):
    warnings.simplefilter("error", Notice)
