"""Pairs of high order in one stretch, as in an evoked response, where a recursion is quicker."""

import threading
from dataclasses import dataclass

import numpy as np

from ...._utils.lazy import lazy
from ... import Index, Mask, Real
from ...linalg import probes
from ..var import FitStatistics, Var
from .factor import Factor, Fit
from .lagged import Products, of_reversed
from .pairs import Channels, PairFit, factor_channels

_LOWEST_ORDER = 32
_LEAST_WORK = 2**28  # operations of the plain solves; fewer are not worth compiling for


class SharedWork:
    """What all pairs of some regressions share, each part made when a pair first needs it."""

    def __init__(self, products: Products, ridge: float) -> None:
        self.products, self.ridge, self._lock = products, ridge, threading.Lock()

    def __getstate__(self) -> tuple[Products, float]:
        return self.products, self.ridge

    def __setstate__(self, state: tuple[Products, float]) -> None:
        SharedWork.__init__(self, *state)

    def fit(self, pairs: Index) -> Fit:
        first = self.products.regressions[0]
        is_plain = not (self.ridge or first.padded or first.centred) and first.weights is None
        suits = is_plain and self.products.edges.shape[2] == 1 and first.order >= _LOWEST_ORDER
        work = self.products.first.size * first.order**2
        return (
            RecursiveFit(self, pairs) if suits and work > _LEAST_WORK else self.careful_fit(pairs)
        )

    def careful_fit(self, pairs: Index) -> PairFit:
        with self._lock:
            channels = self._channels
        return PairFit(channels, pairs)

    def recursion(self, pairs: Index) -> list[Real] | None:
        """Coefficients and residual products ``(batch, pair, ...)``, if they are accurate."""
        from ...compiled.schur import solve_pairs

        with self._lock:
            inputs = self._for_recursion
        probe = np.ascontiguousarray(probes(2 * self.products.order + 2)[:, 0])
        found = [solve_pairs(*each, np.ascontiguousarray(pairs), probe) for each in inputs]
        *solution, is_accurate = map(np.array, zip(*found, strict=True))
        return solution if is_accurate.all() else None

    @lazy
    def _channels(self) -> Channels:
        return factor_channels(self.products, self.ridge)

    @lazy
    def _for_recursion(self) -> list[tuple[Real, Real, Real]]:
        products = self.products
        stretches = [each.data[slice(*each.usable_spans[0])] for each in products.regressions]
        return [
            (*of_reversed(first, edges[:, 0]), np.ascontiguousarray(samples[:, 0].T))
            for first, edges, samples in zip(products.first, products.edges, stretches, strict=True)
        ]


@dataclass
class RecursiveFit:
    """By the compiled recursion, or with more care where that is not accurate."""

    shared: SharedWork
    pairs: Index

    @lazy
    def _solution(self) -> list[Real] | None:
        return self.shared.recursion(self.pairs)

    @lazy
    def _careful(self) -> PairFit:
        return self.shared.careful_fit(self.pairs)

    def solve(self) -> Var:
        if self._solution is None:
            return self._careful.solve()
        (coef, scatter), rows = self._solution, self.shared.products.rows[:, None]
        dof = rows - 2 * coef.shape[-3]
        statistics = FitStatistics(
            lambda: self.by_lag().precision_root(), lambda: self.by_lag().backward(), rows, dof
        )
        return Var(coef, scatter / dof[..., None, None], statistics)

    def is_singular(self) -> Mask:
        if self._solution is None:
            return self._careful.is_singular()
        return np.zeros(self._solution[0].shape[:2], bool)

    def by_lag(self) -> Factor:
        return self._careful.by_lag()
