"""MNE's objects as input."""

import re
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..._kernels import Array, Real, Span
from ..._utils.messages import listing, warn
from ..recording import ACCEPTED, READ_VALUES, Recording, describe_trial, end_to_end, require_real
from ..signals import DataOptions
from .arrays import open_segments, open_trials

# Annotations that cover samples to leave out, and those that mark a jump: EEGLAB's and ERPLAB's
# (whose duration is that of data already removed), and BrainVision's.
_GAP = re.compile(r"bad|edge|impedance", re.IGNORECASE)
_BREAK = re.compile(r"^(boundary|-99)$|^(new segment|dc correction)", re.IGNORECASE)


def open_mne(inst: Any, options: DataOptions) -> Recording:
    if isinstance(inst, mne.io.BaseRaw):
        return _open_raw(inst, options)
    if isinstance(inst, mne.Evoked):
        return open_trials([inst.data], inst.times[0], inst.info, options, "evoked")
    if not isinstance(inst, mne.BaseEpochs):
        raise TypeError(f"{type(inst).__name__} does not hold time series. {ACCEPTED}")
    if not inst.preload:  # loading drops bad epochs, which must not happen to the caller's object
        inst = inst.copy()
        inst.drop_bad(verbose="error")
    trials = inst.get_data(copy=False, verbose="error") if len(inst) else []
    recording = open_trials(trials, inst.times[0], inst.info, options, "epochs")
    _warn_breaks_within(inst)
    if recording.header.kind != "epochs":
        return recording
    names = {code: name for name, code in inst.event_id.items()}
    codes = inst.events[:, 2]
    coords = _metadata(inst) | {
        "event": np.array([names.get(code, str(code)) for code in codes]),
        "event_id": codes,
    }
    return recording.described(
        epochs=tuple(inst.selection), events=tuple(codes.tolist()), epoch_coords=coords
    )


def _metadata(epochs: Any) -> dict[str, Array]:
    """The metadata's columns, as numbers or as text, which NetCDF can hold."""
    table = epochs.metadata if epochs.metadata is not None else {}
    columns = {str(name).replace("/", "_"): np.asarray(column) for name, column in table.items()}
    return {
        name: each if each.dtype.kind in "biufM" else each.astype(str)
        for name, each in columns.items()
    }


def _warn_breaks_within(epochs: Any) -> None:
    if epochs.annotations is not None and any(map(_BREAK.search, epochs.annotations.description)):
        broken = [
            index
            for index, notes in enumerate(epochs.get_annotations_per_epoch())
            if any(
                _BREAK.search(text) and epochs.tmin < onset < epochs.tmax
                for onset, _, text, *_ in notes
            )
        ]
        if broken:
            warn(
                f"The recording has a break within the epochs {listing(broken)}; drop those epochs."
            )


def open_runs(runs: list[Any], options: DataOptions) -> Recording:
    """Pool several Raw or Epochs, on the channels that are good in all."""
    is_raw = [isinstance(run, mne.io.BaseRaw) for run in runs]
    if any(is_raw) != all(is_raw) or np.ptp([run.info["sfreq"] for run in runs]) > 1e-6:
        raise ValueError("Runs must be all Raw or all Epochs, at one sampling rate; resample them.")
    own = [open_mne(run, options).header.names for run in runs]
    shared = [name for name in own[0] if all(name in names for names in own)]
    if lacking := sorted({name for names in own for name in names} - set(shared)):
        if len(shared) < 2:
            raise ValueError(
                "The runs share fewer than two good channels; rename_channels to match."
            )
        warn(f"{listing(lacking)} are bad or missing in some runs, and are left out. Use picks.")
    parts = [open_mne(run, replace(options, picks=shared)) for run in runs]
    bands = np.array([part.header.passband for part in parts])
    joined = end_to_end(parts, options) if all(is_raw) else _stacked(parts, options)
    return joined.described(passband=(bands[:, 0].max(), bands[:, 1].min()))


