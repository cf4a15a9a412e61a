"""Whittle's recursion for many pairs at once, with the pairs in the vector lanes."""

import numpy as np

from .. import Real
from . import compiled, helper

_LANES = 64


@compiled
def solve_pairs(lagged: Real) -> tuple[Real, Real]:
    """From covariances ``(lag, 2, 2, model)`` to the forward and the backward models.

    These are coefficients ``(direction, lag, 2, 2, model)`` and noise ``(direction, 2, 2, model)``.
    """
    order, count = len(lagged) - 1, lagged.shape[-1]
    coef, noise = np.empty((2, order, 2, 2, count)), np.empty((2, 2, 2, count))
    for low in range(0, count, _LANES):
        high = min(low + _LANES, count)
        coef[..., low:high], noise[..., low:high] = _recursion(lagged[..., low:high].copy())
    return coef, noise


@helper
def _recursion(lagged: Real) -> tuple[Real, Real]:
    order, lanes = len(lagged) - 1, lagged.shape[-1]
    coef, noise = np.zeros((2, order, 2, 2, lanes)), np.empty((2, 2, 2, lanes))
    noise[0], noise[1] = lagged[0], lagged[0]
    partial, old = np.empty((2, 2, 2, lanes)), np.empty((2, 2, lanes))
    for m in range(order):
        # Δ = R(m + 1) − Σ A_l R(m + 1 − l); the backward model has its transpose.
        _copy(partial[0], lagged[m + 1])
        for lag in range(m):
            _subtract_product(partial[0], coef[0, lag], lagged[m - lag])
        for i in range(2):
            for j in range(2):
                for v in range(lanes):
                    partial[1, i, j, v] = partial[0, j, i, v]
        for side in range(2):  # K = Δ (the other direction's noise)⁻¹
            _divide(coef[side, m], partial[side], noise[1 - side])
        for side in range(2):  # S ← S − K Δᵀ
            _subtract_product(noise[side], coef[side, m], partial[1 - side])
        for lag in range(m):  # A_l ← A_l − K B_(m + 1 − l), and the same for B
            _copy(old, coef[0, lag])
            _subtract_product(coef[0, lag], coef[0, m], coef[1, m - 1 - lag])
            _subtract_product(coef[1, m - 1 - lag], coef[1, m], old)
    return coef, noise


@helper
def _copy(out: Real, values: Real) -> None:
    for i in range(2):
        for j in range(2):
            for v in range(out.shape[-1]):
                out[i, j, v] = values[i, j, v]


@helper
def _subtract_product(out: Real, left: Real, right: Real) -> None:
    for i in range(2):
        for j in range(2):
            for v in range(out.shape[-1]):
                out[i, j, v] -= left[i, 0, v] * right[0, j, v] + left[i, 1, v] * right[1, j, v]


@helper
def _divide(out: Real, left: Real, by: Real) -> None:
    for i in range(2):
        for v in range(out.shape[-1]):
            determinant = by[0, 0, v] * by[1, 1, v] - by[0, 1, v] * by[1, 0, v]
            out[i, 0, v] = (left[i, 0, v] * by[1, 1, v] - left[i, 1, v] * by[1, 0, v]) / determinant
            out[i, 1, v] = (left[i, 1, v] * by[0, 0, v] - left[i, 0, v] * by[0, 1, v]) / determinant
