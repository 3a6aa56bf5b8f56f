"""Limits on a portfolio, beyond the bounds and the return floor."""

from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._assets import ByAsset, asset_names
from .._checks import make_fields_reusable, number, whole_number
from .._dated import is_dated
from .._errors import InputError
from ._context import Context
from ._forms import TRADE_PER_ASSET, Bound, Form, LimitRow, Positions


class Limit:
    """The base of all that ``constraints`` takes. Subclass it and write `expand`.

    Each number of a built-in limit may also be a Series by date, and each value by
    asset a table by date and asset. A fit takes the latest up to its last return.

    Attributes
    ----------
    reads_holdings : bool
        Whether the limit depends on ``previous_weights``, as one of your own is taken
        to. Set it to False in your class if it does not: a backtest can then fit its
        dates in parallel.

    Examples
    --------
    A cap on the portfolio's beta to 1/N, measured afresh in each window:

    >>> from rowa_strategy import ROWAPortfolio
    >>> class BetaCap(Limit):
    ...     def expand(self, returns, previous_weights):
    ...         market = returns.mean(axis=1)
    ...         betas = returns.apply(market.cov) / market.var()
    ...         return [LinearLimit(betas, upper=0.5, name="beta")]
    >>> returns = [[0.03, 0.01], [-0.03, -0.01], [0.06, 0.02]]
    >>> model = ROWAPortfolio((0, 0), constraints=[BetaCap()]).fit(returns)
    >>> model.explain().limits.index.tolist()
    ['LinearLimit(beta)']
    """

    # The fields that take a table by date and asset. A blank cell of the first keeps
    # the earlier value, and one of the second means none.
    _numbers_by_asset: ClassVar[tuple[str, ...]] = ()
    _members_by_asset: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        make_fields_reusable(self)

    @property
    def reads_holdings(self) -> bool:
        """Whether the limit depends on the previous weights."""
        return self._has_own_expand() or isinstance(self, TurnoverLimit)

    def expand(
        self, returns: pd.DataFrame, previous_weights: pd.Series
    ) -> Iterable["Limit"]:
        """State the limit for one fit, as a list of other limits.

        Parameters
        ----------
        returns : DataFrame of shape (n_periods, n_assets)
            The real returns of the window, also when the fit uses scenarios.
        previous_weights : Series
            The current holdings, for every asset that a limit may name.

        Returns
        -------
        list of limits
            Such as `LinearLimit` and `GroupLimit`. It may be empty.
        """
        if type(self)._expand is not Limit._expand:
            return [self]  # A built-in limit stands for itself.
        raise InputError(
            f"{type(self).__name__} needs a method expand(returns, previous_weights) "
            "that returns a list of limits, such as [LinearLimit(...)]."
        )

    def _has_own_expand(self) -> bool:
        return type(self).expand is not Limit.expand

    def _forms(self, context: Context) -> list[Form]:
        """Return the forms for one fit, by a subclass's own `expand` if it has one."""
        if self._has_own_expand():
            return Limit._expand(self, context)
        return self._as_of_today(context)._expand(context)

    def _expand(self, context: Context) -> list[Form]:
        """Check the arguments and state the limit in the forms that a fit knows."""
        assets, name = context.assets, type(self).__name__
        window = pd.DataFrame(
            context.returns, context.periods, assets.columns, copy=True
        )
        if context.probabilities is not None:
            window = window[context.probabilities > 0]
        held = pd.Series(context.previous, list(assets.positions), copy=True)
        stated = self.expand(window, held)
        forms: list[Form] = []
        is_built_on_ours = type(self)._expand is not Limit._expand
        for limit in _checked(f"{name}.expand must return", stated):
            if is_built_on_ours and type(limit) is type(self):
                # A subclass of GroupLimit, say, returns itself to be read as one.
                forms += limit._as_of_today(context)._expand(context)
            elif limit.reads_holdings and not self.reads_holdings:
                raise InputError(
                    f"{name} sets reads_holdings to False, but its expand returns a "
                    f"{type(limit).__name__}, which reads them. Remove that setting."
                )
            else:
                forms += limit._forms(context)
        return forms

    def _as_of_today(self, context: Context) -> "Limit":
        """Return the limit with today's value in each field that is given by date."""
        today = self
        own: Any = self
        for field in fields(own) if is_dataclass(own) else ():
            value = getattr(self, field.name)
            if not is_dated(value):
                continue
            name = f"{type(self).__name__}'s {field.name}"
            if field.name in self._members_by_asset:
                value = context.latest(name, value, blank_is_default=True)
            elif field.name in self._numbers_by_asset:
                value = context.latest(name, value)
            else:
                value = context.number(name, value)
            today = copy(today)
            object.__setattr__(today, field.name, value)  # The class is frozen.
        return today


