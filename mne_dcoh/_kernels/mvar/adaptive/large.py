"""The Kalman filter's steps for large models, where LAPACK is as quick as a compiled loop.

The symbols, the arguments and the formulas are those of ``compiled/kalman.py``. LAPACK sees the
memory transposed, and so works on its lower triangle.
"""

from typing import Any

import numpy as np
import scipy

from ... import Index, Real
from ...linalg import add_to_diagonal, diagonal, require_definite
from .base import FLOOR


def advance(
    run: Real,
    groups: Index,
    state: Any,
    rates: Real,
    slots: Index,
    kept: Any,
    walk: float,
    ridge: float,
    informed: bool,
) -> Any:
    after, total = [each.copy() for each in state], 0.0
    (length, epochs, _), (size, n) = run.shape, after[0].shape[1:]
    for g, (channels, weights, noise, memory) in enumerate(zip(groups, *after, strict=True)):
        series = run[::-1].take(channels, axis=2).swapaxes(0, 1).reshape(epochs, length * n)
        for step, (rate, slot) in enumerate(zip(rates, slots, strict=True)):
            rows = series[:, (len(rates) - 1 - step) * n :]
            past = np.ascontiguousarray(rows[:, n : n + size])
            errors = rows[:, :n] - past @ weights
            scatter = errors.T @ errors
            total += np.trace(scatter)
            noise += rate * (scatter / epochs - noise)
            if informed:
                _inform(memory, weights, past, errors, np.trace(noise), ridge * epochs)
                _diffuse(memory, walk)
            else:
                _observe(memory, weights, past, errors, np.trace(noise))
                add_to_diagonal(memory, walk)
            if slot >= 0:
                kept[0][slot, g], kept[1][slot, g] = weights, noise
    return *after, total, True


def _root(upper: Real) -> Real:
    """The lower Cholesky factor, of a matrix that is given by its upper triangle."""
    lower, failure = scipy.linalg.lapack.dpotrf(upper.T, lower=1)
    require_definite(not failure)
    return np.asarray(lower)


def _forward(lower: Real, right: Real) -> Real:
    return np.asarray(scipy.linalg.blas.dtrsm(1.0, lower, right.T, side=1, lower=1, trans_a=1).T)


def _observe(spread: Real, weights: Real, past: Real, errors: Real, level: float) -> None:
    seen = past @ spread
    gram = seen @ past.T
    lower = _root(add_to_diagonal(gram, level + FLOOR * np.trace(gram)))
    seen = _forward(lower, seen)
    weights += seen.T @ _forward(lower, errors)
    spread -= seen.T @ seen


def _inform(
    information: Real, weights: Real, past: Real, errors: Real, level: float, penalty: float
) -> None:
    scipy.linalg.blas.dsyrk(1 / level, past.T, 1.0, information.T, lower=1, overwrite_c=1)
    add_to_diagonal(information, FLOOR * diagonal(information) + penalty / level)
    pull = (past.T @ errors - penalty * weights) / level
    weights += scipy.linalg.lapack.dpotrs(_root(information), pull, lower=1)[0]


def _diffuse(information: Real, walk: float) -> None:
    lower = _root(add_to_diagonal(information.copy(), 1 / walk))
    if walk * diagonal(information).min() > 1e-4:
        inverse = scipy.linalg.lapack.dpotri(lower, lower=1, overwrite_c=1)[0]
        add_to_diagonal(np.multiply(inverse.T, -1 / walk**2, out=information), 1 / walk)
    else:
        lost = _forward(lower, np.triu(information) + np.triu(information, 1).T)
        information -= lost.T @ lost
