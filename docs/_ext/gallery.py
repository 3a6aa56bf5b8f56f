"""The order of the examples, and the check that they run without a warning."""

import warnings
from pathlib import Path

ORDER = [
    "first_fit",
    "limits_and_costs",
    "frontier",
    "orness_and_preferences",
    "index_relative",
    "dominate_a_mix",
    "compare_strategies",
    "pipeline_search",
    "run_algorithm",
    "own_csv_bundle",
    "liquid_stocks",
    "long_short_pipeline",
    "zipline_algorithm",
]


def position(filename):
    """Put an example that `ORDER` lacks at the end."""
    name = Path(filename).stem
    return ORDER.index(name) if name in ORDER else len(ORDER)


def fail_on_warnings(gallery_conf, filename):
    """Raise the warnings that Python shows a user. A `Notice` is a UserWarning."""
    for category in UserWarning, RuntimeWarning, FutureWarning:
        warnings.simplefilter("error", category)
