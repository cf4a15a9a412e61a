"""Copies of a recording in which no link exists (Shahbazi et al. 2010)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._kernels import Index, Real
from .._kernels.samples import time_pieces
from .._kernels.unmixing import sobi
from .recording import Recording
from .signals import Header

_FEWEST_TO_PERMUTE = 8


def set_apart(rng: np.random.Generator, header: Header, data: Real) -> None:
    """In place, and in pieces, so that no further copy of the samples is held."""
    _unmix(header, data)(rng, data)


def controls(recording: Recording) -> Callable[[np.random.SeedSequence], Recording]:
    """What draws a control from a seed. The sources are found once, for all draws."""
    sources = recording.read()
    return partial(_control, recording.header, sources, _unmix(recording.header, sources))


Remix = Callable[[np.random.Generator, Real], None]


def _control(
    header: Header, sources: Real, remix: Remix, seed: np.random.SeedSequence
) -> Recording:
    def copy_into(data: Real) -> None:
        data[...] = sources
        remix(np.random.default_rng(seed), data)

    return Recording(header, copy_into)


def _unmix(header: Header, data: Real) -> Remix:
    """Put the sources in the place of the first channels; give the way back."""
    stretches = [data[start:stop] for start, stop in header.spans]
    means = [each.mean(axis=0) for each in stretches]
    for stretch, mean in zip(stretches, means, strict=True):
        stretch -= mean
    scale = np.sqrt(np.einsum("tec,tec->c", data, data))
    scale = np.where(scale > 0, scale, 1)
    data /= scale
    unmixing, mixing = sobi(stretches)
    for stretch in stretches:
        for part in time_pieces(stretch):
            stretch[part, :, : len(mixing)] = stretch[part] @ unmixing
    return partial(_remix, header, mixing * scale, means)


def _remix(
    header: Header, mixing: Real, means: list[Real], rng: np.random.Generator, data: Real
) -> None:
    for (start, stop), mean in zip(header.spans, means, strict=True):
        stretch = data[start:stop]
        _rearrange(sources := stretch[..., : len(mixing)], header.types, rng)
        for part in time_pieces(stretch):
            stretch[part] = np.tensordot(sources[part], mixing, 1) + mean


def _rearrange(sources: Real, types: Index, rng: np.random.Generator) -> None:
    """Random signs end what the sources share by following one stimulus, or the mains."""
    length, count, n = sources.shape
    orders, shifts = np.tile(np.arange(count)[:, None], n), np.zeros((count, n), int)
    for own in (types == each for each in range(types.max() + 1)):
        orders[own] = rng.permuted(orders[own], axis=0)
    if count < _FEWEST_TO_PERMUTE:  # as far apart as they can be
        places = rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1) + rng.uniform(
            0, 0.5, (count, n)
        )
        shifts = (places * length / n).astype(int)
    signs = rng.choice([-1, 1], (count, n))
    for index in range(n):
        own = sources[:, orders[:, index], index] * signs[:, index]
        for epoch in np.flatnonzero(shifts[:, index]):
            own[:, epoch] = np.roll(own[:, epoch], -shifts[epoch, index])
        sources[..., index] = own
