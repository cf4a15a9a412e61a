"""The family's arguments: who plays each role, and at which Fourier bins."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.method import Method
from ..._core.request import Options, Request
from ..._kernels import Index, Mask, Real
from ..._signals.channels import Groups
from ..._signals.grids import require_frequencies
from ..._utils.messages import listing


@dataclass(frozen=True)
class MediationOptions(Options):
    """The roles' bands, and how the Fourier coefficients are made."""

    source_band: Any = None
    mediator_band: Any = None
    target_band: Any = None
    mediators: Any = None
    taper: str | None = None
    segment: float | None = None


@dataclass(frozen=True)
class RoleBands:
    """Who plays one role, and in which bands."""

    name: str
    groups: Groups
    bands: Real  # (band, 2)
    bins: list[Index]
    is_grid: bool
    chosen: Real | None = None  # the frequencies, if the band is no whole range

    @property
    def centres(self) -> Real:
        """The middle of each band."""
        return self.bands.mean(axis=1)

    @property
    def widest(self) -> int:
        """The most coefficients that one group has."""
        return max(map(len, self.groups.values())) * max(map(len, self.bins))

    @property
    def channels(self) -> Index:
        """The channels of all groups."""
        return np.unique(np.concatenate(list(self.groups.values())))

    def overlap(self, other: "RoleBands") -> Mask:
        """Where two roles share a coefficient: ``(group, other's, other's band, band)``."""
        channels = [
            [not set(a).isdisjoint(b) for b in other.groups.values()] for a in self.groups.values()
        ]
        bins = [[np.isin(mine, theirs).any() for mine in self.bins] for theirs in other.bins]
        return np.logical_and.outer(channels, bins)


def asked_bands(method: Method, request: Request) -> dict[str, Any]:
    """Each role's band: the source's by default, and for that, ``fmin`` to ``fmax``."""
    source, band = request.options.get("source_band"), request.band
    if band.bands:
        raise ValueError(f"{method.name} takes source_band and target_band in place of bands.")
    if source is None and band.fmin is not None and band.fmax is not None:
        source = (band.fmin, band.fmax)
    if source is None:
        raise ValueError(
            f"{method.name} works on bands: give source_band=(low, high) in Hz, and target_band "
            "and mediator_band where they differ from it."
        )
    return {"source": source} | {
        r: request.options.get(f"{r}_band", source) for r in ("mediator", "target")
    }


def role_bands(
    bands: dict[str, Any], length: int, sfreq: float, role: str, groups: Groups
) -> RoleBands:
    if isinstance(bands[role], set | frozenset | range):
        return _chosen(role, groups, np.array(sorted(bands[role]), float), sfreq, length)
    try:
        limits = np.array(bands[role], float)
    except (TypeError, ValueError):
        limits = np.empty(0)
    if limits.ndim not in (1, 2) or limits.shape[-1] != 2 or np.any(np.diff(limits) < 0):
        raise ValueError(
            f"{role}_band must be (low, high) in Hz, a list of them, or a set of frequencies; "
            f"got {bands[role]!r}."
        )
    require_frequencies(f"{role}_band", limits, sfreq)
    spacing, bins = sfreq / length, []
    for low, high in limits.reshape(-1, 2):
        bins.append(
            np.arange(np.ceil(low / spacing - 1e-9), np.floor(high / spacing + 1e-9) + 1, dtype=int)
        )
        if not bins[-1].size:
            raise ValueError(
                f"{role}_band ({low:g}, {high:g}) is empty: the Fourier coefficients lie at "
                f"multiples of {spacing:.6g} Hz. Widen the band, or use longer epochs, a longer "
                "window or segment."
            )
    return RoleBands(role, groups, limits.reshape(-1, 2), bins, limits.ndim == 2)


def _chosen(role: str, groups: Groups, freqs: Real, sfreq: float, length: int) -> RoleBands:
    require_frequencies(f"{role}_band", freqs, sfreq)
    bins = np.round(freqs * length / sfreq).astype(int)
    if not len(bins) or np.abs(freqs * length / sfreq - bins).max() > 0.1:
        raise ValueError(
            f"The frequencies of {role}_band must be multiples of {sfreq / length:.6g} Hz, the "
            f"Fourier bins; got {listing(freqs)}."
        )
    return RoleBands(role, groups, freqs[None, [0, -1]], [np.unique(bins)], False, freqs)
