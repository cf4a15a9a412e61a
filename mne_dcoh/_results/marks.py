"""What a test found in each cell: an arrow, a line for a link of unknown direction, or nothing."""

from typing import Any

import numpy as np
import xarray as xr

from .reductions import as_arrows, is_contrast, keep_only, narrowed, reverse, value_and_mask

LINE, ARROW = 1, 2
_OF_EXCESS = "tested: the net flow beyond mixing"


def value_and_marks(result: Any, mask: Any = None) -> tuple[xr.DataArray, xr.DataArray | None]:
    """A mask of the caller's stands for all that is to be drawn, so it leaves no lines."""
    con, arrows = value_and_mask(result, mask)
    if arrows is None:
        return con, None
    is_test = isinstance(result, xr.Dataset) and mask is None
    linked = result["linked"] if is_test and "linked" in result else False
    marks = xr.where(arrows, ARROW, LINE * linked).astype(np.int8).transpose(*arrows.dims)
    return con, marks.assign_attrs(by_excess=bool(what_was_tested(result, mask)))


def limits_for(con: xr.DataArray, threshold: Any) -> xr.DataArray | None:
    """A threshold for each link, as ``background_threshold`` gives, in the result's own cells."""
    if isinstance(threshold, xr.Dataset):
        threshold = threshold["threshold"]
    if not isinstance(threshold, xr.DataArray):
        return None
    if threshold.sizes.get("time_window") == 1:  # the background is from another time
        threshold = threshold.squeeze("time_window", drop=True)
    limits = threshold.reset_coords(drop=True).compute()
    for dim in limits.dims:
        if dim not in con.dims or not con[dim].isin(limits[dim].values).all():
            raise ValueError(f"threshold has another {dim} than the result; compute both alike.")
    limits = limits.sel({dim: con[dim].values for dim in limits.dims})
    return con.copy(data=limits.broadcast_like(con).transpose(*con.dims).values)


def what_was_tested(result: Any, mask: Any) -> list[str]:
    """A note for a figure's title, if a test's marks are not about the value that is drawn."""
    is_test = isinstance(result, xr.Dataset) and mask is None and "significant" in result
    return [_OF_EXCESS] * bool(is_test and "excess" in result and np.any(result.get("mixed", True)))


def strongest(
    marks: xr.DataArray, *dims: str, frequency: Any = None, time: Any = None
) -> xr.DataArray:
    """Reduce as ``keep_only`` does the values. An arrow, either way, replaces a pair's line."""
    marks = narrowed(marks, frequency, time)
    arrows, any_mark = (keep_only(marks >= level, *dims) for level in (ARROW, LINE))
    lines = any_mark & ~arrows & ~reverse(arrows, False)
    found = arrows.copy(data=(ARROW * arrows.values + LINE * lines.values).astype(np.int8))
    return found.assign_attrs(marks.attrs, is_mean=marks.size > found.size)


def arrow_values(con: xr.DataArray, marks: xr.DataArray | None) -> xr.DataArray:
    """As ``as_arrows``, but a change that a test gave to one arrow stays there, even as a fall."""
    if marks is None or not is_contrast(con):
        return as_arrows(con)
    arrows = con.copy(data=marks.values == ARROW)
    return con.where(arrows & ~reverse(arrows, False), as_arrows(con))


def first_of_pair(cells: xr.DataArray) -> xr.DataArray:
    """True at one of the two ways of each pair, as ``(source, target)``."""
    grid = cells.isel({dim: 0 for dim in cells.dims if dim not in ("source", "target")}, drop=True)
    rank = grid.transpose("source", "target")
    rank = rank.copy(data=np.arange(rank.size).reshape(rank.shape))
    return rank < reverse(rank, rank.size)


def anywhere(cells: xr.DataArray) -> xr.DataArray:
    """Whether each link has a true cell, at any frequency and time. Bands stay apart."""
    kept = ("setting", "source", "target", "mediator", "band")
    return cells.any([dim for dim in cells.dims if dim not in kept])


def count_arrows(test: xr.Dataset) -> int:
    return int(anywhere(test["significant"]).sum())


def count_lines(test: xr.Dataset) -> int:
    """The pairs that are linked, but have an arrow neither way."""
    if "linked" not in test or not test["linked"].any():
        return 0
    arrows = anywhere(test["significant"])
    lines = anywhere(test["linked"]) & ~arrows & ~reverse(arrows, False)
    return int((lines & first_of_pair(arrows)).sum())


def caveats(marks: xr.DataArray) -> list[str]:
    """Where what is drawn is not what was tested, for a legend."""
    notes = {
        "shown: the mean; marked if significant anywhere in it": marks.attrs.get("is_mean"),
        _OF_EXCESS: marks.attrs.get("by_excess"),
    }
    return [note for note, holds in notes.items() if holds and marks.any()]
