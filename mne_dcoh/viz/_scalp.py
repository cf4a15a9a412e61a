"""Each channel's outflow and inflow, as maps of the scalp."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import xarray as xr

from .._results.marks import what_was_tested
from .._results.reductions import flow, keep_only, narrowed, value_and_mask
from .._utils.docs import fill_doc
from .._utils.hints import Colours, Result, Sensors, Where
from . import _style as style
from ._drawing import positions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {"source": "Outflow", "target": "Inflow"}
_FEWEST_CHANNELS, _MOST_NAMED = 4, 32


@fill_doc
def plot_flow_map(
    con: Result,
    info: Sensors | None = None,
    *,
    frequency: Where | None = None,
    time: Where | None = None,
    mask: xr.DataArray | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Colours | None = None,
    fig: "Figure | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw what each channel sends, and what it receives, on the scalp.

    Parameters
    ----------
    con : DataArray | Dataset
        Links, whose mean for each channel is drawn; or outflow or inflow, which is drawn as it is.
        Of a test of links, a dot marks the channels that send or receive a significant arrow. Of a
        :func:`~mne_dcoh.group_test` of outflow or inflow, it marks where that is significant.
    info : Info | Epochs | Evoked | Raw | DigMontage | str | None
        Where the sensors are. By default the names are looked up in the 10-05 system.
    %(frequency_time)s
    %(mask)s
    vmin, vmax, cmap : float | str | None
        The colour scale of both maps. By default it spans the values.
    %(fig)s
    %(show)s

    %(figure)s

    %(example)s
    >>> names = ["Oz", "C3", "C4", "Pz", "Fz"]
    >>> epochs = mne_dcoh.simulate.system("baccala2001").simulate(20, rng=0)
    >>> con = mne_dcoh.connectivity(epochs.get_data(), "pdc", sfreq=200, names=names, freqs=25)
    >>> fig = mne_dcoh.viz.plot_flow_map(con)
    %(example_close)s
    """
    tested = what_was_tested(con, mask)
    con, mask = value_and_mask(con, mask)
    ends = [end for end in _TITLES if end in con.dims] or ["source"]
    con = narrowed(con, frequency, time)
    values = keep_only(con, *ends)
    marks = None if mask is None else keep_only(narrowed(mask, frequency, time), *ends)
    others = {end: [other for other in ends if other != end] for end in ends}
    maps = {end: flow(values, over[0], "mean") if over else values for end, over in others.items()}
    every = np.concatenate([each.values for each in maps.values()])
    if vmin is None and vmax is None and 0 <= np.nanmin(every) < np.nanmax(every):
        vmin = float(np.nanmin(every))  # means over many links lie far from 0
    scale = style.colour_scale(every, vmin, vmax, cmap)
    fig = style.figure_for(fig, (3.9 * len(ends) + 1.3, 4.5))
    axes = fig.subplots(1, len(ends), squeeze=False)[0]
    for ax, end in zip(axes, ends, strict=True):
        found = None if marks is None else marks.any(others[end])
        image = _draw_map(
            ax, maps[end], found, positions.ten_five() if info is None else info, scale
        )
        ax.set_title(("Mean " + _TITLES[end].lower()) if others[end] else _TITLES[end])
    fig.colorbar(image, ax=axes, label=style.label(con), shrink=0.7)
    notes = [style.caption(con)]
    if marks is not None:
        dots = "dots: has a significant arrow" if len(ends) == 2 else "dots: significant"
        notes += [dots if marks.any() else "nothing is significant", *tested]
    fig.suptitle("; ".join(filter(None, notes)), size=10)
    return style.finish(fig, show)


def _draw_map(
    ax: Any, values: xr.DataArray, marks: xr.DataArray | None, info: Any, scale: dict[str, Any]
) -> Any:
    is_known = values.notnull().values
    names = [str(name) for name in values[values.dims[0]].values[is_known]]
    places = positions.on_scalp(info, names)
    if len(np.unique(places.round(6), axis=0)) < max(len(names), _FEWEST_CHANNELS):
        raise ValueError(
            f"A map needs {_FEWEST_CHANNELS} channels or more, each in a place of its own. Use "
            "plot_topo, or pick one kind of sensor."
        )
    image, _ = mne.viz.plot_topomap(
        values.values[is_known],
        places,
        sphere=(0, 0, 0, positions.HEAD),
        vlim=(scale["vmin"], scale["vmax"]),
        cmap=scale["cmap"],
        contours=0,
        axes=ax,
        show=False,
    )
    if marks is not None:
        ax.scatter(*places[marks.values[is_known]].T, 45, "white", edgecolors="black", zorder=4)
    for name, place in zip(names, places, strict=True) if len(names) <= _MOST_NAMED else ():
        look = {"ha": "center", "size": 7, "path_effects": style.halo()}
        ax.annotate(style.text(name), place, (0, 5), textcoords="offset points", **look)
    return image
