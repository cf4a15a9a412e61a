"""Arrows on a glass brain."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import xarray as xr

from .._kernels import Real
from .._utils.docs import fill_doc
from .._utils.hints import Positions, Result, Threshold, Where
from .._utils.messages import listing
from . import _style as style
from ._arrows import network_of
from ._drawing import positions
from ._drawing.canvas import Canvas, legend_entries

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VIEWS = {"x": [1, 2], "y": [0, 2], "z": [0, 1]}


@fill_doc
def plot_brain(
    con: Result,
    pos: "Sequence[mne.Label] | mne.channels.DigMontage | Positions",
    *,
    threshold: Threshold | None = None,
    frequency: Where | None = None,
    time: Where | None = None,
    mask: xr.DataArray | None = None,
    step: float | None = None,
    views: str = "xz",
    fig: "Figure | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw arrows on nilearn's glass brain, as figure 8 of Guéguin et al. (2007) does on an MRI.

    Parameters
    ----------
    %(result)s
    pos : list of Label | DigMontage | DataFrame | dict | array
        Where the nodes are in MNI space: labels of ``fsaverage``, a montage of contacts, or each
        node's ``(x, y, z)`` in millimetres. A bipolar channel stands between its contacts.
    %(threshold)s
    %(frequency_time)s
    %(mask)s
    %(arrow_step)s
    views : str
        Any of ``"x"`` (from the side), ``"y"`` (from behind) and ``"z"`` (from above).
    %(fig)s
    %(show)s

    %(figure)s

    %(example_con)s
    >>> fig = mne_dcoh.viz.plot_brain(con, {"X": (-45, -20, 8), "Y": (45, 20, 8)}, views="z")
    %(example_close)s
    """
    try:
        from nilearn.plotting import plot_glass_brain
    except ImportError as error:
        raise ImportError("plot_brain needs nilearn: pip install nilearn") from error
    if not views or set(views) - set(_VIEWS):
        raise ValueError(f'views must be made of "x", "y" and "z"; got {views!r}.')
    network, titles = network_of(con, mask, threshold, step, frequency, time, None)
    places = _in_mni_space(pos, network.names)
    fig = style.figure_for(fig, (4.6 * len(views), 4.6 * len(titles) + 1), layout=None)
    height = (1 - 1 / fig.get_figheight()) / len(titles)
    for (frame, title), (column, view) in product(enumerate(titles), enumerate(views)):
        box = (column / len(views), 1 - (frame + 1) * height, 1 / len(views), 0.9 * height)
        ax = plot_glass_brain(None, display_mode=view, figure=fig, axes=box).axes[view].ax
        canvas = Canvas(ax, network, places[:, _VIEWS[view]], size=8 if len(places) <= 16 else 5.5)
        fig.draw_without_rendering()
        canvas.spread_labels()
        canvas.draw(frame, "")
        fig.text(0.5, 1 - (frame + 0.07) * height, title * (not column), ha="center")
    fig.legend(**legend_entries(network), loc="lower center")
    return style.finish(fig, show)


def _in_mni_space(pos: Any, names: list[str]) -> Real:
    """In millimetres."""
    if hasattr(pos, "get_positions"):
        if (found := pos.get_positions())["coord_frame"] not in ("mni_tal", "mri", "fs_tal"):
            raise ValueError(
                f"The montage is in the {found['coord_frame']} frame; transform it to MNI space."
            )
        pos = {name: 1000 * place for name, place in found["ch_pos"].items()}
    elif isinstance(pos, Sequence) and pos and hasattr(pos[0], "hemi"):
        if others := {label.subject for label in pos} - {None, "fsaverage"}:
            raise ValueError(
                f"The labels are of {listing(sorted(others))}, whose coordinates are not MNI's. "
                'Use mne.morph_labels(labels, "fsaverage"), or give places from mne.vertex_to_mni.'
            )
        parts = {
            label.name: [label.lh, label.rh] if label.hemi == "both" else [label] for label in pos
        }
        pos = {
            name: 1000 * np.concatenate([part.pos for part in own]).mean(axis=0)
            for name, own in parts.items()
        }
    elif isinstance(getattr(pos, "info", pos), mne.Info):
        raise TypeError("An Info is in head coordinates; give a montage in MNI space.")
    places = positions.given(pos, names, 3)
    if not 1 < np.abs(places).max() < 150:
        raise ValueError(
            "pos must be in millimetres of MNI space; labels must have their positions."
        )
    return places
