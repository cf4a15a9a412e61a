"""The public names, and the accessor, which the package loads on first use."""

import xarray as _xarray

from . import __all__ as _names
from . import datasets, simulate, viz
from ._accessor import Accessor as _Accessor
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
from ._api.sensitivity import sensitivity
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

for _kind in (_xarray.DataArray, _xarray.Dataset):
    delattr(_kind, "dcoh")  # what held its place, or xarray would warn
_xarray.register_dataarray_accessor("dcoh")(_Accessor)
_xarray.register_dataset_accessor("dcoh")(_Accessor)
_print_as_written([_Accessor, *map(globals().get, _names)])
