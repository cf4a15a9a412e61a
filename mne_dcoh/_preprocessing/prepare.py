"""One call that does, to a copy, what the checks advise."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeVar, get_args

import mne
import numpy as np

from .._core.call import public_call
from .._kernels import Index, Mask, Span
from .._kernels.lines import Line
from .._signals.channels import as_list, pick
from .._signals.checks.channels import BRIDGED
from .._signals.checks.samples import MOST_OVERLAP
from .._signals.checks.spectrum import (
    early_cutoff,
    fitting_rate,
    measure_skew,
    seen_skew,
    strong_lines,
    unlike_the_rest,
)
from .._signals.preparing import measured_trials
from .._signals.readers.mne_objects import epochs_with_breaks
from .._signals.reading import open_recording
from .._signals.recording import PREPARED, Recording, require_room
from .._signals.signals import DataOptions, Header, Signals
from .._utils.arguments import check_option
from .._utils.docs import fill_doc
from .._utils.hints import Picks, Verbose
from .._utils.messages import listing
from . import remedies
from .spoilt import Losses, unusable

Same = TypeVar("Same", bound="mne.io.BaseRaw | mne.BaseEpochs")
Step = Literal["channels", "artefacts", "overlap", "drift", "lines", "skew", "resample"]
Remedy = Callable[[], str | None]  # says what it did

_COPIES = 3
_ROUNDS = 12
_DRIFT = {"continuous": 0.5, "epochs": 0.9}  # short epochs can only be detrended, which biases
_LINE_DEGREES = (1, 3, 7)  # a line that is still there gets more freedom
_FEW_LINES = 4  # more are a train's harmonics
_SKEW_SEGMENTS = 1024


@fill_doc
def prepare(
    inst: Same,
    *,
    picks: Picks | None = None,
    skip: Step | Iterable[Step] = (),
    verbose: Verbose | None = None,
) -> Same:
    """Make a copy that is fit for a model, by doing what :func:`check_data` would advise.

    It takes only the steps that the data call for, and checks again until none is left. Each is
    logged, and kept in ``info["description"]``, from where results and :func:`report` repeat it.
    It never changes the reference or the projectors, and so does not restore a lost rank.

    Parameters
    ----------
    inst : Raw | Epochs
        The data; never changed. Prefer the ``Raw``: it loses only the moment of an artefact, where
        ``Epochs`` lose the whole epoch.
    picks : str | list | slice | None
        The channels to check; by default the good data channels. Filters and resampling apply to
        all channels.
    skip : str | list of str
        Steps to leave out:

        ``"channels"``
            marks as bad those that are flat, bridged, filtered unlike the rest, or often spoilt;
        ``"artefacts"``
            annotates pops, jolts, steps, dropouts and NaN as ``BAD_``, or drops their epochs;
        ``"overlap"``
            drops the epochs that repeat the samples of others;
        ``"drift"``
            high-passes at 0.5 Hz, or detrends epochs of under 4 s;
        ``"lines"``
            subtracts the mains, other steady sine waves, and trains of pulses;
        ``"skew"``
            undoes what :func:`channel_skew` finds;
        ``"resample"``
            lowers the rate of low-passed data. Find your events afterwards, as samples move.
    %(verbose)s

    Returns
    -------
    Raw | Epochs
        The copy, loaded.

    Raises
    ------
    ValueError
        If most of the data, or most of the channels, would go.

    %(example_epochs)s
    >>> epochs.get_data(copy=False)[3, 0, 50] += 100  # an electrode pops
    >>> mne_dcoh.prepare(epochs, verbose=False).drop_log[3]
    ('artefact',)
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"prepare takes Raw or Epochs, not {type(inst).__name__}. Wrap an array in "
            "mne.io.RawArray or mne.EpochsArray, and prepare the runs of a list one by one."
        )
    skipped = {check_option("skip", each, list(get_args(Step))) for each in as_list(skip)}
    with public_call(verbose=verbose, quiet=True):
        with mne.use_log_level("error"):
            work = _Preparation(inst, picks, set(get_args(Step)) - skipped)
            with remedies.nans_bridged(work.inst, list(work.names)):
                work.run()
        for line in work.log or ["nothing needed to be done"]:
            logging.getLogger("mne").info("prepare: %s.", line)
    return work.described()


