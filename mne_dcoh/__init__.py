"""Directed connectivity for MNE-Python: which signal drives which, at what frequency, and when."""

from . import _accessor, datasets, simulate, viz  # noqa: F401  (importing registers ``.dcoh``)
from ._core.connectivity import connectivity
from ._core.quality import check_data
from ._core.region_signals import region_signals
from ._core.registry import available_methods
from ._core.skew import channel_skew, shift_channels
from ._dropin import register, spectral_connectivity_epochs, unregister
from ._methods.delay.linear_delay import linear_delay
from ._methods.mediation.effects import mediation_effects
from ._methods.mvar.fit_mvar import fit_mvar
from ._methods.mvar.model.model import MVARModel
from ._methods.mvar.registration import register_method
from ._methods.mvar.select_order import select_order
from ._report.page import report
from ._stats.baseline import baseline_test
from ._stats.compare import compare
from ._stats.group import group_test
from ._stats.intervals import background_threshold, bootstrap
from ._stats.significance import significance
from ._utils.messages import ModelWarning
from ._utils.version import __version__

__all__ = [
    "MVARModel",
    "ModelWarning",
    "__version__",
    "available_methods",
    "background_threshold",
    "baseline_test",
    "bootstrap",
    "channel_skew",
    "check_data",
    "compare",
    "connectivity",
    "datasets",
    "fit_mvar",
    "group_test",
    "linear_delay",
    "mediation_effects",
    "region_signals",
    "register",
    "register_method",
    "report",
    "select_order",
    "shift_channels",
    "significance",
    "simulate",
    "spectral_connectivity_epochs",
    "unregister",
    "viz",
]
