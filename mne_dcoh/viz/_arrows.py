"""Links as arrows: a graph, the scalp, and a film."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from .._results.marks import limits_for, strongest, value_and_marks
from .._results.reductions import keep_only, narrowed, one_matrix
from .._utils.docs import fill_doc
from .._utils.hints import Positions, Result, Sensors, Threshold, Where
from . import _style as style
from ._drawing import positions
from ._drawing.canvas import Canvas, legend_entries, set_up
from ._drawing.network import Network

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MOST_PANELS = 8


def canvases_for(network: Network, count: int, ax: Any, info: Any, pos: Any) -> list[Canvas]:
    """Set up panels with their nodes and one legend."""
    names = network.names
    places = (
        positions.given(pos, names)
        if pos is not None
        else positions.on_circle(len(names))
        if info is None
        else positions.on_scalp(info, names)
    )
    side = (5.5 if count == 1 else 4.2) if len(names) <= 16 else 7.5
    if count == 1:
        axes = [style.axes_for(ax, (side, side + 0.8))]
        axes[0].legend(**legend_entries(network), loc="upper center", bbox_to_anchor=(0.5, 0))
    else:
        columns = count if count < 4 else -(-count // 2)
        fig = style.figure_for(None, (side * columns, side * -(-count // columns) + 0.9))
        axes = [fig.add_subplot(-(-count // columns), columns, index + 1) for index in range(count)]
        fig.legend(**legend_entries(network), loc="outside lower center")
    for each in axes:
        set_up(each, places, info is not None and pos is None)
    canvases = [Canvas(each, network, places) for each in axes]
    axes[0].figure.draw_without_rendering()
    for canvas in canvases:
        canvas.spread_labels()
    return canvases


def network_of(
    con: Any, mask: Any, threshold: Any, step: float | None, *selection: Any
) -> tuple[Network, list[str]]:
    """What to draw at a frequency, a time and in some panels; and the panels' titles."""
    frames, marks, titles = _frames_of(con, mask, *selection)
    if (limits := limits_for(value_and_marks(con)[0], threshold)) is not None:
        threshold = _frames_of(limits, None, *selection)[0].values
    return Network.of(frames, marks, threshold, step), titles


def _frames_of(
    con: Any, mask: Any, frequency: Any, time: Any, panels: str | None
) -> tuple[xr.DataArray, xr.DataArray | None, list[str]]:
    """Values and marks ``(panel, source, target)``, and the panels' titles."""
    con, mask = value_and_marks(con, mask)
    con = narrowed(con, frequency, time)
    mask = None if mask is None else narrowed(mask, frequency, time)
    panels = panels or ("band" if con.sizes.get("band", 1) > 1 else None)
    if panels is None:
        marks = None if mask is None else strongest(mask, "source", "target").expand_dims("frame")
        return one_matrix(con).expand_dims("frame"), marks, [style.caption(con)]
    frames = keep_only(con, panels, "source", "target")
    if len(frames) > _MOST_PANELS:
        raise ValueError(
            f"{len(frames)} panels cannot be read; select at most {_MOST_PANELS} of {panels}."
        )
    marks = None if mask is None else strongest(mask, panels, "source", "target")
    return (
        frames,
        marks,
        [style.caption(con.isel({panels: [index]})) for index in range(len(frames))],
    )


def _draw(network: Network, titles: list[str], ax: Any, info: Any, pos: Any) -> Any:
    if ax is not None and len(titles) > 1:
        raise ValueError("Several panels need a figure of their own; leave ax out, or select one.")
    canvases = canvases_for(network, len(titles), ax, info, pos)
    for frame, (canvas, title) in enumerate(zip(canvases, titles, strict=True)):
        canvas.draw(frame, title)
    return canvases[0].ax.figure


