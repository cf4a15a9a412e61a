"""Tables with a row for each sample, as programs and people save them."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._kernels import Index, Real
from ..._utils.messages import listing
from ..channels import as_list, as_name
from .clocks import as_numbers, even_grid, unit_in

_NUMBER = r"s?([ _]?(id|no|nr|num|number|idx|index))?"
_ROW = "sample (the row's number)"
_ROLES = {
    "time": r"times?|timems|time ?_?stamps?|(time(stamp)?s?|t)[\s_(\[]+(in )?[munµ]?s(ec\w*)?\W*",
    "trial": f"(epoch|trial){_NUMBER}",
    "run": f"(run|session|ses|block|subject|subj|sub|participant|recording){_NUMBER}",
    "condition": r"conditions?|cond|trial_type",
    "counter": rf"unnamed: \d+|(index|row|sample|volume|frame){_NUMBER}|",
    "other": r"level_\d+|(event|marker|trigger)s?([ _]?(id|code|\d+))?|sti ?\d+|status",
}


def as_labelled(frame: pd.DataFrame, picks: Any = None) -> xr.DataArray:
    """As ``(epoch, time, channel)`` or ``(time, channel)``, with NaN where a row is missing."""
    return Table(frame, picks).array()


class Table:
    """Which columns are signals, and which row is which sample of which trial."""

    def __init__(self, frame: pd.DataFrame, picks: Any = None) -> None:
        frame = _with_its_index(frame)
        self.named = [] if picks is None or isinstance(picks, slice) else as_list(picks)
        self.roles = {name: _role(name, frame[name], self.named) for name in frame}
        self.frame = frame.reset_index(drop=True)
        self.time, self.times, self.unit = self._find_clock()
        self.trials = self._trials()
        self.labels = [name for name in frame if self._is_label(name)]
        self.signals = [name for name in self._of("signal") if name not in self.labels]
        text = [name for name in self.signals if not _is_numeric(frame[name])]
        if self.named and all(isinstance(each, str) and each not in text for each in self.named):
            self.signals = [name for name in self.signals if name not in text]
        elif text:
            raise TypeError(
                f"The columns {listing(text)} hold no numbers; drop them, or use picks."
            )

    def _of(self, *roles: str) -> list[Hashable]:
        return [name for name, role in self.roles.items() if role in roles]

    def _find_clock(self) -> tuple[Hashable | None, Any, str]:
        """The times; or else the samples' numbers, in which rows that were dropped leave gaps."""
        for name in [*self._of("time"), *self._of("clock")]:
            times, unit = as_numbers(self.frame[name])
            return name, times, unit or unit_in(name)
        counters = [name for name in self._of("counter") if _is_numeric(self.frame[name])]
        for name in sorted(counters, key=lambda name: (name == _ROW, "nnamed" in str(name))):
            numbers = self.frame[name].to_numpy(float, na_value=np.nan)
            return name, numbers - max(np.nanmin(numbers), 0), "sample"
        return None, np.arange(len(self.frame)), "sample"

    def _trials(self) -> list[Index]:
        """The rows of each trial or run. Numbers may restart, and rows come in any order."""
        frame, keys = self.frame, self._of("trial", "run")
        if (
            self._of("trial")
            and self.time is not None
            and frame.duplicated([*keys, self.time]).any()
        ):
            keys += self._of("condition")
        rows = np.arange(len(frame))
        if keys or self.time is not None:
            rows = rows[frame[[*keys, *self._of("time", "signal")]].notna().any(axis=1)]
        if not len(rows):
            raise ValueError("The table has no rows with data.")
        group = np.zeros(len(rows), int)
        if keys:
            by_keys = frame[keys].ffill().groupby(keys, sort=False, dropna=False)
            group = by_keys.ngroup().to_numpy()[rows]
        times = pd.Series(self.times[rows]).interpolate().bfill().to_numpy()
        found = pd.Series(rows).groupby([group, self._turns(group, times)], sort=False).indices
        ordered = sorted(found.values(), key=lambda own: own[0])
        return [rows[own[np.argsort(times[own], kind="stable")]] for own in ordered]

    def _turns(self, group: Index, times: Real) -> Index:
        """Tell apart the trials that have the same keys."""
        if self.time is None:  # a key that comes back begins another, unless they are interleaved
            turns = np.r_[0, np.cumsum(np.diff(group) != 0)]
            return turns * (4 * turns[-1] < len(turns))
        again = pd.Series(group).groupby([group, times]).cumcount().fillna(0).to_numpy(int)
        breaks = (np.diff(times) < 0) | (np.diff(group) != 0)
        # In a table that is shuffled or sorted by time, the same time again is another trial's.
        return again if 4 * breaks.sum() >= len(times) else np.r_[0, np.cumsum(breaks)]

    def _is_label(self, name: Hashable) -> bool:
        """Whether a column tells of whole trials, as a condition or a reaction time does."""
        column, role = self.frame[name], self.roles[name]
        if role in ("trial", "run", "condition"):
            return True
        if role in ("time", "clock", "counter") or (len(self.trials) < 2 and _is_numeric(column)):
            return False
        if column.iloc[self.trials[0][:50]].nunique() > 1:
            return False
        is_steady = all(column.iloc[rows].nunique() <= 1 for rows in self.trials)
        return is_steady and (not _is_numeric(column) or column.nunique() > 1)

    def places(self) -> tuple[Index, Any]:
        """Each sample's row ``(trial, time)``, or -1; and the times, if the table has some."""
        times, own = None, [np.arange(len(rows)) for rows in self.trials]
        if self.time is not None:
            clocks = [self._clock(rows) for rows in self.trials]
            grids = [even_grid(each) for each in clocks]
            own = [grid.places for grid in grids]
            longest = int(np.argmax([each[-1] for each in own]))
            times = _interpolated(own[longest], clocks[longest])
            if self.unit == "sample" and len(clocks) > 1:  # rows may count on through all trials
                times = times - max(times[0], 0)
            if self._of("trial"):  # they count from an event, and may lack their first rows
                shifts = [round((each.first - grids[longest].first) / each.step) for each in grids]
                if min(shifts) >= 0 and all(
                    s + p[-1] < len(times) for s, p in zip(shifts, own, strict=True)
                ):
                    own = [each + shift for each, shift in zip(own, shifts, strict=True)]
        rows = np.full((len(own), max(each[-1] for each in own) + 1), -1)
        for slots, places, trial in zip(rows, own, self.trials, strict=True):
            slots[places] = trial
        return rows, times

    def _clock(self, rows: Index) -> Any:
        """A trial's times, with the cells that were left empty filled in."""
        times = self.times[rows]
        if (known := np.flatnonzero(~np.isnan(times))).size in (len(times), 0, 1):
            return times
        step = np.median(np.diff(times[known]) / np.diff(known))
        places = np.arange(len(times))
        outside = places - np.clip(places, known[0], known[-1])
        return np.interp(places, known, times[known]) + step * outside

    def array(self) -> xr.DataArray:
        rows, times = self.places()
        values = self.frame[self.signals].to_numpy(float, na_value=np.nan)[rows]
        values[rows < 0] = np.nan
        coords: dict[Any, Any] = {"channel": [self._name(name) for name in self.signals]}
        if times is not None:
            coords["time"] = ("time", times, {"units": self.unit} if self.unit else {})
        if len(rows) == 1 and not self._of("trial"):
            return xr.DataArray(values[0], coords, ("time", "channel"))
        firsts = self.frame.iloc[[each[0] for each in self.trials]]
        names = {name: as_name(name).strip() for name in self.labels}
        names |= dict.fromkeys(self._of("condition")[:1], "event")
        if (trial := self._of("trial")) and firsts[trial[0]].is_unique:
            names[trial[0]] = "epoch"
        elif "epoch" in names.values():
            names = {key: "trial" if name == "epoch" else name for key, name in names.items()}
        coords |= {name: ("epoch", np.asarray(firsts[key])) for key, name in names.items()}
        return xr.DataArray(values, coords, ("epoch", "time", "channel"))

    def _name(self, column: Hashable) -> str:
        return name if (name := as_name(column)) in self.named else name.strip()

    def with_samples(self, frame: pd.DataFrame, values: Real) -> pd.DataFrame:
        """A copy of the frame that was read, with other samples ``(trial, time, channel)``."""
        rows, copy = self.places()[0], frame.copy()
        columns = self.frame[self.signals].to_numpy(float, na_value=np.nan, copy=True)
        columns[rows[rows >= 0]] = values[rows >= 0]
        copy[self.signals] = columns
        return copy


