"""Triangular factors for many pairs of channels, sharing each channel's own work.

A pair is tried in up to three ways, each slower and safer than the last: from the lagged
products; from rows that each channel's own factor has made orthonormal; by QR of its rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from . import Array
from .factor import Factor, add_to_diagonal, columns_by_lag, make_factor, trusted_cholesky
from .lagged import Products, Regression
from .linalg import (
    MAX_AMPLIFICATION,
    amplification,
    diagonal,
    invert_upper,
    streamed_qr,
    upper_cholesky,
)

# Orthonormal rows are kept, instead of being made again for each pair, up to this many values.
_KEPT_VALUES = 2**24


@dataclass(frozen=True)
class _Own:
    """Each channel's products with itself, ``(..., channel, lag, lag)``, and their factor."""

    gram: Array
    upper: Array
    inverse: Array  # of the factor of the lags alone

    @classmethod
    def of(cls, gram: Array, upper: Array) -> "_Own":
        return cls(gram, upper, invert_upper(upper[..., :-1, :-1]))


@dataclass(frozen=True)
class Channels:
    """The work on single channels that all their pairs share."""

    products: Products
    ridge: float
    own: _Own
    trusted: Array  # (batch, channel): whether the products alone gave an accurate factor
    bases: dict[int, Array]  # orthonormal rows (channel, lag, row) by batch entry, where kept

    def factor(self) -> Factor:
        """Give the factor of each channel's own autoregression."""
        columns = columns_by_lag(self.products.order, 1)
        return make_factor(self.products, self.own.upper, columns, self.ridge)


def factor_channels(products: Products, ridge: float = 0.0) -> Channels:
    """Factor each channel's own lags."""
    channels = np.arange(products.first.shape[-1])
    gram = products.between(channels, channels)
    add_to_diagonal(gram, ridge * products.rows)
    upper, trusted = trusted_cholesky(gram)
    for index, channel in np.argwhere(~trusted):
        upper[index, channel] = _by_qr(products.regressions[index], np.array([channel]), ridge)
    bases = {}
    if products.rows.sum() * len(channels) * (products.order + 1) <= _KEPT_VALUES:
        for index in np.flatnonzero(~trusted.all(axis=1)).tolist():
            blocks = _orthonormal_rows(products.regressions[index], upper[index], channels)
            bases[index] = np.concatenate(list(blocks), axis=-1)
    return Channels(products, ridge, _Own.of(gram, upper), trusted, bases)


def pair_factor(channels: Channels, pairs: Array) -> Factor:
    """Factor the two-channel model of each pair ``(pair, 2)``."""
    products, order = channels.products, channels.products.order
    hopeful = channels.trusted[:, pairs[:, 0]] & channels.trusted[:, pairs[:, 1]]
    if hopeful.any():
        upper, done = _join(channels.own, products.between(*pairs.T), pairs)
        done &= hopeful
    else:
        upper, done = np.empty((*hopeful.shape, 2 * order + 2, 2 * order + 2)), hopeful
    for index in np.flatnonzero(~done.all(axis=1)).tolist():
        left = np.flatnonzero(~done[index])
        upper[index, left], accurate = _from_orthonormal_rows(channels, index, pairs[left])
        for pair in left[~accurate]:
            upper[index, pair] = _by_qr(products.regressions[index], pairs[pair], channels.ridge)
    return make_factor(products, upper, _columns_by_channel(order, 2), channels.ridge)


def _columns_by_channel(order: int, n_channels: int) -> Array:
    lags = np.arange(order * n_channels).reshape(n_channels, order).T
    return np.vstack([order * n_channels + np.arange(n_channels), lags])


def _join(own: _Own, cross: Array, pairs: Array) -> tuple[Array, Array]:
    """Extend the first channel's factor by the second channel; tell where that is accurate."""
    order = cross.shape[-1] - 1
    left, right = pairs.T
    upper = np.zeros((*cross.shape[:-2], 2 * order + 2, 2 * order + 2))
    upper[..., :order, :order] = own.upper[..., left, :-1, :-1]
    # The remaining columns: the second channel's lags, the first's present, the second's present.
    top = upper[..., :order, order:]
    np.matmul(own.inverse[..., left, :, :].mT, cross[..., :-1, :], out=top[..., :-1])
    top[..., -1] = top[..., -2]
    top[..., -2] = own.upper[..., :-1, -1][..., left, :]
    rest = _remaining_products(own.gram[..., right, :, :], own.gram[..., -1, -1][..., left], cross)
    squares = np.concatenate([diagonal(own.gram)[..., left, :-1], diagonal(rest)], axis=-1)
    rest -= top.mT @ top
    upper[..., order:, order:], succeeded = upper_cholesky(rest)
    growth = amplification(upper, np.sqrt(np.abs(squares)))
    return upper, succeeded & (growth < MAX_AMPLIFICATION)


