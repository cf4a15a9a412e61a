"""Directed connectivity for MNE-Python: which signal drives which, at what frequency, and when."""

from . import _accessor, datasets, simulate, viz
from ._api.background_threshold import background_threshold
from ._api.baseline_test import baseline_test
from ._api.bootstrap import bootstrap
from ._api.compare import compare
from ._api.connectivity import connectivity
from ._api.covariate_test import covariate_test
from ._api.fit_mvar import fit_mvar
from ._api.group_test import group_test
from ._api.linear_delay import linear_delay
from ._api.mediation_effects import mediation_effects
from ._api.select_order import select_order
from ._api.significance import significance
from ._core.registry import available_methods
from ._dropin import register, spectral_connectivity_epochs, unregister
from ._methods.mvar.model.model import MVARModel
from ._methods.mvar.registration import register_method
from ._preprocessing.components import mvarica
from ._preprocessing.prepare import prepare
from ._preprocessing.quality import check_data
from ._preprocessing.region_signals import region_signals
from ._preprocessing.skew import channel_skew, shift_channels
from ._report.page import report
from ._utils.messages import ModelWarning
from ._utils.signatures import print_as_written as _print_as_written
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
    "covariate_test",
    "datasets",
    "fit_mvar",
    "group_test",
    "linear_delay",
    "mediation_effects",
    "mvarica",
    "prepare",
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
_print_as_written([_accessor.Accessor, *map(globals().get, __all__)])
