"""Second-order blind identification (SOBI; Belouchrani et al. 1997)."""

import numpy as np

from . import Real
from .linalg import diagonal

_LAGS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50)
_LOST = 1e-10
_MOST_STEPS = 200


def sobi(stretches: list[Real]) -> tuple[Real, Real]:
    """Unmixing ``(channel, source)`` and mixing ``(source, channel)``, within the data's rank.

    The sources are white at zero lag, and as nearly uncorrelated as they can be at the others.
    """
    lags = [lag for lag in _LAGS if lag <= max(max(map(len, stretches)) // 2, 1)]
    lagged = np.array(
        [
            sum(_rows(each[lag:]).T @ _rows(each[: max(len(each) - lag, 0)]) for each in stretches)
            for lag in (0, *lags)
        ]
    )
    values, vectors = np.linalg.eigh(lagged[0])
    kept = values > _LOST * values[-1]
    whitener = vectors[:, kept] / np.sqrt(values[kept])
    unmixing = whitener @ _joint_eigenvectors(whitener.T @ (lagged[1:] + lagged[1:].mT) @ whitener)
    return unmixing, unmixing.T @ lagged[0]


def _rows(stretch: Real) -> Real:
    return stretch.reshape(-1, stretch.shape[-1])


def _joint_eigenvectors(matrices: Real) -> Real:
    """Turn by all pairs' Jacobi angles at once, in steps small enough for them not to interfere."""
    turn = np.linalg.eigh(matrices.sum(axis=0))[1]
    identity = np.eye(len(turn))
    for _ in range(_MOST_STEPS):
        turned = turn.T @ matrices @ turn
        gaps = diagonal(turned)[:, :, None] - diagonal(turned)[:, None, :]
        along, across = np.sum(gaps**2 - 4 * turned**2, axis=0), 4 * np.sum(gaps * turned, axis=0)
        angles = np.tril(-np.arctan2(across, along) / 4, -1)
        if np.abs(angles).max() < 1e-6:
            break
        step = (angles - angles.T) / max(2 * np.linalg.norm(angles - angles.T, 2), 1)
        turn = turn @ np.linalg.solve(identity - step / 2, identity + step / 2)
    return turn
