"""The frequencies and the time windows of a result."""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from .._kernels import Index, Mask, Real, Span
from .._utils.arguments import check_bands, check_number
from .._utils.messages import listing, rounded_time, warn
from .checks.spectrum import warn_stop_band
from .signals import Header

_MOST_FREQUENCIES = 200
_SAMPLED_WINDOWS = 8


@dataclass(frozen=True)
class Frequencies:
    """The frequencies asked for: exact ones, or limits, or nothing."""

    freqs: Any = None
    fmin: float | None = None
    fmax: float | None = None
    bands: Any = None

    def __post_init__(self) -> None:
        if self.bands is None:
            return
        if self.fmin is not None or self.fmax is not None:
            raise ValueError("Give either bands, or fmin and fmax, but not both.")
        vars(self)["bands"] = check_bands(self.bands)

    @property
    def is_given(self) -> bool:
        """Whether the user has said anything about frequencies."""
        return any(each is not None for each in (self.freqs, self.fmin, self.fmax, self.bands))

    def limits(self, sfreq: float, lowpass: float) -> tuple[float | None, float]:
        """The checked ``fmin``, if there is one, and ``fmax`` or its default."""
        if self.bands:
            ends = np.ravel(list(self.bands.values()))
            require_frequencies("bands", ends, sfreq)
            return ends.min(), ends.max()
        low = None if self.fmin is None else check_number("fmin", self.fmin)
        high = lowpass if low is None or low < lowpass else sfreq / 2
        if self.fmax is not None and not np.array_equal(self.fmax, np.inf):
            high = check_number("fmax", self.fmax)
        require_frequencies("fmin and fmax", np.array([low or 0, high]), sfreq)
        if (low or 0) > high or (low is None and high == 0):
            raise ValueError(f"fmin must not exceed fmax; got {low or 0:g} and {high:g} Hz.")
        return low, high

    def grid(self, sfreq: float, lowpass: float) -> Real:
        """The exact frequencies, or at most 200 round ones."""
        if self.freqs is None and self.bands:
            self.limits(sfreq, lowpass)
            return np.unique(
                np.concatenate([_round_frequencies(*each) for each in self.bands.values()])
            )
        if self.freqs is None:
            return _round_frequencies(*self.limits(sfreq, lowpass))
        if self.fmin is not None or self.fmax is not None:
            raise ValueError("Give either freqs, or fmin and fmax, but not both.")
        freqs = np.atleast_1d(np.array(self.freqs))
        if freqs.dtype.kind not in "fiu" or freqs.ndim != 1 or not freqs.size:
            raise ValueError(
                f"freqs must be a frequency in Hz or a list of them; got {self.freqs}."
            )
        if len(np.unique(freqs)) < len(freqs):
            raise ValueError("freqs holds a frequency more than once; give each only once.")
        require_frequencies("freqs", freqs, sfreq)
        return freqs.astype(float)

    def members(self, freqs: Real, own_grids: bool) -> Mask:
        """Which frequencies each band averages, as ``(band, frequency)``."""
        inside = np.array(
            [
                np.isin(freqs, _round_frequencies(low, high))
                if own_grids and self.freqs is None
                else (freqs >= low - 1e-9) & (freqs <= high + 1e-9)
                for low, high in self.bands.values()
            ]
        )
        if empty := [name for name, row in zip(self.bands, inside, strict=True) if not row.any()]:
            raise ValueError(
                f"No frequency lies in the band {listing(empty)}; those available are "
                f"{listing(freqs)} Hz. Widen the band."
            )
        return inside

    def warn_filtered(self, header: Header, freqs: Real) -> None:
        """Warn of the frequencies that the user, and not a default, put outside the pass band."""
        if self.freqs is None and self.fmin is None and not self.bands:
            freqs = freqs[freqs >= header.passband[0]]
        warn_stop_band(header, freqs)


