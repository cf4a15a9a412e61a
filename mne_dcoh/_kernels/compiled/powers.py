"""Powers of companion matrices, which vanish only if the models are stable."""

import numpy as np

from .. import Mask, Real
from . import compiled, helper
from .dense import add_product, copy_corner, padded, zeros

_MOST_SQUARINGS = 14


@compiled
def has_contracting_power(tops: Real) -> Mask:
    """Square each companion matrix until its norm is under 1, which proves stability.

    Takes their top block rows, for channels in a multiple of four.
    """
    count, n, size = tops.shape
    proven, power = np.zeros(count, np.bool_), zeros(size, size)
    for index in range(count):
        top, last = padded(tops[index]), padded(tops[index])
        for _ in range(_MOST_SQUARINGS):
            norm = _fill_from_last(power, last, top)
            if not 0.5 <= norm < 1e12:  # beyond that, rounding could feign a small power
                proven[index] = norm < 0.5
                break
            last.fill(0.0)  # the first rows of the square are the last of a still higher power
            add_product(last, power[:n], power, 1.0)
    return proven


@helper
def _fill_from_last(power: Real, last: Real, top: Real) -> float:
    """Each block row is the one below it, advanced by a sample. Returns the sum of squares."""
    n, size, norm = len(top), len(power), 0.0
    copy_corner(power[size - n :], last)
    for low in range(size - 2 * n, -1, -n):
        for i in range(low, low + n):
            row, below = power[i], power[i + n, n:]
            for j in range(len(below)):
                row[j] = below[j]
            row[len(below) :] = 0.0
        add_product(power[low : low + n], power[low + n : low + 2 * n], top, 1.0)
    for i in range(size):
        for j in range(power.shape[1]):
            norm += power[i, j] ** 2
    return norm
