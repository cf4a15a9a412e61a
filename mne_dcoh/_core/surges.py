"""Sudden rises of variance, which a model that changes in time can take for outflow."""

import numpy as np

from .._kernels import Mask
from .._signals.grids import Windows
from .._signals.signals import Signals
from .._utils.messages import listing, warn

_SURGE = 10.0  # times the median variance
_FEWEST_ROWS = 100
_CACHED_VALUES = 2**16


def surges(signals: Signals, windows: Windows | None = None) -> Mask:
    """Where ``(window, channel)`` the variance surges; by default in very short windows.

    It is that of the steps between samples, in which slow drifts do not count.
    """
    steps = np.zeros((signals.n_times + 1, len(signals.names)))
    size = max(_CACHED_VALUES // (signals.data.size // signals.n_times), 4)
    for start, stop in signals.spans:
        for first in range(start + 1, stop, size):
            piece = np.diff(signals.data[first - 1 : min(first + size, stop)], axis=0)
            steps[first + 1 : first + 1 + len(piece)] = np.einsum("tec,tec->tc", piece, piece)
    if windows is None:
        length = min(-(-_FEWEST_ROWS // signals.data.shape[1]), signals.n_times)
        windows = Windows(np.arange(signals.n_times - length + 1), length)
    total = np.cumsum(steps, axis=0)
    variance = total[windows.starts + windows.length] - total[windows.starts]
    median = np.median(variance, axis=0)
    return np.asarray((variance > _SURGE * median) & (median > 0))


def warn_surges(signals: Signals, windows: Windows) -> None:
    if (found := surges(signals, windows)).any():
        names = listing(np.array(signals.names)[found.any(axis=0)])
        where = windows.describe(signals, found.sum(axis=1) > 0)
        warn(
            f"The variance of {names} rises over tenfold{where}. "
            "That alone can raise a channel's outflow. Use baseline_test, or hold the result "
            "against that of simulate.without_interaction."
        )
