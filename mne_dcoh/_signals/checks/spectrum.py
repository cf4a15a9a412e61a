"""What the spectra say: filters, lines, drift and skew."""

import numpy as np

from ..._kernels import Mask, Real
from ..._kernels.lines import Line
from ..._kernels.skew import Skew, estimate_skew
from ..._utils.messages import listing, warn
from ..signals import Header, Signals

_SKEW = 0.3  # samples, from the earliest channel to the latest
_FAR_BELOW_NYQUIST = 0.35
_BEFORE_THE_CLIFF = 0.88
_RATES = np.array([1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.4, 8, 10])
_STRONG_LINE = 10.0  # standard errors
_STRONG_DRIFT = 0.98  # of the variance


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
    lines = np.array([50, 60, *(line.frequency for line in signals.lines)]) / signals.sfreq
    return estimate_skew(np.asarray(signals.data), signals.spans, band, lines, most_segments)


def seen_skew(signals: Signals) -> float:
    """From the earliest channel to the latest, in samples; 0 if it is small or in doubt."""
    if len(signals.names) < 4:  # so few cannot confirm each other
        return 0.0
    skew = measure_skew(signals, 256)
    size = float(np.nanmax(skew.lags) - np.nanmin(skew.lags)) if skew.is_consistent else 0.0
    return size * (size > _SKEW)


def warn_skew(signals: Signals) -> None:
    if size := seen_skew(signals):
        warn(
            "The channels seem to be sampled at different instants: their skew is up to "
            f"{size:.2g} samples ({1e3 * size / signals.sfreq:.2g} ms), which looks like flow and "
            "fools every test. Use mne_dcoh.prepare, or shift_channels(inst, channel_skew(inst))."
        )


def strong_lines(signals: Signals) -> list[Line]:
    return [line for line in signals.lines if line.strength > _STRONG_LINE]


def warn_lines(signals: Signals) -> None:
    if lines := strong_lines(signals):
        heights = lines[0].heights
        channels = np.array(signals.names)[np.argsort(-heights)[: np.sum(heights > 3)]]
        cause = "the mains" if all(line.is_mains for line in lines) else "a stimulator or the mains"
        warn(
            f"There is line noise at {listing(line.nominal for line in lines)} Hz, as "
            f"from {cause}, up to {10 * np.log10(heights.max()):.0f} dB high, in "
            f"{listing(channels)}. It is a common driver, and can make links at all frequencies. "
            "Use mne_dcoh.prepare, or a notch filter."
        )
    elif signals.period:
        warn(
            f"Several channels repeat themselves every {signals.seconds(signals.period)} s, as "
            "under a stimulator's pulses. Such line noise is a common driver, and can make links "
            "at all frequencies. Use mne_dcoh.prepare, or cut epochs at the pulses."
        )


def warn_drift(signals: Signals) -> None:
    if (drifting := signals.drift > _STRONG_DRIFT).any():
        warn(
            f"Slow drift is over {_STRONG_DRIFT:.0%} of the variance of "
            f"{listing(np.array(signals.names)[drifting])}, and can make links at low frequencies. "
            "Use mne_dcoh.prepare, or a high-pass filter."
        )


def early_cutoff(signals: Signals) -> float | None:
    """The low-pass in Hz, if it leaves most of the band empty."""
    limit = _FAR_BELOW_NYQUIST * signals.sfreq / 2
    cutoff = signals.passband[1]
    cutoff = cutoff if cutoff < limit else float(np.median(signals.cutoffs))
    return cutoff if cutoff < limit else None


def fitting_rate(signals: Signals, cutoff: float) -> float:
    """The rate whose band ends just before the cliff, or before a notch that is next to it."""
    freqs, spectra = signals.spectra
    near = (freqs >= 0.6 * cutoff) & (freqs <= 1.5 * cutoff)
    power = np.median(spectra[near] / spectra[near].sum(axis=0), axis=1)
    fallen = freqs[near][power < np.maximum.accumulate(power) / 30]
    rate = 2 * _BEFORE_THE_CLIFF * fallen.min(initial=cutoff / _BEFORE_THE_CLIFF)
    if rate >= 2 * signals.passband[1] * (1 - 1e-9):
        return 2 * signals.passband[1]
    # One of a few round rates, so that a study's recordings get the same.
    ladder = 10.0 ** np.floor(np.log10(rate)) * _RATES
    return float(min(ladder[np.argmin(np.abs(np.log(ladder / rate)))], 2 * signals.passband[1]))


def warn_low_pass(signals: Signals) -> None:
    """Warn of data whose upper band is empty, which a model fills with false reverse flow."""
    warn_unlike_filters(signals)
    if cutoff := early_cutoff(signals):
        warn(
            f"The data are low-passed at about {cutoff:.3g} Hz, far below Nyquist "
            f"({signals.sfreq / 2:g} Hz), so false reverse flow is likely. Use mne_dcoh.prepare, "
            f"fit the unfiltered data, or resample to about {fitting_rate(signals, cutoff):g} Hz."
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
