"""A slope, or the differences among groups, across subjects; given any nuisance columns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from .._kernels import Array, Index, Real
from .engine import Resampler
from .family import CLUSTER_FORMING_LEVEL, Hypotheses
from .inference import PValues, TestOptions
from .monte_carlo import Law, monte_carlo

_LARGEST = 1e12  # which exact fits get, so that a cluster's mass is finite


class Covariate(NamedTuple):
    """What is tested and what is allowed for, a row for each trial or subject."""

    name: str
    columns: Real  # the numbers; or a 1 for each level but the first
    levels: tuple[str, ...]  # none for numbers
    nuisance: Real  # with a column of ones

    @property
    def codes(self) -> Index:
        """Each row's level; 0 for numbers."""
        weights = np.arange(1, self.columns.shape[1] + 1) * bool(self.levels)
        return np.rint(self.columns @ weights).astype(int)

    def rows(self, kept: Array) -> "Covariate":
        return self._replace(columns=self.columns[kept], nuisance=self.nuisance[kept])


class Fitted(NamedTuple):
    """By cell."""

    effects: Real  # (column, cell)
    covariance: Real  # (column, column, cell)
    statistic: Real  # t; or for several columns, the root of F
    dof: Real

    def pivot(self) -> Real:
        """The root of χ²/q with the same tail, by Bartlett's rule.

        A small, noisy group leaves few degrees of freedom, which permuted data do not share.
        """
        q, dof = len(self.effects), self.dof
        square = (dof + q / 2 - 1) * np.log1p(q * self.statistic**2 / dof)
        return np.sign(self.statistic) * np.sqrt(np.abs(square) / q)


def whitened(covariance: Real, effects: Real) -> Real:
    """L⁻¹ b for each cell's small matrix L Lᵀ, by elimination along the first axes."""
    covariance, effects = covariance.copy(), effects.copy()
    for k in range(len(effects)):
        factors = covariance[k + 1 :, k] / covariance[k, k]
        effects[k + 1 :] -= factors * effects[k]
        covariance[k + 1 :, k + 1 :] -= factors[:, None] * covariance[k, k + 1 :]
        effects[k] /= np.sqrt(covariance[k, k])
    return effects


class _Cells:
    """The cells that the same subjects have. Each group keeps its own variance (Welch 1951)."""

    def __init__(self, values: Real, covariate: Covariate) -> None:
        nuisance = scipy.linalg.orth(covariate.nuisance)
        self.residuals = values - nuisance @ (nuisance.T @ values)
        self.design = np.hstack([covariate.columns, nuisance])
        self.size, self.inverse = covariate.columns.shape[1], np.linalg.pinv(self.design)
        self.members = 1.0 * (covariate.codes == np.arange(max(len(covariate.levels), 1))[:, None])
        self.free = 1 - np.einsum("sp,ps->s", self.design, self.inverse)
        self.dofs = self.members @ self.free
        own = self.inverse[: self.size]
        self.spreads = np.einsum("gs,ps,qs->pqg", self.members, own, own)
        has_rank = np.linalg.matrix_rank(self.design) == self.design.shape[1]
        self.is_testable = has_rank and self.dofs.min() > 0.5

    @np.errstate(divide="ignore", invalid="ignore")
    def fit(self, order: Index | slice = slice(None)) -> Fitted:
        """With the residuals in this order (Freedman and Lane 1983)."""
        values = self.residuals[order]
        weights = self.inverse @ values
        effects, squares, q = weights[: self.size], (values - self.design @ weights) ** 2, self.size
        if len(self.members) == 1:  # the scatter may grow with the covariate (HC3)
            variance = (self.inverse[0] / np.maximum(self.free, 1e-8)) ** 2 @ squares
            dof = np.full(len(variance), self.dofs[0])
            return Fitted(effects, variance[None, None], effects[0] / np.sqrt(variance), dof)
        variances = self.members @ squares / self.dofs[:, None]
        scores = whitened(covariance := self.spreads @ variances, effects)
        shares = self.members.sum(axis=1)[:, None] / variances
        doubt = (1 / self.dofs) @ (1 - shares / shares.sum(axis=0)) ** 2
        ratio = np.mean(scores**2, axis=0) / (1 + 2 * (q - 1) / (q * (q + 2)) * doubt)
        statistic = scores[0] if q == 1 else np.sqrt(ratio)
        return Fitted(effects, covariance, statistic, q * (q + 2) / (3 * doubt))


