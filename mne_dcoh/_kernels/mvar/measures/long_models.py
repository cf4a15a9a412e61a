"""Conditional Granger causality of models with hundreds of lags, by one Cholesky factor a source.

Given the past of all other channels, a hidden source's own past is Gaussian. With a_m its column of
the whitened Ā, the precision between the lags s and s' is Λ = Σ a_(s−u)ᵀ a_(s'−u), over u ≥ 1. What
the source adds to a target's prediction error is c Λ⁻¹ c, for its weights c on that past.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import scipy

from ... import Real
from ...linalg import diagonal, power
from ..spectral import SpectralModel
from ..var import Var

_TAIL = 1e-4  # of Λ⁻¹ c, beyond which the past may count as known
_LONGEST = 16  # times the order


def gci(var: Var) -> Real:
    if var.n_channels == 2:
        return _gci_of_pairs(var.balanced())
    values = np.empty(var.noise_cov.shape)
    for index, source, column, solved in _hidden_pasts(var.balanced()):
        values[index][:, source] = np.log1p(_added_error(column, solved))
    np.einsum("...ii->...i", values)[...] = np.nan
    return values


def spectrum(model: SpectralModel) -> Real:
    n, order = model.var.n_channels, model.var.order
    values = np.empty((*model.noise_cov.shape[:-2], len(model.freqs), n, n))
    turns = np.exp(-1j * np.outer(model.angles[:, 0], np.arange(1, _LONGEST * order + 1)))
    for index, source, column, solved in _hidden_pasts(model.var.balanced()):
        # How the error about the hidden past follows from each target's own earlier innovations
        echo = scipy.signal.fftconvolve(solved, column[::-1], axes=0)[order:]
        intrinsic = power(1 + turns[:, : len(echo)] @ echo)
        values[index][..., source] = np.log((1 + _added_error(column, solved)) / intrinsic)
    np.einsum("...ii->...i", values)[...] = np.nan
    return np.maximum(values, 0)


def _added_error(column: Real, solved: Real) -> Real:
    return -np.sum(column[1:] * solved[: len(column) - 1], axis=0)


def _hidden_pasts(var: Var) -> Iterator[tuple[Any, int, Real, Real]]:
    """For each model and source: its column of Ā ``(lag, target)`` from lag 0, and Λ⁻¹ c."""
    n = var.n_channels
    for index, source in product(np.ndindex(var.noise_cov.shape[:-2]), range(n)):
        column = np.vstack([np.eye(n)[source], -var.coef[index][:, :, source]])
        root = np.linalg.cholesky(var.noise_cov[index])
        whitened = scipy.linalg.solve_triangular(root, column.T, lower=True).T
        for size in var.order * np.array([2, 4, 8, _LONGEST]):
            weights = np.zeros((size, n))
            weights[: var.order] = -column[1:]
            solved = scipy.linalg.solveh_banded(_precision(whitened, size), weights, lower=True)
            if np.abs(solved[-var.order // 4 :]).max() < _TAIL:
                break
        yield index, source, column, solved


def _precision(whitened: Real, size: int) -> Real:
    """The diagonals ``(offset, lag)`` of Λ, each a running sum that ends with the coefficients."""
    length = len(whitened)
    products = np.pad(whitened @ whitened.T, ((0, length), (0, 0)))
    offsets, lags = np.ogrid[:length, :length]
    sums = np.cumsum(products[offsets + lags, lags], axis=1)
    return np.pad(sums, ((0, 0), (0, size - length)), mode="edge")


def _gci_of_pairs(var: Var) -> Real:
    """Kolmogorov's formula: a channel's own prediction error is its spectrum's geometric mean."""
    steps = 8 * var.order
    model = SpectralModel(var, (np.arange(steps) + 0.5) / steps, 2.0)
    own = np.mean(np.log(diagonal(model.spectrum).real), axis=-2)
    return np.maximum(own, 0)[..., None] * np.array([[np.nan, 1], [1, np.nan]])
