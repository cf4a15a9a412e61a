"""A channel's power spectrum, from whatever the user has at hand."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from .._kernels import Mask, Real
from .._methods.mvar.model.model import MVARModel
from .._results.baseline import stored_baseline
from .._signals.channels import select


def power_spectra(source: Any, name: str, freqs: Real, attrs: dict[str, Any]) -> tuple[Real, Real]:
    """A channel's frequencies and power over the range of ``freqs``, in a result's span."""
    if isinstance(source, MVARModel):
        select("power", name, source.names)
        spectrum = source.spectrum(freqs).sel(source=name, target=name).real
        return freqs, spectrum.mean([dim for dim in spectrum.dims if dim != "frequency"]).values
    if not hasattr(source, "ch_names"):
        raise TypeError("power must be Epochs, Evoked, Raw, a Spectrum or an MVARModel.")
    select("power", name, source.ch_names)
    if hasattr(source, "freqs"):
        grid, power = source.freqs, source.get_data(picks=[name], exclude=[])
    else:
        times, sfreq = source.times, source.info["sfreq"]
        kept = (times > attrs.get("tmin", -np.inf) - 0.5 / sfreq) & (
            times < attrs.get("tmax", np.inf) + 0.5 / sfreq
        )
        data = source.copy().get_data(picks=[name])[..., kept]
        data = data.mean(axis=0) if attrs.get("trials") == "average" else data
        grid, power = scipy.signal.welch(data, sfreq, nperseg=min(data.shape[-1], round(2 * sfreq)))
    return freqs, np.interp(freqs, grid, power.reshape(-1, len(grid)).mean(axis=0))


def reference_windows(like: xr.DataArray) -> tuple[Mask, str]:
    """The result's baseline; or else the windows before 0 s; or else all. Also their name."""
    times = like["time_window"]
    first, last = (like.coords.get(name, times).values for name in ("window_start", "window_stop"))
    low, high = stored_baseline(like.attrs) or (None, 0)
    slack = 0.5 / like.attrs.get("sfreq", 1e9)
    inside = (first >= (-np.inf if low is None else low) - slack) & (
        last <= (np.inf if high is None else high) + slack
    )
    if not inside.any():
        return ~inside, "its mean"
    return inside, "baseline" if "baseline" in like.attrs else "before 0 s"


def power_over_time(inst: Any, name: str, like: xr.DataArray) -> Real:
    """A channel's power on a result's frequencies and times, in dB from ``reference_windows``."""
    select("power", name, inst.ch_names)
    sfreq, freqs = inst.info["sfreq"], like["frequency"].values
    data = inst.copy().get_data(picks=[name]).reshape(-1, len(inst.times))
    length = min(
        max(round(like.attrs.get("window", 3 / max(freqs.min(), 4)) * sfreq), 8), len(inst.times)
    )
    waves = np.hanning(length)[:, None] * np.exp(
        -2j * np.pi / sfreq * np.outer(range(length), freqs)
    )
    starts = np.round((like["time_window"].values - inst.times[0]) * sfreq - (length - 1) / 2)
    pieces = (
        data[:, start : start + length]
        for start in np.clip(starts, 0, data.shape[1] - length).astype(int)
    )
    found = np.transpose(
        [np.mean(np.abs(scipy.signal.detrend(each) @ waves) ** 2, axis=0) for each in pieces]
    )
    return 10 * np.log10(
        found / np.nanmean(found[:, reference_windows(like)[0]], axis=1, keepdims=True)
    )
