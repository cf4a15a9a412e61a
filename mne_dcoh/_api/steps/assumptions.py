"""Warnings of what the data say against a test."""

from ..._core.job import Job
from ..._core.mixing import untestable
from ..._kernels import Mask
from ..._signals.signals import Signals
from ..._utils.messages import listing, warn

STRONG_MIXING = 0.5


def untestable_frequencies(test: Job) -> Mask | bool:
    """The cells in which no direction can be told."""
    signals, estimator = test.signals, test.estimator
    freqs = estimator.layout().axes.get("frequency")
    if freqs is None:
        return False
    excluded = untestable(signals, freqs)
    if excluded.any() and estimator.request.band.freqs is not None:
        warn(
            f"At {listing(freqs[excluded])} Hz the data hold line noise or only a filter's stop "
            "band, so no link is called significant there. Test other frequencies."
        )
    return excluded[:, None]


def warn_short_epochs(signals: Signals) -> None:
    """Warn of where the correction of detrending's bias, which is of first order, falls short."""
    count, terms = signals.epochs_per_fit, signals.options.trend_terms
    if count > 1 and 25 * count * terms**3 > signals.n_times**2:
        warn(
            f"Detrending {count} epochs of only {signals.n_times} samples biases the fit, so "
            "p-values at low frequencies may be too small. Use a longer span, or high-pass the "
            "continuous data and pass detrend=None."
        )
