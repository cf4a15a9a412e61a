"""The source-by-target grids: of spectra, and of time-frequency maps."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import mne
import numpy as np
import xarray as xr

from .._kernels import Array, Mask, Real
from .._methods.mvar.model.model import MVARModel
from .._results.marks import what_was_tested
from .._results.reductions import keep_only, narrowed, off_diagonal, require_dims, value_and_mask
from .._utils.docs import fill_doc
from .._utils.hints import Colours, Recorded, Result, Sensors, Where
from . import _style as style
from ._drawing.positions import draw_margins
from ._power import power_over_time, power_spectra, reference_windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_MOST_PANELS, _LAID_OUT = 12, 3
_BAR, _HEADS = 1.0, 0.95  # inches


class Margins(NamedTuple):
    """Around a grid, in inches."""

    left: float = 1.0
    right: float = 0.6
    bottom: float = 0.65
    top: float = 0.7


def _panels(con: xr.DataArray, fig: Any, margins: Margins | None = None) -> tuple[Any, Array]:
    """With ``margins``, a large grid is spared the automatic layout, which would take seconds."""
    rows, columns = con.sizes["source"], con.sizes["target"]
    side = 2.2 if max(rows, columns) <= 3 else 1.5 if max(rows, columns) <= 6 else 1.1
    left, right, bottom, top = margins or Margins()
    width = max(side * columns, 3.4) + left + right
    height = max(0.8 * side * rows, 2.3) + bottom + top
    grid: dict[str, float] = {}
    if margins and fig is None and min(rows, columns) > _LAID_OUT:
        grid = {"left": left / width, "right": 1 - right / width, "wspace": 0.1 / side}
        grid |= {"bottom": bottom / height, "top": 1 - top / height, "hspace": 0.125 / side}
    fig = style.figure_for(fig, (width, height), "none" if grid else "constrained")
    axes = fig.subplots(rows, columns, sharex=True, sharey=True, squeeze=False, gridspec_kw=grid)
    for ax, name in zip(axes[0], con["target"].values, strict=True):
        ax.set_title(f"to {style.text(name)}", size=10)
    for ax, name in zip(axes[:, 0], con["source"].values, strict=True):
        ax.set_ylabel(f"from {style.text(name)}", size=10)
    # Ticks cost far more than the maps do, so only the outer panels have them.
    for (row, column), ax in np.ndenumerate(axes):
        for axis, is_outer in ((ax.xaxis, row == rows - 1), (ax.yaxis, column == 0)):
            axis.set_visible(is_outer)
            if is_outer:
                axis.set_tick_params(labelsize=8)
    return fig, axes


def _require_few(con: xr.DataArray) -> None:
    require_dims(con, "source", "target")
    if max(rows := con.sizes["source"], columns := con.sizes["target"]) > _MOST_PANELS:
        raise ValueError(
            f"A grid of {rows} by {columns} panels cannot be read. Select at most {_MOST_PANELS} "
            "each with .sel(source=[...], target=[...]), or use .dcoh.by_region or plot_matrix."
        )


def _cells(con: xr.DataArray, axes: Real) -> Iterator[tuple[Any, tuple[int, int], str | None]]:
    """Yield each panel with its place and, on the diagonal, its channel."""
    for i, j in np.ndindex(axes.shape):
        source, target = con["source"].values[i], con["target"].values[j]
        yield axes[i, j], (i, j), str(source) if source == target else None


def _name_panel(ax: Any, name: str, middle: bool) -> None:
    ax.set_facecolor("0.94")
    place, align = (
        ((0.5, 0.5), ("center", "center")) if middle else ((0.95, 0.93), ("right", "top"))
    )
    look = {"ha": align[0], "va": align[1], "size": 9, "path_effects": style.halo()}
    ax.text(*place, style.text(name), transform=ax.transAxes, **look)


def _require_several(con: xr.DataArray, *dims: str) -> None:
    for dim in dims:
        if con.sizes[dim] < 2:
            raise ValueError(
                f"This picture needs more than one {dim}; use plot_matrix or plot_graph."
            )


@fill_doc
def plot_spectra(
    con: Result,
    power: "Recorded | mne.time_frequency.Spectrum | MVARModel | None" = None,
    *,
    time: Where | None = None,
    mask: xr.DataArray | None = None,
    fig: "Figure | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw each link against frequency, with each channel's power on the diagonal.

    Parameters
    ----------
    con : DataArray | Dataset
        A result; the dataset of a test, whose significant frequencies are shaded; or that of
        :func:`~mne_dcoh.bootstrap`, whose interval is drawn as a band.
    power : Epochs | Evoked | Raw | Spectrum | MVARModel | None
        Where the power comes from. It is drawn in dB, and its range is written in each panel.
    time : float | tuple | None
        The nearest window, or the mean over ``(low, high)``; by default the mean over all.
    mask : DataArray | None
        True where a link is significant.
    %(fig)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example_con)s
    >>> fig = mne_dcoh.viz.plot_spectra(con, power=epochs)
    %(example_close)s
    """

    def curves(array: xr.DataArray) -> xr.DataArray:
        return keep_only(narrowed(array, time=time), "source", "target", "frequency").sortby(
            "frequency"
        )

    band = [
        curves(con[end]).values
        for end in ("low", "high")
        if isinstance(con, xr.Dataset) and end in con
    ]
    tested = what_was_tested(con, mask)
    con, mask = value_and_mask(con, mask)
    _require_few(con)
    values, marks = off_diagonal(curves(con)), None if mask is None else curves(mask).values
    _require_several(values, "frequency")
    freqs = values["frequency"].values
    fig, axes = _panels(values, fig)
    for ax, at, own in _cells(values, axes):
        if own is not None:
            _name_panel(ax, own, middle=power is None)
            if power is not None:
                _draw_power(ax, *power_spectra(power, own, freqs, con.attrs))
            continue
        ax.plot(freqs, values[at], color=style.BLUE)
        if band:
            ax.fill_between(freqs, band[0][at], band[1][at], color=style.BLUE, alpha=0.25, lw=0)
        if marks is not None:
            _shade(ax, freqs, marks[at])
    axes[0, 0].set_xlim(freqs[0], freqs[-1])
    axes[0, 0].set_ylim(bottom=None if values.min() < 0 else 0)
    notes = [style.caption(narrowed(con, time=time), ("time_window",))]
    notes += [] if marks is None else [style.marks_note("shaded", bool(marks.any())), *tested]
    notes += ["band: interval"] * bool(band)
    fig.suptitle("; ".join(notes + ["grey: power"] * (power is not None)), size=10)
    fig.supxlabel("Frequency (Hz)")
    fig.supylabel(style.label(con))
    return style.finish(fig, show)