def _stacked(parts: list[Recording], options: DataOptions) -> Recording:
    headers, first = [part.header for part in parts], parts[0].header
    if any(
        h.kind != "epochs"
        or h.n_times != first.n_times
        or abs(h.start - first.start) * h.sfreq > 0.5
        for h in headers
    ):
        raise ValueError(
            "The Epochs differ in their times; give tmin and tmax that all of them cover."
        )
    counts = [len(header.epochs) for header in headers]

    def copy_into(data: Real) -> None:
        for part, own in zip(parts, np.split(data, np.cumsum(counts)[:-1], axis=1), strict=True):
            part.copy_into(own)

    names = [name for name in first.epoch_coords if all(name in h.epoch_coords for h in headers)]
    coords = {name: np.concatenate([h.epoch_coords[name] for h in headers]) for name in names}
    events = np.unique(coords["event"], return_inverse=True)[1]  # codes may differ between runs
    coords["run"] = np.repeat(np.arange(len(parts)), counts)
    epochs, codes = tuple(range(sum(counts))), tuple(events.tolist())
    header = replace(first, epochs=epochs, events=codes, epoch_coords=coords, options=options)
    return Recording(header, copy_into)


def require_alike(estimate: Any, first: Any) -> None:
    same = type(estimate) is type(first) and all(
        map(np.array_equal, estimate.vertices, first.vertices)
    )
    if not same or not np.allclose([estimate.tmin, estimate.sfreq], [first.tmin, first.sfreq]):
        raise ValueError(
            "The source estimates differ in vertices, start or rate; morph or crop them."
        )


def open_estimates(estimates: list[Any], options: DataOptions) -> Recording:
    """Open source estimates; each orientation of a vector estimate is a channel."""
    first = estimates[0]
    for each in estimates:
        require_alike(each, first)
    if options.sfreq is not None and not np.isclose(options.sfreq, first.sfreq):
        raise ValueError(f"sfreq is for arrays; these data have their own, {first.sfreq:g} Hz.")
    numbered = [f"src{i}" for i in range(len(first.vertices))]
    parts = ["lh", "rh"] if hasattr(first, "lh_vertno") else numbered
    axes = [" x", " y", " z"] if first.data.ndim == 3 else [""]
    spaces = zip(parts, first.vertices, strict=True)
    names = [f"{part} {v}{axis}" for part, own in spaces for v in own for axis in axes]
    names = names if options.names is None else options.names
    options = replace(options, sfreq=float(f"{first.sfreq:.12g}"), names=names)
    trials = [each.data.reshape(len(names), -1) for each in estimates]
    if len({trial.shape for trial in trials}) > 1:
        return open_segments(trials, options, first.tmin)
    return open_trials(
        trials, first.tmin, None, options, "epochs" if len(trials) > 1 else "continuous"
    )


def open_evokeds(evokeds: list[Any], options: DataOptions) -> Recording:
    first = evokeds[0]
    for other in evokeds:
        if other.ch_names != first.ch_names or not np.array_equal(other.times, first.times):
            raise ValueError(
                "The Evoked differ in channels or times; use mne.equalize_channels and crop."
            )
    info = first.info.copy()
    info["bads"] = sorted({name for each in evokeds for name in each.info["bads"]})
    return open_trials([each.data for each in evokeds], first.times[0], info, options, "epochs")


def _open_raw(raw: Any, options: DataOptions) -> Recording:
    shape = (len(raw.ch_names), raw.n_times)
    header, picks, kept = describe_trial(shape, 0.0, raw.info, options, "continuous")
    spans = _good_spans(raw, kept)

    def copy_into(data: Real) -> None:
        step = max(READ_VALUES // len(picks), 1)
        for start, stop in spans:
            for low in range(start, stop, step):
                high = min(low + step, stop)
                piece = raw.get_data(picks, kept.start + low, kept.start + high, verbose="error")
                require_real(piece)
                data[low:high, 0] = piece.T

    return Recording(replace(header, spans=spans), copy_into)


def _good_spans(raw: Any, kept: slice) -> tuple[Span, ...]:
    """Split at gaps, also those of no duration, and at breaks."""
    notes, size = raw.annotations, kept.stop - kept.start
    gaps = [
        np.round(
            (onset - raw.first_time + np.array([0, duration * bool(_GAP.match(text))]))
            * raw.info["sfreq"]
        )
        - kept.start
        for onset, duration, text in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
        if _GAP.match(text) or _BREAK.search(text)
    ]
    spans, start = [], 0
    for low, high in [*sorted(np.clip(gaps, 0, size).astype(int).tolist()), (size, size)]:
        if low - start > 1:
            spans.append((start, low))
        start = max(start, high)
    if not spans:
        raise ValueError("The whole span is annotated as bad; choose another tmin and tmax.")
    return tuple(spans)
