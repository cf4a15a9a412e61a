"""The sums Σ x(t) x(t − d)ᵀ over a stretch, which are the first block row of a fit's products."""

import numpy as np

from ...._utils.chunks import chunks
from ... import Real
from ...samples import Samples

_CACHED_VALUES = 2**16


def first_row(data: Samples, start: int, stop: int, order: int) -> Real:
    """Σ x(t) x(t − d)ᵀ as ``(d, i, j)``, in pieces whose samples stay in the cache for all lags."""
    epochs, n = data.shape[1:]
    total = np.zeros((order + 1, n, n))
    for part in chunks(stop - start, max(_CACHED_VALUES / (epochs * n), 4 * order)):
        piece = data[start + part.start - order : start + part.stop]
        rows = np.ascontiguousarray(piece).reshape(-1, n)
        count = len(rows) - order * epochs
        strides = (epochs * rows.strides[0], *rows.strides)
        pasts = np.ndarray((order + 1, count, n), rows.dtype, rows, strides=strides)  # oldest first
        total += rows[-count:].T @ pasts
    return total[::-1]


def lead_in(data: Samples, start: int, order: int) -> Real:
    """The first block row of a span's first samples, with zeros before them."""
    padded = np.pad(data[start : start + order], ((order, 0), (0, 0), (0, 0)))
    return first_row(padded, order, 2 * order, order)
