"""The arrows, with sliders for time, frequency and threshold."""

import importlib.util
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._results.marks import ARROW, arrow_values, strongest, value_and_marks
from .._results.reductions import keep_only, off_diagonal, one_matrix
from .._utils.docs import fill_doc
from .._utils.hints import Positions, Result, Sensors
from . import _style as style
from ._arrows import canvases_for
from ._drawing.canvas import legend_entries
from ._drawing.network import Network, width_steps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 100


@fill_doc
def explore(
    con: Result,
    *,
    info: Sensors | None = None,
    pos: Positions | None = None,
    mask: xr.DataArray | None = None,
    show: bool = True,
) -> "Figure":
    """Browse a result with sliders for time, frequency and threshold, on one scale.

    The sliders work in a window and with ``%matplotlib widget``. A notebook with static figures
    gets those of ipywidgets, if that is installed. A lazy result's first chunk sets the scale.

    Parameters
    ----------
    %(result)s
    info : Info | Epochs | Evoked | Raw | DigMontage | str | None
        The sensors' places on the scalp; without it and ``pos``, the nodes stand on a circle.
    %(pos)s
    %(mask)s
    %(show)s

    Returns
    -------
    Figure
        Its attribute ``sliders`` holds them by name. Those of time and frequency count steps.

    %(example_windows)s
    >>> fig = mne_dcoh.viz.explore(con)
    >>> fig.sliders["threshold"].set_val(0.2)
    %(example_close)s
    """
    import matplotlib.pyplot as plt

    explorer = _Explorer(*value_and_marks(con, mask), info, pos)
    if show and "inline" in plt.get_backend() and importlib.util.find_spec("ipywidgets"):
        _with_notebook_sliders(explorer.fig)
        return explorer.fig
    return style.finish(explorer.fig, show)


class _Explorer:
    def __init__(self, con: xr.DataArray, mask: xr.DataArray | None, info: Any, pos: Any) -> None:
        from matplotlib.widgets import Slider

        self.dims = [
            dim for dim in ("time_window", "frequency", "band") if con.sizes.get(dim, 1) > 1
        ]
        is_lazy = con.chunks is not None  # then each view is computed when it is chosen
        self.con = con if is_lazy else keep_only(con, *self.dims, "source", "target")
        self.mask = mask
        first = {dim: slice(con.chunksizes[dim][0]) for dim in self.dims if is_lazy}
        high = float(abs(off_diagonal(self.con.isel(first))).max())
        self.edges = width_steps(0, high, None)
        self.fig = style.figure_for(None, (6.5, 7.6))
        ax, *rails = self.fig.subplots(
            len(self.dims) + 2, height_ratios=[26] + [1] * (len(self.dims) + 1)
        )
        names = {"time_window": "time"}
        self.sliders = {
            names.get(dim, dim): Slider(rail, names.get(dim, dim), 0, con.sizes[dim] - 1, valstep=1)
            for dim, rail in zip(self.dims, rails, strict=False)
        }
        self.sliders["threshold"] = Slider(
            rails[-1], "threshold", 0, high, valinit=high / 2 * (mask is None), valfmt="%.2g"
        )
        [self.canvas] = canvases_for(self._network(), 1, ax, info, pos)
        self.fig.sliders = self.sliders
        for slider in self.sliders.values():
            slider.on_changed(lambda _: self.update())
        self.update()

    def _place(self) -> dict[str, int]:
        return {
            dim: int(slider.val)
            for dim, slider in zip(self.dims, self.sliders.values(), strict=False)
        }

    def _network(self) -> Network:
        frame = one_matrix(self.con.isel(self._place())).expand_dims("frame")
        marks = None
        if self.mask is not None:
            marks = strongest(self.mask.isel(self._place()), "source", "target")
            marks = marks.expand_dims("frame")
        values = arrow_values(frame, marks).values * (1 if marks is None else marks.values == ARROW)
        sizes = np.sort(np.nan_to_num(np.abs(values)), axis=None)[::-1]
        threshold = max(self.sliders["threshold"].val, sizes[_MOST_SHOWN:].max(initial=0))
        return replace(Network.of(frame, marks, threshold), edges=self.edges)

    def update(self) -> None:
        self.canvas.network = self._network()
        self.canvas.draw(0, style.caption(self.con.isel(self._place())))
        self.canvas.ax.legend(
            **legend_entries(self.canvas.network), loc="upper center", bbox_to_anchor=(0.5, 0)
        )
        for (dim, index), slider in zip(self._place().items(), self.sliders.values(), strict=False):
            value = self.con[dim].values[index]
            slider.valtext.set_text(style.text(value) if dim == "band" else f"{value:.4g}")
        self.fig.canvas.draw_idle()


def _with_notebook_sliders(fig: Any) -> None:
    import matplotlib.pyplot as plt
    from IPython.display import display
    from ipywidgets import FloatSlider, interactive

    def redraw(**values: float) -> None:
        for name, value in values.items():
            fig.sliders[name].set_val(value)
        display(fig)

    controls = {
        name: FloatSlider(each.val, min=0, max=each.valmax, step=each.valstep or each.valmax / 50)
        for name, each in fig.sliders.items()
    }
    plt.close(fig)
    display(interactive(redraw, **controls))
