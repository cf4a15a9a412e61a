"""Samples ``(time, epoch, channel)`` that are made as they are read, so that no copy is held."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils.chunks import chunks
from . import Index, Real

_PIECE = 2**19
_ALWAYS_HELD = 2**22  # values


class OnDemand:
    """Indexing reads only the times asked for, and ``np.asarray`` reads the whole."""

    def __init__(self, shape: tuple[int, ...], read: Callable[[Index], Real]) -> None:
        self.shape, self.size, self.read = shape, math.prod(shape), read

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Real:
        when, *rest = key if isinstance(key, tuple) else (key,)
        if when is Ellipsis:
            when, rest = slice(None), [Ellipsis, *rest]
        times = np.arange(len(self))[when]
        flat_times = np.ravel(times)
        parts = chunks(len(flat_times), _PIECE / (self.size / len(self)))
        pieces = [self.read(flat_times[part])[:, *rest] for part in parts]
        found = np.concatenate(pieces or [np.empty((0, *self.shape[1:]))[:, *rest]])
        return found.reshape(*np.shape(times), *found.shape[1:])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Real:
        return self[:]


Samples = Real | OnDemand


def time_pieces(data: Samples) -> list[slice]:
    """Slices of time that are small enough to copy."""
    return chunks(len(data), _PIECE / math.prod(data.shape[1:]))


def moments(data: Samples) -> Real:
    """The mean and the mean square over time, as ``(2, epoch, channel)``."""
    pieces = (data[part] for part in time_pieces(data))
    total = sum(
        (np.stack([each.sum(axis=0), np.einsum("tec,tec->ec", each, each)]) for each in pieces),
        np.zeros(1),
    )
    return total / len(data)


def on_demand(shape: tuple[int, ...], read: Callable[[Index], Real]) -> Samples:
    """Samples that ``read`` gives for any times: an array if it is small, or else a stand-in."""
    if math.prod(shape) <= _ALWAYS_HELD:
        return np.ascontiguousarray(read(np.arange(shape[0])))
    return OnDemand(shape, read)
