"""The group lasso of Haufe et al. (2010), from the lagged products alone.

For each target i, it minimises the mean squared error over 2, plus penalty · σ_i times the sum of
the other channels' norms of weights. σ_i is the target's error when predicted from its own past.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ... import Mask, Real
from ...linalg import add_to_diagonal, diagonal, lift_null_space
from ..var import FitStatistics, Var
from .factor import Factor

_TOLERANCE = 1e-4
_MOST_SWEEPS, _MOST_STEPS = 200, 2000
_RELAXATION = 1.7
_FLOOR = 1e-8


def _unaided_sd(gram: Real, n: int) -> Real:
    """σ of each target."""
    own = np.arange(gram.shape[-1]).reshape(-1, n).T
    alone = add_to_diagonal(gram[..., own[:, :, None], own[:, None, :]], _FLOOR)
    return np.linalg.cholesky(alone)[..., -1, -1]


def solve_lasso(
    gram: Real,
    n: int,
    penalty: float,
    start: Real | None = None,
    tolerance: float = _TOLERANCE,
    most_sweeps: int = _MOST_SWEEPS,
) -> Real:
    """Weights ``(..., regressor, target)``.

    Coordinate descent is quick where few links are left, and slow on collinear data with many.
    There, alternating directions go on from where it stopped.
    """
    weights = np.zeros(gram[..., :-n, -n:].shape) if start is None else start.copy()
    limits = penalty * _unaided_sd(gram, n)[..., None] * (1 - np.eye(n))  # (target, source)
    settled = np.empty(gram.shape[:-2], bool)
    for at in np.ndindex(settled.shape):
        settled[at] = _descend(gram[at], limits[at], weights[at], tolerance, most_sweeps)
    if not settled.all():
        left = ~settled
        weights[left] = _alternate(gram[left], limits[left], weights[left], tolerance)
    return weights


def _descend(gram: Real, limits: Real, weights: Real, tolerance: float, most_sweeps: int) -> bool:
    """Improve one model's weights in place, with each source's lags made orthogonal."""
    from ...compiled.lasso import descend

    n = len(limits)
    own = np.arange(len(gram) - n).reshape(-1, n).T  # (source, lag)
    curvature, turn = np.linalg.eigh(gram[own[:, :, None], own[:, None, :]])

    def turned(matrix: Real) -> Real:
        return np.ascontiguousarray((turn.mT @ matrix[own]).reshape(own.size, -1).T)

    past, found = turned(turned(gram[:-n, :-n])), turned(weights)
    slopes = turned(gram[:-n, -n:]) - found @ past
    curvature = np.maximum(curvature.ravel(), _FLOOR)
    settled = descend(past, curvature, slopes, limits, found, tolerance / 10, most_sweeps)
    weights[own] = turn @ found.T.reshape(n, -1, n)
    return settled


def _alternate(gram: Real, limits: Real, start: Real, tolerance: float) -> Real:
    """Alternating directions (Boyd et al. 2011): all targets share one inverse."""
    n = limits.shape[-1]
    past, cross = gram[..., :-n, :-n], gram[..., :-n, -n:]
    shape = (*cross.shape[:-2], -1, n, n)  # (lag, source, target)
    rho = np.maximum(6 * np.median(limits.max(axis=-1), axis=-1), _FLOOR)[..., None, None]
    limits = (limits.mT / rho)[..., None, :, :]
    inverse = np.linalg.inv(add_to_diagonal(past.copy(), rho[..., 0]))
    plain, pull = inverse @ cross, rho * inverse
    sparse, dual = start, (cross - past @ start) / rho
    for _ in range(_MOST_STEPS):
        dense = plain + pull @ (sparse - dual)
        wanted = _RELAXATION * dense + (1 - _RELAXATION) * sparse + dual
        links = wanted.reshape(shape)
        norms = np.sqrt(np.einsum("...lst,...lst->...st", links, links))[..., None, :, :]
        before = sparse
        sparse = (links * np.maximum(1 - limits / (norms + 1e-300), 0)).reshape(cross.shape)
        dual = wanted - sparse
        if max(np.abs(dense - sparse).max(), np.abs(sparse - before).max()) < tolerance:
            break
    return sparse


def error_products(gram: Real, weights: Real) -> Real:
    n = weights.shape[-1]
    mixed = weights.mT @ gram[..., :-n, -n:]
    return gram[..., -n:, -n:] - mixed - mixed.mT + weights.mT @ gram[..., :-n, :-n] @ weights


@dataclass(frozen=True)
class LassoFit:
    """Products per row, ``(batch, group, column, column)``."""

    gram: Real
    n_channels: int
    penalty: float

    def is_singular(self) -> Mask:
        return np.zeros(self.gram.shape[:-2], bool)

    def by_lag(self) -> Factor:
        raise ValueError('fit="group_lasso" has no sampling covariance; use another measure.')

    def solve(self) -> Var:
        n = self.n_channels
        weights: list[Real] = []
        for gram in self.gram:  # each window starts from the last
            weights.append(solve_lasso(gram, n, self.penalty, weights[-1] if weights else None))
        found = np.array(weights)
        noise_cov = lift_null_space(error_products(self.gram, found))
        statistics = FitStatistics(lambda: self.by_lag().precision_root(), self._backward)
        return Var(found.reshape(*found.shape[:-2], -1, n, n).mT, noise_cov, statistics)

    def _backward(self) -> Var:
        columns = np.roll(np.arange(self.gram.shape[-1]).reshape(-1, self.n_channels), 1, axis=0)
        shuffle = np.roll(columns[::-1], -1, axis=0).ravel()
        return replace(self, gram=self.gram[..., shuffle[:, None], shuffle]).solve()


def held_out_errors(folds: Real, rows: Real, n: int, penalties: Real) -> Iterator[float]:
    """Yield the error of each penalty in turn, from products ``(fold, group, column, column)``."""
    training, weights = (folds.sum(axis=0) - folds) / (rows.sum() - rows)[:, None, None, None], None
    scale = _unaided_sd(training, n) ** 2
    for penalty in penalties:
        weights = solve_lasso(training, n, penalty, weights, 30 * _TOLERANCE)
        yield float(np.sum(diagonal(error_products(folds, weights)) / scale))
