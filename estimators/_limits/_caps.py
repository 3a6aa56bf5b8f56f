"""Caps on risk: as the solver needs them, and as the user is told of them."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Context as Rounding
from typing import NamedTuple

import numpy as np

from rowa_strategy.notices import tell

from .._arrays import Floats
from .._errors import InfeasibleError, SolverError
from .._losses import LossModel
from .._risk import CVaRRange, DrawdownRange, RiskSet
from .._sample import Sample
from .._solver import Block, Program, tail_sums
from ._feasible_set import FeasibleSet, typical_size
from ._forms import RiskCap, in_words
from ._positions import solver_holdings

# A cap binds if the risk is this near to it, in typical returns.
_TIE = 1e-7
# Nobody means to allow a loss of half the wealth in a period, or a fall of all of it.
_CVAR_IN_PERCENT, _DRAWDOWN_IN_PERCENT = 0.5, 1.0
# A cap on CVaR that no single asset reaches is taken for a yearly one from this size
# on, or from this many times the riskiest asset's CVaR.
_YEARLY_CAP, _FAR_ABOVE_ASSETS = 0.08, 10
# Under a limit on holdings, finding the least risk is an integer program.
_SECONDS_FOR_LEAST = 10


class CapUse(NamedTuple):
    """A portfolio's risk and its cap, as losses, at the level of least room."""

    label: str
    value: float
    bound: float
    beta: float


def risk_set_of(cap: RiskCap) -> RiskSet:
    """Return the measures that a cap is on."""
    if cap.of_drawdowns:
        return DrawdownRange(*cap.beta_range)
    return CVaRRange(cap.beta_range)


def cap_blocks(feasible: FeasibleSet, sample: Sample) -> list[Block]:
    """State each of the set's caps as measures of these rows, with their offsets."""
    return [_block(cap, feasible.loss_model, sample) for cap in feasible.caps]


def reference_in(feasible: FeasibleSet) -> Floats | None:
    """Return the solver's variables for a reference of weights, or a point near it."""
    for cap in feasible.caps:
        if cap.reference is not None and cap.column is None:
            return feasible.variables(_reference_weights(cap, feasible.loss_model))
    return None


def cap_uses(feasible: FeasibleSet, sample: Sample, losses: Floats) -> list[CapUse]:
    """Measure a portfolio with these losses against each of the set's caps."""
    uses = []
    for cap, block in zip(feasible.caps, cap_blocks(feasible, sample), strict=True):
        listed = block.at(losses)
        excesses = listed.excesses(losses)
        worst = int(excesses.argmax())
        value = float(listed.risks(losses)[worst])
        bound = cap.bound if cap.reference is None else value - float(excesses[worst])
        betas = risk_set_of(cap)._labels(len(sample.returns), listed.vertices)
        uses.append(CapUse(cap.label, value, bound, float(betas[worst])))
    return uses


def hint_at_scales(feasible: FeasibleSet, sample: Sample, weights: Floats) -> None:
    """Tell of caps that bind nothing because they seem to be in other units."""
    losses = feasible.loss_model.losses(sample.returns, weights)
    for cap in feasible.caps:
        if cap.reference is not None:
            continue
        block = _block(cap, feasible.loss_model, sample)
        risk = float(block.risks(losses)[0])
        is_far_off = cap.bound > 2 * risk
        advice = _in_other_units(cap, block, sample) if is_far_off else None
        if advice:
            tell(
                "large cap",
                f"{cap.label} limits nothing, as the risk is only {risk:.3g}. {advice}",
            )


def _in_other_units(cap: RiskCap, block: Block, sample: Sample) -> str | None:
    """Say how a cap that binds nothing was probably meant, if that can be told."""
    bound, beta = cap.bound, cap.beta_range[0]
    if beta < 0.5 <= bound <= 1:
        return f"The cap comes first, and then beta: ({beta:g}, beta={bound:g})."
    in_percent = _DRAWDOWN_IN_PERCENT if cap.of_drawdowns else _CVAR_IN_PERCENT
    if bound >= in_percent:
        return f"It is a fraction: for {bound:g}%, write {bound / 100:g}."
    if not cap.of_drawdowns and _seems_yearly(cap, block, sample):
        return (
            "It is a loss for one period, not for a year: on daily returns, "
            f"{bound:.0%} a year is about {bound / 252**0.5:.2g}."
        )
    return None


