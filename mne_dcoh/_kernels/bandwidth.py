"""What the spectrum of each channel tells of filters and of the mains."""

from itertools import product

import numpy as np
import scipy

from . import Real, Span
from .linalg import power
from .samples import Samples

_LONGEST_SEGMENT = 2048
_STOP_BAND_DEPTH = 10**-3.5
_FEWEST_BINS = 24  # fewer could all belong to one sharp line
_FEWEST_EPOCHS = 4
_MAINS = (50.0, 60.0)
_LINE_HEIGHT = 3.0


def segments_of(spans: tuple[Span, ...], longest: int) -> tuple[list[int], int]:
    """The starts and the common length of segments that tile the good stretches."""
    lengths = np.sort([stop - start for start, stop in spans])[::-1]
    typical = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    length = scipy.fft.prev_fast_len(int(min(typical, longest)), real=True)
    return [t for start, stop in spans for t in range(start, stop - length + 1, length)], length


def mean_spectra(data: Samples, spans: tuple[Span, ...]) -> tuple[Real, Real]:
    """Frequencies in cycles per sample, and the power ``(frequency, channel)`` of all epochs."""
    starts, length = segments_of(spans, _LONGEST_SEGMENT)
    taper = np.hanning(length + 2)[1:-1, None, None] ** 2
    total = np.zeros((length // 2 + 1, data.shape[2]))
    step = max(2**17 // (length * data.shape[2]), 1)
    for start, first in product(starts, range(0, data.shape[1], step)):
        piece = data[start : start + length, first : first + step]
        mean = np.tensordot(taper.ravel() / taper.sum(), piece, axes=1)
        tapered = np.multiply(piece - mean, taper, dtype=np.float32)
        total += power(scipy.fft.rfft(tapered, axis=0)).sum(axis=1)
    return np.fft.rfftfreq(length), total / (len(starts) * data.shape[1])


def typical_share(data: Real) -> Real:
    """Each channel's power at a typical time, as a share of its mean; 1 without a response."""
    if data.shape[1] < _FEWEST_EPOCHS:
        return np.ones(data.shape[2])
    by_time = np.einsum("tec,tec->tc", data, data)
    weights = np.hanning(len(data) + 2)[1:-1] ** 4  # as the spectra weigh them
    mean = np.maximum(weights @ by_time / weights.sum(), by_time.mean(axis=0))
    return np.minimum(2 * np.median(by_time, axis=0) / mean, 1)


def cutoffs(cycles: Real, spectra: Real, typical: Real | float = 1.0) -> Real:
    """Where each spectrum falls off a cliff, steeper than any brain's, and stays down; or inf.

    A strong smooth response towers over the noise too, so only the ``typical`` power counts.
    """
    found = np.full(spectra.shape[1], np.inf)
    ceiling = np.maximum.accumulate(spectra[::-1], axis=0)[::-1]
    highest = 0.92 * len(spectra)
    edges = np.unique(np.geomspace(_FEWEST_BINS, max(highest, _FEWEST_BINS), 30).astype(int))
    for edge in edges[edges <= highest]:
        passing = np.partition(spectra[:edge], 3 * edge // 4, axis=0)[3 * edge // 4]
        fallen = (ceiling[edge] < _STOP_BAND_DEPTH * typical * passing) & np.isinf(found)
        last = edge - 1 - np.argmax((spectra[:edge] >= passing / 30)[::-1], axis=0)
        found[fallen] = cycles[last[fallen]]
    return found


def mains(freqs: Real, spectra: Real) -> tuple[float, Real]:
    """The mains frequency, or NaN, and its power in each channel over that of its neighbours."""
    best: tuple[float, Real] = (np.nan, np.ones(spectra.shape[1]))
    width = max(2.5 * freqs[1], 1.0) if len(freqs) > 1 else np.inf
    for line in _MAINS:
        distance = np.abs(freqs - line)
        sides = [
            (distance > width) & (distance < 3 * width) & side
            for side in (freqs < line, freqs > line)
        ]
        if width < 8 and all(side.any() for side in sides):
            around = np.maximum(*(np.median(spectra[side], axis=0) for side in sides))
            height = spectra[distance <= width / 2].max(axis=0) / np.maximum(around, 1e-30)
            if np.median(height) > max(_LINE_HEIGHT, np.median(best[1])):
                best = (line, height)
    return best
