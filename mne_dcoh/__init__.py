"""Directed connectivity for MNE-Python: which signal drives which, at what frequency, and when."""

# As in MNE itself, nothing is loaded until a name, or the ``.dcoh`` of a result, is first used.

import importlib as _importlib
import typing as _typing

import xarray as _xarray

from ._utils.version import __version__

if _typing.TYPE_CHECKING:
    from ._public import *  # noqa: F403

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
    "sensitivity",
    "shift_channels",
    "significance",
    "simulate",
    "spectral_connectivity_epochs",
    "unregister",
    "viz",
]


def __getattr__(name: str) -> _typing.Any:
    if name in ("datasets", "simulate", "viz"):
        return _importlib.import_module(f"{__name__}.{name}")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = found = getattr(_importlib.import_module(f"{__name__}._public"), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


class _Unloaded:
    """Holds the accessor's place."""

    def __get__(self, result: _typing.Any, kind: _typing.Any) -> _typing.Any:
        _importlib.import_module(f"{__name__}._public")
        return (kind if result is None else result).dcoh


for _kind in (_xarray.DataArray, _xarray.Dataset):
    if "dcoh" not in vars(_kind):  # or else this is a reload
        _kind.dcoh = _Unloaded()  # type: ignore[union-attr]
