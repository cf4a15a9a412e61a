"""An opened input: its header, and a way to copy its samples."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import compress, pairwise
from typing import Any

import numpy as np

from .._kernels import Array, Index, Mask, Real
from .._utils.arguments import check_number
from .._utils.memory import require_memory
from .._utils.messages import listing, rounded_time, warn
from .channels import names_for_array, pick
from .signals import CLOCK_HINT, DataOptions, Header, Kind

ACCEPTED = (
    "Give Epochs, Evoked, Raw or source estimates, or a list of them; a real array (epoch, "
    "channel, time) or (channel, time); a list of (channel, time) arrays; a DataArray with a time "
    "dimension; or a DataFrame with a column for each channel."
)


READ_VALUES = 2**18
PREPARED = "Prepared by mne_dcoh: "  # in info["description"], which files and Epochs keep


@dataclass(frozen=True)
class Recording:
    """An input whose samples have not been copied yet."""

    header: Header
    copy_into: Callable[[Real], None]  # fills an array (time, epoch, channel)
    # Of arrays: the trial and the sample at which each epoch's stretches begin in the input.
    origins: tuple[tuple[int, int], ...] = ()
    # What the checks found when the samples were first read, by the kind of detrending.
    checked: dict[str | None, Any] = field(default_factory=dict, compare=False)

    def read(self) -> Real:
        """A copy of the samples, which is zero in the gaps."""
        require_room(self.header)
        self.copy_into(data := np.zeros(self.header.shape))
        return data

    def of_epochs(self, kept: Mask) -> "Recording":
        """Only some of the epochs."""
        if kept.all():
            return self
        header = replace(
            self.header,
            epochs=tuple(compress(self.header.epochs, kept)),
            called=tuple(compress(self.header.called, kept)),
            events=tuple(compress(self.header.events, kept)),
            epoch_coords={name: each[kept] for name, each in self.header.epoch_coords.items()},
        )
        return Recording(header, lambda data: np.copyto(data, self.read()[:, kept]))

    def described(self, **changes: Any) -> "Recording":
        """The same samples, of which more is known."""
        checked = self.checked if changes.keys() == {"options"} else {}
        return replace(self, header=replace(self.header, **changes), checked=checked)


def require_room(header: Header, copies: float = 1.0) -> None:
    """Refuse data of which so many copies would not fit in memory."""
    what = "A copy of the data" + ", with its workspace," * (copies > 1)
    require_memory(8 * copies * math.prod(header.shape), what, "use picks, tmin and tmax")


def describe_trial(
    shape: tuple[int, ...], start: float | None, info: Any, options: DataOptions, kind: Kind
) -> tuple[Header, Index, slice]:
    """Describe one trial after picking and cropping; give the picks and the kept samples."""
    if start is not None and options.first_time is not None:
        raise ValueError("first_time is for arrays; these data have their own times.")
    has_clock = start is not None or options.first_time is not None
    start = check_number("first_time", options.first_time or 0.0) if start is None else start
    if info is None:
        sfreq, passband = array_rate(options), (0.0, np.inf)
        _require_layout(shape, options)
        names = names_for_array(options.names, shape[0])
        picks = np.arange(shape[0])
        if options.picks is not None:
            picks = pick(names, ["eeg"] * len(names), [], options.picks)
    else:
        sfreq = info["sfreq"]
        passband = (info["highpass"], info["lowpass"])
        names = info["ch_names"]
        _refuse_overrides(options, info)
        picks = pick(names, info.get_channel_types(), info["bads"], options.picks)
        _warn_projectors(info, [names[index] for index in picks])
    kept = _crop(start, shape[1], sfreq, options, "" if has_clock else CLOCK_HINT)
    n_times, picked = kept.stop - kept.start, tuple(str(names[index]) for index in picks)
    start, passband = start + kept.start / sfreq, (passband[0], min(passband[1], sfreq / 2))
    whole = ((0, n_times),)
    header = Header(
        picked, sfreq, start, n_times, (0,), whole, kind, passband, options, has_clock=has_clock
    )
    return (header if info is None else _with_notes(header, info)), picks, kept


def _with_notes(header: Header, info: Any) -> Header:
    kinds = zip(info["ch_names"], info.get_channel_types(), strict=True)
    return replace(
        header,
        bursting=frozenset(name for name, kind in kinds if kind in ("emg", "ecg", "eog")),
        prepared=(info["description"] or "").partition(PREPARED)[2],
    )


def _crop(start: float, n_times: int, sfreq: float, options: DataOptions, hint: str) -> slice:
    """The samples that MNE's ``crop`` keeps."""
    ends = [0, n_times - 1]
    for side, (name, time) in enumerate([("tmin", options.tmin), ("tmax", options.tmax)]):
        if time is not None:
            ends[side] = round(round(check_number(name, time) * sfreq) - start * sfreq)
    first, last = ends
    # The end of the last sample is a natural way to say "to the end".
    if not 0 <= first < last <= n_times or n_times - first < 2:
        raise ValueError(
            f"The span from tmin={options.tmin} to tmax={options.tmax} must hold at least two "
            f"samples and lie within the data, {rounded_time(start, sfreq)} to "
            f"{rounded_time(start + (n_times - 1) / sfreq, sfreq)} s.{hint}"
        )
    return slice(first, min(last + 1, n_times))


