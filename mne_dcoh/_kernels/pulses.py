"""Trains of pulses, whose lines lie too close together to be told apart: found, and taken out."""

import numpy as np
import scipy

from . import Index, Mask, Real
from .bandwidth import taper
from .outliers import errors_of, step_predictors

_SHORTEST = 48  # samples; at shorter lags, a signal's own dynamics show
_LEAST, _CLEAR = 0.06, 7.0  # as a correlation, and in standard errors
_STOP_BAND = 1e-3  # of the power of the steps between samples
_ONE_PEAK = 16  # bins
_MOST_LAGS = 20
_ALIKE = 0.9  # of the best repeat


def pulse_period(spectra: Real, rows: int, wanted: Mask) -> int:
    """The lag at which two or more channels repeat themselves, once whitened; or 0."""
    length = 2 * (len(spectra) - 1)
    if length < 4 * _SHORTEST or wanted.sum() < 2:
        return 0
    own = spectra[:, wanted]
    smooth = scipy.ndimage.uniform_filter1d(own, length // _SHORTEST | 1, axis=0)
    steps = smooth * np.sin(np.linspace(0.1, np.pi / 2, len(own)))[:, None] ** 2
    whitened = own / (smooth + 1e-300) * (steps > _STOP_BAND * steps.max(axis=0))
    # One sharp rhythm or line repeats itself too, but a train has many peaks.
    whitened = np.minimum(whitened, np.partition(whitened, -_ONE_PEAK, axis=0)[-_ONE_PEAK])
    repeats = scipy.fft.irfft(whitened, axis=0)
    lags = np.arange(_SHORTEST, length // 3)
    fading = scipy.fft.irfft(np.abs(scipy.fft.rfft(taper(length), 2 * length)) ** 2)
    repeats /= repeats[0] + 1e-300  # nothing is left of a channel that is all one peak
    second = np.partition(repeats[lags], -2, axis=1)[:, -2] * fading[0] / fading[lags]
    least = np.maximum(_LEAST, 2 * _CLEAR / np.sqrt(rows * fading[lags] / fading[0]))
    clear = second * (second > least)
    # The ringing of a filter dies away, but a train repeats itself at the longest lags too.
    lasting = clear[lags > length // 6].max()
    return int(lags[np.argmax(clear > _ALIKE * lasting)]) if lasting else 0


def repeating_lags(stretch: Real, longest: int) -> Index:
    """The lags at which the errors of ``(time, epoch, channel)`` repeat most exactly."""
    errors = errors_of(stretch, step_predictors(stretch, ((0, len(stretch)),)))
    size, lags = scipy.fft.next_fast_len(len(errors) + longest), np.arange(_SHORTEST, longest)
    powers = np.abs(scipy.fft.rfft(errors / errors.std(axis=(0, 1)), size, axis=0)) ** 2
    repeats = scipy.fft.irfft(powers.sum(axis=(1, 2)), size)[lags] / (len(errors) - lags)
    # A period that is no whole number of samples repeats exactly only at some of its multiples.
    best = np.argsort(-repeats)[:_MOST_LAGS]
    return lags[best[repeats[best] > _ALIKE * repeats.max()]]


def without_pulses(stretch: Real, lags: Index) -> Real:
    """Subtract from ``(..., time)`` the mean of the samples at those lags, to either side.

    After Dastin-van Rijn et al. (2021). Only what is fast is averaged, so slow waves stay.
    """
    comb = np.zeros(2 * lags.max() + 1)
    comb[lags.max() + np.r_[lags, -lags]] = 1
    fast = stretch - scipy.ndimage.uniform_filter1d(stretch, 2 * lags.min() + 1, axis=-1)
    counts = np.rint(scipy.signal.oaconvolve(np.ones(stretch.shape[-1]), comb, "same"))
    sums = scipy.signal.oaconvolve(fast, comb.reshape(*[1] * (fast.ndim - 1), -1), "same", axes=-1)
    return stretch - sums / np.maximum(counts, 1)
