"""The multi-trial lattice of Vieira and Morf (Morf et al. 1978), which is always stable.

The rows of the least-squares factor stand in for the samples that have a full past: they have the
same products. Only the first p samples of each stretch go through the lattice themselves.
"""

from dataclasses import dataclass, replace

import numpy as np

from ... import Mask, Real
from ..var import FitStatistics, Var
from .factor import Factor, Fit


@dataclass(frozen=True)
class LatticeFit:
    """Regressions, and the samples ``(batch, group, stretch, time, channel)`` before the rows."""

    fit: Fit
    heads: Real

    def is_singular(self) -> Mask:
        return self.fit.is_singular()

    def by_lag(self) -> Factor:
        return self.fit.by_lag()

    def solve(self) -> Var:
        factor = self.by_lag()
        n, order = factor.n_channels, self.heads.shape[-2]
        rows = np.roll(factor.upper.reshape(*factor.upper.shape[:-1], order + 1, n), 1, axis=-2)[
            ..., ::-1, :
        ]
        # The forward and the backward errors of the rows and of the heads, oldest first
        ahead = behind = (rows, self.heads)
        count = factor.rows + order * np.any(self.heads, axis=(-2, -1)).sum(axis=-1)
        noise = np.stack([_products(ahead, ahead) / count[..., None, None]] * 2)
        coef = np.zeros((2, *noise.shape[1:-2], order, n, n))
        for m in range(order):
            ahead = (ahead[0][..., 1:, :], ahead[1][..., 1:, :])
            behind = (behind[0][..., :-1, :], behind[1][..., :-1, :])
            # The normalised partial correlation, whose norm is under 1
            partial = np.linalg.solve(
                np.linalg.cholesky(_products(ahead, ahead)), _products(ahead, behind)
            )
            partial = np.linalg.solve(np.linalg.cholesky(_products(behind, behind)), partial.mT).mT
            roots = np.linalg.cholesky(noise)
            delta = roots[0] @ partial @ roots[1].mT
            deltas = np.stack([delta.mT, delta])
            gains = np.linalg.solve(noise[::-1], deltas).mT
            noise = noise - gains @ deltas
            coef[..., :m, :, :] -= (
                gains[..., None, :, :] @ coef[::-1, ..., :m, :, :][..., ::-1, :, :]
            )
            coef[..., m, :, :] = gains
            ahead, behind = _less(ahead, behind, gains[0]), _less(behind, ahead, gains[1])
        forward, backward = map(Var, coef, (noise + noise.mT) / 2)
        statistics = FitStatistics(
            factor.precision_root, lambda: backward, factor.rows, factor.rows
        )
        return replace(forward, statistics=statistics)


Errors = tuple[Real, Real]


def _products(left: Errors, right: Errors) -> Real:
    """Of a row only the newest error counts, and of a head every one."""
    first, second = (
        each[1].reshape(*each[1].shape[:-3], -1, each[1].shape[-1]) for each in (left, right)
    )
    return left[0][..., -1, :].mT @ right[0][..., -1, :] + first.mT @ second


def _less(own: Errors, other: Errors, gain: Real) -> Errors:
    rows, heads = (a - b @ gain.mT[..., None, :, :] for a, b in zip(own, other, strict=True))
    return rows, heads
