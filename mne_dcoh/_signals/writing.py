"""A copy of any input, of its own type, with other samples."""

from collections.abc import Callable, Iterator
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .._kernels import Real
from .checks.samples import require_finite
from .readers.labelled import as_labelled, dims_in_order
from .reading import open_recording
from .signals import DataOptions, Header


def map_samples(inst: Any, change: Callable[[Header, Real], None], **given: Any) -> Any:
    """Let ``change`` work in place on the samples ``(time, epoch, channel)`` of a copy."""
    if isinstance(inst, Iterator) and not hasattr(inst, "info"):
        inst = list(inst)
    if isinstance(inst, list | tuple) and inst and hasattr(inst[0], "ch_names"):
        return [map_samples(each, change, **given) for each in inst]
    if hasattr(inst, "ch_names"):
        inst = _loaded_copy(inst)
    recording = open_recording(inst, DataOptions(**given))
    header = recording.header
    data = np.zeros((header.n_times, len(header.epochs), len(header.names)))
    recording.copy_into(data)
    require_finite(header, np.einsum("tec,tec->ec", data, data))
    change(header, data)
    return _with_samples(inst, header, data.transpose(1, 2, 0))


def has_rate(inst: Any) -> bool:
    """Whether an input knows its own sampling rate."""
    if isinstance(inst, pd.DataFrame):
        inst = as_labelled(inst)
    if isinstance(inst, xr.DataArray):
        time = inst[dims_in_order(inst)[-1]]
        return "sfreq" in inst.attrs or time.dtype.kind not in "iu" or "units" in time.attrs
    first = inst[0] if isinstance(inst, list | tuple) and inst else inst
    return hasattr(first, "ch_names") or hasattr(first, "vertices")


def _loaded_copy(inst: Any) -> Any:
    with mne.use_log_level("error"):
        return inst.copy() if isinstance(inst, mne.Evoked) else inst.copy().load_data()


def _with_samples(inst: Any, header: Header, trials: Real) -> Any:
    is_list = isinstance(inst, list | tuple)
    if header.kind == "segments" and not is_list:
        raise ValueError("Padded trials cannot be copied; give a list of their real samples.")
    if isinstance(inst, pd.DataFrame):
        columns = [name for name in inst if str(name) in header.names]
        copy = inst.copy()
        copy[columns] = trials.transpose(0, 2, 1).reshape(-1, len(columns))
        return copy
    if hasattr(inst[0] if is_list else inst, "vertices"):
        own = [trials[0, :, a:b] for a, b in header.spans] if header.kind == "segments" else trials
        copies = [each.copy() for each in (inst if is_list else [inst])]
        for each, trial in zip(copies, own, strict=True):
            each.data = trial.reshape(each.data.shape)
        return copies if is_list else copies[0]
    if hasattr(inst, "ch_names"):

        def written(old: Real) -> Real:
            new = old.copy()
            for start, stop in header.spans:
                new[..., start:stop] = trials[..., start:stop].reshape(*old.shape[:-1], -1)
            return new

        return inst.apply_function(
            written, picks=list(header.names), channel_wise=False, verbose="error"
        )
    if isinstance(inst, xr.DataArray):
        ordered = inst.transpose(*dims_in_order(inst))
        return ordered.copy(data=trials.reshape(ordered.shape)).transpose(*inst.dims)
    if header.kind == "segments":
        return [trials[0, :, start:stop] for start, stop in header.spans]
    trials = np.ascontiguousarray(trials[0] if header.kind == "continuous" else trials)
    return trials if isinstance(inst, np.ndarray) else list(trials)
