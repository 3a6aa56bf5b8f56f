"""Today's decision, and what a user of ``rowa fit`` can do if there is none."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from rowa_strategy._cli._fit._balances import Balances
from rowa_strategy._cli._keys import build_model
from rowa_strategy._cli._output import print_status
from rowa_strategy._cli._settings import Settings
from rowa_strategy._trading import Decider, Decision, Window
from rowa_strategy.estimators import (
    Floats,
    InfeasibleError,
    TimeLimitError,
    depends_on_holdings,
)
from rowa_strategy.notices import tell, tell_all

_NOISE = 1e-6  # of the solver and of rounding to cents, as a share of the account


def decide(window: Window, settings: Settings, balances: Balances | None) -> Decision:
    """Fit the model of the settings on the window, starting from any holdings."""
    model = build_model(settings.given, window.closes.columns)
    held = balances.weights if balances and balances.shares.any() else None
    if held is None and depends_on_holdings(model):
        tell(
            "first purchase",
            "With no --holdings this is a first purchase: no turnover limit applies.",
        )
    decider = Decider(model, None, settings["keep"] or (), settings["exclude"] or ())
    # First, as they may be why the limits cannot be met.
    judged = decider.judge(window, held, name_all=True)
    tell_all(judged.notices)
    try:
        decision = _decide_or_approach(decider, window, held, settings, balances)
    except TimeLimitError as error:
        if error.weights is not None:
            best = pd.Series(error.weights)
            shown = [f"{name} {weight:.2%}" for name, weight in best.items() if weight]
            print_status(f"The best portfolio found, uncertified: {', '.join(shown)}.")
        raise
    except InfeasibleError as error:
        is_all_frozen = held is not None and not held[~judged.frozen].any()
        remedies = _remedies(str(error), settings, balances, is_all_frozen)
        error.args = (" ".join([str(error), *remedies]),)
        raise
    tell_all(decision.events)
    return decision


def _decide_or_approach(
    decider: Decider,
    window: Window,
    held: Floats | None,
    settings: Settings,
    balances: Balances | None,
) -> Decision:
    """Decide. If approaching the limits fails too, the first error says why."""
    try:
        return decider.decide(window, held, with_model=True)
    except InfeasibleError:
        if settings["on_infeasible"] == "approach":
            approaching = replace(decider, on_infeasible="approach")
            with suppress(InfeasibleError):
                decision = approaching.decide(window, held, with_model=True)
                weights = decision.weights
                if weights is not None and _pays_withdrawal(weights, balances):
                    return decision
        raise


def _pays_withdrawal(weights: Floats, balances: Balances | None) -> bool:
    """Tell whether sales raise what is taken out. An approach must not borrow it."""
    if balances is None:
        return True
    needed = min(balances.shortfall, balances.withdrawal)
    raised = balances.weights.sum() - weights.sum()
    return not needed or raised >= needed / balances.wealth - _NOISE


def _remedies(
    clash: str, settings: Settings, balances: Balances | None, is_all_frozen: bool
) -> list[str]:
    """Return the ways out of a clash that lie in this command's own flags."""
    remedies = []
    if settings["keep"] and is_all_frozen:
        remedies.append("To trade a holding, leave it out of --keep.")
    elif balances and balances.shortfall:
        short, total = balances.shortfall, balances.wealth
        remedies.append(
            f"Or take out less: limits are shares of the {total:,.2f} that stays, and "
            f"the sales that raise {short:,.2f} are {short / total:.1%} of that."
        )
    elif "TurnoverLimit" in clash and settings["on_infeasible"] != "approach":
        remedies.append(
            "Or give --on-infeasible approach, to come as near to the other limits as "
            "the turnover allows."
        )
    if settings["on_infeasible"] == "hold":
        remedies.append("There are no orders, so the holdings stay as they are.")
    return remedies
