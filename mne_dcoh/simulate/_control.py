"""A recording's own negative control."""

from functools import partial
from typing import TypeVar

import numpy as np

from .._core.call import public_call
from .._signals.control import set_apart
from .._signals.reading import rereadable
from .._signals.writing import has_rate, map_samples
from .._utils.docs import fill_doc
from .._utils.hints import Data, Seed

Same = TypeVar("Same", bound=Data)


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
        inst = rereadable(inst)
        rate = {} if has_rate(inst) else {"sfreq": 1.0}  # which plays no part
        return map_samples(inst, partial(set_apart, np.random.default_rng(rng)), **rate)
