"""The named axes of one measure's values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels import Array, Index, Mask, Real
from .._stats.family import Hypotheses
from .._utils.lazy import lazy
from .request import Request

ORDERED_DIMS = ("lag", "target_frequency", "frequency", "time_window")  # clusters extend along them


@dataclass(frozen=True)
class Layout:
    """Values are ``(source, target, *own_axes, time_window)``. It needs no samples."""

    request: Request
    own_axes: Mapping[str, Any]
    n_windows: int
    is_symmetric: bool = False  # whether a link and its reverse are one and the same test
    apart: Mask | None = None  # the links, where channels alone do not tell them

    @property
    def computed_axes(self) -> dict[str, Any]:
        """The coordinates before ``time_window``, before any band is averaged."""
        ends = {"source": list(self.request.sources), "target": list(self.request.targets)}
        return {**ends, **self.own_axes}

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the computed values."""
        return (*map(len, self.computed_axes.values()), self.n_windows)

    @lazy
    def bands(self) -> Mask | None:
        """Which frequencies each band averages, if there are bands and frequencies."""
        freqs, request = self.own_axes.get("frequency"), self.request
        if freqs is None or not request.band.bands:
            return None
        return request.band.members(freqs, own_grids=request.fixed_freqs is None)

    @property
    def axes(self) -> dict[str, Any]:
        """The result's coordinates before ``time_window``."""
        axes = self.computed_axes
        if self.bands is not None:
            del axes["frequency"]
            axes["band"] = list(self.request.band.bands)
        return axes

    def to_bands(self, values: Real, axis: int = -2) -> Real:
        """Average computed values over each band, if there are bands."""
        if self.bands is None:
            return values
        return np.stack([values.compress(row, axis).mean(axis) for row in self.bands], axis)

    @lazy
    def links(self) -> Mask:
        """Which cells are links between different signals; broadcasts against the values."""
        if self.apart is not None:
            return self.apart
        sources, targets = self.request.sources.values(), self.request.targets.values()
        apart = np.array([[set(one).isdisjoint(other) for other in targets] for one in sources])
        return apart.reshape(*apart.shape, *[1] * (len(self.own_axes) + 1))

    def of_pairs(self, values: Array) -> Array:
        """Shape ``(source, target)`` to broadcast against values with a first axis of epochs."""
        return values.reshape(1, *values.shape, *[1] * (len(self.own_axes) + 1))

    def reverse(self, values: Array, absent: Any) -> Array:
        """Each cell's value the other way round, or ``absent`` where that was not asked for."""
        sources, targets = list(self.request.sources), list(self.request.targets)
        rows = np.array([sources.index(name) if name in sources else -1 for name in targets])
        columns = np.array([targets.index(name) if name in targets else -1 for name in sources])
        exists = self.of_pairs(np.outer(columns >= 0, rows >= 0))
        return np.where(exists, values[:, rows, columns[:, None]], absent)

    def hypotheses(self, observed: Real, two_sided: bool = False) -> Hypotheses:
        """Ask about every link; ``observed`` is ``(leg, epoch, source, target, ...)``."""
        axes = {"epoch": [0], **self.axes, "time_window": [0]}
        sizes = [len(v) if dim in ("source", "target", "part") else 1 for dim, v in axes.items()]
        copies = np.zeros(sizes, bool)
        if self.is_symmetric:
            copies[0, mirrored(axes["source"], axes["target"])] = True
        if "part" in axes and not two_sided:  # both parts carry the test of the magnitude
            copies[:, :, :, 1] = True
        tested = self.links & np.isfinite(observed).all(axis=0)
        adjacent = tuple(dim in ORDERED_DIMS for dim in axes)
        return Hypotheses(observed, tested, adjacent, two_sided, copies, ranks=unsorted(axes))


def mirrored(sources: Iterable[str], targets: Iterable[str]) -> Mask:
    """The cells ``(source, target)`` whose reverse is there too, and comes first."""
    rows, columns = ({name: i for i, name in enumerate(each)} for each in (sources, targets))
    return np.array(
        [[s in columns and rows.get(t, i) < i for t in columns] for s, i in rows.items()]
    )


def unsorted(axes: Mapping[Any, Any]) -> dict[int, Index]:
    """What sorts those axes along which clusters extend, where they are not sorted."""
    return {
        axis: np.argsort(values)
        for axis, (dim, values) in enumerate(axes.items())
        if dim in ORDERED_DIMS and np.any(np.diff(values) < 0)
    }
