"""A model applied to data: residuals, predictions and forecasts."""

import ast
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...._kernels.mvar import var as kernels
from ...._kernels.samples import Samples
from ...._results.labels import labelled, provenance
from ...._signals.preparing import read_signals
from ...._signals.reading import open_recording, rereadable
from ...._signals.recording import Recording
from ...._signals.signals import DataOptions, Signals
from ...._utils.messages import listing
from .storage import ModelData


def _opened(stored: ModelData, inst: Any, options: DataOptions) -> Recording:
    """Open data with the model's channels; arrays without names are taken in the model's order."""
    if hasattr(inst, "ch_names"):
        absent = [name for name in stored.names if name not in inst.ch_names]
        if absent or not np.isclose(inst.info["sfreq"], stored.sfreq):
            raise ValueError(
                f"The model needs the channels {listing(stored.names)} at {stored.sfreq:g} Hz."
            )
    elif _count_of_unnamed_channels(inst) == len(stored.names):
        options = replace(options, names=stored.names)
    return open_recording(inst, options)


def _count_of_unnamed_channels(inst: Any) -> int:
    if (
        not isinstance(inst, np.ndarray | list | tuple)
        or not len(inst)
        or hasattr(inst[0], "times")
    ):
        return 0
    return len(inst[0]) if np.ndim(inst[0]) == 2 else len(inst)


def _on_the_models_span(stored: ModelData, inst: Any, options: DataOptions) -> Recording:
    """Crop as the fit did, unless the data are that span already, or any span will do."""
    whole, attrs = _opened(stored, inst, options), stored.attrs
    if "tmin" not in attrs or not (stored.is_varying or attrs.get("cropped")):
        return whole
    header, first, last = whole.header, attrs["tmin"], attrs["tmax"]
    if header.n_times == round((last - first) * stored.sfreq) + 1:
        return replace(whole, header=replace(header, start=first))
    end, slack = header.start + (header.n_times - 1) / stored.sfreq, 0.5 / stored.sfreq
    if header.start < first + slack and last - slack < end:
        return _opened(stored, inst, replace(options, tmin=first, tmax=last))
    if stored.is_varying:
        raise ValueError(
            f"The model varies from {first:g} to {last:g} s; give data that cover that span."
        )
    return whole


def prepared_like_the_fit(stored: ModelData, inst: Any) -> Signals:
    """Read data as those of the fit were read, in the model's channel order and units."""
    attrs = stored.attrs
    detrend = attrs.get("detrend", "constant")
    options = DataOptions(
        sfreq=stored.sfreq,
        picks=stored.names,
        detrend=None if detrend == "none" else detrend,
        **{name: attrs[name] for name in ("remove_evoked", "trials") if name in attrs},
        **{k: ast.literal_eval(attrs[k]) for k in ("regress_out", "regress_lags") if k in attrs},
    )
    signals = read_signals(_on_the_models_span(stored, rereadable(inst), options))
    if stored.epochs and len(stored.epochs) != signals.data.shape[1]:
        raise ValueError(f"This is one model for each of {len(stored.epochs)} epochs; give those.")
    scale = stored.dataset["scale"].values if "scale" in stored.dataset else 1.0
    return signals.with_data(signals.data * (signals.sd / scale))


def by_model(stored: ModelData, signals: Signals) -> Iterator[tuple[int, Samples]]:
    """Yield the samples that each run of windows describes, and where that run starts."""
    if not stored.epochs:
        return iter([(0, signals.data)])
    return ((i * stored.n_windows, signals.epoch(i).data) for i in range(len(stored.epochs)))


def one_step(stored: ModelData, inst: Any, as_errors: bool) -> xr.DataArray:
    """Predict each sample with the coefficients nearest in time."""
    signals, coef = prepared_like_the_fit(stored, inst), stored.var().coef
    order, constants = coef.shape[1], stored.intercepts()
    samples = np.concatenate([np.arange(start + order, stop) for start, stop in signals.spans])
    if not samples.size:
        raise ValueError(f"The data are too short for a model of order {order}.")
    window = stored.nearest(signals.time_of(samples))
    breaks = np.flatnonzero((np.diff(samples) > 1) | (np.diff(window) != 0)) + 1
    runs = list(zip(np.split(samples, breaks), window[np.r_[0, breaks]], strict=True))
    errors = [
        np.concatenate(
            [
                kernels.residuals(coef[first + at], data[run[0] - order : run[-1] + 1])
                - constants[first + at]
                for run, at in runs
            ]
        )
        for first, data in by_model(stored, signals)
    ]
    found = np.concatenate(errors, axis=1)
    values = (found if as_errors else signals.data[samples] - found).transpose(1, 2, 0)
    axes = {
        "epoch": signals.epochs[: len(values)],
        "channel": stored.names,
        "time": signals.time_of(samples),
    }
    return labelled(
        values,
        axes,
        None,
        long_name="Residual" if as_errors else "Prediction",
        sfreq=stored.sfreq,
        **provenance(),
    ).rename("residuals" if as_errors else "prediction")


def forecast(stored: ModelData, inst: Any, n_steps: int) -> xr.DataArray:
    """Go on from the last samples without noise, with the last coefficients."""
    signals = prepared_like_the_fit(stored, inst)
    coef = stored.var().coef
    constants = stored.intercepts()
    order, (start, stop) = coef.shape[1], signals.spans[-1]
    if stop - start < order:
        raise ValueError(f"The data are too short for a model of order {order}.")
    found = []
    for first, data in by_model(stored, signals):
        past, last = list(data[stop - order : stop]), first + stored.n_windows - 1
        for _ in range(n_steps):
            past.append(
                constants[last] + np.einsum("lts,les->et", coef[last], past[: -order - 1 : -1])
            )
        found.append(past[order:])
    values = np.concatenate(found, axis=1).transpose(1, 2, 0)
    axes = {
        "epoch": signals.epochs[: len(values)],
        "channel": stored.names,
        "time": signals.time_of(stop + np.arange(n_steps)),
    }
    return labelled(
        values, axes, None, long_name="Forecast", sfreq=stored.sfreq, **provenance()
    ).rename("prediction")
