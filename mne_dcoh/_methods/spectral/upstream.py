"""The only module that imports mne-connectivity, and only when it is needed."""

import functools
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import mne
import numpy as np
import xarray as xr

from ..._kernels import Complex, Real
from .options import SpectralOptions

if TYPE_CHECKING:
    from mne_connectivity.base import BaseConnectivity

    Container: TypeAlias = BaseConnectivity


# MNE's log level is global, so calls that silence it must not overlap.
_one_at_a_time = threading.Lock()


def package() -> Any:
    """Import mne-connectivity."""
    import mne_connectivity

    return mne_connectivity


@functools.cache
def original() -> Callable[..., Any]:
    """Its own ``spectral_connectivity_epochs``, whatever stands in its place later."""
    return package().spectral.epochs.spectral_connectivity_epochs


def install(function: Callable[..., Any]) -> None:
    """Put a function under the public names of ``spectral_connectivity_epochs``."""
    for module in (package(), package().spectral):
        module.spectral_connectivity_epochs = function


def estimate(
    trials: Real,
    sfreq: float,
    methods: list[str],
    indices: Any,
    freqs: Real,
    options: SpectralOptions,
) -> list[Real]:
    """Each method's ``(connection, frequency)`` for trials ``(epoch, channel, time)``."""
    n_times = trials.shape[-1]
    with _one_at_a_time, mne.use_log_level("error"), np.errstate(all="ignore"):
        data: Any = mne.EpochsArray(trials, mne.create_info(trials.shape[1], sfreq, "eeg"))
        margin = 1e-6 * sfreq / n_times
        limits: dict[str, Any] = {"fmin": freqs.min() - margin, "fmax": freqs.max() + margin}
        if options.has_wavelets:
            limits["cwt_freqs"] = freqs
        elif methods[0].startswith("gc"):  # its Granger is only right over the full band
            limits = {"fmin": 0.0, "fmax": np.inf}
        elif not on_fourier_grid(freqs, n_times, sfreq):
            data = _between_bins(data, np.sort(freqs), options)
        found = original()(data, method=methods, indices=indices, **limits, **options.handed_on)
    return [_at(each, freqs) for each in (found if len(methods) > 1 else [found])]


def frequencies(n_times: int, sfreq: float, wavelets: bool, **settings: Any) -> Real:
    """The frequencies that it would use, which only it can tell to the last rounding."""
    probe = np.random.default_rng(0).standard_normal((1, 2, n_times))
    settings |= {"mode": "cwt_morlet", "cwt_n_cycles": 0.01} if wavelets else {"mode": "fourier"}
    with _one_at_a_time, mne.use_log_level("error"), np.errstate(all="ignore"):
        return np.array(original()(probe, indices=([0], [1]), sfreq=sfreq, **settings).freqs)


def on_fourier_grid(freqs: Real, n_times: int, sfreq: float) -> bool:
    """Whether all frequencies are bins of a Fourier transform of this length."""
    bins = freqs * n_times / sfreq
    return bool(np.all(np.abs(bins - np.round(bins)) < 1e-6))


def _at(container: Any, freqs: Real) -> Real:
    values = container.get_data("raveled")
    values = values.mean(axis=-1) if "times" in container.dims else values
    return values[:, np.abs(np.subtract.outer(freqs, container.freqs)).argmin(axis=1)]


def tapered_spectra(
    trials: Real, sfreq: float, freqs: Real, options: SpectralOptions
) -> tuple[Complex, Real]:
    """Its coefficients ``(epoch, channel, taper, frequency)``, and the tapers' weights."""
    n_times = trials.shape[-1]
    tapers, ratios = np.hanning(n_times)[None], np.ones(1)
    if options.mode == "multitaper":
        bandwidth = options.mt_bandwidth
        half = 4.0 if bandwidth is None else bandwidth * n_times / (2 * sfreq)
        tapers, ratios = mne.time_frequency.dpss_windows(
            n_times, half, int(2 * half), sym=False, low_bias=options.mt_low_bias
        )
    waves = np.exp(-2j * np.pi * np.outer(np.arange(n_times), freqs) / sfreq)
    centred = trials - trials.mean(axis=-1, keepdims=True)
    spectra = [(centred @ (waves * taper[:, None]).view(float)).view(complex) for taper in tapers]
    return np.stack(spectra, axis=2), np.sqrt(ratios)


def _between_bins(epochs: Any, freqs: Real, options: SpectralOptions) -> Any:
    """Hand it coefficients at frequencies that its own transform would miss."""
    spectra, weights = tapered_spectra(
        epochs.get_data(copy=False), epochs.info["sfreq"], freqs, options
    )
    dims = ("epoch", "channel", "taper", "freq")
    return mne.time_frequency.EpochsSpectrumArray(
        spectra, epochs.info, freqs, dim_names=dims, weights=weights[None, :, None]
    )


def phase_slope(
    trials: Real, sfreq: float, indices: Any, limits: Real, options: SpectralOptions
) -> Real:
    """Its phase slope index ``(connection, band)``, between limits ``(band, 2)``."""
    with _one_at_a_time, mne.use_log_level("error"), np.errstate(all="ignore"):
        low, high = map(tuple, limits.T)
        own = {name: each for name, each in options.handed_on.items() if name != "gc_n_lags"}
        found = package().phase_slope_index(
            trials, indices=indices, sfreq=sfreq, fmin=low, fmax=high, **own
        )
    return found.get_data()


def as_links(con: xr.DataArray) -> xr.DataArray:
    """As ``(source, target[, frequency][, time_window])``: all that a container holds."""
    if "part" in con.dims:
        con = (con.sel(part="real") + 1j * con.sel(part="imag")).assign_attrs(con.attrs)
    if con.sizes.get("time_window") == 1:
        con = con.isel(time_window=0)
    dims = ("source", "target", "frequency", "time_window")
    if not set(dims[:2]) <= set(con.dims) <= set(dims):
        raise ValueError(
            "mne-connectivity's containers hold source, target, frequency and time only; this "
            f"result has {con.dims}. Use mne_dcoh.connectivity, and select among the others first."
        )
    return con.transpose(*dims, missing_dims="ignore")


def container(con: xr.DataArray, values: Real, **fields: Any) -> Any:
    """Wrap a result's values ``(connection, ...)`` in the container that suits its axes."""
    ours = {"freqs": "frequency", "times": "time_window"}
    axes = {name: con[dim].values.tolist() for name, dim in ours.items() if dim in con.dims}
    name = {
        (): "Connectivity",
        ("freqs",): "SpectralConnectivity",
        ("times",): "TemporalConnectivity",
        ("freqs", "times"): "SpectroTemporalConnectivity",
    }[tuple(axes)]
    fields |= {"method": con.attrs.get("method"), "n_epochs_used": con.attrs.get("n_epochs")}
    fields |= {key: con.attrs[key] for key in ("order", "warnings") if key in con.attrs}
    return getattr(package(), name)(
        data=values.copy(), n_nodes=len(fields["names"]), **axes, **fields
    )


def to_container(con: xr.DataArray) -> Any:
    """Convert a result. Its dense form is ``[seed, target]``, like ours."""
    con = as_links(con)
    sources, targets = ([str(name) for name in con[dim].values] for dim in ("source", "target"))
    names = list(dict.fromkeys(sources + targets))
    indices: Any = "all"
    if sources != targets:
        links = [
            (names.index(source), names.index(target)) for source in sources for target in targets
        ]
        indices = tuple(np.array(links, np.int64).T)
    return container(con, con.values.reshape(-1, *con.shape[2:]), names=names, indices=indices)
