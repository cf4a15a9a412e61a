"""Named nodes, arrows between them, and the legend of their widths."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..._kernels import Real
from .. import _style as style
from . import positions
from .network import Network

_ROOM = 0.35  # inches
_LINE = 2.0  # and green, since the outline of a brain is grey


def legend_entries(network: Network) -> dict[str, Any]:
    """The arguments of a legend."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    steps = pairwise(network.edges) if np.isfinite(network.values).any() else []
    keys: list[Any] = [
        Line2D([], [], lw=network.width(high), color=style.BLUE, label=f"{low:g}–{high:g}")
        for low, high in steps
    ]
    if np.any(network.values < 0):
        keys.append(Line2D([], [], lw=3, color=style.VERMILION, label="negative"))
    if network.lines.any():
        keys.append(Line2D([], [], lw=_LINE, color=style.GREEN, label="linked, direction unknown"))
    keys += [
        Patch(fc=tint, ec=style.GREY, label=style.text(k)) for k, tint in network.tints.items()
    ]
    keys = keys or [Line2D([], [], lw=0, label=" ")]
    return {
        "handles": keys,
        "title": network.legend,
        "ncols": 3 if network.lines.any() else 4,
        "frameon": False,
        "columnspacing": 1,
        "fontsize": 9,
    }


def set_up(ax: Any, places: Real, head: bool) -> None:
    """Make bare axes that hold these places, and perhaps a head."""
    ax.update_datalim(places)
    if head:
        positions.draw_head(ax)
    ax.margins(0.02 if head else 0.12)
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.set_axis_off()


class Canvas:
    """Nodes, on which frames of arrows are drawn."""

    def __init__(self, ax: Any, network: Network, places: Real, size: float | None = None) -> None:
        self.ax, self.network = ax, network
        self.arrows: list[Any] = []
        size = size or (10 if len(places) <= 16 else 6.5)
        frame = {
            "boxstyle": "round,pad=0.3",
            "edgecolor": style.GREY,
            "linewidth": 0.7,
        }
        tints = network.tints
        self.nodes = {
            name: ax.text(
                *place,
                style.text(name),
                size=size,
                ha="center",
                va="center",
                bbox=frame | {"facecolor": tints.get(network.regions.get(name, ""), "white")},
                zorder=3,
                in_layout=False,
            )
            for name, place in zip(network.names, places, strict=True)
        }

    def spread_labels(self) -> None:
        """Push apart the labels that cover each other; the figure must have been laid out."""
        boxes = [node.get_bbox_patch().get_window_extent() for node in self.nodes.values()]
        sizes = np.array([box.size for box in boxes]) + 2
        places = self.ax.transData.transform([node.get_position() for node in self.nodes.values()])
        # Sensors that share a place, as planar gradiometers do, need room for an arrow.
        shared = np.sum(np.linalg.norm(places[:, None] - places, axis=-1) < 2, axis=1) > 1
        sizes[shared] += _ROOM * self.ax.figure.dpi
        moved = positions.apart(places, sizes)
        for node, before, after in zip(self.nodes.values(), places, moved, strict=True):
            if np.any(before != after):
                node.set_position(tuple(self.ax.transData.inverted().transform(after)))

    def draw(self, frame: int, title: str) -> None:
        while self.arrows:
            self.arrows.pop().remove()
        values, lines = self.network.values[frame], self.network.lines[frame]
        rows, columns = np.nonzero(np.isfinite(values) | lines)
        linked = {*np.take(self.network.sources, rows), *np.take(self.network.targets, columns)}
        for name, node in self.nodes.items():  # arrows pass over idle nodes, and under the others
            node.set_zorder(5 if name in linked else 3)
        for i, j in np.argwhere(lines):
            self.arrows.append(self._line(self.network.sources[i], self.network.targets[j]))
        for i, j in sorted(
            np.argwhere(np.isfinite(values)).tolist(), key=lambda at: abs(values[*at])
        ):
            self.arrows.append(
                self._arrow(self.network.sources[i], self.network.targets[j], values[i, j])
            )
        self.ax.set_title(title, size=11)

    def _bend(self, source: str, target: str) -> float:
        places = {name: np.array(node.get_position()) for name, node in self.nodes.items()}
        start, end = places.pop(source), places.pop(target)
        return positions.bend_around(start, end, np.reshape([*places.values()], (-1, 2)))

    def _line(self, one: str, other: str) -> Any:
        return self._join(one, other, "—", arrowstyle="-", color=style.GREEN, linewidth=_LINE)

    def _arrow(self, source: str, target: str, value: float) -> Any:
        width = self.network.width(value)
        head = (2.2 * width + 4) if self.network.directed else width
        shape = f"simple,tail_width={width},head_width={head},head_length={1.5 * width + 6}"
        colour = style.BLUE if value > 0 else style.VERMILION
        return self._join(
            source, target, "→", arrowstyle=shape, fc=colour, ec="white", linewidth=0.3
        )

    def _join(self, source: str, target: str, sign: str, **look: Any) -> Any:
        from matplotlib.patches import FancyArrowPatch

        patch = FancyArrowPatch(
            self.nodes[source].get_position(),
            self.nodes[target].get_position(),
            mutation_scale=1,
            connectionstyle=f"arc3,rad={self._bend(source, target)}",
            patchA=self.nodes[source].get_bbox_patch(),
            patchB=self.nodes[target].get_bbox_patch(),
            alpha=0.9,
            zorder=4,
            gid=f"{source}{sign}{target}",
            in_layout=False,
            **look,
        )
        return self.ax.add_artist(patch)
