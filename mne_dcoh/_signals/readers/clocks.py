"""The sampling rate and the start, from a column of times as files hold them."""

import re
from contextlib import suppress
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
_GUESSED = (1.0, 1e3, 1e6, 1e9)
_NAMES = {1.0: "seconds", 1e3: "milliseconds", 1e6: "microseconds"}
_LONGEST_RUN = 4 * 3600.0  # seconds
_MOST_SAMPLES = 2 * 10**7  # with those that are missing, unless a tenth are there


class Grid(NamedTuple):
    """Even steps through some times."""

    places: Index  # of each time, in steps from the first
    first: float
    step: float
    error: float  # how far rounding leaves the step in doubt, as a share of it


def as_numbers(times: Any) -> tuple[Real, str]:
    """Times as numbers, and "s" if they were dates or durations."""
    times = np.asarray(times)
    if times.dtype.kind in "OUT":
        times = _parsed(pd.Series(times))
    if times.dtype.kind not in "mM":
        return times, ""
    since = times - times[~np.isnat(times)][0] if times.dtype.kind == "M" else times
    return since / np.timedelta64(1, "s"), "s"


def _parsed(cells: "pd.Series[Any]") -> Any:
    def as_dates(cells: Any) -> Any:
        return pd.to_datetime(cells, utc=True, format="mixed").dt.tz_localize(None)

    for parse in (pd.to_numeric, pd.to_timedelta, as_dates):
        with suppress(ValueError, TypeError):
            return parse(cells).to_numpy()
    raise ValueError(
        f"The times hold text, such as {cells.iloc[0]!r}. Drop any row of units, and convert the "
        "columns with pandas.to_numeric."
    )


def unit_in(name: Any) -> str:
    """The unit that a name such as "Time (ms)" states, or none."""
    text = str(name).strip().lower()
    if text.startswith("sample"):
        return "sample"
    last = (re.findall(r"[^\W_]+", text.replace("timems", "ms")) or [""])[-1]
    return last if last in _PER_SECOND or last.removesuffix("s") in _PER_SECOND else ""


def even_grid(times: Real) -> Grid:
    """Allow for rounding, for the jitter of a clock, and for rows that are missing."""
    times, origin = np.asarray(times - times[0], float), float(times[0])
    steps = np.diff(times)
    if len(steps) and steps.min() >= 0 and steps.max() > 0:
        usual = steps[steps <= 1.5 * np.median(steps)].mean() or np.inf
        resolution = steps[steps > 0].min()
        # Times that are rounded more coarsely than the step repeat themselves.
        coarse = 0.56 * resolution * (steps.min() == 0 and steps.max() < 1.01 * resolution)
        for counts, share in ((np.ones(len(steps)), 0.4), (np.round(steps / usual), 0.25)):
            grid, misfit = _through(times, np.maximum(counts, 1).astype(int))
            is_small = grid.places[-1] < max(10 * len(times), _MOST_SAMPLES)
            if misfit <= max(share * grid.step, coarse) and is_small:
                return grid._replace(first=origin + grid.first)
    raise ValueError(
        "The times must rise in even steps, but for rounding and short gaps. Resample the data, "
        "or give a list of their stretches; or, if the samples are even, drop the times and give "
        "sfreq."
    )


def _through(times: Real, counts: Index) -> tuple[Grid, float]:
    """One step for all stretches, each with its own start; and the largest misfit."""
    places, stretch = np.r_[0, np.cumsum(counts)], np.r_[0, np.cumsum(counts > 1)]
    sizes = np.bincount(stretch)
    x, y = (each - (np.bincount(stretch, each) / sizes)[stretch] for each in (places, times))
    step = float(x @ y / (x @ x))
    # Times that mostly stand alone would fit any step.
    misfit = float(np.abs(y - step * x).max()) if len(sizes) < 0.4 * len(times) else np.inf
    first = float(np.mean((times - step * places)[stretch == 0]))
    return Grid(places, first, step, 2 * misfit / (step * (sizes.max() - 1))), misfit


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
    options = [_per_second(unit)] if unit else list(_GUESSED)
    fitting = [each for each in options if known and abs(known * step / each - 1) <= slack]
    if sfreq is not None and not fitting:
        raise ValueError(
            f"sfreq is {sfreq:g} Hz, but the times, read as {unit or 'seconds'}, give "
            f"{options[0] / step:g} Hz. Leave sfreq out, or put the times in seconds, or set their "
            'attrs["units"].'
        )
    per_second = fitting[0] if fitting else options[0] if unit else _guessed_unit(grid, is_whole)
    rate = float(known) if known and fitting else _roundest(per_second / step, grid.error)
    start = grid.first / per_second
    nearest = round(start * rate) / rate
    return rate, nearest if abs(nearest - start) * rate <= grid.error * len(grid.places) else start


def _per_second(unit: str) -> float:
    if found := _PER_SECOND.get(unit) or _PER_SECOND.get(unit.removesuffix("s")):
        return found
    raise ValueError(f"The time coordinate's units, {unit!r}, are unknown; use s or ms.")


def _guessed_unit(grid: Grid, is_whole: bool) -> float:
    """Seconds, unless another unit makes more sense; with a warning wherever two do."""
    for unit in _GUESSED:
        if 1e9 < grid.first / unit < 4e9:  # a date, counted from 1970
            return unit
    rates = {unit: _roundest(unit / grid.step, grid.error) for unit in _GUESSED[1:3]}
    usual = [unit for unit, rate in rates.items() if 50 <= rate <= 5000 and _is_usual(rate)]
    if not usual and not is_whole:
        return 1.0
    other = (usual or [1e3])[0]
    if usual and rates[other] % 50:  # a power of two, whose step no one would choose in seconds
        return other
    is_long = grid.step * grid.places[-1] > _LONGEST_RUN and grid.step < 10
    unit, other = (other, 1.0) if usual and (is_long or grid.first < -60) else (1.0, other)
    warn(
        f"The times have no unit, and are read as {_NAMES[unit]}, which gives {unit / grid.step:g} "
        f"Hz. If they are {_NAMES[other]}, give sfreq={other / grid.step:g}; if not, give "
        f"sfreq={unit / grid.step:g}."
    )
    return unit


def _is_usual(rate: float) -> bool:
    return rate % 50 == 0 or (rate >= 64 and np.log2(rate) % 1 == 0)


def _roundest(rate: float, error: float) -> float:
    """The number with the fewest digits that the times allow."""
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 11))
    return next(each for each in rounded if abs(each / rate - 1) <= max(error, 5e-10))
