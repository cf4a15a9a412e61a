"""Multi-trial filters: Kalman (Milde et al. 2010), RLS (Möller et al. 2001) and STOK.

Z is the past ``(group, epoch, regressor)`` of one sample, Y its present, and E = Y − Z B.
"""

import numpy as np

from ...._utils.interrupts import stop_if_interrupted
from ...._utils.lazy import lazy
from ... import Index, Real
from ...linalg import add_to_diagonal, diagonal, require_definite
from . import large
from .base import FLOOR, LARGE, Filter, Record, State

_LONGEST_RUN, _RUN_WORK = 64, 10**9  # samples; and operations, between two looks for Ctrl-C
_NO_RECORD = Record({}, np.empty((0, 0, 0, 0)), np.empty((0, 0, 0, 0)))
_STOK_VARIANCE, _STOK_SLOWEST = 0.99, 0.05


class Kalman(Filter):
    """The weights take a random walk with steps of size ``adaptation``.

    The memory describes the weights as predicted for the next sample: by their covariance, or by
    its inverse where that is quicker or a ridge is added.
    """

    @staticmethod
    def rate(adaptation: float, n_epochs: int, n_channels: int) -> float:
        """In its steady state on white data."""
        return float(adaptation * np.sqrt(n_epochs / n_channels))

    @lazy
    def _informed(self) -> bool:
        return self.ridge > 0 or self.data.shape[1] >= self.order * self.groups.shape[1]

    @property
    def first_step(self) -> int:
        """A start that is longer than the memory would blur; it is then only a first guess."""
        rate = self.rate(self.adaptation, self.data.shape[1], self.groups.shape[1])
        return 0 if self.n_start > max(1 / rate, 1) else self.n_start

    def _start(self) -> State:
        fit, walk = self._fit_first(np.ones(self.n_start)), self.adaptation**2
        level = np.trace(fit.noise_cov, axis1=-2, axis2=-1)[..., None, None]
        information = fit.memory / (level * (1 if self.first_step else self.n_start))
        # (J⁻¹ + c² I)⁻¹ = (I + c² J)⁻¹ J
        memory = (
            np.linalg.solve(add_to_diagonal(walk * information, 1), information)
            if self._informed
            else add_to_diagonal(np.linalg.inv(information), walk)
        )
        symmetric = np.ascontiguousarray(memory + memory.mT) / 2
        return State(np.ascontiguousarray(fit.weights), fit.noise_cov, symmetric)

    def _advance(self, state: State, step: int) -> State:
        return self._through(state, step, step + 1)

    def _record(self, record: Record, smooth: bool) -> None:
        if smooth:
            return super()._record(record, smooth)
        record.offer(self.first_step - 1, start := self._start())
        self._through(start, self.first_step, max(record.slot_of) + 1, record)
        return None

    def _through(self, state: State, first: int, stop: int, record: Record = _NO_RECORD) -> State:
        advance = large.advance
        if self.may_compile and self.order * self.groups.shape[1] < LARGE:
            from ...compiled.kalman import advance

        groups = np.ascontiguousarray(self.groups)
        walk = self.adaptation**2
        ridge = float(self.ridge)
        for steps in self._unbroken(first, stop):
            stop_if_interrupted()
            low, high = self.times[steps[0]] - self.order, self.times[steps[-1]] + 1
            rates = self._noise_rate(np.maximum(steps, self.n_start))
            run = np.ascontiguousarray(self.data[low:high])
            slots = np.array([record.slot_of.get(step, -1) for step in steps.tolist()])
            *found, error, succeeded = advance(
                run, groups, state[:3], rates, slots, record[1:], walk, ridge, self._informed
            )
            require_definite(succeeded)
            state = State(found[0], found[1], found[2], state.error + error)
        return state

    def _unbroken(self, first: int, stop: int) -> list[Index]:
        """Split steps at gaps, and into runs whose samples stay in the cache."""
        runs: list[Index] = []
        work = len(self.groups) * (self.order * self.groups.shape[1]) ** 3
        longest = int(np.clip(_RUN_WORK // work, 1, _LONGEST_RUN))
        while first < stop:
            steps = np.arange(first, min(first + longest, stop))
            runs.append(steps[self.times[steps] - steps == self.times[first] - first])
            first += len(runs[-1])
        return runs

    def _blend(self, state: State, later: State) -> State:
        """Take a Rauch-Tung-Striebel step; the noise is averaged backwards at the same rate."""
        # B(t | all) = B(t + 1 | all) − c² P(t + 1 | t)⁻¹ [B(t + 1 | all) − B(t | t)]
        is_below = np.tri(state.memory.shape[-1], k=-1, dtype=bool)
        memory = np.where(is_below, state.memory.mT, state.memory)
        change = later.weights - state.weights
        pull = memory @ change if self._informed else np.linalg.solve(memory, change)
        noise_cov = later.noise_cov + self.adaptation * (state.noise_cov - later.noise_cov)
        return State(later.weights - self.adaptation**2 * pull, noise_cov, state.memory)


class RecursiveLeastSquares(Filter):
    """Least squares in which a sample's weight falls by ``1 − adaptation`` with each step."""

    def _start(self) -> State:
        return self._fit_first((1 - self.adaptation) ** np.arange(self.n_start)[::-1])

    def _advance(self, state: State, step: int) -> State:
        (past, present), rate = self._rows(step), self._noise_rate(step)
        errors = present - past @ state.weights
        noise_cov = (1 - rate) * state.noise_cov + errors.mT @ errors * (rate / errors.shape[1])
        # G ← (1 − c) G + ZᵀZ + λ I;  ΔB = G⁻¹ (ZᵀE − λ B)
        penalty = max(self.ridge, FLOOR) * past.shape[-2]
        products = add_to_diagonal((1 - self.adaptation) * state.memory + past.mT @ past, penalty)
        change = np.linalg.solve(products, past.mT @ errors - penalty * state.weights)
        error = state.error + float(np.vdot(errors, errors))
        return State(state.weights + change, noise_cov, products, error)

    def _blend(self, state: State, later: State) -> State:
        """Add the future, so that a sample weighs ``(1 − adaptation)^|distance|`` on both sides."""
        keep = 1 - self.adaptation
        own = (1 - keep**2) * state.memory
        products = keep * later.memory + own
        weights = later.weights + np.linalg.solve(products, own @ (state.weights - later.weights))
        noise_cov = later.noise_cov + self.adaptation * (state.noise_cov - later.noise_cov)
        return State(weights, noise_cov, products)


class Stok(Filter):
    """The self-tuning filter of Pascucci, Rubega and Plomp (2020), which starts from zero.

    The memory holds the last 2 p values of tr EᵀE, the newest last, and then the constant c.
    """

    @staticmethod
    def rate(adaptation: float, n_epochs: int, n_channels: int) -> float:
        return 2 * _STOK_SLOWEST

    @property
    def first_step(self) -> int:
        return 0

    def _start(self) -> State:
        count, n = self.groups.shape
        present = self._rows(0)[1]
        noise_cov = add_to_diagonal(present.mT @ present / present.shape[1], FLOOR)
        return State(
            np.zeros((count, self.order * n, n)), noise_cov, np.zeros((count, 2 * self.order + 1))
        )

    def _advance(self, state: State, step: int) -> State:
        past, present = self._rows(step)
        errors = present - past @ state.weights
        scatter = errors.mT @ errors
        recent = np.column_stack([state.memory[:, 1:-1], diagonal(scatter).sum(axis=-1)])
        before, now = recent[:, : self.order].mean(axis=1), recent[:, self.order :].mean(axis=1)
        change = np.abs(now - before) / (before + FLOOR) if step + 1 >= 2 * self.order else 0 * now
        constant = np.minimum(_STOK_SLOWEST + change, 1 - _STOK_SLOWEST)
        share = (constant / (1 + constant))[:, None, None]  # B ← (B + c B̂) / (1 + c)
        weights = state.weights + share * (_damped_fit(past, present) - state.weights)
        noise_cov = state.noise_cov + share * (scatter / past.shape[1] - state.noise_cov)
        return State(weights, noise_cov, np.column_stack([recent, constant]))

    def _blend(self, state: State, later: State) -> State:
        """Average backwards with the same constants, which cancels the filter's delay."""
        share = (state.memory[:, -1] / (1 + state.memory[:, -1]))[:, None, None]
        weights, noise_cov = (
            then + share * (now - then) for now, then in zip(state[:2], later[:2], strict=True)
        )
        return State(weights, noise_cov, state.memory)


def _damped_fit(past: Real, present: Real) -> Real:
    """B̂ = (ZᵀZ + λ I)⁻¹ ZᵀY = Zᵀ (Z Zᵀ + λ I)⁻¹ Y, through whichever product is smaller."""
    is_wide = past.shape[-2] < past.shape[-1]
    gram = past @ past.mT if is_wide else past.mT @ past
    add_to_diagonal(gram, damping(np.linalg.eigvalsh(gram))[:, None] + FLOOR**2)
    if is_wide:
        return past.mT @ np.linalg.solve(gram, present)
    return np.linalg.solve(gram, past.mT @ present)


def damping(eigenvalues: Real) -> Real:
    """Of rising eigenvalues, from the top: the last at which their running share is under 99%."""
    falling = eigenvalues[..., ::-1]
    count = np.sum(
        np.cumsum(falling, axis=-1) < _STOK_VARIANCE * falling.sum(axis=-1, keepdims=True), axis=-1
    )
    return np.take_along_axis(falling, np.maximum(count - 1, 0)[..., None], axis=-1)[..., 0]
