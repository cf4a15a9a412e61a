"""What every public call sets up: its log level, workers, warning and keywords."""

import logging
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import fields
from typing import Any, TypeVar

import mne

from .._utils.arguments import check_int
from .._utils.interrupts import true_interrupts
from .._utils.messages import collect_warnings, suggestion
from .._utils.parallel import workers

Options = TypeVar("Options")

# What other packages call our arguments.
_ELSEWHERE = {
    "seed": "rng",
    "random_state": "rng",
    "n_permutations": "n_resamples",
    "indices": "sources",
    "ch_names": "names",
    "lags": "order",
    "t0": "first_time",
}


@contextmanager
def public_call(n_jobs: int | None = 1, verbose: Any = None, quiet: bool = False) -> Iterator[None]:
    """Set up one public call: its log level, its workers and, unless quiet, its one warning."""
    if n_jobs is not None and (n_jobs := check_int("n_jobs", n_jobs, least=-1024)) == 0:
        raise ValueError("n_jobs must be a number of workers, -1 for all, or None.")
    with collect_warnings(quiet), log_level(verbose), true_interrupts():
        talkative = logging.getLogger("mne").getEffectiveLevel() <= logging.INFO
        with workers(n_jobs, progress=talkative):
            yield


_lock = threading.Lock()
_levels: list[int] = []  # MNE's own before the first of the running calls, once for each of them


@contextmanager
def log_level(verbose: Any) -> Iterator[None]:
    """Set MNE's level. Threads would put back what another had set, so the last one out does it."""
    logger = logging.getLogger("mne")
    with _lock:
        _levels.append(_levels[0] if _levels else logger.level)
    try:
        with nullcontext() if verbose is None else mne.use_log_level(verbose):
            yield
    finally:
        with _lock:
            before = _levels.pop()
            if not _levels:
                logger.setLevel(before)


def keywords_of(*kinds: Any) -> list[str]:
    """The argument names that some option classes stand for."""
    return [each.name for kind in kinds for each in fields(kind)]


def take(kind: type[Options], arguments: Mapping[str, Any]) -> Options:
    """Build a group of options from those arguments that belong to it."""
    return kind(**{name: arguments[name] for name in keywords_of(kind) if name in arguments})


def refuse_unknown(
    arguments: Iterable[str], known: list[str], owner: str, callers: Iterable[str] = ()
) -> None:
    """Refuse a keyword that would otherwise be ignored."""
    for name in arguments:
        if name not in known:
            others = [each for each in (*known, *callers, "n_jobs", "verbose") if each != name]
            meant = _ELSEWHERE.get(name, name)
            raise TypeError(f"{owner} takes no keyword {name!r}. {suggestion(meant, others, 0.6)}")
