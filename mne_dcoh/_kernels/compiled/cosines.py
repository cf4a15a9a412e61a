"""Products of many pairs of channels' rows, which is most of the fit of filtered data."""

import numpy as np

from .. import Index, Real
from . import compiled
from .dense import add_product, copy_corner, padded, zeros

_CACHED_ROWS = 64


@compiled
def pair_products(rows: Real, pairs: Index) -> Real:
    """The products ``(pair, lag, lag)`` of two channels' rows ``(channel, row, lag)``."""
    size = rows.shape[2]
    found, total = np.empty((len(pairs), size, size)), zeros(size, size)
    left = right = zeros(*rows.shape[1:])
    for index in range(len(pairs)):
        if index == 0 or pairs[index, 0] != pairs[index - 1, 0]:
            left = padded(rows[pairs[index, 0]])
        copy_corner(right, rows[pairs[index, 1]])
        total.fill(0.0)
        for low in range(0, len(right), _CACHED_ROWS):
            some = slice(low, low + _CACHED_ROWS)
            add_product(total, left[some].T, right[some], 1.0)
        copy_corner(found[index], total)
    return found
