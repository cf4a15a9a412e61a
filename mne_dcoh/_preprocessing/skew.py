"""Channels that are sampled at different instants: the estimate, and its correction."""

from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any, TypeVar, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._core.call import keywords_of, public_call, refuse_unknown, take
from .._kernels import Real
from .._kernels.skew import advanced
from .._results.labels import labelled
from .._signals.channels import select
from .._signals.checks.spectrum import measure_skew
from .._signals.preparing import read_trials
from .._signals.reading import open_recording
from .._signals.signals import DataOptions, Header
from .._signals.writing import map_samples
from .._utils.docs import fill_doc
from .._utils.hints import Data, DataArguments

Same = TypeVar("Same", bound=Data)
MOST_SEGMENTS = 4096


@fill_doc
def channel_skew(inst: Data, **arguments: Unpack[DataArguments]) -> xr.DataArray:
    r"""Estimate each channel's sampling delay, as amplifiers that sample in turn cause it.

    At high frequencies (25 to 70 Hz, or up to a quarter of a high sampling rate, without the
    mains), neighbours are coherent through volume conduction alone. Their phase difference is then
    :math:`\omega (\tau_i - \tau_j)` modulo π, and all pairs are fitted with the weights
    :math:`|\mathrm{coherency}|^4`. Pairs that lie about a sample apart, or more, are taken for
    links.

    Parameters
    ----------
    %(inst)s

    Returns
    -------
    DataArray
        Seconds around the channels' mean; positive where a channel's signal comes late. NaN for a
        channel that has no coherent neighbour.

    Other Parameters
    ----------------
    %(data_arguments)s

    See Also
    --------
    shift_channels : Corrects it.

    %(example)s
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal((3, 20_000))
    >>> late = mne_dcoh.shift_channels(noise[0] + 0.1 * noise[1:], [0, -0.001], sfreq=250)
    >>> mne_dcoh.channel_skew(late, sfreq=250).round(4).values.tolist()
    [-0.0005, 0.0005]
    """
    with public_call(quiet=True):
        refuse_unknown(arguments, keywords_of(DataOptions), "channel_skew")
        signals = read_trials(open_recording(inst, take(DataOptions, arguments)))
        seconds = measure_skew(signals, MOST_SEGMENTS).lags / signals.sfreq
    return labelled(seconds, {"channel": signals.names}, None, long_name="Skew", units="s").rename(
        "skew"
    )


@fill_doc
def shift_channels(
    inst: Same,
    seconds: xr.DataArray | Mapping[str, float] | ArrayLike,
    *,
    sfreq: float | None = None,
) -> Same:
    """Undo each channel's delay, by a shift in the Fourier domain.

    Parameters
    ----------
    inst : Epochs | Raw | Evoked | array | list | DataArray
        The data; never changed. Each stretch between breaks is shifted on its own.
    seconds : DataArray | dict | array
        The delays, as :func:`channel_skew` gives them: by name, or for each good data channel in
        turn. A channel without one, or with NaN, stays as it is.
    %(sfreq)s

    Returns
    -------
    Epochs | Raw | Evoked | array | list | DataArray
        The corrected copy.

    Examples
    --------
    >>> import mne_dcoh
    >>> late = mne_dcoh.shift_channels([[0.0, 1, 2, 3], [-1, 0, 1, 2]], [0, 0.1], sfreq=10)
    >>> late[1].round(6).tolist()
    [0.0, 1.0, 2.0, 3.0]
    """
    if isinstance(seconds, xr.DataArray) and seconds.dims[0] in seconds.coords:
        seconds = dict(zip(map(str, seconds[seconds.dims[0]].values), seconds.values, strict=True))
    first = inst[0] if isinstance(inst, list) and inst else inst
    names = list(seconds) if isinstance(seconds, Mapping) else []
    picks = names if len(names) > 1 and hasattr(first, "ch_names") else None
    with public_call(quiet=True):
        return map_samples(inst, partial(_shift, seconds), sfreq=sfreq, picks=picks)


def _shift(seconds: Any, header: Header, data: Real) -> None:
    if isinstance(seconds, Mapping):
        if set(seconds) <= set(header.names) or len(seconds) != len(header.names):
            select("seconds", list(seconds), header.names)
            seconds = [seconds.get(name, 0) for name in header.names]
        else:  # an array has no names of its own
            seconds = list(seconds.values())
    lags = np.nan_to_num(np.asarray(seconds, float)) * header.sfreq
    if lags.shape != (len(header.names),) or np.abs(lags).max() > header.n_times / 2:
        raise ValueError(
            "seconds must hold a delay in seconds, under half the data's length, for each of "
            f"the {len(header.names)} channels."
        )
    for (start, stop), channel in product(header.spans, np.flatnonzero(lags).tolist()):
        own = data[start:stop, :, channel : channel + 1]
        own[...] = advanced(own, lags[channel : channel + 1])
