"""What the spectra say: filters and skew."""

import numpy as np

from ..._kernels import Mask, Real
from ..._kernels.skew import Skew, estimate_skew
from ..._utils.messages import listing, warn
from ..signals import Header, Signals

_SKEW = 0.3  # samples, from the earliest channel to the latest
_FAR_BELOW_NYQUIST = 0.35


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
