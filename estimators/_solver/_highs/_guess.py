"""A guess at a portfolio of low risk, which only decides what HiGHS sees first."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Mask
from .._problem import Problem

# About as many assets as a long-only optimum holds.
_FIRST_VARIABLES = 16


class Guess(NamedTuple):
    """Losses like those of the optimum, and variables that it is likely to use."""

    losses: Floats
    variables: Mask


def first_guess(
    problem: Problem, size: int, n_variables: int = _FIRST_VARIABLES
) -> Guess:
    """Take a few multiplicative steps on a long-only tail of this size.

    The steps ignore the limits. But the variables include those of a feasible
    portfolio, without which an LP would have no optimum.
    """
    slopes = problem.slopes
    promise = -np.log(np.einsum("jc,jc->c", slopes, slopes) + 1e-12)
    for _ in range(5):
        y = np.exp(promise - promise.max())
        losses = problem.offsets + slopes @ (y / y.sum())
        tail = (-losses).argpartition(size - 1)[:size]
        promise -= slopes[tail].sum(axis=0) * (2 / size)
    ranks = (-promise).argsort().argsort()
    corner = problem.polytope.cheap_corner(1 + ranks / len(ranks))
    is_used = (problem.start if corner is None else corner) > 0
    return Guess(losses, is_used | (ranks < n_variables))
