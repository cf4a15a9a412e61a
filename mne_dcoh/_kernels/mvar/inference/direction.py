"""Whether two signals interact, and which leads, in forms that zero-lag mixing does not feign.

Mixing multiplies a pair's imaginary cross-spectrum by a real number, and can make its real part
anything. Models are ``(..., pair)``, values ``(..., pair, frequency)``, and what has a sign is
positive where the pair's first channel leads.
"""

from functools import lru_cache, partial

import numpy as np

from ...._utils.lazy import lazy
from ... import Complex, Real
from ...linalg import correlation, diagonal
from ..spectral import SpectralModel
from ..var import Var

# The shares of one channel that may have leaked into the other. Near 1, the two would trade places.
MOST_LEAK = 0.7
_LEAKS = np.linspace(-MOST_LEAK, MOST_LEAK, 29)


class Pairs:
    """Models of two channels, at some frequencies.

    Responses are polynomials ``(..., pair, lag)``. They are combined as such, and only then
    evaluated, since there are far fewer lags than frequencies.
    """

    def __init__(self, var: Var, freqs: Real, sfreq: float) -> None:
        self.var, self.freqs, self.sfreq = var, freqs, sfreq
        self.turns = _turns(freqs.astype(float).tobytes(), sfreq, var.order)
        p = np.sqrt(var.noise_cov[..., 0, :1])
        q = var.noise_cov[..., 1, :1] / p
        self.root = p, q, np.sqrt(var.noise_cov[..., 1, 1:] - q**2)

    @lazy
    def _responses(self) -> tuple[tuple[Real, Real], tuple[Real, Real]]:
        """Each channel's response to two independent unit noises, less the factor 1 / det Ā."""
        polynomial = np.empty((2, 2, *self.var.coef.shape[:-3], self.var.order + 1))
        polynomial[..., 1:] = -np.moveaxis(self.var.coef, (-2, -1), (0, 1))
        polynomial[..., 0] = np.eye(2).reshape(2, 2, *[1] * (polynomial.ndim - 3))
        ((a, b), (c, d)), (p, q, r) = polynomial, self.root
        return (d * p - b * q, -b * r), (a * q - c * p, a * r)

    def _parts(self, polynomial: Real) -> Real:
        """The real and the imaginary part at each frequency, on a first axis."""
        parts = polynomial.reshape(-1, polynomial.shape[-1]) @ self.turns
        return parts.reshape(2, *polynomial.shape[:-1], -1)

    def _power(self, polynomial: Real) -> Real:
        parts = self._parts(polynomial)
        np.square(parts, out=parts)
        return np.add(parts[0], parts[1], out=parts[0])

    def _split(self, first: Real | float, second: Real | float) -> tuple[Real, Real]:
        """The responses of wᵀx to its own prediction error, and to the rest of the noise."""
        (p, q, r), (one, other) = self.root, self._responses
        u, v = (first * x + second * y for x, y in zip(one, other, strict=True))
        along, across = first * p + second * q, second * r
        size = np.hypot(along, across)
        return (u * along + v * across) / size, (u * across - v * along) / size

    def inflow(self, first: Real | float, second: Real | float) -> Real:
        """Granger's flow into wᵀx, for these two weights: ln (wᵀCw)(wᵀSw) / |wᵀHSw|²."""
        own, rest = map(self._power, self._split(first, second))
        return np.log1p(np.divide(rest, own, out=rest), out=rest)

    def excess(self) -> Real:
        """Half the net flow less that of reversed time. Being odd, it has no bias under mixing.

        Reversing time changes no channel's power, so only their own parts of it are left.
        """
        assert self.var.statistics is not None
        backward = Pairs(self.var.statistics.backward(), self.freqs, self.sfreq)
        ahead, behind = (
            each._power(each._split(1, 0)[0]) / each._power(each._split(0, 1)[0])
            for each in (self, backward)
        )
        return np.log(ahead / behind) / 2

    @lazy
    def coherency(self) -> Complex:
        one, other = (self._parts(np.stack(each)) for each in self._responses)  # (part, noise, ...)
        dot = partial(np.einsum, "pn...,pn...->...")
        scale = dot(one, one) * dot(other, other)
        scale = np.divide(1, np.sqrt(scale, out=scale), out=scale)
        found = np.empty(scale.shape, complex)
        np.multiply(dot(one, other), scale, out=found.real)
        np.multiply(dot(one[1:], other[:1]) - dot(one[:1], other[1:]), scale, out=found.imag)
        return found

    def phase_slope(self, counted: Real) -> Real:
        """Nolte's index over the counted steps; from 0 Hz to Nyquist, no real offset changes it."""
        return np.imag(self.coherency[..., :-1].conj() * self.coherency[..., 1:]) @ counted

    def leaks(self, weights: Real) -> tuple[Real, Real]:
        """For each channel, the share of the other that leaves it the least weighted inflow."""
        shares = _LEAKS.reshape(-1, *[1] * self.root[0].ndim)
        into_first, into_second = self.inflow(1, shares) @ weights, self.inflow(shares, 1) @ weights
        return _LEAKS[into_first.argmin(axis=0), None], _LEAKS[into_second.argmin(axis=0), None]

    def unmixed_inflows(self, leaks: tuple[Real, Real]) -> Real:
        """As ``(channel, ...)``. Undoing the true leakage leaves a sender with no inflow."""
        return np.stack([self.inflow(1, leaks[0]), self.inflow(leaks[1], 1)])


@lru_cache(8)
def _turns(freqs: bytes, sfreq: float, order: int) -> Real:
    """The parts of exp(−2πi f l / sfreq), as ``(part, lag, frequency)``."""
    angles = 2 * np.pi / sfreq * np.outer(np.arange(order + 1), np.frombuffer(freqs))
    return np.stack([np.cos(angles), -np.sin(angles)])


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