def _edges(centres: Real) -> Real:
    return np.r_[centres[0], (centres[1:] + centres[:-1]) / 2, centres[-1]]


def _shade(ax: Any, freqs: Real, marked: Mask) -> None:
    turns = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    for low, high in _edges(freqs)[turns].reshape(-1, 2):
        ax.axvspan(low, high, color=style.ORANGE, alpha=0.3, lw=0)


def _draw_power(ax: Any, freqs: Real, power: Real) -> None:
    """Fill a panel's height, since power shares no scale with the links."""
    level = 10 * np.log10(power)
    height = 0.05 + 0.75 * (level - level.min()) / (np.ptp(level) or 1)
    ax.fill_between(freqs, 0, height, transform=ax.get_xaxis_transform(), color="0.65", lw=0)
    ax.text(0.04, 0.93, f"{np.ptp(level):.0f} dB", transform=ax.transAxes, va="top", size=7)


@fill_doc
def plot_tfr(
    con: Result,
    *,
    power: "Recorded | None" = None,
    maps: "Sensors | mne.preprocessing.ICA | None" = None,
    mask: xr.DataArray | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Colours | None = None,
    fig: "Figure | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw each link as a map over time and frequency.

    Parameters
    ----------
    con : DataArray | Dataset
        A time-resolved result, or the dataset of its test: what is significant is then outlined,
        and the rest is paled.
    power : Epochs | Evoked | Raw | None
        The data, whose power is drawn on the diagonal. It is in dB from the result's baseline;
        without one, from the windows before 0 s, or else from the mean over time.
    maps : Info | Epochs | DigMontage | str | ICA | None
        Draws each sensor's place on the head, or each component's map, in the margins.
    mask : DataArray | None
        True where a link is significant.
    vmin, vmax, cmap : float | str | None
        The colour scale of all panels. By default it spans 99% of the values, and all that are
        significant.
    %(fig)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example_windows)s
    >>> fig = mne_dcoh.viz.plot_tfr(con, vmin=0, vmax=1)
    %(example_close)s
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    tested = what_was_tested(con, mask)
    con, mask = value_and_mask(con, mask)
    _require_few(con)
    dims = ("source", "target", "frequency", "time_window")
    values = off_diagonal(keep_only(con, *dims)).sortby("frequency")
    marks = (
        None
        if mask is None
        else style.with_gaps(keep_only(mask, *dims).sortby("frequency"), False).values
    )
    _require_several(values, "frequency", "time_window")
    values = style.with_gaps(values, np.nan)
    times, freqs = _edges(values["time_window"].values), _edges(values["frequency"].values)
    scale = style.colour_scale(cells := values.values, vmin, vmax, cmap, style.ROBUST)
    if vmax is None and marks is not None:  # a finding is often the largest value of all
        reach = np.nanmax(np.abs(cells[marks]), initial=scale["vmax"])
        scale = style.colour_scale(cells, vmin, float(reach), cmap)
    levels = {} if power is None else _levels(power, values)
    widest = max((np.nanmax(np.abs(each)) for each in levels.values()), default=0)
    heads, is_new, mesh = _HEADS * (maps is not None), fig is None, None
    margins = Margins(right=0.1 + heads + _BAR * (1 + (power is not None)), top=0.7 + heads)
    fig, axes = _panels(values, fig, margins)
    by_hand = is_new and min(axes.shape) > _LAID_OUT
    axes[0, 0].set(xlim=times[[0, -1]], ylim=freqs[[0, -1]])
    for ax, at, own in _cells(values, axes):
        if own is None:
            _paint(ax, times, freqs, cells[at], **scale)
            _mark(ax, times, freqs, None if marks is None else marks[at])
            continue
        _name_panel(ax, own, middle=power is None)
        if power is not None:
            mesh = _paint(ax, times, freqs, levels[own], cmap="PuOr_r", vmin=-widest, vmax=widest)
    colours = ScalarMappable(Normalize(scale["vmin"], scale["vmax"]), scale["cmap"])
    bars: list[tuple[Any, str, str]] = [(colours, style.label(con), style.overflow(cells, scale))]
    bars += [(mesh, f"Power (dB from {reference_windows(values)[1]})", "neither")] * (
        mesh is not None
    )
    for index, (shown, label, extend) in enumerate(bars):
        place = {"cax": _bar_axes(axes, heads + index * _BAR)} if by_hand else {"ax": axes}
        fig.colorbar(shown, label=label, extend=extend, **place)
    if maps is not None:
        draw_margins(axes, values, maps)
    if marks is not None:
        fig.suptitle("; ".join([style.marks_note("outlined", bool(marks.any())), *tested]), size=10)
    fig.supxlabel("Time (s)")
    fig.supylabel("Frequency (Hz)", **({"x": 0.1 / fig.get_figwidth()} if by_hand else {}))
    return style.finish(fig, show)


