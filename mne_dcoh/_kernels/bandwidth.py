"""What the spectrum of each channel tells of filters."""

from itertools import product

import numpy as np
import scipy

from . import Real, Span
from .samples import Samples

_LONGEST_SEGMENT = 2048
_STOP_BAND_DEPTH = 10**-3.5
_FEWEST_BINS = 24  # fewer could all belong to one sharp line
_FEWEST_EPOCHS = 4


def segments_of(spans: tuple[Span, ...], longest: int = _LONGEST_SEGMENT) -> tuple[list[int], int]:
    """The starts and the common length of segments that tile the good stretches."""
    lengths = np.sort([stop - start for start, stop in spans])[::-1]
    typical = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    length = scipy.fft.prev_fast_len(int(min(typical, longest)), real=True)
    return [t for start, stop in spans for t in range(start, stop - length + 1, length)], length


def taper(length: int) -> Real:
    return np.hanning(length + 2)[1:-1] ** 2


def mean_spectra(data: Samples, spans: tuple[Span, ...]) -> tuple[Real, Real]:
    """Frequencies in cycles per sample, and the power ``(frequency, channel)`` of all epochs."""
    starts, length = segments_of(spans)
    weights, n = taper(length), data.shape[2]
    total, step = np.zeros((length // 2 + 1, n)), max(2**17 // (length * n), 1)
    for start, first in product(starts, range(0, data.shape[1], step)):
        piece = data[start : start + length, first : first + step].reshape(length, -1)
        tapered = np.empty(piece.shape, np.float32)
        np.subtract(piece, weights / weights.sum() @ piece, out=tapered)
        tapered *= weights.astype(np.float32)[:, None]
        parts = scipy.fft.rfft(tapered, axis=0).view(np.float32).reshape(len(total), -1, 2 * n)
        squares = np.einsum("fec,fec->fc", parts, parts)
        total += squares[:, ::2] + squares[:, 1::2]
    return np.fft.rfftfreq(length), total / (len(starts) * data.shape[1])


def typical_share(data: Real) -> Real:
    """Each channel's power at a typical time, as a share of its mean; 1 without a response."""
    if data.shape[1] < _FEWEST_EPOCHS:
        return np.ones(data.shape[2])
    by_time = np.einsum("tec,tec->tc", data, data)
    weights = taper(len(data)) ** 2  # as the spectra weigh them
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
        # A quarter of the bins would have to tower over all that follows; mostly none do.
        towering = _STOP_BAND_DEPTH * typical * spectra[:edge] > ceiling[edge]
        if not np.any(np.isinf(found) & (towering.sum(axis=0) >= edge - 3 * edge // 4)):
            continue
        passing = np.partition(spectra[:edge], 3 * edge // 4, axis=0)[3 * edge // 4]
        fallen = (ceiling[edge] < _STOP_BAND_DEPTH * typical * passing) & np.isinf(found)
        last = edge - 1 - np.argmax((spectra[:edge] >= passing / 30)[::-1], axis=0)
        found[fallen] = cycles[last[fallen]]
    return found


def slow_share(data: Real, spans: tuple[Span, ...], length: int) -> Real:
    """The share of each channel's variance that straight lines through blocks of samples hold."""
    ramp = np.linspace(-1, 1, length)
    shapes = np.array([np.ones(length) / np.sqrt(length), ramp / np.linalg.norm(ramp)])
    slow, fast = np.zeros((2, data.shape[2]))
    for start, stop in spans:
        if count := (stop - start) // length:
            blocks = data[start : start + count * length].reshape(count, length, -1)
            parts = np.stack([each @ blocks for each in shapes], axis=1).reshape(
                count, 2, *data.shape[1:]
            )
            squares = np.einsum("btc,btc->c", blocks, blocks).reshape(data.shape[1:])
            fast += squares.sum(axis=0) - np.sum(parts**2, axis=(0, 1, 2))
            parts[:, 0] -= parts[:, 0].mean(axis=0)
            if data.shape[1] > 3:  # what the epochs share is their response
                parts -= parts.mean(axis=2, keepdims=True)
            slow += np.sum(parts**2, axis=(0, 1, 2))
    return slow / np.maximum(slow + fast, 1e-300)


def shown_band(sample: Real, band: tuple[float, float]) -> tuple[float, float]:
    """The ends of a stated pass band, in cycles per sample, that ``(time, signal)`` bears out.

    An end that the samples are too short to show, or that lies near Nyquist, stands.
    """
    cycles, spectra = mean_spectra(sample[:, None], ((0, len(sample)),))

    def falls(inside: tuple[float, float], outside: tuple[float, float], by: float) -> bool:
        sides = [(cycles >= low) & (cycles <= high) for low, high in (inside, outside)]
        if min(inside[0], outside[0]) < 4 * cycles[1] or not all(map(np.any, sides)):
            return True
        passed, stopped = (spectra[side].mean(axis=0) for side in sides)
        return bool(np.mean(passed >= by * stopped) >= 0.5)

    low, high = band
    return (
        low if falls((low, 2 * low), (low / 4, low / 2), 2) else 0.0,
        high if falls((0.75 * high, high), (1.5 * high, 2 * high), 20) else 0.5,
    )
