"""Samples that are missing, flat or repeated."""

import numpy as np

from ..._kernels import Index, Mask, Real, Span
from ..._utils.messages import listing, rounded_time, warn
from ..signals import Header

_ROUNDING_POWER = 1e-26
DROPOUT_SAMPLES = 20
_MATCHING_SAMPLES = 8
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
            f"{_where(header, ~np.isfinite(raw_power))}. Drop those epochs or channels, or "
            "annotate the stretch of Raw as BAD_."
        )


def require_variation(header: Header, own_power: Real, raw_power: Real, counts: Mask) -> None:
    """Refuse flat channels; warn of those that are flat in some of the pooled epochs."""
    flat = own_power <= _ROUNDING_POWER * raw_power
    fatal = flat if header.options.trials == "each" else flat & flat.all(axis=0)
    if fatal.any():
        raise ValueError(
            f"The signal is flat in {_where(header, fatal)}. Mark flat channels as bad, "
            "leave them out with picks, or drop the epochs concerned."
        )
    if (flat := flat & ~counts).any():
        warn(f"The signal is flat in some epochs of {_where(header, flat)}; drop those epochs.")


def holds_counts(data: Real, spans: tuple[Span, ...]) -> Mask:
    """Which channels take few values, as spike counts do, and so stand still by themselves."""
    start, stop = max(spans, key=lambda span: span[1] - span[0])
    rows = data[start:stop].reshape(-1, data.shape[2])
    sample = np.sort(rows[:: max(len(rows) // 1000, 1) | 1], axis=0)
    few = np.sum(sample[1:] != sample[:-1], axis=0) < min(_FEW_VALUES, len(sample) // 8)
    for channel in np.flatnonzero(few):  # a signal that is mostly a dropout has many elsewhere
        few[channel] = len(np.unique(data[..., channel])) <= 2 * _FEW_VALUES
    return few


def find_dropouts(data: Real, spans: tuple[Span, ...]) -> tuple[Index, Index]:
    """The first sample and the channel of each block in which one stands still in all epochs."""
    found = [np.empty((2, 0), int)]
    for start, stop in spans:
        count = (stop - start) // DROPOUT_SAMPLES
        blocks = data[start : start + count * DROPOUT_SAMPLES].reshape(
            count, DROPOUT_SAMPLES, *data.shape[1:]
        )
        block, channel = np.nonzero(np.all(blocks[:, 0] == blocks[:, -1], axis=1))
        still = np.all(np.ptp(blocks[block, :, :, channel], axis=1) == 0, axis=1)
        found.append(np.stack([start + DROPOUT_SAMPLES * block[still], channel[still]]))
    samples, channels = np.concatenate(found, axis=1)
    return samples, channels


def warn_dropouts(header: Header, data: Real, counts: Mask) -> None:
    samples, channels = find_dropouts(data, header.spans)
    if (real := ~counts[channels]).any():
        first = rounded_time(header.time_of(samples[real]).min(), header.sfreq)
        warn(
            "The signal is flat for a while in "
            f"{listing(np.array(header.names)[np.unique(channels[real])])}, first at about "
            f"{first} s, and values from there mean nothing. Crop the dropout away, annotate it "
            "as BAD_, or leave the channels out."
        )


def repeated_share(data: Real) -> float:
    """The share of one channel's samples ``(time, epoch)`` that an epoch has in common with the one
    before it.

    Second differences are compared, since baselines and trends may have been removed.
    """
    if data.shape[1] < 2 or len(data) < 2 * _MATCHING_SAMPLES:
        return 0.0
    bends = np.diff(data, 2, axis=0)
    starts = bends[:_MATCHING_SAMPLES, 1:]
    slack = 1e-3 * starts.std(axis=0)
    time, epoch = np.nonzero(np.abs(bends[:-_MATCHING_SAMPLES, :-1] - starts[0]) < slack)
    misfit = bends[time + np.arange(_MATCHING_SAMPLES)[:, None], epoch] - starts[:, epoch]
    matched = np.abs(misfit).max(axis=0) < slack[epoch]
    first = np.unique(epoch[matched], return_index=True)[1]
    return float(np.sum(len(data) - time[matched][first]) / data.size)


def require_variance(header: Header, variance: Real, raw_power: Real) -> None:
    """Refuse channels that averaging, or removing the average, has emptied."""
    empty = variance <= _ROUNDING_POWER * raw_power
    if empty.any():
        raise ValueError(
            f"{_where(header, empty[None])} became flat: the epochs are all alike, or cancel. "
            'Use trials="pool" and remove_evoked=False, or leave these channels out. To test the '
            "flow from a stimulus that repeats, give the Raw instead."
        )
