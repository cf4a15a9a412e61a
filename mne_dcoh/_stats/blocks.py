"""Independent parts of the data, which a jackknife leaves out in turn."""

from typing import NamedTuple

import numpy as np

from .._kernels import Span
from .._utils.chunks import chunks_of

_ENOUGH_EPOCHS = 10
_WANTED_BLOCKS = 20
FEWEST_BLOCKS = 4


class Block(NamedTuple):
    """One stretch of a block; a block can have several."""

    number: int
    times: slice
    epochs: slice


def cut_into_blocks(
    n_epochs: int, spans: tuple[Span, ...], shortest: int, most: int
) -> list[Block]:
    """Groups of consecutive epochs; where these are few, their pieces of at least ``shortest``."""
    spans = tuple(span for span in spans if span[1] - span[0] > 1)
    if n_epochs >= _ENOUGH_EPOCHS:
        groups = chunks_of(n_epochs, min(n_epochs, most))
        return [Block(i, slice(*span), group) for i, group in enumerate(groups) for span in spans]
    total = sum(stop - start for start, stop in spans)
    per_epoch = max(min(-(-_WANTED_BLOCKS // n_epochs), total // shortest), 1)
    length = total / per_epoch
    pieces = [
        slice(start + part.start, start + part.stop)
        for start, stop in spans
        for part in chunks_of(stop - start, max(round((stop - start) / length), 1))
    ]
    sizes = np.array([piece.stop - piece.start for piece in pieces])
    numbers = np.unique((np.cumsum(sizes) - sizes / 2) // length, return_inverse=True)[1]
    count = numbers.max() + 1
    # Windows that overlap give the samples that they share the same number.
    numbers = (numbers + round(spans[0][0] / length)) % count
    return [
        Block(int(epoch * count + number), piece, slice(epoch, epoch + 1))
        for epoch in range(n_epochs)
        for number, piece in zip(numbers, pieces, strict=True)
    ]


def count_blocks(blocks: list[Block]) -> int:
    return max(block.number for block in blocks) + 1
