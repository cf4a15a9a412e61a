"""The delay measures, each with its formula, range and reference.

All are outputs of one analysis. In the formulas, u and v are the prewhitened source and target.
"""

from typing import Any

from ..._core.method import ANY_VALUE, SIGNED, Method
from ..._core.registry import add_methods
from .estimator import DelayEstimator, Recipe


def _measure(
    name: str, long_name: str, formula: str, strength: str, pvalue: str, **traits: Any
) -> None:
    recipe, reference = Recipe(name, strength, pvalue), "Box and Jenkins 1976"
    traits |= {"spectral": False, "pairwise": True}
    add_methods(
        Method(name, DelayEstimator, "delay", long_name, recipe, formula, reference, **traits)
    )


_measure(
    "xcorr",
    "Prewhitened cross-correlation",
    r"c(\tau) = \sum_t u(t) v(t + \tau) / \sqrt{\sum u^2 \sum v^2}",
    "xcorr",
    "xcorr_pvalue",
    bounds=SIGNED,
)
_measure(
    "delay",
    "Delay by correlation",
    r"\mathrm{argmax}_\tau\, |c(\tau)|",
    "peak",
    "delay_pvalue",
    units="s",
    bounds=ANY_VALUE,
)
_measure(
    "phase_delay",
    "Delay by phase",
    r"-\frac{1}{2 \pi} \frac{d}{df} \mathrm{arg}\, S_{vu}(f)",
    "peak",
    "delay_pvalue",
    units="s",
    bounds=ANY_VALUE,
    may_be_nan=True,
)
