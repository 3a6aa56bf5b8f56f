"""The pipelines that a strategy attaches: a screen for its assets, and its factors.

Each gets a domain that suits the bundle, and is computed only when a decision asks for
it. zipline is imported inside the functions, as that takes seconds.
"""

import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import pandas as pd

from rowa_strategy._zipline._internals import default_domain, span_of_run
from rowa_strategy._zipline._set_up import check_pipeline_days, is_ours
from rowa_strategy.bundles import AMPLE_VOLUME
from rowa_strategy.estimators import InputError
from rowa_strategy.notices import tell

Output = Callable[[Any, Any], pd.DataFrame]
"""Gives today's rows of a pipeline, for ``(context, data)``."""


def is_a(kind: str, value: Any) -> bool:
    """Tell whether a value is a "Pipeline", a "Term" or a "Factor" of zipline's."""
    # Whoever has one has imported zipline.
    pipelines = sys.modules.get("zipline.pipeline")
    return pipelines is not None and isinstance(value, getattr(pipelines, kind))


def has_terms(given: Any) -> bool:
    """Tell whether ``assets`` or ``params`` holds factors or filters of zipline's."""
    if is_a("Pipeline", given):
        return given.screen is not None or bool(given.columns)
    return isinstance(given, dict) and any(is_a("Term", it) for it in given.values())


class Terms:
    """Holds an argument that has terms, which zipline cannot unpickle.

    A pickle leaves it behind, so that a strategy's results can still be stored.
    """

    def __init__(self, given: Any = None) -> None:
        self._given = given

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # Terms never change.

    def get(self) -> Any:
        """Return the argument."""
        if self._given is None:
            raise InputError(
                "This strategy was pickled, which zipline's factors and filters do not "
                "survive. Make it anew in the process that runs it, such as inside the "
                "algorithm's initialize."
            )
        return self._given


def attach_screen(context: Any, pipeline: Any) -> Output:
    """Attach the pipeline that was given as ``assets``."""
    return _attach(context, pipeline, [pipeline.screen], "The pipeline's screen")


def attach_factors(context: Any, factors: Mapping[str, Any]) -> Output:
    """Attach the factors that were given as ``params``."""
    from zipline.pipeline import Pipeline

    pipeline = Pipeline(dict(factors))
    return _attach(context, pipeline, factors.values(), "A factor in params")


def _attach(context: Any, pipeline: Any, used: Iterable[Any], what: str) -> Output:
    """Attach a pipeline. If the ``used`` terms read volumes, check those once."""
    from zipline.data.bar_reader import NoDataOnDate
    from zipline.errors import NoFurtherDataError

    pipeline = _with_checked_domain(context, pipeline)
    name = f"rowa_strategy {id(pipeline)}"
    context.attach_pipeline(pipeline, name, eager=False)
    must_check = any(map(_reads_volume, used))

    def output(context: Any, data: Any) -> pd.DataFrame:
        nonlocal must_check
        try:
            rows: pd.DataFrame = context.pipeline_output(name)
        except (NoDataOnDate, NoFurtherDataError) as error:
            raise InputError(
                f"{what} needs more history than the bundle has before "
                f"{context.get_datetime():%Y-%m-%d}. Start the run later, or shorten "
                "its window_length."
            ) from error
        if must_check and len(rows):
            must_check = False
            _tell_of_made_up_volume(data, list(rows.index), what)
        return rows

    return output


def _with_checked_domain(context: Any, pipeline: Any) -> Any:
    """Return a copy of a pipeline with a domain that suits the bundle."""
    from zipline.pipeline import Pipeline
    from zipline.pipeline.domain import GENERIC, EquityCalendarDomain

    finder, calendar = context.asset_finder, context.trading_calendar
    _, end = span_of_run(context)

    def has_assets(domain: Any) -> bool:
        today = pd.DatetimeIndex([end])
        codes = (domain.country_code,)
        found = finder.lifetimes(today, include_start_date=True, country_codes=codes)
        return len(found.columns) > 0

    country = finder.retrieve_asset(min(finder.equities_sids)).country_code
    domain = pipeline.domain(default=GENERIC)
    if domain is GENERIC:
        domain = default_domain(context)
        if domain is GENERIC or not has_assets(domain):
            domain = EquityCalendarDomain(country, calendar.name)
    elif not has_assets(domain):
        raise InputError(
            f"The pipeline looks for assets in {domain.country_code}, and the "
            f"bundle's are in {country}. Ingest it with "
            f"exchange={getattr(domain, 'calendar_name', 'XNYS')!r} (--exchange), or "
            "leave the domain out and use EquityPricing's columns."
        )
    check_pipeline_days(domain, calendar.sessions)
    return Pipeline(dict(pipeline.columns), pipeline.screen, domain)


def _reads_volume(term: Any) -> bool:
    is_volume = getattr(term, "name", None) == "volume"
    return is_volume or any(map(_reads_volume, getattr(term, "dependencies", ())))


def _tell_of_made_up_volume(data: Any, assets: list[Any], what: str) -> None:
    if not is_ours(assets[0]):
        return
    volumes = data.current(assets, "volume")
    if set(volumes[volumes > 0]) == {AMPLE_VOLUME}:
        tell(
            "volume",
            f"{what} reads volumes, and the bundle has no real ones for its assets. "
            "Ingest a source with a column of volume.",
        )
