"""Fits of resampled epochs, as weighted sums of what each epoch contributes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np
import scipy

from ..._core.estimator import Values
from ..._kernels import Index, Real
from ..._kernels.lapack import unpacked
from ..._kernels.linalg import amplification, diagonal, multiply_upper, upper_cholesky
from ..._kernels.mvar.fit.factor import Factor, Fit, factor_of_gram, factor_of_rows
from ..._kernels.mvar.fit.lagged import (
    Products,
    Regression,
    products_by_epoch,
    reweighted_products,
)
from ..._kernels.samples import Samples, moments
from ..._signals.grids import Windows
from ..._signals.signals import Signals
from ..._stats.jackknife import OfWeights
from ..._utils.chunks import chunks
from .design import Design, rows_of
from .evaluation import Evaluation
from .solvers.least_squares import JOINT_BATCH, OnFit, on_solution, regressions
from .solvers.solver import Batch

if TYPE_CHECKING:
    from .estimator import MVAREstimator

_KEPT_VALUES = 2**24
_ILL_CONDITIONED = 1e3


class Reweighting(Protocol):
    def batches(self, evaluate: OnFit, counts: Real) -> Iterator[Batch]:
        """Evaluate the fits that count each epoch ``counts[resample, epoch]`` times."""


def by_counts(estimator: "MVAREstimator", trials: Signals) -> OfWeights | None:
    """Keep each epoch's products, where a resample is just their weighted sum."""
    options, (used, design, data) = trials.options, estimator.needed(trials.data)
    is_linear = design.solver.traits.sums_over_epochs and not (design.ridge or design.intercept)
    if (
        not is_linear
        or design.orders is not None
        or options.trials != "pool"
        or options.remove_evoked
    ):
        return None
    if (kept := _reweightings(design, data, estimator.windows)) is None:
        return None
    units = None if options.standardize else trials.sd[used]
    return partial(_of_counts, estimator, design, kept, moments(data), units)


def _of_counts(
    estimator: "MVAREstimator",
    design: Design,
    kept: list[Reweighting],
    by_epoch: Real,
    units: Real | None,
    counts: Real,
) -> Real:
    if units is None:  # each resample is standardised anew, as its original was
        mean, square = (counts / counts.sum(axis=1, keepdims=True)) @ by_epoch
        units = (square - mean**2) ** -0.5
    sfreq, name = estimator.request.header.sfreq, estimator.methods[0].name
    evaluate = Evaluation(estimator.methods, estimator.freqs, sfreq, units, False, design)
    pieces = (each.batches(partial(on_solution, evaluate), counts) for each in kept)
    windows = [estimator.assemble(each, len(counts))[name] for each in pieces]
    return estimator.layout().to_bands(np.moveaxis(np.stack(windows, axis=-1), -2, 0))


def _reweightings(design: Design, data: Samples, windows: Windows) -> list[Reweighting] | None:
    """One for each window, unless what they keep would be too large."""
    n_epochs, n = data.shape[1:]
    if len(windows) * (design.order + 1) * n_epochs * n**2 > _KEPT_VALUES:
        return None
    rows = [design.regression(data, windows.spans(index)) for index in range(len(windows))]
    in_basis = (
        len(windows) * len(design.groups) * n_epochs * (design.regressors + design.width) ** 2
    )
    can_change_basis = (
        in_basis <= 2 * _KEPT_VALUES and design.solver.traits.has_covariance and not design.members
    )
    found: list[Reweighting] = []
    for each in rows:
        by_epoch = products_by_epoch(each)
        products = Products([each], by_epoch.sum(axis=0)[None], each.edges()[None])
        if can_change_basis and _is_ill_conditioned(design, products):
            found.append(_InBasis.of(design, products))
        elif can_change_basis and _keeps_grams(design, in_basis):
            found.append(_OfGrams.of(design, each, by_epoch))
        else:
            found.append(_OfProducts(design, each, by_epoch))
    return found


def _keeps_grams(design: Design, size: int) -> bool:
    return design.solver.traits.has_law and not design.pairwise and size <= _KEPT_VALUES / 4


