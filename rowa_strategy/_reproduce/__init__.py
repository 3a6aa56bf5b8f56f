"""The experiment of Benati and Conde (2024), and a test of its claims."""

from rowa_strategy._reproduce._result import Reproduction
from rowa_strategy._reproduce._study import reproduce

__all__ = ["Reproduction", "reproduce"]
