"""Data in which a null hypothesis holds, and that are otherwise as they were."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from .._kernels import Index, Real
from .._kernels.samples import Samples, on_demand
from .signals import Signals

_LONGEST_FADE = 32


def shuffled(signals: Signals, blocks: Index, rng: np.random.Generator) -> Signals:
    """Permute the epochs of each channel, within each event type."""
    _, count, n = signals.data.shape
    orders, types = np.empty((count, n), int), signals.types
    for own in (np.flatnonzero(types == each) for each in range(types.max() + 1)):
        orders[own] = rng.permuted(np.tile(own[:, None], n), axis=0)[:, blocks]
    cells = (orders * n + np.arange(n)).ravel()
    return replace(
        signals, data=on_demand(signals.data.shape, partial(_cells, signals.data, cells))
    )


def _cells(data: Samples, cells: Index, times: Index) -> Real:
    return data[times].reshape(len(times), -1).take(cells, axis=1).reshape(-1, *data.shape[1:])


def seam(signals: Signals, window: int) -> Real:
    """The short cross-fade that joins each epoch's end to its start, and so makes it a ring.

    A jump there would enter a model as an outlier. The faded samples are used twice when the
    ring is read for a whole epoch, so the fade stays short beside a window.
    """
    fade = max(min(window // 4, _LONGEST_FADE), 1)
    turn = np.pi / 2 * np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade)[:, None, None] ** 2
    return np.sin(turn) * signals.data[:fade] + np.cos(turn) * signals.data[-fade:]


def rotated(signals: Signals, joint: Real, rng: np.random.Generator) -> Signals:
    """Read each epoch's ring from a random start, so that no time differs from another."""
    starts = rng.integers(signals.n_times - len(joint), size=joint.shape[1:2])
    return signals.with_surrogate(partial(around_rings, signals.data, joint, starts))


def phase_randomised(signals: Signals, blocks: Index, rng: np.random.Generator) -> Signals:
    """Turn each Fourier coefficient by a random angle, which keeps every periodogram."""
    data = np.zeros_like(signals.data)
    for start, stop in signals.spans:
        spectra = scipy.fft.rfft(signals.data[start:stop], axis=0)
        turns = np.exp(2j * np.pi * rng.random(spectra.shape))[..., blocks]
        if signals.rarity.any():  # angles that rise evenly are a shift, so spikes stay spikes
            shifts = rng.integers(stop - start, size=spectra.shape[1:])[..., blocks]
            turns = np.exp(2j * np.pi * np.fft.rfftfreq(stop - start)[:, None, None] * shifts)
        turns[0] = 1
        if (stop - start) % 2 == 0:  # the coefficient at Nyquist must stay real
            turns[-1] = np.sign(turns[-1].real)
        data[start:stop] = scipy.fft.irfft(spectra * turns, stop - start, axis=0)
    return signals.with_surrogate(data.__getitem__)


def stationary(signals: Signals, joint: Real, rng: np.random.Generator) -> Signals:
    """Turn the phases of a ring, alike in all channels: every link stays, and no time differs."""
    joined = np.concatenate([joint, signals.data[len(joint) : -len(joint)]])
    spectra = scipy.fft.rfft(joined, axis=0)
    spectra[1:] *= np.exp(2j * np.pi * rng.random((len(spectra) - 1, joined.shape[1], 1)))
    data = scipy.fft.irfft(spectra, len(joined), axis=0)
    return signals.with_surrogate(partial(data.take, axis=0, mode="wrap"))


def around_rings(data: Samples, joint: Real, starts: Index, times: Index) -> Real:
    """Read each epoch from its own start, in a ring whose first samples are ``joint``."""
    (length, epochs, n), fade = data.shape, len(joint)
    places = (times[:, None] + starts) % (length - fade)
    rows = places * epochs + np.arange(epochs)
    found, faded = np.asarray(data).reshape(-1, n).take(rows, axis=0), places < fade
    found[faded] = joint.reshape(-1, n)[rows[faded]]
    return found
