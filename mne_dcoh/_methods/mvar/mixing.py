"""Each window's lagged covariances by block, and the pairs' own models for any weighting of them.

Any mixture of independent sources has symmetric lagged covariances, whether or not it is
stationary. So the tests under mixing ask only about what a transposition turns around.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._core.mixing import untestable
from ..._kernels import Array, Index, Mask, Real
from ..._kernels.linalg import add_to_diagonal, diagonal
from ..._kernels.mvar.fit.toeplitz import solve_toeplitz, tapered_covariances
from ..._kernels.mvar.inference.direction import Pairs, of_unit_variance
from ..._kernels.mvar.var import Var
from ..._kernels.samples import Samples
from ..._signals.grids import Windows
from ..._signals.signals import Signals
from ..._stats.blocks import FEWEST_BLOCKS, Block, count_blocks, cut_into_blocks
from ..._stats.jackknife import Named, OfWeights, Reweighted
from ..._utils.chunks import chunks
from ..._utils.memory import require_memory
from ..._utils.parallel import parallel_map
from .design import Design, apart, pairs_between, rows_of

if TYPE_CHECKING:
    from .estimator import MVAREstimator

# White noise, as a share of the variance, which the null allows. It fills an empty stop band.
_LOADING = 1e-4
_LAGS_PER_BLOCK = 4
_FEWEST_STEPS, _STEPS_PER_LAG = 64, 3  # from 0 Hz to Nyquist
_BATCH = 2**17


class Tile(NamedTuple):
    """Some pairs of nodes, each of which stands for all pairs of their channels."""

    rows: Index  # among all pairs of nodes
    channels: Index  # (pair, 2)
    starts: Index  # of each pair of nodes among those
    order: int

    def mean(self, values: Real, axis: int = -2) -> Real:
        """Average the pairs of channels of each pair of nodes."""
        if len(self.starts) == len(self.channels):
            return values
        sums = np.add.reduceat(values.swapaxes(axis, -1), self.starts, axis=-1)
        return (sums / self.sizes).swapaxes(axis, -1)

    def least(self, pvalues: Real) -> Real:
        """Join their p-values ``(pair, cell)`` by Bonferroni's rule."""
        return np.minimum(np.minimum.reduceat(pvalues, self.starts) * self.sizes[:, None], 1)

    @property
    def sizes(self) -> Index:
        return np.diff(self.starts, append=len(self.channels))


