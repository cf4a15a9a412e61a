"""The inverses of many small complex matrices at once.

LAPACK spends most of its time on each matrix's set-up. Here the innermost loops run across the
matrices, so that the compiler can vectorise them.
"""

import numpy as np

from .. import Real
from . import compiled, helper, inlined
from .dense import zeros

# A line of the work space holds one entry of this many matrices: real parts, then imaginary ones.
_WIDTH = 16
_LINE = 2 * _WIDTH
_PANEL = 4  # pivots for each pass over the matrices, which are too large for the nearest cache


@compiled
def invert(matrices: Real, out: Real, squared: bool) -> Real:
    """Gauss-Jordan on ``(row, column, matrix)``, with real and imaginary parts interleaved.

    There is no pivoting, so each matrix's squared multipliers are returned, to judge it by.
    ``out`` takes the inverses in the same form, or their entries' squared magnitudes.
    """
    n, count = len(matrices), matrices.shape[2] // 2
    work, growth = zeros(n * n, _LINE)[: n * n].reshape(n, n, _LINE), np.zeros(count + _WIDTH)
    # The compiler vectorises only where what is read and what is written are separate arrays.
    pivots, factors = zeros(n, _PANEL * _LINE), zeros(_PANEL, _LINE).ravel()
    for low in range(0, count, _WIDTH):
        some = min(_WIDTH, count - low)
        _gather(matrices, low, some, work)
        for first in range(0, n, _PANEL):
            _eliminate(work, first, min(first + _PANEL, n), factors, pivots, growth[low:])
        _scatter(work, low, some, out, squared)
    return growth[:count]


@helper
def _gather(matrices: Real, low: int, some: int, work: Real) -> None:
    for i in range(len(work)):
        for j in range(len(work)):
            for v in range(some):
                work[i, j, v] = matrices[i, j, np.uintp(2 * (low + v))]
                work[i, j, _WIDTH + v] = matrices[i, j, np.uintp(2 * (low + v) + 1)]


@helper
def _scatter(work: Real, low: int, some: int, out: Real, squared: bool) -> None:
    for i in range(len(work)):
        for j in range(len(work)):
            for v in range(some):
                real, imag = work[i, j, v], work[i, j, _WIDTH + v]
                if squared:
                    out[i, j, np.uintp(low + v)] = real * real + imag * imag
                else:
                    out[i, j, np.uintp(2 * (low + v))] = real
                    out[i, j, np.uintp(2 * (low + v) + 1)] = imag


@helper
def _eliminate(
    work: Real, first: int, stop: int, factors: Real, pivots: Real, growth: Real
) -> None:
    """Reduce the pivots' rows among themselves, and then all others by them."""
    factors.fill(0.0)  # the last panel may be short
    for k in range(first, stop):
        _take(work, k, k, factors, 0)
        _divide(work, k, factors, pivots, growth)
        for i in range(first, stop):
            if i != k:
                _take(work, i, k, factors, 0)
                _subtract(work, i, factors, pivots, 1)
    for k in range(first, stop):
        for j in range(len(work)):
            for v in range(work.shape[2]):
                pivots[j, np.uintp((k - first) * _LINE + v)] = work[k, j, v]
    for i in range(len(work)):
        if not first <= i < stop:
            for k in range(first, stop):
                _take(work, i, k, factors, k - first)
            _subtract(work, i, factors, pivots, _PANEL)


@helper
def _take(work: Real, i: int, k: int, factors: Real, slot: int) -> None:
    """Move an entry to ``factors``, and leave that of the identity in its place."""
    for v in range(work.shape[2]):
        factors[np.uintp(slot * _LINE + v)] = work[i, k, v]
        work[i, k, v] = (i == k) & (v < _WIDTH)


@helper
def _divide(work: Real, k: int, factors: Real, pivots: Real, growth: Real) -> None:
    """Divide row k by the first factor, and make it the first of ``pivots``."""
    for j in range(len(work)):
        for v in range(_WIDTH):
            a, b = factors[v], factors[_WIDTH + v]
            c, d, scale = work[k, j, v], work[k, j, _WIDTH + v], 1 / (a * a + b * b)
            work[k, j, v] = pivots[j, v] = (c * a + d * b) * scale
            work[k, j, _WIDTH + v] = pivots[j, _WIDTH + v] = (d * a - c * b) * scale
            growth[v] += (j > k) * (c * c + d * d) * scale


@inlined
def _subtract(work: Real, i: int, factors: Real, pivots: Real, count: int) -> None:
    """From row i, subtract the first ``count`` of the pivots' rows, times their factors."""
    for j in range(len(work)):
        for v in range(_WIDTH):
            real, imag = work[i, j, v], work[i, j, _WIDTH + v]
            for slot in range(count):
                at = slot * _LINE + v
                a, b = factors[at], factors[_WIDTH + at]
                c, d = pivots[j, at], pivots[j, _WIDTH + at]
                real, imag = real - a * c + b * d, imag - a * d - b * c
            work[i, j, v], work[i, j, _WIDTH + v] = real, imag
