"""The group lasso, with its penalty."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ...._kernels import Index
from ...._kernels.linalg import add_to_diagonal
from ...._kernels.mvar.fit.lagged import Products
from ...._kernels.mvar.fit.lasso import LassoFit
from ...._signals.grids import Windows
from ...._signals.signals import Signals
from ..design import Design
from ..tuning.penalties import cross_validated_penalty, with_ridge
from .least_squares import LeastSquares, OnFit, in_tiles
from .solver import Batch, Traits

if TYPE_CHECKING:
    from ..options import ModelOptions


class GroupLasso(LeastSquares):
    name, description = "group_lasso", "the group lasso (Haufe et al. 2010)"
    traits, reads = Traits(sparse=True, sums_over_epochs=True), ("penalty",)

    def tune(
        self, signals: Signals, windows: Windows, design: Design, options: "ModelOptions"
    ) -> Design:
        design, penalty = with_ridge(signals, windows, design, options.ridge), options.penalty
        if penalty == "auto":
            penalty = cross_validated_penalty(signals, windows, design)
        return replace(design, penalty=penalty)

    def fits(
        self, evaluate: OnFit, design: Design, products: Products, offset: int
    ) -> Iterator[Batch]:
        return in_tiles(_lasso, evaluate, design, products, offset)


def _lasso(design: Design, products: Products, groups: Index) -> LassoFit:
    gram = design.gram(products, groups) / products.rows[:, None, None, None]
    size = design.channels(groups).shape[1]
    return LassoFit(add_to_diagonal(gram, design.ridge), size, design.penalty)
