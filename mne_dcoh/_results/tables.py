"""A result as a table."""

import html
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .reductions import keep_only, narrowed, off_diagonal

_MOST_BLOCKS = 8


def to_table(result: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    dims = list(max(result.values(), key=lambda each: each.ndim).dims)
    table = result.to_dataframe(
        dims + [dim for dim in result.dims if dim not in dims]
    ).reset_index()
    if {"source", "target"} <= set(table):
        table = table[table["source"] != table["target"]]
    return table.reset_index(drop=True)


def to_styler(
    con: xr.DataArray, mask: xr.DataArray | None, threshold: float | None, frequency: Any, time: Any
) -> Any:
    few = [dim for dim in ("frequency", "band") if 1 < con.sizes.get(dim, 0) <= _MOST_BLOCKS]
    split = few if frequency is None else []

    def frame(array: xr.DataArray) -> pd.DataFrame:
        cells = keep_only(narrowed(array, frequency, time), "target", *split, "source")
        labels = [
            [f"{each:g} Hz" if dim == "frequency" else each for each in cells[dim].values]
            for dim in (*split, "source")
        ]
        levels = pd.MultiIndex.from_product(labels, names=[*split, "source"])
        columns = levels if split else levels.get_level_values("source")
        return pd.DataFrame(cells.values.reshape(len(cells), -1), cells.indexes["target"], columns)

    table = frame(off_diagonal(con))
    marked = table.notna() & (threshold is not None or mask is not None)
    marked &= table > (-np.inf if threshold is None else threshold)
    marked &= True if mask is None else frame(mask)
    shading = np.where(marked, "background-color: #ccc; color: black; font-weight: bold", "")
    styler = table.style.format(precision=2, na_rep="–").apply(lambda _: shading, axis=None)
    styler = styler.format_index(escape="html", axis=0).format_index(escape="html", axis=1)
    return styler.set_caption(html.escape(str(con.attrs.get("long_name", ""))))
