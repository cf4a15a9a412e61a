"""MNE's objects as input."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ..._kernels import Index, Real, Span
from ..._kernels.bandwidth import segments_of, shown_band
from ..._utils.chunks import chunks
from ..._utils.messages import listing, warn
from ..faults import without_gaps
from ..recording import (
    ACCEPTED,
    READ_VALUES,
    Recording,
    as_coords,
    describe_trial,
    end_to_end,
    require_real,
    require_room,
)
from ..signals import DataOptions
from .arrays import open_segments, open_trials

# Annotations that cover samples to leave out, and those that mark a jump: EEGLAB's and ERPLAB's
# (whose duration is that of data already removed), and BrainVision's.
_GAP = re.compile(r"bad|edge|impedance", re.IGNORECASE)
_BREAK = re.compile(r"^(boundary|-99)$|^(new segment|dc correction)", re.IGNORECASE)
_PIECES = 8  # of time, and channels, in which a stated filter is looked for


def open_mne(inst: Any, options: DataOptions) -> Recording:
    if isinstance(inst, mne.io.BaseRaw):
        return _open_raw(inst, options)
    if isinstance(inst, mne.Evoked):
        return open_trials([inst.data], inst.times[0], inst.info, options, "evoked")
    if not isinstance(inst, mne.BaseEpochs):
        raise TypeError(f"{type(inst).__name__} does not hold time series. {ACCEPTED}")
    given = inst.selection
    if inst.preload or not len(inst.events):
        trials = inst.get_data(copy=False, verbose="error") if len(inst.events) else []
        recording = open_trials(trials, inst.times[0], inst.info, options, "epochs")
    else:  # loading drops bad epochs, which must not happen to the caller's object
        recording = _open_unloaded(inst := inst.copy(), options)
    if broken := epochs_with_breaks(inst):
        warn(
            f"The recording has a break within the epochs {listing(broken)}. Use "
            "mne_dcoh.prepare, or drop those epochs."
        )
    picks = [inst.ch_names.index(name) for name in recording.header.names]
    recording = _with_shown_band(recording, partial(_some_epochs, inst, picks))
    if recording.header.kind != "epochs":
        return recording
    names, own = {code: name for name, code in inst.event_id.items()}, list(recording.header.epochs)
    codes = inst.events[own, 2]
    coords = as_coords({} if inst.metadata is None else inst.metadata.iloc[own]) | {
        "event": np.array([names.get(code, str(code)) for code in codes]),
        "event_id": codes,
    }
    place = {label: index for index, label in enumerate(given)}  # as Epochs.drop counts
    return recording.described(
        called=tuple(place[label] for label in inst.selection[own]),
        epochs=tuple(inst.selection[own]),
        events=tuple(codes.tolist()),
        epoch_coords=coords,
    )


def _open_unloaded(epochs: Any, options: DataOptions) -> Recording:
    """Read a few epochs at a time, so that only the picked channels are ever held."""
    shape = (len(epochs.ch_names), len(epochs.times))
    header, picks, kept = describe_trial(shape, epochs.times[0], epochs.info, options, "epochs")
    require_room(replace(header, epochs=tuple(epochs.selection)))  # before any is read
    epochs.drop_bad(verbose="error")
    if not len(epochs):
        return open_trials([], None, None, options, "epochs")

    def copy_into(data: Real) -> None:
        for part in chunks(len(epochs), READ_VALUES / math.prod(shape)):
            piece = epochs.get_data(picks, item=part, verbose="error")
            require_real(piece)
            data[:, part] = piece[..., kept].transpose(2, 0, 1)

    return Recording(replace(header, epochs=tuple(range(len(epochs)))), copy_into)


def _with_shown_band(recording: Recording, pieces: Callable[[], Real]) -> Recording:
    """Believe the samples ``(piece, channel, time)``: a file states one filter for all channels."""
    header = recording.header
    low, high = (each / header.sfreq for each in header.passband)
    if low == 0 and high > 0.3:
        return recording
    sample = np.nan_to_num(pieces())
    sample = sample / (np.abs(sample).max(axis=-1, keepdims=True) + 1e-300)
    shown = shown_band(sample.reshape(-1, sample.shape[-1]).T, (low, high))
    band = [
        stated if kept == was else kept * header.sfreq
        for stated, was, kept in zip(header.passband, (low, high), shown, strict=True)
    ]
    return recording.described(passband=tuple(band))


def _some_epochs(epochs: Any, picks: list[int]) -> Real:
    some = slice(0, None, -(-len(epochs) // _PIECES))
    return epochs.get_data(picks[:: -(-len(picks) // _PIECES)], item=some, verbose="error")


def _some_stretches(raw: Any, picks: Index, first: int, spans: tuple[Span, ...]) -> Real:
    starts, length = segments_of(spans)
    some = first + np.array(starts[:: -(-len(starts) // _PIECES)])
    picks = picks[:: -(-len(picks) // _PIECES)]
    return np.array(
        [raw.get_data(picks, t, t + length, verbose="error").real for t in some.tolist()]
    )


def epochs_with_breaks(epochs: Any) -> list[int]:
    if epochs.annotations is None or not any(map(_BREAK.search, epochs.annotations.description)):
        return []
    return [
        index
        for index, notes in enumerate(epochs.get_annotations_per_epoch())
        if any(
            _BREAK.search(text) and epochs.tmin < onset < epochs.tmax
            for onset, _, text, *_ in notes
        )
    ]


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
    header = replace(
        first, called=(), epochs=epochs, events=codes, epoch_coords=coords, options=options
    )
    return Recording(header, copy_into)


def require_alike(estimate: Any, first: Any) -> None:
    same = type(estimate) is type(first) and all(
        map(np.array_equal, estimate.vertices, first.vertices)
    )
    if not same or not np.allclose([estimate.tmin, estimate.sfreq], [first.tmin, first.sfreq]):
        raise ValueError(
            "The source estimates differ in vertices, start or rate; morph or crop them."
        )


def own_rate(estimate: Any, options: DataOptions) -> float:
    if options.sfreq is not None and not np.isclose(options.sfreq, estimate.sfreq):
        raise ValueError(f"sfreq is for arrays; these data have their own, {estimate.sfreq:g} Hz.")
    return float(f"{estimate.sfreq:.12g}")


def warn_magnitudes(estimate: Any) -> None:
    if not np.iscomplexobj(estimate.data) and estimate.data.min(initial=np.inf) >= 0:
        warn(
            "The estimates are magnitudes, which have lost their phase. Make them with "
            'pick_ori="vector" or "normal".'
        )


def open_estimates(estimates: list[Any], options: DataOptions) -> Recording:
    """Open source estimates; each orientation of a vector estimate is a channel."""
    first = estimates[0]
    for each in estimates:
        require_alike(each, first)
    warn_magnitudes(first)
    numbered = [f"src{i}" for i in range(len(first.vertices))]
    parts = ["lh", "rh"] if hasattr(first, "lh_vertno") else numbered
    axes = [" x", " y", " z"] if first.data.ndim == 3 else [""]
    spaces = zip(parts, first.vertices, strict=True)
    names = [f"{part} {v}{axis}" for part, own in spaces for v in own for axis in axes]
    names = names if options.names is None else options.names
    options = replace(options, sfreq=own_rate(first, options), names=names)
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
    spans = good_spans(raw, kept, header.names)

    def copy_into(data: Real) -> None:
        step = max(READ_VALUES // len(picks), 1)
        for start, stop in spans:
            for low in range(start, stop, step):
                high = min(low + step, stop)
                piece = raw.get_data(picks, kept.start + low, kept.start + high, verbose="error")
                require_real(piece)
                data[low:high, 0] = piece.T

    recording = Recording(replace(header, spans=spans), copy_into)
    return _with_shown_band(recording, partial(_some_stretches, raw, picks, kept.start, spans))


def good_spans(raw: Any, kept: slice, names: tuple[str, ...]) -> tuple[Span, ...]:
    """Split at gaps, also those of no duration, and at breaks; but not at another channel's."""
    notes, gaps = raw.annotations, []
    for onset, duration, text, channels in zip(
        notes.onset, notes.duration, notes.description, notes.ch_names, strict=True
    ):
        is_ours = not len(channels) or not set(channels).isdisjoint(names)
        if is_ours and (_GAP.match(text) or _BREAK.search(text)):
            gaps.append([onset, onset + duration * bool(_GAP.match(text))])
    samples = np.round((np.reshape(gaps, (-1, 2)) - raw.first_time) * raw.info["sfreq"])
    if spans := without_gaps(((0, kept.stop - kept.start),), samples.astype(int) - kept.start):
        return spans
    raise ValueError("The whole span is annotated as bad; choose another tmin and tmax.")
