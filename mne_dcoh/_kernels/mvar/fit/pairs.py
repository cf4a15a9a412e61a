"""Least squares for many pairs of channels, sharing each channel's own work.

Each channel's lags are made orthonormal once, which removes the bad conditioning that filtering
causes. A pair then needs only the cosines between two such bases, and one small solve. The
cosines come from plain or precise lagged products where those are accurate, or else from the rows.
A pair that is still badly conditioned gets a QR decomposition of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from ...._utils.lazy import lazy
from ... import Index, Mask, Real
from ...linalg import (
    add_to_diagonal,
    amplification,
    at_noise_floor,
    diagonal,
    invert_upper,
    penalty_with_floor,
    probes,
    solve_upper,
    upper_cholesky,
)
from ..var import FitStatistics, Var
from . import precise
from .factor import Factor, factor_of_rows, make_factor
from .lagged import Products, Regression

# Rounding errors in the products grow by a channel's factor twice, and then by the pair's own.
_MAX_CHANNEL_GROWTH = 1e3
_MAX_PAIR_GROWTH = 1e10
_LOADING = 1e-13
# Orthonormal rows are kept, instead of being made again for each tile, up to this many values.
_KEPT_VALUES = 2**24
_CACHED_VALUES = 2**15
_FEWEST_LAGS_FOR_CHOLESKY = 48  # which has half the arithmetic, but needs a call for each pair


@dataclass(frozen=True)
class _Rows:
    """Each channel's rows in an orthonormal basis, for one regression."""

    regression: Regression
    upper: Real  # the factor that the rows are divided by
    polish: Real | None = None  # undoes what that division loses of orthogonality
    kept: Real | None = None

    def blocks(self, channels: Index) -> Iterator[Real]:
        """Yield ``(channel, lag, row)``."""
        width = int(np.sqrt(len(channels)) * (self.regression.order + 1))
        for block in self.regression.blocks(channels, width):
            rows = solve_upper(self.upper[channels], block.T, transposed=True)
            yield rows if self.polish is None else self.polish[channels].mT @ rows

    def cosines(self, pairs: Index) -> Real:
        """The products ``(pair, lag, lag)`` of two channels' rows."""
        if self.kept is not None:
            return pair_products(self.kept, pairs)
        used, local = np.unique(pairs, return_inverse=True)
        total = np.zeros((len(pairs), *self.upper.shape[1:]))
        for block in self.blocks(used):
            total += pair_products(block, local.reshape(pairs.shape))
        return total


@dataclass(frozen=True)
class _Bases:
    """The same from precise products, without the rows."""

    products: precise.PreciseProducts
    bases: Real  # (channel, lag, lag)

    def cosines(self, pairs: Index) -> Real:
        left, right = pairs.T
        between = partial(Products.between, left=left, right=right)
        return self.products.in_bases(between, self.bases[left], self.bases[right])


def pair_products(rows: Real, pairs: Index) -> Real:
    """The products ``(pair, lag, lag)`` of two channels' columns ``(channel, lag, row)``.

    A rectangle of pairs is one large product, which is far quicker than many small ones.
    """
    (left, at_left), (right, at_right) = (np.unique(each, return_inverse=True) for each in pairs.T)
    size, length = rows.shape[1:]
    if 3 * len(pairs) > 2 * len(left) * len(right):
        one, other = (_of_channels(rows, each).reshape(-1, length) for each in (left, right))
        return (one @ other.T).reshape(len(left), size, len(right), size)[at_left, :, at_right]
    found = np.empty((len(pairs), size, size))
    for channel in left:
        own = pairs[:, 0] == channel
        found[own] = pair_products(rows, pairs[own])
    return found


def _of_channels(rows: Real, rising: Index) -> Real:
    """Neighbours need no copy."""
    is_run = rising[-1] - rising[0] == len(rising) - 1
    return rows[rising[0] : rising[-1] + 1] if is_run else rows[rising]


