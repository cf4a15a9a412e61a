"""Student's law for the many cells of a result."""

from typing import Any

import numpy as np
import scipy

from .._kernels import Real

_MOST_DOF = 64
_NEAR = 3.0  # beyond this, the series would be subtracted from a number too close to it


def upper_tail(dof: Any, t: Real) -> Real:
    """The chance of a t at least this large.

    SciPy's routine is slow. With few whole degrees of freedom, as a jackknife has, integration by
    parts leaves a finite series in the cosine of arctan(t / √dof).
    """
    if t.dtype != float or np.ndim(dof) or not 1 <= dof <= _MOST_DOF or dof % 1:
        return scipy.special.stdtr(dof, -t)
    found, near, far = np.full_like(t, np.nan), np.abs(t) <= _NEAR, np.abs(t) > _NEAR
    found[near] = (1 - _central(int(dof), t[near])) / 2
    found[far] = scipy.special.stdtr(dof, -t[far])
    return found


def _central(dof: int, t: Real) -> Real:
    """The chance of lying between −t and t, with the sign of t."""
    tangent = t / np.sqrt(dof)
    cosine_squared, series = 1 / (1 + tangent**2), np.full_like(t, dof > 1)
    for power in range(dof - 2, 1, -2):
        series *= cosine_squared
        series *= (power - 1) / power
        series += 1
    if dof % 2:
        return 2 / np.pi * (np.arctan(tangent) + tangent * cosine_squared * series)
    return tangent * np.sqrt(cosine_squared) * series
