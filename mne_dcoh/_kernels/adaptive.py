"""Multi-trial Kalman (Milde et al. 2010) and RLS (Möller et al. 2001) filters.

Both run on groups of channels at once: one group of all, or many pairs.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import Array
from .linalg import lift_null_space
from .var import Var

# The least ridge of a start: it keeps heavily filtered data solvable.
_FLOOR = 1e-13
_SMOOTHER_VALUES = 2**23


class State(NamedTuple):
    """A filter's knowledge after one sample."""

    weights: Array  # (group, regressor, target)
    noise_cov: Array
    memory: Array  # Kalman: the covariance of the weights. RLS: the weighted lagged products.
    error: float = 0.0  # squared one-step prediction errors so far


@dataclass(frozen=True)
class Filter(ABC):
    """One pass over the samples that have a full past."""

    data: Array
    times: Array
    groups: Array
    order: int
    adaptation: float
    ridge: float = 0.0
    shifts: Array | None = None  # each epoch starts this many rows later, and wraps around

    @property
    def n_start(self) -> int:
        """How many samples the starting fit takes: about five rows per regressor."""
        enough = self.order * self.groups.shape[1] / self.data.shape[1]
        wanted = min(max(5 * enough, 10), max(len(self.times) / 2, 1.5 * enough))
        return int(min(np.ceil(wanted), len(self.times)))

    def prediction_error(self) -> float:
        """Give the sum of squared one-step prediction errors."""
        state = self._start()
        for step in range(self.n_start, len(self.times)):
            state = self._advance(state, step)
        return state.error

    def track(self, report: Array, smooth: bool) -> Var:
        """Give the models ``(time, group)`` at some samples; early ones get the starting fit."""
        steps = np.maximum(np.searchsorted(self.times, report, side="right"), self.n_start) - 1
        wanted, slots = np.unique(steps, return_inverse=True)
        slot_of = {step: slot for slot, step in enumerate(wanted)}
        n_groups, n = self.groups.shape
        weights = np.empty((len(wanted), n_groups, self.order * n, n))
        noise_cov = np.empty((len(wanted), n_groups, n, n))
        first = self.n_start - 1
        states = (
            self._smoothed() if smooth else self._filtered(self._start(), first, wanted[-1] + 1)
        )
        for step, state in states:
            if step in slot_of:
                weights[slot_of[step]], noise_cov[slot_of[step]] = state[:2]
        if self.ridge:
            noise_cov = lift_null_space(noise_cov)
        return Var(weights[slots].reshape(-1, n_groups, self.order, n, n).mT, noise_cov[slots])

    def _filtered(self, state: State, first: int, stop: int) -> Iterator[tuple[int, State]]:
        yield first, state
        for step in range(first + 1, stop):
            state = self._advance(state, step)
            yield step, state

    def _smoothed(self) -> Iterator[tuple[int, State]]:
        """Go back in time, filtering each stretch again from a checkpoint to save memory."""
        start, first, stop = self._start(), self.n_start - 1, len(self.times)
        stride = max(_SMOOTHER_VALUES // start.memory.size, int(np.sqrt(stop)) + 1)
        marks = range(first, stop, stride)
        checkpoints = [at for at in self._filtered(start, first, marks[-1] + 1) if at[0] in marks]
        later = None
        for mark, checkpoint in reversed(checkpoints):
            stretch = list(self._filtered(checkpoint, mark, min(mark + stride, stop)))
            for step, state in reversed(stretch):
                later = state if later is None else self._blend(state, later)
                yield step, later

    def _rows(self, step: int) -> tuple[Array, Array]:
        """Give the past ``(group, epoch, regressor)`` and the present of one sample."""
        lags = np.arange(self.order + 1)
        n_epochs = self.data.shape[1]
        if self.shifts is None:
            run = self.data[self.times[step] - lags].swapaxes(0, 1)
        else:
            now = self.times[(step + self.shifts) % len(self.times)]
            run = self.data[now[:, None] - lags, np.arange(n_epochs)[:, None]]
        if self.groups.size == run.shape[-1] and len(self.groups) == 1:
            rows = run.reshape(1, n_epochs, -1)
        else:
            rows = np.moveaxis(run[..., self.groups], 2, 0).reshape(len(self.groups), n_epochs, -1)
        n = self.groups.shape[1]
        return rows[..., n:], rows[..., :n]

    def _fit_first(self, row_weights: Array) -> State:
        """Fit the first samples by weighted least squares; the memory is their products."""
        past, present = (
            np.concatenate(
                [block * np.sqrt(w) for block, w in zip(part, row_weights, strict=True)], 1
            )
            for part in zip(*map(self._rows, range(self.n_start)), strict=True)
        )
        rows, size = row_weights.sum() * self.data.shape[1], past.shape[-1]
        products = past.mT @ past + max(self.ridge, _FLOOR) * rows * np.eye(size)
        weights = np.linalg.solve(products, past.mT @ present)
        errors = present - past @ weights
        noise_cov = errors.mT @ errors / max(rows - size, rows / 4)
        return State(weights, noise_cov + _FLOOR**2 * np.eye(errors.shape[-1]), products)

    def _advance(self, state: State, step: int) -> State:
        past, present = self._rows(step)
        errors = present - past @ state.weights
        # A plain mean until the memory has filled, or a slow filter would keep its first guess.
        rate = max(self.adaptation, 1 / (step + 1))
        noise_cov = (1 - rate) * state.noise_cov + errors.mT @ errors * (rate / errors.shape[1])
        change, memory = self._learn(state, past, errors, noise_cov)
        return State(
            state.weights + change, noise_cov, memory, state.error + np.vdot(errors, errors)
        )

    @abstractmethod
    def _start(self) -> State:
        """Give the state after the first ``n_start`` samples."""

    @abstractmethod
    def _learn(self, state: State, past: Array, errors: Array, noise: Array) -> tuple[Array, Array]:
        """Give the change of the weights, and the new memory."""

    @abstractmethod
    def _blend(self, state: State, later: State) -> State:
        """Give the smoothed state, from the filtered one and the next smoothed one."""


class Kalman(Filter):
    """The weights take a random walk with steps of size ``adaptation``."""

    def _start(self) -> State:
        fit = self._fit_first(np.ones(self.n_start))
        return fit._replace(
            memory=np.linalg.inv(fit.memory) * _trace(fit.noise_cov) + self._walk(fit)
        )

    def _walk(self, state: State) -> Array:
        return self.adaptation**2 * np.eye(state.memory.shape[-1])

    def _learn(self, state: State, past: Array, errors: Array, noise: Array) -> tuple[Array, Array]:
        spread, level = state.memory, _trace(noise)
        n_epochs, size = past.shape[-2:]
        if n_epochs < size:  # solve whichever system is smaller
            seen = past @ spread
            gain = np.linalg.solve(seen @ past.mT + level * np.eye(n_epochs), seen).mT
            spread, change = spread - gain @ seen, gain @ errors
        else:
            spread = np.linalg.solve(np.eye(size) + spread @ (past.mT @ past / level), spread)
            change = spread @ (past.mT @ errors / level)
        return change, (spread + spread.mT) / 2 + self._walk(state)

    def _blend(self, state: State, later: State) -> State:
        """Take a Rauch-Tung-Striebel step; the noise is averaged backwards at the same rate."""
        pull = np.linalg.solve(state.memory, later.weights - state.weights)
        noise_cov = later.noise_cov + self.adaptation * (state.noise_cov - later.noise_cov)
        return State(later.weights - self.adaptation**2 * pull, noise_cov, state.memory)


class RecursiveLeastSquares(Filter):
    """Least squares in which a sample's weight falls by ``1 − adaptation`` with each step."""

    def _start(self) -> State:
        return self._fit_first((1 - self.adaptation) ** np.arange(self.n_start)[::-1])

    def _learn(self, state: State, past: Array, errors: Array, noise: Array) -> tuple[Array, Array]:
        penalty = max(self.ridge, _FLOOR) * past.shape[-2]
        products = (1 - self.adaptation) * state.memory + past.mT @ past
        products += penalty * np.eye(past.shape[-1])
        return np.linalg.solve(products, past.mT @ errors - penalty * state.weights), products

    def _blend(self, state: State, later: State) -> State:
        """Add the future, so that a sample weighs ``(1 − adaptation)^|distance|`` on both sides."""
        keep = 1 - self.adaptation
        own = (1 - keep**2) * state.memory
        products = keep * later.memory + own
        weights = later.weights + np.linalg.solve(products, own @ (state.weights - later.weights))
        noise_cov = later.noise_cov + self.adaptation * (state.noise_cov - later.noise_cov)
        return State(weights, noise_cov, products)


def _trace(matrices: Array) -> Array:
    return np.trace(matrices, axis1=-2, axis2=-1)[..., None, None]