def _cache_sized(matrices: Real) -> list[slice]:
    """Slice ``(batch, pair, ...)`` by pairs, so that a step's operands stay in the core's cache."""
    step = max(_CACHED_VALUES // matrices[:, 0].size, 1)
    return [slice(start, start + step) for start in range(0, matrices.shape[1], step)]


def _solve_complements(cosines: Real, right: Real) -> bool:
    """Replace right by (I − CᵀC)⁻¹ right; tell whether that succeeded."""
    for part in _cache_sized(cosines):
        systems = cosines[:, part].mT @ cosines[:, part]
        add_to_diagonal(np.negative(systems, out=systems), 1)
        if cosines.shape[-1] < _FEWEST_LAGS_FOR_CHOLESKY:
            try:
                right[:, part] = np.linalg.solve(systems, right[:, part])
            except np.linalg.LinAlgError:
                return False
            continue
        for at in np.ndindex(systems.shape[:2]):
            root, failure = scipy.linalg.lapack.dpotrf(systems[at].T, 1, 0, overwrite_a=1)
            if failure:
                return False
            right[:, part][at] = scipy.linalg.lapack.dpotrs(root, right[:, part][at], lower=1)[0]
    return True


@dataclass(frozen=True)
class Channels:
    """The work on single channels that all their pairs share; ``(batch, channel, ...)``."""

    products: Products
    ridge: float
    upper: Real
    inverse: Real  # of no use for the careful entries
    growth: Real  # of rounding errors, on the way to the cosines
    careful: dict[int, _Rows | _Bases]  # the batch entries whose products are not accurate enough

    def cosines(self, pairs: Index) -> Real:
        """The cosines ``(batch, pair, lag, lag)`` between two channels' bases."""
        if len(self.careful) == len(self.products):
            each = [own.cosines(pairs) for own in self.careful.values()]
            return each[0][None] if len(each) == 1 else np.stack(each)
        left, right = pairs.T
        # C = R_left⁻ᵀ (X_leftᵀ X_right) R_right⁻¹
        cosines = self.products.between(left, right)
        for part in _cache_sized(cosines):
            half = self.inverse[:, left[part]].mT @ cosines[:, part]
            np.matmul(half, self.inverse[:, right[part]], out=cosines[:, part])
        for index, own in self.careful.items():
            cosines[index] = own.cosines(pairs)
        return cosines


def factor_channels(
    products: Products, ridge: float = 0.0, most_kept: int = _KEPT_VALUES
) -> Channels:
    """Find an orthonormal basis for each channel's own lags."""
    channels = np.arange(products.first.shape[-1])
    gram = products.between(channels, channels)
    add_to_diagonal(gram, ridge * products.rows[:, None, None])
    upper, inverse, growth = _factored(gram)
    keep = products.rows.sum() * len(channels) * (products.order + 1) <= most_kept
    careful: dict[int, _Rows | _Bases] = {}
    for index in np.flatnonzero(growth.max(axis=1) > _MAX_CHANNEL_GROWTH).tolist():
        regression = products.regressions[index]
        careful[index], upper[index], growth[index] = (
            _from_precise_products(regression, upper[index], growth[index], ridge)
            if precise.suffices(regression, 2, growth[index].max() / _MAX_CHANNEL_GROWTH)
            else _from_rows(regression, gram[index], ridge, keep)
        )
    return Channels(products, ridge, upper, inverse, growth, careful)


def _factored(gram: Real) -> tuple[Real, Real, Real]:
    """Cholesky factors, their inverses, and how much they magnify rounding errors."""
    upper, succeeded = upper_cholesky(gram)
    inverse = invert_upper(upper)
    growth = np.einsum("...i,...ij,...ij->...", np.abs(diagonal(gram)), inverse, inverse) ** 0.5
    return upper, inverse, np.where(succeeded, growth, np.inf)


def _from_precise_products(
    regression: Regression, rough: Real, growth: Real, ridge: float
) -> tuple[_Bases, Real, Real]:
    """Correct the factors of the plain products; give the bases, their factor, its growth."""
    channels, inverse = np.arange(len(rough)), precise.basis_of(rough)
    found = _Bases(precise.PreciseProducts.of(regression, channels), inverse)
    gram = found.cosines(np.c_[channels, channels]) + ridge * regression.rows * inverse.mT @ inverse
    correction, polish, left = _factored(gram)
    left = np.maximum(left, growth / precise.growth_removed(regression))
    return replace(found, bases=inverse @ polish), correction @ rough, left


def _from_rows(
    regression: Regression, gram: Real, ridge: float, keep: bool
) -> tuple[_Rows, Real, Real]:
    """Orthonormalise in two passes (Fukaya et al. 2020); give the rows, their factor, its growth.

    The first factor comes from products with a loaded diagonal, or from QR if that is too rough.
    """
    channels, penalty = np.arange(len(gram)), penalty_with_floor(ridge, regression.rows)
    upper = upper_cholesky(gram + _LOADING * regression.rows * np.eye(gram.shape[-1]))[0]
    for is_last in (False, True):
        rough, inverse, blocks = _Rows(regression, upper), invert_upper(upper), []
        # QᵀQ for Q = X R⁻¹, (channel, lag, lag), which is I but for rounding and the loading
        gram = penalty * inverse.mT @ inverse
        for block in rough.blocks(channels):
            gram += block @ block.mT
            if keep:
                blocks.append(block)
        correction, polish, growth = _factored(gram)
        if is_last or growth.max() <= _MAX_CHANNEL_GROWTH:
            break
        for channel in np.flatnonzero(growth > _MAX_CHANNEL_GROWTH):
            upper[channel] = factor_of_rows(regression, channels[[channel]], ridge)
    kept = polish.mT @ np.concatenate(blocks, axis=2) if keep else None
    return replace(rough, polish=polish, kept=kept), correction @ upper, growth


class PairFit:
    """The two-channel regressions ``(batch, pair)`` of some pairs."""

    def __init__(self, channels: Channels, pairs: Index) -> None:
        self.channels, self.pairs = channels, pairs
        self.cosines = channels.cosines(pairs)
        self.growth = channels.growth[:, pairs].prod(axis=-1)

    def solve(self) -> Var:
        """The least-squares models."""
        if self.channels.ridge or not self._solution[2]:
            return self.by_lag().solve()
        products = self.channels.products
        weights, scatter = self._leave_basis(*self._solution[:2])
        rows = products.rows[:, None]
        first = products.regressions[0]
        dof = rows - (0 if first.padded else 2 * products.order) - first.centred
        statistics = FitStatistics(
            lambda: self.by_lag().precision_root(), lambda: self.by_lag().backward(), rows, dof
        )
        return Var(np.moveaxis(weights, -3, -1), scatter / dof[..., None, None], statistics)

    def is_singular(self) -> Mask:
        """Where some column is predicted by the others to within rounding."""
        if self.channels.ridge or not self._solution[2]:
            return self.by_lag().is_singular()
        alone = at_noise_floor(self.channels.upper, self.channels.products.rows[:, None])
        return alone[:, self.pairs[:, 0]] | alone[:, self.pairs[:, 1]]

    def by_lag(self) -> Factor:
        """The triangular factors, which only some uses need."""
        return self._factor

    @lazy
    def _solution(self) -> tuple[Real, Real, bool]:
        """Regress both channels' own residuals on both bases; tell whether that is accurate.

        With U and V the bases of the two pasts, and u and v the two channels' own unit residuals,
        Uᵀu = Vᵀv = 0. The normal equations [[I, C], [Cᵀ, I]] [a; b] = [[0, g], [h, 0]] then have
        one column for each target. Arrays are ``(batch, pair, ...)``.
        """
        cosines = self.cosines[..., :-1, :-1]  # C = UᵀV, (lag, lag)
        first_to_second = self.cosines[..., :-1, -1:]  # g = Uᵀv, (lag, 1)
        second_to_first = self.cosines[..., -1:, :-1].mT  # h = Vᵀu, (lag, 1)
        order = cosines.shape[-1]
        # (I − CᵀC) b = [h, −Cᵀg]. Random columns beside them measure the system's conditioning.
        tests = np.broadcast_to(probes(order), (*cosines.shape[:-1], probes(order).shape[1]))
        solved = np.concatenate([second_to_first, -(cosines.mT @ first_to_second), tests], axis=-1)
        solved = np.ascontiguousarray(solved)
        if not _solve_complements(cosines, solved):
            return solved, solved, False
        on_second = solved[..., :2]  # b, (lag, target)
        on_first = first_to_second * [0, 1] - cosines @ on_second  # a = [0, g] − C b
        # The residual products: [[1, uᵀv], [uᵀv, 1]] − [hᵀb; gᵀa], (target, target)
        scatter = np.eye(2) + self.cosines[..., -1:, -1:] * (1 - np.eye(2))
        scatter -= np.concatenate(
            [second_to_first.mT @ on_second, first_to_second.mT @ on_first], axis=-2
        )
        determinant = scatter[..., 0, 0] * scatter[..., 1, 1] - scatter[..., 0, 1] ** 2
        inverse_norm = np.linalg.norm(solved[..., 2:], axis=-2).mean(axis=-1)
        growth = inverse_norm + 1 / np.maximum(determinant, 1e-30)
        accurate = bool(np.all(growth * self.growth < _MAX_PAIR_GROWTH))
        return np.stack([on_first, on_second], axis=-3), (scatter + scatter.mT) / 2, accurate

    def _leave_basis(self, weights: Real, scatter: Real) -> tuple[Real, Real]:
        """Weights ``(..., source, lag, target)`` and residual products of the signals."""
        # A channel's factor is [[R, r], [0, ρ]]: its past is U R, and its present U r + ρ u. So the
        # weights are R⁻¹ (ρ a + r) on its own past, and R⁻¹ ρ a on its partner's.
        present = self.channels.upper[..., -1][:, self.pairs]
        size = present[..., -1]
        weights = weights * size[..., None, None, :] + present[..., :-1, None] * np.eye(2)[:, None]
        # Multiplying by the inverse would not do: on filtered data the weights are huge, and must
        # cancel exactly. Each channel solves for all its partners at once.
        used, local = np.unique(self.pairs, return_inverse=True)
        own = local.reshape(self.pairs.shape)
        batch, _, _, order, _ = weights.shape
        # (batch, channel, partner, target, lag)
        right = np.zeros((batch, len(used), len(used), 2, order))
        right[:, own, own[:, ::-1]] = weights.mT
        upper = self.channels.upper[:, used, :-1, :-1]
        solved = solve_upper(upper, right.reshape(batch, len(used), -1, order).mT)
        weights = solved.mT.reshape(right.shape)[:, own, own[:, ::-1]].mT
        return weights, scatter * size[..., :, None] * size[..., None, :]

    @lazy
    def _factor(self) -> Factor:
        channels, size = self.channels, self.cosines.shape[-1]
        # In the two bases, interleaved by lag, the products are [[I, C], [Cᵀ, I]] = TᵀT.
        gram = np.zeros((*self.cosines.shape[:2], 2 * size, 2 * size)) + np.eye(2 * size)
        gram[..., ::2, 1::2], gram[..., 1::2, ::2] = self.cosines, self.cosines.mT
        upper, succeeded = upper_cholesky(gram)
        accurate = succeeded & (
            self.growth * amplification(upper, np.ones(1)) ** 2 < _MAX_PAIR_GROWTH
        )
        # Back to the signals: the factor is T diag(R_first, R_second), interleaved alike.
        factor = np.empty(upper.shape)
        for side in range(2):
            columns = np.ascontiguousarray(upper[..., side::2])
            factor[..., side::2] = columns @ channels.upper[:, self.pairs[:, side]]
        for index, pair in np.argwhere(~accurate).tolist():
            regression = channels.products.regressions[index]
            factor[index, pair] = factor_of_rows(regression, self.pairs[pair], channels.ridge)
        return make_factor(channels.products.regressions, factor, channels.ridge)


def pair_gram(products: Products, channels: Index) -> Real:
    """The products ``(batch, model, column, column)`` of small models, ordered by lag."""
    size, (count, n) = products.order + 1, channels.shape
    gram = np.empty((len(products), count, size, n, size, n))
    for row, column in zip(*np.triu_indices(n), strict=True):
        block = products.between(channels[:, row], channels[:, column])
        gram[:, :, :, row, :, column], gram[:, :, :, column, :, row] = block, block.mT
    return gram.reshape(len(products), count, n * size, n * size)
