"""A fit as plain data, which is how a fitted estimator pickles it.

The state holds what the fit was asked and what it found, in dicts, lists and arrays.
All that the solver derives from that is built again on loading, so those classes may
change freely.

Each class of `_PARTS` is stored as a dict of its fields. A new field with a default
needs nothing more. Renaming or dropping one needs a new `FORMAT_VERSION`, and a step
in ``_old_formats.upgrade_estimator``.
"""

from dataclasses import fields
from typing import Any

from ._assets import Assets
from ._errors import InputError
from ._fit import Fit, Measures
from ._limits import Bound, FeasibleSet, LimitRow, Positions, RiskCap
from ._losses import LossModel

FORMAT_VERSION = 1

_PARTS: dict[str, type] = {
    "fit": Fit,
    "assets": Assets,
    "measures": Measures,
    "feasible set": FeasibleSet,
    "loss model": LossModel,
    "bound": Bound,
    "row": LimitRow,
    "positions": Positions,
    "cap": RiskCap,
}
_PART_NAMES = {part: name for name, part in _PARTS.items()}


def state_of(fit: Fit) -> dict[str, Any]:
    """Return the fit as plain data, with the version of the format."""
    return {"format_version": FORMAT_VERSION, "fit": _to_plain(fit)}


def fit_from(state: dict[str, Any]) -> Fit:
    """Build the fit that `state_of` described."""
    if state["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"This estimator was pickled in format {state['format_version']}, and this "
            f"release reads up to {FORMAT_VERSION}. Upgrade rowa-strategy."
        )
    fit: Fit = _from_plain(state["fit"])
    return fit


def _to_plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_to_plain, value))
    if type(value) not in _PART_NAMES:
        return value
    plain = {it.name: _to_plain(getattr(value, it.name)) for it in fields(value)}
    return {"part": _PART_NAMES[type(value)], **plain}


def _from_plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_from_plain, value))
    if not isinstance(value, dict) or "part" not in value:
        return value
    given = {name: _from_plain(it) for name, it in value.items() if name != "part"}
    return _PARTS[value["part"]](**given)
