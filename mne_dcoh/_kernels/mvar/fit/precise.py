"""Lagged products with some five more digits, for long and badly conditioned data.

Products lose twice the digits that a QR decomposition of the rows does, but cost far less. So the
samples are split into leading bits, whose products have no rounding error at all, and a small rest
(Ozaki et al. 2012).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ... import Index, Real
from ...linalg import solve_upper
from ...samples import OnDemand
from .lagged import Products, Regression, products_of

_EXACT_BITS = 50  # of a double's 53, which leaves room for the terms at the edges
_ROWS_PER_COLUMN = 16  # with fewer, the rows themselves cost no more


def growth_removed(regression: Regression) -> float:
    """How much more a factor may magnify errors than with plain products."""
    return float(2 ** (_leading_bits(regression) / 2))


def suffices(regression: Regression, n_channels: int, excess: float) -> bool:
    """Whether they beat the rows, for a factor whose growth is this many times too large."""
    is_long = regression.rows > _ROWS_PER_COLUMN * n_channels * (regression.order + 1)
    return is_long and not regression.centred and excess < growth_removed(regression)


def _leading_bits(regression: Regression) -> int:
    return int(_EXACT_BITS - np.log2(regression.rows)) // 2


@dataclass(frozen=True)
class PreciseProducts:
    """With x = h + l and m = h + l / 2:  x xᵀ = h hᵀ + [(m + s l)² − (m − s l)²] / 2s."""

    leading: Products
    plus: Products
    minus: Products
    gain: float  # s, which makes the rest as large as the samples

    @classmethod
    def of(cls, regression: Regression, channels: Index) -> Self:
        energy = sum(
            np.einsum("tec,tec->c", *[_read(regression, channels, times)] * 2)
            for start, stop in regression.usable_spans
            for times in np.array_split(np.arange(start, stop), 16)
        )
        unit = 2 ** np.ceil((np.log2(np.maximum(energy, 1e-300)) - _EXACT_BITS) / 2)
        gain, epochs = 2.0 ** _leading_bits(regression), _read(regression, channels, [0]).shape[1]

        def products(share: float) -> Products:
            read = partial(_with_rest, regression, channels, unit, share)
            data = OnDemand((len(regression.data), epochs, len(channels)), read)
            return products_of([replace(regression, data=data, weights=None)])

        return cls(products(0), products(0.5 + gain), products(0.5 - gain), gain)

    def in_bases(self, select: Callable[[Products], Real], left: Real, right: Real) -> Real:
        """leftᵀ G right, for the products G that ``select`` takes. Only G right cancels badly."""
        exact = select(self.leading)[0]
        rest = (select(self.plus)[0] - select(self.minus)[0]) / (2 * self.gain)
        top, weights = _leading(exact, -1), _leading(right, -2)
        return left.mT @ (top @ weights + (top @ (right - weights) + (exact - top + rest) @ right))


def basis_of(upper: Real) -> Real:
    """R⁻¹, solved for column by column, so that R R⁻¹ is the identity to the last digits."""
    return solve_upper(upper, np.eye(upper.shape[-1]))


def _read(regression: Regression, channels: Index, times: Index | list[int]) -> Real:
    return regression.weighted(regression.data[times].take(channels, axis=2))


def _with_rest(
    regression: Regression, channels: Index, unit: Real, share: float, times: Index
) -> Real:
    samples = _read(regression, channels, times)
    leading = np.rint(samples / unit) * unit
    return leading + share * (samples - leading) if share else leading


def _leading(matrices: Real, axis: int) -> Real:
    """So few bits of each row or column that a product of two has no rounding error."""
    bits = int(_EXACT_BITS - np.log2(matrices.shape[axis])) // 2
    unit = 2.0 ** (np.frexp(np.abs(matrices).max(axis, keepdims=True))[1] - bits)
    return np.rint(matrices / unit) * unit
