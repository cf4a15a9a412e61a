"""An analysis with its samples, and the labelled result that it gives."""

from collections.abc import Callable, Container, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .._kernels import Array, Real
from .._results.labels import flat, labelled, provenance
from .._signals.signals import Header, Signals
from .._utils.messages import listing, warn
from .._utils.parallel import parallel_map
from .._utils.progress import stage
from .estimator import Estimator, Values
from .method import Method

_RESERVED = ("value", "order", "lag", "frequency", "band", "coef", "scale", "mean", "low", "high")


def data_attrs(header: Header) -> dict[str, Any]:
    """Say which data were analysed, and how they were prepared."""
    options = header.options
    first, last = header.time_of(np.array([0, header.n_times - 1]))
    return {
        "sfreq": header.sfreq,
        "n_epochs": len(header.spans if header.kind == "segments" else header.epochs),
        "tmin": first,
        "tmax": last,
        "detrend": options.detrend or "none",
        "remove_evoked": options.remove_evoked,
        "standardize": options.standardize,
        "trials": options.trials,
        "continuous": header.is_continuous,
        "regress_out": options.regress_out,
        "regress_lags": options.regress_lags,
        "prepared": header.prepared or None,
    }


def by_epoch(work: Callable[[Signals], Any], signals: Signals) -> Any:
    """The one loop of ``trials="each"``. Arrays, alone or by name, gain a first axis of epochs."""
    count = signals.n_fits
    outcomes = parallel_map(partial(_on_epoch, work, signals), range(count))
    stacked: dict[str | None, Array] = {}
    for index, found in enumerate(outcomes):
        for name, values in (found if isinstance(found, dict) else {None: found}).items():
            if count == 1:
                stacked[name] = values[None]
                continue
            if name not in stacked:
                stacked[name] = np.empty((count, *values.shape), values.dtype)
            stacked[name][index] = values
    return stacked.get(None, stacked)


def _on_epoch(work: Callable[[Signals], Any], signals: Signals, index: int) -> Any:
    return work(signals.of_fit(index))


def epoch_axis(header: Header) -> dict[str, Any]:
    """The leading coordinate of ``trials="each"``."""
    return {"epoch": list(header.epochs)} if header.options.trials == "each" else {}


def epoch_coords(header: Header, taken: Container[Hashable]) -> dict[str, Any]:
    """Each epoch's event and metadata, under names that are not yet taken."""
    known = header.epoch_coords if header.options.trials == "each" else {}
    return {
        f"epoch_{k}" if k in taken or k in _RESERVED else k: ("epoch", v) for k, v in known.items()
    }


@dataclass(frozen=True)
class Job:
    """A tuned analysis with its samples."""

    estimator: Estimator
    signals: Signals

    def values(self) -> Values:
        """Compute, and give the warnings that the values call for."""
        with stage("Estimate"):
            values = by_epoch(partial(self.estimator.compute, check=True), self.signals)
        self.estimator.warn_about(values)
        for method in self.estimator.methods:
            if not method.may_be_nan:
                self._warn_gaps(method, values[method.name])
            values[method.name] = self.estimator.layout(method).to_bands(values[method.name])
        return values

    def _warn_gaps(self, method: Method, values: Real) -> None:
        if np.isfinite(values.sum()):
            return
        gaps = ~np.isfinite(values) & self.estimator.layout(method).links
        if gaps.any():
            sources = list(self.estimator.request.sources)
            targets = list(self.estimator.request.targets)
            links = np.argwhere(gaps.any(axis=(0, *range(3, gaps.ndim))))
            named = listing(f"{sources[i]}→{targets[j]}" for i, j in links)
            warn(
                f"{method.name} has no finite value in {gaps.sum()} cells of {named}: there, a "
                "signal is flat, or is explained completely by another. Check those channels, "
                "windows and frequencies."
            )


def label(estimator: Estimator, method: Method, values: Real, **attrs: Any) -> xr.DataArray:
    """Label values that have a first axis of epochs."""
    header = estimator.request.header
    epochs = epoch_axis(header)
    windows, axes = estimator.windows, estimator.layout(method).axes
    attrs = method.describe() | estimator.choices.attrs() | data_attrs(header) | attrs
    if "band" in axes:
        attrs["bands"] = estimator.request.band.bands
    if estimator.request.window is not None:
        attrs["window"] = windows.length / header.sfreq
    axes, times = epochs | axes, windows.times(header)
    array = labelled(values if epochs else values[0], axes, times, **attrs).rename(method.name)
    extra = epoch_coords(header, array.coords)
    owner = {name: region for region, names in header.regions.items() for name in names}
    for end in ("source", "target"):
        if owner and set(axes[end]) <= set(owner):
            extra[f"{end}_region"] = (end, [owner[name] for name in axes[end]])
    return array.assign_coords({**extra, **estimator.choices.coords})


def collect(arrays: list[xr.DataArray], as_dataset: bool) -> xr.DataArray | xr.Dataset:
    """Stamp finished results; a dataset takes the attributes on which its variables agree."""
    arrays = [array.assign_attrs(provenance()) for array in arrays]
    if not as_dataset:
        return arrays[0]
    merged = {key: value for array in arrays for key, value in array.attrs.items()}
    agreed = {k: v for k, v in merged.items() if all(a.attrs.get(k, v) == v for a in arrays)}
    agreed |= {"method": ", ".join(dict.fromkeys(array.attrs["method"] for array in arrays))}
    agreed = {key: value for key, value in agreed.items() if key not in ("long_name", "units")}
    return xr.Dataset({array.name: array for array in arrays}, attrs=flat(agreed))