@fill_doc
def plot_graph(
    con: Result,
    threshold: Threshold | None = None,
    *,
    frequency: Where | None = None,
    time: Where | None = None,
    mask: xr.DataArray | None = None,
    pos: Positions | None = None,
    step: float | None = None,
    panels: str | None = None,
    regions: Mapping[str, str | Sequence[str]] | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw arrows from source to target, whose width codes the strength above a threshold.

    Parameters
    ----------
    con : DataArray | Dataset
        A result, or the dataset of a test, of which only the significant links are drawn. A pair
        that is linked in no known direction gets a plain line.
    %(threshold)s
    %(frequency_time)s
    %(mask)s
    %(pos)s
    %(arrow_step)s
    %(panels)s
    %(region_colours)s
    %(ax)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example_con)s
    >>> fig = mne_dcoh.viz.plot_graph(con, threshold=0.2, frequency=(15, 30))
    %(example_close)s
    """
    network, titles = network_of(con, mask, threshold, step, frequency, time, panels)
    return style.finish(_draw(network.with_regions(regions), titles, ax, None, pos), show)


@fill_doc
def plot_topo(
    con: Result,
    info: Sensors | None = None,
    *,
    threshold: Threshold | None = None,
    frequency: Where | None = None,
    time: Where | None = None,
    mask: xr.DataArray | None = None,
    pos: Positions | None = None,
    step: float | None = None,
    panels: str | None = None,
    regions: Mapping[str, str | Sequence[str]] | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw arrows on the scalp, seen from above with the nose up.

    Parameters
    ----------
    con : DataArray | Dataset
        A result, or the dataset of a test.
    info : Info | Epochs | Evoked | Raw | DigMontage | ICA | str | None
        Where the sensors are. By default the names are looked up in the 10-05 system. A bipolar
        channel stands between its electrodes, and a component at the peak of its map.
    %(threshold)s
    %(frequency_time)s
    %(mask)s
    pos : dict | array | None
        Each node's ``(x, y)``, in place of the scalp.
    %(arrow_step)s
    %(panels)s
    %(region_colours)s
    %(ax)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example)s
    >>> epochs = mne_dcoh.simulate.var([[[0.5, 0], [0.8, 0]]], names=["Oz", "Fz"], rng=0)
    >>> con = mne_dcoh.connectivity(epochs, "gci", order=1)
    >>> fig = mne_dcoh.viz.plot_topo(con, threshold=0.1)  # one arrow, from Oz to Fz
    %(example_close)s
    """
    network, titles = network_of(con, mask, threshold, step, frequency, time, panels)
    sensors = positions.ten_five() if info is None else info
    return style.finish(_draw(network.with_regions(regions), titles, ax, sensors, pos), show)


@fill_doc
def animate(
    con: Result,
    fname: str | Path | None = None,
    *,
    info: Sensors | None = None,
    threshold: Threshold | None = None,
    frequency: Where | None = None,
    mask: xr.DataArray | None = None,
    pos: Positions | None = None,
    fps: float = 5,
    ax: "Axes | None" = None,
    show: bool = True,
) -> "FuncAnimation":
    """Animate the arrows over time, on one scale for all frames.

    Parameters
    ----------
    con : DataArray | Dataset
        A time-resolved result, or the dataset of its test.
    fname : path-like | None
        A ``.gif`` or ``.html`` file to write.
    info : Info | Epochs | Evoked | Raw | DigMontage | str | None
        The sensors' places on the scalp; without it and ``pos``, the nodes stand on a circle.
    %(threshold)s
    %(frequency)s
    %(mask)s
    %(pos)s
    fps : float
        Frames per second.
    %(ax)s
    %(show)s

    Returns
    -------
    FuncAnimation
        The animation, which plays as long as a reference to it is kept.

    %(example_windows)s
    >>> movie = mne_dcoh.viz.animate(con, frequency=(15, 30), fps=2)
    >>> html = movie.to_jshtml()  # a player for a notebook
    %(example_close)s
    """
    from matplotlib.animation import FuncAnimation

    suffix = None if fname is None else Path(fname).suffix.lower()
    if suffix not in (None, ".gif", ".html"):
        raise ValueError(f"fname must end in .gif or .html; got {fname}.")
    con, mask = value_and_marks(con, mask)
    dims = ("time_window", "source", "target")
    frames = keep_only(narrowed(con, frequency), *dims)
    marks = None if mask is None else strongest(mask, *dims, frequency=frequency)
    if len(frames) < 2:
        raise ValueError('There is only one time window; compute with window or fit="kalman".')
    limits = limits_for(con, threshold)
    least = threshold if limits is None else keep_only(narrowed(limits, frequency), *dims).values
    [canvas] = canvases_for(Network.of(frames, marks, least), 1, ax, info, pos)
    band = style.caption(narrowed(con, frequency), ("frequency",))
    titles = [
        f"{time:.3f} s" + (f", {band}" if band else "") for time in frames["time_window"].values
    ]
    canvas.draw(0, titles[0])
    film = FuncAnimation(
        canvas.ax.figure, lambda i: canvas.draw(i, titles[i]), len(titles), interval=1000 / fps
    )
    if fname is not None:
        _save(film, Path(fname))
    style.finish(canvas.ax.figure, show)
    return film


def _save(film: "FuncAnimation", path: Path) -> None:
    """The old file stays until the new one is whole."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / path.name
        if path.suffix.lower() == ".gif":
            film.save(draft, writer="pillow", dpi=120)
        else:
            draft.write_text(film.to_jshtml(), encoding="utf-8")
        draft.replace(path)