def unmet_caps(feasible: FeasibleSet, sample: Sample) -> InfeasibleError | SolverError:
    """Return the error for a set whose caps leave no portfolio.

    It names a cap that can be relaxed alone, and says how far. If there is none, the
    last cap is set aside, and the rest are examined in the same way.
    """
    caps = list(feasible.caps)
    try:
        for n_kept in range(len(caps), 0, -1):
            kept = replace(feasible, caps=caps[:n_kept])
            for place in reversed(range(n_kept)):
                error = _if_relaxing_helps(kept, sample, place, caps[n_kept:])
                if error is not None:
                    return error
    except SolverError:
        pass  # The caps are out of reach, though by how much is not proved.
    labels = [cap.label for cap in caps]
    return InfeasibleError(
        f"No portfolio meets {in_words(labels)} within {_other_limits(feasible)}. "
        f"Relax {'one of them' if labels[1:] else 'it'}."
    )


def _if_relaxing_helps(
    feasible: FeasibleSet, sample: Sample, place: int, aside: Sequence[RiskCap]
) -> InfeasibleError | SolverError | None:
    """Find the least risk under one cap's measures that the other caps allow."""
    others = cap_blocks(feasible, sample)
    program = Program([others.pop(place)], others, solver_holdings(feasible))
    seconds = None if feasible.positions is None else _SECONDS_FOR_LEAST
    workspace = feasible.workspace(sample.returns)
    try:
        found = workspace.minimise(program, seconds=seconds)
    except InfeasibleError:
        return None
    uses = cap_uses(feasible, sample, workspace.losses(found.y))
    cap, use = feasible.caps[place], uses.pop(place)
    if found.value <= 0:
        return SolverError(
            f"The solver found no portfolio within {cap.label}, though there is one. "
            "Check the returns for assets on very different scales, or loosen the cap."
        )
    tie = _TIE * typical_size(sample.returns)
    binding = [other.label for other in uses if other.value >= other.bound - tie]
    together = " together" if binding else ""
    message = (
        f"No portfolio meets {in_words([cap.label, *binding])}{together} within "
        f"{_other_limits(feasible)}: {_least_reachable(cap, use, feasible.loss_model)}"
    )
    if aside:
        labels = in_words([other.label for other in aside])
        message += f" That is without {labels}, which must be relaxed too."
    return InfeasibleError(message)


def _least_reachable(cap: RiskCap, use: CapUse, loss_model: LossModel) -> str:
    if cap.reference is not None:
        advice = "Narrow its beta_range, or relax another limit."
        rates = (
            loss_model.trading_costs,
            loss_model.holding_costs,
            loss_model.short_costs,
        )
        if any(np.any(rate) for rate in rates):
            advice += " The portfolio pays your costs and fees, and the reference none."
        return (
            f"the nearest one has a CVaR of {use.value:.6g} at beta={use.beta:.4g}, "
            f"against the reference's {use.bound:.6g}. {advice}"
        )
    # Rounded up, so that a fit under the figure shown succeeds.
    least = Rounding(prec=5, rounding=ROUND_CEILING).create_decimal(use.value)
    risk = "CVaR"
    if cap.of_drawdowns:
        risk = "largest drawdown" if cap.beta_range[0] == 1 else "CDaR"
    advice = "Raise the cap to that, or relax another limit."
    if cap.bound < 0 < use.value:
        advice = "A cap is a loss, so a positive number: 0.02 allows a loss of 2%."
    return f"the least reachable {risk} is {float(least):g}. {advice}"


def _other_limits(feasible: FeasibleSet) -> str:
    labels = [limit.label for limit in feasible.limits]
    labels = [label for label in labels if label not in ("min_weights", "max_weights")]
    if feasible.positions is not None:
        labels.append(feasible.positions.label)
    shown = list(dict.fromkeys(labels))
    if len(shown) > 3:
        return "the other limits"
    return in_words(["the bounds", *shown])


def _block(cap: RiskCap, loss_model: LossModel, sample: Sample) -> Block:
    rows = slice(0, len(sample.returns))
    block = risk_set_of(cap)._block(rows, sample.probabilities)
    if cap.reference is None:
        return block.offset_by(cap.bound)
    free = replace(loss_model, trading_costs=0.0, holding_costs=0.0, short_costs=0.0)
    losses = (
        free.losses(sample.returns, _reference_weights(cap, loss_model)) + cap.bound
    )
    return block._replace(offsets=tail_sums(losses, block.vertices.counts))


def _reference_weights(cap: RiskCap, loss_model: LossModel) -> Floats:
    weights = np.zeros(len(loss_model.previous))
    weights[: loss_model.n_present] = cap.reference
    return weights


def _seems_yearly(cap: RiskCap, block: Block, sample: Sample) -> bool:
    riskiest = 0.0
    for returns in sample.returns.T:
        riskiest = max(riskiest, float(block.risks(-returns)[0]))
        if riskiest >= cap.bound:
            return False
    return cap.bound >= _YEARLY_CAP or cap.bound > _FAR_ABOVE_ASSETS * riskiest > 0
