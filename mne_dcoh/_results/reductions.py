"""Summaries of a result over directions, channels, regions and bands."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._utils.arguments import check_option
from .._utils.messages import listing, suggestion
from .containers import from_container, is_container
from .labels import axis

# Above these values the source leads; below them it follows.
_NEUTRAL = {
    "delay": 0,
    "phase_delay": 0,
    "trgc": 0,
    "spectral_trgc": 0,
    "psi": 0,
    "imcoh": 0,
    "dpli": 0.5,
}


def require_dims(con: xr.DataArray, *dims: str) -> None:
    """Refuse an array that lacks a dimension which the caller needs."""
    missing = [dim for dim in dims if dim not in con.dims]
    if "frequency" in missing and "band" in con.dims:
        raise ValueError(
            "This needs frequencies, and the result has bands. Compute it without bands, or take "
            "one band with .sel(band=...) and use plot_flow or plot_matrix."
        )
    if missing:
        raise ValueError(
            f"This needs a result with a {listing(missing)} dimension, but it has only "
            f"({listing(con.dims)}). Select with a list, as in .sel({missing[0]}=[...]), to keep "
            "one."
        )


def refuse_pvalues(result: Any) -> None:
    arrays = [result] if isinstance(result, xr.DataArray) else list(result.values())
    words = [
        f"{each.name} {each.attrs.get('long_name')} "
        f"{each.coords.get('variable', xr.Variable((), '')).values}"
        for each in arrays
    ]
    if re.search(r"p[-_]?value", " ".join(words), re.I) or (len(arrays) > 1 and "low" in result):
        raise ValueError(
            "The mean of p-values or of intervals is not the p-value or interval of a mean. "
            'Reduce result["value"], or test with bands or groups.'
        )


def for_each(reduce: Callable[..., xr.DataArray], result: Any, *arguments: Any) -> Any:
    """Reduce a result, or each method of a dataset."""
    refuse_pvalues(result)
    if isinstance(result, xr.DataArray):
        return reduce(result, *arguments)
    reduced = {
        name: array
        if reduce is by_band and "frequency" not in array.dims
        else reduce(array, *arguments)
        for name, array in result.items()
    }
    return xr.Dataset(reduced, attrs=result.attrs)


def value_and_mask(result: Any, mask: Any = None) -> tuple[xr.DataArray, xr.DataArray | None]:
    """Take a result, or the dataset of a test or an interval, and what is significant in it."""
    result = from_container(result) if is_container(result) else result
    if not isinstance(result, xr.DataArray | xr.Dataset):
        raise TypeError(
            f"This needs a result of mne_dcoh or mne-connectivity, not {type(result).__name__}."
        )
    if isinstance(result, xr.Dataset):
        names = [name for name in result if name in ("value", "mean") or len(result) == 1]
        if not names:
            raise ValueError(f"Choose one variable first, as in result[name]: {listing(result)}.")
        result, mask = result[names[0]], result.get("significant") if mask is None else mask
    if mask is not None:
        if not isinstance(mask, xr.DataArray):
            mask = result.copy(data=np.broadcast_to(mask, result.shape))
        if mask.dtype != bool:
            raise TypeError('mask must be true or false, such as test["significant"].')
        mask = mask.reindex_like(result, fill_value=False).broadcast_like(result)
    return _with_labels_loaded(result), None if mask is None else _with_labels_loaded(mask)


def _with_labels_loaded(con: xr.DataArray) -> xr.DataArray:
    """A file that is opened in chunks has lazy coordinates too. The values may stay so."""
    lazy = {name: each.variable.compute() for name, each in con.coords.items() if each.chunks}
    return con.assign_coords(lazy)


def off_diagonal(con: xr.DataArray) -> xr.DataArray:
    """Blank the cells where source and target are the same."""
    require_dims(con, "source", "target")
    return con.where(con["source"] != con["target"])


def as_arrows(con: xr.DataArray) -> xr.DataArray:
    """Blank the diagonal, and the values which say that the source follows the target."""
    links, method = off_diagonal(con), con.attrs.get("method")
    values, is_square = links.values, np.array_equal(con["source"], con["target"])
    is_net = is_square and np.allclose(values, -values.mT, rtol=1e-6, atol=0, equal_nan=True)
    # The contrasts' values are changes, whose sign says nothing about direction.
    if is_net or (method in _NEUTRAL and not is_contrast(con)):
        return links.where(links > (0 if is_net else _NEUTRAL[str(method)]))
    return links


def is_contrast(con: xr.DataArray) -> bool:
    """Whether the values are changes or differences."""
    return "contrast" in con.attrs or con.attrs.get("null") in ("permutation", "rotation")


def described(reduced: xr.DataArray, con: xr.DataArray, what: str) -> xr.DataArray:
    reduced.attrs = {**con.attrs, "long_name": what.format(con.attrs.get("long_name", "value"))}
    return reduced.rename(con.name)


def reverse(cells: xr.DataArray, missing: Any) -> xr.DataArray:
    """Each cell's way back, or ``missing`` where the result does not hold that."""
    swapped = cells.reset_coords(drop=True).rename(source="target", target="source")
    swapped = swapped.reindex(source=cells["source"], target=cells["target"], fill_value=missing)
    return cells.copy(data=swapped.transpose(*cells.dims).data)


def net(con: xr.DataArray) -> xr.DataArray:
    """Each link minus its reverse."""
    links = off_diagonal(con)
    if set(con["source"].values) != set(con["target"].values):
        raise ValueError(
            "net needs both directions: give the same channels as sources and targets."
        )
    difference = links.copy(data=links.data - reverse(links, np.nan).data)
    return described(difference, con, "Net {}").assign_attrs(net=1)


