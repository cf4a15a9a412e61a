"""Narrow lines, as the mains and stimulators make them: found, and taken out."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from . import Real, Span
from .bandwidth import segments_of, taper

_SHOULDER = range(4, 10)  # bins from a line; its own lobe ends at 3
_LOBE = 1.94  # the taper's noise bandwidth in bins
_CHANCE = 1e-6
_LOW, _HIGH, _TOWERING = 3.0, 8.0, 1000.0  # heights: for the mains, for others, beyond doubt
_FAINT = 1e-4  # of a channel's power, as in a stop band
_MOST_LINES = 60


class Line(NamedTuple):
    """One frequency at which a sine wave stands out."""

    frequency: float  # in Hz
    heights: Real  # by channel, its power over that beside it
    strength: float  # the standard errors by which it can move a correlation of prediction errors
    is_mains: bool
    wanders: bool = False

    @property
    def nominal(self) -> float:
        """The frequency by which people know it."""
        return round(self.frequency, -1 if self.is_mains else 1)


def find_lines(data: Real, spans: tuple[Span, ...], freqs: Real, spectra: Real) -> list[Line]:
    """The strongest first. A rhythm waxes and wanes, and a response keeps its phase: no lines."""
    if len(freqs) < 2 * _SHOULDER.stop:
        return []
    starts, length = segments_of(spans)
    count, floor = len(starts) * data.shape[1], _shoulders(spectra)
    heights, lines = spectra / floor, []
    least = max(_LOW, scipy.special.fdtri(2 * count, 5 * count, 1 - _CHANCE))
    for peak, channel, is_narrow in _peaks(spectra, floor, least):
        below, top, above = np.log(spectra[peak - 1 : peak + 2, channel])
        place = peak + (above - below) / (4 * top - 2 * (above + below))
        frequency, height = place * freqs[1], heights[peak, channel]
        is_mains = _is_mains(frequency, freqs[1])
        if not (is_mains and is_narrow) and height < _TOWERING:
            # A line that wanders is steady in pieces too short to resolve its wandering.
            brief = length if is_narrow else min(length, round(length * freqs[1]))
            cycles, is_resolved = place / length, is_narrow or brief <= length // 2
            if (
                height < _HIGH
                or not is_resolved
                or not _is_steady(data[..., channel], spans, brief, cycles)
            ):
                continue
        strength = (height - 1) * _LOBE / len(freqs) * np.sqrt(count * length)
        lines.append(
            Line(float(frequency), heights[peak], float(strength), is_mains, not is_narrow)
        )
    return sorted(lines, key=lambda line: -line.strength)[:_MOST_LINES]


def _shoulders(spectra: Real) -> Real:
    """The higher of the mean powers to either side of each bin."""
    sides, counts = np.zeros((2, *spectra.shape)), np.zeros((2, len(spectra), 1))
    for away in _SHOULDER:
        sides[0, away:] += spectra[:-away]
        sides[1, :-away] += spectra[away:]
        counts[0, away:] += 1
        counts[1, :-away] += 1
    return np.max(sides / np.maximum(counts, 1), axis=0) + 1e-300


def _peaks(spectra: Real, floor: Real, least: float) -> list[tuple[int, int, bool]]:
    """Bins that stand out, with their best channel and whether they are as narrow as a sine's."""
    heights, peaks = spectra / floor, list[tuple[int, int, bool]]()
    if (heights[_SHOULDER.start + 2 : -2] <= least).all():
        return []
    steps = spectra * np.sin(np.linspace(0, np.pi / 2, len(spectra)))[:, None] ** 2
    heights = np.where(steps > _FAINT * steps.sum(axis=0), heights, 0)
    for peak in np.flatnonzero(heights.max(axis=1) > least).tolist():
        if _SHOULDER.start + 2 <= peak < len(spectra) - 2:
            channel = int(np.argmax(heights[peak]))
            own = spectra[peak - 2 : peak + 3, channel] - floor[peak, channel]
            is_narrow = own[0] + own[4] < 0.3 * own[2]
            if np.argmax(own) == 2 and not (peaks and peak - peaks[-1][0] < 3):
                peaks.append((peak, channel, bool(is_narrow)))
    return peaks


def _is_mains(frequency: float, spacing: float) -> bool:
    mains = np.array([50, 60])
    harmonics = np.maximum(np.round(frequency / mains), 1)
    return bool(np.any(np.abs(frequency - harmonics * mains) < 0.2 * harmonics + spacing / 4))


def _is_steady(samples: Real, spans: tuple[Span, ...], longest: int, cycles: float) -> bool:
    """Whether a wave in ``(time, epoch)`` keeps its size while it is on, but not one phase."""
    starts, length = segments_of(spans, longest)
    wave = taper(length) * np.exp(-2j * np.pi * cycles * np.arange(length))
    amplitudes = np.array([wave @ samples[start : start + length] for start in starts])
    powers = np.abs(amplitudes) ** 2
    is_locked = np.mean(np.abs(amplitudes.mean(axis=1)) ** 2) > 0.5 * powers.mean()
    if amplitudes.shape[1] > 3 and is_locked:
        return False
    upper = np.sort(powers.ravel())[int(0.6 * powers.size) :]
    # A Gaussian rhythm gives 2.1.
    return len(upper) > 1 and upper.mean() < (1.5 if len(upper) > 7 else 1.15) * upper[0]


def without_lines(stretch: Real, cycles: tuple[float, ...], longest: int, degree: int) -> Real:
    """Subtract sines, whose size follows a polynomial, from ``(..., time)``.

    Unlike a notch filter, this does not ring at the ends. A long stretch is done in windows that
    fade into each other.
    """
    total = stretch.shape[-1]
    length = min(total, longest)
    if length < 4 * len(cycles) * (degree + 1):
        return stretch
    waves, fit = _waves(length, cycles, degree)
    starts = np.linspace(0, total - length, -(-2 * (total - length) // length) + 1).astype(int)
    fade, weights, lines = np.hanning(length + 2)[1:-1], np.zeros(total), np.zeros(stretch.shape)
    windows = np.lib.stride_tricks.sliding_window_view(stretch, length, axis=-1)[..., starts, :]
    found = windows @ fit @ (waves * fade)
    for index, start in enumerate(starts):
        lines[..., start : start + length] += found[..., index, :]
        weights[start : start + length] += fade
    return stretch - lines / weights


@lru_cache(8)
def _waves(length: int, cycles: tuple[float, ...], degree: int) -> tuple[Real, Real]:
    """The waves ``(wave, time)``, and what gives their sizes from samples.

    They are fitted to the steps between samples, into which offsets and slow waves do not leak.
    """
    angles = 2 * np.pi * np.outer(cycles, np.arange(length))
    shapes = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degree).T
    waves = (np.r_[np.cos(angles), np.sin(angles)][:, None] * shapes).reshape(-1, length)
    of_steps = np.linalg.pinv(np.diff(waves), 1e-4)
    return waves, -np.diff(of_steps, axis=0, prepend=0, append=0)
