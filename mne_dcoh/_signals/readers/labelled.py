"""Labelled arrays as input. What their labels leave open is refused."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from ..._kernels import Index, Real
from ..._utils.messages import listing
from ..channels import as_name, names_for_array
from ..recording import Recording, as_coords
from ..signals import DataOptions
from .arrays import open_array
from .clocks import as_numbers, even_grid, rate_and_start, unit_in

_TIME = re.compile(r"(t|times?|time[ _]?(points?|stamps?|steps?|s|ms)|samples?|seconds?)$", re.I)
_EPOCH = re.compile(r"epoch|trial|event|segment|rep|sweep|run", re.I)
_CHANNEL = re.compile(
    r"ch|label|sensor|electrode|contact|lead|region|roi|parcel|node|source|vert|comp|ics?$|signal|var|unit|neuron",
    re.I,
)


def dims_in_order(array: xr.DataArray) -> list[Hashable]:
    """The dimensions as ``(epoch, channel, time)`` or ``(channel, time)``."""
    time = [dim for dim in array.dims if _TIME.match(str(dim))]
    time = [dim for dim in time if str(dim).lower().startswith("t")] or time
    if len(time) != 1:
        raise ValueError(
            f"The DataArray has no one time dimension among {listing(array.dims)}; rename it to "
            "time."
        )
    others = [dim for dim in array.dims if dim != time[0]]
    # How much each looks like channels rather than epochs
    rank = [bool(_CHANNEL.match(str(dim))) - bool(_EPOCH.match(str(dim))) for dim in others]
    if (len(others) == 2 and rank[0] == rank[1]) or rank == [-1]:
        raise ValueError(
            f"It is not clear which of {listing(others)} holds the channels; rename them to "
            "epoch and channel."
        )
    return [*(others[index] for index in np.argsort(rank)), time[0]]


def open_labelled(array: xr.DataArray, options: DataOptions) -> Recording:
    """Open a DataArray, with its names, times, events and regions."""
    *others, time = dims_in_order(array)
    if options.names is None and others and others[-1] in array.coords:
        options = replace(options, names=[as_name(each) for each in array[others[-1]].values])
    sfreq, start = options.sfreq or array.attrs.get("sfreq"), None
    if time in array.coords and array[time].size > 1:
        sfreq, start = _rate_and_start(array[time], options.sfreq, array.attrs.get("sfreq"))
    values = with_gaps(array.transpose(*others, time))[0]
    if "region" in array.coords and values.shape[:-2] == (1,):  # one stretch is no epoch
        values = values[0]
    recording = open_array(values, replace(options, sfreq=sfreq), start)
    if "region" in array.coords and array["region"].dims == (others[-1],) != ("region",):
        names = names_for_array(options.names, array["region"].size)
        owner = dict(zip(names, map(str, array["region"].values), strict=True))
        regions: dict[str, list[str]] = {}
        for name in recording.header.names:
            regions.setdefault(owner[name], []).append(name)
        recording = recording.described(regions=regions)
    recording = recording.described(prepared=array.attrs.get("prepared", ""))
    if "lowpass" in array.attrs:
        band = (
            array.attrs.get("highpass", 0.0),
            min(array.attrs["lowpass"], recording.header.sfreq / 2),
        )
        recording = recording.described(passband=band)
    if recording.header.kind != "epochs":
        return recording
    return with_epoch_labels(recording, array[others[0]])


def with_epoch_labels(recording: Recording, epochs: xr.DataArray) -> Recording:
    epochs = epochs[list(recording.header.epochs)]
    own = {name: each.values for name, each in epochs.coords.items() if each.ndim}
    coords = as_coords({name: each for name, each in own.items() if name != epochs.name})
    named = {name.lower(): each for name, each in coords.items()}
    kinds = named.get("event", named.get("condition", ()))
    labels = epochs.values if epochs.dtype != object else [as_name(each) for each in epochs.values]
    events = tuple(np.unique(np.asarray(kinds, str), return_inverse=True)[1].tolist())
    return recording.described(epochs=tuple(labels), events=events, epoch_coords=coords)


def with_gaps(array: xr.DataArray) -> tuple[Real, Index | slice]:
    """The samples, with NaN for those that the times skip; and where the real ones are."""
    time = array[array.dims[-1]]
    if time.name not in array.coords or time.size < 2:
        return array.values, slice(None)
    places = even_grid(as_numbers(time.values)[0]).places
    if places[-1] < len(places):
        return array.values, slice(None)
    filled = np.full((*array.shape[:-1], places[-1] + 1), np.nan)
    filled[..., places] = array.values
    return filled, places


def _rate_and_start(
    time: xr.DataArray, sfreq: float | None, stored: float | None
) -> tuple[float | None, float | None]:
    times, unit = as_numbers(time.values)
    unit = unit or str(time.attrs.get("units", time.attrs.get("unit", unit_in(time.name)))).lower()
    return rate_and_start(even_grid(times), unit, times.dtype.kind in "iu", sfreq, stored)
