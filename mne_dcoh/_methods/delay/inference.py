"""What the delay measures offer a test."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..._core.support import Support, Unavailable
from ..._kernels import Real
from ..._kernels import delay as kernels
from ..._signals.signals import Signals
from ..._stats.blocks import Block, count_blocks, cut_into_blocks
from ..._stats.jackknife import Named, OfWeights, Reweighted, jackknife

if TYPE_CHECKING:
    from .estimator import DelayEstimator

_NOT_WHITE = Unavailable("without prewhitening the lags are far from independent")


def support(estimator: "DelayEstimator") -> Support:
    """The statistic is the size of the correlation, since a longer delay is no stronger a link."""
    recipe, by_lag = estimator.methods[0].recipe, bool(estimator.layout().own_axes)
    return Support(
        partial(_size_of, estimator, recipe.strength),
        partial(_size_of, estimator, recipe.pvalue) if estimator.highest_order else _NOT_WHITE,
        excess=partial(_asymmetry, estimator),
        direction=None if by_lag else partial(_direction, estimator),
    )


def _size_of(estimator: "DelayEstimator", name: str, signals: Signals) -> Real:
    return np.abs(estimator.outputs(signals, {name})[name])


def _asymmetry(estimator: "DelayEstimator", signals: Signals, most_blocks: int) -> Reweighted:
    """Both signals pass one filter, so mixing alone leaves their correlation symmetric."""
    count = count_blocks(_blocks(estimator, signals, most_blocks, 0))
    in_window = partial(_in_window, estimator, signals, most_blocks)
    return Reweighted(count, in_window, np.arange(len(estimator.windows)))


def _direction(
    estimator: "DelayEstimator", signals: Signals, most: int, keep: bool, guard: bool
) -> Named:
    """Of a link and its reverse, only the one with the larger excess can pass."""
    forward = _asymmetry(estimator, signals, 1).value()
    reverse = _asymmetry(estimator.mirror, signals, 1).value() if estimator.mirror else forward
    floor = 1.0 * (forward <= reverse.swapaxes(0, 1))
    return jackknife(_asymmetry(estimator, signals, most), keep) | {"floor": floor}


def _blocks(estimator: "DelayEstimator", signals: Signals, most: int, window: int) -> list[Block]:
    """Blocks of the samples that every source's filter leaves."""
    lost = estimator.options.differences + max(estimator.orders.values())
    spans = tuple((a + lost, b) for a, b in estimator.windows.spans(window))
    return cut_into_blocks(signals.data.shape[1], spans, 2 * estimator.max_lag, most)


def _in_window(estimator: "DelayEstimator", signals: Signals, most: int, window: int) -> OfWeights:
    blocks, layout = _blocks(estimator, signals, most, window), estimator.layout()
    sums = np.zeros((count_blocks(blocks), *layout.shape[:2], 2 * estimator.max_lag + 3))
    for index, source in enumerate(estimator.orders):
        stretches = estimator.stretches(signals, source, window)
        for number, times, epochs in blocks:
            stop = next(each for each in stretches if each >= times.stop)
            shift = stop - len(stretches[stop])
            piece = stretches[stop][times.start - shift : times.stop - shift, epochs]
            sums[number, index] += kernels.cross_sums(piece, estimator.max_lag)
    return partial(kernels.asymmetry, sums, by_lag=bool(layout.own_axes))