@dataclass(frozen=True)
class Approach(Limit):
    """Among the ``constraints``, lets the others give way where turnover bars them."""

    def _expand(self, context: Context) -> list[Form]:
        return []


def listed_limits(given: Any) -> list[Any]:
    """Return what ``constraints`` holds as a list: one limit, or any collection."""
    if isinstance(given, Limit | str | Mapping) or not np.iterable(given):
        return [given]
    return list(given)


def _checked(demand: str, given: Any) -> list[Limit]:
    """Return a list of limits. ``demand`` begins the error for all else."""
    limits = listed_limits(given)
    for limit in limits:
        if not isinstance(limit, Limit):
            raise InputError(
                f"{demand} a list of GroupLimit, LinearLimit, TurnoverLimit, "
                "LeverageLimit, HoldingsLimit, CVaRLimit, DrawdownLimit, "
                f"DominanceLimit or other kinds of Limit; got {limit!r}."
            )
    return limits


def expand_all(demand: str, given: Any, context: Context) -> list[Form]:
    """Expand a limit or a collection of them into their forms."""
    return [form for limit in _checked(demand, given) for form in limit._forms(context)]


@dataclass(frozen=True)
class GroupLimit(Limit):
    """``min_weight <= sum of the group's weights <= max_weight``.

    Parameters
    ----------
    assets : names, mask or DataFrame
        The members; column positions if the returns are an array. A table of flags by
        date and asset gives a group that changes.
    min_weight, max_weight : float, optional
        Shares of wealth, such as 0.3. Give at least one.
    name : str, optional
        What errors and explanations call the group.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> limit = GroupLimit([1], max_weight=0.6)
    >>> ROWAPortfolio(constraints=[limit]).fit(returns).weights_.round(4).tolist()
    [0.4, 0.6]
    """

    _members_by_asset = ("assets",)

    assets: "Iterable[Hashable] | pd.DataFrame"
    _: KW_ONLY
    min_weight: float | None = None
    max_weight: float | None = None
    name: str | None = None

    def _expand(self, context: Context) -> list[Form]:
        given: Any = self.assets
        # Flags may leave a group with no member on some date. An empty list is a slip.
        is_collection = np.iterable(given) and not isinstance(given, str)
        if not is_collection or (not len(given) and not isinstance(given, pd.Series)):
            raise InputError(f"GroupLimit takes a list of assets; got {given!r}.")
        members = asset_names("GroupLimit's assets", given, context.assets.order)
        shown = ", ".join(map(str, members[:4])) + (", ..." if members[4:] else "")
        label = f"GroupLimit({self.name or shown})"
        sides = _sides(label, min_weight=self.min_weight, max_weight=self.max_weight)
        linear = context.assets.mask(label, members).astype(float)
        return [LimitRow(label, linear=linear, lower=sides[0], upper=sides[1])]


@dataclass(frozen=True)
class LinearLimit(Limit):
    """``lower <= sum of coefficient * weight <= upper``, such as a factor exposure.

    Parameters
    ----------
    coefficients : dict, Series or array-like of shape (n_assets,)
        By asset name, where unnamed assets count 0, or in column order.
    lower, upper : float, optional
        Give at least one; equal values make an equation.
    name : str, optional
        What errors and explanations call the limit.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> limit = LinearLimit([1, -1], lower=0)
    >>> ROWAPortfolio(constraints=[limit]).fit(returns).weights_.round(4).tolist()
    [0.5, 0.5]
    """

    _numbers_by_asset = ("coefficients",)

    coefficients: ByAsset
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    name: str | None = None

    def _expand(self, context: Context) -> list[Form]:
        lower, upper = _sides("LinearLimit", lower=self.lower, upper=self.upper)
        label = f"LinearLimit({self.name or f'{lower:g} to {upper:g}'})"
        linear = context.assets.align(label, self.coefficients)
        return [LimitRow(label, linear=linear, lower=lower, upper=upper)]


