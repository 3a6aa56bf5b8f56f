"""Independent tasks on many cores or a cluster, behaving like a plain loop."""

import sys
import threading
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial
from numbers import Integral
from typing import Any, Generic, TypeVar
from uuid import uuid4

import joblib
import sklearn
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from rowa_strategy.estimators import InputError
from rowa_strategy.notices import Notice, tell_all

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]

_QUEUED_PER_WORKER = 8
_THIS_PROCESS = uuid4().hex
# Warning filters and thread limits belong to a whole process, so a worker with
# several threads runs one task at a time.
_ONE_AT_A_TIME = threading.RLock()
# By module, the record by which Python shows a repeated warning only once.
_ALREADY_SHOWN: dict[str, dict[Any, Any]] = {}


class Tally:
    """Counts finished steps for a ``progress(done, total)``.

    It is silent in a worker, where no progress bar is.
    """

    def __init__(self, progress: Progress | None = None, total: int = 0) -> None:
        self._progress, self._done, self._total = progress, 0, total
        self._thread = threading.get_ident()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Tally, ()

    def advance(self, steps: int) -> None:
        """Count steps as finished."""
        self._done += steps
        self.show()

    def show(self, under_way: int = 0) -> None:
        """Report the count, with the steps that an unfinished task has taken."""
        if self._progress and threading.get_ident() == self._thread:
            self._progress(self._done + under_way, self._total)


def is_parallel(n_jobs: int | None) -> bool:
    """Tell whether tasks would go to several cores, or to a cluster."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(
            f"n_jobs must be a number of processes, or -1 for all cores, "
            f"not {n_jobs!r}."
        )
    backend, _ = get_active_backend()
    return hasattr(backend, "client") or joblib.effective_n_jobs(n_jobs) > 1


def run_tasks(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    n_jobs: int | None = None,
) -> Generator[Result, None, None]:
    """Yield ``function(item)`` for each item, in order.

    The work goes to joblib's active backend. Results, warnings and the first error
    reach the caller in the order of the items, whatever ``n_jobs`` is.
    """
    in_parallel = is_parallel(n_jobs)
    if not (items := list(items)):
        return
    backend, _ = get_active_backend()
    task = partial(_run_in_worker, function, _THIS_PROCESS, sklearn.get_config())
    if hasattr(backend, "client"):
        outcomes = _on_cluster(backend, task, items)
    elif len(items) > 1 and in_parallel:
        outcomes = _on_cores(backend, task, items, n_jobs)
    else:
        yield from (_on_one_thread(function, item) for item in items)
        return
    with closing(outcomes):
        yield from (outcome.replay() for outcome in outcomes)


@dataclass(frozen=True)
class _Warned:
    """A worker's warning, with the place that the caller's filters judge it by."""

    message: Warning | str
    filename: str
    lineno: int
    module: str

    @classmethod
    def of(cls, record: warnings.WarningMessage) -> "_Warned":
        """Keep what can be pickled, and find the name of the module that warned."""
        names = (
            name
            for name, module in list(sys.modules.items())
            if getattr(module, "__dict__", {}).get("__file__") == record.filename
        )
        module = next(names, record.filename)
        return cls(record.message, record.filename, record.lineno, module)

    def repeat(self) -> None:
        """Give the warning again in this process."""
        if isinstance(self.message, Notice):
            tell_all([self.message])
            return
        shown = _ALREADY_SHOWN.setdefault(self.module, {})
        warnings.warn_explicit(
            self.message, UserWarning, self.filename, self.lineno, self.module, shown
        )


@dataclass(frozen=True)
class _Outcome(Generic[Result]):
    """What a task returned or raised, and the warnings that it gave."""

    value: Result | Exception
    warned: tuple[_Warned, ...] = ()
    traceback: str = ""

    def replay(self) -> Result:
        for warning in self.warned:
            warning.repeat()
        if self.traceback and isinstance(self.value, Exception):
            raise self.value from RuntimeError(f"In a worker:\n{self.traceback}")
        return self.value  # type: ignore[return-value]


def _run_in_worker(
    function: Callable[[Item], Result],
    caller: str,
    config: dict[str, Any],
    item: Item,
) -> _Outcome[Result]:
    with sklearn.config_context(**config), joblib.parallel_config("sequential"):
        in_side_thread = threading.current_thread() is not threading.main_thread()
        if caller == _THIS_PROCESS and in_side_thread:
            # A thread of the caller's own process shares its warning filters.
            return _attempt(function, item)
        with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            outcome = _on_one_thread(partial(_attempt, function), item)
        return replace(outcome, warned=tuple(map(_Warned.of, caught)))


def _attempt(function: Callable[[Item], Result], item: Item) -> _Outcome[Result]:
    try:
        return _Outcome(function(item))
    except Exception as error:
        return _Outcome(error, traceback=traceback.format_exc())


def _on_one_thread(function: Callable[[Item], Result], item: Item) -> Result:
    # Also in a plain loop: the number of BLAS threads can change the last digit.
    with _thread_pools().limit(limits=1):
        return function(item)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def _on_cores(
    backend: Any,
    task: Callable[[Item], _Outcome[Result]],
    items: list[Item],
    n_jobs: int | None,
) -> Generator[_Outcome[Result], None, None]:
    calls = (joblib.delayed(task)(item) for item in items)
    # Memory maps would hand the tasks read-only arrays, unlike a plain loop.
    parallel = partial(joblib.Parallel, n_jobs=n_jobs, max_nbytes=None)
    if not backend.supports_return_generator:
        yield from parallel()(calls)
        return
    outcomes = parallel(return_as="generator")(calls)
    try:
        # Not `yield from`, which would close joblib's generator outside the filter.
        for outcome in outcomes:  # noqa: UP028
            yield outcome
    finally:
        with warnings.catch_warnings():
            # joblib remarks on the tasks that an error or Ctrl-C left unread.
            warnings.filterwarnings("ignore", module="joblib")
            outcomes.close()


def _on_cluster(
    backend: Any, task: Callable[[Item], _Outcome[Result]], items: list[Item]
) -> Generator[_Outcome[Result], None, None]:
    """Submit straight to the client of joblib's Dask backend.

    The backend's own dispatch scatters large arguments, which die with the worker
    that holds them, and it waits for ever on a task that Dask has given up.
    """
    queue_length = _QUEUED_PER_WORKER * max(backend.effective_n_jobs(-1), 1)
    queued: deque[Any] = deque()
    try:
        with backend.retrieval_context():
            for item in items:
                # Inside a partial, Dask does not search the item for task keys.
                queued.append(
                    backend.client.submit(
                        partial(task, item),
                        key=f"rowa-{uuid4().hex}",
                        **backend.submit_kwargs,
                    )
                )
                if len(queued) >= queue_length:
                    yield queued.popleft().result()
            while queued:
                yield queued.popleft().result()
    finally:
        for future in queued:
            future.release()
