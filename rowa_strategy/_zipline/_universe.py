"""The assets that a strategy may trade in a running algorithm, and their names."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading import delisting, listing, read_members
from rowa_strategy._zipline._internals import dated_equities
from rowa_strategy._zipline._lives import lives_of
from rowa_strategy._zipline._pipelines import attach_screen, is_a
from rowa_strategy._zipline._set_up import is_ours
from rowa_strategy.estimators import (
    Assets,
    InputError,
    Mask,
    asset_names,
    is_dated,
    value_on,
)
from rowa_strategy.notices import Notice, suggestion

Chooser = Callable[[Any, Any], Any]


class Universe:
    """The equities of a strategy, with the names that its limits know them by.

    ``chosen`` is a list, None for all, or a table of members, a pipeline or a function
    that picks among all. ``benchmarks`` name assets that must have a column, whether
    chosen or not.
    """

    def __init__(
        self, context: Any, chosen: Any, benchmarks: Iterable[Hashable] = ()
    ) -> None:
        self._context = context
        named = {asset: _name(asset) for asset in dated_equities(context)}
        uses = Counter(named.values())
        self._by_name = {name: it for it, name in named.items() if uses[name] == 1}
        self._choose: Chooser | None = None
        self._flags: pd.DataFrame | None = None
        if isinstance(chosen, list):
            named = dict(self._look_up(each) for each in chosen)
        elif isinstance(chosen, pd.DataFrame):
            self._flags = chosen.astype(float)
            for column in chosen.columns:
                if str(column) not in uses:
                    self._look_up(column)  # so that an unknown one is refused at once
        elif is_a("Pipeline", chosen):
            self._choose = attach_screen(context, chosen)
        else:
            self._choose = chosen
        if not named:
            raise InputError("There is nothing to trade: the bundle has no equities.")
        benchmark = dict(self._look_up(each) for each in benchmarks)
        named |= benchmark
        # A bundle can hold two companies that had the same ticker.
        uses = Counter(named.values())
        self.assets = list(named)
        self.columns = {asset: column for column, asset in enumerate(named)}
        self.names = pd.Index(
            name if uses[name] == 1 else f"{name} ({asset.sid})"
            for asset, name in named.items()
        )
        self._by_name |= dict(zip(self.names, self.assets, strict=True))
        self.lives = lives_of(context, self.assets)
        self.benchmarks = self.mask(benchmark)

    def members(self, context: Any, data: Any, closed: pd.Timestamp) -> Mask:
        """Mark the assets that a decision on the close of this date may hold."""
        if self._flags is not None:
            columns = Assets(self._flags.columns)
            row = value_on(
                "assets", self._flags, closed, columns, blank_is_default=True
            )
            chosen = list(row.index[row != 0])
        elif self._choose is not None:
            chosen = _named_by(self._choose(context, data))
        else:
            return ~self.benchmarks
        return self.mask(self._as_of_now(chosen)) & ~self.benchmarks

    def by_column(self, what: str, figures: "pd.Series[Any]") -> "pd.Series[float]":
        """Return figures by ticker or asset for each of its names, NaN for none.

        Those of the bundle's other assets are dropped.
        """
        assets = pd.Index(self._as_of_now(figures.index), dtype=object)
        if assets.has_duplicates:
            twice = _name(assets[assets.duplicated()][0])
            raise InputError(f"{what} names {twice!r} twice. Keep one of the two.")
        values = figures.to_numpy(dtype=float, na_value=np.nan)
        by_asset = dict(zip(assets, values, strict=True))
        return pd.Series([by_asset.get(it, np.nan) for it in self.assets], self.names)

    def with_names_as_keys(self, given: Mapping[Any, Any]) -> dict[Hashable, Any]:
        """Return a dict under its names, less the bundle's other assets."""
        return {name: it for key, it in given.items() for name in self.named([key])}

    def mask(self, assets: Iterable[Any]) -> Mask:
        """Mark these assets."""
        marked = np.zeros(len(self.assets), dtype=bool)
        marked[[self.columns[asset] for asset in assets]] = True
        return marked

    def named(self, given: Iterable[Any]) -> list[Hashable]:
        """Return names or zipline assets as names, less the bundle's other assets."""
        names = []
        for each in given:
            asset = each if hasattr(each, "sid") else self._by_name.get(str(each))
            if asset is None or each in self.names:
                names.append(each)
            elif asset in self.columns:
                names.append(self.names[self.columns[asset]])
        return names

    def events(self, sessions: pd.DatetimeIndex, among: Mask) -> Iterator[Notice]:
        """Yield some assets' listings and delistings within these sessions."""
        first, last = sessions[[0, -1]]
        lives = self.names[among], self.lives.first[among], self.lives.last[among]
        for name, born, ended in zip(*lives, strict=True):
            if pd.isna(born):
                yield Notice("left out", "the bundle has no prices of it", name, first)
                continue
            if first < born <= last:
                yield listing(born, name)
            if first <= ended < last:
                following = int(sessions.searchsorted(ended, side="right"))
                yield delisting(sessions[following], name)

    def _as_of_now(self, given: Iterable[Any]) -> list[Any]:
        """Return the assets that these tickers stand for today."""
        now = self._context.get_datetime().tz_localize(None)
        return [self._look_up(each, now)[0] for each in given]

    def _look_up(self, given: Any, date: pd.Timestamp | None = None) -> tuple[Any, str]:
        """Return an asset and its name."""
        from zipline.assets import Equity
        from zipline.errors import SymbolNotFound

        if isinstance(given, Equity):
            # The user's copy may be from before `dated_equities`.
            return self._context.asset_finder.retrieve_asset(given.sid), _name(given)
        name = str(given)
        if name in self._by_name:
            return self._by_name[name], name
        try:
            if date is None:
                return self._context.symbol(name), name
            return self._context.asset_finder.lookup_symbol(name.upper(), date), name
        except SymbolNotFound:
            raise InputError(
                f"The bundle has no asset {given!r}.{suggestion(name, self._by_name)}"
            ) from None


