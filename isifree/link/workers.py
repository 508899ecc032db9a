"""Running jobs on local processes or a Dask cluster, and leaving nothing behind when stopped."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from contextlib import contextmanager, suppress
from typing import Any

from isifree._support.errors import IsifreeError

Jobs = Sequence[tuple[Any, ...]]

_PATIENCE = 10.0  # seconds to wait for a scheduler, or for its first worker


class WorkersLost(IsifreeError):
    """The jobs are sound, but there is nothing left to run them."""


def run_jobs(
    function: Callable[..., Any], jobs: Jobs, workers: int | None, scheduler: str | None
) -> Generator[Any, None, None]:
    """Call a function on each job's arguments, and give the results as they are finished."""
    if jobs and workers is None and scheduler is None:
        from loky import cpu_count

        workers = cpu_count()
    if not jobs or (workers == 1 and scheduler is None):
        yield from (function(*job) for job in jobs)
    elif scheduler is None:
        yield from _run_locally(function, jobs, workers)
    else:
        with _quiet("distributed"), _quiet("tornado"), _quiet("asyncio"):
            yield from _run_on_cluster(function, jobs, scheduler)


def _run_locally(function: Callable[..., Any], jobs: Jobs, workers: int | None) -> Iterator[Any]:
    """Loky's processes stay warm between sweeps, and need no `__main__` guard in scripts."""
    import loky

    executor = loky.get_reusable_executor(
        workers,
        timeout=30,
        env={"OPENBLAS_NUM_THREADS": "1"},
        initializer=_follow_parent,
        initargs=(os.getpid(),),
    )
    try:
        with _interrupts_held():
            futures = [executor.submit(function, *job) for job in jobs]
        for future in as_completed(futures):
            yield future.result()
    except BaseException as error:
        executor.shutdown(kill_workers=True)
        if isinstance(error, BrokenExecutor):
            raise WorkersLost("a worker process died, perhaps for want of memory") from None
        raise


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started within never see Ctrl-C, even while they load. Their parent stops them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # or starting it would let the signal through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    """Make a worker exit with its parent, even one that is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
        threading.Thread(target=watch, daemon=True).start()


def _run_on_cluster(function: Callable[..., Any], jobs: Jobs, address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise IsifreeError(
            "a scheduler needs Dask: install isifree's extra named cluster"
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        raise IsifreeError(f"cannot reach a Dask scheduler at {address}") from None
    try:
        waiting = [client.submit(function, *job, pure=False) for job in jobs]
        staffed = time.monotonic()
        while waiting:
            if client.status != "running":
                raise ConnectionError
            if client.nthreads(callback_timeout=_PATIENCE):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > _PATIENCE:
                raise WorkersLost(f"the Dask scheduler at {address} has no workers")
            time.sleep(0.1)
            finished = {future for future in waiting if future.done()}
            yield from (future.result() for future in finished)
            waiting = [future for future in waiting if future not in finished]
    except KilledWorker:
        raise WorkersLost(f"workers of the Dask scheduler at {address} keep dying") from None
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise WorkersLost(f"the Dask scheduler at {address} has closed") from None
        raise
    finally:
        with suppress(Exception):  # a scheduler that has gone cannot be told
            client.close(timeout=2)


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Keep a library from logging tracebacks for faults that are reported in one line."""
    with suppress(ImportError):
        __import__(name)  # it may set its own level on import
    logger = logging.getLogger(name)
    loggers = [logger, *map(logging.getLogger, (f"{name}.client", f"{name}.application"))]
    levels = [each.level for each in loggers]
    for each in loggers:
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)