def require_frequencies(name: str, freqs: Real, sfreq: float) -> None:
    """Refuse frequencies that the sampling rate cannot show."""
    wrong = freqs[~((freqs >= 0) & (freqs <= sfreq / 2 * (1 + 1e-12)))]
    if wrong.size:
        raise ValueError(
            f"{name} must lie between 0 and the Nyquist frequency, {sfreq / 2:g} Hz; got "
            f"{listing(wrong)}."
        )


def _round_frequencies(low: float | None, high: float) -> Real:
    if low == high:
        return np.array([high])
    finest = int(np.floor(np.log10((high - (low or 0)) / _MOST_FREQUENCIES)))
    for step in (digit * 10.0**exponent for exponent in count(finest) for digit in (1, 2, 5)):
        first = 1 if low is None else np.ceil(low / step - 1e-9)
        last = np.floor(high / step + 1e-9)
        if last - first < _MOST_FREQUENCIES:
            break
    return np.round(np.arange(first, last + 1) * step, 2 - finest) + 0.0


@dataclass(frozen=True)
class Windows:
    """Stretches of equal length: one for the whole span, sliding ones, or a filter's instants."""

    starts: Index
    length: int
    whole: tuple[Span, ...] | None = None  # the good stretches, if this is the whole span

    def __len__(self) -> int:
        return len(self.starts)

    def spans(self, index: int) -> tuple[Span, ...]:
        """The good samples of one window."""
        start = int(self.starts[index])
        return self.whole or ((start, start + self.length),)

    def sampled(self) -> list[int]:
        """A few evenly spread windows, on which to make the choices that serve all."""
        places = np.linspace(0, len(self) - 1, _SAMPLED_WINDOWS).round().astype(int)
        return np.unique(places).tolist()

    def times(self, header: Header) -> tuple[Real, Real, Real]:
        """The times of each window's centre, first sample and last sample."""
        reach = self.length - 1
        centre, first, last = (header.time_of(self.starts + n) for n in (reach / 2, 0, reach))
        # Recordings of any length share one label, so that their results can be combined.
        return (0 * centre if self.whole and header.is_continuous else centre), first, last

    def describe(self, header: Header, which: Mask) -> str:
        """Name some windows for a message."""
        if self.whole:
            return ""
        centres = self.times(header)[0][which]
        return (
            f" in {len(centres)} of {len(self)} windows (at "
            f"{listing(rounded_time(t, 2 * header.sfreq) for t in centres)} s)"
        )


def sliding_windows(header: Header, window: float | None, step: float | None) -> Windows:
    """Lay out windows from the span's first sample, half a window apart by default."""
    if window is None:
        if step is not None:
            raise ValueError(
                'step needs a window, or a filter such as fit="kalman"; give one of them.'
            )
        return Windows(np.zeros(1, int), header.n_times, header.spans)
    length = header.samples_in("window", window, 2)
    stride = max(length // 2, 1) if step is None else header.samples_in("step", step)
    windows, left_out = _within_good_spans(header, length, stride)
    if left_out:
        warn(f"{left_out} windows touch a BAD span or an edge between recordings and are left out.")
    return windows


def instants(header: Header, step: float | None) -> Windows:
    """Lay out the good samples that a filter reports: all of them by default."""
    return _within_good_spans(header, 1, 1 if step is None else header.samples_in("step", step))[0]


def _within_good_spans(header: Header, length: int, stride: int) -> tuple[Windows, int]:
    if header.kind == "segments":
        raise ValueError(
            "Trials of unequal length, padded ones and several Raw share no time axis. Crop "
            "trials to one length with tmax, or use mne.concatenate_raws."
        )
    starts = np.arange(0, header.n_times - length + 1, stride)
    low, high = np.array(header.spans).T
    span = np.searchsorted(low, starts, side="right") - 1
    good = (span >= 0) & (starts + length <= high[span])
    if not good.any():
        raise ValueError(
            "No window lies wholly in good data. The longest good stretch has "
            f"{header.seconds((high - low).max())} s; shorten window and step."
        )
    return Windows(starts[good], length), int(np.sum(~good))
