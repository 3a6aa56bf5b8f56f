"""The assets that a strategy may trade in a running algorithm, and their names."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading import delisting, listing
from rowa_strategy._zipline._lives import lives_of
from rowa_strategy._zipline._set_up import (
    is_ours,
    tell_of_made_up_volume,
    with_checked_domain,
)
from rowa_strategy.estimators import InputError, Mask
from rowa_strategy.notices import Notice, suggestion

Chooser = Callable[[Any, Any], Any]


class Universe:
    """The equities of a strategy, with the names that its limits know them by.

    ``chosen`` is a list, None for all, or a pipeline or function that picks among all.
    ``benchmarks`` name assets that must have a column, whether chosen or not.
    """

    def __init__(
        self, context: Any, chosen: Any, benchmarks: Iterable[Hashable] = ()
    ) -> None:
        finder = self._finder = context.asset_finder
        everything = finder.retrieve_all(sorted(finder.equities_sids))
        named = {asset: _name(asset) for asset in everything}
        uses = Counter(named.values())
        self._by_name = {name: it for it, name in named.items() if uses[name] == 1}
        self._choose: Chooser | None = None
        if isinstance(chosen, list):
            named = dict(self._look_up(context, each) for each in chosen)
        elif chosen is not None:
            self._choose = chosen if callable(chosen) else _attached(context, chosen)
        if not named:
            raise InputError("There is nothing to trade: the list of assets is empty.")
        benchmark = dict(self._look_up(context, each) for each in benchmarks)
        named |= benchmark
        # A bundle can hold two companies that had the same ticker.
        uses = Counter(named.values())
        self.assets = list(named)
        self.columns = {asset: column for column, asset in enumerate(named)}
        self.names = pd.Index(
            name if uses[name] == 1 else f"{name} ({asset.sid})"
            for asset, name in named.items()
        )
        self.lives = lives_of(context, self.assets)
        self.benchmarks = self.mask(benchmark)

    def members(self, context: Any, data: Any) -> Mask:
        """Mark the assets that it may hold today."""
        if self._choose is None:
            return ~self.benchmarks
        chosen = self._choose(context, data)
        if isinstance(chosen, Mapping):
            chosen = pd.Series(chosen)
        if isinstance(chosen, pd.Series):
            chosen = _chosen_by(chosen)
        elif isinstance(chosen, pd.DataFrame):
            chosen = chosen.index
        if isinstance(chosen, str) or not isinstance(chosen, Iterable):
            raise InputError(
                "The function given as assets must return a list of tickers or "
                f"assets, not {chosen!r}."
            )
        now = context.get_datetime().tz_localize(None)
        found = (self._look_up(context, each, now)[0] for each in chosen)
        return self.mask(found) & ~self.benchmarks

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

    def _look_up(
        self, context: Any, given: Any, date: pd.Timestamp | None = None
    ) -> tuple[Any, str]:
        from zipline.assets import Equity
        from zipline.errors import SymbolNotFound

        if isinstance(given, Equity):
            return given, _name(given)
        name = str(given)
        if name in self._by_name:
            return self._by_name[name], name
        try:
            if date is None:
                return context.symbol(name), name
            return self._finder.lookup_symbol(name.upper(), date), name
        except SymbolNotFound:
            raise InputError(
                f"The bundle has no asset {given!r}.{suggestion(name, self._by_name)}"
            ) from None


def _chosen_by(column: "pd.Series[Any]") -> Iterable[Any]:
    """Read a mask over assets, figures by asset, or a list of assets."""
    if pd.api.types.infer_dtype(column) == "boolean":
        return column.index[column.to_numpy(dtype=bool, na_value=False)]
    is_list = pd.api.types.is_integer_dtype(column.index) or column.dtype == object
    return column if is_list else column.index


def _name(asset: Any) -> str:
    """Return the ticker; in our own bundles, as the user spelt it."""
    return str(asset.asset_name if is_ours(asset) else asset.symbol)


def _attached(context: Any, pipeline: Any) -> Chooser:
    """Attach a pipeline, to be computed only once a decision asks for it."""
    pipeline = with_checked_domain(context, pipeline)
    name = f"rowa_strategy {id(pipeline)}"
    context.attach_pipeline(pipeline, name, eager=False)
    unchecked = _reads_volume(pipeline.screen)

    def choose(context: Any, data: Any) -> Any:
        nonlocal unchecked
        chosen = context.pipeline_output(name)
        if unchecked and len(chosen):
            unchecked = False
            tell_of_made_up_volume(data, list(chosen.index))
        return chosen

    return choose


def _reads_volume(term: Any) -> bool:
    is_volume = getattr(term, "name", None) == "volume"
    return is_volume or any(map(_reads_volume, getattr(term, "dependencies", ())))