def _remaining_products(second: Array, first_power: Array, cross: Array) -> Array:
    size = second.shape[-1] + 1
    rest = np.empty((*second.shape[:-2], size, size))
    rest[..., :-2, :-2] = second[..., :-1, :-1]
    rest[..., -2, :-2] = rest[..., :-2, -2] = cross[..., -1, :-1]
    rest[..., -1, :-2] = rest[..., :-2, -1] = second[..., -1, :-1]
    rest[..., -2, -1] = rest[..., -1, -2] = cross[..., -1, -1]
    rest[..., -2, -2] = first_power
    rest[..., -1, -1] = second[..., -1, -1]
    return rest


def _from_orthonormal_rows(channels: Channels, index: int, pairs: Array) -> tuple[Array, Array]:
    """Factor pairs in each channel's orthonormal basis, where filtering costs no digits."""
    used, local = np.unique(pairs, return_inverse=True)
    local = local.reshape(pairs.shape)
    regression, basis = channels.products.regressions[index], channels.own.upper[index]
    if index in channels.bases:
        blocks: Iterator[Array] = iter([channels.bases[index]])
        slots, ends = used, pairs
    else:
        blocks, slots, ends = (
            _orthonormal_rows(regression, basis, used),
            np.arange(len(used)),
            local,
        )
    gram = np.zeros((len(used), *basis.shape[1:]))
    cross = np.zeros((len(pairs), *basis.shape[1:]))
    for block in blocks:
        for total, slot in zip(gram, slots, strict=True):
            total += block[slot] @ block[slot].T
        for total, (left, right) in zip(cross, ends, strict=True):
            total += block[left] @ block[right].T
    if channels.ridge:
        inverse = invert_upper(basis[used])
        gram += channels.ridge * regression.rows * inverse.mT @ inverse
    own_upper, succeeded = upper_cholesky(gram)
    upper, accurate = _join(_Own.of(gram, own_upper), cross, local)
    # A column of noise floor alone is far from unit length, and means nothing in this basis.
    succeeded &= diagonal(gram).min(axis=-1) > 0.5
    _leave_basis(upper, basis, pairs)
    return upper, accurate & succeeded[local].all(axis=-1)


def _leave_basis(upper: Array, basis: Array, pairs: Array) -> None:
    """Multiply each pair's factor by its channels' own, in place."""
    order = basis.shape[-1] - 1
    for side, own in enumerate(basis[pairs.T]):
        height = (side + 1) * order
        lags, present = upper[:, :height, height - order : height], upper[..., side - 2]
        present *= own[:, -1, -1:]
        present[:, :height] += (lags @ own[:, :-1, -1:])[..., 0]
        lags[...] = lags @ own[:, :-1, :-1]


def _orthonormal_rows(regression: Regression, basis: Array, channels: Array) -> Iterator[Array]:
    """Yield blocks ``(channel, lag, row)`` of each channel's rows divided by its factor."""
    width = int(np.sqrt(len(channels)) * (regression.order + 1))
    for block in regression.blocks(channels, width):
        rows = np.ascontiguousarray(block.T)
        for own, channel in zip(rows, channels, strict=True):
            own[...] = scipy.linalg.blas.dtrsm(1.0, basis[channel], own.T, side=1).T
        yield rows


def _by_qr(regression: Regression, channels: Array, ridge: float) -> Array:
    blocks = (
        np.concatenate([block[:, :-1].mT.reshape(len(block), -1), block[:, -1]], axis=1)
        for block in regression.blocks(channels)
    )
    width = len(channels) * (regression.order + 1)
    return streamed_qr(blocks, width, regression.rows, ridge * regression.rows)


def pair_gram(products: Products, pairs: Array) -> Array:
    """Give each pair's products ``(batch, pair, column, column)``, ordered by lag."""
    size = products.order + 1
    gram = np.empty((len(products), len(pairs), size, 2, size, 2))
    for row, column in np.ndindex(2, 2):
        gram[:, :, :, row, :, column] = products.between(pairs[:, row], pairs[:, column])
    return gram.reshape(len(products), len(pairs), 2 * size, 2 * size)
