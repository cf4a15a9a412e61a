"""Which links get an arrow or a plain line, and how wide an arrow is."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ..._core.registry import find
from ..._kernels import Mask, Real
from ..._results.marks import ARROW, LINE, arrow_values, caveats, first_of_pair
from ..._results.reductions import region_members, reverse
from ..._utils.arguments import check_number
from .. import _style as style

_MOST_ARROWS = 150
_MOST_BY_DEFAULT = 30
_THINNEST, _THICKEST = 1.0, 5.5


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least this."""
    unit = 10.0 ** np.floor(np.log10(least))
    return float(
        unit * next(digit for digit in (1, 2, 5, 10) if digit * unit >= least * (1 - 1e-9))
    )


@dataclass(frozen=True)
class Network:
    """The links to draw, as ``(frame, source, target)`` with NaN for no arrow."""

    values: Real
    lines: Mask  # the pairs that are linked in no known direction, each once
    sources: list[str]
    targets: list[str]
    directed: bool
    edges: Real  # of the steps in width, which all frames share
    legend: str
    regions: dict[str, str]  # of the nodes that have one

    @classmethod
    def of(
        cls,
        frames: xr.DataArray,
        mask: xr.DataArray | None,
        threshold: Any,
        step: float | None = None,
    ) -> "Network":
        """Choose the arrows of frames ``(frame, source, target)``."""
        sources, targets = (
            [str(name) for name in frames[dim].values] for dim in ("source", "target")
        )
        values, method = arrow_values(frames, mask).values, find(frames.attrs.get("method"))
        directed = method is None or method.directed or sources != targets
        if not directed and np.allclose(values, values.mT, rtol=1e-6, atol=0, equal_nan=True):
            values = np.where(np.tri(len(sources), dtype=bool), np.nan, values)
        values = values if mask is None else np.where(mask.values == ARROW, values, np.nan)
        sizes = np.sort(np.abs(values[np.isfinite(values)]))[::-1]
        is_by_link = np.ndim(threshold) > 0
        if is_by_link:
            values, threshold = np.where(np.abs(values) > threshold, values, np.nan), 0.0
        most = len(values) * (
            min(_MOST_BY_DEFAULT, len({*sources, *targets})) if mask is None else _MOST_ARROWS
        )
        low = (float(sizes[most]) if len(sizes) > most else 0.0) if threshold is None else threshold
        values = np.where(np.abs(values) > low, values, np.nan)
        if (count := np.isfinite(values).sum()) > _MOST_ARROWS * len(values):
            raise ValueError(
                f"{count // len(values)} arrows cannot be read. Raise threshold above "
                f"{sizes[_MOST_ARROWS * len(values) // 3]:.2g}, select channels, or use "
                ".dcoh.by_region."
            )
        kind = "links" if mask is None else "significant links"
        shown = (
            (f"the only {kind[:-1]}" if count == 1 else f"all {count} {kind}")
            if count == len(sizes)
            else f"{count} of {len(sizes)} {kind}: those above "
            + ("their own thresholds" if is_by_link else f"{low:.2g}")
        )
        lines, notes = _lines(frames, mask, threshold)
        if not len(sizes):
            nothing = "no significant direction" if lines.any() else "nothing is significant"
            shown = "no links" if mask is None else nothing
        edges = width_steps(low, float(sizes.max(initial=low)), step)
        legend = "\n".join([style.label(frames), shown, *notes])
        return cls(values, lines, sources, targets, directed, edges, legend, _regions(frames))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.sources + self.targets))

    def with_regions(self, regions: Any) -> "Network":
        """The caller's regions, in place of the result's own."""
        if regions is None:
            return self
        members = region_members(regions, self.names)
        return replace(self, regions={name: k for k, names in members.items() for name in names})

    @property
    def tints(self) -> dict[str, str]:
        """Each region's colour. There are none where they are too many to tell apart."""
        regions = dict.fromkeys(self.regions.values())
        return (
            dict(zip(regions, style.TINTS, strict=False))
            if len(regions) <= len(style.TINTS)
            else {}
        )

    def width(self, value: float) -> float:
        level = np.searchsorted(self.edges[1:-1], abs(value))
        return float(np.linspace(_THINNEST, _THICKEST, max(len(self.edges) - 1, 3))[level])


def _regions(frames: xr.DataArray) -> dict[str, str]:
    return {
        str(name): str(region)
        for end in ("source", "target")
        if f"{end}_region" in frames.coords
        for name, region in zip(frames[end].values, frames[f"{end}_region"].values, strict=True)
    }


def _lines(
    frames: xr.DataArray, marks: xr.DataArray | None, threshold: float | None
) -> tuple[Mask, list[str]]:
    """The lines, as many of the strongest as can be read, and what the legend must add."""
    if marks is None:
        return np.zeros(frames.shape, bool), []
    sizes = np.fmax(np.abs(frames.values), np.abs(reverse(frames, np.nan).values))
    found = (marks.values == LINE) & first_of_pair(marks).values
    ranked, most = np.sort(sizes[found])[::-1], _MOST_BY_DEFAULT * len(frames)
    lines = found & (sizes > max(threshold or -np.inf, ranked[most:].max(initial=-np.inf)))
    hidden = [f"lines: the strongest {lines.sum()} of {found.sum()}"] * bool((lines != found).any())
    return lines, hidden + caveats(marks)


def width_steps(low: float, high: float, step: float | None) -> Real:
    if high <= low:
        return np.array([low, low + 1])
    step = (
        round_step((high - low) / 4)
        if step is None
        else check_number("step", step, (high - low) / 20)
    )
    return np.round(
        np.arange(np.floor(low / step + 1e-9), np.ceil(high / step - 1e-9) + 1) * step, 12
    )
