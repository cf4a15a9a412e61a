"""A recording without what its recorded drivers explain."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._kernels import Real, Span
from .._kernels.drivers import remove_responses
from .._utils.arguments import check_number
from .._utils.messages import listing
from .checks.samples import require_finite
from .recording import Recording
from .signals import DataOptions, Header

_DEFAULT_SECONDS, _FEWEST_LAGS = 0.1, 4
_OWN_ORDER = 16
_ROWS_A_REGRESSOR = 10


def open_regressed(
    open_with: Callable[[DataOptions], Recording], options: DataOptions
) -> Recording:
    """The drivers leave the channels, and each stretch loses the samples that lack their past."""
    plain = replace(options, regress_out=None, regress_lags=None)
    drivers = list(open_with(replace(plain, picks=options.regress_out)).header.names)
    header = open_with(plain).header
    names = [name for name in header.names if name not in drivers]
    first, last = _lags(header, options.regress_lags)
    wide = open_with(replace(_with_room(open_with, plain, first, last), picks=names + drivers))
    cut = slice(max(last, 0), wide.header.n_times + min(first, 0))
    spans = _inner_spans(wide.header.spans, first, last)
    order = _own_order(wide.header, last - first + 1, len(drivers), spans)
    # A driver that is simply added to a channel, as an artefact is, needs the own lags too.
    lags = range(first, last + order + 1)

    def copy_into(out: Real) -> None:
        data = wide.read()
        require_finite(wide.header, np.einsum("tec,tec->ec", data, data))
        own, outside = data[..., : len(names)], data[..., len(names) :].copy()
        _require_varying(outside, wide.header.spans, drivers)
        remove_responses(own, outside, wide.header.spans, lags, order)
        for start, stop in spans:
            out[start:stop] = own[cut][start:stop]

    seconds = (first / header.sfreq, last / header.sfreq)
    inner = replace(
        wide.header,
        names=tuple(names),
        start=wide.header.start + cut.start / header.sfreq,
        n_times=cut.stop - cut.start,
        spans=spans,
        options=replace(options, regress_out=drivers, regress_lags=seconds),
        regressors=len(lags) * len(drivers),
        regions={
            k: own for k, v in header.regions.items() if (own := [n for n in v if n in names])
        },
    )
    return Recording(inner, copy_into)


def _lags(header: Header, seconds: Any) -> Span:
    if seconds is None:
        longest = max(stop - start for start, stop in header.spans)
        return 0, min(max(round(_DEFAULT_SECONDS * header.sfreq), _FEWEST_LAGS), longest // 4)
    if np.shape(seconds) != (2,) or seconds[0] > seconds[1]:
        raise ValueError(f"regress_lags must be (first, last), in seconds; got {seconds!r}.")
    first, last = (round(check_number("regress_lags", each) * header.sfreq) for each in seconds)
    return first, last


def _with_room(
    open_with: Callable[[DataOptions], Recording], options: DataOptions, first: int, last: int
) -> DataOptions:
    """Widen the span by the lags, as far as the data go."""
    if options.tmin is None and options.tmax is None:
        return options
    whole = open_with(replace(options, tmin=None, tmax=None)).header
    begin, end = whole.time_of(np.array([0, whole.n_times - 1]))
    tmin = None if options.tmin is None else max(options.tmin - max(last, 0) / whole.sfreq, begin)
    tmax = None if options.tmax is None else min(options.tmax - min(first, 0) / whole.sfreq, end)
    return replace(options, tmin=tmin, tmax=tmax)


def _inner_spans(spans: tuple[Span, ...], first: int, last: int) -> tuple[Span, ...]:
    """Counted from the first sample that has the drivers' whole past."""
    lost = max(last, 0) - min(first, 0)
    return tuple((start, stop - lost) for start, stop in spans if stop - lost - start > 1)


def _own_order(header: Header, n_lags: int, n_drivers: int, spans: tuple[Span, ...]) -> int:
    lengths = np.array([stop - start for start, stop in spans], int)
    for order in range(min(_OWN_ORDER, lengths.max(initial=0) // 4), 0, -1):
        rows = len(header.epochs) * np.maximum(lengths - order, 0).sum()
        if rows >= _ROWS_A_REGRESSOR * (order + (n_lags + order) * n_drivers):
            return order
    raise ValueError(
        f"The data are too short for {n_drivers} × {n_lags} lags of regress_out. regress_lags is "
        "in seconds; narrow it, or give more data."
    )


def _require_varying(drivers: Real, spans: tuple[Span, ...], names: list[str]) -> None:
    ranges = np.max([np.ptp(drivers[start:stop], axis=0) for start, stop in spans], axis=(0, 1))
    if not ranges.all():
        raise ValueError(
            f"regress_out names {listing(np.array(names)[ranges == 0])}, which is flat. Leave it "
            "out; for a value of each trial, use covariate_test."
        )
