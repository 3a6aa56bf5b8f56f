"""The risk of the next period, from rows that the weights were not fitted on.

A fit's own CVaR is too low, as its weights were chosen to make it small on those very
rows. So the rows are cut into consecutive folds, the estimator is fitted without each
fold in turn, and the risk is taken over the losses on the folds that were left out.

Scenarios are made once, from the whole window, and are then cut in the same way. A
generator that ran on a window with a hole would misjudge today's volatility.

Two corrections follow. A mean gain that could be luck earns little credit, and the VaR
is read at the rank that a *new* period exceeds with the right probability.
`benchmarks/forecasts.py` holds the study that chose them.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from rowa_strategy.notices import KINDS, muted, tell

from ._allocation import Allocation, fit_allocation
from ._arrays import Floats, Mask
from ._assets import Assets, ByAsset
from ._base import BasePortfolio
from ._book import read_book
from ._checks import number, whole_number
from ._errors import InfeasibleError, InputError
from ._nesting import is_adapter, is_pipeline, parts_of, wrapped_in
from ._pipelines import unwrap
from ._risk import cvar
from ._sample import Sample, TrainingData
from ._time_order import oldest_first

FORECAST_FIGURES = ("var", "cvar", "in_sample_cvar")
N_FOLDS = 5

# A mean gain within this many standard errors of zero is taken for luck.
_LUCKY_ERRORS = 2


def forecast_risk(
    estimator: Any,
    returns: Any,
    beta: float = 0.9,
    n_folds: int = N_FOLDS,
    *,
    weights: ByAsset | None = None,
    sample_weight: ArrayLike | None = None,
) -> pd.Series:
    """Forecast the next period's VaR and CVaR of the portfolio that a fit chooses.

    The estimator is fitted without each of some consecutive folds of the rows, and
    judged on the fold left out. Its limits, holdings and expected returns are the
    same in every fold, and its scenarios are made once.

    Parameters
    ----------
    estimator : estimator
        Anything whose ``fit`` sets ``weights_``, or a pipeline or search that ends in
        one. Copies of it are fitted.
    returns : DataFrame or array-like of shape (n_periods, n_assets)
        Simple returns, oldest first. The tail must hold at least one of them.
    beta : float, default=0.9
        The confidence level, below 1.
    n_folds : int, default=5
    weights : dict, Series or array-like of shape (n_assets,), optional
        Forecast these weights instead, on the estimator's scenarios and with its
        benchmark and costs. They must not have been fitted on these returns.
    sample_weight : array-like or Series of shape (n_periods,), optional
        The probabilities of the rows, at any scale.

    Returns
    -------
    Series
        ``var`` and ``cvar``, the forecasts, and ``in_sample_cvar``, the fit's own
        figure. They are losses of one period, as fractions of wealth. As in the fit,
        they include costs and are relative to any benchmark.

    Examples
    --------
    >>> from rowa_strategy import ROWAPortfolio, load_prices
    >>> returns = load_prices("sample").pct_change().loc["2021"].tail(120)
    >>> risk = forecast_risk(ROWAPortfolio(), returns)
    >>> bool(risk["cvar"] > 1.2 * risk["in_sample_cvar"])
    True
    """
    table, probabilities = _read(estimator, returns, sample_weight)
    n_rows = len(table) if probabilities is None else np.count_nonzero(probabilities)
    if n_rows < whole_number("n_folds", n_folds, least=2):
        raise InputError(
            f"{n_folds} folds need at least {n_folds} returns, but there are {n_rows}. "
            "Give more returns, or lower n_folds."
        )
    allocation = fit_allocation(estimator, table, sample_weight=probabilities)
    if weights is not None:
        return forecast_weights(allocation.fitted, table, weights, beta, probabilities)
    return forecast_allocation(
        estimator, allocation, table, beta, n_folds, sample_weight=probabilities
    )


def forecast_weights(
    fitted: Any,
    returns: pd.DataFrame,
    weights: ByAsset,
    beta: float,
    sample_weight: Floats | None = None,
) -> pd.Series:
    """Forecast weights that no fit chose, as a fitted estimator would measure them.

    ``returns`` are those of the fit, and perhaps of more assets.
    """
    optimiser = unwrap(fitted)[1]
    names: list[Hashable] = list(returns.columns)
    if isinstance(optimiser, BasePortfolio):
        names = list(dict.fromkeys([*names, *optimiser._fit.assets.positions]))
    if isinstance(weights, pd.Series | Mapping):
        assets = Assets(pd.Index(names))
    else:
        assets = Assets(returns.columns)
    held = pd.Series(read_book(assets, weights), assets.columns)
    rows = _Rows.of(optimiser, returns, sample_weight)
    rows.check_enough(beta)
    losses = rows.losses(optimiser, held)
    return _figures(losses, losses, rows.sample.probabilities, beta)


def forecast_allocation(
    estimator: Any,
    allocation: Allocation,
    returns: pd.DataFrame,
    beta: float,
    n_folds: int = N_FOLDS,
    *,
    sample_weight: Floats | None = None,
    **account: Any,
) -> pd.Series:
    """Forecast the outcome of ``fit_allocation(estimator, returns, **account)``."""
    rows = _Rows.of(unwrap(allocation.fitted)[1], returns, sample_weight)
    rows.check_enough(beta, n_folds)
    _tell_of_wrapped(estimator)
    in_sample = rows.losses_of(allocation)
    held_out, n_infeasible = in_sample.copy(), 0
    fold_of_row = np.arange(len(in_sample)) * n_folds // len(in_sample)
    for fold in range(n_folds):
        is_kept = fold_of_row != fold
        table, probabilities = rows.window(is_kept)
        model = estimator
        if rows.sample.origin is not None:
            model = _with_scenarios(allocation.fitted, rows.prepared(is_kept))
        try:
            with muted(*KINDS):  # The fit on all rows has said what there is to say.
                refit = fit_allocation(
                    model, table, sample_weight=probabilities, **account
                )
        except InfeasibleError:
            n_infeasible += 1
        else:
            held_out[~is_kept] = rows.losses_of(refit)[~is_kept]
    if n_infeasible:
        tell(
            "forecast",
            f"In {n_infeasible} of the forecast's {n_folds} folds no portfolio met the "
            "limits, so the fit's own weights stood in. The forecast may be too low.",
        )
    return _figures(held_out, in_sample, rows.sample.probabilities, beta)


def _tell_of_wrapped(estimator: Any) -> None:
    """Name what shapes a wrapped optimiser's weights, but not their forecast."""
    inside = wrapped_in(estimator)
    for adapter in filter(is_adapter, parts_of(estimator)):
        inside += parts_of(adapter.estimator)
    for name in "scenarios", "benchmark":
        if any(getattr(part, name, None) is not None for part in inside):
            tell(
                "unused",
                f"The forecast does not use the {name} of an optimiser inside a "
                "wrapper: it is of the wrapper's weights on the plain returns. To use "
                "that, pass the optimiser itself, or a pipeline that ends in it.",
            )


