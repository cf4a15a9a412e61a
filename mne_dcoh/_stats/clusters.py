"""Clusters of neighbouring scores beyond a level.

Few cells lie beyond it, and those mostly in runs. So runs are joined, rather than all cells
labelled, which ``scipy.ndimage.label`` would do once for each sign.
"""

from typing import NamedTuple

import numpy as np
import scipy

from .._kernels import Index, Real


class Clusters(NamedTuple):
    """The cells that lie in clusters, as runs along the last axis."""

    cells: Index  # flat places, rising
    starts: Index  # of each run, among those
    labels: Index  # of each run's cluster
    masses: Real  # by label: the summed size of the scores

    def of_cells(self) -> Index:
        """The label of each of ``cells``."""
        return np.repeat(self.labels, np.diff(self.starts, append=len(self.cells)))


def find_clusters(
    scores: Real, level: float, two_sided: bool, adjacent: tuple[bool, ...]
) -> Clusters:
    """Neighbours share a sign, and lie next to each other along an ``adjacent`` axis."""
    flat = scores.ravel()
    is_beyond = flat > float(level)
    if two_sided:
        is_beyond |= flat < -float(level)
    cells = np.flatnonzero(is_beyond)
    own = flat[cells]
    if not len(cells):
        return Clusters(cells, cells, cells, np.zeros(0))
    goes_on = np.zeros(len(cells), bool)  # whether a cell is in the run of the one before it
    if adjacent[-1]:
        goes_on[1:] = (np.diff(cells) == 1) & (own[1:] * own[:-1] > 0)
        goes_on &= cells % scores.shape[-1] > 0
    starts = np.flatnonzero(~goes_on)
    firsts, edges = cells[starts], []
    for axis in np.flatnonzero(np.array(adjacent[:-1]) & (np.array(scores.shape[:-1]) > 1)):
        stride, size = int(np.prod(scores.shape[axis + 1 :])), scores.shape[axis]
        for step, end in ((-stride, 0), (stride, size - 1)):
            # Where two runs touch, one of them begins beside a cell of the other.
            runs = np.flatnonzero(firsts // stride % size != end)
            runs = runs[np.sign(flat[firsts[runs]]) * flat[firsts[runs] + step] > float(level)]
            edges.append([runs, np.searchsorted(firsts, firsts[runs] + step, side="right") - 1])
    labels = _components(np.hstack(edges), len(starts)) if edges else np.arange(len(starts))
    sums = np.add.reduceat(own, starts, dtype=float)
    return Clusters(cells, starts, labels, np.bincount(labels, np.abs(sums)).astype(float))


def _components(edges: Index, count: int) -> Index:
    graph = scipy.sparse.coo_array((np.ones(edges.shape[1]), tuple(edges)), (count, count))
    return np.asarray(scipy.sparse.csgraph.connected_components(graph, directed=False)[1])


def joined_at_nodes(labels: Index, scores: Real, sources: Index, targets: Index) -> Index:
    """Merge the clusters of one sign whose links meet in a node at the same frequency and time.

    Arrays are ``(source, target, place)``, and the label 0 stands for no cluster.
    """
    row, column, place = np.nonzero(labels)
    first, n_places = labels.max() + 1, 2 * labels.shape[-1]
    nodes = np.r_[sources[row], targets[column]]
    ends = first + nodes * n_places + np.tile(2 * place + (scores[row, column, place] > 0), 2)
    size = first + (max(sources.max(), targets.max()) + 1) * n_places
    components = _components(np.array([np.tile(labels[row, column, place], 2), ends]), size)
    return np.where(labels > 0, components[labels] + 1, 0)
