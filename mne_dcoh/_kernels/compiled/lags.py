"""Sums of lagged products. BLAS would pack the same few channels anew for each lag."""

import numpy as np

from .. import Real
from . import compiled, helper
from .dense import Four, down

_CACHED_ROWS = 1024


def lagged_products(rows: Real, epochs: int, order: int) -> Real:
    """Σ x(t) x(t − d)ᵀ as ``(d, i, j)``, from rows ``(time × epoch, channel)`` and their past."""
    n = rows.shape[1]
    series = np.zeros((n + -n % 4, len(rows)))
    for low in range(0, len(rows), _CACHED_ROWS):
        series[:n, low : low + _CACHED_ROWS] = rows[low : low + _CACHED_ROWS].T
    total = np.zeros((order + 1, len(series), len(series)))
    _add_products(total, series, epochs)
    return total[:, :n, :n]


@compiled
def _add_products(total: Real, series: Real, epochs: int) -> None:
    """Four channels by four at a time, whose sixteen sums stay in registers."""
    n, length = series.shape
    for low in range((len(total) - 1) * epochs, length, _CACHED_ROWS):
        for i in range(0, n, 4):
            for j in range(0, n, 4):
                for lag in range(len(total)):
                    a = b = c = d = (0.0, 0.0, 0.0, 0.0)
                    for step in range(min(_CACHED_ROWS, length - low)):
                        now, past = (
                            down(series, i, low + step),
                            down(series, j, low + step - lag * epochs),
                        )
                        a, b = _plus(a, now[0], past), _plus(b, now[1], past)
                        c, d = _plus(c, now[2], past), _plus(d, now[3], past)
                    for row, sums in enumerate((a, b, c, d)):
                        for column in range(4):
                            total[lag, i + row, j + column] += sums[column]


@helper
def _plus(sums: Four, factor: float, x: Four) -> Four:
    return (
        sums[0] + factor * x[0],
        sums[1] + factor * x[1],
        sums[2] + factor * x[2],
        sums[3] + factor * x[3],
    )