def forecast_level(beta: Any) -> float:
    """Return a level that can be forecast. No window bounds the worst loss."""
    hint = " for a forecast, such as 0.9 for the worst 10% of periods"
    return number("beta", beta, low=0, below=1, hint=hint)


def _read(
    estimator: Any, returns: Any, sample_weight: Any
) -> tuple[pd.DataFrame, Floats | None]:
    """Return the user's rows as a table, oldest first, and their probabilities."""
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise InputError(
            "forecast_risk takes an estimator, such as ROWAPortfolio(), and then the "
            f"returns; got {type(estimator).__name__}. For weights that you hold, add "
            "weights=."
        )
    with muted(*KINDS):  # The fit reads them again.
        data = TrainingData.read(returns, sample_weight)
    table = data.table
    if not isinstance(table, pd.DataFrame):
        table = pd.DataFrame(data.returns)
        if any(map(is_pipeline, parts_of(estimator))):
            table = table.rename(columns=str)  # Only text survives the selectors.
    order = oldest_first(table)
    return table.iloc[order], None if data.weights is None else data.weights[order]


@dataclass(frozen=True)
class _Rows:
    """A window's periods, and the rows that risk is measured on: they or scenarios."""

    periods: pd.DataFrame
    sample_weight: Floats | None
    sample: Sample

    @classmethod
    def of(
        cls, optimiser: Any, returns: pd.DataFrame, sample_weight: Floats | None
    ) -> "_Rows":
        is_ours = isinstance(optimiser, BasePortfolio)
        if is_ours and optimiser._fit.assets.columns.equals(returns.columns):
            sample = optimiser._fit.sample
        else:
            generator = getattr(optimiser, "scenarios", None) if is_ours else None
            data = TrainingData(returns, returns.to_numpy(float), sample_weight)
            sample = data.sample(generator)
        if sample_weight is None:
            return cls(returns, None, sample)
        is_possible = sample_weight > 0
        return cls(returns[is_possible], sample_weight[is_possible], sample)

    @property
    def are_periods(self) -> bool:
        """Whether each row stands for one period."""
        return len(self.sample.returns) == len(self.periods)

    def check_enough(self, beta: float, n_folds: int = 1) -> None:
        """Refuse a level whose tail would hold less than one row."""
        needed = max(math.ceil(round(1 / (1 - forecast_level(beta)), 6)), n_folds)
        n_rows, probabilities = len(self.sample.returns), self.sample.probabilities
        noun = "returns" if self.are_periods else "scenarios"
        if n_rows < needed:
            raise InputError(
                f"A forecast at beta={beta:g} needs at least {needed} {noun}, but "
                f"there are {n_rows}. Use a longer window, or a lower beta."
            )
        if probabilities is not None and _effective_rows(probabilities) < needed:
            raise InputError(
                f"A forecast at beta={beta:g} needs at least {needed} {noun}, but "
                "their probabilities are so unequal that they count as "
                f"{_effective_rows(probabilities):.1f}. Spread them more widely, as "
                "with a longer half-life, or use a lower beta."
            )

    def window(self, is_kept: Mask) -> tuple[pd.DataFrame, Floats | None]:
        """Return the periods that a fold's fit sees, and their probabilities."""
        if not self.are_periods:
            return self.periods, None
        kept = self.periods[is_kept]
        # They take the latest dates, so that a value given by date is today's.
        kept = kept.set_axis(self.periods.index[-len(kept) :])
        return kept, None if self.sample_weight is None else self.sample_weight[is_kept]

    def prepared(self, is_kept: Mask) -> "_PreparedScenarios":
        """Return a generator that gives a fold's fit its share of the scenarios."""
        window, sample_weight = self.window(is_kept)
        probabilities = self.sample.probabilities
        if probabilities is None:
            probabilities = np.ones(len(is_kept))
        probabilities = probabilities[is_kept]
        if sample_weight is not None:  # The fit multiplies by them again.
            probabilities = probabilities / sample_weight
        return _PreparedScenarios(
            window.to_numpy(float), self.sample.returns[is_kept], probabilities
        )

    def losses_of(self, allocation: Allocation) -> Floats:
        """Return the loss of a fit's portfolio in each row."""
        optimiser, weights = unwrap(allocation.fitted)[1], allocation.weights
        if isinstance(optimiser, BasePortfolio):
            # A frozen holding with no returns is no column, but it is not cash either.
            fit = optimiser._fit
            own = pd.Series(fit.weights, list(fit.assets.positions))
            absent = own[~own.index.isin(weights.index) & (own != 0)]
            if len(absent):
                weights = pd.concat([weights, absent])
        return self.losses(optimiser, weights)

    def losses(self, optimiser: Any, weights: pd.Series) -> Floats:
        """Return the loss in each row, by the optimiser's loss model if it has one."""
        columns, rows = self.periods.columns, self.sample.returns
        by_name: dict[Hashable, float] = dict(weights.items())
        by_column = np.array([by_name.get(name, 0.0) for name in columns])
        if not isinstance(optimiser, BasePortfolio):
            return np.asarray(-rows @ by_column)
        assets, loss_model = optimiser._fit.assets, optimiser._fit.feasible.loss_model
        seen = columns.get_indexer(assets.columns)
        known = np.array([by_name.get(name, 0.0) for name in assets.positions])
        by_column[seen] = 0  # What is left are assets whose returns the fit never saw.
        return np.asarray(loss_model.losses(rows[:, seen], known) - rows @ by_column)


