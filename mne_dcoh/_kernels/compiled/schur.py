"""Least squares for pairs in one stretch of data, in O(p²) by the generalised Schur algorithm.

A pair's products G, less themselves shifted by one lag, have rank 6: they are U Uᵀ + h hᵀ − V Vᵀ −
g gᵀ, with U from the first block row, V the same without its top, and h and g the samples at the
edges (Kailath and Sayed 1995). Rotating those six columns gives the Cholesky factor, column by
column.
"""

import numpy as np

from .. import Index, Mask, Real
from . import compiled, helper


@compiled
def solve_pairs(first: Real, edges: Real, pairs: Index, probe: Real) -> tuple[Real, Real, Real]:
    """From the products of the *reversed* data: coefficients, residual products, amplification."""
    order, size = len(first) - 1, 2 * len(first)
    coef, scatter = np.empty((len(pairs), order, 2, 2)), np.empty((len(pairs), 2, 2))
    amplification, upper = np.empty(len(pairs)), np.empty((size, size))
    right = np.empty((3, size))
    for index in range(len(pairs)):
        _factor(_generators(first, edges, pairs[index]), upper)
        for c in range(size - 1, -1, -1):  # back-substitution for both targets, and for the probe
            one, two, three = upper[c, size - 2], upper[c, size - 1], probe[c]
            row = upper[c, c + 1 :]
            a = right[0, c + 1 :]
            b = right[1, c + 1 :]
            d = right[2, c + 1 :]
            for r in range(len(row)):
                one, two, three = one - row[r] * a[r], two - row[r] * b[r], three - row[r] * d[r]
            share = (c < size - 2) / upper[c, c]
            right[0, c], right[1, c], right[2, c] = one * share, two * share, three / upper[c, c]
        for c in range(size - 2):
            coef[index, order - 1 - c // 2, 0, c % 2] = right[0, c]
            coef[index, order - 1 - c // 2, 1, c % 2] = right[1, c]
        a0, a1, b1 = upper[size - 2, size - 2], upper[size - 2, size - 1], upper[size - 1, size - 1]
        scatter[index, 0, 0], scatter[index, 1, 1] = a0**2, a1**2 + b1**2
        scatter[index, 0, 1] = scatter[index, 1, 0] = a0 * a1
        amplification[index] = np.sqrt(np.sum(right[2] ** 2)) * upper[0, 0]
    return coef, scatter, amplification


@helper
def _generators(first: Real, edges: Real, pair: Index) -> Real:
    """The six columns: three that add, and three that subtract."""
    i, j = pair[0], pair[1]
    a = np.sqrt(first[0, i, i])
    b = first[0, i, j] / a
    c = np.sqrt(first[0, j, j] - b**2)
    columns = np.zeros((6, 2 * len(first)))
    for lag in range(len(first)):
        for side in range(2):
            row, own = 2 * lag + side, pair[side]
            columns[0, row] = first[lag, i, own] / a
            columns[1, row] = (first[lag, j, own] - b * columns[0, row]) / c
            if lag:
                columns[3, row], columns[4, row] = columns[0, row], columns[1, row]
                columns[2, row], columns[5, row] = edges[0, lag - 1, own], edges[1, lag - 1, own]
    return columns


@helper
def _turn(x: float, y: float) -> tuple[float, float, float]:
    length = np.sqrt(x * x + y * y)
    return (x / length, y / length, length) if length > 0 else (1.0, 0.0, 0.0)


@helper
def _factor(columns: Real, upper: Real) -> None:
    size = len(upper)
    for c in range(size):
        c1, s1, adds = _turn(columns[0, c], columns[1, c])
        c2, s2, adds = _turn(adds, columns[2, c])
        c3, s3, takes = _turn(columns[3, c], columns[4, c])
        c4, s4, takes = _turn(takes, columns[5, c])
        rho = takes / adds
        shrink = np.sqrt((1 - rho) * (1 + rho))
        out, p0, p1, p2 = upper[c, c:], columns[0, c:], columns[1, c:], columns[2, c:]
        _gather(p0, p1, p2, c1, s1, c2, s2)
        n0 = columns[3, c:]
        _gather(n0, columns[4, c:], columns[5, c:], c3, s3, c4, s4)
        for r in range(len(out)):  # the hyperbolic rotation, in its stable mixed form
            out[r] = (p0[r] - rho * n0[r]) / shrink
            n0[r] = shrink * n0[r] - rho * out[r]
        p0[:2] = 0.0
        shifted = p0[2:]
        for r in range(len(shifted)):
            shifted[r] = out[r]


@helper
def _gather(x: Real, y: Real, z: Real, c1: float, s1: float, c2: float, s2: float) -> None:
    """Two rotations that leave the first entries of three columns in the first."""
    for r in range(len(x)):
        turned, y[r] = c1 * x[r] + s1 * y[r], c1 * y[r] - s1 * x[r]
        x[r], z[r] = c2 * turned + s2 * z[r], c2 * z[r] - s2 * turned


@compiled
def passes_schur_cohn(polynomials: Real) -> Mask:
    """The step-down test of ``stability.py``, which destroys its rows."""
    passes = np.ones(len(polynomials), np.bool_)
    for index, rest in enumerate(polynomials):
        for last in range(len(rest) - 1, 0, -1):
            reflection = rest[last] / rest[0]
            if not abs(reflection) < 1:
                passes[index] = False
                break
            for low in range(last // 2 + 1):
                i, j = np.uintp(low), np.uintp(last - low)
                rest[i], rest[j] = rest[i] - reflection * rest[j], rest[j] - reflection * rest[i]
    return passes
