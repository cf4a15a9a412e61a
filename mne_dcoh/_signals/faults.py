"""Where the samples are spoilt, and what is left without those places."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._kernels import Index, Real, Span

_LONGEST_PIECE = 8192


class Faults(NamedTuple):
    """Each row is ``(epoch, channel, start, stop)``."""

    dropouts: Index = np.empty((0, 4), int)
    artefacts: Index = np.empty((0, 4), int)
    sizes: Real = np.empty(0)  # of the artefacts, in times what is usual

    @property
    def places(self) -> Index:
        return np.concatenate([self.dropouts, self.artefacts])

    def end_to_end(self, length: int) -> "Faults":
        """The same, once epochs of this length are joined."""
        moved = (rows + np.outer(rows[:, 0], [-1, 0, length, length]) for rows in self[:2])
        return Faults(next(moved), next(moved), self.sizes)


def without_gaps(spans: tuple[Span, ...], gaps: Index) -> tuple[Span, ...]:
    """Cut ``(start, stop)`` rows out of the stretches; one of no length only splits."""
    outside = np.reshape([0, *np.ravel(spans), spans[-1][1]], (-1, 2))
    left, start = [], 0
    for low, high in sorted([*outside.tolist(), *np.clip(gaps, 0, spans[-1][1]).tolist()]):
        if low - start > 1:
            left.append((start, low))
        start = max(start, high)
    return tuple(left)


def undisturbed(
    data: Real, spans: tuple[Span, ...], faults: Faults, most_rows: int
) -> tuple[Real, tuple[Span, ...], Index]:
    """A sample without the faults, its stretches, and the epochs that it holds whole.

    Choices are made on it, so that no artefact decides them. Where there is no fault, or hardly
    anything else, it is all of the data.
    """
    places, epochs = faults.places, np.arange(data.shape[1])
    if not len(places):
        return data, spans, epochs
    if 2 * len(clean := np.setdiff1d(epochs, places[:, 0])) >= len(epochs):
        clean = clean[:: -(-len(clean) * len(data) // most_rows)]
        return data[:, clean], spans, clean
    pieces = [
        data[first : min(first + _LONGEST_PIECE, stop), epoch]
        for epoch in epochs
        for start, stop in without_gaps(spans, places[places[:, 0] == epoch, 2:])
        for first in range(start, stop, _LONGEST_PIECE)
    ]
    if (rows := sum(map(len, pieces))) < max(0.1 * data[..., 0].size, 100):
        return data, spans, epochs
    pieces = pieces[:: -(-rows // most_rows)]
    own = tuple(pairwise(np.cumsum([0, *map(len, pieces)]).tolist()))
    sample = np.concatenate(pieces)[:, None]
    for start, stop in own:  # a step has left each with its own offset
        sample[start:stop] -= sample[start:stop].mean(axis=0)
    return sample, own, epochs[:0]
