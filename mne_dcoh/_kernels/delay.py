"""Correlation, coherence and delay between one source and several targets.

Signals come as a list of stretches, each ``(time, epoch, channel)``; the source is channel 0.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from . import Complex, Index, Real
from .linalg import power

_FEWEST_FREQUENCIES = 3
_CHANCE_OF_INVENTED_DELAY = 1e-3


def prewhiten(stretches: list[Real], coef: Real) -> list[Real]:
    """Pass all channels through one autoregressive filter, dropping its start, and centre them."""
    taps = np.r_[1, -coef][:, None, None]
    filtered = [
        scipy.signal.fftconvolve(each, taps, "valid", axes=0) if len(coef) else each
        for each in stretches
        if len(each) > len(coef)
    ]
    mean = sum(each.sum(axis=(0, 1)) for each in filtered) / _count(filtered)
    return [each - mean for each in filtered]


def _count(stretches: list[Real], lag: Index | int = 0) -> Real:
    """The number of products that a lag has."""
    return np.sum([np.maximum(len(each) - np.abs(lag), 0) * each.shape[1] for each in stretches], 0)


@dataclass(frozen=True)
class Correlogram:
    """Correlations ``(channel, lag)``, and how they scatter when signals are independent."""

    auto: Real
    cross: Real  # at a positive lag the source leads
    spread: Real  # (channel,): the standard deviation at lag 0
    overlap: Real  # (lag,): the share of samples that each lag uses
    smoothness: Real  # (channel,): the correlation between neighbouring lags' estimates
    count: float

    def scores(self) -> Real:
        """The cross-correlation in units of its own scatter."""
        return self.cross / np.outer(self.spread, np.sqrt(self.overlap))

    def pvalue_by_lag(self) -> Real:
        """Test each lag on its own."""
        return 2 * scipy.special.ndtr(-np.abs(self.scores()))

    def pvalue_of_peak(self) -> Real:
        """The chance of so high a peak at any lag, from the expected number of excursions."""
        level = np.abs(self.cross).max(axis=1, keepdims=True) / self.spread[:, None]
        level = level / np.sqrt(self.overlap)
        rho = np.minimum(np.abs(self.smoothness), 1)[:, None]
        entries = 4 * scipy.special.owens_t(level[:, 1:], np.sqrt((1 - rho) / (1 + rho)))
        return -np.expm1(-entries.sum(axis=1) - 2 * scipy.special.ndtr(-level[:, 0]))


def correlogram(stretches: list[Real], max_lag: int, kept: float = 1.0) -> Correlogram:
    """Correlate the source with each channel; a share ``kept`` of the samples is independent.

    The scatter follows Bartlett's formula, which widens 1 / √N where the signals are not white.
    """
    reach = max(max_lag, min(max(map(len, stretches)) // 4, 1000))
    lags = np.arange(-reach, reach + 1)
    auto, cross = np.zeros((2, stretches[0].shape[-1], len(lags)))
    for stretch in stretches:
        size = scipy.fft.next_fast_len(len(stretch) + reach, real=True)
        spectra = scipy.fft.rfft(stretch, size, axis=0)
        auto += scipy.fft.irfft(power(spectra).sum(axis=1), size, axis=0)[lags].T
        shared = (spectra[:, None, :, 0].conj() @ spectra)[:, 0]
        cross += scipy.fft.irfft(shared, size, axis=0)[lags].T
    energy = auto[:, reach : reach + 1].copy()
    auto, cross = auto / energy, cross / np.sqrt(energy * energy[0])
    inflation = np.maximum(auto @ auto[0], 1)
    smoothness = auto[:, 1:] @ auto[0, :-1] / inflation
    near, count = np.abs(lags) <= max_lag, float(_count(stretches))
    overlap, spread = _count(stretches, lags[near]) / count, np.sqrt(inflation / (kept * count))
    return Correlogram(auto[:, near], cross[:, near], spread, overlap, smoothness, kept * count)


@dataclass(frozen=True)
class Spectra:
    """Means ``(channel, frequency)`` of periodograms, per cycle per sample and two-sided."""

    power: Real
    cross: Complex  # the target times the conjugate of the source
    count: float  # of independent periodograms
    independent: float = 1.0  # the share of bins that padding has not interpolated

    @property
    def coherence(self) -> Real:
        """The squared coherence."""
        return np.minimum(power(self.cross) / (self.power * self.power[0]), 1)

    def threshold(self, alpha: float) -> float:
        """The squared coherence that independent signals pass at this rate."""
        return 1 - alpha ** (1 / (self.count - 1))


def averaged_spectra(
    stretches: list[Real], length: int, n_fft: int, bins: Index, kept: float, lags: Index
) -> Spectra:
    """Average the periodograms of segments that do not overlap, and so are independent.

    Each channel is first moved back by its lag, which would otherwise cost short segments their
    coherence, and its phase is then turned forward again (Jenkins and Watts 1968).
    """
    n = stretches[0].shape[-1]
    if lags.any():
        stretches = [
            np.take_along_axis(each, (np.arange(len(each))[:, None, None] + lags) % len(each), 0)
            for each in stretches
        ]
    pieces = [each[: len(each) // length * length] for each in stretches if len(each) >= length]
    cut = [each.reshape(-1, length, each.shape[1], n).swapaxes(0, 1) for each in pieces]
    spectra = np.concatenate(
        [scipy.fft.rfft(each, n_fft, axis=0)[bins].reshape(len(bins), -1, n) for each in cut],
        axis=1,
    )
    cross = np.mean(spectra * spectra[..., :1].conj(), axis=1) * np.exp(
        -2j * np.pi / n_fft * np.outer(bins, lags)
    )
    own = power(spectra).mean(axis=1).T / length
    return Spectra(own, cross.T / length, kept * spectra.shape[1], length / n_fft)


def phase_delays(spectra: Spectra, cycles: Real, max_lag: int, alpha: float) -> Real:
    """Each channel's (delay, standard error, frequencies used), in samples; NaN if too few.

    A share ``alpha`` of frequencies pass the threshold by chance. So a frequency counts only
    beside another that passes, and only if the band as a whole is coherent (Fisher's method).
    """
    coherence = np.minimum(spectra.coherence, 1 - 1e-12)
    passed = np.pad(coherence > spectra.threshold(alpha), ((0, 0), (1, 1)))
    used = passed[:, 1:-1] & (passed[:, :-2] | passed[:, 2:])
    evidence = -2 * (spectra.count - 1) * np.log1p(-coherence).sum(axis=1)
    share = max(spectra.independent, 1 / max(len(cycles), 1))
    coherent = (
        scipy.special.chdtrc(2 * len(cycles) * share, evidence * share) < _CHANCE_OF_INVENTED_DELAY
    )
    result = np.full((3, len(coherence)), np.nan)
    result[2] = used.sum(axis=1)
    for channel in np.flatnonzero(coherent & (result[2] >= _FEWEST_FREQUENCIES)):
        keep = used[channel]
        coherent = coherence[channel, keep]
        precision = 2 * spectra.count * spectra.independent * coherent / (1 - coherent)
        phase = np.angle(spectra.cross[channel, keep])
        result[:2, channel] = _phase_slope(
            2 * np.pi * cycles[keep], phase, precision, max_lag, spectra.independent
        )
    result[2] *= spectra.independent
    return result


def _phase_slope(
    angles: Real, phase: Real, precision: Real, max_lag: int, independent: float
) -> tuple[float, float]:
    """Fit a weighted line to the phase, unwrapped around the best line so that gaps do no harm."""
    # No two frequencies can tell delays apart that differ by a whole turn between them.
    reach = int(min(max_lag, np.pi / np.diff(angles).min()))
    guesses = np.arange(-reach, reach + 1)
    agreement = np.exp(1j * (phase + np.outer(guesses, angles))) @ precision
    best = np.argmax(np.abs(agreement))
    rest = np.angle(np.exp(1j * (phase + guesses[best] * angles)) * agreement[best].conj())
    centred = angles - np.average(angles, weights=precision)
    leverage = precision @ centred**2
    slope = precision @ (centred * rest) / leverage
    misfit = rest - np.average(rest, weights=precision) - slope * centred
    excess = max(precision @ misfit**2 / max(len(angles) * independent - 2, 1), 1)
    return guesses[best] - slope, float(np.sqrt(excess / leverage))


def cross_sums(stretch: Real, max_lag: int) -> Real:
    """For each target: its products with the source at each lag, then both signals' energies."""
    size = scipy.fft.next_fast_len(len(stretch) + max_lag, real=True)
    spectra = scipy.fft.rfft(stretch, size, axis=0)
    shared = (spectra[:, None, :, 0].conj() @ spectra[..., 1:])[:, 0]
    cross = scipy.fft.irfft(shared, size, axis=0)[np.arange(-max_lag, max_lag + 1)]
    energy = np.sum(stretch**2, axis=(0, 1))
    return np.column_stack([cross.T, np.full(len(energy) - 1, energy[0]), energy[1:]])


def asymmetry(sums: Real, weights: Real, by_lag: bool) -> Real:
    """From ``cross_sums``: c(τ)² − c(−τ)² at each lag, or its sum where the source leads."""
    total = np.tensordot(weights, sums, axes=1)
    squares = total[..., :-2] ** 2 / total[..., -2:].prod(axis=-1, keepdims=True)
    excess = squares - squares[..., ::-1]
    return excess if by_lag else excess[..., excess.shape[-1] // 2 :].sum(axis=-1)


def band_passed(stretch: Real, band: Real) -> Real:
    """Keep what lies within a band, in cycles per sample, without a shift of phase."""
    cycles = np.arange(len(stretch)) / (2 * len(stretch))
    inside = (cycles >= band[0]) & (cycles <= band[1])
    return scipy.fft.idct(scipy.fft.dct(stretch, axis=0) * inside[:, None, None], axis=0)
