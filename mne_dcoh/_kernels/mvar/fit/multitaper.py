"""The cross-spectrum of Slepian tapers (Thomson 1982), and the covariances that it stands for."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import scipy

from ...._utils.chunks import chunks
from ... import Complex, Real

DEFAULT_HALF_BANDWIDTH = 4.0  # in Fourier bins, as in MNE
_LEAST_CONCENTRATION = 0.9
_PIECE = 2**21


@lru_cache(4)
def slepians(length: int, half_bandwidth: float) -> tuple[Real, Real]:
    """MNE's tapers ``(taper, time)``, and the share of each one's power that lies in the band."""
    count = max(int(2 * half_bandwidth), 1)
    tapers, shares = scipy.signal.windows.dpss(
        length, half_bandwidth, count, sym=False, norm=2, return_ratios=True
    )
    kept = max(np.sum(shares > _LEAST_CONCENTRATION), 1)
    return tapers[:kept], shares[:kept]


def cross_spectrum(trials: Iterable[Real], length: int, half_bandwidth: float) -> Complex:
    """The mean ``(frequency, channel, channel)`` over tapers and ``(time, trial, channel)``."""
    tapers, shares = slepians(length, half_bandwidth)
    weighted = tapers.T * np.sqrt(shares / shares.sum())
    total: Complex = np.zeros(1, complex)
    count = 0
    for each in trials:
        for some in chunks(each.shape[1], _PIECE / (tapers.size * each.shape[2])):
            tapered = weighted[:, :, None, None] * each[:, None, some]
            spectra = scipy.fft.rfft(tapered.reshape(length, -1, each.shape[2]), axis=0)
            total = total + spectra.mT @ spectra.conj()
        count += each.shape[1]
    return total / count


def covariances_of(spectrum: Complex, length: int) -> Real:
    """At every lag that the spectrum knows, up to half the length."""
    return scipy.fft.irfft(spectrum, length, axis=0)[: length // 2 + 1]


def untapered(coefs: Complex, shares: Real, length: int) -> tuple[Real, float] | None:
    """The samples ``(..., time)`` and the half-bandwidth behind MNE's ``(..., taper, frequency)``.

    The last taper's share tells the bandwidth. None if the coefficients are not of such tapers.
    """
    count = len(shares)

    def misfit(half_bandwidth: float) -> float:
        found = scipy.signal.windows.dpss(
            length, half_bandwidth, count, sym=False, return_ratios=True
        )
        return float(found[1][-1] - shares[-1])

    ends = count / 2 - 1e-9, min(count / 2 + 3, length / 2 - 1e-3)
    if misfit(ends[0]) * misfit(ends[1]) > 0:
        return None
    half_bandwidth = round(scipy.optimize.brentq(misfit, *ends, xtol=1e-13), 9)
    tapers = scipy.signal.windows.dpss(length, half_bandwidth, count, sym=False, norm=2)
    ends_halved = np.ones(coefs.shape[-1])
    ends_halved[[0, -1]] = np.sqrt(2), np.sqrt(2 - length % 2)
    samples = np.empty((*coefs.shape[:-2], length))
    for index, trial in enumerate(coefs):
        tapered = scipy.fft.irfft(trial * ends_halved, length)
        samples[index] = np.sum(tapers * tapered, axis=-2) / np.sum(tapers**2, axis=0)
        if np.abs(samples[index][:, None] * tapers - tapered).max() > 1e-4 * np.abs(tapered).max():
            return None
    return samples, half_bandwidth