class PairedData:
    """The pairs, windows and frequencies of a test. A filter's windows are those it remembers."""

    def __init__(self, estimator: "MVAREstimator", signals: Signals, most_blocks: int) -> None:
        self.design, self.sfreq = design, sfreq = estimator.design, signals.sfreq
        self.used, _, self.data = estimator.needed(signals.data)
        self.windows = estimator.windows
        self.same_as: Index = np.arange(len(self.windows))
        if design.solver.traits.adaptive:
            self.windows, self.same_as = _memory_of_filter(design, signals, self.windows)
        self.most_blocks, self.layout = most_blocks, estimator.layout()
        members, self.sources, self.targets = estimator.nodes()
        self.members = members or tuple(np.arange(len(signals.names))[:, None])
        self.pairs = apart(pairs_between(self.sources, self.targets), members)
        self.whole = np.linspace(
            0, sfreq / 2, max(_FEWEST_STEPS, _STEPS_PER_LAG * design.order) + 1
        )
        self.counted = ~untestable(signals, self.whole)
        # A measure of the time domain is one band of all frequencies.
        self.is_spectral = estimator.methods[0].spectral
        self.freqs = estimator.freqs if self.is_spectral else self.whole[self.counted]
        self.untestable = untestable(signals, self.freqs)
        self.bands: Mask | None = self.layout.bands
        if not self.is_spectral:
            self.bands = np.ones((1, len(self.freqs)), bool)

    def blocks(self, window: int) -> list[Block]:
        spans, shortest = self.windows.spans(window), _LAGS_PER_BLOCK * self.design.order
        return cut_into_blocks(self.data.shape[1], spans, shortest, self.most_blocks)

    def covariances(self, window: int) -> Real:
        return covariances_by_block(self.design, self.data, self.blocks(window))

    def to_bands(self, values: Real) -> Real:
        if self.is_spectral:
            return self.layout.to_bands(values, -1)
        return values.mean(axis=-1, keepdims=True)

    def models(self, lagged: Real, weights: Real, tile: Tile) -> Var:
        """As ``(draw, pair)``."""
        own = lagged[:, : tile.order + 1, tile.channels[:, :, None], tile.channels[:, None, :]]
        return solve_toeplitz(of_unit_variance(np.tensordot(weights, own, 1).swapaxes(1, 2)))

    def tiles(self, n_draws: int) -> list[Tile]:
        widest = max(map(len, self.members)) ** 2
        size, tiles = _BATCH / (n_draws * widest * max(len(self.freqs), len(self.whole))), []
        for design in self.design.by_order():
            rows = rows_of(self.pairs, design.groups if design.pairwise else self.pairs)
            tiles += [self._tile(rows[part], design.order) for part in chunks(len(rows), size)]
        return tiles

    def _tile(self, rows: Index, order: int) -> Tile:
        ends = [(self.members[first], self.members[second]) for first, second in self.pairs[rows]]
        channels = [(i, j) for first, second in ends for i in first for j in second]
        starts = np.cumsum([0] + [len(first) * len(second) for first, second in ends[:-1]])
        return Tile(rows, np.searchsorted(self.used, channels), starts, order)

    def over_tiles(self, work: Callable[[Tile], Named], n_draws: int) -> Named:
        """Arrays ``(..., way, pair, cell)`` of all tiles, as ``(..., source, target[, cell])``.

        The two ways are from a pair's first node to its second, and back.
        """
        places = np.full((2, len(self.members)), -1)
        places[0, self.sources], places[1, self.targets] = map(range, self.layout.shape[:2])
        found: Named = {}
        for tile, arrays in zip(
            tiles := self.tiles(n_draws), parallel_map(work, tiles), strict=True
        ):
            pairs = self.pairs[tile.rows].T
            rows, columns = places[0, pairs], places[1, pairs[::-1]]
            asked = (rows >= 0) & (columns >= 0)
            for name, each in arrays.items():
                if name not in found:
                    shape = (*each.shape[:-3], *self.layout.shape[:2], each.shape[-1])
                    found[name] = np.full(shape, each.dtype != bool and np.nan, each.dtype)
                found[name][..., rows[asked], columns[asked], :] = each[..., asked, :]
        return found if self.is_spectral else {name: each[..., 0] for name, each in found.items()}


def both_ways(forward: Array, back: Any = None) -> Array:
    """Stack values ``(..., pair, cell)`` on those of the way back, by default their negatives."""
    return np.stack([forward, -forward if back is None else back], axis=-3)


def reweighted_excess(estimator: "MVAREstimator", signals: Signals, most_blocks: int) -> Reweighted:
    paired = PairedData(estimator, signals, most_blocks)
    return Reweighted(count_blocks(paired.blocks(0)), partial(_in_window, paired), paired.same_as)


def _in_window(paired: PairedData, window: int) -> OfWeights:
    return partial(_of_weights, paired, paired.covariances(window))


def _of_weights(paired: PairedData, lagged: Real, weights: Real) -> Real:
    return paired.over_tiles(partial(_excess, paired, lagged, weights), len(weights))["excess"]


def _excess(paired: PairedData, lagged: Real, weights: Real, tile: Tile) -> Named:
    pairs = Pairs(paired.models(lagged, weights, tile), paired.freqs, paired.sfreq)
    return {"excess": both_ways(tile.mean(paired.to_bands(pairs.excess())))}


def covariances_by_block(design: Design, data: Samples, blocks: list[Block]) -> Real:
    """As ``(block, lag, channel, channel)``, scaled so that all blocks sum to a correlation."""
    shape = (count_blocks(blocks), design.order + 1, data.shape[2], data.shape[2])
    require_memory(8 * math.prod(shape), "The test under mixing", "use picks or a lower order")
    lagged = np.zeros(shape)
    for block in blocks:
        lagged[block.number] += tapered_covariances(data[block.times, block.epochs], design.order)
    add_to_diagonal(lagged[:, 0], max(_LOADING, design.ridge) * diagonal(lagged[:, 0]))
    return lagged / np.mean(diagonal(lagged[:, 0]).sum(axis=0))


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
