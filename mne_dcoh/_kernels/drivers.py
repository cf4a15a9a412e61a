"""The part of each channel that recorded drivers explain, through the channel's own dynamics.

A driver's effect rings on long after its last lag. So each channel gets a model of its own past and
the drivers' (ARX), and loses that model's response to the drivers alone. What is left follows the
equations that the channels would follow without them, so every later fit can take it as it is.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from .._utils.chunks import chunks
from . import Real, Span

_RCOND = 1e-11
_PIECE = 2**20


def remove_responses(
    data: Real, drivers: Real, spans: tuple[Span, ...], lags: range, order: int
) -> None:
    """In place, from ``(time, epoch, channel)``. The drivers act at these lags, in samples."""
    for start, stop in spans:
        drivers[start:stop] -= drivers[start:stop].mean(axis=(0, 1))
    drivers /= np.sqrt(np.mean(drivers**2, axis=(0, 1)))
    own, weights = _fit(data, drivers, spans, lags, order)
    for start, stop in spans:
        for channel in range(data.shape[2]):
            taps = weights[channel][:, None]
            inflow = scipy.signal.oaconvolve(drivers[start:stop], taps, axes=0).sum(axis=2)
            inflow = np.pad(inflow, ((max(lags.start, 0), max(-lags.start, 0)), (0, 0)))
            inflow = inflow[max(-lags.start, 0) :][: stop - start]
            data[start:stop, :, channel] -= scipy.signal.lfilter([1], own[channel], inflow, axis=0)


def _fit(
    data: Real, drivers: Real, spans: tuple[Span, ...], lags: range, order: int
) -> tuple[Real, Real]:
    """Each channel's own polynomial ``(channel, lag)``, and weights ``(channel, lag, driver)``."""
    n, width = data.shape[2], len(lags) * drivers.shape[2]
    outer, cross, inner = np.zeros((width, width)), np.zeros((n, order + 1, width)), 0.0
    for past, outside in _rows(data, drivers, spans, lags, order):
        outer += outside.T @ outside
        cross += (past.reshape(-1, len(outside)) @ outside).reshape(cross.shape)
        inner = inner + past @ past.mT
    # Frisch and Waugh: the own weights from what the drivers leave of both sides.
    explained = cross @ np.linalg.pinv(outer, _RCOND, hermitian=True)
    left = inner - explained @ cross.mT
    own = np.linalg.pinv(left[:, 1:, 1:], _RCOND, hermitian=True) @ left[:, 1:, :1]
    polynomials = np.array([_stable(np.r_[1, -each]) for each in own[..., 0]])
    return polynomials, (polynomials[:, None] @ explained).reshape(n, len(lags), -1)


def _stable(polynomial: Real) -> Real:
    radius = max(np.abs(np.roots(polynomial)).max(initial=0), 1)
    return polynomial / radius ** np.arange(len(polynomial))


def _rows(
    data: Real, drivers: Real, spans: tuple[Span, ...], lags: range, order: int
) -> Iterator[tuple[Real, Real]]:
    """The channels as ``(channel, lag, row)``, and the drivers as ``(row, lag × driver)``."""
    # A response to the event that the drivers do not explain would bias their weights. But a
    # driver that is the same in every epoch is known only through the mean.
    shared = data.shape[1] * np.sum(drivers.mean(axis=1) ** 2, axis=0) / np.sum(drivers**2, (0, 1))
    varies = data.shape[1] > 3 and shared.max() < 0.9
    size = _PIECE / (data.shape[1] * (data.shape[2] * (order + 1) + len(lags) * drivers.shape[2]))
    for start, stop in spans:
        times = np.arange(start + max(order, lags[-1]), stop + min(lags.start, 0))
        means = [each[start:stop].mean(axis=0) for each in (data, drivers)]
        for part in chunks(len(times), size):
            past = data[times[part, None] - np.arange(order + 1)] - means[0]
            outside = drivers[times[part, None] - np.array(lags)] - means[1]
            if varies:
                past, outside = (
                    each - each.mean(axis=2, keepdims=True) for each in (past, outside)
                )
            past = past.transpose(3, 1, 0, 2).reshape(data.shape[2], order + 1, -1)
            yield past, outside.swapaxes(1, 2).reshape(past.shape[2], -1)
