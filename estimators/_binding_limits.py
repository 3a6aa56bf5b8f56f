"""The limits that a portfolio reaches, and what loosening each of them would gain.

A limit's *price* is how fast the objective falls as the limit is loosened, with the
best risks held fixed. Near the optimum only the binding measures matter, so a small
program of those is solved again with one limit moved by a tiny step. The optimum of an
LP is piecewise linear in a bound, which makes that difference exact. A dual value would
not do: where two limits hold one weight, it may promise a gain that neither gives.

A solve for each bound of a large table would take far longer than the fit. Those bounds
are loosened all at once, and priced by the dual values of that one solve.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ._arrays import Floats
from ._errors import InfeasibleError, SolverError
from ._fit import Fit
from ._limits import Bound, FeasibleSet, LimitRow, cap_blocks, typical_size
from ._solver import Block, Curve, Program

#: Values this close, relative to their scale, count as tied.
TIE = 1e-7
# In weights: far above the solvers' tolerances, and too small to pass a corner.
_STEP = 1e-5
# Up to this many cells times bounds, a solve for each takes under about a second.
_MOST_WORK = 500_000
# Portfolios that differ by less in every weight are the same.
_SAME_WEIGHT = 1e-5
# Bounds that go without saying.
_LONG_ONLY = {"min_weights": 0, "max_weights": 1}

#: A feasible set and the blocks of its caps.
_Region = tuple[FeasibleSet, list[Block]]


@dataclass(frozen=True)
class Reached:
    """A limit that a portfolio meets with equality, or breaks."""

    label: str
    value: float
    bound: float
    scale: float = 1.0
    """About how much the value changes with one unit of weight."""
    loosen: Callable[[_Region, float], _Region] | None = None
    """Moves the bound outwards by a step. A count of holdings has no small steps."""
    edge: tuple[int, int] | None = None
    """For a bound on one weight: the asset, and 1 for a cap or -1 for a floor."""

    @property
    def is_broken(self) -> bool:
        return abs(self.value - self.bound) > TIE * self.scale


def reached_limits(fit: Fit) -> list[Reached]:
    """List the limits that the fit's weights reach or break."""
    found: list[Reached] = []
    for place, limit in enumerate(fit.feasible.limits):
        if isinstance(limit, Bound):
            found += _bounds(fit, place, limit)
        else:
            found += _row(fit, place, limit)
    return [*found, *_budget(fit), *_positions(fit), *_caps(fit)]


def limit_table(reached: Sequence[Reached], prices: Floats | float) -> pd.DataFrame:
    """Return ``value``, ``bound`` and ``price`` by label."""
    rows = [(limit.label, limit.value, limit.bound) for limit in reached]
    table = pd.DataFrame(rows, columns=["limit", "value", "bound"]).set_index("limit")
    return table.assign(price=prices).astype(float)


def limit_prices(
    fit: Fit, reached: Sequence[Reached], objective: Sequence[Block]
) -> Floats:
    """Price each limit. ``objective`` has the binding measures, with fixed offsets."""
    prices = np.full(len(reached), np.nan)
    if not reached:
        return prices
    region = _with_the_same_holdings(fit), cap_blocks(fit.feasible, fit.sample)

    def least(feasible: FeasibleSet, caps: list[Block]) -> float:
        try:
            return (
                feasible.workspace(fit.table).minimise(Program(objective, caps)).value
            )
        except (InfeasibleError, SolverError):  # An unproved price is left open.
            return np.nan

    bounds = [place for place, limit in enumerate(reached) if limit.edge]
    if len(bounds) * fit.returns.size > _MOST_WORK:
        with suppress(SolverError):
            together = [reached[place] for place in bounds]
            prices[bounds] = _dual_prices(fit, region, together, objective)
    unpriced = np.flatnonzero(np.isnan(prices)).tolist()
    now = least(*region) if unpriced else np.nan
    noise = TIE * _STEP * typical_size(fit.returns)
    for place in unpriced:
        limit = reached[place]
        if limit.loosen is not None:
            step = _STEP * limit.scale
            gain = now - least(*limit.loosen(region, step))
            prices[place] = 0.0 if gain <= noise else gain / step
    return prices


