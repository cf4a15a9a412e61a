"""Linear algebra on stacks of matrices."""

import functools
from collections.abc import Iterable

import numpy as np

from . import Array, Complex, Mask, Real, lapack

# Rows are given this much independent noise, so that even a singular fit is finite. It moves a
# solution by (floor x condition number)^2: less than rounding itself does.
_NOISE_FLOOR = 1e-15
_SINGULAR = 1e-11
_LARGE = 96  # rows of a matrix, from which NumPy's copies cost more than a call for each


def diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def add_to_diagonal(matrices: Real, amount: Real | float) -> Real:
    """Add in place; ``amount`` broadcasts against the diagonals."""
    np.einsum("...ii->...i", matrices)[...] += amount
    return matrices


def power(values: Real | Complex) -> Real:
    """Squared magnitudes without taking a root."""
    squares = values.real**2
    squares += values.imag**2
    return squares


def root_share(squares: Real, axis: int | tuple[int, ...]) -> Real:
    """The magnitudes whose squares sum to 1 along an axis."""
    shares = squares * (1 / squares.sum(axis=axis, keepdims=True))
    return np.sqrt(shares, out=shares)


def correlation(covariance: Array) -> Array:
    """Scale Hermitian matrices to a unit diagonal."""
    size = np.sqrt(diagonal(covariance).real)
    return covariance / (size[..., :, None] * size[..., None, :])


def upper_cholesky(gram: Real, overwrite: bool = False) -> tuple[Real, Mask]:
    """R with RᵀR = gram, and which matrices have one; the others get the identity.

    Only the upper triangles are read.
    """
    if gram.shape[-1] >= _LARGE:
        upper = np.array(gram, float, order="C", copy=None if overwrite else True)
        succeeded = lapack.cholesky(upper)
        if not succeeded.all():
            upper[~succeeded] = np.eye(gram.shape[-1])
        return upper, succeeded
    try:
        return np.linalg.cholesky(gram.mT).mT, np.ones(gram.shape[:-2], bool)
    except np.linalg.LinAlgError:
        if gram.ndim == 2:
            return np.eye(len(gram)), np.zeros((), bool)
    factors, succeeded = zip(*map(upper_cholesky, gram), strict=True)
    return np.stack(factors), np.stack(succeeded)


def solve_upper(upper: Real, right: Real, transposed: bool = False) -> Real:
    """Solve upper-triangular systems, or their transposes, for which NumPy has no routine."""
    solved = np.array(
        np.broadcast_to(right, (*upper.shape[:-1], right.shape[-1])), float, order="C"
    )
    lapack.substitute(upper, solved, transposed)
    return solved


def multiply_upper(left: Real, right: Real) -> Real:
    """The products of upper-triangular matrices; ``right`` may lack the first axis."""
    if (half := left.shape[-1] // 2) <= 24:
        return left @ right
    product = np.zeros(left.shape)
    product[..., :half, half:] = left[..., :half, :] @ right[..., half:]
    for part in (slice(half), slice(half, None)):
        product[..., part, part] = multiply_upper(left[..., part, part], right[..., part, part])
    return product


def invert_upper(upper: Real) -> Real:
    """Invert upper-triangular matrices by halving."""
    size = upper.shape[-1]
    if size <= 16:
        return np.linalg.inv(upper)
    half = size // 2
    inverse = np.zeros(upper.shape)
    top = inverse[..., :half, :half] = invert_upper(upper[..., :half, :half])
    bottom = inverse[..., half:, half:] = invert_upper(upper[..., half:, half:])
    inverse[..., :half, half:] = -(top @ upper[..., :half, half:]) @ bottom
    return inverse


def amplification(upper: Real, column_norms: Real) -> Real:
    """Estimate the norm of the inverse of each factor, its columns scaled to unit length."""
    probed = solve_upper(upper, probes(upper.shape[-1])) * column_norms[..., None]
    return np.sqrt(np.mean(np.sum(probed**2, axis=-2), axis=-1))


@functools.cache
def probes(size: int) -> Real:
    """A few fixed random vectors, with which to estimate norms."""
    return np.random.default_rng(0).standard_normal((size, 3))


def upper_qr(matrix: Real) -> Real:
    """The triangular factor of a QR decomposition."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def streamed_qr(blocks: Iterable[Real], width: int, penalty: float) -> Real:
    """The triangular factor of rows that arrive in blocks, with a penalty on each column."""
    upper = np.sqrt(penalty) * np.eye(width)
    for block in blocks:
        upper = upper_qr(np.concatenate([block, upper]))
    return upper


def penalty_with_floor(ridge: float, rows: float) -> float:
    """What to add to the diagonal of the products of standardised rows."""
    return (ridge + _NOISE_FLOOR**2) * rows


def at_noise_floor(upper: Real, rows: Real) -> Mask:
    """Where some column is predicted by those before it to within rounding."""
    return np.abs(diagonal(upper)).min(axis=-1) < _SINGULAR * np.sqrt(rows)


def lift_null_space(covariance: Real) -> Real:
    """Put a typical variance into the directions that have none.

    Re-referencing or ICA takes a signal out of the data. Putting it back as independent noise
    makes the covariance invertible without letting that direction dominate the inverse.
    """
    values, vectors = np.linalg.eigh(covariance)
    missing = values <= 1e-9 * values[..., -1:]
    if not missing.any():
        return covariance
    typical = np.sum(values, axis=-1, keepdims=True) / values.shape[-1]
    return covariance + (vectors * (missing * typical)[..., None, :]) @ vectors.mT


def require_definite(succeeded: bool) -> None:
    """Refuse to go on where a Cholesky factorisation has failed."""
    if not succeeded:
        raise np.linalg.LinAlgError(
            "A factorisation failed: the regressors are collinear to within rounding. Use "
            'ridge="auto", a lower order, or unfiltered data.'
        )
