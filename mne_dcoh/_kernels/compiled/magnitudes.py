"""Sums of squares in one pass over the memory, where NumPy needs three."""

import numpy as np

from .. import Array, Index, Real
from . import compiled


@compiled
def block_squares(parts: Array, less: Array, rows: Index, columns: Index) -> Real:
    """Of a difference of complex matrices with interleaved parts: each part's squares by block.

    ``rows`` and ``columns`` bound the blocks; the result is ``(part, row block, column block)``.
    """
    found, total = np.zeros((2, len(rows) - 1, len(columns) - 1)), np.empty_like(parts[0])
    for block in range(len(rows) - 1):
        total[:] = 0
        for i in range(rows[block], rows[block + 1]):
            own, other = parts[i], less[i]
            for j in range(len(total)):
                total[j] += (own[j] - other[j]) * (own[j] - other[j])
        for group in range(len(columns) - 1):
            for j in range(columns[group], columns[group + 1]):
                found[0, block, group] += total[2 * j]
                found[1, block, group] += total[2 * j + 1]
    return found