def _dual_prices(
    fit: Fit, region: _Region, bounds: Sequence[Reached], objective: Sequence[Block]
) -> list[float]:
    """Price bounds on single weights by the reduced costs of their last segments."""
    for bound in bounds:
        assert bound.loosen is not None
        region = bound.loosen(region, _STEP)
    (feasible, caps), prices = region, []
    duals = feasible.workspace(fit.table).prices(Program(objective, caps))
    segments = feasible.segments
    slopes = duals.by_variable[: len(segments.assets)] * segments.directions
    middles = segments.starts + segments.directions * segments.widths / 2
    for asset, outwards in (bound.edge for bound in bounds if bound.edge):
        own = np.flatnonzero(segments.assets == asset)
        outermost = own[np.argsort(outwards * middles[own])[-1:]]
        prices.append(float(np.max(-outwards * slopes[outermost], initial=0)))
    return prices


def shaping_only_best_risks(fit: Fit, regret: float, tie: float) -> list[str]:
    """Name the limits that the weights do not reach, though they depend on them.

    Such a limit keeps some measure's best portfolio from being better, which lowers
    that measure's regret and so shifts the balance.
    """
    program, feasible = fit.program(), fit.feasible
    if program.has_one_measure or feasible.positions is not None:
        return []

    def matter(places: Sequence[int]) -> bool:
        lifted = feasible
        for place in places:
            lifted = _replaced(lifted, place, _lifted(feasible.limits[place]))
        if not lifted.segments.are_finite:
            return False
        try:
            found = lifted.workspace(fit.table).minimise(program)
        except SolverError:  # The rest of the explanation stands without this note.
            return False
        moved = np.abs(lifted.weights(found.y) - fit.weights).max()
        return bool(abs(found.value - regret) > tie and moved > _SAME_WEIGHT)

    slack = [at for at, it in enumerate(feasible.limits) if _is_slack(fit, at, it)]
    if not slack or not matter(slack):
        return []
    alone = [place for place in slack if len(slack) == 1 or matter([place])]
    return list(dict.fromkeys(feasible.limits[place].label for place in alone))


def _is_slack(fit: Fit, place: int, limit: Bound | LimitRow) -> bool:
    if isinstance(limit, LimitRow):
        return not any(_row(fit, place, limit))
    is_usual = np.all(limit.lower <= 0) and np.all(limit.upper >= 1)
    if limit.label in _LONG_ONLY and is_usual:
        return False
    return not any(_bounds(fit, place, limit))


def _lifted(limit: Bound | LimitRow) -> Bound | LimitRow:
    """Return the limit with no force. A floor on the weights still bars short sales."""
    if isinstance(limit, Bound) and limit.label in _LONG_ONLY:
        lower, upper = np.minimum(limit.lower, 0), np.maximum(limit.upper, 1)
        return replace(limit, lower=lower, upper=upper)
    return replace(limit, lower=-np.inf, upper=np.inf)


def _replaced(feasible: FeasibleSet, place: int, new: Bound | LimitRow) -> FeasibleSet:
    limits = list(feasible.limits)
    limits[place] = new
    return replace(feasible, limits=limits)


def _with_the_same_holdings(fit: Fit) -> FeasibleSet:
    """Put bounds in the place of a limit on holdings, which keep the assets held.

    They come last among the limits.
    """
    feasible, weights = fit.feasible, fit.weights
    if feasible.positions is None:
        return feasible
    least = feasible.positions.min_position
    lower = np.where(weights < 0, -np.inf, least * np.sign(weights))
    upper = np.where(weights > 0, np.inf, least * np.sign(weights))
    same = Bound(feasible.positions.label, lower, upper)
    return replace(feasible, limits=[*feasible.limits, same], positions=None)


