"""The one warning of a call, and the wording of messages."""

import difflib
import inspect
import logging
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class ModelWarning(RuntimeWarning):
    """A result was computed, but there is reason to doubt it.

    A call gives at most one, with a line for each cause. The same text is kept in the
    result's ``attrs["warnings"]``.
    """


_OUR_FRAMES = ("mne_dcoh", "contextlib")
_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
_is_muted: ContextVar[bool] = ContextVar("is_muted", default=False)


@contextmanager
def muted() -> Iterator[None]:
    """For public calls within one: their warnings stay in their results' attributes."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


@contextmanager
def collect_warnings(quiet: bool = False) -> Iterator[None]:
    """Gather the warnings of one public call, and give them as one warning at its end."""
    found: list[str] = []
    token = _warnings.set(found)
    try:
        yield
    finally:
        _warnings.reset(token)
    if found and not (quiet or _is_muted.get()):
        warnings.warn("\n".join(found), ModelWarning, stacklevel=_depth_of_caller())


def warn(message: str) -> None:
    """Add a line to the warning. Workers cannot: they return flags to the caller."""
    found = _warnings.get()
    if found is not None and message not in found:
        found.append(message)


def collected_warnings() -> str:
    """The warnings of the running call, a line each."""
    return "\n".join(_warnings.get() or [])


def _depth_of_caller() -> int:
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _OUR_FRAMES:
        frame, depth = frame.f_back, depth + 1
    return depth


def listing(items: Iterable[Any], most: int = 6) -> str:
    """Join items for a message, cutting a long list short."""
    words = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggestion(word: Any, known: Iterable[str], likeness: float = 0.5) -> str:
    """Name the known word nearest to a wrong one, or list the known words."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(str(word).lower(), by_lower, n=1, cutoff=likeness)
    if near:
        return f"Did you mean {by_lower[near[0]]!r}?"
    return f"Choose from {listing(by_lower.values(), 12)}."


def rounded_time(seconds: float, sfreq: float) -> str:
    """A time with just the decimals that tell one sample from the next."""
    return f"{round(float(seconds), max(math.ceil(math.log10(sfreq)), 1)) + 0.0:.10g}"


def announce_warnings() -> None:
    """Log what is known before long work starts, since the one warning comes only at the end."""
    for line in _warnings.get() or []:
        logging.getLogger("mne").info("Before resampling: %s", line)
