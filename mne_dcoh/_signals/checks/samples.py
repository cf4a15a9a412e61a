"""Samples that are missing, flat or repeated."""

import numpy as np
import scipy

from ..._kernels import Index, Mask, Real, Span
from ..._kernels.outliers import errors_of, step_predictors
from ..._utils.messages import listing, warn
from ..signals import Header, Signals

_ROUNDING_POWER = 1e-26
_MATCH_WIDTH = 8  # samples
MOST_OVERLAP = 0.05
_FEW_VALUES = 16


def _where(header: Header, found: Mask) -> str:
    """Name the channels, and the first epoch, at which ``found[epoch, channel]`` holds."""
    channels = listing(np.array(header.names)[found.any(axis=0)])
    if len(found) == 1:
        return channels
    return f"{channels} (first in epoch {np.argmax(found.any(axis=1))})"


def require_finite(header: Header, raw_power: Real) -> None:
    """Refuse NaN and infinite samples."""
    if not np.isfinite(raw_power).all():
        raise ValueError(
            "There are non-finite values (NaN or inf) in "
            f"{_where(header, ~np.isfinite(raw_power))}. Use mne_dcoh.prepare, drop those epochs "
            "or channels, or annotate the stretch of Raw as BAD_. In an array or a table, a row "
            "that is NaN in all channels is a gap."
        )


def require_variation(header: Header, own_power: Real, raw_power: Real) -> None:
    """Refuse channels that are flat throughout a fit."""
    flat = own_power <= _ROUNDING_POWER * raw_power
    fatal = flat if header.options.trials == "each" else flat & flat.all(axis=0)
    if fatal.any():
        raise ValueError(
            f"The signal is flat in {_where(header, fatal)}. Mark flat channels as bad, "
            "leave them out with picks, or drop the epochs concerned."
        )


def is_sparse(data: Real, spans: tuple[Span, ...]) -> Mask:
    """Which channels stand still and jump by nature: spike counts, and rates that rise from 0."""
    start, stop = max(spans, key=lambda span: span[1] - span[0])
    rows = data[start:stop].reshape(-1, data.shape[2])
    sample = np.sort(rows[:: max(len(rows) // 1000, 1) | 1], axis=0)
    few = np.sum(sample[1:] != sample[:-1], axis=0) < min(_FEW_VALUES, len(sample) // 8)
    for channel in np.flatnonzero(few | (sample[0] == 0)):
        values = np.unique(data[..., channel])  # a signal that is mostly a dropout has many
        is_rate = values[0] == 0 and len(values) > 2 and values[1] < 0.1 * np.median(values)
        few[channel] = len(values) <= 2 * _FEW_VALUES or is_rate
    return few


def repeated_samples(data: Real) -> Index:
    """How many of its first samples each epoch shares with the end of the one before it."""
    repeats, count = np.zeros(data.shape[1], int), data.shape[1] - 1
    if count < 1 or len(data) < 4 * _MATCH_WIDTH:
        return repeats
    signs = np.sign(errors_of(data, step_predictors(data, ((0, len(data)),))))
    if _overlaps(signs, np.arange(0, count, -(-count // 16))).any():
        repeats[1:] = _overlaps(signs, np.arange(count))
    return repeats


def _overlaps(signs: Real, earlier: Index) -> Index:
    """Match the signs of prediction errors, which survive a baseline and resampling.

    A response or a line is not most of the samples, or else matches at many shifts.
    """
    length, size = len(signs), scipy.fft.next_fast_len(2 * len(signs), real=True)
    before, after = (
        scipy.fft.rfft(signs[:, each], size, axis=0) for each in (earlier, earlier + 1)
    )
    by_channel = scipy.fft.irfft(before * after.conj(), size, axis=0)[: length - _MATCH_WIDTH]
    sums = by_channel.mean(axis=2)
    sums[0] = by_channel[0].min(axis=1)  # a stimulus may well be the same in every epoch
    # Resampling may leave the match between two shifts.
    sums[1:-1] = np.maximum(sums[1:-1], (sums[1:-1] + sums[2:]) / np.sqrt(2))
    shared = length - np.arange(len(sums))[:, None]
    scores = sums / np.sqrt(shared)
    shift, best = scores.argmax(axis=0), scores.max(axis=0)
    rival = np.where(np.abs(length - shared - shift) > _MATCH_WIDTH, scores, 0).max(axis=0)
    # Noise that all trials share matches at no shift, but only in part.
    least = np.where(shift == 0, 0.8, 0.3) * np.sqrt(length - shift)
    return (length - shift) * (best > np.maximum(np.maximum(least, 4), 2 * rival))


def warn_overlap(signals: Signals) -> None:
    if signals.overlap > MOST_OVERLAP:
        warn(
            f"The epochs overlap: {signals.overlap:.0%} of their samples are repeats. The "
            "statistics take epochs as independent, so p-values are too small and intervals too "
            "narrow. Use mne_dcoh.prepare, cut the epochs without overlap, or narrow tmin and tmax."
        )


def require_variance(header: Header, variance: Real, raw_power: Real) -> None:
    """Refuse channels that averaging, or removing the average, has emptied."""
    empty = variance <= _ROUNDING_POWER * raw_power
    if empty.any():
        raise ValueError(
            f"{_where(header, empty[None])} became flat: the epochs are all alike, or cancel. "
            'Use trials="pool" and remove_evoked=False, or leave these channels out. To test the '
            "flow from a stimulus that repeats, give the Raw instead."
        )
