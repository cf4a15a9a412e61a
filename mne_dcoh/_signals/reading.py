"""Each kind of input, opened as a header and a way to copy its samples."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._utils.messages import listing
from .readers.arrays import open_array, open_segments, open_trials
from .readers.labelled import as_labelled, dims_in_order, open_labelled
from .readers.mne_objects import open_estimates, open_evokeds, open_mne, open_runs
from .recording import ACCEPTED, Recording
from .signals import DataOptions


def open_recording(inst: Any, options: DataOptions) -> Recording:
    """Open any accepted input, without changing it."""
    if isinstance(inst, np.ndarray):
        recording = open_array(inst, options)
    elif isinstance(inst, xr.DataArray):
        recording = open_labelled(inst, options)
    elif isinstance(inst, pd.DataFrame):
        recording = open_labelled(as_labelled(inst), options)
    elif hasattr(inst, "vertices"):
        recording = open_estimates([inst], options)
    elif not hasattr(inst, "info"):
        recording = _open_sequence(inst, options)
    else:
        recording = open_mne(inst, options)
    if len(recording.header.names) < 2:
        raise ValueError(
            f"Connectivity needs at least two channels, but only {listing(recording.header.names)}"
            " is picked. Widen picks, and choose the output with sources and targets."
        )
    return recording


def _open_sequence(items: Any, options: DataOptions) -> Recording:
    if isinstance(items, str | bytes | Mapping) or not isinstance(items, Iterable):
        raise TypeError(f"{type(items).__name__} cannot be analysed. {ACCEPTED}")
    items = list(items)
    if items and all(hasattr(each, "nave") and isinstance(each, mne.Evoked) for each in items):
        return open_evokeds(items, options)
    if items and all(hasattr(each, "vertices") for each in items):
        return open_estimates(items, options)
    if (
        items
        and all(
            isinstance(each, mne.io.BaseRaw | mne.BaseEpochs)
            for each in items
            if hasattr(each, "ch_names")
        )
        and all(hasattr(each, "ch_names") for each in items)
    ):
        return open_runs(items, options)
    if any(
        hasattr(each, "info")
        or hasattr(each, "vertices")
        or (isinstance(each, xr.DataArray) and each.ndim > 2)
        for each in items
    ):
        raise TypeError(f"This list of {type(items[0]).__name__} cannot be analysed. {ACCEPTED}")
    if items and all(
        isinstance(each, xr.DataArray) and {"time", "times"} & set(each.dims) and each.ndim == 2
        for each in items
    ):
        return _open_labelled_trials(items, options)
    trials = [np.asanyarray(each) for each in items]
    shapes = {each.shape[:-1] for each in trials}
    if shapes == {()} and len({each.shape for each in trials}) == 1:
        return open_array(np.array(trials), options)
    if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
        raise ValueError(f"Each array must be (channel, time), with the same channels. {ACCEPTED}")
    if len({each.shape for each in trials}) > 1:
        return open_segments(trials, options)
    return open_trials(trials, None, None, options, "epochs")


def _open_labelled_trials(arrays: list[xr.DataArray], options: DataOptions) -> Recording:
    """Open ``(channel, time)`` arrays in the first one's order of channels, with its clock."""
    dims = dims_in_order(arrays[0])
    first = open_labelled(arrays[0], replace(options, picks=None, tmin=None, tmax=None)).header
    order = {dims[0]: arrays[0][dims[0]]} if dims[0] in arrays[0].coords else {}
    trials = [each.sel(order).transpose(*dims).values for each in arrays]
    return _open_sequence(
        trials, replace(options, sfreq=first.sfreq, names=first.names, first_time=first.start)
    )
