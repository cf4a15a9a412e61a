"""Conditional Granger causality from the one full model (Barnett and Seth 2015).

With a source hidden, only its own p past values are unknown. Their Kalman filter, a Riccati
equation of size p, gives the reduced model's innovations exactly.
"""

import numpy as np
import scipy

from ... import Array, Complex, Index, Real
from ...linalg import correlation, diagonal, power
from ..spectral import SpectralModel
from ..var import Var
from . import long_models

_LONG = 100  # lags, from which on the Riccati equation is the slower way


def spectrum(model: SpectralModel) -> Real:
    """Geweke's conditional Granger spectrum."""
    if model.var.n_channels == 2:
        return _of_pairs(model)
    if model.var.order > _LONG:
        return long_models.spectrum(model)
    outputs, uncertainty, closed_loop = _hide_each_source(model.var)
    points = np.exp(1j * model.angles[:, 0])
    n = model.var.n_channels
    values = np.empty((*outputs.shape[:-3], len(points), n, n))
    for source in range(n):
        seen, loop = outputs[..., source, :, :], closed_loop[..., source, :, :]
        spread = uncertainty[..., source, :, :] @ seen.mT
        # How much of the target's own innovation is left in its reduced-model innovation.
        factors = resolvent(seen, loop, loop @ spread, points)
        intrinsic = power(1 - np.einsum("...il,...lfi->...fi", *factors))
        reduced = 1 + np.maximum(np.vecdot(seen, spread.mT), 0)
        values[..., source] = np.log(reduced[..., None, :] / intrinsic)
    return _without_diagonal(np.maximum(values, 0))


def _of_pairs(model: SpectralModel) -> Real:
    """Geweke's closed form. A row of H is proportional to (Ā_jj, −Ā_ij), and the factor cancels."""
    r, sd = correlation(model.noise_cov)[..., None, 0, 1], model.noise_sd
    values = np.full(model.A.shape, np.nan)
    for i, j in ((0, 1), (1, 0)):
        own, other = model.A[..., j, j] * sd[..., i], model.A[..., i, j] * -sd[..., j]
        values[..., i, j] = np.log1p(
            power(other) * np.maximum(1 - r**2, 0) / power(own + r * other)
        )
    return values


def gci(var: Var) -> Real:
    """The log of each target's prediction error without each source, over that with it."""
    if var.order > _LONG:
        return long_models.gci(var)
    outputs, uncertainty, _ = _hide_each_source(var)
    lost = np.vecdot(outputs @ uncertainty, outputs).mT
    return _without_diagonal(np.log1p(np.maximum(lost, 0)))


def _without_diagonal(values: Real) -> Real:
    np.einsum("...ii->...i", values)[...] = np.nan
    return values


def hide_sources(var: Var, sources: Index) -> tuple[Real, Real, Real]:
    """For each group ``(source, channel)``: its weights, and its filter's error and dynamics.

    The hidden state s is the group's past: x(t) = C s(t) + known terms + e(t). Arrays are
    ``(..., source, ...)``, and C is ``(target, lag × channel)``.
    """
    (count, size), width = sources.shape, var.order * sources.shape[1]
    outputs = (
        var.coef[..., sources].swapaxes(-4, -2).reshape(*var.coef.shape[:-3], count, -1, width)
    )
    precision = np.linalg.inv(var.noise_cov)
    whitened = precision[..., None, :, :] @ outputs
    own = whitened[..., np.arange(count)[:, None], sources, :]
    # The group's noise that the others' does not explain
    own_noise = np.linalg.inv(precision[..., sources[:, :, None], sources[:, None, :]])
    # F shifts the state; its first rows predict the group, given the others' present noise.
    dynamics, drive = np.zeros((2, *own.shape[:-2], width, width))
    dynamics[..., :size, :], drive[..., :size, :size] = own_noise @ own, own_noise
    dynamics[..., size:, :-size] = np.eye(width - size)
    # G = Cᵀ S⁻¹ C less the group's own part: what the other channels tell of the state
    information = outputs.mT @ whitened - own.mT @ dynamics[..., :size, :]
    uncertainty = solve_riccati(dynamics, information, drive)
    # F (I + P G)⁻¹ carries the filter's error from one sample to the next.
    closed_loop = np.linalg.solve(np.eye(width) + information @ uncertainty, dynamics.mT).mT
    return outputs, uncertainty, closed_loop


def _hide_each_source(var: Var) -> tuple[Real, Real, Real]:
    return hide_sources(var.balanced(), np.arange(var.n_channels)[:, None])


def solve_riccati(dynamics: Real, information: Real, drive: Real) -> Real:
    """Solve P = F P (I + G P)⁻¹ Fᵀ + Q by doubling (Chu, Fan and Lin 2005)."""
    step, solution = dynamics.mT, drive
    size = step.shape[-1]
    for _ in range(60):
        # With W = (I + G P)⁻¹ and A = Fᵀ, each pass doubles the horizon:
        # P ← P + Aᵀ P W A,  G ← G + A W G Aᵀ,  A ← A W A
        both = np.concatenate([step, information], axis=-1)
        solved = np.linalg.solve(np.eye(size) + information @ solution, both)
        gain = step.mT @ solution @ solved[..., :size]
        solution = solution + (gain + gain.mT) / 2
        settled = np.all(np.abs(diagonal(gain)) <= 1e-14 * diagonal(solution), axis=-1)
        if settled.all():
            break
        information = information + step @ solved[..., size:] @ step.mT
        step = step @ solved[..., :size] * ~settled[..., None, None]
    return solution


def resolvent(left: Real, matrix: Real, right: Real, points: Complex) -> tuple[Array, Complex]:
    """Factors ``(i, l)`` and ``(l, z, j)`` of left (z I − matrix)⁻¹ right, by one Schur form."""
    order, n = right.shape[-2:]
    forms = [scipy.linalg.schur(each, "complex") for each in matrix.reshape(-1, order, order)]
    upper, basis = (np.reshape(part, matrix.shape) for part in zip(*forms, strict=True))
    solution: Complex = np.tile(basis.conj().mT @ right, len(points))
    gaps = np.repeat(points, n)
    for row in reversed(range(order)):
        solution[..., row : row + 1, :] += (
            upper[..., row : row + 1, row + 1 :] @ solution[..., row + 1 :, :]
        )
        solution[..., row, :] /= gaps - upper[..., row, row, None]
    solution = solution.reshape(*matrix.shape[:-1], len(points), n)
    return left @ basis, solution
