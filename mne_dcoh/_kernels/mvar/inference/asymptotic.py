"""P-values of absent links from the sampling distribution of least-squares coefficients.

The noise variance is estimated, so each χ² law is used in its F form. ``kept`` is the share of
rows that stay independent once the mean over epochs has been removed, and ``inflation``
``(..., frequency, target, source)`` what the variance of each link's coefficients is multiplied by.
"""

from dataclasses import replace

import numpy as np
import scipy

from ... import Mask, Real
from ...linalg import power, upper_qr
from ..measures.group_granger import group_pvalues
from ..spectral import SpectralModel
from ..var import Var

_QUADRATURE_NODES = 24


def _sample_size(model: SpectralModel, kept: float, n_axes: int) -> tuple[Real, Real]:
    """What multiplies a squared effect into a χ² statistic, and the residual freedom."""
    rows, dof = np.asarray(model.statistics.rows), np.asarray(model.statistics.dof)
    left = np.maximum(dof - (1 - kept) * rows, 1)
    shape = (*rows.shape, *[1] * n_axes)
    return (rows * left / dof).reshape(shape), left.reshape(shape)


def without_detrending_bias(model: SpectralModel, terms: int, length: float) -> SpectralModel:
    """Undo the bias of removing ``terms`` trend terms from each stretch of ``length`` samples.

    An epoch's mean holds the very noise that its past is asked to predict, which moves the
    weights by −Γ H(0) S / length for each term (Nickell 1981; Hahn and Kuersteiner 2002). The
    bias does not shrink with more epochs, while the standard error does.
    """
    if not terms:
        return model
    var, sd = model.var, model.noise_sd
    # An epoch sees only so much of a long response.
    fading = np.exp(-2 * np.arange(1, var.order + 1) / length)[:, None, None]
    balanced = var.balanced()
    response = np.linalg.solve(
        np.eye(var.n_channels) - np.sum(balanced.coef * fading, -3), balanced.noise_cov
    )
    root = model.precision_root
    pull = root.sum(axis=-2).mT @ (response * sd * sd.mT) * (terms / length)
    coef = var.coef + np.moveaxis(root @ pull[..., None, :, :], -3, -1)
    statistics = replace(model.statistics, precision_root=lambda: root)
    return SpectralModel(
        Var(coef, var.noise_cov, statistics), model.freqs, model.sfreq, model.blocks
    )


def is_complex_at(model: SpectralModel) -> Mask:
    """At which frequencies Ā's real and imaginary parts can vary independently."""
    return (np.abs(np.sin(model.angles[:, 0])) > 1e-9) & (model.var.order > 1)


def link_distance(model: SpectralModel) -> Real:
    """The squared size of Ā_ij(f), in units of its own sampling covariance per row."""
    # Turning all phases back by one lag changes no distance, and makes the real part the one
    # that always varies.
    turn = model.angles[:, :1]
    cos, sin = np.cos(model.angles - turn), -np.sin(model.angles - turn)
    entries = model.A * np.exp(1j * turn)[..., None]
    moments = np.empty((3, *entries.shape[:-2], 1, entries.shape[-1]))
    for source in range(model.var.n_channels):
        root = model.precision_root[..., source, :, :]
        real, imag = cos @ root, sin @ root
        moments[..., 0, source] = [
            np.vecdot(*two) for two in [(real,) * 2, (real, imag), (imag,) * 2]
        ]
    real_var, shared, imag_var = moments
    slope = shared / real_var
    left = np.where(is_complex_at(model)[:, None, None], imag_var - slope * shared, np.inf)
    distance = entries.real**2 / real_var + (entries.imag - slope * entries.real) ** 2 / left
    return distance / model.noise_sd[..., :, None] ** 2


def no_direct_link(model: SpectralModel, kept: float, inflation: Real) -> Real:
    """Test Ā_ij(f) = 0 (Schelter, Timmer and Eichler 2009)."""
    if model.blocks:
        turned = model.angles - model.angles[:, :1]
        contrasts = np.stack(
            [np.cos(turned), np.sin(turned) * is_complex_at(model)[:, None]], axis=1
        )
        return group_pvalues(model, *_sample_size(model, kept, 1), inflation, contrasts)
    size, dof = _sample_size(model, kept, 3)
    statistic = size * link_distance(model) / inflation
    pvalues = np.exp(-dof / 2 * np.log1p(statistic / dof))  # the tail of F(2, dof) at half of it
    is_real = ~is_complex_at(model)
    pvalues[..., is_real, :, :] = scipy.special.fdtrc(1, dof, statistic[..., is_real, :, :])
    return pvalues


def no_prediction(model: SpectralModel, kept: float, inflation: Real) -> Real:
    """Test that all of a source's lags have no weight on the target: Granger's F test."""
    if model.blocks:
        return group_pvalues(model, *_sample_size(model, kept, 1), inflation)
    size, dof = _sample_size(model, kept, 2)
    root = upper_qr(model.precision_root.mT)
    scores = np.linalg.solve(root.mT, np.moveaxis(model.coef, -1, -3))
    distance = np.sum(scores**2, axis=-2).mT / model.noise_sd.mT**2
    return scipy.special.fdtrc(
        model.var.order, dof, size * distance / (model.var.order * inflation[..., 0, :, :])
    )


def no_flow(model: SpectralModel, kept: float, inflation: Real) -> Real:
    """Test H_ij(f) = 0, under which rows x |H_ij|² is a weighted sum of two χ²₁."""
    size, dof = _sample_size(model, kept, 3)
    mixed = model.H @ model.noise_cov[..., None, :, :]
    target_power = np.vecdot(model.H, mixed).real[..., :, None]
    target_pseudo = np.abs(np.sum(model.H * mixed, axis=-1))[..., :, None]
    source_power, source_pseudo = _source_spread(model)
    total = target_power * source_power[..., None, :]
    imbalance = np.minimum(target_pseudo * source_pseudo[..., None, :] / total, 1)
    return _two_weight_tail(size * power(model.H) / (total * inflation), imbalance, dof)


def _source_spread(model: SpectralModel) -> tuple[Real, Real]:
    """The forms bᵀΓb̄ and |bᵀΓb| for b, the lag-stacked response of all channels to each source."""
    root = model.precision_root
    plain, pseudo = np.empty((2, *model.H.shape[:-1]))
    step = max(2**20 * model.var.order // root.size, 1)
    for start in range(0, len(model.freqs), step):
        part = slice(start, start + step)
        turned = np.cos(model.angles[part]) @ root - 1j * (np.sin(model.angles[part]) @ root)
        spread = model.H[..., part, :, :].mT @ turned.swapaxes(-3, -2)
        plain[..., part, :] = np.vecdot(spread, spread).real
        pseudo[..., part, :] = np.abs(np.sum(spread**2, axis=-1))
    return plain, pseudo


def _two_weight_tail(statistic: Real, imbalance: Real, dof: Real) -> Real:
    """The tail of ((1 + u) χ²₁ + (1 − u) χ²₁) / 2: in polar form, a mean over one angle."""
    tail = np.zeros(statistic.shape)
    for angle in (np.arange(_QUADRATURE_NODES) + 0.5) * np.pi / _QUADRATURE_NODES:
        tail += np.exp(-dof / 2 * np.log1p(2 * statistic / (dof * (1 + imbalance * np.cos(angle)))))
    return tail / _QUADRATURE_NODES
