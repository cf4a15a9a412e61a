"""Which arrows stand under which settings."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._kernels import Array
from .._results.marks import anywhere
from .._results.reductions import reverse
from .._utils.docs import fill_doc
from . import _style as style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 40
_STATES = {
    "absent": "0.93",
    "stands": style.BLUE,
    "turns around": style.VERMILION,
    "both ways": style.SKY,
}


@fill_doc
def plot_sensitivity(
    result: xr.Dataset, *, fig: "Figure | None" = None, show: bool = True
) -> "Figure":
    """Draw a row for each setting and a column for each arrow, beside the counts of the control.

    The arrows are those of any setting, with the steadiest on the left. A link counts once in each
    band, at whichever frequencies and times it stands.

    Parameters
    ----------
    result : Dataset
        From :func:`~mne_dcoh.sensitivity`.
    %(fig)s
    %(show)s

    %(figure)s

    %(example_epochs)s
    >>> found = mne_dcoh.sensitivity(epochs, freqs=20, n_controls=3, rng=0, verbose=False)
    >>> fig = mne_dcoh.viz.plot_sensitivity(found)
    %(example_close)s
    """
    if not isinstance(result, xr.Dataset) or not {"agreement", "control_arrows"} <= set(result):
        raise ValueError("This picture needs the whole result of sensitivity.")
    result = result.compute()
    states, names = _states(result)
    rows = len(states) + 1
    width = float(np.clip(0.22 * len(names) + 5.5, 8, 12))
    fig = style.figure_for(fig, (width, 0.36 * rows + 2.3 + 0.5 * (len(names) <= _MOST_NAMED)))
    grid, counts = fig.subplots(1, 2, sharey=True, width_ratios=[width - 4, 1.8])
    _draw_states(grid, result, states, names)
    _draw_counts(counts, result)
    grid.set_yticks(range(rows), [*map(_row_label, result["setting"]), "controls without links"])
    grid.set_ylim(rows - 0.5, -0.5)
    fig.suptitle(style.text(result.attrs.get("summary", "")), size=10)
    return style.finish(fig, show)


def _row_label(setting: xr.DataArray) -> str:
    label, order = str(setting.item()), setting["order"].item()
    tells_order = np.isfinite(order) and label.endswith(("given", "the order"))
    return style.text(label) + f" ({'order ' * label.endswith('given')}{order:g})" * bool(
        tells_order
    )


def _states(result: xr.Dataset) -> tuple[Array, list[str]]:
    """Indices into ``_STATES`` as ``(setting, arrow)``, and the arrows' names.

    A pair has one column. It points the way that the given analysis, or else most settings, have.
    """
    stands = anywhere(result["significant"])
    back = reverse(stands, False)
    votes = (1 * stands - 1 * back).sum("setting") + len(stands) * (1 * stands[0] - 1 * back[0])
    is_first = stands["source"] < stands["target"]
    kept = stands.any("setting") & ((votes > 0) | ((votes == 0) & is_first))
    places = np.argwhere(kept.transpose(*stands.dims[1:]).values)
    states = (1 * stands + 2 * back).values[:, *places.T]
    order = np.lexsort([*(states[::-1] % 2 == 0), -np.sum(states % 2, axis=0), states[0] % 2 == 0])
    labels = [stands[dim].values for dim in stands.dims[1:]]
    names = [
        f"{labels[0][i]} → {labels[1][j]}"
        + "".join(f", {own[k]}" for own, k in zip(labels[2:], rest, strict=True) if len(own) > 1)
        for i, j, *rest in places[order]
    ]
    return states[:, order], names


def _draw_states(ax: Any, result: xr.Dataset, states: Array, names: list[str]) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    is_refused, count = (result["problem"] != "").values, max(len(names), 1)
    shown = np.where(is_refused[:, None], np.nan, states if names else 0)
    edges = np.arange(count + 1) - 0.5, np.arange(len(states) + 1) - 0.5
    look = {"edgecolors": "white", "linewidths": 1.0 * (count <= 2 * _MOST_NAMED)}
    ax.pcolormesh(*edges, shown, cmap=ListedColormap([*_STATES.values()]), vmin=0, vmax=3, **look)
    ax.hlines(edges[1], -0.5, count - 0.5, "white", linewidth=2)
    for row in np.flatnonzero(is_refused):
        ax.text((count - 1) / 2, row, "could not be tried", ha="center", va="center", color="0.4")
    if len(names) <= _MOST_NAMED:
        ax.set_xticks(range(len(names)), map(style.text, names), rotation=90, size=8)
    else:
        ax.set(xticks=[], xlabel=f"The {len(names)} arrows of any setting, the steadiest first")
    used = [(name, colour) for i, (name, colour) in enumerate(_STATES.items()) if i in shown]
    keys = [Patch(color=colour, label=name) for name, colour in used]
    ax.legend(
        handles=keys, ncols=4, frameon=False, loc="lower left", bbox_to_anchor=(0, 1), fontsize=9
    )
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


def _draw_counts(ax: Any, result: xr.Dataset) -> None:
    from matplotlib.ticker import MaxNLocator

    counts, drawn = result["n_arrows"].values, result["control_arrows"].values
    ax.barh(range(len(counts)), np.nan_to_num(counts), 0.7, color=style.BLUE)
    spread = np.linspace(-0.35, 0.35, len(drawn))
    ax.scatter(drawn, len(counts) + spread, 10, "black", lw=0, clip_on=False, zorder=3)
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.set(xlabel="Arrows", xlim=(0, 1.05 * max(np.nanmax(counts), drawn.max(initial=1))))
    ax.tick_params(axis="y", length=0)
    style.open_frame(ax)
