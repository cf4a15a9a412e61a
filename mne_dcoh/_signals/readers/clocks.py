"""The sampling rate and the start, from a column of times as files hold them."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._kernels import Index, Real
from ..._utils.messages import warn

_PER_SECOND = {
    **dict.fromkeys(["s", "sec", "second"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond"], 1e3),
    **dict.fromkeys(["us", "µs", "μs", "microsecond"], 1e6),
    **dict.fromkeys(["ns", "nanosecond"], 1e9),
    **dict.fromkeys(["min", "minute"], 1 / 60),
}
_UNIT_IN_NAME = re.compile(r"(?:time(?:stamp)?s?|^t)[\s_(\[]+(?:in )?(\w+)[)\]]?$|^time(ms)$", re.I)
_SLOWEST_STEP = 0.5  # from here on, a step could as well be in seconds as in milliseconds
_LONGEST_RUN = 4 * 3600.0  # seconds


class Grid(NamedTuple):
    """Even steps through some times."""

    places: Index  # of each time, in steps from the first
    first: float
    step: float
    error: float  # how far rounding leaves the step in doubt, as a share of it


def as_numbers(times: Any) -> tuple[Real, str]:
    """Times as numbers, and "s" if they were dates or durations."""
    times = np.asarray(times)
    if times.dtype.kind in "OUT":  # such as times with a zone
        times = pd.to_datetime(times, utc=True).tz_localize(None).values
    if times.dtype.kind not in "mM":
        return times, ""
    since = times - times[~np.isnat(times)][0] if times.dtype.kind == "M" else times
    return since / np.timedelta64(1, "s"), "s"


def unit_in(name: Any) -> str:
    """The unit that a name such as "Time (ms)" states, or none."""
    text = str(name).strip().lower()
    if text.startswith("sample"):
        return "sample"
    found = _UNIT_IN_NAME.search(text)
    unit = (found[1] or found[2]) if found else ""
    return unit if unit in _PER_SECOND or unit.removesuffix("s") in _PER_SECOND else ""


def even_grid(times: Real) -> Grid:
    """Allow for rounding, for the jitter of a clock, and for rows that are missing."""
    times = np.asarray(times, float)
    steps = np.diff(times)
    if len(steps) and steps.min() >= 0 and steps.max() > 0:
        usual = steps[steps <= 1.5 * np.median(steps)].mean() or np.inf
        with_gaps = np.r_[0, np.cumsum(np.maximum(np.round(steps / usual), 1))].astype(int)
        resolution = steps[steps > 0].min()
        # Times that are rounded more coarsely than the step repeat themselves.
        coarse = 0.51 * resolution * (steps.min() == 0 and steps.max() < 1.01 * resolution)
        for places, share in ((np.arange(len(times)), 0.4), (with_gaps, 0.25)):
            step, first = np.polyfit(places, times - times[0], 1)
            misfit = np.abs(times - times[0] - first - step * places).max()
            if misfit <= max(share * step, 1.1 * coarse) and places[-1] < 10 * len(times):
                return Grid(places, times[0] + first, step, 2 * misfit / (step * places[-1]))
    raise ValueError(
        "The times must rise in even steps, but for rounding and missing rows. Resample or split "
        "the data; or, if the samples are even, drop the times and give sfreq."
    )


def rate_and_start(
    grid: Grid, unit: str, is_whole: bool, sfreq: float | None, stored: float | None
) -> tuple[float | None, float | None]:
    """``sfreq`` is the caller's. A ``stored`` rate may be from before the data were thinned."""
    step, slack, known = grid.step, max(grid.error, 1e-3), sfreq or stored
    if unit.startswith("sample") or (not unit and is_whole and round(step, 6) == 1):
        rate = sfreq or (stored and stored / round(step))
        is_milliseconds = not unit and rate == 1000  # which comes to the same
        offset = round(grid.first) / (round(step) * (rate or 1))
        return rate, (offset if rate and (offset or is_milliseconds) else None)
    options = [_per_second(unit)] if unit else [1.0, 1e3, 1e6]
    fitting = [each for each in options if known and abs(known * step / each - 1) <= slack]
    if sfreq is not None and not fitting:
        raise ValueError(
            f"sfreq is {sfreq:g} Hz, but the times, read as {unit or 'seconds'}, give "
            f"{options[0] / step:g} Hz. Leave sfreq out, or put the times in seconds, or set their "
            'attrs["units"].'
        )
    per_second = fitting[0] if fitting else options[0] if unit else _guessed_unit(grid)
    rate = float(known) if known and fitting else _roundest(per_second / step, grid.error)
    start = grid.first / per_second
    nearest = round(start * rate) / rate
    return rate, nearest if abs(nearest - start) * rate <= grid.error * len(grid.places) else start


def _per_second(unit: str) -> float:
    if found := _PER_SECOND.get(unit) or _PER_SECOND.get(unit.removesuffix("s")):
        return found
    raise ValueError(f"The time coordinate's units, {unit!r}, are unknown; use s or ms.")


def _guessed_unit(grid: Grid) -> float:
    """Seconds, unless only milliseconds make sense of the step or of the duration."""
    rate = _roundest(1000 / grid.step, grid.error)
    if grid.step < _SLOWEST_STEP or rate != round(rate):
        return 1.0
    is_round_interval = abs(grid.step - round(grid.step, 2)) <= (grid.error + 1e-9) * grid.step
    if not is_round_interval or grid.step * grid.places[-1] > _LONGEST_RUN:
        return 1e3
    warn(
        f"The times have no unit, and are read as seconds, which gives {1 / grid.step:g} Hz. If "
        f"they are milliseconds, give sfreq={rate:g}; if not, give sfreq={1 / grid.step:g}."
    )
    return 1.0


def _roundest(rate: float, error: float) -> float:
    """The number with the fewest digits that the times allow."""
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 11))
    return next(each for each in rounded if abs(each / rate - 1) <= max(error, 5e-10))
