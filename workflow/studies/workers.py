"""Running chunks in this process, on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Sequence
from importlib import metadata
from itertools import islice
from typing import Any

from accelife.censoring.errors import InputError
from accelife.studies.chunk import Chunk, Task, run_chunk

type Finished = Generator[tuple[Task, Chunk]]

# Less work than this is done before worker processes would have repaid their start.
_WORTH_WORKERS_SECONDS = 2.0
_CONNECT_SECONDS, _WORKERLESS_SECONDS = 10, 60


def expected_seconds(task: Task) -> float:
    return task.cell.seconds_each * (task.stop - task.first)


def run_locally(tasks: Sequence[Task], jobs: int | None) -> Finished:
    """Chunks as they finish."""
    if len(tasks) > 1 and (jobs or sum(map(expected_seconds, tasks)) > _WORTH_WORKERS_SECONDS) and jobs != 1:
        import joblib

        processes = min(jobs or joblib.cpu_count(), len(tasks))
        if processes > 1:
            yield from _in_processes(tasks, processes)
            return
    for task in tasks:
        yield task, run_chunk(task)


def _in_processes(tasks: Sequence[Task], processes: int) -> Finished:
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    with joblib.parallel_config("loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)):
        parallel = joblib.Parallel(processes, return_as="generator_unordered", batch_size=1)
        results = parallel(joblib.delayed(_numbered)(position, task) for position, task in enumerate(tasks))
    try:
        for position, chunk in results:
            yield tasks[position], chunk
    except TerminatedWorkerError:
        raise InputError(
            "a worker process was ended from outside, perhaps for lack of memory. Run the study again with fewer "
            "jobs; with an output folder it resumes."
        ) from None
    finally:
        with warnings.catch_warnings():
            # After Ctrl-C, joblib would warn of the tasks that it cancels.
            warnings.simplefilter("ignore")
            results.close()


def _numbered(position: int, task: Task) -> tuple[int, Chunk]:
    return position, run_chunk(task)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive a parent that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def connect(address: str) -> Any:
    """A client of a Dask scheduler. The caller closes it."""
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"the scheduler is {address!r}. Give its address, as in tcp://HOST:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask. Install it with: pip install 'accelife[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at '{address}' ({error}). Start one with 'dask scheduler' and give the "
            "address that it prints, or leave the scheduler out to use this machine's cores."
        ) from None


def run_on_dask(tasks: Sequence[Task], client: Any) -> Finished:
    """Chunks as they finish. They come back here to be written, so workers need no shared disk."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        waiting, version = iter(tasks), metadata.version("accelife")
        running: dict[Any, Task] = {}
        while True:
            room = max(0, 3 * _threads(client) - len(running))
            running |= {client.submit(_run_under, version, task, pure=False): task for task in islice(waiting, room)}
            if not running:
                return
            for future in _first_done(client, list(running)):
                yield running.pop(future), future.result()
    except (OSError, CancelledError, KilledWorker, ImportError) as error:
        cause = "the connection was lost" if isinstance(error, CancelledError) else error
        raise InputError(
            f"the Dask cluster could not finish the study ({cause}). Check that the scheduler "
            "and its workers run and can import accelife and any family of yours; with an output folder the study "
            "then resumes."
        ) from None


def _threads(client: Any) -> int:
    """How many tasks the cluster can run at once, as soon as it can run any."""
    deadline = time.monotonic() + _WORKERLESS_SECONDS
    while client.status == "running" and time.monotonic() < deadline:
        if threads := sum(client.nthreads().values()):
            return threads
        time.sleep(0.2)
    if client.status != "running":
        raise ConnectionError("the scheduler has gone")
    raise InputError(
        f"the Dask scheduler has had no worker for {_WORKERLESS_SECONDS} seconds. "
        "Start some with 'dask worker ADDRESS'; with an output folder the study then resumes."
    )


def _first_done(client: Any, futures: list[Any]) -> list[Any]:
    from distributed import wait

    while True:
        try:
            with client.as_current():
                return list(wait(futures, timeout=2, return_when="FIRST_COMPLETED").done)
        except TimeoutError:
            _threads(client)


def _run_under(version: str, task: Task) -> Chunk:
    """Each task checks for itself, because workers differ and can join at any time."""
    installed = metadata.version("accelife")
    if installed != version:
        raise InputError(
            f"a Dask worker has accelife {installed}, and this is {version}. Install the same version on both."
        )
    return run_chunk(task)
