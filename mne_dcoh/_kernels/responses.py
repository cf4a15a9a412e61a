"""The stimulus-locked part of epochs ``(time, epoch, channel)``, and its removal in place."""

from collections.abc import Callable

import numpy as np

from . import Index, Mask, Real
from .samples import time_pieces

_MOST_WAVEFORMS = 3
_CONTROLS = 8
# A waveform counts as a response if it has this many times the power that chance gives the mean,
# or more where few epochs measure chance poorly.
_ABOVE_CHANCE = 2.0


def subtract_means(data: Real, types: Index) -> Real:
    """Remove each event type's mean; return the means as ``(time, type, channel)``."""
    member = types == np.arange(types.max() + 1)[:, None]
    means = (member / member.sum(axis=1, keepdims=True)) @ data
    for part in time_pieces(data):
        data[part] -= means[part].take(types, axis=1)
    return means


def waveforms(rest: Real, own: Mask, mean: Real) -> Real:
    """Orthonormal columns for a response and its time derivative; none if there is no response.

    They are the principal waveforms of ``mean`` that exceed those of averages with random signs.
    Projecting a mean of mere noise off each epoch would bias the fit, as detrending does.
    """
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_CONTROLS, len(own))) * own
    controls = (signs / np.sqrt(own.sum() * max(own.sum() - 1, 1))) @ rest
    scale = np.sqrt(np.mean(controls**2, axis=(0, 1)))
    scale[scale <= 1e-12 * np.abs(mean).max(axis=0)] = np.inf  # a channel that never varies
    controls = (controls / scale).swapaxes(0, 1)
    mean = mean / scale
    powers, patterns = np.linalg.eigh(mean.T @ mean)
    found: list[Real] = []
    for strength, pattern in zip(powers[::-1], patterns.T[::-1], strict=True):
        chance = np.linalg.eigvalsh(controls.mT @ controls).max()
        if strength <= _ABOVE_CHANCE * (1 + 6 / own.sum()) * chance or len(found) >= min(
            2 * _MOST_WAVEFORMS, len(mean) // 8
        ):
            break
        wave = mean @ pattern
        found += [wave, np.gradient(wave)]
        basis = _orthonormal(found)
        controls = controls - basis @ (basis.T @ controls)
    return _orthonormal(found) if found else np.empty((len(mean), 0))


def _orthonormal(waves: list[Real]) -> Real:
    columns = np.transpose(waves) / np.linalg.norm(waves, axis=1)
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > 1e-6]


def project_off(data: Real, own: Mask, basis: Real) -> None:
    """Remove waveforms from some epochs.

    All channels lose the same ones: a projection of its own for each channel would be a filter
    that the channels do not share, which looks like a lag between them.
    """
    amplitudes = np.tensordot(basis.T, data, axes=1) * own[:, None]
    for part in time_pieces(data):
        data[part] -= np.tensordot(basis[part], amplitudes, axes=1)


def less_means(read: Callable[[Index], Real], types: Index | None, times: Index) -> Real:
    """Read samples anew, and remove each event type's mean if there are types."""
    data = read(times)
    if types is not None:
        subtract_means(data, types)
    return data
