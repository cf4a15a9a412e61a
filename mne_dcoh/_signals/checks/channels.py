"""Channels that repeat each other: duplicates, bridges and a lack of rank."""

import numpy as np
import scipy

from ..._kernels import Index, Real
from ..._utils.messages import listing, warn
from ..signals import Signals

_DUPLICATE = 1 - 1e-10
BRIDGED = 0.999
# Storage as float32 leaves a lost direction near 1e-14 of the largest; recorded ones exceed 1e-8.
_RANK_TOLERANCE = 1e-10
# Storage as 16-bit integers lifts it to 1e-9 or even 1e-6, but leaves a gap below the rest.
_LIFTED, _GAP = 3e-6, 50


def require_distinct(signals: Signals) -> None:
    """Refuse duplicated channels, and warn of almost identical ones."""
    alike = np.triu(np.abs(signals.correlation), 1)

    def pairs_above(level: float) -> str:
        names = signals.names
        return listing(f"{names[i]} and {names[j]}" for i, j in np.argwhere(alike > level))

    if alike.max() > _DUPLICATE:
        raise ValueError(
            f"Channels {pairs_above(_DUPLICATE)} are duplicates (identical but for scale). Mark "
            "one of each pair as bad, or leave it out with picks."
        )
    if alike.max() > BRIDGED:
        warn(
            f"Channels {pairs_above(BRIDGED)} are almost identical (correlation above {BRIDGED})"
            ", as bridged electrodes are, so their links mean little. Drop one of each pair."
        )


def null_space(correlation: Real) -> Real:
    """The directions that the data lack, as columns."""
    values, vectors = np.linalg.eigh(correlation)
    values = np.maximum(values / values[-1], _RANK_TOLERANCE)
    gaps = np.flatnonzero((values[:-1] < _LIFTED) & (values[1:] > _GAP * values[:-1])) + 1
    return vectors[:, : max(gaps.max(initial=0), np.sum(values <= _RANK_TOLERANCE))]


def require_full_rank(signals: Signals) -> None:
    """Refuse data that one model of all channels cannot describe."""
    missing = null_space(signals.correlation)
    count, lost = missing.shape
    if not lost:
        return
    # Those that weigh most in the null space are best replaced by the others; spare the loudest.
    weights = missing.T / signals.sd ** (np.ptp(np.log10(signals.sd)) < 3)
    weights[:, np.argmax(signals.sd)] *= 1e-6
    pivots = scipy.linalg.qr(weights, pivoting=True, mode="r")[1][:lost]
    cause = "ICA, SSS, projections, interpolated channels or a re-reference"
    if np.linalg.norm(missing.T @ signals.sd) > (1 - 1e-4) * np.linalg.norm(signals.sd):
        cause = "an average reference" + (", and ICA or interpolated channels" if lost > 1 else "")
    raise ValueError(
        f"The data are rank-deficient: rank {count - lost} with {count} channels, likely from "
        f"{cause}. One model of all channels has no unique solution, and the remedies give "
        "different answers. Prefer pairs (pairwise=True, or dcoh), a few channels (picks), a "
        "local reference, or sources. "
        f"Drop {[signals.names[index] for index in sorted(pivots)]} to restore full rank, but "
        "mind that an average reference then stays in all the others, and the loudest look like "
        'drivers. With ridge="auto" or pairwise=True (which fit_mvar lacks), all channels stay.'
    )


def require_full_rank_within(signals: Signals, channels: Index) -> None:
    """Refuse any of some small models ``(model, channel)`` whose channels depend on each other."""
    values = np.linalg.eigvalsh(signals.correlation[channels[:, :, None], channels[:, None, :]])
    if (lacking := values[:, 0] < _RANK_TOLERANCE * values[:, -1]).any():
        raise ValueError(
            f"The groups with {listing(np.array(signals.names)[channels[lacking][0]])} are "
            "together "
            'rank-deficient. Use fewer channels or components in each, or ridge="auto".'
        )
