"""The RV measures, each with its formula, range and reference.

A leg comes as its real and its imaginary part, on a first axis. In the formulas, x is the source,
z the mediator and y the target, and norms are Frobenius's.
"""

from collections.abc import Callable

from ..._core.method import Method
from ..._core.registry import add_methods
from ..._kernels import Real
from .estimator import MediationEstimator
from .window import Recipe

Combine = Callable[..., Real]


def _measure(
    long_name: str, formula: str, equation: int, legs: tuple[int, ...] = (), imaginary: bool = False
) -> Callable[[Combine], Combine]:
    def register(combine: Combine) -> Combine:
        recipe = Recipe(combine, legs, imaginary)
        paper = f"Pascual-Marqui et al. 2017, eq. {equation}"
        add_methods(
            Method(
                combine.__name__,
                MediationEstimator,
                "cross-frequency",
                long_name,
                recipe,
                formula,
                paper,
                directed=bool(legs),
                takes_groups=True,
                sees_mixing=not imaginary,
            )
        )
        return combine

    return register


@_measure("RV coupling", r"\|S_{yx}\|^2 / (\|S_{xx}\| \|S_{yy}\|)", 9)
def rv(coupling: Real) -> Real:
    return coupling.sum(axis=0)


@_measure("RV coupling, real part", r"\|\Re S_{yx}\|^2 / (\|S_{xx}\| \|S_{yy}\|)", 25)
def rv_real(coupling: Real) -> Real:
    return coupling[0]


@_measure(
    "RV coupling, imaginary part", r"\|\Im S_{yx}\|^2 / (\|S_{xx}\| \|S_{yy}\|)", 26, imaginary=True
)
def rv_imag(coupling: Real) -> Real:
    return coupling[1]


@_measure(
    "Partial RV coupling",
    r"\|S_{yz \cdot x}\|^2 / (\|S_{yy \cdot x}\| \|S_{zz \cdot x}\|)",
    11,
    (2,),
)
def partial_rv(second: Real) -> Real:
    return second.sum(axis=0)


@_measure(
    "Partial RV coupling, real part",
    r"\|\Re S_{yz \cdot x}\|^2 / (\|S_{yy \cdot x}\| \|S_{zz \cdot x}\|)",
    28,
    (2,),
)
def partial_rv_real(second: Real) -> Real:
    return second[0]


@_measure(
    "Partial RV coupling, imaginary part",
    r"\|\Im S_{yz \cdot x}\|^2 / (\|S_{yy \cdot x}\| \|S_{zz \cdot x}\|)",
    29,
    (2,),
    True,
)
def partial_rv_imag(second: Real) -> Real:
    return second[1]


@_measure("Mediation", r"M = RV_{xz}\, RV_{yz \cdot x}", 8, (1, 2))
def mediation(first: Real, second: Real) -> Real:
    return first.sum(axis=0) * second.sum(axis=0)


@_measure("Imaginary mediation", r"M^\Im = RV^\Im_{xz}\, RV^\Im_{yz \cdot x}", 31, (1, 2), True)
def mediation_imag(first: Real, second: Real) -> Real:
    return first[1] * second[1]


@_measure("Lagged mediation", r"M^\Im / (1 - M + M^\Im)", 32, (1, 2), True)
def mediation_lagged(first: Real, second: Real) -> Real:
    imaginary = mediation_imag(first, second)
    return imaginary / (1 - mediation(first, second) + imaginary)
