"""A recording's own negative control."""

from collections.abc import Generator
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._core.call import public_call
from .._kernels import Index, Real
from .._kernels.samples import time_pieces
from .._kernels.unmixing import sobi
from .._signals.signals import Header
from .._signals.writing import has_rate, map_samples
from .._utils.docs import fill_doc
from .._utils.hints import Data, Seed

Same = TypeVar("Same", bound=Data)
_FEWEST_TO_PERMUTE = 8


@fill_doc
def without_interaction(inst: Same, *, rng: Seed | None = None) -> Same:
    """Make a copy of a recording in which no link exists.

    The good data channels are unmixed into sources that are as independent as second-order
    statistics can make them. Each source gets its epochs in another order and with random signs,
    or is shifted in time, and the sources are mixed again. Spectra and zero-lag correlation stay
    nearly as they were; an evoked response does not. A test should find nothing in the copy.

    Parameters
    ----------
    inst : Epochs | Raw | Evoked | array | list | DataArray
        The data; never changed.
    %(rng)s

    Returns
    -------
    Epochs | Raw | Evoked | array | list | DataArray
        The control, of the same type. Other channels and ``BAD`` spans are as they were.

    References
    ----------
    Shahbazi, Ewald, Ziehe and Nolte (2010). Constructing surrogate data to control for artifacts
    of volume conduction for functional connectivity measures. IFMBE Proceedings 28, 207–210.

    %(example_epochs)s
    >>> control = mne_dcoh.simulate.without_interaction(epochs, rng=0)
    >>> for each in (epochs, control):
    ...     test = mne_dcoh.significance(each, "gci", alpha=0.001, verbose=False)
    ...     print(list(test.dcoh.to_networkx().edges))
    [('X', 'Y')]
    []
    """
    with public_call(quiet=True):
        return set_apart(list(inst) if isinstance(inst, Generator) else inst, rng)


def set_apart(inst: Any, rng: Any, **given: Any) -> Any:
    """The control, of the channels that these data arguments pick."""
    rate = {} if has_rate(inst) else {"sfreq": 1.0}  # which plays no part
    return map_samples(inst, partial(_set_apart, np.random.default_rng(rng)), **rate | given)


def _set_apart(rng: np.random.Generator, header: Header, data: Real) -> None:
    """In place, and in pieces, so that no further copy of the samples is held."""
    stretches = [data[start:stop] for start, stop in header.spans]
    means = [each.mean(axis=0) for each in stretches]
    for stretch, mean in zip(stretches, means, strict=True):
        stretch -= mean
    scale = np.sqrt(np.einsum("tec,tec->c", data, data))
    scale = np.where(scale > 0, scale, 1)
    data /= scale
    unmixing, mixing = sobi(stretches)
    for stretch, mean in zip(stretches, means, strict=True):
        sources = stretch[..., : len(mixing)]
        for part in time_pieces(stretch):
            sources[part] = stretch[part] @ unmixing
        _rearrange(sources, header.types, rng)
        for part in time_pieces(stretch):
            stretch[part] = sources[part] @ mixing * scale + mean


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
