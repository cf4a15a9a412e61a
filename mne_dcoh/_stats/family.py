"""The tests of one call as a family, and its largest score, cluster or network."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .._kernels import Array, Index, Mask, Real
from .clusters import Clusters, find_clusters, joined_at_nodes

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

    def distinct(self, values: Array) -> Array:
        """Pack ``(..., *cells)`` as ``(..., row, *adjacent axes)``, sorted and the longest last.

        Rows that are not tested, or only repeat another, are left out; other such cells are 0.
        """
        shape, lead = self.observed.shape[1:], values.ndim - len(self.adjacent)
        own = np.broadcast_to(self.tested & ~np.asarray(self.copies), shape)
        for axis, rank in self.ranks.items():
            values, own = values.take(rank, lead + axis), own.take(rank, axis)
        along = sorted(np.flatnonzero(self.adjacent).tolist(), key=shape.__getitem__)
        last = range(-len(along), 0)
        values, own = (
            np.moveaxis(values, [lead + each for each in along], last),
            np.moveaxis(own, along, last),
        )
        rows = own.any(axis=tuple(last))
        packed = np.ascontiguousarray(values[*[slice(None)] * lead, rows])
        np.copyto(packed, 0, where=~own[rows])
        return packed


@dataclass(frozen=True)
class FamilyWise:
    """A family-wise correction of scores ``(leg, *cells)``, by the largest that chance gives."""

    hypotheses: Hypotheses
    correction: str
    level: float  # at which clusters form

    def peaks(self, draws: Real) -> list[float]:
        """The largest statistic of each draw."""
        if self.correction == "max":
            return list(self.statistic(draws).reshape(len(draws), -1).max(axis=1))
        if self.correction == "network":
            return [self._clusters(each)[1].max() for each in draws]
        found, peaks = self._found(self._sorted(draws)), np.zeros(len(draws))
        owners = found.cells[found.starts] // draws[0].size
        np.maximum.at(peaks, owners, found.masses[found.labels])
        return list(peaks)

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
            scores = scores.take(rank, axis - len(self.hypotheses.adjacent))
        return scores

    def _found(self, scores: Real) -> Clusters:
        adjacent = (False,) * scores.ndim + self.hypotheses.adjacent
        return find_clusters(
            scores, self.level, self.hypotheses.two_sided, adjacent[-scores.ndim :]
        )

    def _clusters(self, scores: Real) -> tuple[Index, Array]:
        """Labels from 1, along sorted axes, and the mass of each."""
        hypotheses, scores = self.hypotheses, self._sorted(scores)
        found, labels = self._found(scores), np.zeros(scores.size, np.int32)
        labels[found.cells], masses = found.of_cells() + 1, np.r_[0, found.masses]
        if self.correction == "network" and hypotheses.nodes:
            shape = (*map(len, hypotheses.nodes), -1)
            labels = joined_at_nodes(
                labels.reshape(shape), scores.reshape(shape), *hypotheses.nodes
            )
            masses = np.bincount(labels.ravel(), np.abs(scores).ravel() * (labels.ravel() > 0))
        return labels.reshape(scores.shape), masses