def _with_its_index(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that holds times, trials or the rows' numbers becomes the first columns."""
    index = frame.index
    if isinstance(index, pd.MultiIndex) or _role(index.name or "x", None, []) != "signal":
        return frame.reset_index(allow_duplicates=True)
    roles = {_role(name, None, []) for name in frame}
    is_time = index.dtype.kind in "fmM" or str(index.name).lower() == "t"
    is_time |= index.dtype.kind in "iu" and len(index) > 1 and index[0] < 0
    if is_time and "time" not in roles:
        return frame.reset_index(names="time")
    counts_rows = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
    return frame.reset_index(names=_ROW) if counts_rows and "trial" not in roles else frame


def _role(name: Any, column: "pd.Series[Any] | None", named: list[Any]) -> str:
    """By its name, unless its values are a signal's; or by values that rise evenly."""
    if as_name(name) in named or (text := as_name(name).strip()) in named:
        return "signal"
    matches = (role for role, pattern in _ROLES.items() if re.fullmatch(pattern, text, re.I))
    role = next(matches, "signal") if isinstance(name, str) else "signal"
    if role == "time" or column is None or not _is_numeric(column) or len(column) <= 8:
        return "counter" if text == _ROW else role
    values = column.dropna().to_numpy(float)
    steps = np.diff(values)
    step = np.median(steps) if len(steps) else 0
    if text == _ROW or (
        role == "signal" and step > 0 and np.mean(np.abs(steps / step - 1) < 0.35) > 0.9
    ):
        return "counter" if text == _ROW or step == 1 else "clock"
    return "signal" if np.any(values % 1) and np.mean(steps != 0) > 0.5 else role


def _is_numeric(column: "pd.Series[Any]") -> bool:
    return pd.api.types.is_numeric_dtype(column)


def _interpolated(places: Index, times: Any) -> Any:
    if len(places) == places[-1] + 1:
        return times
    return np.interp(np.arange(places[-1] + 1), places, times)
