"""Whether models are stable. Eigenvalues would cost far more than the fits themselves."""

import threading

import numpy as np
import scipy

from ..._utils.chunks import chunks
from .. import Mask, Real
from .var import companion, side_by_side

# By precision, the most squarings and the largest size; beyond them, rounding could feign a proof.
_LIMITS: dict[type, tuple[int, float]] = {np.float32: (3, 30), np.float64: (14, 1e6)}
_SMALL = 0.9
_CACHED_VALUES = 2**19
# Threads that both make hundreds of small calls spend their time handing Python's lock over.
_one_at_a_time = threading.Lock()


def spectral_radius(coef: Real) -> Real:
    """The largest magnitude among each model's poles."""
    return np.abs(np.linalg.eigvals(companion(coef))).max(axis=-1)


def is_unstable(coef: Real, compiled: bool = False) -> Mask:
    """Which models have a pole on or outside the unit circle.

    For pairs, a ``compiled`` loop is quicker, but worth its wait only beside a compiled fit.
    """
    flat = coef.reshape(-1, *coef.shape[-3:])
    if coef.shape[-1] == 2:
        return ~_passes_schur_cohn(_pair_determinant(flat), compiled).reshape(coef.shape[:-3])
    parts = chunks(len(flat), _CACHED_VALUES / (flat[0].size * flat.shape[1]))
    return np.concatenate([_quickest_test(flat[part]) for part in parts]).reshape(coef.shape[:-3])


def _quickest_test(coef: Real) -> Mask:
    """Each test is slower than the one before it, and takes the models that are left."""
    left = np.ones(len(coef), bool)
    for precision in _LIMITS:
        if left.any():
            left[left] = ~has_contracting_power(coef[left], precision)
    if left.any():
        left[left] = spectral_radius(coef[left]) >= 1
    return left


@np.errstate(over="ignore", invalid="ignore")
def has_contracting_power(coef: Real, precision: type = np.float64) -> Mask:
    """Square each companion matrix until the first block row R of its power K is small.

    The impulse response up to K, times Ā(z), is I − z^K Σ R_l z^l. So if the norms of the blocks
    sum to under 1, Ā(z) has no root in the unit disc, and the model is stable.
    """
    proven, left, n = np.zeros(len(coef), bool), np.arange(len(coef)), coef.shape[-1]
    top: Real = side_by_side(coef).astype(precision, copy=False)
    row = top
    most_squarings, largest = _LIMITS[precision]
    for _ in range(most_squarings):
        # The first rows of one power are the last of a still higher one.
        power = _from_last_rows(row, top)
        row = power[:, :n] @ power
        blocks = row.reshape(len(row), n, -1, n)
        norms = np.sqrt(np.einsum("milj,milj->ml", blocks, blocks)).sum(axis=1)
        norms[np.maximum(power.max(axis=(1, 2)), -power.min(axis=(1, 2))) > largest] = np.inf
        proven[left] = norms < _SMALL
        undecided = (norms >= _SMALL) & (norms < largest)
        if not undecided.any():
            break
        left, row, top = left[undecided], row[undecided], top[undecided]
    return proven


def _from_last_rows(last: Real, top: Real) -> Real:
    """In a power of a companion matrix, each block row is the one below, advanced by a sample."""
    count, n, size = top.shape
    power = np.empty((count, size // n, n, size), top.dtype)
    power[:, -1] = last
    for row in reversed(range(size // n - 1)):
        np.matmul(power[:, row + 1, :, :n], top, out=power[:, row])
        power[:, row, :, :-n] += power[:, row + 1, :, n:]
    return power.reshape(count, size, size)


def _passes_schur_cohn(polynomials: Real, compiled: bool) -> Mask:
    """Step each row down to its reflection coefficients, which must all be under 1 in size."""
    if compiled:
        from ..compiled.schur import passes_schur_cohn

        return passes_schur_cohn(np.array(polynomials, order="C"))
    rest = np.array(polynomials.T, order="C")
    reflections = np.empty_like(rest[1:])
    with _one_at_a_time, np.errstate(all="ignore"):  # a row that has failed may go on to overflow
        for last, reflection in zip(range(len(rest) - 1, 0, -1), reflections, strict=True):
            rest[:last] -= np.divide(rest[last], rest[0], out=reflection) * rest[last:0:-1]
    return np.all(np.abs(reflections) < 1, axis=0)


def _pair_determinant(coef: Real) -> Real:
    """The polynomial det Ā(z) as ``(model, power)``."""
    entries = np.concatenate([np.broadcast_to(np.eye(2), coef[:, :1].shape), -coef], axis=1)
    size = scipy.fft.next_fast_len(2 * entries.shape[1], real=True)
    (a, b), (c, d) = scipy.fft.rfft(entries.transpose(2, 3, 0, 1), size)
    return scipy.fft.irfft(a * d - b * c, size)[:, : 2 * coef.shape[1] + 1]