def _levels(power: Any, values: xr.DataArray) -> dict[str, Real]:
    own = np.intersect1d(values["source"], values["target"])
    return {str(name): power_over_time(power, str(name), values) for name in own}


def _bar_axes(axes: Array, offset: float) -> Any:
    """For a colour bar, so many inches to the right of the grid."""
    fig, top, bottom = axes[0, 0].figure, axes[0, -1].get_position(), axes[-1, -1].get_position()
    inch, height = 1 / fig.get_figwidth(), top.y1 - bottom.y0
    left = top.x1 + (offset + 0.15) * inch
    return fig.add_axes((left, bottom.y0 + 0.1 * height, 0.16 * inch, 0.8 * height))


def _paint(ax: Any, times: Real, freqs: Real, values: Real, **look: Any) -> Any:
    """As ``pcolormesh``, which would have all panels find their common limits again."""
    from matplotlib.collections import QuadMesh

    corners = np.stack(np.meshgrid(times, freqs), axis=-1)
    limits = look.pop("vmin"), look.pop("vmax")
    mesh = QuadMesh(corners, antialiased=False, array=values, clim=limits, rasterized=True, **look)
    return _added(ax, mesh)


def _added(ax: Any, collection: Any) -> Any:
    collection.set_in_layout(False)
    return ax.add_collection(collection, autolim=False)


def _mark(ax: Any, times: Real, freqs: Real, marked: Mask | None) -> None:
    """Pale what is not significant and outline the rest; and mark the event."""
    from matplotlib.collections import LineCollection

    if marked is not None:
        veil = np.where(marked, np.nan, 0)
        _paint(ax, times, freqs, veil, cmap="Greys", vmin=0, vmax=1, alpha=0.55)
    if marked is not None and marked.any():
        corners = np.stack(np.meshgrid(times, freqs), axis=-1)
        borders = []
        for axis in (0, 1):
            i, j = np.nonzero(np.diff(marked, axis=axis, prepend=False, append=False))
            borders += list(np.stack([corners[i, j], corners[i + axis, j + 1 - axis]], axis=1))
        _added(ax, LineCollection(borders, colors="black", linewidths=0.8))
    if times[0] < 0 < times[-1]:
        event = [[(0, freqs[0]), (0, freqs[-1])]]
        _added(ax, LineCollection(event, colors="0.3", linewidths=0.7, linestyles=":"))
