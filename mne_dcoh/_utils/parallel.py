"""The workers that do chunks of work."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any, TypeVar

from .blas import one_blas_thread
from .chunks import chunks
from .interrupts import heed, stop_if_interrupted
from .progress import Progress, counted, showing_progress

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class _Pool:
    n_jobs: int | None = 1
    progress: bool = False


_SERIAL = _Pool()
_pool: ContextVar[_Pool] = ContextVar("pool", default=_SERIAL)


@contextmanager
def workers(n_jobs: int | None, progress: bool) -> Iterator[None]:
    """Let ``parallel_map`` use this many workers, each with one BLAS thread."""
    with _with_pool(_Pool(n_jobs, progress)), one_blas_thread():
        idle = progress and n_jobs is None and (os.cpu_count() or 1) > 1 and n_workers() == 1
        with showing_progress(Progress(idle) if progress else None):
            yield


def n_workers() -> int:
    """How many tasks ``parallel_map`` would run at once."""
    n_jobs = _pool.get().n_jobs
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    from joblib import effective_n_jobs

    return int(effective_n_jobs(n_jobs))


def parallel_map(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], share: float = 1.0
) -> Iterator[Outcome]:
    """Do the work on each task, and yield the outcomes in order.

    Large data belong in ``work`` (a partial or a bound method), which a cluster receives once.
    Only the outermost call with several tasks gets the workers. The tasks are this ``share`` of
    what is left of the current stage.
    """
    settings = _pool.get()
    if settings == _SERIAL or len(tasks) < 2:
        return map(partial(_unless_interrupted, work), tasks)
    if (n_jobs := n_workers()) == 1:
        outcomes: Iterator[Outcome] = (_serially(work, task) for task in tasks)
    else:
        outcomes = _on_workers(_Payload(work), tasks, n_jobs)
    return counted(outcomes, len(tasks), share) if settings.progress else outcomes


def _unless_interrupted(work: Callable[[Task], Outcome], task: Task) -> Outcome:
    stop_if_interrupted()
    return work(task)


class _Payload:
    """Work with its data. Dask scatters an argument once only if it claims to be large."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self.work = work

    def __sizeof__(self) -> int:
        return 2**20


def _on_workers(payload: _Payload, tasks: Sequence[Any], n_jobs: int) -> Iterator[Any]:
    from joblib.parallel import ThreadingBackend, get_active_backend

    # Threads share the data, and NumPy releases the interpreter lock where time is spent.
    has_threads = type(get_active_backend(prefer="threads")[0]) is ThreadingBackend
    return (_on_threads if has_threads else _on_backend)(payload, tasks, n_jobs)


def _on_threads(payload: _Payload, tasks: Sequence[Any], n_jobs: int) -> Iterator[Any]:
    """Unlike joblib's, these are not polled every 10 ms, and do not run far ahead of the reader."""
    pool, waiting, given_up = ThreadPoolExecutor(n_jobs), deque[Future[Any]](), Event()
    try:
        for task in tasks:
            waiting.append(pool.submit(_on_thread, given_up, payload, task))
            if len(waiting) > 2 * n_jobs:
                yield _first_of(waiting)
        while waiting:
            yield _first_of(waiting)
    finally:
        given_up.set()
        pool.shutdown(wait=not waiting, cancel_futures=True)  # after Ctrl-C, do not wait


def _first_of(waiting: "deque[Future[Any]]") -> Any:
    outcome = waiting[0].result()
    waiting.popleft()
    return outcome


def _on_thread(given_up: Event, payload: _Payload, task: Any) -> Any:
    heed(given_up)
    return _on_worker(payload, task)


def _on_backend(payload: _Payload, tasks: Sequence[Any], n_jobs: int) -> Iterator[Any]:
    """On the processes or the cluster that the user has chosen with joblib."""
    from joblib import Parallel, delayed

    try:
        pool, size = Parallel(n_jobs, return_as="generator"), len(tasks)
    except ValueError:  # a backend that gives only whole lists gets a few tasks at a time
        pool, size = Parallel(n_jobs), 8 * n_jobs
    for part in chunks(len(tasks), size):
        yield from pool(delayed(_on_worker)(payload, task) for task in tasks[part])


def _on_worker(payload: _Payload, task: Any) -> Any:
    with one_blas_thread():
        return _serially(payload.work, task)


def _serially(work: Callable[[Task], Outcome], task: Task) -> Outcome:
    with _with_pool(_SERIAL):
        return work(task)


@contextmanager
def _with_pool(settings: _Pool) -> Iterator[None]:
    token = _pool.set(settings)
    try:
        yield
    finally:
        _pool.reset(token)
