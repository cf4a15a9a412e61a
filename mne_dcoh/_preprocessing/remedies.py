"""What can be done to a copy of a recording, by MNE's own operations where it has them."""

from functools import partial
from itertools import pairwise
from typing import Any

import mne
import numpy as np

from .._kernels import Index, Real, Span
from .._kernels.lines import without_lines
from .._kernels.skew import advanced

_GAP = "mne_dcoh gap"
_LINE_WINDOW = 4.0  # seconds; the mains wanders too much for longer ones
_CYCLES_TO_FILTER = 2


def annotate(raw: Any, gaps: Index, description: str) -> None:
    """Mark ``(start, stop)`` rows of samples."""
    seconds = np.reshape(gaps, (-1, 2)) / raw.info["sfreq"]
    raw.annotations.append(raw.first_time + seconds[:, 0], np.diff(seconds).ravel(), description)


def gaps_between(spans: tuple[Span, ...], length: int) -> Index:
    """All that the stretches leave out, and where they only break."""
    gaps = np.reshape([0, *np.ravel(spans), length], (-1, 2))
    return gaps[(gaps[:, 0] < length) & (gaps[:, 1] > 0)]


def high_pass(inst: Any, spans: tuple[Span, ...], cutoff: float) -> str:
    """Filter each good stretch on its own, and gently, as a steep edge needs a high order."""
    options: dict[str, Any] = {"picks": _analogue(inst), "method": "iir"}
    options["iir_params"] = {"order": 2, "ftype": "butter", "output": "sos"}
    done = f"high-passed at {cutoff:.3g} Hz (Butterworth, order 2, both ways)"
    if isinstance(inst, mne.io.BaseRaw):
        annotate(inst, gaps_between(spans, inst.n_times), _GAP)
        inst.filter(cutoff, None, skip_by_annotation=_GAP, **options)
        inst.annotations.delete(np.flatnonzero(inst.annotations.description == _GAP))
        return done
    inst.apply_function(_without_trend, picks=options["picks"])
    if len(inst.times) < _CYCLES_TO_FILTER * inst.info["sfreq"] / cutoff:
        return "removed each epoch's linear trend"
    inst.filter(cutoff, None, **options)
    return done


def _without_trend(samples: Real) -> Real:
    return mne.filter.detrend(samples, 1) if np.isfinite(samples).all() else samples


def remove_lines(inst: Any, spans: tuple[Span, ...], freqs: list[float], degree: int) -> None:
    sfreq = inst.info["sfreq"]
    longest = max(round(_LINE_WINDOW * sfreq), 256)
    remove = partial(without_lines, cycles=tuple(np.divide(freqs, sfreq)), longest=longest)
    _by_stretch(inst, spans, _analogue(inst), lambda samples, _: remove(samples, degree=degree))


def undo_skew(inst: Any, spans: tuple[Span, ...], lags: dict[str, float]) -> None:
    """The lags are in samples."""

    def shifted(samples: Real, name: str) -> Real:
        stretch = np.atleast_2d(samples).T[..., None]
        return advanced(stretch, np.array([lags[name]]))[..., 0].T.reshape(samples.shape)

    _by_stretch(inst, spans, [inst.ch_names.index(name) for name in lags], shifted)


def thin_out(inst: Any, spans: tuple[Span, ...], sfreq: float) -> None:
    """Lower the rate of data that are low-passed already."""
    if not isinstance(inst, mne.io.BaseRaw):  # a filter would only spoil the ends
        inst.decimate(max(int(inst.info["sfreq"] / sfreq), 2))
        return
    inst.apply_function(partial(_bridged, spans=spans), picks=_analogue(inst))
    inst.resample(sfreq)


def _bridged(samples: Real, spans: tuple[Span, ...]) -> Real:
    """Draw straight lines across the gaps, whose contents would ring into the good stretches."""
    samples[: spans[0][0]], samples[spans[-1][1] :] = samples[[spans[0][0], spans[-1][1] - 1]]
    for (_, start), (stop, _) in pairwise(spans):
        samples[start - 1 : stop + 1] = np.linspace(
            samples[start - 1], samples[stop], stop - start + 2
        )
    return samples


def _analogue(inst: Any) -> list[int]:
    """Channels that are picked later must have been treated alike."""
    return [index for index, kind in enumerate(inst.get_channel_types()) if kind != "stim"]


def _by_stretch(inst: Any, spans: tuple[Span, ...], picks: list[int], change: Any) -> None:
    """Change one channel ``(..., time)`` at a time, in place."""
    for pick in picks:
        if isinstance(inst, mne.io.BaseRaw):
            samples = inst.get_data([pick])[0]
        else:
            samples = inst.get_data(copy=False)[:, pick]
        for start, stop in spans:
            samples[..., start:stop] = change(samples[..., start:stop], inst.ch_names[pick])
        if isinstance(inst, mne.io.BaseRaw):
            inst[pick, :] = samples
