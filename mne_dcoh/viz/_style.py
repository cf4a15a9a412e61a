"""What all pictures share: figures, colours, labels, and reading a result with its test."""

from typing import Any

import numpy as np
import xarray as xr

from .._kernels import Real

# From the palette of Okabe and Ito, which stays distinct with colour blindness.
BLUE, VERMILION, GREEN, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9"
GREY = "0.45"
# After Paul Tol's light scheme, on which black labels can be read
TINTS = ("#99DDFF", "#EEDD88", "#FFAABB", "#44BB99", "#EE8866", "#77AADD", "#BBCC33", "#DDDDDD")
ROBUST = 0.99  # the share of values that a map's colours span, so that outliers cannot ruin it


def figure_for(fig: Any, size: tuple[float, float], layout: Any = "constrained") -> Any:
    """The caller's figure, or a new one."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout=layout) if fig is None else fig


def axes_for(ax: Any, size: tuple[float, float]) -> Any:
    """The caller's axes, or new ones."""
    return figure_for(None, size).add_subplot() if ax is None else ax


def finish(fig: Any, show: bool) -> Any:
    """Break the titles that would be clipped, show the figure by MNE's rule, and give it back."""
    import matplotlib.pyplot as plt

    for title in (*fig.texts, *(ax.title for ax in fig.axes)):
        if title.get_rotation() == 0:
            title.set_wrap(True)
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return fig


def halo() -> list[Any]:
    """Path effects that keep a label readable on any colour."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=2.5, foreground="white")]


def text(name: Any) -> str:
    """Keep a name from being read as mathematics."""
    return str(name).replace("$", r"\$")


def label(array: xr.DataArray) -> str:
    """An array's long name with its units."""
    name, units = array.attrs.get("long_name", array.name or ""), array.attrs.get("units")
    return text(name if units is None else f"{name} ({units})")


def caption(con: xr.DataArray, dims: tuple[str, ...] = ("frequency", "time_window")) -> str:
    """Say which frequencies and times a picture stands for."""
    parts = [
        text(con[name].item())
        for name in ("band", "mediator")
        if name in con.coords and con[name].size == 1
    ]
    for dim in (dim for dim in dims if dim in con.coords):
        low = con[dim].min().item()
        high = con[dim].max().item()
        units = con[dim].attrs.get("units", "")
        if dim == "time_window" and "window_start" in con.coords:
            low, high = con["window_start"].min().item(), con["window_stop"].max().item()
        span = f"{low:.4g} {units}" if low == high else f"{low:.4g} to {high:.4g} {units}"
        parts.append(f"mean over {span}" if con[dim].size > 1 else span)
    return ", ".join(parts)


def colour_scale(
    values: Real, vmin: float | None, vmax: float | None, cmap: Any, share: float = 1.0
) -> dict[str, Any]:
    """A scale from 0, or around 0 for signed values, that reaches this share of the values."""
    finite = values[np.isfinite(values)]
    reach = float(np.quantile(np.abs(finite), share, method="lower") if finite.size else 0) or 1.0
    signed = finite.min(initial=0) < 0
    vmax = reach if vmax is None else vmax
    vmin = (-vmax if signed else 0.0) if vmin is None else vmin
    return {"vmin": vmin, "vmax": vmax, "cmap": cmap or ("RdBu_r" if signed else "viridis")}


def marks_note(marks: str, found: bool) -> str:
    """Say what marks significance, or that there is nothing to mark."""
    return f"{marks}: significant" if found else "nothing is significant"


def open_frame(*axes: Any) -> None:
    """Drop the upper and right frame lines."""
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)


def with_gaps(maps: xr.DataArray, blank: Any) -> xr.DataArray:
    """Add blank windows at both ends of each gap, or its neighbours would be painted across it."""
    times = maps["time_window"].values
    step = np.diff(times).min(initial=np.inf)
    wide = np.diff(times) > 1.5 * step
    ends = np.r_[times[:-1][wide] + step, times[1:][wide] - step]
    return maps.reindex(time_window=np.union1d(times, ends), fill_value=blank)


def overflow(values: Real, scale: dict[str, Any]) -> str:
    """Which ends of a colour bar must show that values lie beyond it."""
    return ["neither", "min", "max", "both"][
        int(np.any(values < scale["vmin"])) + 2 * int(np.any(values > scale["vmax"]))
    ]
