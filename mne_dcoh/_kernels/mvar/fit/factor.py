"""Least squares through the triangular factor R of the lagged matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ... import Index, Mask, Real
from ...linalg import (
    add_to_diagonal,
    amplification,
    at_noise_floor,
    diagonal,
    invert_upper,
    lift_null_space,
    penalty_with_floor,
    solve_upper,
    streamed_qr,
    upper_cholesky,
    upper_qr,
)
from ..var import FitStatistics, Var, state_covariance
from . import precise
from .lagged import Products, Regression

# Rounding errors in the products grow by the square of this; beyond it, they need more care.
_MAX_AMPLIFICATION = 5e3


class Fit(Protocol):
    """Regressions ``(batch, group)`` that are ready to be solved."""

    def solve(self) -> Var:
        """The least-squares models."""

    def is_singular(self) -> Mask:
        """Where some column is predicted by the others to within rounding."""

    def by_lag(self) -> "Factor":
        """The triangular factors."""


@dataclass(frozen=True)
class Factor:
    """R with RᵀR = the products of all columns, plus ``ridge x rows`` on the diagonal."""

    upper: Real  # (batch, group, column, column); what is predicted stands last
    n_channels: int
    rows: Real  # (batch, 1)
    ridge: float = 0.0
    padded: bool = False
    centred: bool = False

    def __getitem__(self, part: slice) -> "Factor":
        return replace(self, upper=self.upper[part], rows=self.rows[part])

    @property
    def _columns(self) -> Index:
        """The column of each (lag, channel), from lag 0."""
        size, n = self.upper.shape[-1], self.n_channels
        return np.arange(-n, size - n).reshape(-1, n) % size

    def by_lag(self) -> "Factor":
        """Each lower order is a leading block already."""
        return self

    def backward(self) -> Var:
        """Fit the time-reversed data: the same rows, with the oldest sample predicted."""
        shuffle = np.roll(self._columns[::-1], -1, axis=0).ravel()
        return replace(self, upper=upper_qr(self.upper[..., shuffle])).solve()

    def solve(self) -> Var:
        n = self.n_channels
        weights = solve_upper(self.upper[..., :-n, :-n], self.upper[..., :-n, -n:])
        rest = self.upper[..., -n:, -n:]
        scatter = rest.mT @ rest
        spent: Real | int = 0 if self.padded else weights.shape[-2]
        if self.ridge:
            penalty = (self.ridge * self.rows)[..., None, None]
            scatter = lift_null_space(scatter - penalty * (np.eye(n) + weights.mT @ weights))
            if spent:  # shrunk coefficients spend less than one observation each
                spent = spent - self.ridge * np.sum(self.precision_root() ** 2, axis=(-3, -2, -1))
        dof = self.rows - spent - self.centred
        statistics = FitStatistics(self.precision_root, self.backward, self.rows, dof)
        noise_cov = scatter / dof[..., None, None]
        return Var(weights[..., self._columns[1:], :].mT, noise_cov, statistics)

    def is_singular(self) -> Mask:
        """Where some column is predicted by the others to within rounding."""
        return at_noise_floor(self.upper, self.rows)

    def precision_root(self) -> Real:
        """F ``(..., channel, lag, r)``, with F Fᵀ the regressors' inverse covariance."""
        n = self.n_channels
        inverse = invert_upper(self.upper[..., :-n, :-n]) * np.sqrt(self.rows)[..., None, None]
        return inverse[..., self._columns[1:].T, :]


def make_factor(regressions: Sequence[Regression], upper: Real, ridge: float) -> Factor:
    """Attach to triangular factors what is known of their rows."""
    first, rows = regressions[0], np.array([[each.rows] for each in regressions])
    n_channels = upper.shape[-1] // (first.order + 1)
    return Factor(upper, n_channels, rows, ridge, first.padded, first.centred)


def factor_of_rows(regression: Regression, channels: Index, ridge: float) -> Real:
    """Factor some channels' rows by QR, which is slow but accurate at any conditioning."""
    width = len(channels) * (regression.order + 1)
    blocks = (block.reshape(-1, width) for block in regression.blocks(channels))
    return streamed_qr(blocks, width, penalty_with_floor(ridge, regression.rows))


def joint_factor(products: Products, ridge: float) -> Factor:
    """Factor one model of all channels."""
    return factor_of_gram(
        products.regressions,
        products.upper_gram()[:, None],
        np.arange(products.first.shape[-1])[None],
        ridge,
    )


def factor_of_gram(
    regressions: Sequence[Regression], gram: Real, channels: Index, ridge: float
) -> Factor:
    """Factor models ``(batch, model)`` in the quickest way that is accurate.

    Only the upper triangles of ``gram`` are read, and they may be overwritten.
    """
    add_to_diagonal(gram, ridge * np.array([[[each.rows]] for each in regressions]))
    norms = np.sqrt(np.abs(diagonal(gram)))
    upper, succeeded = upper_cholesky(gram, overwrite=True)
    growth = np.where(succeeded, amplification(upper, norms), np.inf)
    for index, model in np.argwhere(~(growth < _MAX_AMPLIFICATION)).tolist():
        regression, own = regressions[index], channels[model]
        if precise.suffices(regression, len(own), growth[index, model] / _MAX_AMPLIFICATION):
            upper[index, model] = _refined(regression, own, ridge, upper[index, model])
        else:
            upper[index, model] = factor_of_rows(regression, own, ridge)
    return make_factor(regressions, upper, ridge)


def _refined(regression: Regression, channels: Index, ridge: float, rough: Real) -> Real:
    """In the basis that a rough factor gives, the products are near the identity."""
    basis = precise.basis_of(rough)
    gram = precise.PreciseProducts.of(regression, channels).in_bases(Products.gram, basis, basis)
    return np.linalg.cholesky(gram + ridge * regression.rows * basis.T @ basis).T @ rough


def implied_statistics(var: Var) -> FitStatistics:
    """What infinitely long data from stable models would show."""

    def factor() -> Factor:
        order, n = var.order, var.n_channels
        longer = Var(np.concatenate([var.coef, 0 * var.coef[..., :1, :, :]], -3), var.noise_cov)
        shuffle = np.roll(np.arange((order + 1) * n), -n)
        gram = state_covariance(longer)[..., shuffle, :][..., shuffle]
        upper = np.linalg.cholesky(gram).mT
        return Factor(upper, n, np.ones(1), padded=True)

    return FitStatistics(lambda: factor().precision_root(), lambda: factor().backward())
