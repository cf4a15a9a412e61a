"""What the statistics keep of their draws: counts, and clusters."""

import numpy as np

from .. import Array, Index, Real
from . import compiled, helper


@compiled
def add_moments(draws: Real, centre: Real, total: Real, squares: Real) -> None:
    """Add the offsets of draws ``(draw, cell)`` from a centre, and their squares."""
    for draw in draws:
        for cell in range(len(centre)):
            offset = draw[cell] - centre[cell]
            total[cell] += offset
            squares[cell] += offset * offset


@compiled
def count_extremes(draws: Real, observed: Real, tie: float, counts: Array) -> None:
    """For each cell, add how many draws ``(draw, cell)`` are as high, and how many as low."""
    high, low = counts[0], counts[1]
    for draw in draws:
        for cell in range(len(observed)):
            slack = tie * abs(observed[cell])
            # A draw without a value counts against the finding.
            high[cell] += not draw[cell] < observed[cell] - slack
            low[cell] += not draw[cell] > observed[cell] + slack


@compiled
def standardise(draws: Real, mean: Real, sd: Real) -> None:
    """Turn draws ``(draw, cell)`` into standard scores, and into 0 where there is none."""
    for draw in draws:
        for cell in range(len(mean)):
            score = (draw[cell] - mean[cell]) / sd[cell]
            draw[cell] = score if abs(score) < np.inf else 0.0


@compiled
def find_clusters(
    scores: Real, level: float, two_sided: bool, strides: Index, sizes: Index
) -> tuple[Index, Index, Real]:
    """The cells of flat scores that lie in clusters, their labels from 1, and each label's mass.

    Neighbours lie one of ``strides`` apart, along an axis of one of ``sizes``, and share a sign.
    """
    cells = _beyond(scores, level, two_sided)
    own = scores[cells]
    parents = np.arange(len(cells))
    for axis in range(len(strides)):
        _join_along(cells, own, parents, strides[axis], sizes[axis])
    labels, masses, count = np.empty_like(parents), np.zeros(len(cells) + 1), 0
    for index, parent in enumerate(parents):  # a parent comes earlier, and so has its label
        count += parent == index
        labels[index] = count
        labels[index] = labels[parent]
        masses[labels[index]] += abs(own[index])
    return cells, labels, masses[: count + 1]


@helper
def _join_along(cells: Index, scores: Real, parents: Index, stride: int, size: int) -> None:
    """Join each of the rising cells to the one a stride before it, unless the axis ends between."""
    earlier, start = 0, 0
    for index, cell in enumerate(cells):
        if cell >= start + stride * size:
            start = cell - cell % (stride * size)
        if cell - stride < start:
            continue
        if stride == 1:
            earlier = max(index - 1, 0)
        else:
            while cells[earlier] < cell - stride:
                earlier += 1
        if cells[earlier] == cell - stride and (scores[earlier] > 0) == (scores[index] > 0):
            mine, other = _root(parents, index), _root(parents, earlier)
            parents[max(mine, other)] = min(mine, other)


@helper
def _beyond(scores: Real, level: float, two_sided: bool) -> Index:
    """The cells beyond the level. They are few, so their marks are skipped eight at a time."""
    low = -level if two_sided else -np.inf
    marks, total = np.zeros(-(-len(scores) // 8) * 8, np.uint8), 0
    for cell in range(len(scores)):
        is_beyond = (scores[cell] > level) | (scores[cell] < low)
        marks[cell] = is_beyond
        total += is_beyond
    cells, count = np.empty(total + 1, np.intp), np.uintp(0)
    for word, eight in enumerate(marks.view(np.uint64)):
        if eight:
            for cell in range(8 * word, 8 * word + 8):  # without a branch to mispredict
                cells[count] = cell
                count += marks[np.uintp(cell)]
    return cells[:count]


@helper
def _root(parents: Index, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
