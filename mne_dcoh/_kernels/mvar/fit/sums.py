"""The sums Σ x(t) x(t − d)ᵀ over a stretch, which are the first block row of a fit's products."""

import numpy as np

from ...._utils.chunks import chunks
from ... import Real
from ...samples import Samples

_CACHED_VALUES = 2**16
_MOST_ABREAST, _WIDE, _FEWEST_ROWS = 4, 96, 1000


def first_row(data: Samples, start: int, stop: int, order: int) -> Real:
    """As ``(d, i, j)``, in pieces whose samples stay in the cache for all lags."""
    epochs, n = data.shape[1:]
    # BLAS is slow on narrow matrices, so a few successive samples stand side by side, if the
    # lags are many beside the products that this wastes.
    abreast = min(order // 5, _MOST_ABREAST, _WIDE // n) if n > 1 else 1
    abreast = max(abreast, 1) if epochs * (stop - start) >= _FEWEST_ROWS else 1
    back = -(-order // abreast)
    total = np.zeros((back + 1, abreast * n, abreast * n))
    size = max(_CACHED_VALUES / (epochs * n * abreast), 4 * back)
    for part in chunks(-(-(stop - start) // abreast), size):
        low, high = start + part.start * abreast, min(start + part.stop * abreast, stop)
        rows = _side_by_side(data[low - order : high], abreast, back * abreast - order)
        count = len(rows) - back * epochs
        strides = (epochs * rows.strides[0], *rows.strides)
        pasts = np.ndarray((back + 1, count, abreast * n), rows.dtype, rows, strides=strides)
        total += rows[-count:].T @ pasts
    if abreast == 1:
        return total[::-1]
    # (place of the present sample, past sample from the oldest on, i, j)
    by_place = total.reshape(-1, abreast, n, abreast, n).transpose(1, 0, 3, 2, 4)
    by_place = by_place.reshape(abreast, -1, n, n)
    oldest = back * abreast - order
    return np.sum([each[oldest + at :][order::-1] for at, each in enumerate(by_place)], axis=0)


def _side_by_side(samples: Real, abreast: int, lead: int) -> Real:
    """Rows of so many successive samples, by time and then epoch; zeros lead, and fill the last."""
    length, epochs, n = samples.shape
    if abreast > 1:
        whole = np.zeros((-(-(lead + length) // abreast), abreast, epochs, n))
        whole.reshape(-1, epochs, n)[lead : lead + length] = samples
        samples = whole.swapaxes(1, 2)
    return np.ascontiguousarray(samples).reshape(-1, abreast * n)


def lead_in(data: Samples, start: int, order: int) -> Real:
    """The first block row of a span's first samples, with zeros before them."""
    padded = np.pad(data[start : start + order], ((order, 0), (0, 0), (0, 0)))
    return first_row(padded, order, 2 * order, order)
