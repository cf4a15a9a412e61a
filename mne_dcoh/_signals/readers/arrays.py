"""Arrays as input: epochs, one stretch, or trials of unequal length."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import mne
import numpy as np

from ..._kernels import Index, Real, Span
from ..._kernels.outliers import runs_of
from ..faults import without_gaps
from ..recording import (
    ACCEPTED,
    READ_VALUES,
    Recording,
    array_rate,
    describe_trial,
    end_to_end,
    require_real,
)
from ..signals import DataOptions, Header, Kind

_MOST_EPOCHS = 0.8


def open_array(array: Real, options: DataOptions, start: float | None = None) -> Recording:
    if array.ndim not in (2, 3):
        raise ValueError(f"An array of shape {array.shape} cannot be read. {ACCEPTED}")
    if array.ndim == 2:
        return open_trials([array], start, None, options, "continuous")
    return open_trials(array, start, None, options, "epochs")


def open_trials(
    trials: Sequence[Real] | Real, start: float | None, info: Any, options: DataOptions, kind: Kind
) -> Recording:
    if len(trials) == 0:
        raise ValueError("There are no epochs left; check the rejection criteria and drop_log.")
    for trial in trials:
        require_real(trial)
    header, picks, kept = describe_trial(trials[0].shape, start, info, options, kind)
    whole = ((0, header.n_times),)
    spans = [_real_spans(trial, picks, kept, kind == "epochs") for trial in trials]
    intact = [index for index, own in enumerate(spans) if own == whole]
    if len(intact) == len(trials) or (kind == "evoked"):
        return _copier(trials, header, picks, kept)
    if kind != "epochs":
        return _copier(trials, replace(header, spans=spans[0]), picks, kept)
    # As MNE drops the epochs that touch a BAD span, if that leaves most; the rest keep their times.
    is_padded = any(len(own) == 1 and own != whole for own in spans)
    if not is_padded and len(intact) >= _MOST_EPOCHS * len(trials):
        mne.utils.logger.info(f"{len(trials) - len(intact)} epochs have gaps, and are left out.")
        recording = _copier([trials[index] for index in intact], header, picks, kept)
        origins = tuple((index, kept.start) for index in intact)
        return replace(recording.described(epochs=tuple(intact)), origins=origins)
    mne.utils.logger.info("The trials are padded or have gaps; only their real samples are used.")
    parts = [
        _copier([trial], _of_length(header, b - a), picks, slice(kept.start + a, kept.start + b))
        for trial, own in zip(trials, spans, strict=True)
        for a, b in own
    ]
    if not parts:
        raise ValueError("All samples are non-finite (NaN); check how the data were loaded.")
    origins = tuple((index, kept.start + a) for index, own in enumerate(spans) for a, _ in own)
    return replace(end_to_end(parts, header.options), origins=origins)


def _of_length(header: Header, length: int) -> Header:
    return replace(header, n_times=length, spans=((0, length),))


def _copier(trials: Sequence[Real] | Real, header: Header, picks: Index, kept: slice) -> Recording:
    def copy_into(data: Real) -> None:
        step = max(READ_VALUES // len(picks), 1)
        for index, (start, stop) in product(range(len(trials)), header.spans):
            for low in range(start, stop, step):
                times = slice(low, min(low + step, stop))
                data[times, index] = _as_floats(trials[index][:, kept][picks, times]).T

    origins = tuple((i, kept.start + a) for i in range(len(trials)) for a, _ in header.spans)
    return Recording(replace(header, epochs=tuple(range(len(trials)))), copy_into, origins)


def open_segments(
    trials: list[Real], options: DataOptions, start: float | None = None, info: Any = None
) -> Recording:
    """Open trials of unequal length, which all begin at the same time."""
    sfreq = array_rate(options) if info is None else info["sfreq"]
    first = start or options.first_time or 0.0

    def cropped(trial: Real) -> Recording:
        last = first + (trial.shape[1] - 1) / sfreq
        tmax = None if options.tmax is None else min(options.tmax, last)
        return open_trials([trial], start, info, replace(options, tmax=tmax), "segments")

    return end_to_end([cropped(trial) for trial in trials], options)


def _as_floats(samples: Real) -> Real:
    return np.ma.filled(samples.astype(float, copy=False), np.nan)


def _real_spans(trial: Real, picks: Index, kept: slice, may_be_padded: bool) -> tuple[Span, ...]:
    """Leave out the samples that are NaN in all channels, and a trial's constant ends."""
    trial, length = trial[:, kept], kept.stop - kept.start
    first = _as_floats(trial[picks[0]])
    if (missing := np.isnan(first)).any():
        missing[missing] = np.isnan(_as_floats(trial[:, missing][picks])).all(axis=0)
        gaps = runs_of(missing)
        return without_gaps(((0, length),), gaps) or ((0, length),) * (not may_be_padded)
    if not may_be_padded or (first[0] != first[1] and first[-1] != first[-2]):
        return ((0, length),)
    samples = _as_floats(trial[picks])
    changes = np.flatnonzero((samples[:, 1:] != samples[:, :-1]).any(axis=0))
    # Counts and coarse integers stand still by themselves; a flat trial gets its own warning.
    if len(changes) < 8 or len(changes) < 0.99 * (changes[-1] + 1 - changes[0]):
        return ((0, length),)
    start, stop = int(changes[0]) + 1, int(changes[-1]) + 1
    return ((start if start > 2 else 0, stop if stop < length - 2 else length),)
