"""Least squares through the triangular factor R of the lagged matrix."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from . import Array
from .lagged import Products
from .linalg import (
    MAX_AMPLIFICATION,
    NOISE_FLOOR,
    amplification,
    diagonal,
    invert_upper,
    lift_null_space,
    solve_upper,
    streamed_qr,
    upper_cholesky,
    upper_qr,
)
from .var import Evidence, Var, state_covariance


@dataclass(frozen=True)
class Factor:
    """R with RᵀR = the products of all columns, plus ``ridge x rows`` on the diagonal."""

    upper: Array  # (batch, group, column, column); what is predicted stands last
    columns: Array  # (lag, channel): the column of each, lag 0 first
    rows: Array  # (batch, 1)
    ridge: float = 0.0
    padded: bool = False

    @property
    def n_channels(self) -> int:
        """The size of each group."""
        return self.columns.shape[1]

    def by_lag(self) -> "Factor":
        """Order the columns by lag, so that each lower order is a leading block."""
        wanted = columns_by_lag(len(self.columns) - 1, self.n_channels)
        if np.array_equal(wanted, self.columns):
            return self
        shuffle = np.roll(self.columns, -1, axis=0).ravel()
        return replace(self, upper=upper_qr(self.upper[..., shuffle]), columns=wanted)

    def solve(self) -> Var:
        """Give the least-squares model."""
        n = self.n_channels
        weights = solve_upper(self.upper[..., :-n, :-n], self.upper[..., :-n, -n:])
        rest = self.upper[..., -n:, -n:]
        scatter = rest.mT @ rest
        spent: Array | int = 0 if self.padded else weights.shape[-2]
        if self.ridge:
            penalty = (self.ridge * self.rows)[..., None, None]
            scatter = lift_null_space(scatter - penalty * (np.eye(n) + weights.mT @ weights))
            if spent:  # shrunk coefficients spend less than one observation each
                spent = spent - self.ridge * np.sum(self._precision_root() ** 2, axis=(-3, -2, -1))
        dof = self.rows - spent
        evidence = Evidence(self._precision_root, partial(_backward, self), self.rows, dof)
        noise_cov = scatter / dof[..., None, None]
        return Var(weights[..., self.columns[1:], :].mT, noise_cov, evidence)

    def is_singular(self) -> Array:
        """Tell where some column is predicted by the others to within rounding."""
        smallest = np.abs(diagonal(self.upper)).min(axis=-1)
        return smallest < 100 * NOISE_FLOOR * np.sqrt(self.rows)

    def _precision_root(self) -> Array:
        n = self.n_channels
        inverse = invert_upper(self.upper[..., :-n, :-n]) * np.sqrt(self.rows)[..., None, None]
        return inverse[..., self.columns[1:].T, :]


def _backward(factor: Factor) -> Var:
    """Fit the time-reversed data: the same rows, with the oldest sample predicted."""
    return replace(factor, columns=factor.columns[::-1]).by_lag().solve()


def columns_by_lag(order: int, n_channels: int) -> Array:
    """Give the column of each (lag, channel) when lags 1 to p come first, then lag 0."""
    return np.roll(np.arange((order + 1) * n_channels).reshape(order + 1, n_channels), 1, axis=0)


def make_factor(products: Products, upper: Array, columns: Array, ridge: float) -> Factor:
    """Attach to triangular factors what is known of their rows."""
    return Factor(upper, columns, products.rows[:, None], ridge, products.regressions[0].padded)


def add_to_diagonal(gram: Array, amount: Array) -> None:
    """Add one amount per batch entry to the diagonals, in place."""
    np.einsum("...ii->...i", gram)[...] += amount.reshape(-1, *[1] * (gram.ndim - 2))


def trusted_cholesky(gram: Array) -> tuple[Array, Array]:
    """Factor products, and tell where their conditioning leaves the factor accurate."""
    upper, succeeded = upper_cholesky(gram)
    growth = amplification(upper, np.sqrt(np.abs(diagonal(gram))))
    return upper, succeeded & (growth < MAX_AMPLIFICATION)


def joint_factor(products: Products, ridge: float) -> Factor:
    """Factor one model of all channels: from the products if that is accurate, or else by QR."""
    gram = products.gram()
    add_to_diagonal(gram, ridge * products.rows)
    upper, trusted = trusted_cholesky(gram)
    del gram
    width, channels = upper.shape[-1], np.arange(products.first.shape[-1])
    for index in np.flatnonzero(~trusted).tolist():
        regression = products.regressions[index]
        blocks = (block.reshape(-1, width) for block in regression.blocks(channels))
        upper[index] = streamed_qr(blocks, width, regression.rows, ridge * regression.rows)
    columns = columns_by_lag(products.order, len(channels))
    return make_factor(products, upper[:, None], columns, ridge)


def implied_evidence(var: Var) -> Evidence:
    """Give what infinitely long data from stable models would show."""

    def factor() -> Factor:
        order, n = var.order, var.n_channels
        longer = Var(np.concatenate([var.coef, 0 * var.coef[..., :1, :, :]], -3), var.noise_cov)
        shuffle = np.roll(np.arange((order + 1) * n), -n)
        gram = state_covariance(longer)[..., shuffle, :][..., shuffle]
        upper = np.linalg.cholesky(gram).mT
        return Factor(upper, columns_by_lag(order, n), np.ones(1), padded=True)

    return Evidence(lambda: factor()._precision_root(), lambda: _backward(factor()))
