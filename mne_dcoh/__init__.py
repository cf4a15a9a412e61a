"""Directed connectivity for MNE-Python: which signal drives which, at what frequency, and when."""

from . import _accessor, datasets, simulate, viz  # noqa: F401  (importing registers ``.dcoh``)
from ._dropin import register, spectral_connectivity_epochs, unregister
from ._estimators.door import connectivity
from ._estimators.fit import fit_mvar
from ._estimators.linear_delay import linear_delay
from ._estimators.model import MVARModel
from ._estimators.order import select_order
from ._estimators.registry import available_methods, register_method
from ._messages import ModelWarning
from ._stats.contrasts import baseline_test, compare
from ._stats.intervals import background_threshold, bootstrap
from ._stats.significance import significance
from ._version import __version__

__all__ = [
    "MVARModel",
    "ModelWarning",
    "__version__",
    "available_methods",
    "background_threshold",
    "baseline_test",
    "bootstrap",
    "compare",
    "connectivity",
    "datasets",
    "fit_mvar",
    "linear_delay",
    "register",
    "register_method",
    "select_order",
    "significance",
    "simulate",
    "spectral_connectivity_epochs",
    "unregister",
    "viz",
]
