"""What each asset, cash and the costs added to a backtest's return and to its CVaR.

An asset's gain in a period is the change in the value held, less what was spent on it.
Wealth starts at 1, so the gains of all periods add up to the compound return, and need
no linking. The CVaR is a mean over the worst periods, and the same mean of each part's
loss splits it exactly.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._trading import Ledger
from rowa_strategy.estimators import Assets, Floats, InputError, level

#: The rows that follow the assets. Costs are those of trading, and any fees.
ACCOUNT_ROWS = ("cash", "costs")
_UNGROUPED = "other"


def attribute(ledger: Ledger, beta: float, groups: Any = None) -> pd.DataFrame:
    """Return the table of ``BacktestResult.attribution``."""
    wealth = ledger.wealth.to_numpy()
    by_asset = _gains_by_asset(ledger)
    paid = ledger.costs if ledger.fees is None else ledger.costs + ledger.fees
    costs = -paid.to_numpy()[1:]
    # Interest, and whatever else reached the account without a trade.
    cash = np.diff(wealth) - by_asset.sum(axis=1) - costs
    gains = np.column_stack([by_asset, cash, costs])
    returns = gains / wealth[:-1, np.newaxis]
    held = np.column_stack([ledger.positions, ledger.cash, np.zeros(len(wealth))])
    in_tail = _tail_shares(np.diff(wealth) / wealth[:-1], level("beta", beta))
    table = pd.DataFrame(
        {
            "weight": (held / wealth[:, np.newaxis])[1:].mean(axis=0),
            "return": gains.sum(axis=0) / wealth[0],
            "cvar": 0.0 - in_tail @ returns,
        }
    )
    assets = ledger.positions.columns
    names = list(assets) if groups is None else _group_of_each(assets, groups)
    noun = "asset" if groups is None else "group"
    names = [f"{name} ({noun})" if name in ACCOUNT_ROWS else name for name in names]
    labels = pd.Index([*names, *ACCOUNT_ROWS], name=noun, tupleize_cols=False)
    return table.set_axis(labels).groupby(level=0, sort=False).sum()


def _gains_by_asset(ledger: Ledger) -> Floats:
    """Return the money that each asset made in each period, before costs."""
    positions, trades = ledger.positions, ledger.transactions
    spent = np.zeros(positions.shape)
    rows = positions.index.searchsorted(trades.index)
    columns = positions.columns.get_indexer(pd.Index(trades["symbol"]))
    np.add.at(spent, (rows, columns), (trades["amount"] * trades["price"]).to_numpy())
    gains: Floats = np.diff(positions.to_numpy(), axis=0) - spent[1:]
    return gains


def _tail_shares(returns: Floats, beta: float) -> Floats:
    """Return each period's weight in the CVaR. Equal returns get equal weights."""
    size = max((1 - beta) * len(returns), 1)
    by_rank = np.clip(size - np.arange(len(returns)), 0, 1) / size
    _, tie_of_period, n_tied = np.unique(
        returns, return_inverse=True, return_counts=True
    )
    by_tie = np.add.reduceat(by_rank, n_tied.cumsum() - n_tied) / n_tied
    shares: Floats = by_tie[tie_of_period]
    return shares


def _group_of_each(assets: pd.Index, groups: Any) -> list[Hashable]:
    """Read a group for each asset, or a list of assets for each group."""
    if not isinstance(groups, Mapping | pd.Series):
        raise InputError(
            'groups takes a dict such as {"KO": "Staples"} or {"Staples": ["KO", '
            f'"PEP"]}}; got {groups!r}.'
        )
    known, group_at = Assets(assets), dict[int, Hashable]()
    for key, value in groups.items():
        if pd.api.types.is_list_like(value):
            group, members = key, list(value)
        else:
            group, members = _UNGROUPED if pd.isna(value) else value, [key]
        for member in members:
            earlier = group_at.setdefault(known.position("groups", member), group)
            if earlier != group:
                raise InputError(
                    f"groups puts {member!r} in both {earlier!r} and {group!r}. For "
                    "the parts to add up, keep it in one."
                )
    return [group_at.get(position, _UNGROUPED) for position in range(len(assets))]