def array_rate(options: DataOptions) -> float:
    if options.sfreq is None:
        raise ValueError(
            "Arrays need sfreq, the sampling rate in Hz, and the layout (epoch, channel, time) "
            "or (channel, time)."
        )
    return check_number("sfreq", options.sfreq, above=0)


def _require_layout(shape: tuple[int, ...], options: DataOptions) -> None:
    if shape[0] > shape[1] and options.names is None:
        raise ValueError(
            f"With {shape[0]} channels and {shape[1]} samples, the array looks like (time, "
            "channel). The layout must be (epoch, channel, time) or (channel, time): transpose "
            "it, or confirm the layout by giving names."
        )


def require_real(array: Real) -> None:
    if array.dtype.kind not in "fiub":
        raise TypeError(f"The data must be real numbers, not {array.dtype}. {ACCEPTED}")


def _refuse_overrides(options: DataOptions, info: Any) -> None:
    if options.sfreq is not None and not np.isclose(options.sfreq, info["sfreq"]):
        raise ValueError(f"sfreq is for arrays; these data have their own, {info['sfreq']:g} Hz.")
    if options.names is not None and list(options.names) != info["ch_names"]:
        raise ValueError("names is for arrays; use picks to choose channels, or rename_channels.")


def _warn_projectors(info: Any, picked: list[str]) -> None:
    unapplied = [each for each in info["projs"] if not each["active"]]
    idle = [each["desc"] for each in unapplied if set(each["data"]["col_names"]) & set(picked)]
    if idle:
        warn(
            f"The projectors {listing(idle)} are not applied, and are ignored. Call apply_proj() "
            "to use them, or del_proj() to drop them."
        )


def end_to_end(parts: list[Recording], options: DataOptions) -> Recording:
    """Lay recordings of one stretch or of several end to end, as segments."""
    offsets = np.cumsum([0] + [part.header.n_times for part in parts]).tolist()
    placed = zip(offsets, parts, strict=False)
    spans = tuple((at + a, at + b) for at, part in placed for a, b in part.header.spans)

    def copy_into(data: Real) -> None:
        for part, (start, stop) in zip(parts, pairwise(offsets), strict=True):
            part.copy_into(data[start:stop])

    header = replace(
        parts[0].header, n_times=offsets[-1], spans=spans, kind="segments", options=options
    )
    origins = [(index, first) for index, part in enumerate(parts) for _, first in part.origins]
    return Recording(header, copy_into, tuple(origins))


def as_coords(columns: Mapping[Any, Any]) -> dict[str, Array]:
    """What is known of each epoch, with names and values that NetCDF can hold as coordinates."""
    coords: dict[str, Array] = {}
    for label, column in columns.items():
        name = re.sub(r"^[^\w]|[\s/]", "_", str(label).strip()) or "_"
        while name in coords:
            name += "_"
        values = np.asarray(column)
        coords[name] = values if values.dtype.kind in "biufM" else np.array([*map(str, values)])
    return coords
