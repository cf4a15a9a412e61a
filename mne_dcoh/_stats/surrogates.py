"""Data in which the channels are independent, and otherwise as they were."""

import numpy as np
import scipy

from .._estimators.base import Request
from .._kernels import Array
from .._signals.signals import Signals


def blocks_of_channels(request: Request) -> Array:
    """Label the channels, so that those of a named group stay together."""
    labels = np.arange(len(request.outline.names))
    for members in [*request.sources.values(), *request.targets.values()]:
        labels[np.isin(labels, labels[list(members)])] = labels[members[0]]
    return labels


def shuffled(signals: Signals, blocks: Array, rng: np.random.Generator) -> Signals:
    """Permute the epochs of each channel."""
    _, count, n = signals.data.shape
    orders = rng.permuted(np.tile(np.arange(count)[:, None], n), axis=0)[:, blocks]
    cells = (orders * n + np.arange(n)).ravel()
    return signals.with_data(
        signals.data.reshape(-1, count * n).take(cells, axis=1).reshape(-1, count, n)
    )


def phase_randomised(signals: Signals, blocks: Array, rng: np.random.Generator) -> Signals:
    """Turn each Fourier coefficient by a random angle, which keeps every periodogram."""
    data = np.zeros_like(signals.data)
    for start, stop in signals.spans:
        spectra = scipy.fft.rfft(signals.data[start:stop], axis=0)
        turns = np.exp(2j * np.pi * rng.random(spectra.shape))[..., blocks]
        turns[0] = 1
        if (stop - start) % 2 == 0:  # the coefficient at Nyquist must stay real
            turns[-1] = np.sign(turns[-1].real)
        data[start:stop] = scipy.fft.irfft(spectra * turns, stop - start, axis=0)
    if signals.options.remove_evoked:  # or the surrogates would have one more independent epoch
        data -= data.mean(axis=1, keepdims=True)
    return signals.with_data(data)
