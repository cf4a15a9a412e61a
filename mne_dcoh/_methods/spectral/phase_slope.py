"""The phase slope index: one value for a whole band."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._core.method import Method
from ..._kernels import Mask, Real
from ..._signals.signals import Signals
from . import upstream
from .estimator import SpectralEstimator


@dataclass(frozen=True)
class PhaseSlopeEstimator(SpectralEstimator):
    """mne-connectivity's index, which uses the bins strictly between a band's limits."""

    @property
    def limits(self) -> Real:
        """As ``(band, 2)``. A limit that was not given lets the outermost bin count."""
        band, margin = self.request.band, 1e-6 * self.request.header.sfreq / self.length
        if band.bands:
            return np.array(list(band.bands.values()))
        low = self.freqs[0] - margin if band.fmin is None else band.fmin
        return np.array([[low, self.freqs[-1] + margin if band.fmax is None else band.fmax]], float)

    def _steps(self) -> Mask:
        """Which steps from one bin to the next lie in each band."""
        return (self.freqs[:-1] > self.limits[:, :1]) & (self.freqs[1:] < self.limits[:, 1:])

    def own_axes(self, method: Method) -> dict[str, Any]:
        return {"band": list(self.request.band.bands)} if self.request.band.bands else {}

    def tune(self, signals: Signals) -> Self:
        """Refuse bands that hold no slope."""
        if self.request.band.freqs is not None or self.options.has_wavelets:
            raise ValueError("psi works on Fourier bins: give fmin and fmax, or bands, not freqs.")
        if not self._steps().any(axis=1).all():
            raise ValueError(
                "psi needs two Fourier bins strictly within each band, and they are "
                f"{signals.sfreq / self.length:.3g} Hz apart. Widen the band."
            )
        return super().tune(signals)

    def _estimate(self, trials: Real, indices: Any) -> list[Real]:
        sfreq = self.request.header.sfreq
        found = upstream.phase_slope(trials, sfreq, indices, self.limits, self.options)
        return [found if self.request.band.bands else found[:, 0]]

    def finished(self, terms: Real) -> Real:
        found = terms @ self._steps().T
        return found if self.request.band.bands else found[..., 0]
