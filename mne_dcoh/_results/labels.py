"""Coordinates and attributes, in forms that plain NetCDF keeps."""

from typing import Any

import numpy as np
import xarray as xr

from .._kernels import Real
from .._utils.messages import collected_warnings
from .._utils.version import FORMAT_VERSION, __version__

_AXES = {
    "epoch": ("Epoch", None),
    "source": ("Source", None),
    "target": ("Target", None),
    "mediator": ("Mediator", None),
    "channel": ("Channel", None),
    "part": ("Part of the complex value", None),
    "quantile": ("Quantile of the normal law", None),
    "component": ("Component", None),
    "band": ("Band", None),
    "order": ("Model order", "samples"),
    "lag": ("Lag", "s"),
    "time": ("Time", "s"),
    "frequency": ("Frequency", "Hz"),
    "target_frequency": ("Target frequency", "Hz"),
    "time_window": ("Time", "s"),
    "window_start": ("First sample of the window", "s"),
    "window_stop": ("Last sample of the window", "s"),
}

Times = tuple[Real, Real, Real]  # each window's centre, first sample and last sample


def axis(name: str, values: Any, dim: str | None = None) -> xr.Variable:
    """A coordinate with its long name and units."""
    long_name, units = _AXES[name]
    attrs = {"long_name": long_name} | ({"units": units} if units else {})
    return xr.Variable(dim or name, np.asarray(values), attrs)


def coordinates(axes: dict[str, Any], times: Times | None = None) -> dict[str, xr.Variable]:
    """The coordinates of these axes, followed by the time windows."""
    coords = {name: axis(name, values) for name, values in axes.items()}
    if times is not None:
        names = ("time_window", "window_start", "window_stop")
        coords |= {n: axis(n, each, "time_window") for n, each in zip(names, times, strict=True)}
    return coords


def labelled(values: Real, axes: dict[str, Any], times: Times | None, **attrs: Any) -> xr.DataArray:
    """Label an array whose axes are these, and then the time windows."""
    dims = [*axes, *(["time_window"] if times is not None else [])]
    return xr.DataArray(values, coordinates(axes, times), dims, attrs=flat(attrs))


def flat(attrs: dict[str, Any]) -> dict[str, Any]:
    """Turn attributes into strings and numbers, leaving out those that are ``None``."""
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in attrs.items()}
    return {
        key: int(value) if isinstance(value, bool) else _string_or_number(value)
        for key, value in plain.items()
        if value is not None
    }


def _string_or_number(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else str(value)


def provenance() -> dict[str, Any]:
    """Say what made a result, and which warnings the call has raised."""
    versions = {"mne_dcoh_version": __version__, "format_version": FORMAT_VERSION}
    return versions | {"warnings": collected_warnings()}


def source_first(matrices: Real) -> Real:
    """Turn the kernels' ``(window, ..., target, source)`` into ``(source, target, ..., window)``.

    This is the one place where direction is transposed.
    """
    return matrices.transpose(-1, -2, *range(1, matrices.ndim - 2), 0)