def flow(con: xr.DataArray, over: str, how: str) -> xr.DataArray:
    """Each channel's total or mean over its targets or its sources."""
    links = off_diagonal(con)
    summed = check_option("how", how, ["sum", "mean"]) == "sum"
    reduced = links.sum(over, min_count=1) if summed else links.mean(over)
    return described(reduced, con, "{} outflow" if over == "target" else "{} inflow")


def by_region(con: xr.DataArray, regions: Any) -> xr.DataArray:
    """The plain mean over the links between each two regions' channels."""
    if regions is None and {"source_region", "target_region"} <= set(con.coords):
        regions = {}
        for end in ("source", "target"):
            for name, region in zip(con[end].values, con[f"{end}_region"].values, strict=True):
                regions.setdefault(region, []).append(name)
    links = off_diagonal(con)
    members = region_members(regions, [*map(str, (*con["source"].values, *con["target"].values))])
    total, count = links.fillna(0), links.notnull().astype(float)
    for dim in ("source", "target"):
        inside = {k: con[dim].isin(v).values for k, v in members.items() if con[dim].isin(v).any()}
        if not inside:
            raise ValueError(f"No region holds a {dim}; give a dict of region names to channels.")
        total, count = (_gather(each, dim, dim, inside, np.sum) for each in (total, count))
    return described(total / count.where(count > 0), con, "{}")


def region_members(regions: Any, known: list[str]) -> dict[str, list[str]]:
    """Check that an argument names some of the known channels for each region."""
    _require_dict(
        regions, 'regions must be a dict of channel names, such as {"front": ["Fz", "F3"]}'
    )
    members = {str(k): [v] if isinstance(v, str) else list(v) for k, v in regions.items()}
    for region, names in members.items():
        for name in names:
            if name not in known:
                raise ValueError(f"Region {region!r} names {name!r}. {suggestion(name, known)}")
    return members


def by_band(con: xr.DataArray, bands: Mapping[str, tuple[float, float]]) -> xr.DataArray:
    """The mean over each band's frequencies, both ends included."""
    _require_dict(bands, 'bands must be a dict of limits in Hz, such as {"alpha": (8, 12)}')
    require_dims(con, "frequency")
    freqs = con["frequency"].values
    inside = {str(k): (freqs >= low) & (freqs <= high) for k, (low, high) in bands.items()}
    empty = [name for name, mask in inside.items() if not mask.any()]
    if empty or not inside:
        raise ValueError(
            f"No frequency lies in the band {listing(empty)}; give (low, high) within the "
            f"result's {freqs.min():g} to {freqs.max():g} Hz."
        )
    return described(_gather(con, "frequency", "band", inside, np.mean), con, "{}")


def _require_dict(given: Any, expected: str) -> None:
    if not isinstance(given, Mapping):
        raise TypeError(f"{expected}; got {given!r}.")


def _gather(
    con: xr.DataArray, dim: str, new_dim: str, groups: dict[str, Any], reduce: Callable[..., Any]
) -> xr.DataArray:
    """Replace a dimension, in its place, by one entry for each group of its entries."""
    position = con.get_axis_num(dim)
    values = [reduce(con.isel({dim: mask}).data, position) for mask in groups.values()]
    coords = {name: each for name, each in con.coords.items() if dim not in each.dims}
    dims = [new_dim if each == dim else each for each in con.dims]
    labels = {new_dim: axis(new_dim, list(groups))}
    return xr.DataArray(np.stack(values, position), coords | labels, dims)


def one_matrix(con: xr.DataArray, frequency: Any = None, time: Any = None) -> xr.DataArray:
    """Reduce to ``(source, target)``: the nearest value, or the mean over a range or over all."""
    require_dims(con, "source", "target")
    return keep_only(narrowed(con, frequency, time), "source", "target")


def narrowed(con: xr.DataArray, frequency: Any = None, time: Any = None) -> xr.DataArray:
    """Keep the frequency and the time nearest to a number, or those within ``(low, high)``."""
    for dim, wanted in (("frequency", frequency), ("time_window", time)):
        if wanted is None:
            continue
        require_dims(con, dim)
        grid = con[dim].values
        ends = np.atleast_1d(np.asarray(wanted, float))
        slack = np.abs(np.diff(grid)).max(initial=0) + 1e-9
        kept = np.flatnonzero((grid >= ends[0]) & (grid <= ends[-1]))
        if ends.size == 1 and np.abs(grid - ends).min() <= slack:
            kept = np.argmin(np.abs(grid - ends), keepdims=True)
        if not kept.size:
            raise ValueError(
                f"The result's {dim} runs from {grid.min():g} to {grid.max():g}, not {wanted}."
            )
        con = con.isel({dim: kept})
    return con


def keep_only(con: xr.DataArray, *dims: str) -> xr.DataArray:
    """Average over frequency and time unless they are kept; any other choice is the user's.

    Pictures and tables all end here, so this is where a lazy result is computed.
    """
    require_dims(con, *dims)
    if np.iscomplexobj(con):
        raise ValueError("The values are complex; take abs(), .real or .imag first.")
    others = [dim for dim in con.dims if dim not in dims]
    for dim in others:
        if con.sizes[dim] > 1 and dim not in ("frequency", "time_window"):
            raise ValueError(
                f"Choose one {dim} first, with .sel({dim}=...), or take the .mean({dim!r})."
            )
    if any(con.sizes[dim] > 1 for dim in others):
        refuse_pvalues(con)
    reduced = con.any(others) if con.dtype == bool else con.mean(others)
    return reduced.transpose(*dims).assign_attrs(con.attrs).compute()