@dataclass(frozen=True)
class TurnoverLimit(Limit):
    """Limit the trades that lead from ``previous_weights`` to the new weights.

    The first purchase, when ``previous_weights`` is None or all zero, is exempt.

    Parameters
    ----------
    total : float, optional
        The largest share of wealth sold. From a fully invested portfolio that is half
        the sum of the absolute changes.
    per_asset : float, dict, Series or array-like, optional
        The largest change of each weight, up or down. Unnamed assets are free. If
        that leaves no room to invest the cash, purchases may exceed it by the least
        that does, with a notice.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> model = ROWAPortfolio(previous_weights=[1, 0], constraints=[TurnoverLimit(0.2)])
    >>> model.fit(returns).weights_.round(4).tolist()
    [0.8, 0.2]
    """

    _numbers_by_asset = ("per_asset",)

    total: float | None = None
    _: KW_ONLY
    per_asset: ByAsset | None = None

    def _expand(self, context: Context) -> list[Form]:
        previous = context.previous
        limits: list[Form] = []
        if self.total is not None:
            total = number("TurnoverLimit's total", self.total, 0)
            label, half = f"TurnoverLimit({total:g})", float(previous.sum()) / 2
            # The amount sold is Σ (|x − previous| − (x − previous)) / 2.
            limits.append(
                LimitRow(label, linear=-0.5, traded=0.5, constant=half, upper=total)
            )
        if self.per_asset is not None:
            label = TRADE_PER_ASSET
            step = context.assets.align(label, self.per_asset, np.inf, infinity=np.inf)
            if step.min() < 0:
                raise InputError(f"{label} cannot be negative; got {step.min():g}.")
            limits.append(Bound(label, previous - step, previous + step))
        if not limits:
            raise InputError("TurnoverLimit limits nothing. Give total or per_asset.")
        return [] if context.starts_from_cash else limits


@dataclass(frozen=True)
class LeverageLimit(Limit):
    """``sum of |weight| <= max_gross``. Negative ``min_weights`` allow short sales.

    Parameters
    ----------
    max_gross : float
        At least the budget. A 130/30 portfolio has 1.6.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio
    >>> returns = [[0.01, 0.02], [-0.01, -0.03], [0.01, 0.02]]
    >>> limit = LeverageLimit(1.6)
    >>> model = ROWAPortfolio(min_weights=-1, max_weights=2, constraints=[limit])
    >>> model.fit(returns).weights_.round(4).tolist()
    [1.3, -0.3]
    """

    max_gross: float

    def _expand(self, context: Context) -> list[Form]:
        hint = ", such as 1.6 for a 130/30 portfolio"
        least = max(context.budget[0], -context.budget[1], 0)
        gross = number("LeverageLimit's max_gross", self.max_gross, least, hint=hint)
        return [LimitRow(f"LeverageLimit({gross:g})", gross=1.0, upper=gross)]


@dataclass(frozen=True)
class HoldingsLimit(Limit):
    """Hold few assets, and none in a small amount.

    The fit becomes one mixed-integer program, whose time can grow steeply with the
    number of assets: consider a ``time_limit``. This limit alone does not bind the
    best risks, so ``regret_`` includes its price, which ``explain()`` gives.

    Parameters
    ----------
    max_assets : int, optional
        The most assets held, long or short. Frozen holdings count.
    min_position : float, optional
        Each weight is 0 or at least this in size, such as 0.03.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio
    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.01, 0.01]]
    >>> limit = HoldingsLimit(min_position=0.4)
    >>> ROWAPortfolio(constraints=[limit]).fit(returns).weights_.round(4).tolist()
    [0.4, 0.6]
    """

    max_assets: int | None = None
    _: KW_ONLY
    min_position: float | None = None

    def _expand(self, context: Context) -> list[Form]:
        most, least, shown = None, 0.0, []
        if self.max_assets is not None:
            most = whole_number("HoldingsLimit's max_assets", self.max_assets)
            shown.append(str(most))
        if self.min_position is not None:
            name, hint = "HoldingsLimit's min_position", ", such as 0.03 for 3%"
            least = number(name, self.min_position, 0, 1, hint)
            shown.append(f"min_position={least:g}")
        if not shown:
            raise InputError(
                "HoldingsLimit limits nothing. Give max_assets or min_position, as in "
                "HoldingsLimit(10, min_position=0.03)."
            )
        return [Positions(f"HoldingsLimit({', '.join(shown)})", most, least)]


def _sides(label: str, **sides: float | None) -> tuple[float, float]:
    (low_name, low), (high_name, high) = sides.items()
    if low is None and high is None:
        raise InputError(f"{label} limits nothing. Give {low_name} or {high_name}.")
    lower = -np.inf if low is None else number(f"{low_name} of {label}", low)
    upper = np.inf if high is None else number(f"{high_name} of {label}", high, lower)
    return lower, upper
