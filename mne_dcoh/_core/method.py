"""An entry of the registry."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._kernels import Real

if TYPE_CHECKING:
    from .estimator import Estimator

NOT_NEGATIVE, SIGNED, ANY_VALUE = (0.0, np.inf), (-1.0, 1.0), (-np.inf, np.inf)


@dataclass(frozen=True)
class Method:
    """All that is known of one measure. The manual's table is made from these entries."""

    name: str
    estimator: type["Estimator"]
    family: str  # its heading in the manual
    long_name: str
    recipe: Any = None  # the code, in the form that its analysis evaluates
    formula: str = ""  # LaTeX, with j the source and i the target
    reference: str = ""
    bounds: tuple[float, float] = (0.0, 1.0)
    units: str | None = None
    directed: bool = True
    spectral: bool = True
    pairwise: bool = False  # whether pairs are always analysed alone
    centre: float | None = None  # the value under no coupling, if coupling moves it either way
    takes_groups: bool = False
    is_complex: bool = False  # whether the value has a real and an imaginary ``part``
    is_quadratic: bool = False  # whether it grows with the square of a weak link, not with its size
    is_net: bool = False  # whether the reverse of a link is its negative
    sees_mixing: bool = False  # whether zero-lag coupling is part of what it measures
    untestable: str | None = None  # why no null hypothesis of absent coupling applies
    is_alias: bool = False  # whether the name only stands for another, with an argument
    may_be_nan: bool = False  # whether NaN is an answer, which the family explains itself

    def describe(self) -> dict[str, Any]:
        """The attributes that name a result."""
        return {"method": self.name, "long_name": self.long_name, "units": self.units}

    def strength(self, values: Real) -> Real:
        """What grows with the coupling."""
        if self.is_complex:  # both parts carry the test of the magnitude
            values = np.repeat(np.linalg.norm(values, axis=2, keepdims=True), 2, axis=2)
        return values if self.centre is None else np.abs(values - self.centre)