@dataclass(frozen=True, repr=False)
class _PreparedScenarios:
    """Scenarios that were made beforehand, for the columns of ``window``."""

    window: Floats
    scenarios: Floats
    probabilities: Floats

    def generate(self, returns: Floats) -> tuple[Floats, Floats]:
        # A pipeline passes on only some columns, and a generator gets no names.
        places = {column.tobytes(): at for at, column in enumerate(self.window.T)}
        wanted = [places[column.tobytes()] for column in returns.T]
        return self.scenarios[:, wanted], self.probabilities


def _with_scenarios(fitted: Any, generator: _PreparedScenarios) -> Any:
    """Return the fitted steps with another generator. A search keeps its winner."""
    steps, optimiser = unwrap(fitted)
    optimiser = clone(optimiser).set_params(scenarios=generator)
    if not steps:
        return optimiser
    from sklearn.pipeline import make_pipeline  # slow to import

    return make_pipeline(*steps, optimiser)


def _figures(
    held_out: Floats, in_sample: Floats, probabilities: Floats | None, beta: float
) -> pd.Series:
    """Turn losses into the forecast."""
    if probabilities is None:
        probabilities = np.full(len(held_out), 1 / len(held_out))
    expected = held_out + lucky_gain(held_out, probabilities)
    tail_mean = cvar(-expected, beta, probabilities)
    figures = [
        min(next_quantile(expected, probabilities, beta), tail_mean),
        tail_mean,
        cvar(-in_sample, beta, probabilities),
    ]
    return pd.Series(figures, list(FORECAST_FIGURES), name=f"risk at {beta:g}")


