"""The stimulus-locked part of epochs ``(time, epoch, channel)``, and its removal in place."""

from collections.abc import Callable

import numpy as np
import scipy

from . import Index, Mask, Real
from .samples import time_pieces

_MOST_PATTERNS = 5
_CONTROLS = 8
# A waveform counts as a response if it has this many times the power that chance gives the mean,
# or more where few epochs measure chance poorly.
_ABOVE_CHANCE = 2.0
_PEAK_LEVEL = 0.05  # over all times and channels
_ALIGNMENTS = 3
# In radians of the response's main frequency. With more jitter, little of it is left in the mean.
_LONGEST_LATENCY, _LEAST_JITTER = 3.5, 0.25
_SHIFTS = np.linspace(-3, 3, 25)  # standard deviations of the latency
# A direction is removed where the response can make up this share of the trials' variance.
# Taking more would leave a hole in the background that the tests do not allow for.
_MATTERS = 0.1
_MOST_EPOCHS, _MOST_CHANNELS = 200, 32
_CLEAR = 4.0  # standard errors


def subtract_means(data: Real, types: Index) -> Real:
    """Remove each event type's mean; return the means as ``(time, type, channel)``."""
    member = types == np.arange(types.max() + 1)[:, None]
    means = (member / member.sum(axis=1, keepdims=True)) @ data
    for part in time_pieces(data):
        data[part] -= means[part].take(types, axis=1)
    return means


def patterns(rest: Real, own: Mask, mean: Real) -> Real:
    """Weights ``(channel, pattern)`` of the mean's main patterns, the strongest last.

    There are none unless it exceeds averages with random signs: projecting mere noise off each
    epoch would bias the fit, as detrending does. If it does, the weaker patterns count too, since
    they hold the lags between the channels.
    """
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_CONTROLS, len(own))) * own
    controls = (signs / np.sqrt(own.sum() * max(own.sum() - 1, 1))) @ rest
    scale = np.sqrt(np.mean(controls**2, axis=(0, 1)))
    scale[scale <= 1e-12 * np.abs(mean).max(axis=0)] = np.inf  # a channel that never varies
    controls, mean = (controls / scale).swapaxes(0, 1), mean / scale
    powers, vectors = np.linalg.eigh(mean.T @ mean)
    chance = np.linalg.eigvalsh(controls.mT @ controls).max()
    if powers[-1] <= _ABOVE_CHANCE * (1 + 6 / own.sum()) * chance:
        # A brief or smeared response is lost in the power of a whole epoch.
        vectors = np.eye(len(scale))[:, _by_peaks(rest, own, mean, scale)]
    return vectors[:, -_MOST_PATTERNS:] / scale[:, None]


def _by_peaks(rest: Real, own: Mask, scaled_mean: Real, scale: Real) -> Index:
    """All channels, the clearest last, if the mean is beyond chance at any time; else none."""
    variance = np.einsum("e,tec,tec->tc", 1.0 * own, rest, rest) / scale**2
    errors = np.sqrt(
        np.maximum(variance, variance.mean(axis=0)) / (own.sum() * max(own.sum() - 1, 1))
    )
    peaks = np.max(np.abs(scaled_mean) / np.maximum(errors, 1e-300), axis=0)
    limit = -scipy.special.stdtrit(own.sum() - 1, _PEAK_LEVEL / 2 / scaled_mean.size)
    return np.argsort(peaks)[: len(peaks) * bool(peaks.max() > limit)]


def waveforms(rest: Real, own: Mask, mean: Real) -> Real:
    """Orthonormal columns for a response at the trials' latencies; none if there is no response."""
    if len(mean) < 8 or not (weights := patterns(rest, own, mean)).size:
        return np.empty((len(mean), 0))
    noise, mean = (rest @ weights)[:, own], mean @ weights
    main = mean[:, -1]
    radian = min(float(np.linalg.norm(main) / np.linalg.norm(np.diff(main))), len(mean) / 8)
    gate = _where_it_stands_out(mean, noise, radian)
    wave, latencies = _aligned(noise + mean[:, None], gate, round(_LONGEST_LATENCY * radian))
    jitter = np.hypot(1.2 * latencies.std(), _LEAST_JITTER * radian)
    chances = np.exp(-(_SHIFTS**2) / 2) / np.exp(-(_SHIFTS**2) / 2).sum()
    copies = [
        np.sqrt(chance) * scipy.ndimage.shift(wave, (shift * jitter, 0), mode="nearest")
        for shift, chance in zip(_SHIFTS, chances, strict=True)
    ]
    basis, sizes = _main_directions(np.hstack(copies))
    variances = np.sum(np.tensordot(basis.T, noise, 1) ** 2, axis=(1, 2)) / own.sum()
    return basis[:, sizes**2 > _MATTERS * variances]


