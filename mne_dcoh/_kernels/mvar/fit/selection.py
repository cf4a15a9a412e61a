"""Scores for choosing a model's order and its ridge."""

import numpy as np

from ... import Real, Span
from ...linalg import diagonal, invert_upper, power, upper_qr
from ...samples import Samples
from ..spectral import SpectralModel
from ..var import Var
from .factor import Factor

CRITERIA = ("aic", "bic", "hq", "fpe")
RIDGES = 10.0 ** np.arange(-6, 1.1, 0.25)


def _nested_noise_roots(factor: Factor) -> Real:
    """The factor of the residual products of each order from 1 up, all on the same rows."""
    n = factor.n_channels
    present = factor.upper[..., -n:]
    roots = [present[..., -n:, :]]
    for start in range(present.shape[-2] - 2 * n, 0, -n):
        roots.append(upper_qr(np.concatenate([present[..., start : start + n, :], roots[-1]], -2)))
    return np.stack(roots[::-1], axis=-3)


def information_criteria(factor: Factor) -> dict[str, Real]:
    """Each criterion ``(..., order)``; the final prediction error as its logarithm."""
    n, rows = factor.n_channels, factor.rows[..., None]
    roots = _nested_noise_roots(factor)
    log_det = np.sum(np.log(diagonal(roots) ** 2), axis=-1) - n * np.log(rows)
    regressors = n * np.arange(1, roots.shape[-3] + 1)
    cost = n * regressors / rows
    return {
        "aic": log_det + 2 * cost,
        "bic": log_det + np.log(rows) * cost,
        "hq": log_det + 2 * np.log(np.log(rows)) * cost,
        "fpe": log_det + n * np.log((rows + regressors) / np.maximum(rows - regressors, 1)),
    }


def nested_spectra(factor: Factor, freqs: Real, sfreq: float) -> Real:
    """The power ``(..., order, frequency, channel)`` of the model of each order."""
    n = factor.n_channels
    inverse = invert_upper(factor.upper[..., :-n, :-n])
    roots = _nested_noise_roots(factor)
    weights = np.zeros(factor.upper[..., :-n, -n:].shape)
    spectra = []
    for order in range(1, roots.shape[-3] + 1):
        added, root = slice((order - 1) * n, order * n), roots[..., order - 1, :, :]
        weights += inverse[..., added] @ factor.upper[..., added, -n:]
        coef = weights[..., : order * n, :].reshape(*root.shape[:-2], order, n, n).mT
        noise_cov = root.mT @ root / factor.rows[..., None, None]
        spectra.append(diagonal(SpectralModel(Var(coef, noise_cov), freqs, sfreq).spectrum).real)
    return np.stack(spectra, axis=-3)


def periodogram(data: Samples, spans: tuple[Span, ...], freqs: Real, sfreq: float) -> Real:
    """The mean periodogram ``(frequency, channel)`` at any frequencies, like zero padding."""
    total = sum(
        power(
            np.tensordot(np.exp(-2j * np.pi / sfreq * np.outer(freqs, range(a, b))), data[a:b], 1)
        )
        for a, b in spans
    )
    return np.mean(total, axis=1) / sum(stop - start for start, stop in spans)


def peak_mismatch(spectra: Real, observed: Real) -> Real:
    """Each order's mean squared error in decibels."""
    observed = observed[..., None, :, :]
    return np.mean(
        (10 * np.log10(spectra / np.where(observed > 0, observed, spectra))) ** 2, axis=(-2, -1)
    )


def ridge_errors(folds: Real, rows: Real, n_channels: int) -> Real:
    """The held-out error of each of ``RIDGES``, from products ``(fold, group, col, col)``."""
    n = n_channels
    errors = np.zeros(len(RIDGES))
    total = folds.sum(axis=0)
    for held_out, held_rows in zip(folds, rows, strict=True):
        training = total - held_out
        values, vectors = np.linalg.eigh(training[..., :-n, :-n])
        signal = vectors.mT @ training[..., :-n, -n:]
        overlap = (vectors.mT @ held_out[..., :-n, :-n] @ vectors) * (signal @ signal.mT)
        reward = np.vecdot(signal, vectors.mT @ held_out[..., :-n, -n:])
        shrink = 1 / (np.maximum(values, 0)[..., None] + RIDGES * (rows.sum() - held_rows))
        errors += np.sum(shrink * (overlap @ shrink - 2 * reward[..., None]), axis=(0, 1))
    return errors
