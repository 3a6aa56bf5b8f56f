"""A walk-forward search over ranges of CVaR levels, checked on unseen dates."""

from rowa_strategy._tuning._result import TuningResult
from rowa_strategy._tuning._search import tune

__all__ = ["TuningResult", "tune"]
