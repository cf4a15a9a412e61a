"""A result as a table."""

import html
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .marks import ARROW, LINE, first_of_pair, limits_for, strongest
from .reductions import is_contrast, keep_only, narrowed, off_diagonal, reverse

_MOST_BLOCKS = 8


def to_table(result: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    result = result.compute()
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    if {"significant", "pvalue"} <= set(result) and {"source", "target"} <= set(result.dims):
        result = _with_findings(result)
    dims = list(max(result.values(), key=lambda each: each.ndim).dims)
    table = result.to_dataframe(
        dims + [dim for dim in result.dims if dim not in dims]
    ).reset_index()
    if {"source", "target"} <= set(table):
        table = table[table["source"] != table["target"]]
    if "finding" in table:
        table = table.dropna(subset="finding")
    # A file keeps the coordinates in another order than a fresh result has them.
    others = sorted(set(map(str, result.coords)) - set(result.dims))
    first = [*(name for name in table if name in result.dims), *others]
    return table[[*first, *(name for name in table if name not in first)]].reset_index(drop=True)


def _with_findings(test: xr.Dataset) -> xr.Dataset:
    """Name each finding in one row of its pair. A row that only mirrors another gets None."""
    found, first = test["significant"], first_of_pair(test["significant"])
    linked = test.get("linked", found) & ~found & ~reverse(found, False)
    finding = xr.where(found, "→", xr.where(linked & first, "—", "")).astype(object)
    value = test.get("value", test["pvalue"])
    is_of_net_change = "excess" in test and "linked" not in test and is_contrast(value)
    if not (_mirrors(found) and (_mirrors(value) or is_of_net_change)):
        return test.assign(finding=finding)
    # A link and its reverse share one test. Its row is the one whose net flow is the larger.
    net = test.get("excess", value)
    back = reverse(net, np.nan)
    # An undirected measure has a signed excess too.
    is_signed = bool(np.any(net * back < 0) & np.any(abs(value - reverse(value, np.nan)) > 1e-9))
    own = xr.where(abs(net - back) > 0, net > back, first) if is_signed else first
    finding = finding.where(~found | is_signed, "—")
    numbers = [each for each in test.values() if each.dtype.kind == "f" and "source" in each.dims]
    return test.assign(finding=finding.where(own, None if all(map(_mirrors, numbers)) else ""))


def _mirrors(cells: xr.DataArray) -> bool:
    """Whether both ways of each pair hold the same, but for the sign."""
    sizes = abs(cells.astype(float)).where(cells["source"] != cells["target"])
    return np.allclose(sizes, reverse(sizes, np.nan), rtol=1e-6, atol=1e-30, equal_nan=True)


def to_styler(
    con: xr.DataArray,
    marks: xr.DataArray | None,
    threshold: Any,
    frequency: Any,
    time: Any,
) -> Any:
    few = [dim for dim in ("frequency", "band") if 1 < con.sizes.get(dim, 0) <= _MOST_BLOCKS]
    split = few if frequency is None else []

    dims = ("target", *split, "source")

    def frame(cells: xr.DataArray) -> pd.DataFrame:
        labels = [
            [f"{each:g} Hz" if dim == "frequency" else each for each in cells[dim].values]
            for dim in (*split, "source")
        ]
        levels = pd.MultiIndex.from_product(labels, names=[*split, "source"])
        columns = levels if split else levels.get_level_values("source")
        return pd.DataFrame(cells.values.reshape(len(cells), -1), cells.indexes["target"], columns)

    table = frame(keep_only(narrowed(off_diagonal(con), frequency, time), *dims))
    marked = table.notna() & (threshold is not None or marks is not None)
    if (limits := limits_for(con, threshold)) is not None:
        threshold = frame(keep_only(narrowed(limits, frequency, time), *dims))
    marked &= table > (-np.inf if threshold is None else threshold)
    found = (
        ARROW if marks is None else frame(strongest(marks, *dims, frequency=frequency, time=time))
    )
    bold, lines = (
        "background-color: #ccc; color: black; font-weight: bold",
        marked & (found == LINE),
    )
    shading = np.select(
        [marked & (found == ARROW), lines], [bold, "text-decoration: underline"], ""
    )
    styler = table.style.format(precision=2, na_rep="–").apply(lambda _: shading, axis=None)
    styler = styler.format_index(escape="html", axis=0).format_index(escape="html", axis=1)
    note = "; underlined: linked, direction unknown" * bool(lines.any(axis=None))
    return styler.set_caption(html.escape(str(con.attrs.get("long_name", ""))) + note)
