"""The instants at which channels were sampled, from the phases of coherent neighbours.

Where volume conduction alone makes two channels coherent, their phase difference, modulo π, is the
frequency times the difference of their lags.
"""

from typing import NamedTuple

import numpy as np
import scipy

from .._utils.chunks import chunks
from . import Complex, Index, Real, Span
from .bandwidth import segments_of
from .linalg import correlation, power

_LEAST_COHERENCE = 0.15  # squared, over the band
_LONGEST_LAG = 0.8  # samples between two channels; more is taken for a link
_MOST_PAIRS = 5000
_REACH = 512  # samples, beyond which a shift by a fraction hardly looks


class Skew(NamedTuple):
    """Lags in samples around their mean; NaN for a channel without coherent neighbours."""

    lags: Real
    is_consistent: bool = False  # whether other pairs, and both halves of the band, confirm them


def estimate_skew(
    data: Real, spans: tuple[Span, ...], band: Real, lines: Real, most_segments: int
) -> Skew:
    """Fit all pairs by weighted least squares; frequencies are in cycles per sample."""
    n = data.shape[2]
    angles, coherency, count = _coherency(data, spans, band, lines, most_segments)
    first, second = np.triu_indices(n, 1)
    if len(angles) < 4 or count < 8:
        return Skew(np.full(n, np.nan))
    strength = np.nan_to_num(power(coherency).mean(axis=0)[first, second])
    chosen = np.argsort(-strength)[:_MOST_PAIRS]
    chosen = chosen[strength[chosen] > _LEAST_COHERENCE + 3 / count]
    pairs = np.column_stack([first[chosen], second[chosen]])
    # Squaring removes the sign of a dipole's two sides, and with |K|² gives the weights |K|⁴.
    doubled = coherency[:, *pairs.T].T.astype(complex) ** 2
    doubled *= np.abs(doubled)
    guesses = np.arange(-4, 4.01, 0.1)
    agreement = (doubled @ np.exp(-2j * np.outer(angles, guesses))).real
    start = guesses[np.argmax(agreement, axis=1)]
    usable = (np.abs(start) < _LONGEST_LAG + 0.01) & (
        agreement.max(axis=1, initial=0) > 0.7 * np.abs(doubled).sum(axis=1)
    )
    if not usable.any():
        return Skew(np.full(n, np.nan))
    pairs, doubled, start = pairs[usable], doubled[usable], start[usable]
    lags, explained = _solve(n, pairs, doubled, angles, start)
    half = len(angles) // 2
    lower, upper = (
        _solve(n, pairs, doubled[:, own], angles[own], start)[0]
        for own in (slice(half), slice(half, None))
    )
    known = np.isfinite(lags)
    agree = _halves_agree(lags[known], (lower - upper)[known])
    return Skew(lags, bool(agree and explained > 0.75 and len(pairs) >= 1.25 * known.sum()))


def _halves_agree(lags: Real, gaps: Real) -> bool:
    """In all channels, or in all but a few, such as those over muscles, if the rest is skewed."""
    best = np.argsort(np.abs(gaps - np.median(gaps)))[: len(gaps) - len(gaps) // 6]
    return bool(
        gaps.std() < 0.4 * lags.std()
        or (gaps[best].std() < 0.2 * lags[best].std() and lags[best].std() > 0.75 * lags.std())
    )


def _coherency(
    data: Real, spans: tuple[Span, ...], band: Real, lines: Real, most: int
) -> tuple[Real, Complex, int]:
    """Radians per sample, the coherency ``(frequency, channel, channel)``, and its segments."""
    starts, length = segments_of(spans, int(np.clip(24 / (band[1] - band[0]), 32, 1024)))
    cycles = np.fft.rfftfreq(length)
    off_the_lines = np.abs(cycles[:, None] - lines).min(axis=1) > 1.6 / length
    bins = (cycles >= band[0]) & (cycles <= band[1]) & off_the_lines
    places = np.arange(len(starts) * data.shape[1])
    start, epoch = np.divmod(places[:: -(-len(places) // most)], data.shape[1])
    cross = np.zeros((bins.sum(), *data.shape[2:] * 2), np.complex64)
    taper = np.hanning(length - 1)[:, None, None]
    for part in chunks(len(start), 2**20 / (length * data.shape[2])):
        times = np.take(starts, start[part]) + np.arange(length)[:, None]
        # Differences keep slow waves from leaking; unit power keeps artefacts from ruling.
        steps = np.multiply(np.diff(data[times, epoch[part]], axis=0), taper, dtype=np.float32)
        spectra = scipy.fft.rfft(steps, length, axis=0)[bins]
        spectra /= np.sqrt(power(spectra).sum(axis=(0, 2), keepdims=True)) + 1e-30
        cross += spectra.mT @ spectra.conj()
    with np.errstate(invalid="ignore", divide="ignore"):
        return 2 * np.pi * cycles[bins], correlation(cross), len(start)


def _solve(n: int, pairs: Index, doubled: Complex, angles: Real, start: Real) -> tuple[Real, float]:
    """The lags, and the share of the pairs' own lags that they explain."""
    weights = np.abs(doubled)
    rest = np.angle(doubled * np.exp(-2j * np.outer(start, angles))) / 2
    precision = weights @ angles**2
    own = start + (weights * rest) @ angles / precision  # the second channel's lag less the first's
    incidence = scipy.sparse.csr_array(
        (np.tile([-1.0, 1.0], len(pairs)), pairs.ravel(), np.arange(0, pairs.size + 1, 2)),
        (len(pairs), n),
    )
    laplacian = (incidence.T @ (incidence * precision[:, None])).toarray()
    lags = np.linalg.solve(
        laplacian + 1e-9 * precision.mean() * np.eye(n), incidence.T @ (precision * own)
    )
    explained = 1 - precision @ (own - incidence @ lags) ** 2 / (precision @ own**2 + 1e-300)
    return np.where(np.diag(laplacian) > 0, lags, np.nan), float(explained)


def advanced(stretch: Real, lags: Real) -> Real:
    """Move each channel of ``(time, epoch, channel)`` earlier by any number of samples."""
    pad = len(stretch) - 1
    ramp = np.linspace(0, 1, len(stretch))[:, None, None]
    rise = stretch[-1] - stretch[0]
    level = stretch - stretch[0] - ramp * rise
    # Without its trend, and continued as an odd function, a stretch is periodic and smooth.
    size, mirrored = 2 * pad, -level[-2:0:-1]
    if pad > 8 * (reach := _REACH + int(np.abs(lags).max())):  # its ends will do, if they fade
        size = scipy.fft.next_fast_len(pad + 2 * reach, real=True)
        fade = np.cos(np.linspace(0, np.pi / 2, reach))[:, None, None] ** 2
        mirrored = np.zeros((size - len(level), *level.shape[1:]))
        mirrored[:reach] = -level[-2 : -2 - reach : -1] * fade
        mirrored[-reach:] -= (level[1 : reach + 1] * fade)[::-1]
    spectra = scipy.fft.rfft(np.concatenate([level, mirrored]), axis=0)
    turns = np.ones((len(spectra), len(lags)), complex)
    turns[1:] = np.exp(2j * np.pi * lags / size)
    spectra *= np.cumprod(turns, axis=0)[:, None]
    shifted = scipy.fft.irfft(spectra, size, axis=0)[: pad + 1]
    return shifted + stretch[0] + (ramp + lags / pad) * rise