class _Preparation:
    """A copy, and what has been done to it."""

    def __init__(self, inst: Any, picks: Any, steps: set[str]) -> None:
        picked = pick(inst.ch_names, inst.get_channel_types(), inst.info["bads"], picks)
        self.names, self.steps = [inst.ch_names[index] for index in picked], steps
        whole = open_recording(inst, DataOptions(picks=self.names)).header
        require_room(replace(whole, names=tuple(inst.ch_names)), _COPIES)
        self.inst = inst.copy().load_data()
        self.losses = Losses(self.inst, self.names, "channels" in steps)
        self.skipped = set(get_args(Step)) - steps
        self.done: list[str] = []
        self.degrees, self.has_lost_pulses = list(_LINE_DEGREES), False

    @property
    def log(self) -> list[str]:
        return [*self.losses.log(), *dict.fromkeys(self.done)]

    def open(self) -> Recording:
        return open_recording(self.inst, DataOptions(picks=self.names))

    @property
    def spans(self) -> tuple[Span, ...]:
        """The good stretches, as they are now."""
        return remedies.good_stretches(self.inst, *self.names)

    def run(self) -> None:
        """One fault can hide another, so look again after each round."""
        self._remove_unusable()
        for _ in range(_ROUNDS):
            if not (advised := self._advised(measured_trials(self.open()))):
                return
            self.done += filter(None, [remedy() for remedy in advised])

    def _remove_unusable(self) -> None:
        is_raw = isinstance(self.inst, mne.io.BaseRaw)
        dead, missing = unusable(self.inst, self.names, self.spans)
        if "channels" in self.steps and dead.any():
            self.losses.leave_out(dead, "flat or not finite")
            missing = unusable(self.inst, self.names, self.spans)[1]
        if "artefacts" in self.steps:
            self.losses.remove(missing, self.spans)
            self.losses.drop([] if is_raw else epochs_with_breaks(self.inst), "break")

    def _advised(self, signals: Signals) -> list[Remedy]:
        """None of the remedies holds on to the signals, which take as much memory as the copy."""
        advised: dict[str, Remedy] = {}
        if "artefacts" in self.steps and len(places := signals.faults.places):
            advised["artefacts"] = partial(self.losses.remove, places, signals.spans)
        elif signals.overlap > MOST_OVERLAP:
            advised["overlap"] = partial(self._drop_repeats, signals.repeats)
        if (
            signals.period
            and not self.has_lost_pulses
            and (len(signals.lines) > _FEW_LINES or not strong_lines(signals))
        ):
            advised["lines"] = partial(self._remove_pulses, signals.period)
        elif self.degrees and signals.lines:
            advised["lines"] = partial(self._remove_lines, list(signals.lines))
        if signals.drift.max() > _DRIFT.get(signals.kind, 1):
            advised["drift"] = partial(self._remove_drift, signals.header)
        if "skew" in self.steps and seen_skew(signals):
            lags = zip(signals.names, measure_skew(signals, _SKEW_SEGMENTS).lags, strict=True)
            advised["skew"] = partial(self._undo_skew, {k: v for k, v in lags if np.isfinite(v)})
        is_clean = not advised.keys() & (self.steps | self.skipped)
        if "channels" in self.steps and (odd := self._odd_channels(signals, is_clean)):
            return [odd]
        if cutoff := early_cutoff(signals):
            advised["resample"] = partial(self._resample, fitting_rate(signals, cutoff))
        return [remedy for step, remedy in advised.items() if step in self.steps]

    def _odd_channels(self, signals: Signals, is_clean: bool) -> Remedy | None:
        if (unlike := unlike_the_rest(signals)).any():
            return partial(self.losses.leave_out, unlike, "filtered unlike the rest")
        twins: Mask = np.triu(np.abs(signals.correlation) > BRIDGED, 1).max(axis=0)
        # A jolt or a line makes all channels alike, so they go first.
        return (
            partial(self.losses.leave_out, twins, "bridged") if is_clean and twins.any() else None
        )

    def _drop_repeats(self, repeats: Index) -> str:
        length, end, repeated = len(self.inst.times), 0, []
        for index, start in enumerate(np.cumsum(length - repeats)):
            if start < end - MOST_OVERLAP * length:
                repeated.append(index)
            else:
                end = start + length
        self.inst.drop(repeated, "overlap")
        return f"dropped {len(repeated)} epochs that overlapped others"

    def _remove_lines(self, lines: list[Line]) -> str:
        freqs = [line.frequency for line in lines]
        degree = self.degrees.pop(-1 if any(line.wanders for line in lines) else 0)
        remedies.remove_lines(self.inst, freqs, degree)
        return f"subtracted sine waves at {listing(sorted(line.nominal for line in lines), 12)} Hz"

    def _remove_pulses(self, period: int) -> str:
        self.has_lost_pulses = True
        remedies.remove_pulses(self.inst, self.names, period)
        return f"subtracted pulses that repeat every {period / self.inst.info['sfreq']:.3g} s"

    def _remove_drift(self, header: Header) -> str:
        self.steps.remove("drift")
        cutoff = header.sfreq / (2 * header.slow_samples)
        return remedies.high_pass(self.inst, cutoff)

    def _undo_skew(self, lags: dict[str, float]) -> str:
        self.steps.remove("skew")
        remedies.undo_skew(self.inst, lags)
        size = 1e3 * np.ptp(list(lags.values())) / self.inst.info["sfreq"]
        return f"corrected a skew of {size:.2g} ms between the channels"

    def _resample(self, sfreq: float) -> str:
        self.steps.remove("resample")
        return remedies.resample(self.inst, sfreq)

    def described(self) -> Any:
        if self.log:
            before = self.inst.info["description"] or ""
            lead = f"{before}; " if PREPARED in before else f"{before} {PREPARED}".lstrip()
            self.inst.info["description"] = lead + "; ".join(self.log)
        return self.inst
