"""Granger causality between groups of channels (Geweke 1984), and its least-squares tests.

Values are ``[..., target group, source group]``, and NaN where two groups share a channel. None
depends on the basis within a group.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from ... import Array, Index, Real
from ...linalg import add_to_diagonal, diagonal
from ..spectral import SpectralModel
from .granger import hide_sources, resolvent


def _links(model: SpectralModel) -> Iterator[tuple[int, Index, list[tuple[int, Index]]]]:
    """Each source group with its number, and the target groups that lie apart from it."""
    assert model.blocks is not None
    for j, source in enumerate(model.blocks):
        targets = [(i, each) for i, each in enumerate(model.blocks) if not set(each) & set(source)]
        if targets:
            yield j, source, targets


def _blank(model: SpectralModel, *axes: int) -> Real:
    return np.full((*model.noise_cov.shape[:-2], *axes, model.n_nodes, model.n_nodes), np.nan)


def _log_det(matrices: Array) -> Real:
    return np.linalg.slogdet(matrices)[1]


def _block(matrices: Array, rows: Index, columns: Index) -> Array:
    return matrices[..., rows[:, None], columns]


def group_gci(model: SpectralModel) -> Real:
    """The log determinant of the target's noise without the source, less that with it."""
    var, values = model.var.balanced(), _blank(model)
    for j, source, targets in _links(model):
        outputs, uncertainty, _ = (each[..., 0, :, :] for each in hide_sources(var, source[None]))
        for i, target in targets:
            seen, noise = outputs[..., target, :], _block(var.noise_cov, target, target)
            values[..., i, j] = _log_det(noise + seen @ uncertainty @ seen.mT) - _log_det(noise)
    return np.maximum(values, 0)


def group_spectrum(model: SpectralModel) -> Real:
    """The same at each frequency."""
    var, values = model.var.balanced(), _blank(model, len(model.freqs))
    balanced = SpectralModel(var, model.freqs, model.sfreq)
    for j, source, targets in _links(model):
        if len(source) + len(targets[0][1]) == var.n_channels and len(targets) == 1:
            values[..., targets[0][0], j] = _of_two_groups(balanced, source, targets[0][1])
            continue
        outputs, uncertainty, loop = (
            each[..., 0, :, :] for each in hide_sources(var, source[None])
        )
        spread = uncertainty @ outputs.mT
        left, right = resolvent(outputs, loop, loop @ spread, np.exp(1j * model.angles[:, 0]))
        for i, target in targets:
            noise = _block(var.noise_cov, target, target)
            reduced = noise + outputs[..., target, :] @ spread[..., target]
            # Q S: the target's own innovation, as it is left in its reduced-model innovation
            own = noise[..., None, :, :] - left[..., None, target, :] @ right[..., target].swapaxes(
                -3, -2
            )
            values[..., i, j] = (_log_det(reduced) + _log_det(noise))[..., None] - 2 * _log_det(own)
    return np.maximum(values, 0)


def _of_two_groups(model: SpectralModel, source: Index, target: Index) -> Real:
    """Geweke's closed form, which needs no Riccati equation.

    The target's rows of H are an invertible factor times G = [I, −Ā_TS Ā_SS⁻¹], so its spectrum is
    G S Gᴴ, of which G S_·T S_TT⁻¹ S_T· Gᴴ is its own.
    """
    channels = np.r_[target, source]
    noise, size = _block(model.noise_cov, channels, channels), len(target)
    gain = -np.linalg.solve(
        _block(model.A, source, source).mT, _block(model.A, target, source).mT
    ).mT
    root = np.linalg.cholesky(noise)[..., None, :, :]
    own = root[..., :size, :size] + gain @ root[..., size:, :size]
    caused = gain @ root[..., size:, size:]
    return _log_det(own @ own.conj().mT + caused @ caused.conj().mT) - 2 * _log_det(own)


def group_pvalues(
    model: SpectralModel, size: Real, dof: Real, inflation: Real, contrasts: Real | None = None
) -> Real:
    """Test that combinations ``(frequency, contrast, lag)`` of a link's weights are 0, or all are.

    Wald's statistic is the Lawley-Hotelling trace, with the F law of Pillai and Samson (1959).
    """
    mix = np.eye(model.var.order)[None] if contrasts is None else contrasts
    values = _blank(model, len(mix))
    for j, source, targets in _links(model):
        root = mix[:, None] @ model.precision_root[..., None, source, :, :]
        root = root.reshape(*root.shape[:-3], -1, root.shape[-1])  # (..., frequency, q, r)
        weights = mix[:, None] @ np.moveaxis(model.coef[..., source], -1, -3)[..., None, :, :, :]
        spread = root @ root.mT
        absent = diagonal(spread) == 0  # such as the imaginary part at 0 Hz
        scores = np.linalg.solve(
            np.linalg.cholesky(add_to_diagonal(spread, absent)),
            weights.reshape(*root.shape[:-1], -1),
        )
        q = np.sum(~absent, axis=-1)
        for i, target in targets:
            own, t = scores[..., target], len(target)
            precision = np.linalg.inv(_block(model.noise_cov, target, target))[..., None, :, :]
            widening: Real | int = 1
            if inflation.size > 1:
                widening = _block(inflation, target, source).mean(axis=(-2, -1))
            trace = np.sum((own @ precision) * own, axis=(-2, -1)) * size / (dof * widening)
            rank = np.minimum(t, q)
            left = np.maximum(rank * (dof - t - 1) + 2, 1)
            values[..., i, j] = scipy.special.fdtrc(t * q, left, trace * left / (rank * t * q))
    return values[..., 0, :, :] if contrasts is None else values
