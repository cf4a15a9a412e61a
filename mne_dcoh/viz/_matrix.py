"""The source-by-target matrix."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._results.marks import ARROW, LINE, caveats, strongest, value_and_marks
from .._results.reductions import narrowed, off_diagonal, one_matrix
from .._utils.docs import fill_doc
from .._utils.hints import Colours, Result, Where
from . import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MOST_LABELS = 70


@fill_doc
def plot_matrix(
    con: Result,
    *,
    frequency: Where | None = None,
    time: Where | None = None,
    mask: xr.DataArray | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Colours | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw the links as a matrix, from the sources in rows to the targets in columns.

    Parameters
    ----------
    con : DataArray | Dataset
        A result, or the dataset of a test, whose significant cells get a dot. A pair that is
        linked in no known direction gets a dash.
    %(frequency_time)s
    mask : DataArray | None
        True where a link is significant. A link is marked if it is so anywhere in the mean.
    vmin, vmax, cmap : float | str | None
        The colour scale. Signed values get a diverging one.
    %(ax)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example_con)s
    >>> fig = mne_dcoh.viz.plot_matrix(con, frequency=(15, 30))
    %(example_close)s
    """
    con, mask = value_and_marks(con, mask)
    matrix = off_diagonal(one_matrix(con, frequency, time))
    side = float(np.clip(0.13 * max(matrix.shape) + 1.5, 4.5, 10))
    ax = style.axes_for(ax, (side + 1.2, side))
    ax.set_facecolor("0.85")
    image = ax.imshow(matrix, aspect="auto", **style.colour_scale(matrix.values, vmin, vmax, cmap))
    ax.figure.colorbar(image, ax=ax, label=style.label(con), shrink=0.8)
    title = style.caption(narrowed(con, frequency, time))
    if mask is not None:
        title += _mark(ax, strongest(mask, "source", "target", frequency=frequency, time=time))
    for axis, dim in ((ax.yaxis, "source"), (ax.xaxis, "target")):
        names = matrix[dim].values
        ticks = range(0, len(names), -(-len(names) // _MOST_LABELS))
        axis.set_ticks(
            ticks, [style.text(names[i]) for i in ticks], size=9 if len(names) < 25 else 7
        )
    ax.tick_params(axis="x", rotation=90)
    ax.set(ylabel="Source (from)", xlabel="Target (to)", title=title)
    return style.finish(ax.figure, show)


def _mark(ax: Any, marks: xr.DataArray) -> str:
    """Draw the dots and dashes, and say what they mean."""
    size, look = min(30, 600 / max(marks.shape)), {"edgecolors": "black", "linewidths": 0.6}
    ax.scatter(*np.nonzero(marks.values.T == ARROW), size, "white", **look)
    notes = [style.marks_note("dots", bool(marks.any()))]
    if (marks == LINE).any():
        dash = [(-1, -0.2), (1, -0.2), (1, 0.2), (-1, 0.2), (-1, -0.2)]
        ax.scatter(*np.nonzero(marks.values.T == LINE), 3 * size, "white", marker=dash, **look)
        notes += ["dashes: linked, direction unknown"]
    return "; " + "\n".join(notes + caveats(marks))
