"""mne-connectivity's measures, each with its formula, range and reference. The code is its own.

In the formulas, X is one epoch's cross-spectrum, E the mean over epochs, and K the coherency.
"""

from typing import Any

from ..._core.estimator import Estimator
from ..._core.method import ANY_VALUE, NOT_NEGATIVE, SIGNED, Method
from ..._core.registry import add_methods
from . import lagged
from .estimator import Recipe, SpectralEstimator
from .phase_slope import PhaseSlopeEstimator


def _measure(
    name: str,
    long_name: str,
    formula: str,
    reference: str,
    recipe: Recipe,
    estimator: type[Estimator] = SpectralEstimator,
    **traits: Any,
) -> None:
    traits = {"directed": recipe.mirror not in ("same", None), "pairwise": True} | traits
    traits["takes_groups"] = recipe.mirror is None
    traits["sees_mixing"] = not recipe.lagged and name not in ("mic", "mim")
    family = "mne-connectivity"
    add_methods(Method(name, estimator, family, long_name, recipe, formula, reference, **traits))


_SYMMETRIC, _GROUPS = Recipe("same"), Recipe(None)

_measure("coh", "Coherence", r"|K|", "Nolte et al. 2004", _SYMMETRIC)
_measure(
    "cohy",
    "Coherency",
    r"K = E X_{ji} / \sqrt{E X_{ii}\, E X_{jj}}",
    "Nolte et al. 2004",
    Recipe("conjugate"),
    is_complex=True,
    bounds=SIGNED,
)
_measure(
    "imcoh",
    "Imaginary coherency",
    r"\Im K",
    "Nolte et al. 2004",
    Recipe("negated", lagged=lagged.IMCOH),
    bounds=SIGNED,
    centre=0.0,
)
_measure("plv", "Phase-locking value", r"|L|,\ L = E (X / |X|)", "Lachaux et al. 1999", _SYMMETRIC)
_measure(
    "ciplv",
    "Corrected imaginary PLV",
    r"|\Im L| / \sqrt{1 - (\Re L)^2}",
    "Bruña et al. 2018",
    Recipe("same", lagged=lagged.CIPLV),
)
_measure(
    "ppc",
    "Pairwise phase consistency",
    r"(n |L|^2 - 1) / (n - 1)",
    "Vinck et al. 2010",
    _SYMMETRIC,
    bounds=SIGNED,
)
_measure(
    "pli",
    "Phase lag index",
    r"|E \operatorname{sign} \Im X|",
    "Stam et al. 2007",
    Recipe("same", lagged=lagged.PLI),
)
_measure(
    "pli2_unbiased",
    "Unbiased squared PLI",
    r"(n\, \mathrm{pli}^2 - 1) / (n - 1)",
    "Vinck et al. 2011",
    Recipe("same", lagged=lagged.PLI),
    bounds=SIGNED,
)
_measure(
    "dpli",
    "Directed PLI",
    r"E [\Im X > 0]",
    "Stam and van Straaten 2012",
    Recipe("complement", lagged=lagged.DPLI),
    centre=0.5,
)
_measure(
    "wpli",
    "Weighted PLI",
    r"|E \Im X| / E |\Im X|",
    "Vinck et al. 2011",
    Recipe("same", lagged=lagged.WPLI),
)
_measure(
    "wpli2_debiased",
    "Debiased squared WPLI",
    r"\sum_{a \ne b} \Im X_a \Im X_b / \sum_{a \ne b} |\Im X_a \Im X_b|",
    "Vinck et al. 2011",
    Recipe("same", lagged=lagged.WPLI),
    bounds=SIGNED,
)
_measure(
    "cacoh",
    "Canonical coherency",
    r"K(a^T x, b^T y) \text{ at the largest } |K|",
    "Vidaurre et al. 2019",
    _GROUPS,
    is_complex=True,
    bounds=SIGNED,
)
_measure(
    "mic",
    "Maximised imaginary coherency",
    r"\max_{a, b} \Im K(a^T x, b^T y)",
    "Ewald et al. 2012",
    _GROUPS,
    bounds=SIGNED,
    centre=0.0,
)
_measure(
    "mim",
    "Multivariate interaction measure",
    r"\| (\Re C_{xx})^{-1/2}\, \Im C_{xy}\, (\Re C_{yy})^{-1/2} \|^2",
    "Ewald et al. 2012",
    _GROUPS,
    bounds=NOT_NEGATIVE,
)
_measure(
    "gc",
    "State-space Granger causality",
    r"\ln (|C_{yy}| / |C_{yy} - H_{yx} S_{xx \cdot y} H_{yx}^*|)",
    "Barnett and Seth 2015",
    _GROUPS,
    bounds=NOT_NEGATIVE,
    directed=True,
)
_measure(
    "gc_tr",
    "Granger causality in reversed time",
    r"\mathrm{gc}_\mathrm{reversed}",
    "Winkler et al. 2016",
    _GROUPS,
    bounds=NOT_NEGATIVE,
    directed=True,
)
_measure(
    "psi",
    "Phase slope index",
    r"\Im \sum_f K^*(f) K(f + \delta f)",
    "Nolte et al. 2008",
    Recipe("negated", lagged=lagged.PSI),
    estimator=PhaseSlopeEstimator,
    bounds=ANY_VALUE,
    spectral=False,
    is_net=True,
)
