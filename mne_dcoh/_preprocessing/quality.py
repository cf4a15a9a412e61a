"""What bears on a fit, measured before any."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._core.call import keywords_of, public_call, refuse_unknown, take
from .._core.job import data_attrs
from .._kernels import Index, Mask, Real
from .._kernels.lines import Line
from .._kernels.mvar.inference.mixedness import examine_residuals
from .._results.labels import flat, provenance
from .._signals.checks.channels import BRIDGED, null_space, require_distinct, require_full_rank
from .._signals.checks.samples import warn_overlap
from .._signals.checks.spectrum import measure_skew, unlike_the_rest, warn_low_pass
from .._signals.preparing import read_trials
from .._signals.reading import open_recording
from .._signals.recording import Recording, require_room
from .._signals.signals import DataOptions, Signals
from .._utils.docs import fill_doc
from .._utils.hints import Data, DataArguments
from .._utils.messages import listing, warn
from .skew import MOST_SEGMENTS

ALL_CLEAR = "Nothing speaks against a fit."
_COPIES = 2
_ORDER, _ROWS = 12, 100_000
_LONG_NAMES = {
    "non_finite": "Holds NaN or inf",
    "flat": "Is flat",
    "dropout": "Share of the time in which the signal stands still",
    "artefact": "Share of the time in which it holds an artefact",
    "drift": "Share of the variance that is slow drift",
    "highpass": "Lower end of the band (Hz)",
    "cutoff": "Upper end of the band (Hz)",
    "unlike": "Is filtered unlike the rest",
    "line_noise": "Power at the strongest line over that beside it (dB)",
    "skew": "Lag of the sampling (s)",
    "nearest": "The channel that is most alike",
    "correlation": "Zero-lag correlation with that channel",
    "bridged": "Is almost identical with that channel",
    "rank": "Rank of the usable channels",
    "residual_correlation": "Largest zero-lag correlation of prediction errors",
    "line_frequency": "Frequency of the strongest line (Hz)",
    "overlap": "Share of samples that epochs repeat",
}


@fill_doc
def check_data(inst: Data, **arguments: Unpack[DataArguments]) -> xr.Dataset:
    """Measure all that the warnings look at, without a fit and without refusing bad channels.

    Parameters
    ----------
    %(inst)s

    Returns
    -------
    Dataset
        A table (see ``.to_dataframe()``). By channel: ``non_finite``, ``flat``, ``dropout``,
        ``artefact``, ``drift``, the band from ``highpass`` to ``cutoff``,
        ``unlike``, ``line_noise``, ``skew``, and the
        ``nearest`` channel with its ``correlation`` and ``bridged``. For all: ``rank``,
        ``residual_correlation``, ``line_frequency`` and ``overlap``. Each ``long_name`` says more,
        and ``attrs["advice"]`` has all that any analysis would say of these data.

    Other Parameters
    ----------------
    %(data_arguments)s

    Examples
    --------
    >>> import mne_dcoh
    >>> epochs = mne_dcoh.simulate.system("baccala2001").simulate(10, rng=0)
    >>> int(mne_dcoh.check_data(epochs)["rank"])
    5
    """
    with public_call(quiet=True):
        refuse_unknown(arguments, keywords_of(DataOptions), "check_data")
        recording = open_recording(inst, take(DataOptions, arguments))
        require_room(recording.header, _COPIES)
        names = np.array(recording.header.names)
        non_finite, is_flat, usable = _usable_channels(recording)
        if (unusable := non_finite | is_flat).any():
            warn(
                f"{listing(names[unusable])} are flat or not finite. Use mne_dcoh.prepare, or mark "
                "them as bad."
            )
        table: dict[str, Any] = {
            "non_finite": non_finite,
            "flat": is_flat,
            "dropout": 0.0 * is_flat,
        }
        table = {name: xr.DataArray(each, {"channel": names}) for name, each in table.items()}
        if len(usable.header.names) > 1:
            own = {"channel": list(usable.header.names)}
            for name, each in _of_the_signals(read_trials(usable)).items():
                blank = {"b": False, "U": ""}.get(np.asarray(each).dtype.kind, np.nan)
                table[name] = xr.DataArray(each, own if np.ndim(each) else None)
                if np.ndim(each):
                    blank = 0.0 if name in ("dropout", "artefact") else blank
                    table[name] = table[name].reindex(channel=names, fill_value=blank)
        attrs = data_attrs(recording.header) | provenance()
        attrs |= {"advice": attrs["warnings"] or ALL_CLEAR, "warnings": ""}
        return xr.Dataset(
            {k: v.assign_attrs(long_name=_LONG_NAMES[k]) for k, v in table.items()},
            attrs=flat(attrs),
        )


def _usable_channels(recording: Recording) -> tuple[Mask, Mask, Recording]:
    """Which channels are not finite, and which are flat; and the recording without those."""
    header, data = recording.header, recording.read()
    low, high = (
        np.concatenate([end(data[start:stop], axis=0) for start, stop in header.spans])
        for end in (np.min, np.max)
    )
    non_finite = ~(np.isfinite(low) & np.isfinite(high)).all(axis=0)
    is_flat = ~non_finite & (low == high).all(axis=0)
    good = ~(non_finite | is_flat)
    usable = Recording(
        replace(header, names=tuple(np.array(header.names)[good].tolist())),
        lambda out: np.copyto(out, data[..., good]),
    )
    return non_finite, is_flat, recording if good.all() else usable


def _of_the_signals(signals: Signals) -> dict[str, Any]:
    for check in (require_distinct, require_full_rank, warn_low_pass, warn_overlap):
        try:
            check(signals)
        except ValueError as error:
            warn(str(error))
    alike = np.abs(signals.correlation - np.eye(len(signals.names)))
    residuals = examine_residuals(*signals.undisturbed(_ROWS), _ORDER)
    line = signals.lines[0] if signals.lines else Line(np.nan, np.ones(len(alike)), 0, False)
    return {
        "dropout": _share(signals, signals.faults.dropouts),
        "artefact": _share(signals, signals.faults.artefacts),
        "drift": signals.drift,
        "highpass": np.maximum(signals.pass_bands[:, 0], signals.passband[0]),
        "cutoff": np.minimum(signals.cutoffs, signals.passband[1]),
        "unlike": unlike_the_rest(signals),
        "line_noise": 10 * np.log10(line.heights),
        "skew": measure_skew(signals, MOST_SEGMENTS).lags / signals.sfreq,
        "nearest": np.array(signals.names)[alike.argmax(axis=1)],
        "correlation": alike.max(axis=1),
        "bridged": alike.max(axis=1) > BRIDGED,
        "rank": len(alike) - null_space(signals.correlation).shape[1],
        "residual_correlation": np.abs(residuals.correlation).max(),
        "line_frequency": line.nominal,
        "overlap": signals.overlap,
    }


def _share(signals: Signals, places: Index) -> Real:
    samples = np.bincount(places[:, 1], places[:, 3] - places[:, 2], len(signals.names))
    return np.minimum(samples / (signals.n_times * len(signals.epochs)), 1)
