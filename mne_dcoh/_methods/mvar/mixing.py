"""The net flow of a model, less that of the model which zero-lag mixing could have given.

Any mixture of independent sources has symmetric lagged covariances, whether or not it is
stationary. So the second model is fitted to each covariance's mean with its transpose.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..._core.estimator import Values
from ..._core.method import Method
from ..._kernels import Index, Real
from ..._kernels.linalg import add_to_diagonal, diagonal
from ..._kernels.mvar.fit.toeplitz import solve_toeplitz, tapered_covariances
from ..._kernels.samples import Samples
from ..._signals.grids import Windows
from ..._signals.signals import Signals
from ..._stats.blocks import FEWEST_BLOCKS, Block, count_blocks, cut_into_blocks
from ..._stats.jackknife import OfWeights, Reweighted
from ..._utils.chunks import chunks
from ..._utils.memory import require_memory
from ..._utils.parallel import parallel_map
from .design import Design
from .solvers.solver import Batch, OnVar

if TYPE_CHECKING:
    from .estimator import MVAREstimator

# White noise, as a share of the variance, which the null allows. It fills an empty stop band.
_LOADING = 1e-4
_LAGS_PER_BLOCK = 4
_BATCH = 2**17

# Both take covariances (draw, group, lag, channel, channel), the draws' places and the groups.
OnCovariances = Callable[[Real, slice, Index], Values]
Statistic = Callable[[Method, OnVar, Real, slice, Index], Values]


def reweighted(
    estimator: "MVAREstimator", statistic: Statistic, signals: Signals, most_blocks: int
) -> Reweighted:
    """A statistic of each window's covariances; a filter's windows are those that it remembers."""
    design, windows = estimator.design, estimator.windows
    same_as = np.arange(len(windows))
    if design.solver.traits.adaptive:
        windows, same_as = _memory_of_filter(design, signals, windows)
    shortest = _LAGS_PER_BLOCK * design.order
    blocks = partial(cut_into_blocks, signals.data.shape[1], shortest=shortest, most=most_blocks)
    in_window = partial(_in_window, estimator, statistic, signals, windows, blocks)
    return Reweighted(count_blocks(blocks(windows.spans(0))), in_window, same_as)


def _in_window(
    estimator: "MVAREstimator",
    statistic: Statistic,
    signals: Signals,
    windows: Windows,
    blocks: Callable[..., list[Block]],
    index: int,
) -> OfWeights:
    used, design, data = estimator.needed(signals.data)
    lagged = covariances_by_block(design, data, blocks(windows.spans(index)))
    of_covariances = partial(statistic, estimator.methods[0], estimator.evaluation(signals, used))
    return partial(_of_weights, estimator, of_covariances, design, lagged)


def _of_weights(
    estimator: "MVAREstimator",
    statistic: OnCovariances,
    design: Design,
    lagged: Real,
    weights: Real,
) -> Real:
    found = estimator.assemble(over_weights(statistic, design, lagged, weights), len(weights))
    return np.moveaxis(estimator.layout().to_bands(found[estimator.methods[0].name]), -1, 0)


def against_net_flow(estimator: "MVAREstimator", signals: Signals) -> Real:
    """Mixing seldom turns the sign of both the excess and the net flow.

    But a veto would lose the links of a noisy sender, which its receiver predicts.
    """
    return np.where(reweighted(estimator, net_of, signals, 1).value() <= 0, 100.0, 1.0)


def covariances_by_block(design: Design, data: Samples, blocks: list[Block]) -> Real:
    """As ``(block, lag, channel, channel)``, scaled so that all blocks sum to a correlation."""
    shape = (count_blocks(blocks), design.order + 1, data.shape[2], data.shape[2])
    require_memory(8 * math.prod(shape), "The test under mixing", "use picks or a lower order")
    lagged = np.zeros(shape)
    for block in blocks:
        lagged[block.number] += tapered_covariances(data[block.times, block.epochs], design.order)
    add_to_diagonal(lagged[:, 0], max(_LOADING, design.ridge) * diagonal(lagged[:, 0]))
    return lagged / np.mean(diagonal(lagged[:, 0]).sum(axis=0))


def net_of(method: Method, evaluate: OnVar, lagged: Real, part: slice, groups: Index) -> Values:
    """Each link less its reverse, in the models of some covariances."""
    found = evaluate(solve_toeplitz(lagged), part, groups, None)[method.name]
    return {method.name: found if method.is_net else found - found.mT}


def excess_of(method: Method, evaluate: OnVar, lagged: Real, part: slice, groups: Index) -> Values:
    net = net_of(method, evaluate, lagged, part, groups)
    if not method.is_net:  # a time-reversed measure is zero for symmetric covariances
        net[method.name] -= net_of(method, evaluate, (lagged + lagged.mT) / 2, part, groups)[
            method.name
        ]
    return net


def over_weights(
    statistic: OnCovariances, design: Design, lagged: Real, weights: Real
) -> Iterator[Batch]:
    """A statistic for each weighting ``(draw, block)``."""
    size = design.width
    each = size**2 * (design.order + design.n_freqs)
    tasks = [
        (part, tile, own.channels(tile), own.order)
        for own in design.by_order()
        for part in chunks(len(weights), _BATCH / each)
        for tile in own.tiles(_BATCH / (each * (part.stop - part.start)))
    ]
    return parallel_map(partial(_weighted, statistic, lagged, weights), tasks)


def _weighted(
    statistic: OnCovariances, lagged: Real, weights: Real, task: tuple[slice, Index, Index, int]
) -> Batch:
    part, groups, channels, order = task
    own = np.tensordot(
        weights[part], lagged[:, : order + 1, channels[:, :, None], channels[:, None, :]], 1
    )
    return Batch(part, groups, statistic(own.swapaxes(1, 2), part, groups))


def _memory_of_filter(design: Design, signals: Signals, windows: Windows) -> tuple[Windows, Index]:
    """The windows that a filter remembers, a quarter of their length apart, and each instant's."""
    memory = design.solver.memory(design, signals.data.shape[1])
    low, high = np.array(signals.spans).T
    needed = _LAGS_PER_BLOCK * design.order * -(-2 * FEWEST_BLOCKS // signals.data.shape[1])
    length = int(min(max((2 + 2 * design.smooth) * memory, needed), (high - low).max()))
    wanted = windows.starts + 1 - (length // 2 if design.smooth else length)
    grid = np.concatenate(
        [
            np.r_[a : b - length : max(length // 4, 1), b - length]
            for a, b in signals.spans
            if b - a >= length
        ]
    )
    # A causal filter must not know the future, so it takes the last window that has ended.
    reach = length // 8 * design.smooth
    starts = grid[np.maximum(np.searchsorted(grid, wanted + reach, side="right") - 1, 0)]
    return Windows(starts, length), np.searchsorted(starts, starts)
