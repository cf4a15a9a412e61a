"""Labelled arrays and data frames as input. What their labels leave open is refused."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._utils.messages import listing, warn
from ..channels import name_of, names_for_array
from ..recording import Recording
from ..signals import DataOptions
from .arrays import open_array

_TIME = re.compile(r"(t|times?|time[ _]?(points?|stamps?|steps?|s|ms)|samples?|seconds?)$", re.I)
_EPOCH = re.compile(r"epoch|trial|event|segment|rep|sweep|run", re.I)
_CHANNEL = re.compile(
    r"ch|label|sensor|electrode|contact|lead|region|roi|parcel|node|source|vert|comp|ics?$|signal|var|unit|neuron",
    re.I,
)
_PER_SECOND = {
    "s": 1,
    "sec": 1,
    "second": 1,
    "ms": 1e3,
    "msec": 1e3,
    "millisecond": 1e3,
    "us": 1e6,
    "µs": 1e6,
    "μs": 1e6,
    "microsecond": 1e6,
    "ns": 1e9,
    "nanosecond": 1e9,
    "min": 1 / 60,
    "minute": 1 / 60,
}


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
        options = replace(options, names=[_as_name(each) for each in array[others[-1]].values])
    sfreq, start = options.sfreq or array.attrs.get("sfreq"), None
    if time in array.coords and array[time].size > 1:
        sfreq, start = _rate_and_start(array[time], sfreq)
    values = array.transpose(*others, time).values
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
    if "lowpass" in array.attrs:
        band = (
            array.attrs.get("highpass", 0.0),
            min(array.attrs["lowpass"], recording.header.sfreq / 2),
        )
        recording = recording.described(passband=band)
    if recording.header.kind != "epochs":
        return recording
    return _with_epoch_labels(recording, array[others[0]])


def _with_epoch_labels(recording: Recording, epochs: xr.DataArray) -> Recording:
    coords = {
        str(name): each.values
        for name, each in epochs.coords.items()
        if each.ndim and name != epochs.name
    }
    kinds = coords.get("event", coords.get("condition", ()))
    labels = epochs.values if epochs.dtype != object else [_as_name(each) for each in epochs.values]
    events = tuple(np.unique(np.asarray(kinds, str), return_inverse=True)[1].tolist())
    return recording.described(epochs=tuple(labels), events=events, epoch_coords=coords)


def _as_name(label: Any) -> str:
    if isinstance(label, tuple):
        return " ".join(map(_as_name, label))
    return label.decode() if isinstance(label, bytes) else name_of(label)


def _rate_and_start(
    coordinate: xr.DataArray, sfreq: float | None
) -> tuple[float | None, float | None]:
    times, name = coordinate.values, str(coordinate.name).lower()
    units = str(
        coordinate.attrs.get("units", coordinate.attrs.get("unit", "ms" * name.endswith("ms")))
    ).lower()
    if times.dtype.kind == "O":  # such as times with a zone
        times = pd.to_datetime(times, utc=True).tz_localize(None).values
    if times.dtype.kind in "mM":
        times = (times - times[0] if times.dtype.kind == "M" else times) / np.timedelta64(1, "s")
        units = "s"
    step = (float(times[-1]) - float(times[0])) / (len(times) - 1)
    if step <= 0 or np.abs(np.diff(times) / step - 1).max() > 0.01:
        raise ValueError("The time coordinate must rise in even steps; resample or split the data.")
    is_whole = not units and times.dtype.kind in "iu"
    if (
        units.startswith("sample")
        or (not units and name.startswith("sample"))
        or (is_whole and step == 1)
    ):
        return sfreq, (float(times[0]) / sfreq if sfreq and times[0] else None)
    per_second = _PER_SECOND.get(units or "s") or _PER_SECOND.get(units.removesuffix("s"))
    if per_second is None:
        raise ValueError(f"The time coordinate's units, {units!r}, are unknown; use s or ms.")
    if is_whole and sfreq is None:
        warn(
            "The whole numbers of the time coordinate are read as seconds. Give sfreq, or set "
            'its attrs["units"].'
        )
    rate = per_second / step
    if sfreq is not None and abs(sfreq / rate - 1) > 1e-3:
        raise ValueError(
            f"sfreq is {sfreq:g} Hz, but the time coordinate, read as {units or 'seconds'}, "
            f"gives {rate:g} "
            'Hz. Set its attrs["units"], put it in seconds, or drop it.'
        )
    return sfreq or float(f"{rate:.10g}"), float(times[0]) / per_second


def as_labelled(frame: pd.DataFrame) -> xr.DataArray:
    """A frame with a row for each sample, such as MNE's ``to_data_frame`` gives, as an array."""
    if isinstance(frame.index, pd.MultiIndex):
        frame = frame.reset_index()
    time, epoch = (
        next(
            (name for name in frame if isinstance(name, str) and re.fullmatch(pattern, name, re.I)),
            None,
        )
        for pattern in (r"times?(_m?s)?", r"epochs?|trials?")
    )
    signals = frame.drop(
        columns=[name for name in (time, epoch, "condition") if name in list(frame)]
    )
    if text := [
        name for name, kind in signals.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)
    ]:
        raise TypeError(f"The columns {listing(text)} hold no numbers; drop them.")
    values = signals.to_numpy(float, na_value=np.nan)
    times = pd.Index(frame.index if time is None else frame[time])
    dim = time or (frame.index.name if _TIME.match(str(frame.index.name)) else "time")
    coords = {"channel": [_as_name(name) for name in signals]}
    if epoch is None:
        return xr.DataArray(values, coords | {dim: times.rename(dim)}, (dim, "channel"))
    rows = list(frame.groupby(epoch, sort=False, observed=True).indices.values())
    if len({len(each) for each in rows}) > 1:
        raise ValueError(
            "The frame's epochs differ in length; give a list of (channel, time) arrays."
        )
    array = xr.DataArray(values[np.array(rows)], coords, ("epoch", dim, "channel"))
    firsts = frame.iloc[[each[0] for each in rows]]
    extra = {"event": ("epoch", firsts["condition"].to_numpy(str))} if "condition" in frame else {}
    return array.assign_coords(
        {"epoch": firsts[epoch].to_numpy(), **extra}
        | ({dim: times[rows[0]].rename(dim)} if time else {})
    )
