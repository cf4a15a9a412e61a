"""What can be done to a copy of a recording, by MNE's own operations where it has them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import pairwise
from typing import Any

import mne
import numpy as np

from .._kernels import Index, Mask, Real, Span
from .._kernels.lines import without_lines
from .._kernels.pulses import repeating_lags, without_pulses
from .._kernels.skew import advanced
from .._signals.readers.mne_objects import good_spans

_GAP = "mne_dcoh gap"
_LINE_WINDOW = 4.0  # seconds; the mains wanders too much for longer ones
_CYCLES_TO_FILTER = 2
_REPEATS, _SAMPLED = 30, 8  # periods to either side; channels in which they are sought


def annotate(raw: Any, gaps: Index, description: str) -> None:
    """Mark ``(start, stop)`` rows of samples."""
    seconds = np.reshape(gaps, (-1, 2)) / raw.info["sfreq"]
    raw.annotations.append(raw.first_time + seconds[:, 0], np.diff(seconds).ravel(), description)


def gaps_between(spans: tuple[Span, ...], length: int) -> Index:
    """All that the stretches leave out, and where they only break."""
    gaps = np.reshape([0, *np.ravel(spans), length], (-1, 2))
    return gaps[(gaps[:, 0] < length) & (gaps[:, 1] > 0)]


def good_stretches(inst: Any, *names: str) -> tuple[Span, ...]:
    """Those that no annotation takes from these channels."""
    whole = slice(0, len(inst.times))
    return (
        good_spans(inst, whole, names) if isinstance(inst, mne.io.BaseRaw) else ((0, whole.stop),)
    )


def high_pass(inst: Any, cutoff: float) -> str:
    """Filter each good stretch on its own, and gently, as a steep edge needs a high order."""
    options = {"method": "iir", "iir_params": {"order": 2, "ftype": "butter", "output": "sos"}}
    done = f"high-passed at {cutoff:.3g} Hz (Butterworth, order 2, both ways)"
    if isinstance(inst, mne.io.BaseRaw):
        for spans, picks in _by_spans(inst, _analogue(inst)).items():
            annotate(inst, gaps_between(spans, inst.n_times), _GAP)
            inst.filter(cutoff, None, picks, skip_by_annotation=_GAP, **options)
            inst.annotations.delete(np.flatnonzero(inst.annotations.description == _GAP))
        return done
    inst.apply_function(_without_trend, picks=_analogue(inst))
    if len(inst.times) < _CYCLES_TO_FILTER * inst.info["sfreq"] / cutoff:
        return "removed each epoch's linear trend"
    inst.filter(cutoff, None, _analogue(inst), **options)
    return done


def _without_trend(samples: Real) -> Real:
    return mne.filter.detrend(samples, 1) if np.isfinite(samples).all() else samples


def remove_lines(inst: Any, freqs: list[float], degree: int) -> None:
    sfreq = inst.info["sfreq"]
    longest = max(round(_LINE_WINDOW * sfreq), 256)
    remove = partial(without_lines, cycles=tuple(np.divide(freqs, sfreq)), longest=longest)
    _by_stretch(inst, _analogue(inst), lambda samples, _: remove(samples, degree=degree))


def remove_pulses(inst: Any, names: list[str], period: int) -> None:
    start, stop = max(good_stretches(inst, *names), key=lambda span: span[1] - span[0])
    picks = [inst.ch_names.index(name) for name in names[:: -(-len(names) // _SAMPLED)]]
    sample = inst.get_data(picks)[..., start:stop]
    sample = np.ascontiguousarray(sample.reshape(-1, *sample.shape[-2:]).transpose(2, 0, 1))
    lags = repeating_lags(sample, min(max(_REPEATS * period, 3000), len(sample) * 3 // 4))
    _by_stretch(inst, _analogue(inst), lambda samples, _: without_pulses(samples, lags))


def undo_skew(inst: Any, lags: dict[str, float]) -> None:
    """The lags are in samples."""

    def shifted(samples: Real, name: str) -> Real:
        stretch = np.atleast_2d(samples).T[..., None]
        return advanced(stretch, np.array([lags[name]]))[..., 0].T.reshape(samples.shape)

    _by_stretch(inst, [inst.ch_names.index(name) for name in lags], shifted)


def resample(inst: Any, sfreq: float) -> str:
    done = f"resampled from {inst.info['sfreq']:.5g} to {sfreq:.5g} Hz, to suit the low-pass"
    if not isinstance(inst, mne.io.BaseRaw):
        inst.resample(sfreq)
        return done
    for spans, picks in _by_spans(inst, _analogue(inst)).items():
        inst.apply_function(partial(_bridged, spans=spans), picks=picks)
    before, rate = _triggers(inst), inst.info["sfreq"]
    inst.resample(sfreq)
    if len(_triggers(inst)) >= len(before):
        return done
    inst.annotations.append(before[:, 0] / rate, 0, before[:, 2].astype(str))
    return f"{done}, and kept the triggers as annotations, since some now share a sample"


def _triggers(raw: Any) -> Index:
    stims = [raw.ch_names[each] for each in mne.pick_types(raw.info, stim=True)]
    return mne.find_events(raw, stims, shortest_event=1) if stims else np.empty((0, 3), int)


def _bridged(samples: Real, spans: tuple[Span, ...]) -> Real:
    """Draw straight lines across the gaps, whose contents would ring into the good stretches."""
    samples[: spans[0][0]], samples[spans[-1][1] :] = samples[[spans[0][0], spans[-1][1] - 1]]
    for (_, start), (stop, _) in pairwise(spans):
        ends = samples[start - 1], samples[stop]
        samples[start - 1 : stop + 1] = np.linspace(*ends, stop - start + 2)
    return samples


@contextmanager
def nans_bridged(inst: Any, picked: list[str]) -> Iterator[None]:
    """A filter would spread one NaN of a Raw's other channels over all their samples."""
    missing: dict[int, Mask] = {}
    for pick in _analogue(inst) if isinstance(inst, mne.io.BaseRaw) else ():
        if inst.ch_names[pick] not in picked:
            known = np.isfinite(samples := inst.get_data([pick])[0])
            if known.any() and not known.all():
                times, missing[pick] = np.arange(len(known)), ~known
                inst[pick, :] = np.interp(times, times[known], samples[known])
    yield
    for pick, was_nan in missing.items():
        samples = inst.get_data([pick])[0]
        samples[np.flatnonzero(was_nan) * len(samples) // len(was_nan)] = np.nan
        inst[pick, :] = samples


def _analogue(inst: Any) -> list[int]:
    """Channels that are picked later must have been treated alike."""
    return [index for index, kind in enumerate(inst.get_channel_types()) if kind != "stim"]


def _by_spans(inst: Any, picks: list[int]) -> dict[tuple[Span, ...], list[int]]:
    """Group channels by their own good stretches; one that has none is left as it is."""
    named = {name for each in getattr(inst.annotations, "ch_names", ()) for name in each}
    groups: dict[tuple[Span, ...], list[int]] = {}
    usual = good_stretches(inst)
    for pick in picks:
        with suppress(ValueError):
            name = inst.ch_names[pick]
            groups.setdefault(good_stretches(inst, name) if name in named else usual, []).append(
                pick
            )
    return groups


def _by_stretch(inst: Any, picks: list[int], change: Any) -> None:
    """Change one channel ``(..., time)`` at a time, in place."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    for spans, own in _by_spans(inst, picks).items():
        for pick in own:
            samples = inst.get_data([pick])[0] if is_raw else inst.get_data(copy=False)[:, pick]
            for start, stop in spans:
                samples[..., start:stop] = change(samples[..., start:stop], inst.ch_names[pick])
            if is_raw:
                inst[pick, :] = samples
