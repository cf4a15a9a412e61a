"""Consecutive samples of the multi-trial Kalman filter, for each group of channels.

Z is the past ``(epoch, regressor)``, E the errors ``(epoch, target)``, B the weights and S the
noise covariance. The memory M is the weights' covariance P, or the upper triangle of J = P⁻¹.
The padding of ``dense`` acts as further epochs and regressors, whose samples are all zero.
"""

from typing import Any

import numpy as np

from .. import Index, Real
from . import compiled, helper
from .dense import (
    add_gram,
    add_product,
    cholesky,
    copy_corner,
    padded,
    substitute_back,
    substitute_forward,
    zeros,
)

_FLOOR = 1e-13


@compiled
def advance(
    run: Real,
    groups: Index,
    state: Any,
    rates: Real,
    slots: Index,
    kept: Any,
    walk: float,
    ridge: float,
    informed: bool,
) -> Any:
    """From the state and the samples ``(time, epoch, channel)`` to the state after the last.

    Writes the weights and noise of each step into its slot of ``kept``, unless that is negative.
    Also returns the squared prediction error, and whether all factorisations succeeded.
    """
    after = state[0].copy(), state[1].copy(), state[2].copy()
    epochs, (size, n), total, succeeded = run.shape[1], after[0].shape[1:], 0.0, True
    past, errors = zeros(epochs, size), zeros(epochs, n)
    for g in range(len(groups)):
        series = _newest_first(run, groups[g])
        weights, noise, memory = padded(after[0][g]), after[1][g], padded(after[2][g])
        for step in range(len(rates)):
            for i in range(size, len(memory)):  # the padding must stay positive definite
                memory[i, i] = 1 / walk
            _read(series, (len(rates) - 1 - step) * n, (n, size), errors, past)
            add_product(errors, past, weights, -1.0)  # E = Y − Z B
            total += _follow_noise(noise, errors, epochs, rates[step])
            level = _trace(noise)
            if informed:
                succeeded &= _inform(memory, weights, past, errors, n, level, ridge * epochs)
                succeeded &= _diffuse(memory, size, walk)
            else:
                succeeded &= _observe(memory, weights, past, errors, level)
                _add_to_diagonal(memory, walk)  # the random walk: P ← P + c² I
            if slots[step] >= 0:
                copy_corner(kept[0][slots[step], g], weights)
                copy_corner(kept[1][slots[step], g], noise)
        copy_corner(after[0][g], weights)
        copy_corner(after[2][g], memory)
    return after[0], after[1], after[2], total, succeeded


@helper
def _newest_first(run: Real, channels: Index) -> Real:
    """As ``(epoch, time × channel)``, in which each sample is followed by its past."""
    length, epochs, n = len(run), run.shape[1], len(channels)
    series = np.empty((epochs, length * n))
    for age in range(length):
        for e in range(epochs):
            for c in range(n):
                series[e, age * n + c] = run[length - 1 - age, e, channels[c]]
    return series


@helper
def _read(series: Real, low: int, widths: tuple[int, int], present: Real, past: Real) -> None:
    for e in range(len(series)):
        for j in range(widths[0]):
            present[e, j] = series[e, np.uintp(low + j)]
        for j in range(widths[1]):
            past[e, j] = series[e, np.uintp(low + widths[0] + j)]


@helper
def _follow_noise(noise: Real, errors: Real, epochs: int, rate: float) -> float:
    """S ← (1 − c) S + c EᵀE / epochs; returns tr EᵀE."""
    scatter = zeros(len(noise), len(noise))
    add_product(scatter, errors.T, errors, 1.0)
    for i, j in np.ndindex(noise.shape):
        noise[i, j] += rate * (scatter[i, j] / epochs - noise[i, j])
    return _trace(scatter)


@helper
def _observe(spread: Real, weights: Real, past: Real, errors: Real, level: float) -> bool:
    """With RᵀR = Z P Zᵀ + tr S · I and V = R⁻ᵀ Z P:  P ← P − VᵀV,  B ← B + Vᵀ R⁻ᵀ E."""
    seen, root = zeros(len(past), len(spread)), zeros(len(past), len(past))
    add_product(seen, past, spread, 1.0)
    add_product(root, seen, padded(past.T)[: len(spread)], 1.0)
    _add_to_diagonal(root, level + _FLOOR * _trace(root))
    if not cholesky(root):
        return False
    substitute_forward(root, seen)
    substitute_forward(root, errors)
    add_product(weights, seen.T, errors, 1.0)
    add_gram(spread, seen, -1.0, False)
    _mirror(spread)
    return True


@helper
def _inform(
    information: Real, weights: Real, past: Real, errors: Real, n: int, level: float, penalty: float
) -> bool:
    """J ← J + (ZᵀZ + λ I) / tr S,  ΔB = J⁻¹ (ZᵀE − λ B) / tr S."""
    add_gram(information, past, 1 / level, False)
    for i in range(len(information)):  # the floor keeps heavily filtered data solvable
        information[i, i] = information[i, i] * (1 + _FLOOR) + penalty / level
    pull = zeros(n, len(weights))  # transposed, since short rows are slow
    add_product(pull, errors.T, past, 1 / level)
    size = len(information)
    root, change = zeros(size, size + n), zeros(size, n)
    copy_corner(root, information)
    for i, j in np.ndindex(size, n):
        root[i, size + j] = pull[j, i] - penalty / level * weights[i, j]
    if not cholesky(root):
        return False
    copy_corner(change, root[:, size : size + n])
    substitute_back(root, change)
    _add(weights, change)
    return True


@helper
def _diffuse(information: Real, size: int, walk: float) -> bool:
    """Add the random walk: (J⁻¹ + q I)⁻¹ = J − VᵀV, with RᵀR = J + I / q and V = R⁻ᵀ J."""
    height, width = information.shape
    system, least = zeros(height, 2 * width), np.inf
    for i in range(size):
        least = min(least, information[i, i])
    is_large = walk * least > 1e-4  # then the formula with I / q in place of J loses fewer digits
    for i in range(height):
        for j in range(np.uintp(i), np.uintp(height)):
            system[i, j] = information[i, j]
            if is_large:
                information[i, j] = (i == j) / walk
            system[i, np.uintp(width + j)] = system[j, np.uintp(width + i)] = information[i, j]
        system[i, i] += 1 / walk
    if not cholesky(system):
        return False
    lost = zeros(height, width)
    for i in range(height):
        for j in range(width):
            lost[i, j] = system[i, np.uintp(width + j)]
    add_gram(information, lost, -1.0, is_large)
    return True


@helper
def _add(out: Real, matrix: Real) -> None:
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] += matrix[i, j]


@helper
def _trace(matrix: Real) -> float:
    total = 0.0
    for i in range(len(matrix)):
        total += matrix[i, i]
    return total


@helper
def _add_to_diagonal(matrix: Real, amount: float) -> None:
    for i in range(len(matrix)):
        matrix[i, i] += amount


@helper
def _mirror(matrix: Real) -> None:
    """Copy the upper triangle to the lower."""
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = matrix[j, i]
