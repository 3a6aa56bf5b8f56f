import os
import signal
import subprocess
import sys
import time
import warnings

import joblib
import numpy as np
import psutil
import pytest
import sklearn
from threadpoolctl import threadpool_info

from rowa_strategy import InputError
from rowa_strategy._backtest._parallel import run_tasks


@pytest.fixture(params=[("loky", 1), ("loky", 2), ("threading", 2)], ids=str)
def backend(request):
    name, n_jobs = request.param
    with joblib.parallel_config(name, n_jobs=n_jobs):
        yield


@pytest.mark.quick
def test_results_come_in_order(backend):
    def slower_first(number):
        time.sleep(0.1 if number == 0 else 0)
        return number * number

    assert list(run_tasks(slower_first, range(4))) == [0, 1, 4, 9]


@pytest.mark.quick
def test_warnings_reach_the_caller(backend):
    def warn(number):
        warnings.warn(f"task {number}", RuntimeWarning, stacklevel=1)

    with pytest.warns(RuntimeWarning) as caught:
        list(run_tasks(warn, range(2)))
    assert sorted(str(record.message) for record in caught) == ["task 0", "task 1"]


def test_the_error_is_the_first_in_order_not_in_time(backend):
    def fail(number):
        time.sleep(0.2 if number == 1 else 0)
        if number:
            raise InputError(f"task {number}")

    with pytest.raises(InputError, match=r"^task 1$"):
        list(run_tasks(fail, range(4)))


def test_tasks_see_the_callers_scikit_learn_settings(backend):
    with sklearn.config_context(transform_output="pandas"):
        outputs = run_tasks(lambda _: sklearn.get_config()["transform_output"], "ab")
        assert list(outputs) == ["pandas", "pandas"]


def test_a_worker_has_one_thread_and_starts_no_workers():
    def inspect(_):
        threads = {pool["num_threads"] for pool in threadpool_info()}
        return os.getpid(), threads, joblib.effective_n_jobs(-1)

    with joblib.parallel_config("loky", inner_max_num_threads=2):
        for process, threads, inner_jobs in run_tasks(inspect, "ab", n_jobs=2):
            assert (process == os.getpid(), threads, inner_jobs) == (False, {1}, 1)


def test_large_arrays_arrive_writable():
    arrays = [np.zeros(200_000), np.zeros(200_000)]
    assert all(run_tasks(lambda array: array.flags.writeable, arrays, n_jobs=2))


def test_a_backend_that_only_returns_lists():
    with joblib.parallel_config("multiprocessing"):
        assert list(run_tasks(abs, [-1, -2], n_jobs=2)) == [1, 2]


def test_no_items():
    assert list(run_tasks(abs, [], n_jobs=2)) == []


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2"])
def test_a_bad_number_of_jobs(n_jobs):
    with pytest.raises(InputError, match="-1 for all cores"):
        list(run_tasks(abs, [1], n_jobs=n_jobs))


LONG_RUN = """
import time
from rowa_strategy._backtest import run_tasks

def work(_):
    print(flush=True)
    time.sleep(600)

try:
    list(run_tasks(work, range(8), n_jobs=2))
except KeyboardInterrupt:
    raise SystemExit(130)
"""


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["notebook", "terminal"])
def test_ctrl_c_stops_the_run_and_its_workers(send):
    with psutil.Popen(
        [sys.executable, "-c", LONG_RUN],
        stdout=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        assert [run.stdout.readline(), run.stdout.readline()] == [b"\n", b"\n"]
        family = [run, *run.children(recursive=True)]
        send(run.pid, signal.SIGINT)
        left = _still_running(family, patience=30)
        for process in left:
            process.kill()
    assert len(family) >= 3
    assert (left, run.returncode) == ([], 130)


def _still_running(processes, patience):
    def running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + patience
    while (left := list(filter(running, processes))) and time.monotonic() < deadline:
        time.sleep(0.05)
    return left