def checked_assets(assets: Any) -> Any:
    """Return the argument ``assets`` in one of the forms that a `Universe` takes."""
    if is_a("Term", assets):
        raise InputError("assets must be a whole pipeline: Pipeline(screen=...).")
    if assets is None or callable(assets) or is_a("Pipeline", assets):
        return assets
    if isinstance(assets, str) or not (
        isinstance(assets, Iterable) or is_dated(assets)
    ):
        raise InputError(
            f"assets must be a list of names, such as [{assets!r}], a table of "
            "members, a Pipeline or a function of (context, data)."
        )
    return read_members(assets)


def _named_by(chosen: Any) -> list[Hashable]:
    """Read what a pipeline or a function chose: flags, figures or a list of assets."""
    if isinstance(chosen, Mapping):
        chosen = pd.Series(chosen)
    if isinstance(chosen, pd.DataFrame):
        return list(chosen.index)
    if isinstance(chosen, str) or not isinstance(chosen, Iterable):
        raise InputError(
            "The function given as assets must return a list of tickers or assets, "
            f"not {chosen!r}."
        )
    if isinstance(chosen, pd.Series):
        if pd.api.types.infer_dtype(chosen) == "boolean":
            return list(chosen.index[chosen.to_numpy(dtype=bool, na_value=False)])
        is_by_asset = not pd.api.types.is_integer_dtype(chosen.index)
        is_numeric = pd.api.types.is_numeric_dtype(chosen)
        if is_by_asset and is_numeric and not chosen.isin([0, 1]).all():
            return list(chosen.index)
    return asset_names("What the function given as assets returns", chosen)


def _name(asset: Any) -> str:
    """Return the ticker; in our own bundles, as the user spelt it."""
    return str(asset.asset_name if is_ours(asset) else asset.symbol)
