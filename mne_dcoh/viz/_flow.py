"""Each channel's flow against time."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from .._results.marks import what_was_tested
from .._results.reductions import flow, keep_only, narrowed, net, value_and_mask
from .._utils.arguments import check_option
from .._utils.docs import fill_doc
from .._utils.hints import Colours, Result, Where
from . import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@fill_doc
def plot_flow(
    con: Result,
    direction: Literal["out", "in", "net"] = "out",
    *,
    frequency: Where | None = None,
    mask: xr.DataArray | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Colours | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw each channel's mean flow as a row against time.

    Parameters
    ----------
    con : DataArray | Dataset
        A time-resolved result, or the dataset of its test: a dot then marks where one of a
        channel's links is significant. Outflow or inflow, tested or not, is drawn as it is.
    direction : "out" | "in" | "net"
        What a channel sends, what it receives, or the difference.
    %(frequency)s
    %(mask)s
    vmin, vmax, cmap : float | str | None
        The colour scale; by default it spans 99% of the values.
    %(ax)s
    %(show)s

    %(figure)s

    %(example_windows)s
    >>> fig = mne_dcoh.viz.plot_flow(con, "net", frequency=(15, 30))
    %(example_close)s
    """
    tested = what_was_tested(con, mask)
    con, mask = value_and_mask(con, mask)
    direction = check_option("direction", direction, ["out", "in", "net"])
    dims = (*(end for end in ("source", "target") if end in con.dims), "time_window")
    rows = keep_only(narrowed(con, frequency), *dims)
    if rows.sizes["time_window"] < 2:
        raise ValueError('There is only one time window; compute with window or fit="kalman".')
    if len(dims) == 2:  # already each channel's flow
        if direction not in ("out", {"source": "out", "target": "in"}[dims[0]]):
            raise ValueError(
                f'direction="{direction}" needs the links; give the result before its sum.'
            )
        over, label = [], {"source": "Outflow", "target": "Inflow"}[dims[0]]
    else:
        over = ["source" if direction == "in" else "target"]
        rows = flow(net(rows) if direction == "net" else rows, over[0], "mean")
        label = {"out": "Mean outflow", "in": "Mean inflow", "net": "Mean net outflow"}[direction]
    shown, names = style.with_gaps(rows, np.nan), rows[rows.dims[0]].values
    ax = style.axes_for(ax, (7.5, float(np.clip(0.13 * len(names) + 1.8, 3.2, 12))))
    if vmin is None and vmax is None and 0 <= rows.min() < rows.max():
        vmin = float(rows.quantile(1 - style.ROBUST))  # means over many links lie far from 0
    scale = style.colour_scale(rows.values, vmin, vmax, cmap, style.ROBUST)
    mesh = ax.pcolormesh(shown["time_window"], range(len(names)), shown, rasterized=True, **scale)
    ax.figure.colorbar(mesh, ax=ax, label=label, extend=style.overflow(rows.values, scale))
    band = style.caption(narrowed(con, frequency), ("frequency",))
    title = "\n".join(filter(None, [style.label(con), band]))
    if mask is not None:
        row, column = np.nonzero(keep_only(narrowed(mask, frequency), *dims).any(over).values)
        ax.scatter(
            rows["time_window"][column], row, 12, "white", edgecolors="black", linewidths=0.6
        )
        title += "; " + "\n".join([style.marks_note("dots", len(row) > 0), *tested])
    ax.set_yticks(range(len(names)), map(style.text, names), size=9 if len(names) < 25 else 7)
    ax.set(xlabel="Time (s)", title=title, ylim=(len(names) - 0.5, -0.5))
    return style.finish(ax.figure, show)
