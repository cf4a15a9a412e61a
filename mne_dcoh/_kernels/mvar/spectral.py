"""Models seen in the frequency domain."""

import numpy as np

from ..._utils.lazy import lazy
from .. import Array, Complex, Index, Real
from ..linalg import diagonal, power
from .var import FitStatistics, Var

_MAX_GROWTH = 1e6
# Entries of a call's only model, and of a batch, up to which a compiled loop is not worth its wait
_FEW_ALONE, _FEW = 2**18, 2**14


class SpectralModel:
    """What a measure is computed from: a batch of models, and the frequencies asked for.

    Matrices are ``[..., target, source]``. Spectral ones have frequency as third-last axis.
    """

    def __init__(
        self,
        var: Var,
        freqs: Real,
        sfreq: float,
        blocks: list[Index] | None = None,
        is_one_of_many: bool = False,
    ) -> None:
        self.var = var
        self.coef = var.coef
        self.noise_cov = var.noise_cov
        self.freqs = freqs
        self.sfreq = sfreq
        self.blocks = blocks  # the groups of channels to relate, in place of single ones
        self.few = _FEW if is_one_of_many or var.coef[..., 0, 0, 0].size > 1 else _FEW_ALONE
        self.n_nodes = var.n_channels if blocks is None else len(blocks)

    @lazy
    def angles(self) -> Real:
        """The phase ``(frequency, lag)`` that each lag turns."""
        return 2 * np.pi / self.sfreq * np.outer(self.freqs, np.arange(1, self.var.order + 1))

    @lazy
    def noise_sd(self) -> Real:
        """Each channel's noise amplitude, as ``(..., 1, channel)`` to broadcast over frequency."""
        return np.sqrt(diagonal(self.noise_cov))[..., None, :]

    @lazy
    def A(self) -> Complex:
        """Ā(f) = I − Σ A_l exp(−2πi f l / sfreq)."""
        return _for_products(self._polynomial)

    @lazy
    def A_power(self) -> Real:
        """|Ā|²."""
        return _as_matrices(power(self._polynomial))

    @lazy
    def H(self) -> Complex:
        """The transfer function, Ā(f)⁻¹."""
        if self.var.n_channels == 2:
            return _as_matrices(_invert_pairs(self._polynomial))
        return _for_products(self._transfer(squared=False))

    @lazy
    def H_power(self) -> Real:
        """|H|², which is quicker without H."""
        if self.var.n_channels == 2:
            return power(self.H)
        return _as_matrices(self._transfer(squared=True))

    @lazy
    def _polynomial(self) -> Complex:
        """Ā as ``(target, source, ..., frequency)``, so that inner loops are long."""
        entries = np.moveaxis(self.coef, (-2, -1), (0, 1))
        turns = np.ascontiguousarray(-np.exp(-1j * self.angles.T))
        # One real product gives both parts, interleaved as complex numbers are.
        polynomial = (entries.reshape(-1, self.var.order) @ turns.view(float)).view(complex)
        polynomial = polynomial.reshape(*entries.shape[:-1], len(self.freqs))
        np.einsum("ii...->i...", polynomial)[...] += 1
        return polynomial

    def _transfer(self, squared: bool) -> Array:
        """H or |H|² in the same layout."""
        if self.noise_sd.max() < 1e3 * self.noise_sd.min():
            return _invert(self._polynomial, squared, self.few)
        units = self.noise_sd[..., :, None] / self.noise_sd[..., None, :]
        balanced = SpectralModel(self.var.balanced(), self.freqs, self.sfreq)
        inverse = _invert(balanced._polynomial, squared, self.few)
        _as_matrices(inverse)[...] *= units ** (1 + squared)
        return inverse

    @lazy
    def spectrum(self) -> Complex:
        """The cross-spectral matrix H S Hᴴ."""
        return self.H @ self.noise_cov[..., None, :, :] @ self.H.conj().mT

    @property
    def statistics(self) -> FitStatistics:
        """What the fit knows beyond the coefficients."""
        if self.var.statistics is None:
            raise ValueError("This measure needs a least-squares or Yule-Walker fit.")
        return self.var.statistics

    @lazy
    def precision_root(self) -> Real:
        """F as ``(..., channel, lag, r)``, with F Fᵀ the inverse covariance of the regressors."""
        return self.statistics.precision_root()

    def reversed(self) -> "SpectralModel":
        """The models of the time-reversed data."""
        return SpectralModel(self.statistics.backward(), self.freqs, self.sfreq, self.blocks)


def _as_matrices(entries: Array) -> Array:
    return np.moveaxis(entries, (0, 1), (-2, -1))


def _for_products(entries: Complex) -> Complex:
    """BLAS wants each matrix in one piece; pairs are worked on entry by entry."""
    matrices = _as_matrices(entries)
    return matrices if len(entries) == 2 else np.ascontiguousarray(matrices)


def _invert_pairs(entries: Complex) -> Complex:
    (a, b), (c, d) = entries
    inverse, scale = np.empty_like(entries), 1 / (a * d - b * c)
    for i, j in np.ndindex(2, 2):
        np.multiply(entries[1 - j, 1 - i], scale if i == j else -scale, out=inverse[i, j])
    return inverse


def _invert(entries: Complex, squared: bool, few: int) -> Array:
    """Invert ``(row, column, ...)``. LAPACK takes the matrices that need pivoting."""
    flat = entries.reshape(*entries.shape[:2], -1)
    inverse, left = (
        np.empty(flat.shape, float if squared else complex),
        np.ones(flat.shape[2], bool),
    )
    if flat.size >= few:
        from ..compiled.inverse import invert

        left = ~(invert(flat.view(float), inverse.view(float), squared) < _MAX_GROWTH)
    if left.any():
        pivoted = np.linalg.inv(_as_matrices(flat)[left])
        _as_matrices(inverse)[left] = power(pivoted) if squared else pivoted
    return inverse.reshape(entries.shape)
