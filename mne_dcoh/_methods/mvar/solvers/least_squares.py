"""Least squares and Yule-Walker, in pieces that suit the cache, the memory and the workers."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from ...._core.estimator import Values
from ...._kernels import Index, Span
from ...._kernels.mvar.fit.factor import Fit, factor_of_gram, joint_factor
from ...._kernels.mvar.fit.lagged import (
    Known,
    Products,
    Regression,
    products_of,
    stretches_of,
    sums_of,
)
from ...._kernels.mvar.fit.long_pairs import SharedWork
from ...._kernels.samples import Samples
from ...._signals.grids import Windows
from ...._utils.chunks import chunks, tasks_of
from ...._utils.parallel import parallel_map
from ..design import Design
from .solver import BATCH, TASK, Batch, OnVar, Solver, Traits, gathered

# With less at a time, workers would mostly wait for the interpreter lock between short calls.
JOINT_BATCH = 4 * BATCH
_PRODUCTS = 2**27  # that one task multiplies
_VALUES_OF_AN_ARRAY = 64  # as much memory as even an empty one takes

OnFit = Callable[[Fit, slice, Index], Values]  # as OnVar, before the regressions are solved


class LeastSquares(Solver):
    """Other fits that start from lagged products replace ``fits``."""

    name, description = "ols", "least squares"
    traits = Traits(has_covariance=True, has_law=True, has_criteria=True, sums_over_epochs=True)
    reads: ClassVar[tuple[str, ...]] = ("intercept",)

    def models(
        self,
        evaluate: OnVar,
        design: Design,
        data: Samples,
        spans: tuple[Span, ...],
        windows: Windows,
    ) -> Iterator[Batch]:
        rows = [windows.spans(index) for index in range(len(windows))]
        return self.over_windows(partial(on_solution, evaluate), design, data, rows)

    def over_windows(
        self, evaluate: OnFit, design: Design, data: Samples, windows: Sequence[tuple[Span, ...]]
    ) -> Iterator[Batch]:
        """Evaluate the regressions of each window."""
        rows = [design.regression(data, spans) for spans in windows]
        overlap = sum(spans[0][0] < windows[0][-1][1] for spans in windows)
        each = design.model_values * len(design.groups)
        most = TASK / (each + 8 * design.order * math.prod(data.shape[1:]))
        tasks = tasks_of(len(rows), min(4 * BATCH / each, most))
        known = _shared_sums(rows) if overlap > 1 and len(tasks) > 1 else None
        if known is None:  # then longer tasks repeat less of each other's work
            tasks = chunks(len(rows), min(max(overlap + 1, 8 * BATCH / each), most))
        return gathered(partial(self._fit_windows, evaluate, design, rows, known), tasks)

    def _fit_windows(
        self,
        evaluate: OnFit,
        design: Design,
        rows: list[Regression],
        known: Known | None,
        part: slice,
    ) -> Iterator[Batch]:
        return self.fits(evaluate, design, products_of(rows[part], known), part.start)

    def fits(
        self, evaluate: OnFit, design: Design, products: Products, offset: int
    ) -> Iterator[Batch]:
        """Evaluate the regressions of a batch of lagged products."""
        if design.pairwise and design.members:
            return in_tiles(_factor_groups, evaluate, design, products, offset)
        return (_by_pairs if design.pairwise else _jointly)(evaluate, design, products, offset)


class YuleWalker(LeastSquares):
    name, description = "yule_walker", "the Yule-Walker equations"
    traits = LeastSquares.traits._replace(has_law=False, padded=True)
    reads = ()


def _shared_sums(rows: list[Regression]) -> Known | None:
    """Sum the stretches that overlapping windows have in common, unless that takes much memory."""
    stretches, (_, epochs, n) = stretches_of(rows), rows[0].data.shape
    each = (rows[0].order + 1) * n**2
    if len(stretches) * (each + _VALUES_OF_AN_ARRAY) > TASK / 4:
        return None
    products = each * epochs * sum(stop - start for start, stop in stretches)
    tasks = [
        stretches[part] for part in tasks_of(len(stretches), len(stretches) * _PRODUCTS / products)
    ]
    found = parallel_map(partial(sums_of, rows[0]), tasks, share=0.25)
    return {span: total for sums in found for span, total in sums.items()}


def regressions(design: Design) -> LeastSquares:
    """The solver of a design that has regressions."""
    assert isinstance(design.solver, LeastSquares)
    return design.solver


def on_solution(evaluate: OnVar, fit: Fit, part: slice, groups: Index) -> Values:
    """Solve regressions, and evaluate their models."""
    return evaluate(fit.solve(), part, groups, fit)


def _parts(design: Design, products: Products, offset: int) -> Iterator[tuple[Products, slice]]:
    for local in chunks(len(products), BATCH / (design.model_values * len(design.groups))):
        yield products[local], slice(local.start + offset, local.stop + offset)


def in_tiles(
    make: Callable[[Design, Products, Index], Fit],
    evaluate: OnFit,
    design: Design,
    products: Products,
    offset: int,
) -> Iterator[Batch]:
    """Evaluate fits that are made for a few models of one size at a time."""
    for some, part in _parts(design, products, offset):
        work = partial(_fit_tile, partial(make, design, some), evaluate, part)
        yield from parallel_map(work, design.tiles(BATCH / design.model_values / len(some)))


def _fit_tile(make: Callable[[Index], Fit], evaluate: OnFit, part: slice, groups: Index) -> Batch:
    return Batch(part, groups, evaluate(make(groups), part, groups))


def _factor_groups(design: Design, products: Products, groups: Index) -> Fit:
    gram = design.gram(products, groups)
    return factor_of_gram(products.regressions, gram, design.channels(groups), design.ridge)


def _by_pairs(evaluate: OnFit, design: Design, products: Products, offset: int) -> Iterator[Batch]:
    each = design.model_values + 4 * design.order * products.edges.shape[2]
    for some, part in _parts(design, products, offset):
        work = partial(_fit_tile, SharedWork(some, design.ridge).fit, evaluate, part)
        yield from parallel_map(work, _squares(design.groups, 4 * BATCH / each / len(some)))


def _squares(pairs: Index, size: float) -> list[Index]:
    """Split pairs into squares of the channel matrix, so that each involves few channels."""
    square = pairs // max(int(np.sqrt(size)), 1)
    keys = square @ [square.max() + 1, 1]
    ranks = np.argsort(keys, kind="stable")
    return np.split(pairs[ranks], np.flatnonzero(np.diff(keys[ranks])) + 1)


def _jointly(evaluate: OnFit, design: Design, products: Products, offset: int) -> Iterator[Batch]:
    """Factor many regressions at once; their spectra are far larger, so evaluate fewer."""
    for many in chunks(len(products), JOINT_BATCH / 3 / (design.regressors + design.width) ** 2):
        factor = joint_factor(products[many], design.ridge)
        for few in chunks(many.stop - many.start, JOINT_BATCH / design.model_values):
            part = slice(offset + many.start + few.start, offset + many.start + few.stop)
            yield Batch(part, design.groups, evaluate(factor[few], part, design.groups))
