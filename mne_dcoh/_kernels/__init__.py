"""The mathematics: arrays in, arrays out.

Signals are laid out ``(time, epoch, channel)``, so that a lag is a contiguous view. Matrices are
``[target, source]``. Leading axes are batches of windows, resamples or pairs.
"""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Span = tuple[int, int]  # samples from start up to, but not including, stop
