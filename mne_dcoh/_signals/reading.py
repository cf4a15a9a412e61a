"""Each kind of input, opened as a header and a way to copy its samples."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
import scipy
import xarray as xr

from .._kernels import Real
from .._utils.memory import require_memory
from .._utils.messages import listing
from .readers.arrays import open_array, open_segments, open_trials
from .readers.labelled import dims_in_order, open_labelled, with_epoch_labels, with_gaps
from .readers.mne_objects import (
    open_estimates,
    open_evokeds,
    open_mne,
    open_runs,
    own_rate,
    warn_magnitudes,
)
from .readers.spectra import as_epochs, is_complex_spectrum
from .readers.tables import as_labelled
from .recording import ACCEPTED, Recording
from .regressing import open_regressed
from .signals import DataOptions


def open_recording(inst: Any, options: DataOptions) -> Recording:
    """Open any accepted input, without changing it."""
    if isinstance(inst, Recording):  # a control or a new reference, of input that was opened so
        kept = replace(inst.header.options, remove_evoked=options.remove_evoked)
        return inst.described(options=kept)
    if is_complex_spectrum(inst):
        epochs, bandwidth = as_epochs(inst)
        return open_recording(epochs, options).described(bandwidth=bandwidth)
    if options.regress_out is not None:
        recording = open_regressed(partial(_open, rereadable(inst)), options)
    elif options.regress_lags is not None:
        raise ValueError("regress_lags needs regress_out, the channels that act at those lags.")
    else:
        recording = _open(inst, options)
    if len(recording.header.names) < 2:
        raise ValueError(
            f"Connectivity needs at least two channels, but only {listing(recording.header.names)}"
            " is picked. Widen picks, and choose the output with sources and targets."
        )
    return recording


def rereadable(inst: Any) -> Any:
    """A generator's items as a list. Epochs are an iterator too, but can be read again."""
    return list(inst) if isinstance(inst, Iterator) and not hasattr(inst, "info") else inst


def _open(inst: Any, options: DataOptions) -> Recording:
    if isinstance(inst, np.ndarray):
        return open_array(inst, options)
    if scipy.sparse.issparse(inst):
        return open_array(_dense(inst), options)
    if isinstance(inst, xr.DataArray):
        return open_labelled(inst, options)
    if isinstance(inst, pd.DataFrame):
        return open_labelled(as_labelled(inst, options.picks), options)
    if hasattr(inst, "vertices"):
        return open_estimates([inst], options)
    return open_mne(inst, options) if hasattr(inst, "info") else _open_sequence(inst, options)


def _open_sequence(items: Any, options: DataOptions) -> Recording:
    if isinstance(items, str | bytes | Mapping) or not isinstance(items, Iterable):
        raise TypeError(f"{type(items).__name__} cannot be analysed. {ACCEPTED}")
    items = [_as_trial(each, options) for each in items]
    if items and all(map(_has_parts, items)):
        return _open_parts(items, options)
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
    if items and all(isinstance(each, xr.DataArray) and each.ndim == 3 for each in items):
        return _open_sequence([trial for each in items for trial in _trials_of(each)], options)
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


def _dense(matrix: Any) -> Real:
    require_memory(8 * math.prod(matrix.shape), "The sparse matrix, filled in,", "use wider bins")
    return matrix.toarray()


def _as_trial(item: Any, options: DataOptions) -> Any:
    if isinstance(item, pd.DataFrame):
        return as_labelled(item, options.picks)
    return _dense(item) if scipy.sparse.issparse(item) else item


def _trials_of(array: xr.DataArray) -> list[xr.DataArray]:
    return list(array.transpose(*dims_in_order(array)))


def _has_parts(trial: Any) -> bool:
    """Whether an epoch is a tuple of arrays and source estimates, as mne-connectivity takes it."""
    is_tuple = isinstance(trial, list | tuple) and len(trial) > 0
    return is_tuple and all(len(getattr(part, "shape", ())) == 2 for part in trial)


def _open_parts(trials: list[Any], options: DataOptions) -> Recording:
    if estimates := [part for part in trials[0] if hasattr(part, "vertices")]:
        warn_magnitudes(estimates[0])
        options = replace(options, sfreq=own_rate(estimates[0], options))
        options = replace(options, first_time=estimates[0].tmin)
    rows = [[part.data if hasattr(part, "vertices") else part for part in each] for each in trials]
    if any(len({part.shape[1] for part in each}) > 1 for each in rows):
        raise ValueError("The parts of an epoch differ in length; crop them to the same times.")
    return _open_sequence([np.vstack(each) for each in rows], options)


def _open_labelled_trials(arrays: list[xr.DataArray], options: DataOptions) -> Recording:
    """Open ``(channel, time)`` arrays in the first one's order of channels, with its clock."""
    channel, time = dims_in_order(arrays[0])
    if channel in arrays[0].coords:
        names = arrays[0][channel].values
        if any(set(each[channel].values) != set(names) for each in arrays):
            raise ValueError(
                "The items of the list differ in their channels; keep the shared ones."
            )
        arrays = [each.sel({channel: names}) for each in arrays]
    whole = replace(options, picks=None, tmin=None, tmax=None, first_time=None)
    headers = [open_labelled(each, whole).header for each in arrays]
    first, rates = headers[0], {f"{each.sfreq:.4g}" for each in headers}
    if len(rates) > 1:
        raise ValueError(
            f"The items of the list are at {listing(sorted(rates))} Hz; resample them."
        )
    trials = [with_gaps(each.transpose(channel, time))[0] for each in arrays]
    start = first.start if first.has_clock else options.first_time
    recording = _open_sequence(
        trials, replace(options, sfreq=first.sfreq, names=first.names, first_time=start)
    )
    shared = [name for name in arrays[0].coords if all(name in x.coords for x in arrays)]
    labels = {name: [x[name].item() for x in arrays] for name in shared if not arrays[0][name].ndim}
    if recording.header.kind != "epochs" or not labels:
        return recording
    coords = {name: ("trial", each) for name, each in labels.items() if name != "trial"}
    return with_epoch_labels(
        recording, xr.DataArray(np.arange(len(arrays)), coords, "trial", "trial")
    )