class Regression:
    """Values ``(subject, *cells)`` on a covariate; each cell uses the subjects who have it."""

    def __init__(self, values: Real, covariate: Covariate) -> None:
        self.shape, self.size = values.shape[1:], covariate.columns.shape[1]
        flat = values.reshape(len(values), -1)
        present = np.isfinite(flat)
        self.count, self.n_subjects = present.sum(axis=0).reshape(self.shape), len(values)
        kinds = np.unique(np.packbits(present, axis=0), axis=1, return_inverse=True)[1].ravel()
        self.parts: list[tuple[Index, Index, _Cells]] = []
        for cells in np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1]):
            rows = np.flatnonzero(present[:, cells[0]])
            if len(rows) > self.size + 1:
                part = _Cells(flat[np.ix_(rows, cells)], covariate.rows(rows))
                self.parts += [(rows, cells, part)] * bool(part.is_testable)

    def fit(self) -> Fitted:
        """Shaped like the cells, with NaN where too few subjects are left."""
        q, count = self.size, int(np.prod(self.shape))
        found = [np.full((*lead, count), np.nan) for lead in ((q,), (q, q), (), ())]
        for _, cells, part in self.parts:
            for whole, own in zip(found, part.fit(), strict=True):
                whole[..., cells] = own
        return Fitted(*(each.reshape(*each.shape[:-1], *self.shape) for each in found))

    def _statistics(self, orders: list[Index]) -> Real:
        found = np.full((len(orders), int(np.prod(self.shape))), np.nan)
        for draw, order in zip(found, orders, strict=True):
            for rows, cells, part in self.parts:
                draw[cells] = part.fit(np.argsort(order[rows])).pivot()
        return np.clip(found, -_LARGEST, _LARGEST).reshape(len(orders), 1, *self.shape)

    def test(self, fitted: Fitted, hypotheses: Hypotheses, options: TestOptions) -> PValues:
        level = np.sqrt(scipy.special.chdtri(self.size, CLUSTER_FORMING_LEVEL) / self.size)
        law = Law(level, scipy.special.fdtrc(self.size, fitted.dof, fitted.statistic**2))
        observed = self._statistics([np.arange(self.n_subjects)])[0]
        cost = 4 * self.n_subjects * observed.size
        resampler = Resampler(self._statistics, cost, self._permutation)
        return monte_carlo(replace(hypotheses, observed=observed), resampler, options, law)

    def _permutation(self, rng: np.random.Generator) -> Index:
        return rng.permutation(self.n_subjects)


def extremes(effects: Real) -> tuple[Real, Index, Index]:
    """From the levels' differences to the first: their range, the highest and the lowest."""
    means = np.concatenate([np.zeros((1, *effects.shape[1:])), effects])
    return np.ptp(means, axis=0), means.argmax(axis=0), means.argmin(axis=0)


def value_and_reach(fitted: Fitted, alpha: float) -> tuple[Real, Real]:
    """The effect, and half its interval; of several levels, their range by Scheffé's rule."""
    q = len(fitted.effects)
    value, variance = fitted.effects[0], fitted.covariance[0, 0]
    if q > 1:
        value, highest, lowest = extremes(fitted.effects)
        level = np.arange(1, q + 1).reshape(q, *[1] * value.ndim)
        contrast = 1.0 * (level == highest) - (level == lowest)
        variance = np.einsum("p...,pq...,q...->...", contrast, fitted.covariance, contrast)
    return value, np.sqrt(variance * q * scipy.special.fdtri(q, fitted.dof, 1 - alpha))
