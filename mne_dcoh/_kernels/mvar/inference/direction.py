"""Whether two signals interact, and which leads, in forms that zero-lag mixing does not feign.

Mixing multiplies a pair's imaginary cross-spectrum by a real number, and can make its real part
anything. Models are ``(..., pair)``, values ``(..., pair, frequency)``, and what has a sign is
positive where the pair's first channel leads.
"""

import numpy as np

from ...._utils.lazy import lazy
from ... import Complex, Real
from ...linalg import correlation, diagonal, power
from ..spectral import SpectralModel
from ..var import Var

# The shares of one channel that may have leaked into the other. Near 1, the two would trade places.
MOST_LEAK = 0.7
_LEAKS = np.linspace(-MOST_LEAK, MOST_LEAK, 29)


class Pairs:
    """Models of two channels, at some frequencies."""

    def __init__(self, var: Var, freqs: Real, sfreq: float) -> None:
        self.var, self.freqs, self.sfreq = var, freqs, sfreq
        root = np.linalg.cholesky(var.noise_cov)[..., None]
        self.root = root[..., 0, 0, :], root[..., 1, 0, :], root[..., 1, 1, :]

    @lazy
    def _responses(self) -> tuple[tuple[Complex, Complex], tuple[Complex, Complex]]:
        """Each channel's response to two independent unit noises, less the factor 1 / det Ā."""
        polynomial = SpectralModel(self.var, self.freqs, self.sfreq).A
        a, b, c, d = (polynomial[..., i, j] for i, j in np.ndindex(2, 2))
        p, q, r = self.root
        return (d * p - b * q, -b * r), (a * q - c * p, a * r)

    def inflow(self, first: Real | float, second: Real | float) -> Real:
        """Granger's flow into wᵀx, for these two weights: ln (wᵀCw)(wᵀSw) / |wᵀHSw|²."""
        (p, q, r), (one, other) = self.root, self._responses
        u, v = (first * x + second * y for x, y in zip(one, other, strict=True))
        along, across = first * p + second * q, second * r
        return np.log1p(power(u * across - v * along) / power(u * along + v * across))

    def net_flow(self) -> Real:
        return self.inflow(0, 1) - self.inflow(1, 0)

    def excess(self) -> Real:
        """Half the net flow less that of reversed time. Being odd, it has no bias under mixing."""
        assert self.var.statistics is not None
        backward = Pairs(self.var.statistics.backward(), self.freqs, self.sfreq)
        return (self.net_flow() - backward.net_flow()) / 2

    def coherency(self) -> Complex:
        (a, b), (c, d) = self._responses
        return (a * c.conj() + b * d.conj()) / np.sqrt(
            (power(a) + power(b)) * (power(c) + power(d))
        )

    def phase_slope(self, counted: Real) -> Real:
        """Nolte's index over the counted steps; from 0 Hz to Nyquist, no real offset changes it."""
        coherency = self.coherency()
        return np.imag(coherency[..., :-1].conj() * coherency[..., 1:]) @ counted

    def leaks(self, weights: Real) -> tuple[Real, Real]:
        """For each channel, the share of the other that leaves it the least weighted inflow."""
        into_first = np.stack([self.inflow(1, share) @ weights for share in _LEAKS])
        into_second = np.stack([self.inflow(share, 1) @ weights for share in _LEAKS])
        return _LEAKS[into_first.argmin(axis=0), None], _LEAKS[into_second.argmin(axis=0), None]

    def unmixed_inflows(self, leaks: tuple[Real, Real]) -> Real:
        """As ``(channel, ...)``. Undoing the true leakage leaves a sender with no inflow."""
        return np.stack([self.inflow(1, leaks[0]), self.inflow(leaks[1], 1)])


def lagged_part(coherency: Complex) -> Real:
    """Im C / √(1 − (Re C)²), whose size no mixing of the two channels changes."""
    return coherency.imag / np.sqrt(np.maximum(1 - coherency.real**2, 1e-300))


def partial_coherency(model: SpectralModel) -> Complex:
    """The coherency of each two channels once all others are regressed out, but for its sign."""
    whitener = np.linalg.inv(np.linalg.cholesky(model.noise_cov))
    white = whitener[..., None, :, :] @ model.A
    return correlation(white.conj().mT @ white)


def of_unit_variance(lagged: Real) -> Real:
    """Scale covariances ``(..., lag, channel, channel)``, so that a leak is a share."""
    sd = np.sqrt(diagonal(lagged[..., :1, :, :]))
    return lagged / (sd[..., :, None] * sd[..., None, :])
