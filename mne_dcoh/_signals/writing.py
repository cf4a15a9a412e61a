"""A copy of any input, of its own type, with other samples."""

from collections.abc import Callable
from typing import Any

import mne
import numpy as np
import pandas as pd
import scipy
import xarray as xr

from .._kernels import Index, Real
from .channels import as_name
from .checks.samples import require_finite
from .readers.labelled import dims_in_order, with_gaps
from .readers.tables import Table
from .reading import open_recording, rereadable
from .recording import require_room
from .signals import DataOptions, Header

Change = Callable[[Header, Real], None]
_COPIES = 3  # the samples, the copy that is returned, and room to work


def map_samples(inst: Any, change: Change, **given: Any) -> Any:
    """Let ``change`` work in place on the samples ``(time, epoch, channel)`` of a copy."""
    inst = rereadable(inst)
    is_list = isinstance(inst, list | tuple) and len(inst) > 0
    if is_list and hasattr(inst[0], "ch_names"):
        return [map_samples(each, change, **given) for each in inst]
    recording = open_recording(inst, DataOptions(**given))
    require_room(header := recording.header, _COPIES)
    data = recording.read()
    require_finite(header, np.einsum("tec,tec->ec", data, data))
    change(header, data)
    if hasattr(inst, "ch_names"):
        with mne.use_log_level("error"):
            copy: Any = inst.copy()
            copy = copy if isinstance(inst, mne.Evoked) else copy.load_data()
        write_into(copy, header, data)
        return copy
    is_nested = is_list and _is_row(inst[0])
    items = [_Unwrapped(each) for each in (inst if is_list and not is_nested else [inst])]
    trials = [(trial, item.rows_of(header.names)) for item in items for trial in item.trials]
    stretches = (data[a:b, epoch].T for epoch in range(data.shape[1]) for a, b in header.spans)
    for (index, first), stretch in zip(recording.origins, stretches, strict=True):
        trial, rows = trials[index]
        trial[rows, first : first + stretch.shape[1]] = stretch
    copies = [item.wrapped() for item in items]
    return list(copies[0]) if is_nested else copies if is_list else copies[0]


def write_into(inst: Any, header: Header, data: Real) -> None:
    """Replace the good stretches of the header's channels in one of MNE's loaded objects."""
    picks = [inst.ch_names.index(name) for name in header.names]
    if header.kind == "segments":
        raise ValueError("Padded epochs cannot be copied; crop them, or give a list of arrays.")
    if isinstance(inst, mne.io.BaseRaw):
        for start, stop in header.spans:
            for column, pick in enumerate(picks):
                inst[pick, start:stop] = data[start:stop, 0, column]
    elif isinstance(inst, mne.Evoked):
        inst.data[picks] = data[:, 0].T
    else:  # a view; apply_function ignores picks before MNE 1.13
        epochs = np.flatnonzero(np.isin(inst.selection, header.epochs))
        inst.get_data(copy=False)[np.ix_(epochs, picks)] = data.transpose(1, 2, 0)


def has_rate(inst: Any) -> bool:
    """Whether an input knows its own sampling rate."""
    while isinstance(inst, list | tuple) and inst:
        inst = next((each for each in inst if hasattr(each, "vertices")), inst[0])
    if isinstance(inst, pd.DataFrame):
        inst = Table(inst).array()
    if isinstance(inst, xr.DataArray):
        time = inst[dims_in_order(inst)[-1]]
        unit = time.attrs.get("units", "")
        is_count = unit.startswith("sample") or (not unit and time.dtype.kind in "iu")
        return "sfreq" in inst.attrs or not is_count
    return hasattr(inst, "ch_names") or hasattr(inst, "vertices")


def _is_row(item: Any) -> bool:
    """Whether a list's item is one channel's samples, rather than a trial."""
    if isinstance(item, list | tuple):
        return np.isscalar(item[0])
    return getattr(item, "ndim", None) == 1


class _Unwrapped:
    """A copy of an item's samples as trials ``(channel, time)``, and the way back to its type."""

    def __init__(self, item: Any) -> None:
        self.item, self.names = item, []
        if isinstance(item, pd.DataFrame):
            self.table = Table(item)
            item = self.table.array()
        if isinstance(item, xr.DataArray):
            self.ordered = item = item.transpose(*dims_in_order(item))
            self.names = [as_name(each) for each in item[item.dims[-2]].values]
            values = with_gaps(item)[0]
        elif hasattr(item, "vertices"):
            values = item.data.reshape(-1, item.data.shape[-1])
        elif isinstance(item, list | tuple) and hasattr(item[0], "shape"):
            values = np.vstack([x.data if hasattr(x, "vertices") else x for x in item])
        else:
            values = item.toarray() if scipy.sparse.issparse(item) else item
        self.values = np.array(values, float, subok=True)
        self.trials = list(self.values) if self.values.ndim == 3 else [self.values]

    def rows_of(self, names: tuple[str, ...]) -> Index:
        if set(self.names) == set(names):
            return np.array([self.names.index(name) for name in names])
        return np.arange(len(names))

    def wrapped(self) -> Any:
        item = self.item
        if isinstance(item, pd.DataFrame):
            return self.table.with_samples(item, np.array(self.trials).transpose(0, 2, 1))
        if isinstance(item, xr.DataArray):
            values = self.values[..., with_gaps(self.ordered)[1]]
            return self.ordered.copy(data=values).transpose(*item.dims)
        if hasattr(item, "vertices"):
            (item := item.copy()).data = self.values.reshape(self.item.data.shape)
            return item
        return self.values
