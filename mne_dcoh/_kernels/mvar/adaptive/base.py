"""What the adaptive filters share. They run on groups of channels: one of all, or many pairs."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...._utils.interrupts import stop_if_interrupted
from ...._utils.lazy import lazy
from ... import Index, Real
from ...linalg import lift_null_space
from ...samples import Samples
from ..var import Var

# The least ridge of a start: it keeps heavily filtered data solvable.
FLOOR = 1e-13
LARGE = 88  # regressors, from which on a step is mostly arithmetic rather than set-up
_SMOOTHER_VALUES = 2**23
_STRETCHES = 20


class State(NamedTuple):
    """A filter's knowledge after one sample."""

    weights: Real  # (group, regressor, target)
    noise_cov: Real
    memory: Real  # how well the weights are known, in each filter's own form
    error: float = 0.0  # squared one-step prediction errors so far


class Record(NamedTuple):
    """Room ``(slot, group, ...)`` for the models of some steps."""

    slot_of: dict[int, int]  # by step, in rising order
    weights: Real
    noise_cov: Real

    def offer(self, step: int, state: State) -> None:
        if (slot := self.slot_of.get(step)) is not None:
            self.weights[slot], self.noise_cov[slot] = state[:2]


@dataclass(frozen=True)
class Filter(ABC):
    """One pass over the samples that have a full past."""

    data: Samples
    times: Index
    groups: Index
    order: int
    adaptation: float
    ridge: float = 0.0
    most_kept: int = _SMOOTHER_VALUES  # by the smoother, between two checkpoints
    may_compile: bool = True  # false for work that is over before a loop could be compiled

    @staticmethod
    def rate(adaptation: float, n_epochs: int, n_channels: int) -> float:
        """About what share of its memory a filter loses with each sample."""
        return adaptation

    @lazy
    def n_start(self) -> int:
        """How many samples the starting fit takes: about five rows per regressor."""
        enough = self.order * self.groups.shape[1] / self.data.shape[1]
        wanted = min(max(5 * enough, 10), max(len(self.times) / 2, 1.5 * enough))
        return int(min(np.ceil(wanted), len(self.times)))

    @property
    def first_step(self) -> int:
        """The first sample that is filtered; earlier ones are reported as the start."""
        return self.n_start

    def prediction_errors(self) -> Real:
        """The sum of squared one-step prediction errors in each of some stretches of time."""
        # What the start has seen would count as predicted.
        state, errors = self._through(self._start(), self.first_step, self.n_start), []
        for first, stop in pairwise(np.linspace(0, len(self.times), _STRETCHES + 1).astype(int)):
            state = self._through(state._replace(error=0.0), max(first, self.n_start), stop)
            errors.append(state.error)
        return np.array(errors)

    def track(self, report: Index, smooth: bool) -> Var:
        """The models ``(time, group)`` at some samples; early ones get the starting fit."""
        steps = np.maximum(np.searchsorted(self.times, report, side="right"), self.first_step) - 1
        wanted, slots = np.unique(steps, return_inverse=True)
        n_groups, n = self.groups.shape
        weights = np.empty((len(wanted), n_groups, self.order * n, n))
        noise_cov = np.empty((len(wanted), n_groups, n, n))
        slot_of = {step: slot for slot, step in enumerate(wanted.tolist())}
        self._record(Record(slot_of, weights, noise_cov), smooth)
        if self.ridge or self.data.shape[1] < n:
            noise_cov = lift_null_space(noise_cov)
        return Var(weights[slots].reshape(-1, n_groups, self.order, n, n).mT, noise_cov[slots])

    def _record(self, record: Record, smooth: bool) -> None:
        first = self.first_step - 1
        for step, state in (
            self._smoothed() if smooth else self._filtered(self._start(), first, record.slot_of)
        ):
            record.offer(step, state)

    def _filtered(
        self, state: State, last: int, steps: Iterable[int]
    ) -> Iterator[tuple[int, State]]:
        """The states after some steps, from the state after step ``last``."""
        for step in steps:
            state, last = self._through(state, last + 1, step + 1), step
            yield step, state

    def _through(self, state: State, first: int, stop: int) -> State:
        for step in range(first, stop):
            stop_if_interrupted()
            state = self._advance(state, step)
        return state

    def _smoothed(self) -> Iterator[tuple[int, State]]:
        """Go back in time, filtering each stretch again from a checkpoint to save memory."""
        start, first, stop = self._start(), self.first_step - 1, len(self.times)
        stride = max(self.most_kept // start.memory.size, int(np.sqrt(stop)) + 1)
        # The last stretch is filtered only once, so it is the one to be whole.
        marks = [first, *reversed(range(stop - stride, first, -stride))]
        checkpoints = list(self._filtered(start, first, marks))
        later = None
        for (mark, checkpoint), end in zip(checkpoints[::-1], [stop, *marks[:0:-1]], strict=True):
            stretch = list(self._filtered(checkpoint, mark, range(mark, end)))
            for step, state in reversed(stretch):
                later = state if later is None else self._blend(state, later)
                yield step, later

    def _rows(self, step: int) -> tuple[Real, Real]:
        """The past ``(group, epoch, regressor)`` and the present of one sample."""
        n_epochs = self.data.shape[1]
        now = self.times[step]
        run = self.data[now - self.order : now + 1][::-1].swapaxes(0, 1)
        if self.groups.size == run.shape[-1] and len(self.groups) == 1:
            rows = run.reshape(1, n_epochs, -1)
        else:
            rows = np.moveaxis(run[..., self.groups], 2, 0).reshape(len(self.groups), n_epochs, -1)
        n = self.groups.shape[1]
        return rows[..., n:], rows[..., :n]

    def _fit_first(self, row_weights: Real) -> State:
        """Fit the first samples by weighted least squares; the memory is their products."""
        past, present = (
            np.concatenate(
                [block * np.sqrt(w) for block, w in zip(part, row_weights, strict=True)], 1
            )
            for part in zip(*map(self._rows, range(self.n_start)), strict=True)
        )
        rows, size = row_weights.sum() * self.data.shape[1], past.shape[-1]
        products = past.mT @ past + max(self.ridge, FLOOR) * rows * np.eye(size)
        weights = np.linalg.solve(products, past.mT @ present)
        errors = present - past @ weights
        noise_cov = errors.mT @ errors / max(rows - size, rows / 4)
        return State(weights, noise_cov + FLOOR**2 * np.eye(errors.shape[-1]), products)

    @abstractmethod
    def _advance(self, state: State, step: int) -> State:
        """Take in one sample."""

    def _noise_rate(self, step: Index | int) -> Real:
        """A plain mean until the memory has filled, or a slow filter would keep its first guess."""
        return np.maximum(self.adaptation, 1 / (step + 1))

    @abstractmethod
    def _start(self) -> State:
        """The state after the first ``n_start`` samples."""

    @abstractmethod
    def _blend(self, state: State, later: State) -> State:
        """The smoothed state, from the filtered one and the next smoothed one."""
