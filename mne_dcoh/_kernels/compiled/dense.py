"""Products and triangular systems, in place, for loops that need many small ones in turn.

At these sizes BLAS spends much of its time on packing and calls. Matrices come from ``zeros`` or
``padded``, so that the loops take four rows at a time, and the compiler can vectorise them with no
remainder. Symmetric matrices use their upper triangle.
"""

from typing import Any

import numpy as np

from .. import Real, Span
from . import helper

# Sums are kept in rows of this fixed length. The compiler then knows that they do not overlap.
_STRIP = 136
_FIRST: Any = np.intp(0)  # a literal would be a type of its own, and be compiled apart

Four = tuple[float, float, float, float]


@helper
def zeros(height: int, width: int) -> Real:
    """With rows to a multiple of four, each of whole cache lines."""
    height, width = -(-height // 4) * 4, -(-width // 8) * 8
    room = np.zeros(height * width + 8)
    start = -np.intp(room.ctypes.data) // 8 % 8
    return room[start : start + height * width].reshape(height, width)


@helper
def padded(matrix: Real) -> Real:
    found = zeros(len(matrix), matrix.shape[1])
    copy_corner(found, matrix)
    return found


@helper
def copy_corner(out: Real, matrix: Real) -> None:
    """Copy as much as both have room for."""
    for i in range(min(len(out), len(matrix))):
        for j in range(min(out.shape[1], matrix.shape[1])):
            out[i, j] = matrix[i, j]


@helper
def add_product(out: Real, left: Real, right: Real, weight: float) -> None:
    """Add weight · left right. Only ``left`` may be a transposed view."""
    sums = zeros(4, _STRIP).ravel()
    for row in range(0, len(out), 4):
        _add_to_rows(sums, out, left, right, weight, row, (0, len(right)), _FIRST)


@helper
def add_gram(out: Real, rows: Real, weight: float, is_lower: bool) -> None:
    """Add weight · rowsᵀ rows to the upper triangle; what lies below it loses its meaning.

    If ``rows`` is a lower triangle, its zeros can be left out.
    """
    sums = zeros(4, _STRIP).ravel()
    for row in range(0, len(out), 4):
        _add_to_rows(sums, out, rows.T, rows, weight, row, (row * is_lower, len(rows)), row)


@helper
def cholesky(gram: Real) -> bool:
    """Turn [G | X] into [R | R⁻ᵀ X], with RᵀR = G; tell whether G is positive definite."""
    sums, lower = zeros(4, _STRIP).ravel(), np.empty((4, 4))
    for row in range(0, len(gram), 4):
        _add_to_rows(sums, gram, gram.T, gram, -1.0, row, (0, row), row)
        for i in range(4):  # Cholesky of the block on the diagonal
            for j in range(i + 1):
                rest = gram[row + j, row + i]
                for k in range(j):
                    rest -= lower[i, k] * lower[j, k]
                lower[i, j] = np.sqrt(rest) if i == j else rest / lower[j, j]
        if not lower[3, 3] > 0:  # any failure before it has left NaN here
            return False
        _substitute(lower, gram, (row, row + 1, row + 2, row + 3), row)
    return True


@helper
def substitute_forward(upper: Real, right: Real) -> None:
    """Replace right by R⁻ᵀ right."""
    sums, lower = zeros(4, _STRIP).ravel(), np.empty((4, 4))
    for row in range(0, len(upper), 4):
        _add_to_rows(sums, right, upper.T, right, -1.0, row, (0, row), _FIRST)
        for i, j in np.ndindex(4, 4):
            lower[i, j] = upper[row + j, row + i]
        _substitute(lower, right, (row, row + 1, row + 2, row + 3), _FIRST)


@helper
def substitute_back(upper: Real, right: Real) -> None:
    """Replace right by R⁻¹ right."""
    sums, lower = zeros(4, _STRIP).ravel(), np.empty((4, 4))
    for row in range(len(upper) - 4, -1, -4):
        _add_to_rows(sums, right, upper, right, -1.0, row, (row + 4, len(upper)), _FIRST)
        for i, j in np.ndindex(4, 4):  # read backwards, the block is a lower triangle
            lower[i, j] = upper[row + 3 - i, row + 3 - j]
        _substitute(lower, right, (row + 3, row + 2, row + 1, row), _FIRST)


@helper
def _add_to_rows(
    sums: Real,
    out: Real,
    left: Real,
    right: Real,
    weight: float,
    row: int,
    terms: Span,
    column: int,
) -> None:
    """Add some terms of a product to four rows, from a column's cache line on.

    ``sums`` is work space, which is zero before and after.
    """
    for low in range(column // 8 * 8, out.shape[1], _STRIP):
        width = min(_STRIP, out.shape[1] - low)
        for k in range(terms[0], terms[1], 4):
            a, b = _along(left, row, k), _along(left, row + 1, k)
            c, d = _along(left, row + 2, k), _along(left, row + 3, k)
            for j in range(width):
                x = down(right, k, low + j)
                sums[j] = _add_dot(sums[j], a, x)
                sums[_STRIP + j] = _add_dot(sums[_STRIP + j], b, x)
                sums[2 * _STRIP + j] = _add_dot(sums[2 * _STRIP + j], c, x)
                sums[3 * _STRIP + j] = _add_dot(sums[3 * _STRIP + j], d, x)
        for i in range(4):
            for j in range(width):
                out[row + i, np.uintp(low + j)] += weight * sums[i * _STRIP + j]
                sums[i * _STRIP + j] = 0.0


@helper
def _along(matrix: Real, row: int, column: int) -> Four:
    """Four entries of a row. Unsigned indices spare Numba's check for negative ones."""
    i, at = np.uintp(row), np.uintp
    return (
        matrix[i, at(column)],
        matrix[i, at(column + 1)],
        matrix[i, at(column + 2)],
        matrix[i, at(column + 3)],
    )


@helper
def down(matrix: Real, row: int, column: int) -> Four:
    """Four entries of a column."""
    j, at = np.uintp(column), np.uintp
    return (
        matrix[at(row), j],
        matrix[at(row + 1), j],
        matrix[at(row + 2), j],
        matrix[at(row + 3), j],
    )


@helper
def _add_dot(total: float, a: Four, b: Four) -> float:
    return total + a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@helper
def _substitute(lower: Real, right: Real, rows: tuple[int, int, int, int], column: int) -> None:
    """Divide four rows by a triangle, from a column's cache line on."""
    one, two, three, four = right[rows[0]], right[rows[1]], right[rows[2]], right[rows[3]]
    a, b = 1 / lower[0, 0], (lower[1, 0], 1 / lower[1, 1])
    c = lower[2, 0], lower[2, 1], 1 / lower[2, 2]
    d = lower[3, 0], lower[3, 1], lower[3, 2], 1 / lower[3, 3]
    for j in range(np.uintp(column // 8 * 8), np.uintp(len(one))):
        x = one[j] * a
        y = (two[j] - b[0] * x) * b[1]
        z = (three[j] - c[0] * x - c[1] * y) * c[2]
        one[j], two[j], three[j] = x, y, z
        four[j] = (four[j] - d[0] * x - d[1] * y - d[2] * z) * d[3]
