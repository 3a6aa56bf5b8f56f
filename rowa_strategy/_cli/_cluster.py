"""The ``--scheduler`` option: send a command's work to a Dask cluster."""

import asyncio
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib import metadata
from typing import TYPE_CHECKING

import click
import joblib

from rowa_strategy.estimators import InputError
from rowa_strategy.notices import tell

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 10
_PACKAGE = "rowa-strategy"
_OWN_VERSION = metadata.version(_PACKAGE)

scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the Dask cluster at this address, such as tcp://HOST:8786.  "
    "[default: this machine]",
)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send the work inside to the Dask scheduler at the address, if there is one."""
    if address is None:
        yield
        return
    with _connect(address) as client, joblib.parallel_config("dask", client=client):
        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm.core import CommClosedError

        _check_workers(client, address)
        try:
            yield
        except KilledWorker as error:
            raise ConnectionError(
                f"One task killed several workers at {address}, so Dask gave it up. "
                "See their logs; they may be short of memory."
            ) from error
        except (CancelledError, ClosedClientError, CommClosedError) as error:
            raise ConnectionError(
                f"The Dask scheduler at {address} was lost, or cancelled the work."
            ) from error


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from error
    # Each failure that the client would log also reaches the user as an error.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        asyncio.run(asyncio.wait_for(_greet(address), _CONNECT_SECONDS))
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except ValueError as error:
        raise InputError(
            f"--scheduler takes an address such as tcp://HOST:8786, not {address!r}."
        ) from error
    except OSError as error:
        raise ConnectionError(
            f"No Dask scheduler answered at {address} within {_CONNECT_SECONDS} "
            "seconds. Check the address, or start one with `dask scheduler`."
        ) from error


async def _greet(address: str) -> None:
    """Shake hands once. A client waits for ever on a port that accepts in silence."""
    from distributed import Security
    from distributed.comm.core import connect

    secure = Security().get_connection_args("client")  # type: ignore[no-untyped-call]
    await (await connect(address, **secure)).close()  # type: ignore[no-untyped-call]


def _check_workers(client: "Client", address: str) -> None:
    """Refuse a cluster that is empty or would run other code than this machine."""
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise ConnectionError(
            f"The Dask scheduler at {address} has no workers. Start some with "
            f"`dask worker {address} --nworkers -1 --nthreads 1`."
        ) from error
    versions = client.run(metadata.version, _PACKAGE, on_error="return")
    for worker, version in versions.items():
        if version != _OWN_VERSION and not isinstance(version, OSError):
            found = f"version {version}" if isinstance(version, str) else "none"
            raise InputError(
                f"The worker at {worker} needs {_PACKAGE} {_OWN_VERSION}, and has "
                f"{found}. Install the same version on every machine."
            )
    if max(client.nthreads().values(), default=1) > 1:  # type: ignore[no-untyped-call]
        tell(
            "idle cores",
            "A worker process runs one task at a time. To use all its cores, "
            "start it with --nthreads 1 and one process a core.",
        )
