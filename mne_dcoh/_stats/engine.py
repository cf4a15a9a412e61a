"""The one resampling engine: seeded draws in blocks, summarised on the workers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._kernels import Array, Index, Real
from .._utils.chunks import chunks
from .._utils.interrupts import stop_if_interrupted
from .._utils.parallel import parallel_map

Summary = TypeVar("Summary")

_BLOCK_VALUES, _TASK_VALUES = 2**22, 2**26
_FEWEST_TASKS = 8
_LARGEST_BLOCK = 25  # so that a byte can count its draws


def _itself(rng: np.random.Generator) -> np.random.Generator:
    return rng


@dataclass(frozen=True)
class Resampler:
    """A way to draw a statistic, and about how many values one draw works through."""

    evaluate: Callable[[Any], Array]  # one result for each case of a list, on a first axis
    cost: int
    pick: Callable[[np.random.Generator], Any] = _itself  # a random case, such as some signs
    most_at_once: int = _LARGEST_BLOCK
    every: Sequence[Any] | None = None  # all cases but the observed one, to take in their place

    @classmethod
    def one_by_one(cls, draw: Callable[[np.random.Generator], Real], cost: int) -> "Resampler":
        """Wrap a function that draws a single resample."""
        return cls(partial(_draw_one, draw), cost, most_at_once=1)

    def blocks(self, count: int, rng: np.random.Generator) -> Iterator[Real]:
        """Yield the draws themselves, a block at a time."""
        return self._tasks(count, rng, next, self._block_size, 1.0)

    def summaries(
        self,
        count: int,
        rng: np.random.Generator,
        summarise: Callable[[Iterator[Real]], Summary],
        share: float = 1.0,
    ) -> Iterator[Summary]:
        """Yield the summary of each few blocks, which a worker draws one after another."""
        most = min(_TASK_VALUES / self.cost, _LARGEST_BLOCK, count / _FEWEST_TASKS)
        return self._tasks(count, rng, summarise, max(most, self._block_size), share)

    @property
    def _block_size(self) -> float:
        return min(_BLOCK_VALUES / self.cost, self.most_at_once)

    def _tasks(
        self,
        count: int,
        rng: np.random.Generator,
        summarise: Callable[[Iterator[Real]], Summary],
        size: float,
        share: float,
    ) -> Iterator[Summary]:
        """Every draw has its own seed, whoever computes it."""
        entropy = rng.integers(2**63, size=2).tolist()
        return parallel_map(partial(self._task, summarise, entropy), chunks(count, size), share)

    def _task(
        self, summarise: Callable[[Iterator[Real]], Summary], entropy: list[int], part: slice
    ) -> Summary:
        cases = [
            self.pick(np.random.default_rng([*entropy, i])) if self.every is None else self.every[i]
            for i in range(part.start, part.stop)
        ]
        return summarise(self._evaluated(cases))

    def _evaluated(self, cases: list[Any]) -> Iterator[Real]:
        for some in chunks(len(cases), self._block_size):
            stop_if_interrupted()
            yield self.evaluate(cases[some])


def _draw_one(draw: Callable[[Any], Real], cases: list[Any]) -> Real:
    return draw(cases[0])[None]


def with_replacement(count: int, rng: np.random.Generator) -> Index:
    return rng.integers(count, size=count)


def of_choices(of_weights: Callable[[Real], Real], count: int, choices: list[Index]) -> Real:
    """Evaluate choices among some items, by how often each holds each."""
    return of_weights(np.array([np.bincount(each, minlength=count) for each in choices], float))


class Moments:
    """The running mean and standard deviation of draws, summed around a nearby centre."""

    def __init__(self, centre: Real) -> None:
        self.centre, self.count = np.ascontiguousarray(centre), 0
        self.total, self.squares = np.zeros((2, *centre.shape))

    @classmethod
    def of(cls, centre: Real, blocks: Iterable[Real]) -> "Moments":
        moments = cls(centre)
        for draws in blocks:
            moments.add(draws)
        return moments

    def add(self, draws: Real) -> None:
        """Take in a block of draws."""
        for draw in draws:  # one at a time, to stay in the cache
            offsets = draw - self.centre
            self.total += offsets
            self.squares += np.square(offsets, out=offsets)
        self.count += len(draws)

    def merge(self, other: "Moments") -> None:
        """Take in the draws of another, which has the same centre."""
        self.count += other.count
        self.total += other.total
        self.squares += other.squares

    @property
    def mean(self) -> Real:
        return self.centre + self.total / self.count

    @property
    def std(self) -> Real:
        return np.sqrt(np.maximum(self.squares - self.total**2 / self.count, 0) / (self.count - 1))


class Tails:
    """Both ends of each cell's draws, which is all that a percentile interval needs."""

    def __init__(self, count: int, tail: float) -> None:
        self.place = tail * (count - 1)
        self.depth = self.depth_for(count, tail)
        self.held: list[Real] = []

    @staticmethod
    def depth_for(count: int, tail: float) -> int:
        """The number of draws that are kept at each end."""
        return int(tail * (count - 1)) + 2

    def add(self, draws: Real) -> None:
        """Take in a block of draws."""
        self.held.append(np.moveaxis(draws, 0, -1))
        if sum(each.shape[-1] for each in self.held) >= 4 * self.depth:
            ordered = self._sorted()
            self.held = [
                np.concatenate([ordered[..., : self.depth], ordered[..., -self.depth :]], -1)
            ]

    def _sorted(self) -> Real:
        ordered = np.empty((*self.held[0].shape[:-1], sum(each.shape[-1] for each in self.held)))
        np.concatenate(self.held, axis=-1, out=ordered).sort(axis=-1)
        return ordered

    def interval(self) -> tuple[Real, Real]:
        """Both quantiles, interpolated as ``numpy.quantile`` does; NaN if any draw was."""
        ordered, index, share = self._sorted(), int(self.place), self.place % 1
        low = (1 - share) * ordered[..., index] + share * ordered[..., index + 1]
        high = (1 - share) * ordered[..., -1 - index] + share * ordered[..., -2 - index]
        return np.where(np.isnan(ordered[..., -1]), np.nan, low), high
