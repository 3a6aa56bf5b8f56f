"""One strategy in one zipline run: when it decides, and on what.

A decision asks the universe for today's members and the feed for their window, and
hands both to the same decider and trader as a backtest has. Between decisions the run
tends its orders once a day.
"""

import logging
from bisect import bisect_right
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from rowa_strategy._trading import (
    Decider,
    Decision,
    Rates,
    Trader,
    TradingOptions,
    decision_days,
)
from rowa_strategy._zipline._broker import Broker
from rowa_strategy._zipline._feed import Feed
from rowa_strategy._zipline._internals import span_of_run
from rowa_strategy._zipline._params import Params
from rowa_strategy._zipline._sleeves import Sleeve
from rowa_strategy._zipline._universe import Universe
from rowa_strategy.bundles import periods_per_year
from rowa_strategy.estimators import Assets, Financing, Floats, InputError, Mask
from rowa_strategy.notices import Notice, tell

_log = logging.getLogger("rowa_strategy")
_ADVICE = (
    "Call strategy.handle_data on every bar, or give strategy.rebalance to "
    "schedule_function."
)


class Run:
    """A strategy's state from ``initialize`` to the last bar.

    Days are positions in the calendar's sessions. ``suffix`` sets its columns of
    zipline's results apart from other strategies'.
    """

    def __init__(
        self,
        context: Any,
        universe: Universe,
        params: Params,
        sleeve: Sleeve,
        decider: Decider,
        options: TradingOptions,
        suffix: str,
    ) -> None:
        self._universe = universe
        self._params = params
        self._estimator = decider.estimator
        self.sleeve = sleeve
        self._options = options
        self._suffix = suffix
        self._decider = replace(
            decider,
            keep=universe.named(decider.keep),
            exclude=universe.named(decider.exclude),
        )
        excluded = universe.names.isin([str(name) for name in self._decider.exclude])
        sleeve.excluded = set(compress(universe.assets, excluded))
        self._feed = Feed(context, universe)
        self._sessions = sessions = self._feed.sessions
        start, self._last_day = sessions.searchsorted(span_of_run(context)).tolist()
        self._first_day = self._find_first_day(start)
        # An order on the last bar could never fill.
        self._due = decision_days(
            sessions, self._first_day, self._last_day, options.rebalance_every
        )
        self._trader = Trader(self._decide, universe.names, options)
        self._broker = Broker(self._trader, universe.columns, sleeve)
        self.decisions = self._trader.decisions
        self._wanted: Mask = np.zeros(len(universe.assets), dtype=bool)
        """The assets whose prices the last decision read."""
        self._ever_chosen = self._wanted.copy()
        self._called_on = start - 1
        self._tended_on = -1
        self._uses_rebalance = False
        self._decided_at = None
        self._rates: Rates | None = None

    def handle_data(self, context: Any, data: Any, *, is_scheduled: bool) -> None:
        """Decide if the schedule has come to a date since the last call.

        ``is_scheduled`` says that the call comes from ``schedule_function``. If such
        calls skip sessions, the user has meant ``rebalance``.
        """
        today = self._feed.today()
        if today == self._called_on:
            return
        skipped_a_session = today > self._called_on + 1
        self._called_on = today
        if skipped_a_session and is_scheduled:
            self._broker.warn_once(
                "late",
                "strategy.handle_data is under schedule_function, so it decides on "
                "each of those dates and ignores rebalance_every. Schedule "
                "strategy.rebalance, which is made for that.",
            )
            self.rebalance(context, data)
            return
        # By the minute, a day's close is acted on when the next session begins.
        closed = today - 1 if self._feed.by_minute else today
        passed = bisect_right(self._due, closed)
        due, self._due = self._due[:passed], self._due[passed:]
        if not due:
            self._tend(context, data)
            return
        self._tell_of_missed([day for day in due if day < closed], today)
        self._decide_now(context, data, closed, closed)

    def rebalance(self, context: Any, data: Any) -> None:
        """Decide now, if there is a full window."""
        self._uses_rebalance = True
        closed = self._feed.last_closed()
        if closed >= self._feed.first_day + self._options.window:
            self._decide_now(context, data, closed, self._feed.today())

    def after_bar(self, context: Any, data: Any) -> None:
        """Tend the orders between calls of ``rebalance``, and sum up at the end."""
        if self._uses_rebalance:
            self._tend(context, data)
        if self._feed.last_closed() < self._last_day:
            return
        if not self.decisions.taken and (self._uses_rebalance or not self._due):
            tell(
                "no decision",
                "The strategy held cash throughout: no date of its schedule had "
                f"{self._options.window} returns behind it and lay within the run.",
            )
        elif self._due and not self._uses_rebalance:
            tell(
                "late",
                f"The strategy was not called for its decision of "
                f"{self._date(self._due[0])} or any later one. {_ADVICE}",
            )
        elif self._due and isinstance(self._options.rebalance_every, list):
            tell(
                "unused",
                "The strategy decided when rebalance was called, and not on the dates "
                "of rebalance_every. For those, call its handle_data on every bar.",
            )

    def reduce(self, context: Any, amount: float) -> None:
        """Scale this bar's targets down by money that other strategies still hold."""
        self._broker.reduce(context, self.sleeve.give_up(amount))
        why = f"other strategies still hold {amount:,.0f} of its share"
        self._note(Notice("reduced", why, date=self._sessions[self._feed.today()]))

    def _tell_of_missed(self, missed: list[int], today: int) -> None:
        """Record the days of the schedule on which the strategy was not called."""
        for day in missed:
            late = f"handle_data was not called until {self._date(today)}"
            self._note(Notice("late", late, date=self._sessions[day]))
        if missed:
            self._broker.warn_once(
                "late",
                f"The decision of {self._date(missed[0])} was put off until "
                f"{self._date(today)}, as the strategy was not called. {_ADVICE}",
            )

    def _tend(self, context: Any, data: Any) -> None:
        """Once a day: withdraw halted orders, resume trades, restore held weights."""
        today = self._feed.today()
        if today == self._tended_on or today >= self._last_day:
            return
        self._trade(context, data, None, decide=False)

    def _decide_now(self, context: Any, data: Any, closed: int, dated: int) -> None:
        """Decide on the closes up to the day ``closed``, under the day ``dated``."""
        self._dated = self._sessions[dated]
        members = self._choose_members(context, data, closed)
        estimator, lacking = self._params.today(context, data, self._estimator)
        self._decider = replace(self._decider, estimator=estimator)
        members = self._with_figures(members, lacking)
        self._wanted = members | self._held_or_measured(context, closed)
        length = self._options.window
        first = self._feed.first_day if self._options.expanding else closed - length
        window = self._feed.window(data, first, closed, length, self._wanted)
        financing = self._financing(closed)
        self._window = window._replace(outside=~members, financing=financing)
        closes = None if self._feed.by_minute else window.closes.to_numpy()[-1]
        self._trade(context, data, closes, decide=True)
        self._record(context)

    def _choose_members(self, context: Any, data: Any, closed: int) -> Mask:
        """Return today's members, and record the listings and ends of new ones."""
        universe = self._universe
        members = universe.members(context, data, self._sessions[closed])
        first_read = self._first_day - self._options.window
        span = self._sessions[first_read : self._last_day + 1]
        self.decisions.events += universe.events(span, members & ~self._ever_chosen)
        self._ever_chosen |= members
        self.sleeve.adopts = set(compress(universe.assets, members))
        return members

    def _held_or_measured(self, context: Any, closed: int) -> Mask:
        """Mark the assets whose prices a decision needs, members or not."""
        universe, decider = self._universe, self._decider
        positions, _ = self.sleeve.state(context)
        ordered = [order.asset for order in self.sleeve.unfilled()]
        return (
            universe.mask([*positions, *ordered])
            | Assets(universe.names).mask("benchmark", decider.benchmarks)
            | decider.benchmark_members(universe.names, self._sessions[closed])
        )

    def _with_figures(self, members: Mask, lacking: dict[str, Mask]) -> Mask:
        """Return the members that have all their parameters, and record the others."""
        lives, date = self._universe.lives, self._dated
        # No figure is missed of an asset that could not be bought in any case.
        is_alive = (lives.first < date) & (date <= lives.last)
        assets, decider = Assets(self._universe.names), self._decider
        is_barred = assets.mask("keep", decider.keep)
        is_barred |= assets.mask("exclude", decider.exclude)
        expected = members & is_alive & ~is_barred
        for parameter, mask in lacking.items():
            for name in self._universe.names[expected & mask]:
                why = f"params has no {parameter} for it"
                self._note(Notice("left out", why, name, date))
            if expected.any() and mask[expected].all():
                self._broker.warn_once(
                    "empty universe",
                    f"On {date:%Y-%m-%d}, params has no {parameter} for any asset, so "
                    "all is sold. Check the factor's data and its window.",
                )
            members = members & ~mask
        return members

    def _record(self, context: Any) -> None:
        """Add the decision just taken to zipline's results."""
        now = context.get_datetime()
        if now == self._decided_at:
            # Two rules met on one bar, and the earlier orders never reached the market.
            del self.decisions.taken[-2], self.decisions.targets[-2]
        self._decided_at = now
        targets = zip(self._universe.names, self.decisions.targets[-1], strict=True)
        context.record(
            f"regret{self._suffix}",
            self.decisions.taken[-1].regret,
            f"target_weights{self._suffix}",
            {name: float(weight) for name, weight in targets if weight},
        )

    def _decide(self, day: int, holdings: Floats) -> Decision:
        """Answer the trader, on the window that `_decide_now` has read."""
        window = self._window._replace(delisted=self._trader.paid_out)
        decision = self._decider.decide(window, holdings)
        return decision._replace(date=self._dated)

    def _financing(self, closed: int) -> Financing | None:
        """Return a day's rates for the fit. Their tables are read at the first call."""
        if self._rates is None:
            sessions = self._sessions[: self._last_day + 1]
            periods = periods_per_year(sessions[closed - self._options.window :])
            names = self._universe.names
            self._rates = Rates.of(self._options, sessions, names, closed, periods)
        return self._rates.for_fit(closed)

    def _trade(
        self, context: Any, data: Any, closes: Floats | None, *, decide: bool
    ) -> None:
        """Give the broker its turn. ``closes`` are today's, if they have been read."""

        def quote() -> Floats:
            # It may have taken over a position since it last decided.
            wanted = self._wanted | self._universe.mask(self.sleeve.positions(context))
            prices = self._feed.quote(data, wanted) if closes is None else closes
            return np.where(self._feed.restricted(wanted), np.nan, prices)

        today = self._tended_on = self._feed.today()
        waited = self._trader.waiting.copy()
        self._broker.on_bar(context, today, quote, decide=decide)
        self._warn_of_hedges()
        self._note_halts(self._trader.waiting & ~waited, today)

    def _note_halts(self, halted: Mask, today: int) -> None:
        """Record the assets whose trades have begun to wait."""
        barred = self._feed.restricted(halted)
        for column in np.flatnonzero(halted).tolist():
            cause = "restricted" if barred[column] else "no price"
            name, date = self._universe.names[column], self._sessions[today]
            self._note(Notice("halted", f"{cause}; its trades wait", name, date))

    def _warn_of_hedges(self) -> None:
        for asset in self.sleeve.adopted_shorts:
            column = self._universe.columns[asset]
            if not self._trader.frozen[column]:
                name = self._universe.names[column]
                self._broker.warn_once(
                    "hedge",
                    f"Your own orders left a short position in {name}, which is among "
                    "the strategy's assets, so it trades that back to its target. To "
                    f"hold a hedge, pass exclude=[{name!r}] or leave it out of assets.",
                    name,
                )

    def _find_first_day(self, start: int) -> int:
        """Return the first day of the run that has a full window behind it."""
        priced_from, window = self._feed.first_day, self._options.window
        if priced_from + window >= self._last_day:
            n_bars = max(self._last_day - priced_from + 1, 0)
            raise InputError(
                f"A window of {window} returns needs at least {window + 2} bars to "
                f"trade once, but there are {n_bars} up to the end of the run. "
                "Shorten the window or end later."
            )
        if start < priced_from + window:
            _log.warning(
                f"The strategy holds cash until {self._date(priced_from + window)}, "
                f"the first bar with {window} returns behind it."
            )
        return max(start, priced_from + window)

    def _note(self, event: Notice) -> None:
        self.decisions.events.append(event)

    def _date(self, day: int) -> str:
        return f"{self._sessions[day]:%Y-%m-%d}"
