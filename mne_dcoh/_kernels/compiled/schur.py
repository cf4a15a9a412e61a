"""Least squares for pairs in one stretch of data, in O(p²) by the generalised Schur algorithm.

A pair's products G, less themselves shifted by one lag, have rank 6: they are U Uᵀ + h hᵀ − V Vᵀ −
g gᵀ, with U from the first block row, V the same without its top, and h and g the samples at the
edges (Kailath and Sayed 1995). Rotating those six columns gives the Cholesky factor, column by
column.

On filtered data the products have lost most of their digits. The factor then only guides steps
that are driven by the samples' own prediction errors (Björck 1987).
"""

import numpy as np

from .. import Index, Mask, Real
from . import compiled, helper

_MAX_AMPLIFICATION = 2e3  # of rounding errors, up to which the products alone are accurate
_TOLERANCE = 1e-8  # of a step's change to the predictions, as a share of their errors
_LEAST_GAIN = 1.5  # by which each step must shrink, or the factor is too poor a guide


@compiled
def solve_pairs(
    first: Real, edges: Real, series: Real, pairs: Index, probe: Real
) -> tuple[Real, Real, bool]:
    """The coefficients, the residual products, and whether they are accurate.

    The products are of the *reversed* data; ``series`` is ``(channel, time)``, as recorded.
    """
    order, size = len(first) - 1, 2 * len(first)
    coef, scatter = np.empty((len(pairs), order, 2, 2)), np.empty((len(pairs), 2, 2))
    upper, right = np.empty((size, size)), np.empty((3, size))
    for index, pair in enumerate(pairs):
        _factor(_generators(first, edges, pair), upper)
        for c in range(size):  # both targets, and the probe
            right[0, c], right[1, c], right[2, c] = upper[c, -2], upper[c, -1], probe[c]
        _substitute_back(upper, right)
        a0, a1, b1 = upper[-2, -2], upper[-2, -1], upper[-1, -1]
        own = scatter[index]
        own[0, 0], own[0, 1], own[1, 0], own[1, 1] = a0**2, a0 * a1, a0 * a1, a1**2 + b1**2
        is_accurate = np.sqrt(_dot(right[2], right[2])) * upper[0, 0] < _MAX_AMPLIFICATION
        if not (is_accurate or _refine(series[pair[0]], series[pair[1]], upper, right, own)):
            return coef, scatter, False
        for c in range(size - 2):
            coef[index, order - 1 - c // 2, 0, c % 2] = right[0, c]
            coef[index, order - 1 - c // 2, 1, c % 2] = right[1, c]
    return coef, scatter, True


@helper
def _dot(x: Real, y: Real) -> float:
    total = 0.0
    for r in range(len(x)):
        total += x[r] * y[r]
    return total


@helper
def _substitute_back(upper: Real, right: Real) -> None:
    """Solve for three rows; the first two are weights, and so end before the targets' columns."""
    for c in range(len(upper) - 1, -1, -1):
        one, two, three = right[0, c], right[1, c], right[2, c]
        row, a, b, d = upper[c, c + 1 :], right[0, c + 1 :], right[1, c + 1 :], right[2, c + 1 :]
        for r in range(len(row)):
            one, two, three = one - row[r] * a[r], two - row[r] * b[r], three - row[r] * d[r]
        share = (c < len(upper) - 2) / upper[c, c]
        right[0, c], right[1, c], right[2, c] = one * share, two * share, three / upper[c, c]


@helper
def _refine(x: Real, y: Real, upper: Real, weights: Real, scatter: Real) -> bool:
    """Correct the weights and the residual products; tell whether the steps have died away."""
    last = np.inf
    while True:
        step = _gradient(x, y, weights, scatter)
        for c in range(len(upper) - 2):  # R⁻ᵀ, after which a step's length is that of its effect
            one, two = step[0, c] / upper[c, c], step[1, c] / upper[c, c]
            step[0, c], step[1, c] = one, two
            row, a, b = upper[c, c + 1 : -2], step[0, c + 1 :], step[1, c + 1 :]
            for r in range(len(row)):
                a[r], b[r] = a[r] - one * row[r], b[r] - two * row[r]
        size = _dot(step[0], step[0]) / scatter[0, 0] + _dot(step[1], step[1]) / scatter[1, 1]
        if not size * _LEAST_GAIN**2 < last:
            return False
        _substitute_back(upper, step)
        for c in range(len(upper)):
            weights[0, c], weights[1, c] = weights[0, c] + step[0, c], weights[1, c] + step[1, c]
        if (last := size) < _TOLERANCE**2:
            return True


@helper
def _gradient(x: Real, y: Real, weights: Real, scatter: Real) -> Real:
    """The products of both prediction errors with each regressor; ``scatter`` takes their own."""
    order = weights.shape[1] // 2 - 1
    u, v, found = x[order:].copy(), y[order:].copy(), np.zeros(weights.shape)
    for lag in range(order):  # the oldest first
        p, q, c = x[lag:], y[lag:], 2 * lag
        a, b, d, e = weights[0, c], weights[0, c + 1], weights[1, c], weights[1, c + 1]
        for t in range(len(u)):
            u[t], v[t] = u[t] - a * p[t] - b * q[t], v[t] - d * p[t] - e * q[t]
    for lag in range(order):
        p, q, c = x[lag:], y[lag:], 2 * lag
        a = b = d = e = 0.0
        for t in range(len(u)):
            a, b, d, e = a + u[t] * p[t], b + u[t] * q[t], d + v[t] * p[t], e + v[t] * q[t]
        found[0, c], found[0, c + 1], found[1, c], found[1, c + 1] = a, b, d, e
    scatter[0, 0], scatter[1, 1] = _dot(u, u), _dot(v, v)
    scatter[0, 1] = scatter[1, 0] = _dot(u, v)
    return found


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
