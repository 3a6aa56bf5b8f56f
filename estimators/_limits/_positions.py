"""The limit on the number and size of holdings, as the solver needs it."""

from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InfeasibleError, SolverError
from .._losses import LossModel
from .._solver import Block, PositionLimit, Program
from ._budget import LARGEST_TOTAL
from ._context import Context
from ._feasible_set import FeasibleSet
from ._forms import Bound, Positions
from ._frozen import tell_broken

# Naming a clash takes an integer program for each limit.
_SECONDS_TO_PROVE = 2


def joint_positions(limits: list[Positions], context: Context) -> Positions:
    """Join the limits into one, and check the frozen holdings against it."""
    joint = Positions(
        " and ".join(limit.label for limit in limits),
        min((limit.max_assets for limit in limits if limit.max_assets), default=None),
        max(limit.min_position for limit in limits),
    )
    held = context.frozen[context.previous[context.frozen] != 0]
    if joint.max_assets is not None and len(held) > joint.max_assets:
        raise InfeasibleError(
            f"No portfolio meets {joint.label}, as {len(held)} holdings are frozen. "
            "Relax it."
        )
    for asset in held[np.abs(context.previous[held]) < joint.min_position - 1e-9]:
        tell_broken(asset, joint.label, context)
    return joint


def solver_holdings(feasible: FeasibleSet) -> PositionLimit | None:
    """State the set's limit on positions in the solver's variables."""
    if (positions := feasible.positions) is None:
        return None
    exempt = np.arange(len(feasible.previous)) >= feasible.n_present
    exempt[list(feasible.fixed)] = True
    most, segments = positions.max_assets, feasible.segments
    return PositionLimit(
        anchor=segments.anchor,
        assets=segments.assets,
        directions=segments.directions,
        starts=segments.starts,
        exempt=exempt,
        max_assets=most and most - sum(map(bool, feasible.fixed.values())),
        min_position=positions.min_position,
    )


def highest_mean(feasible: FeasibleSet, means: Floats) -> float:
    """Return the highest mean return within all the limits, that on positions too."""
    mean = feasible.loss_model.expected_return(means)
    if feasible.positions is None:
        return feasible.highest(mean)
    y = _best_in_one_period(feasible, means, seconds=None)
    return mean.value(feasible.weights(y), feasible.previous)


def has_no_portfolio(feasible: FeasibleSet) -> bool:
    """Tell whether the set is proved empty, with its limit on positions."""
    if feasible.is_empty:
        return True
    feasible = _finite_and_free(feasible)
    try:
        if not feasible.is_empty:
            no_returns = np.zeros(feasible.n_present)
            _best_in_one_period(feasible, no_returns, _SECONDS_TO_PROVE)
    except InfeasibleError:
        return True
    except SolverError:
        pass
    return False


def with_positions(feasible: FeasibleSet, **changes: Any) -> FeasibleSet:
    """Return the set with another ``max_assets`` or ``min_position``."""
    assert feasible.positions is not None, "the set limits its positions"
    return replace(feasible, positions=replace(feasible.positions, **changes))


def fewest_holdings(feasible: FeasibleSet) -> int | None:
    """Return the least ``max_assets``, from the set's own on, that has a portfolio."""
    assert feasible.positions is not None, "the set limits its positions"
    most = feasible.positions.max_assets
    if most is None or has_no_portfolio(with_positions(feasible, max_assets=None)):
        return None

    def works(count: int) -> bool:
        return not has_no_portfolio(with_positions(feasible, max_assets=count))

    return most + bisect_left(range(most, len(feasible.previous)), True, key=works)


def highest_scoring(feasible: FeasibleSet, scores: Floats) -> Floats:
    """Return the weights with the most ``scores @ weights``, whatever they cost."""
    feasible = _finite_and_free(feasible)
    return feasible.weights(_best_in_one_period(feasible, scores, _SECONDS_TO_PROVE))


def least_trading(feasible: FeasibleSet) -> Floats:
    """Return the weights within all the limits that are nearest to the holdings."""
    by_distance = LossModel(feasible.n_present, feasible.previous, trading_costs=1.0)
    feasible = replace(_finite_and_free(feasible), loss_model=by_distance)
    no_returns = np.zeros(feasible.n_present)
    return feasible.weights(
        _best_in_one_period(feasible, no_returns, _SECONDS_TO_PROVE)
    )


def _finite_and_free(feasible: FeasibleSet) -> FeasibleSet:
    """Drop the costs, and add the finite bounds that the integer program needs."""
    wide = Bound("", -LARGEST_TOTAL, LARGEST_TOTAL)
    free = LossModel(feasible.n_present, feasible.previous)
    return replace(feasible, limits=[*feasible.limits, wide], loss_model=free)


def _best_in_one_period(
    feasible: FeasibleSet, returns: Floats, seconds: float | None
) -> Floats:
    workspace = feasible.workspace(returns[None, : feasible.n_present])
    program = Program([Block.of_row(0)], positions=solver_holdings(feasible))
    return workspace.minimise(program, seconds=seconds).y
