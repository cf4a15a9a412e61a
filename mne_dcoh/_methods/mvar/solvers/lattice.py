"""The lattice, on top of the factors of least squares."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...._core.estimator import Values
from ...._kernels import Index
from ...._kernels.mvar.fit.factor import Fit
from ...._kernels.mvar.fit.lagged import Products
from ...._kernels.mvar.fit.lattice import LatticeFit
from ..design import Design
from .least_squares import LeastSquares, OnFit
from .solver import Batch, Traits


class Lattice(LeastSquares):
    name, description = "lattice", "the Vieira-Morf recursion (Morf et al. 1978)"
    traits, reads = Traits(has_covariance=True), ()

    def fits(
        self, evaluate: OnFit, design: Design, products: Products, offset: int
    ) -> Iterator[Batch]:
        return super().fits(
            partial(_with_heads, evaluate, design, products, offset), design, products, offset
        )


def _with_heads(
    evaluate: OnFit,
    design: Design,
    products: Products,
    offset: int,
    fit: Fit,
    part: slice,
    groups: Index,
) -> Values:
    edges = products.edges[part.start - offset : part.stop - offset]
    heads = np.moveaxis(edges[:, 0, :, ::-1][..., design.channels(groups)], -2, 1)
    return evaluate(LatticeFit(fit, heads), part, groups)