@dataclass(frozen=True)
class _OfGrams:
    """Each epoch's whole matrix of products, which spares a resample the terms at its edges."""

    design: Design
    regression: Regression
    by_epoch: Real  # (epoch, entry of the upper triangle)

    @classmethod
    def of(cls, design: Design, regression: Regression, first: Real) -> Self:
        alone = [replace(regression, weights=row) for row in np.eye(len(first))]
        edges = regression.edges()
        edges = edges.reshape(2, -1, len(first), *edges.shape[2:]).transpose(2, 0, 1, 3, 4)
        grams = Products(alone, first, edges).upper_gram()
        upper = np.flatnonzero(np.tri(grams.shape[-1]).T)
        return cls(design, regression, grams.reshape(len(first), -1).take(upper, axis=1))

    def batches(self, evaluate: OnFit, counts: Real) -> Iterator[Batch]:
        design, packed = self.design, counts @ self.by_epoch
        for part in chunks(len(counts), JOINT_BATCH / design.model_values):
            resamples = [replace(self.regression, weights=row) for row in counts[part]]
            grams = unpacked(packed[part, None], design.regressors + design.width)
            factor = factor_of_gram(resamples, grams, design.groups, 0.0)
            yield Batch(part, design.groups, evaluate(factor, part, design.groups))


@dataclass(frozen=True)
class _OfProducts:
    design: Design
    regression: Regression
    by_epoch: Real

    def batches(self, evaluate: OnFit, counts: Real) -> Iterator[Batch]:
        # A resample keeps the samples at the edges of all its epochs.
        for part in chunks(len(counts), _KEPT_VALUES / 4 / max(self.regression.edges().size, 1)):
            products = reweighted_products(self.regression, self.by_epoch, counts[part])
            yield from regressions(self.design).fits(evaluate, self.design, products, part.start)


def _is_ill_conditioned(design: Design, products: Products) -> bool:
    gram = design.gram(products, design.groups[:64])
    upper, succeeded = upper_cholesky(gram)
    return (
        not succeeded.all()
        or amplification(upper, np.sqrt(np.abs(diagonal(gram)))).max() > _ILL_CONDITIONED
    )


@dataclass(frozen=True)
class _InBasis:
    """Each epoch's products in the orthonormal basis of the whole fit, where any sum is benign."""

    design: Design
    regression: Regression
    upper: Real  # (model, column, column): the whole fit's factor R
    by_epoch: Real  # (epoch, model, column, column): QᵀQ, for Q = rows · R⁻¹

    @classmethod
    def of(cls, design: Design, products: Products) -> Self:
        [regression] = products.regressions
        upper = np.empty((len(design.groups), *(design.regressors + design.width,) * 2))
        for piece in regressions(design).fits(_keep_factor, design, products, 0):
            upper[rows_of(design.groups, piece.groups)] = piece.values["upper"][0]
        by_epoch = np.zeros((regression.data.shape[1], *upper.shape))
        for epoch, own in enumerate(by_epoch):
            alone = replace(regression, data=np.asarray(regression.data[:, epoch : epoch + 1]))
            for block in alone.blocks(np.arange(alone.data.shape[2])):
                for gram, factor, channels in zip(own, upper, design.groups, strict=True):
                    rows = block[..., channels].reshape(len(block), -1)
                    basis = scipy.linalg.solve_triangular(
                        factor, rows.T, trans="T", check_finite=False
                    )
                    gram += basis @ basis.T
        return cls(design, regression, upper, by_epoch)

    def batches(self, evaluate: OnFit, counts: Real) -> Iterator[Batch]:
        design, rows_each = self.design, self.regression.rows / counts.shape[1]
        for part in chunks(len(counts), 2**21 / self.upper.size):
            turn, succeeded = upper_cholesky(np.tensordot(counts[part], self.by_epoch, axes=1))
            upper = multiply_upper(turn, self.upper)
            for index, model in np.argwhere(~succeeded).tolist():
                upper[index, model] = factor_of_rows(
                    replace(self.regression, weights=counts[part][index]), design.groups[model], 0.0
                )
            rows = rows_each * counts[part].sum(axis=1, keepdims=True)
            factor = Factor(upper, design.width, rows, padded=self.regression.padded)
            yield Batch(part, design.groups, evaluate(factor, part, design.groups))


def _keep_factor(fit: Fit, part: slice, groups: Index) -> Values:
    return {"upper": fit.by_lag().upper}
