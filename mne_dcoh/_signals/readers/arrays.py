"""Arrays as input: epochs, one stretch, or trials of unequal length."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import mne
import numpy as np

from ..._kernels import Index, Real, Span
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
    if kind == "epochs" and (real := _without_padding(trials, picks, kept)):
        return _open_padded(trials, real, header, picks)

    return _copier(trials, header, picks, kept)


def _copier(trials: Sequence[Real] | Real, header: Header, picks: Index, kept: slice) -> Recording:
    def copy_into(data: Real) -> None:
        step = max(READ_VALUES // len(picks), 1)
        for index, low in product(range(len(trials)), range(0, len(data), step)):
            piece = trials[index][:, kept][picks, low : low + step].astype(float, copy=False)
            data[low : low + step, index] = np.ma.filled(piece, np.nan).T

    return Recording(replace(header, epochs=tuple(range(len(trials)))), copy_into)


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


def _open_padded(
    trials: Sequence[Real] | Real, real: list[slice], header: Header, picks: Index
) -> Recording:
    mne.utils.logger.info("The trials are padded; only their real samples are used.")
    parts = []
    for trial, kept in zip(trials, real, strict=True):
        if (length := kept.stop - kept.start) > 1:
            parts.append(
                _copier([trial], replace(header, n_times=length, spans=((0, length),)), picks, kept)
            )
    return end_to_end(parts, header.options)


def _without_padding(trials: Sequence[Real] | Real, picks: Index, kept: slice) -> list[slice]:
    """Each trial's real samples, if some end in NaN or in a constant in all channels; else none."""
    ends = (trial[:, kept][:, [0, 1, -2, -1]][picks] for trial in trials)
    corners = np.array([np.ma.filled(each.astype(float), np.nan) for each in ends])
    ends = corners.reshape(len(trials), len(picks), 2, 2)
    suspect = ((ends[..., 0] == ends[..., 1]) | np.isnan(ends).any(axis=-1)).all(axis=1).any(axis=1)
    real = [kept] * len(trials)
    for index in np.flatnonzero(suspect).tolist():
        first, stop = _real_part(np.ma.filled(trials[index][picks, kept].astype(float), np.nan))
        real[index] = slice(kept.start + first, kept.start + stop)
    return real if any(each != kept for each in real) else []


def _real_part(trial: Real) -> Span:
    length, missing = trial.shape[1], np.isnan(trial).all(axis=0)
    if missing.any():
        present = np.flatnonzero(~missing)
        return (present[0], present[-1] + 1) if present.size else (0, length)
    changes = np.flatnonzero((trial[:, 1:] != trial[:, :-1]).any(axis=0))
    # Counts and coarse integers stand still by themselves; a flat trial gets its own warning.
    if len(changes) < 8 or len(changes) < 0.99 * (changes[-1] + 1 - changes[0]):
        return 0, length
    first, stop = changes[0] + 1, changes[-1] + 1
    return (first if first > 2 else 0), (stop if stop < length - 2 else length)
