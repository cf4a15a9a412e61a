"""Errors and warnings about the samples themselves. No tolerance here is absolute."""

import numpy as np
import scipy

from .._kernels import Index, Mask, Real, Span
from .._kernels.skew import Skew, estimate_skew
from .._utils.messages import listing, rounded_time, warn
from .signals import Header, Signals

_ROUNDING_POWER = 1e-26
DROPOUT_SAMPLES = 20
_MATCHING_SAMPLES = 8
_DUPLICATE = 1 - 1e-10
BRIDGED = 0.999
# Storage as float32 leaves a lost direction near 1e-14 of the largest; recorded ones exceed 1e-8.
_RANK_TOLERANCE = 1e-10
# Storage as 16-bit integers lifts it to 1e-9 or even 1e-6, but leaves a gap below the rest.
_LIFTED, _GAP = 3e-6, 50
_FEW_VALUES = 16
_SKEW = 0.3  # samples, from the earliest channel to the latest
_FAR_BELOW_NYQUIST = 0.35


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


def require_distinct(signals: Signals) -> None:
    """Refuse duplicated channels, and warn of almost identical ones."""
    alike = np.triu(np.abs(signals.correlation), 1)

    def pairs_above(level: float) -> str:
        names = signals.names
        return listing(f"{names[i]} and {names[j]}" for i, j in np.argwhere(alike > level))

    if alike.max() > _DUPLICATE:
        raise ValueError(
            f"Channels {pairs_above(_DUPLICATE)} are duplicates (identical but for scale). Mark "
            "one of each pair as bad, or leave it out with picks."
        )
    if alike.max() > BRIDGED:
        warn(
            f"Channels {pairs_above(BRIDGED)} are almost identical (correlation above {BRIDGED})"
            ", as bridged electrodes are, so their links mean little. Drop one of each pair."
        )


def null_space(correlation: Real) -> Real:
    """The directions that the data lack, as columns."""
    values, vectors = np.linalg.eigh(correlation)
    values = np.maximum(values / values[-1], _RANK_TOLERANCE)
    gaps = np.flatnonzero((values[:-1] < _LIFTED) & (values[1:] > _GAP * values[:-1])) + 1
    return vectors[:, : max(gaps.max(initial=0), np.sum(values <= _RANK_TOLERANCE))]


def require_full_rank(signals: Signals) -> None:
    """Refuse data that one model of all channels cannot describe."""
    missing = null_space(signals.correlation)
    count, lost = missing.shape
    if not lost:
        return
    # Those that weigh most in the null space are best replaced by the others; spare the loudest.
    weights = missing.T / signals.sd ** (np.ptp(np.log10(signals.sd)) < 3)
    weights[:, np.argmax(signals.sd)] *= 1e-6
    pivots = scipy.linalg.qr(weights, pivoting=True, mode="r")[1][:lost]
    cause = "ICA, SSS, projections, interpolated channels or a re-reference"
    if np.linalg.norm(missing.T @ signals.sd) > (1 - 1e-4) * np.linalg.norm(signals.sd):
        cause = "an average reference" + (", and ICA or interpolated channels" if lost > 1 else "")
    raise ValueError(
        f"The data are rank-deficient: rank {count - lost} with {count} channels, likely from "
        f"{cause}. One model of all channels has no unique solution, and the remedies give "
        "different answers. Prefer pairs (pairwise=True, or dcoh), a few channels (picks), a "
        "local reference, or sources. "
        f"Drop {[signals.names[index] for index in sorted(pivots)]} to restore full rank, but "
        "mind that an average reference then stays in all the others, and the loudest look like "
        'drivers. With ridge="auto" or pairwise=True (which fit_mvar lacks), all channels stay.'
    )


def require_full_rank_within(signals: Signals, channels: Index) -> None:
    """Refuse any of some small models ``(model, channel)`` whose channels depend on each other."""
    values = np.linalg.eigvalsh(signals.correlation[channels[:, :, None], channels[:, None, :]])
    if (lacking := values[:, 0] < _RANK_TOLERANCE * values[:, -1]).any():
        raise ValueError(
            f"The groups with {listing(np.array(signals.names)[channels[lacking][0]])} are "
            "together "
            'rank-deficient. Use fewer channels or components in each, or ridge="auto".'
        )


def unlike_the_rest(signals: Signals) -> Mask:
    """Which channels lack a band that another has."""
    low, high = signals.pass_bands.T
    lacks_top, (freqs, spectra) = high < 0.7 * high.max(), signals.spectra
    for channel in np.flatnonzero(lacks_top):  # under one filter, only the loudest show its cliff
        above = (freqs > (high[channel] + high.max()) / 2) & (freqs <= high.max())
        left = spectra[above].sum(axis=0) / spectra.sum(axis=0) / np.maximum(signals.typical, 1e-30)
        lacks_top[channel] = left[channel] <= 0.01 * left.max()
    return lacks_top | (low > low.min() + 0.1 * high.max())


def warn_unlike_filters(signals: Signals) -> None:
    if (unlike := unlike_the_rest(signals)).any():
        bands = signals.pass_bands[unlike]
        named = [
            f"{name} ({low:.3g} to {high:.3g} Hz)"
            for name, (low, high) in zip(np.array(signals.names)[unlike], bands, strict=True)
        ]
        warn(
            f"{listing(named)}: filtered or upsampled unlike the other channels, which can look "
            "like flow. Leave them out with picks, or filter and resample all channels alike."
        )


def measure_skew(signals: Signals, most_segments: int) -> Skew:
    """Each channel's lag in samples, from the highest frequencies that all still hold."""
    top = min(
        0.88 * signals.sfreq / 2, float(np.median(signals.cutoffs)), max(70, 0.25 * signals.sfreq)
    )
    band = np.array([min(25, 0.36 * top), top]) / signals.sfreq
    lines = np.array([50, 60]) / signals.sfreq
    return estimate_skew(np.asarray(signals.data), signals.spans, band, lines, most_segments)


def warn_skew(signals: Signals) -> None:
    if len(signals.names) < 4:  # so few cannot confirm each other
        return
    skew = measure_skew(signals, 256)
    if skew.is_consistent and (size := np.nanmax(skew.lags) - np.nanmin(skew.lags)) > _SKEW:
        warn(
            "The channels seem to be sampled at different instants: their skew is up to "
            f"{size:.2g} samples ({1e3 * size / signals.sfreq:.2g} ms), which looks like flow and "
            "fools every test. Correct it with shift_channels(inst, channel_skew(inst))."
        )


def warn_low_pass(signals: Signals) -> None:
    """Warn of data whose upper band is empty, which a model fills with false reverse flow."""
    limit, cutoff = _FAR_BELOW_NYQUIST * signals.sfreq / 2, signals.passband[1]
    if cutoff >= limit:
        cutoff = float(np.median(signals.cutoffs))
    warn_unlike_filters(signals)
    if cutoff < limit:
        warn(
            f"The data are low-passed at about {cutoff:.3g} Hz, far below Nyquist "
            f"({signals.sfreq / 2:g} Hz), so false reverse flow is likely. Fit the unfiltered "
            f"data, or resample to about {2 * cutoff:.3g} Hz, twice the cut-off."
        )


def warn_stop_band(header: Header, freqs: Real) -> None:
    """Warn of frequencies that the recording's filters have removed."""
    low, high = header.passband
    outside = freqs[(freqs < low) | (freqs > high)]
    if outside.size:
        warn(
            f"{listing(outside)} Hz lie outside the filter's pass band, {low:g} to {high:g} Hz, "
            "where little signal is left. Ask for frequencies within it, or filter less."
        )
