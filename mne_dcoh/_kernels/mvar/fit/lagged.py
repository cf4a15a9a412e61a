"""Sums of products of lagged signals, without building the lagged matrix.

The columns of a regression are lags 1 to p, then lag 0 (what is predicted). The product of lags
(l + 1, m + 1) is that of (l, m) plus one term from each end of the rows, so the first block row
and the samples at the edges determine the whole matrix.
"""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, compress, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._utils.chunks import chunks
from ...._utils.lazy import lazy
from ... import Index, Real, Span
from ...lapack import add_squares
from ...samples import Samples, time_pieces
from .sums import first_row, lead_in

_BLOCK_VALUES, _CACHED_VALUES = 2**21, 2**16

Known = Mapping[Span, Real]  # the first block row of each stretch, in the order of time


@dataclass(frozen=True)
class Regression:
    """The rows of one fit: every run of ``order + 1`` samples that lies within a span."""

    data: Samples
    spans: tuple[Span, ...]
    order: int
    padded: bool = False  # zeros around each span turn least squares into Yule-Walker
    weights: Real | None = None  # how often each epoch counts
    centred: bool = False  # whether each column loses its mean, as an intercept makes it

    @lazy
    def means(self) -> Real:
        """Each column's mean, as ``(lag, channel)``."""
        sums = np.concatenate([self.data[part].sum(axis=1) for part in time_pieces(self.data)])
        totals = np.cumsum(np.pad(sums, ((1, 0), (0, 0))), axis=0)
        lags = np.roll(np.arange(self.order + 1), -1)
        sums = [totals[b - lags] - totals[a + self.order - lags] for a, b in self.usable_spans]
        return np.sum(sums, axis=0) / self.rows

    @property
    def usable_spans(self) -> list[Span]:
        """The spans that are long enough to give a row."""
        return [(start, stop) for start, stop in self.spans if stop - start > self.order]

    @property
    def rows(self) -> float:
        lost = 0 if self.padded else self.order
        epochs = self.data.shape[1] if self.weights is None else self.weights.sum()
        return float(epochs * sum(stop - start - lost for start, stop in self.usable_spans))

    def blocks(self, channels: Index, width: int = 0) -> Iterator[Real]:
        """Yield the rows as ``(row, lag, channel)``, in blocks sized for ``width`` columns."""
        order = self.order
        width = width or len(channels) * (order + 1)
        step = max(max(_BLOCK_VALUES // width, width) // self.data.shape[1], 1)
        columns = np.r_[order - 1 : -1 : -1, order]
        for start, stop in self.usable_spans:
            first, last = (start, stop + order) if self.padded else (start + order, stop)
            for time in range(first, last, step):
                low, high = time - order, min(time + step, last)
                piece = self.weighted(self.data[max(low, start) : min(high, stop), :, channels])
                if self.padded:
                    zeros = (max(start - low, 0), max(high - stop, 0))
                    piece = np.pad(piece, (zeros, (0, 0), (0, 0)))
                runs = sliding_window_view(piece, order + 1, axis=0).mT[:, :, columns]
                rows = runs.reshape(-1, order + 1, len(channels))
                yield rows - self.means[:, channels] if self.centred else rows

    def edges(self) -> Real:
        """The samples before the first row and at the last, as ``(2, edge, lag, channel)``."""
        spans = [] if self.padded else self.usable_spans
        ends = np.array([(start + self.order, stop) for start, stop in spans], int).reshape(-1, 2)
        samples = self.weighted(self.data[ends.T[..., None] - 1 - np.arange(self.order)])
        return samples.swapaxes(2, 3).reshape(2, -1, self.order, self.data.shape[2])

    def weighted(self, samples: Real) -> Real:
        """The epochs that count, each times the root of its weight."""
        if self.weights is None:
            return samples
        used = self.weights > 0
        return samples[..., used, :] * np.sqrt(self.weights[used])[:, None]


@dataclass(frozen=True)
class Products:
    """All that least squares needs to know of a batch of regressions."""

    regressions: Sequence[Regression]
    first: Real  # (batch, d, i, j): the sum of x_i(t) x_j(t - d)
    edges: Real  # (batch, 2, edge, lag, channel)

    def __len__(self) -> int:
        return len(self.regressions)

    def __getitem__(self, part: slice) -> "Products":
        return Products(self.regressions[part], self.first[part], self.edges[part])

    @property
    def order(self) -> int:
        return self.regressions[0].order

    @property
    def rows(self) -> Real:
        """The number of observations of each regression."""
        return np.array([regression.rows for regression in self.regressions])

    def gram(self) -> Real:
        """The products of all columns, ordered by lag and then channel."""
        gram = self.upper_gram()
        return np.where(np.tri(gram.shape[-1], dtype=bool), gram.mT, gram)

    def upper_gram(self) -> Real:
        """The same, but what lies below the diagonal has no meaning."""
        batch, _, count, order, n = self.edges.shape
        edges = np.ascontiguousarray(self.edges).reshape(batch, 2, count, order * n)
        gram = np.zeros((batch, (order + 1) * n, (order + 1) * n))
        # E[l, m] = x(first − 1 − l) x(first − 1 − m)ᵀ − x(last − l) x(last − m)ᵀ, summed over edges
        for side, sign in enumerate((1.0, -1.0)):
            add_squares(gram[:, :-n, :-n], edges[:, side], sign)
        _accumulate(gram.reshape(batch, order + 1, n, order + 1, n), self.first)
        if self.regressions[0].centred:
            means = self._scaled_means().reshape(batch, -1)
            gram -= means[:, :, None] * means[:, None, :]
        return gram

    def between(self, left: Index, right: Index) -> Real:
        """The products of pairs of channels' columns, as ``(batch, pair, lag, lag)``."""
        edges = self._edges_by_channel
        gram = np.empty((len(self), len(left), self.order + 1, self.order + 1))
        ours = edges.take(left, axis=1)
        np.negative(dropped := ours[:, :, ours.shape[2] // 2 :], out=dropped)
        np.matmul(ours.mT, edges.take(right, axis=1), out=gram[..., :-1, :-1])
        # Σ x_left(t) x_right(t − d), and the same with the sides swapped; (batch, pair, d, 1, 1)
        ahead = self.first[:, :, left, right].mT[..., None, None]
        behind = self.first[:, :, right, left].mT[..., None, None]
        _accumulate(gram[..., :, None, :, None], ahead, behind)
        if self.regressions[0].centred:
            means = self._scaled_means().mT
            gram -= means[:, left, :, None] * means[:, right, None, :]
        return gram

    @lazy
    def _edges_by_channel(self) -> Real:
        """As ``(batch, channel, edge, lag)``, so that a channel's are read in one piece."""
        batch, _, _, order, n = self.edges.shape
        return np.ascontiguousarray(np.moveaxis(self.edges.reshape(batch, -1, order, n), -1, 1))

    def _scaled_means(self) -> Real:
        return np.array([each.means * np.sqrt(each.rows) for each in self.regressions])


def _accumulate(gram: Real, ahead: Real, behind: Real | None = None) -> None:
    """Turn edge terms ``(..., lag, i, lag, j)`` into products, by summing down the diagonals.

    Without ``behind``, the products are of channels with themselves, and only the blocks from the
    diagonal on are summed.
    """
    order, is_whole = gram.shape[-2] - 1, behind is not None
    behind = ahead.mT if behind is None else behind
    # P[l + 1, m + 1] = P[l, m] + E[l, m], from P[0, d] = ahead[d] and P[d, 0] = behind[d]
    ahead = ahead.swapaxes(-3, -2)
    gram[..., 0, :, :-1, :] += ahead[..., :-1, :]
    if is_whole:
        gram[..., 1:-1, :, 0, :] += behind[..., 1:-1, :, :]
    for lag in range(1, order):
        first = 1 if is_whole else lag
        gram[..., lag, :, first:-1, :] += gram[..., lag - 1, :, first - 1 : -2, :]
    # Lag 0, which is predicted, stands last.
    gram[..., -1, :, :-1, :] = ahead[..., 1:, :]
    gram[..., :-1, :, -1, :] = behind[..., 1:, :, :]
    gram[..., -1, :, -1, :] = ahead[..., 0, :]


def products_of(regressions: Sequence[Regression], known: Known | None = None) -> Products:
    """Sum the products of windows of the same data, each stretch of time only once.

    ``known`` has the sums of the stretches of these windows, and maybe of further ones.
    """
    data, order = regressions[0].data, regressions[0].order
    first = _sum_stretches(regressions, known)
    if regressions[0].padded:
        for total, regression in zip(first, regressions, strict=True):
            for start, _ in regression.usable_spans:
                total += lead_in(data, start, order)
    return Products(regressions, first, _stack_edges(regressions))


def of_reversed(first: Real, edges: Real) -> tuple[Real, Real]:
    """One stretch's first block row and edges ``(2, lag, channel)``, with time reversed.

    That row is the last one of the products, so it differs only by sums down the diagonals.
    """
    order = edges.shape[1]
    gained, lost = (lead_in(each[:, None], 0, order) for each in edges)
    return np.ascontiguousarray(first.mT + gained - lost), edges[::-1, ::-1].copy()


def stretches_of(regressions: Sequence[Regression]) -> list[Span]:
    """The runs of predicted samples within which no window begins or ends."""
    changes: Counter[int] = Counter()
    for each in regressions:
        for start, stop in each.usable_spans:
            changes[start + each.order] += 1
            changes[stop] -= 1
    cuts = sorted(changes)
    return list(compress(pairwise(cuts), accumulate(changes[each] for each in cuts)))


def sums_of(regression: Regression, stretches: list[Span]) -> Known:
    """The first block rows of some stretches of a regression's data."""
    return {span: first_row(regression.data, *span, regression.order) for span in stretches}


def _sum_stretches(regressions: Sequence[Regression], known: Known | None) -> Real:
    """Add up each window's stretches; differences of running sums would lose quiet windows."""
    data, order = regressions[0].data, regressions[0].order
    stretches = list(known or stretches_of(regressions))
    member = np.zeros((len(regressions), len(stretches)))
    for row, each in zip(member, regressions, strict=True):
        for start, stop in each.usable_spans:
            row[bisect(stretches, (start + order,)) : bisect(stretches, (stop,))] = 1
    shape, used = (order + 1, data.shape[2], data.shape[2]), np.flatnonzero(member.any(axis=0))
    total = np.zeros((len(member), np.prod(shape)))
    for some in chunks(len(used), _BLOCK_VALUES / total.shape[1]):
        spans = [stretches[each] for each in used[some]]
        parts = [known[x] if known else first_row(data, x[0], x[1], order) for x in spans]
        total += member[:, used[some]] @ np.reshape(parts, (len(parts), -1))
    return total.reshape(-1, *shape)


def _stack_edges(regressions: Sequence[Regression]) -> Real:
    edges = [each.edges() for each in regressions]
    stacked = np.empty((len(edges), 2, max(each.shape[1] for each in edges), *edges[0].shape[2:]))
    for slot, each in zip(stacked, edges, strict=True):
        slot[:, : each.shape[1]], slot[:, each.shape[1] :] = each, 0
    return stacked


def products_by_epoch(regression: Regression) -> Real:
    """Each epoch's first block row, from which any resample's is a weighted sum."""
    parts, (length, count, n) = [], regression.data.shape
    for some in chunks(count, 4 * _BLOCK_VALUES / (length * n)):
        epochs = regression.data[:, some].swapaxes(0, 1)
        few = chunks(len(epochs), _CACHED_VALUES / (length * n))
        parts += [_first_rows(regression, epochs[each]) for each in few]
    return np.concatenate(parts)


def _first_rows(regression: Regression, epochs: Real) -> Real:
    """Of each of some epochs ``(epoch, time, channel)``."""
    order, n = regression.order, epochs.shape[2]
    total = np.zeros((len(epochs), order + 1, n, n))
    for start, stop in regression.usable_spans:
        own = np.zeros((len(epochs), stop - start + order * regression.padded, n))
        own[:, start - stop :] = epochs[:, start:stop]
        runs = sliding_window_view(own, own.shape[1] - order, axis=1)[:, ::-1]  # by lag
        total += runs[:, :1] @ runs.mT
    return total


def reweighted_products(regression: Regression, by_epoch: Real, weights: Real) -> Products:
    """The products of resamples that count each epoch ``weights[resample, epoch]`` times."""
    resamples = [replace(regression, weights=row) for row in weights]
    first = np.tensordot(weights, by_epoch, axes=1)
    return Products(resamples, first, _stack_edges(resamples))
