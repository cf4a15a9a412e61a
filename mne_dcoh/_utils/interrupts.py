"""Ctrl-C, in workers and in compiled code."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event

_given_up: ContextVar[Event | None] = ContextVar("given_up", default=None)


def heed(given_up: Event) -> None:
    """Let this thread's work end once the event is set."""
    _given_up.set(given_up)


def stop_if_interrupted() -> None:
    """Ctrl-C reaches only the main thread, so a worker's long loops must ask."""
    if (given_up := _given_up.get()) is not None and given_up.is_set():
        raise CancelledError


@contextmanager
def true_interrupts() -> Iterator[None]:
    """Numba turns Ctrl-C into a SystemError, which ``except Exception`` would swallow."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
