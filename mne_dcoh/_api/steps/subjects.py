"""The results of many subjects, aligned by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..._results.labels import axis
from ..._results.reductions import refuse_pvalues, require_dims, value_and_mask
from ..._utils.messages import listing, warn

_UNEQUAL_COUNTS = 1.5


def as_subjects(results: Any) -> dict[Any, xr.DataArray]:
    """Each subject's values, by its name or else its position."""
    if isinstance(results, xr.DataArray | xr.Dataset):
        if "subject" not in results.dims:
            raise ValueError("Give a list or dict of results, or one with a subject dimension.")
        results = {
            name: results.isel(subject=i, drop=True)
            for i, name in enumerate(results["subject"].values.tolist())
        }
    items = results.items() if isinstance(results, Mapping) else enumerate(results)
    subjects = {name: _tested(each) for name, each in items}
    if len(subjects) < 2:
        raise ValueError("group_test needs at least two subjects in each group.")
    for each in subjects.values():
        refuse_pvalues(each)
        require_dims(each, "source", "target")
    return subjects


def _tested(result: Any) -> xr.DataArray:
    """Of a test under mixing, the excess; its value is not 0 where there is no link."""
    if isinstance(result, xr.Dataset) and "excess" in result:
        return result["excess"]
    return value_and_mask(result)[0]


def stacked(subjects: list[xr.DataArray]) -> xr.DataArray:
    """As ``(subject, source, target, ...)``, with NaN for the channels that a subject lacks."""
    first = subjects[0].transpose("source", "target", ...)
    if len({each.attrs["method"] for each in subjects if "method" in each.attrs}) > 1:
        raise ValueError(
            "The results are of different methods; compute the same for every subject."
        )
    if len({each.name == "excess" for each in subjects}) > 1:
        raise ValueError(
            'Only some of the results have an excess. Test every subject with null="mixing", or '
            'pass each one\'s result["value"].'
        )
    for each in subjects:
        if set(each.dims) != set(first.dims):
            raise ValueError(
                f"The results differ in their dimensions: {first.dims} and {each.dims}."
            )
    named = [dim for dim in first.dims if dim in ("source", "target", "mediator")]
    names = {
        dim: list(dict.fromkeys(name for each in subjects for name in each[dim].values.tolist()))
        for dim in named
    }
    values = []
    for each in subjects:
        for dim in (dim for dim in first.dims if dim not in named):
            if not each.sizes[dim] == first.sizes[dim] or (
                (first.sizes[dim] > 1 or dim != "time_window")
                and set(each[dim].values) != set(first[dim].values)
            ):
                raise ValueError(
                    f"The results differ in {dim}; give every subject the same freqs, bands, "
                    "span and windows."
                )
        same = {dim: first[dim] for dim in first.dims if dim not in named and first.sizes[dim] > 1}
        values.append(
            each.reset_coords(drop=True).reindex(names | same).transpose(*first.dims).values
        )
    coords = {name: each for name, each in first.coords.items() if not set(each.dims) & set(named)}
    coords |= {dim: axis(dim, own) for dim, own in names.items()}
    return xr.DataArray(np.array(values), coords, ("subject", *first.dims), first.name, first.attrs)


def warn_unequal(subjects: list[xr.DataArray]) -> None:
    """Most measures' bias grows with the order, and falls with the number of trials."""
    orders, counts = (
        {each.attrs[name] for each in subjects if name in each.attrs}
        for name in ("order", "n_epochs")
    )
    if len(orders) > 1:
        warn(
            f"The results have unequal orders ({listing(sorted(orders))}), and so unequal bias. "
            "Give all the same order."
        )
    if counts and max(counts) > _UNEQUAL_COUNTS * min(counts):
        warn(
            f"The results have unequal trial counts ({min(counts)} to {max(counts)}), and so "
            "unequal bias. Equalise them, as mne.epochs.equalize_epoch_counts does."
        )
