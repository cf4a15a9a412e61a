"""Values relative to a baseline."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .._kernels import Index, Mask, Real
from .._utils.arguments import check_number, check_option
from .._utils.messages import rounded_time
from .reductions import described, require_dims

_BASELINE_MODES = {
    "mean": "{}, change from baseline",
    "ratio": "{}, ratio to baseline",
    "logratio": "{}, log10 of the ratio to baseline",
    "percent": "{}, change as a share of baseline",
    "zscore": "{}, z score against baseline",
    "zlogratio": "{}, z score of the log ratio to baseline",
}


def within_baseline(baseline: Any, first: Real, last: Real, sfreq: float, hint: str = "") -> Mask:
    """Which windows, given by the times of their first and last samples, lie wholly within it."""
    if np.shape(baseline) != (2,):
        raise ValueError(
            f"baseline must be (start, stop) in seconds, such as (None, 0); got {baseline!r}."
        )
    low, high = (
        end * np.inf if t is None else check_number("baseline", t)
        for t, end in zip(baseline, (-1, 1), strict=True)
    )
    inside = (first >= low - 0.5 / sfreq) & (last <= high + 0.5 / sfreq)
    if not inside.any() or (inside.all() and len(inside) == 1):
        raise ValueError(refusal(baseline, first, last, sfreq) + hint)
    return inside


def stored_baseline(attrs: Mapping[Any, Any]) -> tuple[float | None, ...] | None:
    """The ``(start, stop)`` that a result's attributes hold as text, if it has a baseline."""
    if "baseline" not in attrs:
        return None
    ends = re.sub(r"np\.\w+|[() ]", "", attrs["baseline"]).split(",")
    return tuple(None if each == "None" else float(each) for each in ends)


def refusal(baseline: Any, first: Real, last: Real, sfreq: float) -> str:
    shown = [rounded_time(each, sfreq) for each in (first[0], last[0], last[-1])]
    return (
        f"baseline={tuple(baseline)} must lie in the span, and hold some whole windows but not "
        f"all: the first runs from {shown[0]} to {shown[1]} s, and the last ends at {shown[2]} s."
    )


def from_baseline(con: xr.DataArray, baseline: Any, mode: str) -> xr.DataArray:
    """Each value relative to the windows that lie wholly within the baseline."""
    require_dims(con, "time_window")
    if "baseline" in con.attrs:
        raise ValueError("These values are already relative to a baseline; start from plain ones.")
    long_name = _BASELINE_MODES[mode := check_option("mode", mode, list(_BASELINE_MODES))]
    if mode not in ("mean", "zscore"):  # a lazy result is refused once its values are known
        checked = partial(_never_negative, mode)
        con = xr.apply_ufunc(checked, con, dask="parallelized", keep_attrs=True)
    if np.any(np.diff(con["time_window"]) < 0):
        con = con.sortby("time_window")
    first, last = (
        con.coords.get(k, con["time_window"]).values for k in ("window_start", "window_stop")
    )
    inside = np.flatnonzero(within_baseline(baseline, first, last, con.attrs.get("sfreq", 1e9)))
    if mode.startswith("z") and len(inside) < 2:
        raise ValueError(f'mode="{mode}" needs several windows in the baseline; use "mean".')
    with np.errstate(divide="ignore", invalid="ignore"):  # a diagonal may be all zeros
        values = _rescaled(con.variable.astype(float), inside, mode)
    found = described(con.copy(data=values.data), con, long_name)
    if mode != "mean":
        found.attrs.pop("units", None)
    return found.assign_attrs(
        contrast="from baseline", baseline=str(tuple(baseline)), baseline_mode=mode
    )


def _never_negative(mode: str, values: Real) -> Real:
    if np.any(values < 0):
        raise ValueError(f'mode="{mode}" needs values that are never negative; use "mean".')
    return values


def _rescaled(values: xr.Variable, inside: Index, mode: str) -> Any:
    """As ``mne.baseline.rescale``, which would need all windows in memory at once."""
    before = {"time_window": slice(inside[0], inside[-1] + 1)}
    mean = values[before].mean("time_window", skipna=False)
    if mode in ("mean", "percent", "zscore"):
        found: Any = (values - mean) / mean if mode == "percent" else values - mean
    else:
        found = values / mean if mode == "ratio" else np.log10(values / mean)
    return found / found[before].std("time_window", skipna=False) if mode[0] == "z" else found
