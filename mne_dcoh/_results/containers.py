"""mne-connectivity's containers as labelled results, read through their public attributes."""

from typing import Any

import numpy as np
import xarray as xr

from .labels import labelled

# What a link and its reverse add up to, for the measures that change their sign with it.
_REVERSED = {"imcoh": 0.0, "psi": 0.0, "dpli": 1.0}
_DIMS = {"epochs": "epoch", "components": "component", "freqs": "frequency", "times": "time_window"}


def is_container(result: Any) -> bool:
    return hasattr(result, "n_nodes") and hasattr(result, "get_data")


def from_container(container: Any) -> xr.DataArray:
    """Seeds are sources. Where only the lower triangle was computed, the upper follows from it."""
    own = [_DIMS[dim] for dim in container.dims if dim in _DIMS]
    lead = ["epoch"] * ("epoch" in own)
    values = np.array(container.get_data("dense"))
    values = np.moveaxis(values, [len(lead), len(lead) + 1], [0, 1])
    above = np.triu_indices(container.n_nodes, 1)
    is_whole = not isinstance(container.indices, tuple | list)
    if is_whole and "order" not in container.attrs and not np.nan_to_num(values[above]).any():
        below, total = values[above[::-1]], _REVERSED.get(container.method)
        values[above] = below.conj() if total is None else total - below
    names = [str(name) for name in container.names]
    axes: dict[str, Any] = {"source": names, "target": names}
    for theirs, dim in _DIMS.items():
        if dim in own:
            axes[dim] = np.asarray(container.xarray[theirs])
    method = container.method and str(container.method)
    return labelled(values, axes, None, method=method, long_name=method).rename(method)