def _effective_rows(probabilities: Floats) -> float:
    """Return how many equally likely rows give as precise a mean: Kish's number."""
    return float(1 / (probabilities**2).sum())


def lucky_gain(losses: Floats, probabilities: Floats) -> float:
    """Return the part of the mean gain that should not be expected again.

    This is positive-part James-Stein shrinkage. A stock's gain over some months is all
    luck by this measure, and a deposit's is none. A mean loss is left as it is.
    """
    gain = -float(probabilities @ losses)
    if gain <= 0:
        return 0.0
    variance = probabilities @ (losses + gain) ** 2
    variance_of_mean = variance / _effective_rows(probabilities)
    return gain * min(float(_LUCKY_ERRORS**2 * variance_of_mean / gain**2), 1.0)


def next_quantile(losses: Floats, probabilities: Floats, beta: float) -> float:
    """Return the loss that a new period exceeds with probability ``1 - beta``.

    A new draw exceeds the k-th largest of n with probability k / (n + 1), not k / n.
    """
    worst_first = np.argsort(-losses, kind="stable")
    n_rows = _effective_rows(probabilities)
    exceeded = probabilities[worst_first].cumsum() * n_rows / (n_rows + 1)
    return float(np.interp(1 - beta, exceeded, losses[worst_first]))
