"""A real Dask scheduler and worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack

import joblib
import pytest
from distributed import Client

from rowa_strategy import InputError, ROWAPortfolio, backtest, reproduce
from rowa_strategy._backtest._parallel import run_tasks
from rowa_strategy._cli import _cluster
from tests.rowa_strategy.studies.helpers import shrink_the_markets

LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
SEARCH = "tune prices.csv --window 40 --levels 0.6,0.95 --json --jobs 1"


class Cluster(ExitStack):
    """Each process runs in an empty folder of its own."""

    def __init__(self, folders):
        super().__init__()
        self._folders, self.workers = folders, {}
        file = folders.mktemp("dask") / "scheduler.json"
        self.scheduler = self._start(f"scheduler --port 0 --scheduler-file {file}")
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, count):
        for _ in range(count):
            worker = self._start(f"worker {self.address} --nthreads 1 --no-nanny")
            self.workers[worker.pid] = worker
        alive = sum(worker.poll() is None for worker in self.workers.values())
        with Client(self.address) as client:
            client.wait_for_workers(alive, timeout=120)

    def _start(self, command):
        folder = self._folders.mktemp("dask")
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *command.split(), *LOOPBACK.split()],
            cwd=folder,
            env=os.environ
            | {
                "DASK_TEMPORARY_DIRECTORY": str(folder),
                "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1",
                **dict.fromkeys(("ROWA_DATA_DIR", "XDG_CACHE_HOME"), str(folder)),
                "ZIPLINE_ROOT": str(folder),
            },
            stderr=subprocess.DEVNULL,
        )
        self.enter_context(process)
        self.callback(process.kill)
        return process


def test_a_cluster_gives_the_serial_results_even_as_it_falls_apart(
    rowa, prices, monkeypatch, tmp_path_factory
):
    """One test, because starting the processes takes most of its time."""
    with Cluster(tmp_path_factory) as cluster:
        scheduler = f"--scheduler {cluster.address}"
        monkeypatch.setattr(_cluster, "_WORKER_SECONDS", 0.1)
        assert "has no workers" in rowa(f"{SEARCH} {scheduler}", fails=True).stderr
        cluster.add_workers(2)
        assert rowa(f"{SEARCH} {scheduler}").stdout == rowa(SEARCH).stdout
        check_that_another_version_is_refused(cluster)
        with Client(cluster.address), joblib.parallel_config(backend="dask"):
            check_that_the_workers_do_the_work(cluster)
            rules = {"window": 40, "start": prices.index[-40]}
            remote = backtest(ROWAPortfolio(), prices, **rules)
            survived = study_that_loses_a_worker(cluster, monkeypatch)
        assert remote.returns.equals(backtest(ROWAPortfolio(), prices, **rules).returns)
        serial = reproduce("mibtel", all_refit_days=True, families="min-risk")
        assert survived.verdicts.equals(serial.verdicts)
        assert all(survived.tables[n].equals(serial.tables[n]) for n in (1, 2))
        check_that_a_task_that_kills_workers_is_an_error(cluster)
        check_that_a_lost_scheduler_is_an_error(cluster, monkeypatch)


def check_that_another_version_is_refused(cluster):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_cluster, "_OWN_VERSION", "99")
        with pytest.raises(InputError, match="needs rowa-strategy 99, and has version"):
            _cluster.cluster(cluster.address).__enter__()


def check_that_the_workers_do_the_work(cluster):
    def where(_):
        warnings.warn("from afar", stacklevel=1)
        time.sleep(0.05)
        return os.getpid()

    with pytest.warns(UserWarning, match="from afar"):
        assert set(run_tasks(where, range(20))) == set(cluster.workers)


def study_that_loses_a_worker(cluster, monkeypatch):
    victim = next(iter(cluster.workers.values()))

    def kill_in_mid_run(done, total):
        if done:
            victim.kill()

    shrink_the_markets(monkeypatch)
    result = reproduce(
        "mibtel", all_refit_days=True, families="min-risk", progress=kill_in_mid_run
    )
    assert victim.wait(timeout=5) == -9
    return result


def check_that_a_task_that_kills_workers_is_an_error(cluster):
    cluster.add_workers(1)
    with (
        pytest.raises(ConnectionError, match="killed several workers"),
        _cluster.cluster(cluster.address),
    ):
        list(run_tasks(os._exit, [1]))


def check_that_a_lost_scheduler_is_an_error(cluster, monkeypatch):
    for worker in cluster.workers.values():
        worker.wait(timeout=30)
    cluster.add_workers(1)
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 2)

    def kill_in_mid_run():
        for _ in run_tasks(time.sleep, [0, 60]):
            cluster.scheduler.kill()

    with (
        pytest.raises(ConnectionError, match="was lost"),
        _cluster.cluster(cluster.address),
    ):
        kill_in_mid_run()


@pytest.mark.parametrize("listening", [False, True], ids=["refuses", "stays silent"])
def test_an_unreachable_scheduler_is_a_clear_error(rowa, monkeypatch, listening):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listening:
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        message = rowa(f"reproduce --scheduler {address}", fails=True).stderr
    assert message.startswith(f"Error: No Dask scheduler answered at {address}")


def test_an_address_of_the_wrong_form(rowa):
    message = rowa("reproduce --scheduler tcp://127.0.0.1:port", fails=True).stderr
    assert "such as tcp://HOST:8786" in message


def test_without_dask_the_error_says_what_to_install(rowa, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    message = rowa("reproduce --scheduler anything", fails=True).stderr
    assert "pip install 'dask[distributed]'" in message
