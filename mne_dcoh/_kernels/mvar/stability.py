"""Whether models are stable. Eigenvalues would cost far more than the fits themselves."""

import numpy as np
import scipy

from .. import Mask, Real
from .var import companion, side_by_side

_FEW = 2**12  # entries of companion matrices, whose eigenvalues cost less than compiling


def spectral_radius(coef: Real) -> Real:
    """The largest magnitude among each model's poles."""
    return np.abs(np.linalg.eigvals(companion(coef))).max(axis=-1)


def is_unstable(coef: Real) -> Mask:
    """Which models have a pole on or outside the unit circle."""
    flat = coef.reshape(-1, *coef.shape[-3:])
    if coef.shape[-1] == 2:
        return ~_passes_schur_cohn(_pair_determinant(flat)).reshape(coef.shape[:-3])
    unstable = ~_is_proven_stable(flat)
    if unstable.any():
        unstable[unstable] = spectral_radius(flat[unstable]) >= 1
    return unstable.reshape(coef.shape[:-3])


def _is_proven_stable(coef: Real) -> Mask:
    if coef.size * coef.shape[1] < _FEW:
        return np.zeros(len(coef), bool)
    from ..compiled.powers import has_contracting_power

    silent = (0, -coef.shape[-1] % 4)  # further channels, whose poles are all at 0
    tops = side_by_side(np.pad(coef, ((0, 0), (0, 0), silent, silent)))
    return has_contracting_power(np.ascontiguousarray(tops))


def _passes_schur_cohn(polynomials: Real) -> Mask:
    """Step each row down to its reflection coefficients, which must all be under 1 in size."""
    rest, passes = np.ascontiguousarray(polynomials.T), np.ones(len(polynomials), bool)
    with np.errstate(all="ignore"):  # a row that has failed may go on to overflow
        while len(rest) > 1:
            reflection = rest[-1] / rest[0]
            passes &= np.abs(reflection) < 1
            rest = rest[:-1] - reflection * rest[:0:-1]
    return passes


def _pair_determinant(coef: Real) -> Real:
    """The polynomial det Ā(z) as ``(model, power)``."""
    entries = np.concatenate([np.broadcast_to(np.eye(2), coef[:, :1].shape), -coef], axis=1)
    size = scipy.fft.next_fast_len(2 * entries.shape[1], real=True)
    (a, b), (c, d) = scipy.fft.rfft(entries.transpose(2, 3, 0, 1), size)
    return scipy.fft.irfft(a * d - b * c, size)[:, : 2 * coef.shape[1] + 1]
