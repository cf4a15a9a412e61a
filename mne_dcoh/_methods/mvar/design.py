"""Which models are fitted, and how."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._kernels import Index, Real, Span
from ..._kernels.mvar.fit.lagged import Products, Regression
from ..._kernels.mvar.fit.pairs import pair_gram
from ..._kernels.samples import Samples
from ..._utils.chunks import chunks

if TYPE_CHECKING:
    from .solvers.solver import Solver


@dataclass(frozen=True)
class Design:
    """A fit with every choice made."""

    solver: "Solver"
    order: int
    groups: Index  # the nodes of each model: one row of all, or a row for each pair
    pairwise: bool
    ridge: float = 0.0
    adaptation: float = 0.0
    smooth: bool = False
    n_freqs: int = 0
    penalty: float = 0.0  # of the group lasso
    intercept: bool = False
    mean_weight: float = 1.0  # how much a filter heeds the mean over epochs
    orders: Index | None = None  # each model's own, of which ``order`` is the highest
    members: tuple[Index, ...] | None = None  # each node's channels, where nodes are not channels
    n_channels: int = 0  # of the data, where there are members
    segment: int = 0  # the samples of each piece whose spectrum is taken, for a fit with no order
    bandwidth: float = 0.0  # of its tapers, in cycles per sample

    @property
    def width(self) -> int:
        """The number of channels in the largest model."""
        if self.members is None:
            return self.groups.shape[1]
        return int(self._sizes(self.groups).sum(axis=1).max()) if self.pairwise else self.n_channels

    def _sizes(self, groups: Index) -> Index:
        return np.array([len(each) for each in self.members or ()])[groups]

    def channels(self, groups: Index) -> Index:
        """The channels ``(model, channel)`` of models that are alike in size."""
        if self.members is None:
            return groups
        if not self.pairwise:
            return all_channels(self.n_channels)
        return np.array(
            [np.r_[self.members[first], self.members[second]] for first, second in groups]
        )

    def blocks(self, groups: Index) -> list[Index] | None:
        """Where each node's channels stand in those models."""
        if self.members is None or not self.pairwise:
            return None if self.members is None else list(self.members)
        first, second = self._sizes(groups[0])
        return [np.arange(first), first + np.arange(second)]

    def tiles(self, size: float) -> list[Index]:
        """Split the models into runs of at most this many, all alike in size."""
        kinds = (
            np.zeros(len(self.groups))
            if self.members is None
            else np.unique(self._sizes(self.groups), axis=0, return_inverse=True)[1].ravel()
        )
        alike = [self.groups[kinds == kind] for kind in np.unique(kinds)]
        return [each[part] for each in alike for part in chunks(len(each), size)]

    def names_of(self, pairs: Index, names: Sequence[str]) -> list[str]:
        """Name some pairs for a message."""
        nodes = (
            names
            if self.members is None
            else ["+".join(names[i] for i in each) for each in self.members]
        )
        return [f"{nodes[first]}–{nodes[second]}" for first, second in pairs]

    def by_order(self) -> list["Design"]:
        """Split into designs that have one order each."""
        if self.orders is None:
            return [self]
        return [
            replace(self, order=order, groups=self.groups[self.orders == order], orders=None)
            for order in np.unique(self.orders).tolist()
        ]

    def with_orders(self, change: Callable[[Any], Any]) -> "Design":
        """Revise every order by the same rule."""
        return replace(
            self,
            order=int(change(self.order)),
            orders=None if self.orders is None else change(self.orders),
        )

    @property
    def regressors(self) -> int:
        """The number of coefficients that predict one channel."""
        return self.order * self.width

    @property
    def model_values(self) -> int:
        """About how many values the fit and the spectra of one model hold at a time."""
        size = self.width
        if self.segment:  # a few arrays of all lags, and no matrix of them
            return (2 * self.segment + 6 * self.n_freqs) * size**2
        return (self.regressors + size) ** 2 + 6 * self.n_freqs * size**2

    def regression(self, data: Samples, spans: tuple[Span, ...]) -> Regression:
        """The rows of one window."""
        return Regression(
            data, spans, self.order, padded=self.solver.traits.padded, centred=self.intercept
        )

    def gram(self, products: Products, groups: Index) -> Real:
        """The products ``(batch, model, column, column)`` of some models."""
        if self.pairwise:
            return pair_gram(products, self.channels(groups))
        return products.gram()[:, None]


def all_channels(count: int) -> Index:
    """The one group of a joint model."""
    return np.arange(count)[None]


def pairs_between(sources: Index, targets: Index) -> Index:
    """Each unordered pair of a source and another target once, the lower index first."""
    ends = np.sort(np.stack(np.meshgrid(sources, targets), axis=-1).reshape(-1, 2), axis=1)
    base = ends.max() + 1
    return np.stack(np.divmod(np.unique(ends[ends[:, 0] != ends[:, 1]] @ [base, 1]), base), axis=1)


def rows_of(groups: Index, some: Index) -> Index:
    """Where some of the sorted pairs stand among all; the one joint model stands first."""
    base = np.array([groups.max() + 1, 1])
    return np.searchsorted(groups @ base, some @ base) if len(groups) > 1 else np.zeros(1, int)


def model_groups(n_channels: int, pairwise: bool, members: tuple[Index, ...] | None) -> Index:
    """The models of all nodes: one, or one for each two that share no channel."""
    nodes = np.arange(n_channels if members is None else len(members))
    return apart(pairs_between(nodes, nodes), members) if pairwise else nodes[None]


def apart(pairs: Index, members: tuple[Index, ...] | None) -> Index:
    if members is None:
        return pairs
    sets = [set(each.tolist()) for each in members]
    kept = pairs[[sets[first].isdisjoint(sets[second]) for first, second in pairs]]
    if not len(kept):
        raise ValueError("Every two groups share a channel; give groups that lie apart.")
    return kept
