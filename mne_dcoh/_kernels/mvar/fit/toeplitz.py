"""Models from lagged covariances R(l) = Σ x(t) x(t − l)ᵀ, as ``(..., lag, channel, channel)``.

Tapered stretches give covariances whose block Toeplitz matrix is positive definite. So is their
mean with their transposes, which are those of the reversed data.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...._utils.chunks import chunks
from ... import Real
from ..var import FitStatistics, Var
from .factor import implied_statistics
from .sums import first_row

_TAPERED_SHARE = 0.25
_TAPERED_VALUES = 2**20  # that are copied at once
_CACHED_VALUES, _FEWEST_MODELS = 2**16, 128


def tapered_covariances(stretch: Real, order: int) -> Real:
    """Sum over a stretch ``(time, epoch, channel)``, whose ends are faded against leakage."""
    length, epochs, n = stretch.shape
    total = np.zeros((order + 1, n, n))
    for some in chunks(epochs, _TAPERED_VALUES / (length * n)):
        rows = np.zeros((order + length, some.stop - some.start, n))
        np.multiply(stretch[:, some], _taper(length), out=rows[order:])
        total += first_row(rows, order, order + length, order)
    return total


@lru_cache(8)
def _taper(length: int) -> Real:
    ramp = np.minimum(np.arange(length) + 0.5, length - 0.5 - np.arange(length))[:, None, None]
    return np.sin(np.pi / 2 * np.minimum(ramp / (_TAPERED_SHARE * length / 2), 1)) ** 2


def solve_toeplitz(lagged: Real) -> Var:
    """Solve the Yule-Walker equations by Whittle's (1963) recursion."""
    coef, noise = (_solve_pairs if lagged.shape[-1] == 2 else _solve_models)(lagged)
    forward, backward = (Var(coef[side], (noise[side] + noise[side].mT) / 2) for side in (0, 1))
    statistics = FitStatistics(
        lambda: implied_statistics(forward).precision_root(), lambda: backward
    )
    return replace(forward, statistics=statistics)


def _solve_pairs(lagged: Real) -> tuple[Real, Real]:
    """With the models on the last axis, since a product of 2 × 2 matrices is all set-up."""
    batch, flat = lagged.shape[:-3], lagged.reshape(-1, *lagged.shape[-3:])
    coef, noise = np.empty((2, len(flat), flat.shape[1] - 1, 2, 2)), np.empty((2, len(flat), 2, 2))
    for part in chunks(len(flat), max(_CACHED_VALUES / flat[0].size, _FEWEST_MODELS)):
        found = _recursion_of_pairs(np.ascontiguousarray(np.moveaxis(flat[part], 0, -1)))
        coef[:, part], noise[:, part] = (np.moveaxis(each, -1, 1) for each in found)
    return coef.reshape(2, *batch, *coef.shape[2:]), noise.reshape(2, *batch, 2, 2)


@np.errstate(divide="ignore", invalid="ignore")
def _recursion_of_pairs(lagged: Real) -> tuple[Real, Real]:
    """From ``(lag, 2, 2, model)`` to coefficients and noise, each forward and backward."""
    coef, noise = np.empty((2, *lagged[1:].shape)), np.stack([lagged[0]] * 2)
    signs = np.array([[1, -1], [-1, 1]])[..., None]
    for m in range(len(lagged) - 1):
        # Δ = R(m + 1) − Σ A_l R(m + 1 − l); the backward model has its transpose.
        delta = lagged[m + 1] - np.einsum("likv,lkjv->ijv", coef[0, :m], lagged[m:0:-1])
        deltas, other = np.stack([delta, delta.swapaxes(0, 1)]), noise[::-1]
        determinants = other[:, 0, 0] * other[:, 1, 1] - other[:, 0, 1] * other[:, 1, 0]
        inverses = other[:, ::-1, ::-1].swapaxes(1, 2) * signs / determinants[:, None, None]
        gains = coef[:, m] = np.einsum("sikv,skjv->sijv", deltas, inverses)
        noise = noise - np.einsum("sikv,skjv->sijv", gains, deltas[::-1])
        # A_l ← A_l − K B_(m + 1 − l), and the same for B
        coef[:, :m] -= np.einsum("sikv,slkjv->slijv", gains, coef[::-1, :m][:, ::-1])
    return coef, noise


def _solve_models(lagged: Real) -> tuple[Real, Real]:
    *batch, size, n, _ = lagged.shape
    width = (size - 1) * n
    stacked = lagged[..., :0:-1, :, :].reshape(*batch, width, n)  # R(p) down to R(1)
    # [A_1 ... A_m] fills from the left, and [B_m ... B_1] from the right.
    ahead, behind = np.zeros((2, *batch, n, width))
    noise = np.stack([lagged[..., 0, :, :]] * 2)
    for m in range(size - 1):
        head, tail = slice(m * n), slice(width - m * n, width)
        delta = lagged[..., m + 1, :, :] - ahead[..., head] @ stacked[..., tail, :]
        deltas = np.stack([delta.mT, delta])
        gains = np.linalg.solve(noise[::-1], deltas).mT  # K = Δ (the other direction's noise)⁻¹
        noise = noise - gains @ deltas
        change = gains[1] @ ahead[..., head]
        ahead[..., head] -= gains[0] @ behind[..., tail]
        behind[..., tail] -= change
        ahead[..., m * n : (m + 1) * n], behind[..., tail.start - n : tail.start] = gains
    forward, backward = (
        each.reshape(*batch, n, -1, n).swapaxes(-3, -2) for each in (ahead, behind)
    )
    return np.stack([forward, backward[..., ::-1, :, :]]), noise
