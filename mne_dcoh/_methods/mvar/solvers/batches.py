"""Fitting many models in pieces that suit the cache, the memory and the workers."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...._core.estimator import Values
from ...._core.request import FILTERS
from ...._kernels import Index, Real, Span
from ...._kernels.linalg import add_to_diagonal
from ...._kernels.mvar.adaptive.base import Filter
from ...._kernels.mvar.adaptive.filters import Kalman, RecursiveLeastSquares, Stok
from ...._kernels.mvar.fit.factor import Fit, factor_of_gram, joint_factor
from ...._kernels.mvar.fit.lagged import Products, products_of
from ...._kernels.mvar.fit.lasso import LassoFit
from ...._kernels.mvar.fit.lattice import LatticeFit
from ...._kernels.mvar.fit.long_pairs import SharedWork
from ...._kernels.mvar.fit.pairs import pair_gram
from ...._kernels.mvar.var import Var
from ...._signals.grids import Windows
from ...._utils.chunks import chunks
from ...._utils.parallel import parallel_map
from ..design import Design

# Sizes in float64 values: of the models evaluated together, and of one worker's task.
_BATCH = 2**20
_TASK = 2**24
_FILTERS: dict[str, type[Filter]] = {"kalman": Kalman, "rls": RecursiveLeastSquares, "stok": Stok}


class Batch(NamedTuple):
    """Values ``(batch, group, ...)`` of some windows or resamples, and some groups."""

    part: slice
    groups: Index
    values: Values


# Both take the models, their place in the batch, and their channels.
OnFit = Callable[[Fit, slice, Index], Values]
OnVar = Callable[[Var, slice, Index, Fit | None], Values]  # a filter has no Fit


def over_time(
    evaluate: OnVar, design: Design, data: Real, spans: tuple[Span, ...], windows: Windows
) -> Iterator[Batch]:
    """Evaluate the models of each window, or of each instant if the fit is a filter."""
    if design.orders is not None:
        return chain.from_iterable(
            over_time(evaluate, each, data, spans, windows) for each in design.by_order()
        )
    if design.fit in FILTERS:
        return _over_instants(evaluate, design, make_filter(design, data, spans), windows.starts)
    rows = [windows.spans(index) for index in range(len(windows))]
    return over_windows(partial(on_solution, evaluate), design, data, rows)


def on_solution(evaluate: OnVar, fit: Fit, part: slice, groups: Index) -> Values:
    """Solve regressions, and evaluate their models."""
    return evaluate(fit.solve(), part, groups, fit)


def over_windows(
    evaluate: OnFit, design: Design, data: Real, windows: Sequence[tuple[Span, ...]]
) -> Iterator[Batch]:
    """Evaluate the least-squares fit of each window."""
    overlap = sum(spans[0][0] < windows[0][-1][1] for spans in windows)
    each = design.model_values * len(design.groups)
    size = min(
        max(overlap + 1, 8 * _BATCH / each),
        _TASK / (each + 8 * design.order * math.prod(data.shape[1:])),
    )
    return _gathered(
        partial(_fit_windows, evaluate, design, data, windows),
        chunks(len(windows), size),
    )


def _gathered(work: Callable[[Any], Iterator[Batch]], tasks: Sequence[Any]) -> Iterator[Batch]:
    """Spread the tasks; a single one yields its pieces as they come, and may spread them itself."""
    if len(tasks) == 1:
        return work(tasks[0])
    return chain.from_iterable(parallel_map(partial(_listed, work), tasks))


def _listed(work: Callable[[Any], Iterator[Batch]], task: Any) -> list[Batch]:
    return list(work(task))


def _fit_windows(
    evaluate: OnFit,
    design: Design,
    data: Real,
    windows: Sequence[tuple[Span, ...]],
    part: slice,
) -> Iterator[Batch]:
    products = products_of([design.regression(data, spans) for spans in windows[part]])
    return over_products(evaluate, design, products, part.start)


def over_products(
    evaluate: OnFit, design: Design, products: Products, offset: int = 0
) -> Iterator[Batch]:
    """Evaluate the least-squares fits of a batch of lagged products."""
    if design.fit == "lattice":
        evaluate = partial(_by_lattice, evaluate, design, products, offset)
    is_tiled = design.pairwise or design.fit == "group_lasso"
    return (_in_tiles if is_tiled else _jointly)(evaluate, design, products, offset)


def _in_tiles(evaluate: OnFit, design: Design, products: Products, offset: int) -> Iterator[Batch]:
    for local in chunks(len(products), _BATCH / (design.model_values * len(design.groups))):
        part, count = slice(local.start + offset, local.stop + offset), local.stop - local.start
        if design.fit == "group_lasso" or design.members:
            tiles = design.tiles(_BATCH / design.model_values / count)
            yield from parallel_map(
                partial(_fit_groups, evaluate, design, products[local], part), tiles
            )
        else:
            shared = SharedWork(products[local], design.ridge)
            each = design.model_values + 4 * design.order * products.edges.shape[2]
            tiles = _tiles(design.groups, 4 * _BATCH / each / count)
            yield from parallel_map(partial(_fit_pairs, evaluate, shared, part), tiles)


def _jointly(evaluate: OnFit, design: Design, products: Products, offset: int) -> Iterator[Batch]:
    """Factor many regressions at once; their spectra are far larger, so evaluate fewer."""
    for many in chunks(len(products), _BATCH / 4 / (design.regressors + design.width) ** 2):
        factor = joint_factor(products[many], design.ridge)
        for few in chunks(many.stop - many.start, _BATCH / design.model_values):
            part = slice(offset + many.start + few.start, offset + many.start + few.stop)
            yield Batch(part, design.groups, evaluate(factor[few], part, design.groups))


def _fit_groups(
    evaluate: OnFit, design: Design, products: Products, part: slice, pairs: Index
) -> Batch:
    channels = design.channels(pairs)
    gram = gram_of(design, products, pairs)
    if design.fit != "group_lasso":
        return Batch(
            part,
            pairs,
            evaluate(factor_of_gram(products, gram, channels, design.ridge), part, pairs),
        )
    gram = add_to_diagonal(gram / products.rows[:, None, None, None], design.ridge)
    return Batch(
        part, pairs, evaluate(LassoFit(gram, channels.shape[1], design.penalty), part, pairs)
    )


def gram_of(design: Design, products: Products, groups: Index) -> Real:
    """The products ``(batch, model, column, column)`` of some models."""
    return (
        pair_gram(products, design.channels(groups))
        if design.pairwise
        else products.gram()[:, None]
    )


def _by_lattice(
    evaluate: OnFit,
    design: Design,
    products: Products,
    offset: int,
    fit: Fit,
    part: slice,
    groups: Index,
) -> Values:
    edges = products.edges[part.start - offset : part.stop - offset]
    heads = np.moveaxis(edges[:, 0, :, ::-1][..., design.channels(groups)], -2, 1)
    return evaluate(LatticeFit(fit, heads), part, groups)


def _fit_pairs(evaluate: OnFit, shared: SharedWork, part: slice, pairs: Index) -> Batch:
    return Batch(part, pairs, evaluate(shared.fit(pairs), part, pairs))


def _tiles(pairs: Index, size: float) -> list[Index]:
    """Split pairs into squares of the channel matrix, so that each involves few channels."""
    square = pairs // max(int(np.sqrt(size)), 1)
    keys = square @ [square.max() + 1, 1]
    ranks = np.argsort(keys, kind="stable")
    return np.split(pairs[ranks], np.flatnonzero(np.diff(keys[ranks])) + 1)


def make_filter(design: Design, data: Real, spans: tuple[Span, ...]) -> Filter:
    """The adaptive filter of a design, which passes over the gaps between spans."""
    times = np.concatenate([np.arange(start + design.order, stop) for start, stop in spans])
    channels = (
        design.channels(design.tiles(len(design.groups))[0]) if design.members else design.groups
    )
    if design.mean_weight < 1:
        data = np.asarray(data) - (1 - design.mean_weight) * data.mean(axis=1, keepdims=True)
    return _FILTERS[design.fit](
        data, times, channels, design.order, design.adaptation, design.ridge
    )


def _filter_tiles(design: Design, tracker: Filter, n_reports: int) -> list[Index]:
    state = design.regressors * (design.regressors + tracker.data.shape[1])
    kept = n_reports * (2 * design.regressors + 4 * design.n_freqs)
    size = min(_BATCH / 32 / state, _TASK / max(kept, 1))
    return design.tiles(size)


def _over_instants(
    evaluate: OnVar, design: Design, tracker: Filter, report: Index
) -> Iterator[Batch]:
    """Evaluate a filter's models at the reported samples."""
    tiles = _filter_tiles(design, tracker, len(report))
    return _gathered(partial(_track, evaluate, design, tracker, report), tiles)


def _track(
    evaluate: OnVar, design: Design, tracker: Filter, report: Index, groups: Index
) -> Iterator[Batch]:
    return _over_models(
        evaluate,
        design,
        replace(tracker, groups=design.channels(groups)).track(report, design.smooth),
        groups,
    )


def _over_models(evaluate: OnVar, design: Design, var: Var, groups: Index) -> Iterator[Batch]:
    """Evaluate models ``(batch, group)`` that are already fitted."""
    parts = chunks(len(var.coef), _BATCH / (design.model_values * len(groups)))
    return parallel_map(partial(_evaluate_part, evaluate, var, groups), parts)


def _evaluate_part(evaluate: OnVar, var: Var, groups: Index, part: slice) -> Batch:
    return Batch(
        part, groups, evaluate(Var(var.coef[part], var.noise_cov[part]), part, groups, None)
    )


def prediction_error(design: Design, tracker: Filter) -> float:
    """A filter's one-step prediction error over all its groups."""
    work = partial(_tile_error, tracker)
    return sum(
        parallel_map(work, list(map(design.channels, _filter_tiles(design, tracker, 0))), 0.25)
    )


def _tile_error(tracker: Filter, groups: Index) -> float:
    return replace(tracker, groups=groups).prediction_error()