def _where_it_stands_out(mean: Real, noise: Real, radian: float) -> Real:
    """A smooth gate around the response. The mean elsewhere is noise, whose copies would spread."""
    chance = np.sum(noise**2, axis=(1, 2)) / noise.shape[1] ** 2
    power, chance = scipy.ndimage.gaussian_filter1d([np.sum(mean**2, axis=1), chance], radian)
    clear = 1.0 * (power > np.minimum(3 * chance, power.max() / 4))
    wider = scipy.ndimage.maximum_filter1d(clear, 2 * round(2 * radian) + 1)
    return scipy.ndimage.gaussian_filter1d(wider, radian)[:, None]


def _aligned(trials: Real, gate: Real, reach: int) -> tuple[Real, Index]:
    """The mean that jitter has not smeared, and each trial's latency (Woody 1967)."""
    length, count, _ = trials.shape
    wave, lags = gate * trials.mean(axis=1), np.arange(-reach, reach + 1)
    size = scipy.fft.next_fast_len(length + reach, real=True)
    spectra = scipy.fft.rfft(trials, size, axis=0)
    for _ in range(_ALIGNMENTS):
        products = np.einsum("fep,fp->fe", spectra, scipy.fft.rfft(wave, size, axis=0).conj())
        latencies = lags[scipy.fft.irfft(products, size, axis=0)[lags].argmax(axis=0)]
        times = np.clip(np.arange(length)[:, None] + latencies, 0, length - 1)
        wave = gate * trials[times, np.arange(count)].mean(axis=1)
    return wave, latencies


def _main_directions(columns: Real) -> tuple[Real, Real]:
    """With their sizes; at most a quarter of all, so that enough is left to fit."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, : len(columns) // 4], sizes[: len(columns) // 4]


def shared(bases: list[Real]) -> Real:
    """One basis for what any of several holds."""
    vectors, sizes = _main_directions(np.hstack(bases))
    return vectors[:, sizes > 0.3]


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


def split_by_response(data: Real, types: Index, labels: list[Index]) -> Index:
    """Split the epochs' types by each of the labels whose levels differ in their mean."""
    labels = [each for each in labels if _crossed(types, each).max() > types.max()]
    if not labels:
        return types
    some = np.random.default_rng(0).permutation(len(types))[:_MOST_EPOCHS]  # designs are periodic
    gram = np.zeros((len(some), len(some)))
    for channel in range(0, data.shape[2], -(-data.shape[2] // _MOST_CHANNELS)):
        gram += (own := data[:, some, channel]).T @ own
    gram /= np.sqrt(np.outer(np.diag(gram), np.diag(gram))) + 1e-300  # no epoch may outweigh
    while labels:
        scores = [_response_score(gram, types[some], each[some]) for each in labels]
        if max(scores) < _CLEAR:
            break
        types = _crossed(types, labels.pop(int(np.argmax(scores))))
    return types


def _crossed(types: Index, labels: Index) -> Index:
    return np.unique(types * (labels.max() + 1) + labels, return_inverse=True)[1]


def _response_score(gram: Real, types: Index, labels: Index) -> float:
    """By how many standard errors epochs of one type are more alike if they share the label."""
    is_peer = (types[:, None] == types) & ~np.eye(len(types), dtype=bool)
    is_alike = (labels[:, None] == labels)[is_peer]
    centring = np.eye(len(types)) - (types[:, None] == types) / np.bincount(types)[types]
    likeness = (centring @ gram @ centring)[is_peer]
    if is_alike.all() or not is_alike.any() or not likeness.std():
        return 0.0
    return float(np.corrcoef(is_alike, likeness)[0, 1] * np.sqrt(len(likeness) / 2))