def _move_bound(
    place: int, side: str, asset: int, region: _Region, step: float
) -> _Region:
    feasible, caps = region
    limit = feasible.limits[place]
    bounds = np.full(len(feasible.previous), getattr(limit, side), dtype=float)
    bounds[asset] += step if side == "upper" else -step
    moved = replace(limit, **{side: bounds})  # type: ignore[arg-type]
    return _replaced(feasible, place, moved), caps


def _bounds(fit: Fit, place: int, limit: Bound) -> Iterator[Reached]:
    names, weights = list(fit.assets.positions), fit.weights
    for side, outwards in ("lower", -1), ("upper", 1):
        bounds = np.broadcast_to(getattr(limit, side), len(weights))
        beyond = outwards * (weights - bounds)
        is_usual = bounds == _LONG_ONLY.get(limit.label, np.nan)
        is_shown = (beyond > TIE) | ((beyond >= -TIE) & ~is_usual)
        for asset in np.flatnonzero(is_shown & fit.feasible.is_free).tolist():
            label = f"{limit.label}[{names[asset]}]"
            loosen = partial(_move_bound, place, side, asset)
            yield Reached(
                label, weights[asset], bounds[asset], 1, loosen, (asset, outwards)
            )


def _row(fit: Fit, place: int, limit: LimitRow) -> Iterator[Reached]:
    def loosen(region: _Region, step: float) -> _Region:
        wider = replace(limit, lower=limit.lower - step, upper=limit.upper + step)
        return _replaced(region[0], place, wider), region[1]

    value = limit.value(fit.weights, fit.feasible.previous)
    scale = float(np.abs(limit.linear).max()) or 1.0
    room_above, room_below = limit.upper - value, value - limit.lower
    if min(room_above, room_below) <= TIE * scale:
        bound = limit.upper if room_above < room_below else limit.lower
        yield Reached(limit.label, value, bound, scale, loosen)


def _budget(fit: Fit) -> Iterator[Reached]:
    """Yield the end that is reached. A fixed budget always is, and is left unsaid."""

    def loosen(region: _Region, step: float) -> _Region:
        return replace(region[0], budget=(least - step, most + step)), region[1]

    (least, most), total = fit.feasible.budget, float(fit.weights.sum())
    if not least + TIE < total < most - TIE:
        end = min(least, most, key=lambda end: abs(end - total))
        reached = Reached("budget", total, end, loosen=loosen)
        if least < most or reached.is_broken:
            yield reached


def _positions(fit: Fit) -> Iterator[Reached]:
    positions, names = fit.feasible.positions, list(fit.assets.positions)
    if positions is None:
        return
    held, least = np.flatnonzero(fit.weights), positions.min_position
    if positions.max_assets is not None and len(held) >= positions.max_assets:
        yield Reached(positions.label, len(held), positions.max_assets)
    for asset in held.tolist():
        weight = fit.weights[asset]
        if least and abs(weight) <= least + TIE and fit.feasible.is_free[asset]:
            loosen = partial(_move_bound, -1, "lower" if weight > 0 else "upper", asset)
            label = f"min_position[{names[asset]}]"
            yield Reached(label, abs(weight), least, loosen=loosen)


def _caps(fit: Fit) -> Iterator[Reached]:
    def loosen(place: int, region: _Region, step: float) -> _Region:
        caps = list(region[1])
        offsets = caps[place].offsets
        assert offsets is not None, "a cap has offsets"
        sizes, sums = offsets
        caps[place] = caps[place]._replace(offsets=Curve(sizes, sums + step * sizes))
        return region[0], caps

    scale = typical_size(fit.returns)
    for place, use in enumerate(fit.cap_uses()):
        if use.value >= use.bound - TIE * scale:
            yield Reached(
                use.label, use.value, use.bound, scale, partial(loosen, place)
            )
