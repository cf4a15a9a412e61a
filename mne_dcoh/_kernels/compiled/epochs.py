"""Passes over samples ``(time, epoch, channel)`` that every resample makes."""

import numpy as np

from .. import Index, Real
from ..samples import Samples


def around_rings(data: Samples, joint: Real, starts: Index, times: Index) -> Real:
    """Read each epoch from its own start, in a ring whose first samples are ``joint``."""
    (length, epochs, n), fade = data.shape, len(joint)
    places = (times[:, None] + starts) % (length - fade)
    rows = places * epochs + np.arange(epochs)
    found, faded = np.asarray(data).reshape(-1, n).take(rows, axis=0), places < fade
    found[faded] = joint.reshape(-1, n)[rows[faded]]
    return found
