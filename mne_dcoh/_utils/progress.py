"""One progress bar for a whole call, and the advice to use more workers."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_SECONDS_BEFORE_PROGRESS = 2.0
_SECONDS_BEFORE_ADVICE = 10.0


class Progress:
    """Stages have weights, in units of about one estimate; the bar is their weighted sum."""

    def __init__(self, could_use_workers: bool) -> None:
        self.weights: dict[str, float] = {}
        self.done: dict[str, float] = {}
        self.current: str | None = None
        self.could_use_workers, self.start = could_use_workers, time.monotonic()
        self.bar: Any = None

    def advance(self, share: float) -> None:
        """Note that this share of the current stage is done."""
        if self.current not in self.weights:
            return
        self.done[self.current] = min(self.done.get(self.current, 0) + share, 1)
        elapsed = time.monotonic() - self.start
        fraction = sum(self.weights[name] * each for name, each in self.done.items()) / sum(
            self.weights.values()
        )
        if self.could_use_workers and elapsed >= _SECONDS_BEFORE_ADVICE:
            self.could_use_workers = False
            logging.getLogger("mne").info("This call uses one core; n_jobs=-1 would use all.")
        if elapsed >= _SECONDS_BEFORE_PROGRESS and 0 < fraction < 1:
            self._show(fraction, elapsed)

    def make_room(self, record: logging.LogRecord) -> bool:
        """Wipe the bar before a line is logged; its next step draws it again."""
        self.bar.clear()
        return True

    def _show(self, fraction: float, elapsed: float) -> None:
        from tqdm.auto import tqdm

        if self.bar is None:
            self.bar = tqdm(total=1.0, leave=False, bar_format="{percentage:3.0f}%|{bar}| {desc}")
            logging.getLogger("mne").addFilter(self.make_room)
        left = tqdm.format_interval(elapsed * (1 - fraction) / fraction)
        self.bar.set_description_str(
            f"{self.current}, about {left} left in all", refresh=not self.bar.n
        )
        self.bar.update(fraction - self.bar.n)


_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def showing_progress(progress: Progress | None) -> Iterator[None]:
    token = _progress.set(progress)
    try:
        yield
    finally:
        _progress.reset(token)
        if progress and progress.bar is not None:
            logging.getLogger("mne").removeFilter(progress.make_room)
            progress.bar.close()


def expect(weights: Mapping[str, float]) -> None:
    """Announce stages that the call will go through."""
    if progress := _progress.get():
        progress.weights.update({name: each for name, each in weights.items() if each})


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Count what is done within this block towards one stage."""
    if not (progress := _progress.get()):
        yield
        return
    outer, progress.current = progress.current, name
    yield
    progress.advance(1)
    progress.current = outer


def counted(outcomes: Iterable[Any], count: int, share: float) -> Iterator[Any]:
    """Pass outcomes on; together they are this share of what is left of the stage."""
    progress = _progress.get()
    step = share * (1 - progress.done.get(str(progress.current), 0)) / count if progress else 0
    for each in outcomes:
        if progress:
            progress.advance(step)
        yield each
