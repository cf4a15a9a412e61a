"""What the data say against the least-squares test."""

from typing import NamedTuple

import numpy as np
import scipy

from ..._core.job import Job
from ..._kernels import Mask
from ..._kernels.bandwidth import mains
from ..._kernels.mvar.inference.mixedness import residual_correlation
from ..._utils.messages import listing, warn

_LEVEL = 0.01
_FEWEST_LAGS = 12
_MAINS_WIDTH = 2.0  # Hz to each side
_TRANSITION = 1.15  # from the cut-off to the stop band
STRONG_MIXING = 0.5


class Mixing(NamedTuple):
    """Why each channel's past tells of the others' even where there is no link."""

    correlation: float  # the largest of the residuals at zero lag; 0 if chance explains it
    cutoff: float  # the lowest low-pass in Hz, or inf

    @property
    def reason(self) -> str:
        """In words; empty if least squares holds."""
        causes = []
        if self.correlation > 0:
            causes.append(f"the residuals correlate at zero lag (up to {self.correlation:.2g})")
        if np.isfinite(self.cutoff):
            causes.append(f"the data are low-passed at about {self.cutoff:.3g} Hz")
        return " and ".join(causes)


def find_mixing(test: Job) -> Mixing:
    """Look at all picked channels, whichever of them the result will hold."""
    signals, order = test.signals, max(test.estimator.choices.order or 0, _FEWEST_LAGS)
    correlations, scores = residual_correlation(signals.data, signals.spans, order)
    limit = -scipy.special.ndtri(_LEVEL / (2 * len(scores)))
    beyond = np.abs(scores) * np.sqrt(signals.independent_share) > limit
    return Mixing(float(np.abs(correlations[beyond]).max(initial=0)), float(signals.cutoffs.min()))


def warn_power_changes(job: Job) -> None:
    """Warn where a contrast of values can be a contrast of power alone."""
    estimator, method = job.estimator, job.estimator.methods[0]
    if not estimator.support().fooled and (found := find_mixing(job)).correlation > STRONG_MIXING:
        warn(
            f"The data are mixed: {found.reason}. A change of power alone then changes "
            f"{method.name}. To test for a change of flow, pass excess=True."
        )


def untestable_frequencies(test: Job) -> Mask | bool:
    """Where no direction can be told: in a stop band, and at the mains, a lagged common driver."""
    signals, estimator = test.signals, test.estimator
    freqs = estimator.layout().axes.get("frequency")
    if freqs is None:
        return False
    at_mains = np.abs(freqs - mains(*signals.spectra)[0]) <= _MAINS_WIDTH
    excluded = at_mains | (freqs > _TRANSITION * np.median(signals.cutoffs))
    if excluded.any() and estimator.request.band.freqs is not None:
        warn(
            f"At {listing(freqs[excluded])} Hz the data hold mains noise or only a filter's stop "
            "band, so no link is called significant there. Test other frequencies."
        )
    return excluded[:, None]
