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
    "time": r"times?|timems|time ?_?stamps?|"
    r"(time(stamp)?s?|t)[\s_(\[]+(in )?(m|u|µ|n)?s(ec\w*)?\W?",
    "trial": f"(epoch|trial){_NUMBER}",
    "run": f"(run|session|ses|block|subject|subj|sub|participant|recording){_NUMBER}",
    "condition": r"conditions?|cond|trial_type",
    "other": rf"unnamed: \d+|level_\d+|(index|row|sample|volume|frame){_NUMBER}|"
    r"(event|marker|trigger)s?([ _]?(id|code|\d+))?|sti ?\d+|status|",
}


def as_labelled(frame: pd.DataFrame, picks: Any = None) -> xr.DataArray:
    """As ``(epoch, time, channel)`` or ``(time, channel)``, with NaN where a row is missing."""
    return Table(frame, picks).array()


class Table:
    """Which columns are signals, and which row is which sample of which trial."""

    def __init__(self, frame: pd.DataFrame, picks: Any = None) -> None:
        frame = _with_its_index(frame)
        named = [] if picks is None or isinstance(picks, slice) else as_list(picks)
        self.roles = {name: _role(name, frame[name], named) for name in frame}
        self.frame = frame.reset_index(drop=True)
        self.time = next(iter(self._of("time")), None)
        self.times: Any = np.arange(len(frame))
        self.unit = "sample"
        if self.time is not None:
            self.times, unit = as_numbers(frame[self.time])
            self.unit = unit or unit_in(self.time)
        self.trials = self._trials()
        self.labels = [name for name in frame if self._is_label(name)]
        self.signals = [name for name in self._of("signal") if name not in self.labels]
        if text := [name for name in self.signals if not _is_numeric(frame[name])]:
            raise TypeError(f"The columns {listing(text)} hold no numbers; drop them.")

    def _of(self, *roles: str) -> list[Hashable]:
        return [name for name, role in self.roles.items() if role in roles]

    def _trials(self) -> list[Index]:
        """The rows of each trial or run. Numbers may restart, and rows come in any order."""
        frame, has_trials = self.frame, bool(self._of("trial"))
        keys = self._of("trial", "run", *["condition"] * has_trials)
        rows = np.flatnonzero(frame[[*keys, *self._of("time", "signal")]].notna().any(axis=1))
        if not keys and self.time is None:
            rows = np.arange(len(frame))
        if not len(rows):
            raise ValueError("The table has no rows with data.")
        group = np.zeros(len(frame), int)
        if keys:
            group = frame[keys].ffill().groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
        group, times = group[rows], pd.Series(self.times[rows]).interpolate().bfill().to_numpy()
        if self.time is not None and has_trials:  # the same time again belongs to another trial
            turn = pd.Series(group).groupby([group, times]).cumcount().fillna(0).to_numpy()
            turn = turn * (
                np.mean(turn > 0) > 0.4 and not np.any(np.diff(times[group == group[0]]) == 0)
            )
        elif self.time is not None:
            turn = np.r_[0, np.cumsum(np.diff(times) < 0)]
        else:  # so does a key that comes back, unless the trials are interleaved
            turn = np.r_[0, np.cumsum(np.diff(group) != 0)]
            turn *= 4 * turn[-1] < len(turn)
        found = pd.Series(rows).groupby([group, turn], sort=False).indices.values()
        found = sorted(found, key=lambda own: own[0])
        return [
            rows[own[np.argsort(times[own], kind="stable")] if has_trials else own] for own in found
        ]

    def _is_label(self, name: Hashable) -> bool:
        """Whether a column tells of whole trials, as a condition or a reaction time does."""
        column, role = self.frame[name], self.roles[name]
        if role in ("trial", "run", "condition"):
            return True
        if role == "time" or (len(self.trials) < 2 and _is_numeric(column)):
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
            if all(grid.first < 0 for grid in grids):  # they count from an event, and may lack rows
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
        coords: dict[Any, Any] = {"channel": [as_name(name).strip() for name in self.signals]}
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

    def with_samples(self, frame: pd.DataFrame, values: Real) -> pd.DataFrame:
        """A copy of the frame that was read, with other samples ``(trial, time, channel)``."""
        rows, copy = self.places()[0], frame.copy()
        columns = self.frame[self.signals].to_numpy(float, na_value=np.nan, copy=True)
        columns[rows[rows >= 0]] = values[rows >= 0]
        copy[self.signals] = columns
        return copy


def _with_its_index(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that holds times or trials becomes the first columns."""
    index = frame.index
    if isinstance(index, pd.MultiIndex) or _role(index.name or "x", None, []) != "signal":
        return frame.reset_index(allow_duplicates=True)
    is_time = index.dtype.kind in "fmM" or str(index.name).lower() == "t"
    is_time |= index.dtype.kind in "iu" and len(index) > 1 and index[0] < 0
    if is_time and all(_role(name, None, []) != "time" for name in frame):
        return frame.reset_index(names="time")
    counts_rows = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
    if counts_rows and all(_role(name, None, []) not in ("time", "trial", "run") for name in frame):
        # Rows that were dropped, as censored volumes are, leave gaps in the numbers.
        return frame.reset_index(names=_ROW)
    return frame


def _role(name: Any, column: "pd.Series[Any] | None", named: list[Any]) -> str:
    if isinstance(name, str) and name == _ROW:
        return "time"
    text = as_name(name).strip()
    if isinstance(name, str) and text not in named:
        for role, pattern in _ROLES.items():
            if re.fullmatch(pattern, text, re.I):
                return role
    if column is not None and _is_numeric(column) and len(column) > 8 and text not in named:
        steps = np.diff(column.to_numpy(float, na_value=np.nan))
        if np.mean(steps == 1) > 0.8:  # a counter, whatever it is called
            return "other"
    return "signal"


def _is_numeric(column: "pd.Series[Any]") -> bool:
    return pd.api.types.is_numeric_dtype(column)


def _interpolated(places: Index, times: Any) -> Any:
    if len(places) == places[-1] + 1:
        return times
    return np.interp(np.arange(places[-1] + 1), places, times)
