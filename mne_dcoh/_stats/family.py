"""The tests of one call as a family, and its largest score, cluster or network."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from .._kernels import Array, Index, Mask, Real

CLUSTER_FORMING_LEVEL = 0.05


@dataclass(frozen=True)
class Hypotheses:
    """The observed statistics ``(leg, *cells)``. A cell is significant if all its legs are."""

    observed: Real
    tested: Mask  # (*cells)
    adjacent: tuple[bool, ...]  # for each axis of the cells, whether clusters extend along it
    two_sided: bool = False
    copies: Mask | bool = False  # the cells that only repeat another cell's test
    nodes: tuple[Index, Index] | None = None  # of sources and targets, which are the first axes
    ranks: Mapping[int, Index] = field(default_factory=dict)  # what sorts each unsorted axis
    may_be_biased: bool = False  # whether the mean of the draws is wanted

    @property
    def tie(self) -> float:
        """The share of a statistic by which another may fall short, and still equal it."""
        return 1e-5 if self.observed.dtype == np.float32 else 1e-9

    def within(self, cells: Mask) -> "Hypotheses":
        """Only those among these cells."""
        return replace(self, tested=self.tested & cells)

    def transposed(self, axes: list[int]) -> "Hypotheses":
        """With the cells' axes in another order."""
        tested, copies = (
            np.broadcast_to(each, self.observed.shape[1:]).transpose(axes)
            for each in (self.tested, self.copies)
        )
        return Hypotheses(
            np.ascontiguousarray(self.observed.transpose(0, *np.add(axes, 1))),
            np.ascontiguousarray(tested),
            tuple(self.adjacent[axis] for axis in axes),
            self.two_sided,
            copies,
            self.nodes,
            ranks={axes.index(axis): rank for axis, rank in self.ranks.items()},
            may_be_biased=self.may_be_biased,
        )


@dataclass(frozen=True)
class FamilyWise:
    """A family-wise correction of scores ``(leg, *cells)``, by the largest that chance gives."""

    hypotheses: Hypotheses
    correction: str
    level: float  # at which clusters form

    def peaks(self, draws: Real) -> list[float]:
        if self.correction == "cluster":  # needs no label for each cell
            return [self._found(self._sorted(each))[2].max() for each in draws]
        return [
            (self.statistic(each) if self.correction == "max" else self._clusters(each)[1]).max()
            for each in draws
        ]

    def reached(self, scores: Real, peaks: Real) -> Index:
        """How many peaks reach each cell's statistic."""
        found = self.statistic(scores)
        least = found - self.hypotheses.tie * np.abs(found)
        return np.max(len(peaks) - np.searchsorted(np.sort(peaks), least), axis=0)

    def statistic(self, scores: Real) -> Real:
        """Each cell's score, or the summed score of the cluster that it lies in."""
        if self.correction == "max":
            return np.abs(scores) if self.hypotheses.two_sided else scores
        labels, masses = self._clusters(scores)
        for axis, rank in self.hypotheses.ranks.items():
            labels = labels.take(np.argsort(rank), axis + 1)
        return masses[labels]

    def _sorted(self, scores: Real) -> Real:
        for axis, rank in self.hypotheses.ranks.items():
            scores = scores.take(rank, axis + 1)
        return np.ascontiguousarray(scores, float)

    def _found(self, scores: Real) -> tuple[Index, Index, Real]:
        """The flat places of the cells in clusters, their labels, and the mass of each label."""
        from .._kernels.compiled.draws import find_clusters

        near = np.array([False, *self.hypotheses.adjacent])
        strides = np.cumprod([1, *scores.shape[:0:-1]])[::-1][near]
        sizes = np.array(scores.shape)[near]
        return find_clusters(
            scores.ravel(), float(self.level), self.hypotheses.two_sided, strides, sizes
        )

    def _clusters(self, scores: Real) -> tuple[Index, Array]:
        """Labels, along sorted axes, and the mass of each."""
        hypotheses, scores = self.hypotheses, self._sorted(scores)
        cells, numbers, masses = self._found(scores)
        labels = np.zeros(scores.size, np.int32)
        labels[cells] = numbers
        if self.correction == "network" and hypotheses.nodes:
            shape = (*map(len, hypotheses.nodes), -1)
            labels = _joined_at_nodes(
                labels.reshape(shape), scores.reshape(shape) > 0, *hypotheses.nodes
            )
            masses = np.bincount(labels.ravel(), np.abs(scores).ravel() * (labels.ravel() > 0))
        return labels.reshape(scores.shape), masses


def _joined_at_nodes(labels: Index, positive: Mask, sources: Index, targets: Index) -> Index:
    """Merge the clusters of one sign whose links meet in a node at the same frequency and time."""
    row, column, place = np.nonzero(labels)
    first, n_places = labels.max() + 1, 2 * labels.shape[-1]
    nodes = np.r_[sources[row], targets[column]]
    ends = first + nodes * n_places + np.tile(2 * place + positive[row, column, place], 2)
    size = first + (max(sources.max(), targets.max()) + 1) * n_places
    graph = scipy.sparse.coo_array(
        (np.ones(len(ends)), (np.tile(labels[row, column, place], 2), ends)), (size, size)
    )
    components = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    return np.where(labels > 0, components[labels] + 1, 0)
