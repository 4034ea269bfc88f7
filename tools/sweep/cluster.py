"""Runs a sweep on a Dask cluster. Settings travel with each run, so workers need no files."""

import itertools
import re
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from config.errors import InputError
from config.version import VERSION
from tools.sweep.outcome import Finished, Job, Outcome, run_case

CONNECT_TIMEOUT_S = 15.0
_RUNS_IN_FLIGHT = 1000


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of a cluster whose workers all have this version of the software."""
    if not re.fullmatch(r"(\w+://)?\S+:\d{1,5}", address):
        raise InputError(f"--scheduler {address!r}: write HOST:PORT, such as tcp://localhost:8786")
    try:
        import distributed  # noqa: PLC0415 (an optional extra)
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; in the project's folder, run: pip install '.[cluster]'"
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {error}; give the address that `dask scheduler` printed"
        ) from None
    with client:
        _require_workers(client, address)
        yield client


def run_on_cluster(jobs: Iterable[Job], client: Any) -> Generator[Finished]:
    """Outcomes as they finish. Runs that the cluster loses are tried again, one at a time.

    Dask blames a dead worker on every run that it held, and only a run alone shows which it was.
    """
    lost = []
    for job, result in _submit(jobs, client, _RUNS_IN_FLIGHT):
        if isinstance(result, Outcome):
            yield job[0], result
        else:
            lost.append(job)
    for (index, _), result in _submit(lost, client, 1):
        if isinstance(result, Outcome):
            yield index, result
        else:
            yield index, Outcome("failed", f"the cluster lost it ({type(result).__name__})")


def _submit(jobs: Iterable[Job], client: Any, at_once: int) -> Iterator[tuple[Job, object]]:
    import distributed  # noqa: PLC0415

    dask: Any = distributed
    waiting, running = iter(jobs), dict[Any, Job]()
    finished = dask.as_completed(loop=client.loop)
    while True:
        for job in itertools.islice(waiting, at_once - len(running)):
            try:
                future = client.submit(run_case, job[1], pure=False)
            except Exception as error:  # with its scheduler gone, Dask raises a bare Exception
                yield job, error
                continue
            running[future] = job
            finished.add(future)
            if finished.has_ready():
                break
        if not running:
            return
        future = next(finished)
        try:
            result = future.result()
        except (Exception, CancelledError) as error:
            result = error
        yield running.pop(future), result


def _require_workers(client: Any, address: str) -> None:
    def installed_version() -> str:  # nested, so that it travels whole to a worker that lacks us
        try:
            from config import version  # noqa: PLC0415
        except ImportError:
            return "no version"
        return version.VERSION

    try:
        client.wait_for_workers(1, timeout=CONNECT_TIMEOUT_S)
    except TimeoutError:
        raise InputError(f"--scheduler {address}: no workers; start `dask worker`") from None
    for worker, found in client.run(installed_version).items():
        if found != VERSION:
            raise InputError(
                f"--scheduler {address}: worker {worker} has {found} of simsat; install {VERSION} "
                "there, and start it in a folder without a config.py"
            )
