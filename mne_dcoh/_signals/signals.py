"""What is known of the input before, and after, its samples are read."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np

from .._kernels import Array, Index, Real, Span, bandwidth
from .._kernels.lines import Line
from .._kernels.responses import less_means, project_off, subtract_means
from .._kernels.samples import Samples, on_demand
from .._utils.arguments import check_bool, check_number, check_option
from .._utils.lazy import lazy
from .._utils.messages import rounded_time
from .faults import Faults, undisturbed

# "segments" are epochs of unequal length, laid end to end.
Kind = Literal["epochs", "evoked", "continuous", "segments"]

_DEFAULT_SEGMENT_SECONDS = 2.0
CLOCK_HINT = " An array starts at 0 s, unless first_time says otherwise."
_SLOW_RATE, _SLOW_SEGMENT = 16.0, 128  # in Hz, and in samples
_FULL_BAND = 0.9  # of Nyquist


@dataclass(frozen=True)
class DataOptions:
    """The arguments that say which samples to analyse, and how to prepare them."""

    sfreq: float | None = None
    names: Any = None
    picks: Any = None
    tmin: float | None = None
    tmax: float | None = None
    detrend: Any = "constant"
    remove_evoked: Any = False
    standardize: bool = True
    trials: Any = "pool"
    first_time: float | None = None
    regress_out: Any = None
    regress_lags: Any = None

    def __post_init__(self) -> None:
        checked = {
            "detrend": check_option("detrend", self.detrend, ["constant", "linear", None]),
            "trials": check_option("trials", self.trials, ["pool", "average", "each"]),
            "remove_evoked": check_option("remove_evoked", self.remove_evoked, ["fitted"])
            if isinstance(self.remove_evoked, str)
            else check_bool("remove_evoked", self.remove_evoked),
            "standardize": check_bool("standardize", self.standardize),
        }
        vars(self).update(checked)

    @property
    def trend_terms(self) -> int:
        """How many terms detrending removes from each stretch."""
        return [None, "constant", "linear"].index(self.detrend)


@dataclass(frozen=True)
class Header:
    """Names, sizes and times: enough to plan a result, and to refuse one that is too large."""

    names: tuple[str, ...]
    sfreq: float
    start: float  # the time of the first sample
    n_times: int
    epochs: tuple[int, ...]  # each epoch's label
    spans: tuple[Span, ...]  # the stretches of good samples
    kind: Kind
    passband: tuple[float, float]
    options: DataOptions
    # What else is known of each epoch, by name; and the channels of each region.
    epoch_coords: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    regions: Mapping[str, list[str]] = field(default_factory=dict, kw_only=True)
    has_clock: bool = field(default=True, kw_only=True)  # whether the input knew its own times
    events: tuple[int, ...] = field(default=(), kw_only=True)  # each epoch's code, if known
    # The channels of muscle, heart and eyes, whose bursts are their signal.
    bursting: frozenset[str] = field(default=frozenset(), kw_only=True)
    prepared: str = field(default="", kw_only=True)  # the steps that ``prepare`` took
    called: tuple[Any, ...] = field(default=(), kw_only=True)  # for messages, if not ``epochs``
    bandwidth: float | None = field(default=None, kw_only=True)  # of a spectrum that was given
    regressors: int = field(default=0, kw_only=True)  # that were partialled out of each channel

    @lazy
    def types(self) -> Index:
        """Number each epoch's event type. Those that occur once have no mean, and share one."""
        codes = np.array(self.events or [0] * len(self.epochs))
        known, counts = np.unique(codes, return_counts=True)
        rare = np.isin(codes, known[counts == 1])
        codes[rare] = known[np.argmax(counts)] if rare.sum() == 1 else known[0] - 1
        return np.unique(codes, return_inverse=True)[1]

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of the samples as they are read: ``(time, epoch, channel)``."""
        return self.n_times, len(self.epochs), len(self.names)

    @property
    def has_epochs(self) -> bool:
        """Whether there are separate trials to analyse."""
        return self.kind == "epochs" and len(self.epochs) > 1 and self.options.trials != "average"

    @property
    def epochs_per_fit(self) -> int:
        return len(self.epochs) if self.options.trials == "pool" else 1

    def time_of(self, samples: Index | Real) -> Real:
        """The times of samples, rounded so that ``.sel`` finds them by their decimals."""
        return np.round(self.start + samples / self.sfreq, 9) + 0.0

    @property
    def is_slow(self) -> bool:
        """Whether defaults in seconds would leave too few samples, as for fNIRS and fMRI."""
        return self.sfreq < _SLOW_RATE

    @property
    def slow_samples(self) -> int:
        """What changes over no fewer samples than these is drift: a second's, at most rates."""
        return max(round(self.sfreq), 100)

    @property
    def is_continuous(self) -> bool:
        """Whether time counts from the recording's start, not from an event."""
        return self.kind in ("continuous", "segments")

    @property
    def clock_hint(self) -> str:
        """What to add to a message about times."""
        return "" if self.has_clock else CLOCK_HINT

    def seconds(self, samples: float) -> str:
        """A duration, for a message."""
        return rounded_time(samples / self.sfreq, self.sfreq)

    def samples_in(self, name: str, seconds: Any, least: int = 1) -> int:
        """Round a duration to whole samples."""
        count = round(check_number(name, seconds) * self.sfreq)
        if not least <= count <= self.n_times:
            raise ValueError(
                f"{name}={seconds} is out of range: it is in seconds, and must lie between "
                f"{self.seconds(least)} and the span's {self.seconds(self.n_times)} s."
            )
        return count

    def trial_length(self, segment: float | None, window: int, fmin: float | None = None) -> int:
        """The length of the trials that a method which needs epochs will see."""
        if segment is not None:
            return self.samples_in("segment", segment, 2)
        if self.kind in ("epochs", "evoked"):
            return window
        longest = max(stop - start for start, stop in self.spans)
        length = round(_DEFAULT_SEGMENT_SECONDS * self.sfreq)
        if self.is_slow:  # five cycles of the lowest frequency, if that leaves several segments
            wanted = max(_SLOW_SEGMENT, math.ceil(5 * self.sfreq / (fmin or np.inf)))
            length = max(min(wanted, self.n_times // 8), length, 8)
        return min(length, longest, window)


@dataclass(frozen=True)
class Signals(Header):
    """Checked, detrended and standardised samples."""

    data: Samples  # (time, epoch, channel), each channel of unit variance; zero in the gaps
    sd: Real  # what each channel was divided by
    correlation: Real
    faults: Faults
    rarity: Real  # of spike counts, the excess kurtosis: about the bins for each spike; else 0
    repeats: Index  # the samples that each epoch shares with the one before it
    # The rest is measured without the faults.
    lines: list[Line]
    period: int  # of a train of pulses, in samples; or 0
    drift: Real  # the share of each channel's variance that is slow
    spectra: tuple[Real, Real]  # of the single trials: Hz, and the power (frequency, channel)
    typical: Real  # the share of that power which is there between the responses
    waveforms: tuple[Real, ...] = ()  # that were projected off each event type, if any were

    @property
    def n_trials(self) -> int:
        """The number of epochs, or of segments of unequal length."""
        return len(self.spans) if self.kind == "segments" else self.data.shape[1]

    @property
    def overlap(self) -> float:
        """The share of samples that epochs repeat."""
        return float(self.repeats.mean() / self.n_times)

    def coincidences(self, rows: float, sources: Index, targets: Index) -> Real:
        """How often two channels' spikes meet by chance at one lag; inf for other signals."""
        with np.errstate(divide="ignore"):
            return rows / np.outer(self.rarity[sources], self.rarity[targets])

    def undisturbed(self, most_rows: int) -> tuple[Samples, tuple[Span, ...]]:
        """A sample without artefacts and dropouts, and its stretches; all, if there are none."""
        if not len(self.faults.places):
            return self.data, self.spans
        data, spans, epochs = undisturbed(np.asarray(self.data), self.spans, self.faults, most_rows)
        if self.options.remove_evoked and 1 < len(epochs) < self.data.shape[1]:
            # The mean that all epochs lost held a share of each artefact.
            subtract_means(data, np.unique(self.types[epochs], return_inverse=True)[1])
        return data, spans

    @lazy
    def known(self) -> dict[Any, Any]:
        """What others have found out about these very samples; a changed copy knows nothing."""
        return {}

    @lazy
    def cutoffs(self) -> Real:
        """Each channel's low-pass in Hz, as seen in the data or known of the recording; or inf."""
        known = self.passband[1] if self.passband[1] < _FULL_BAND * self.sfreq / 2 else np.inf
        return np.minimum(bandwidth.cutoffs(*self.spectra, self.typical), known)

    @lazy
    def pass_bands(self) -> Real:
        """Each channel's ``(low, high)`` in Hz, between the cliffs that its own spectrum shows."""
        freqs, spectra = self.spectra
        low, high = (
            bandwidth.cutoffs(freqs, each, self.typical) for each in (spectra[::-1], spectra)
        )
        return np.column_stack([np.maximum(freqs[-1] - low, 0), np.minimum(high, self.sfreq / 2)])

    @property
    def units(self) -> Real:
        """What turns the standardised channels into those that the user asked to model."""
        return np.ones_like(self.sd) if self.options.standardize else self.sd

    @property
    def independent_share(self) -> float:
        """The share of samples that are independent: a mean costs an epoch, a regressor a row."""
        pooled = self.data.shape[1]
        rows = len(self.epochs) * sum(stop - start for start, stop in self.spans)
        means = (self.types.max() + 1) / pooled if self.options.remove_evoked and pooled > 1 else 0
        return (1 - means) * (1 - self.regressors / rows)

    def with_data(self, data: Real) -> Self:
        """The same signals with other samples."""
        return replace(self, data=np.ascontiguousarray(data))

    def with_surrogate(self, read: Callable[[Index], Real]) -> Self:
        """Rearranged samples, given by time, which lose their response as the original did."""
        types = self.types if self.options.remove_evoked else None
        if not self.waveforms:
            return replace(self, data=on_demand(self.data.shape, partial(less_means, read, types)))
        data = less_means(read, types, np.arange(self.n_times))
        for index, basis in enumerate(self.waveforms):
            project_off(data, self.types == index, basis)
        return replace(self, data=data)

    @property
    def header(self) -> Header:
        """What is known without the samples, which it does not keep in memory."""
        return Header(**{each.name: getattr(self, each.name) for each in fields(Header)})

    @property
    def n_fits(self) -> int:
        """The number of parts that are fitted apart."""
        return self.data.shape[1] if self.options.trials == "each" else 1

    def of_fit(self, index: int) -> Self:
        """All the signals, or one epoch of those that are fitted apart."""
        return self.epoch(index) if self.n_fits > 1 else self

    def each_fit(self) -> Iterator[Self]:
        return map(self.of_fit, range(self.n_fits))

    def epoch(self, index: int) -> Self:
        """One epoch alone."""
        return replace(self.with_data(self.data[:, index : index + 1]), faults=Faults())

    def trials_in(self, spans: tuple[Span, ...], length: int) -> Real:
        """As ``(time, trial, channel)``: the epochs or the good stretches, cut to this length."""
        pieces = [
            self.data[first : first + length]
            for start, stop in spans
            for first in range(start, stop - length + 1, length)
        ]
        if len(pieces) == 1:
            return pieces[0]
        trials = np.concatenate([np.empty((length, 0, len(self.names))), *pieces], axis=1)
        return trials - trials.mean(axis=0) if self.options.detrend else trials
