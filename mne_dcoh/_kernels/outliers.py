"""Samples that surprise a predictor far too much, or not at all."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils.chunks import chunks
from . import Index, Mask, Real, Span

LAGS = 4
_SAMPLED_ROWS = 1000
_RIDGE = 0.01  # without it, the errors of low-passed data would show only their stop band
_STILL, _LEAST_RUN = 1e-4, 5  # of a large second difference; and how many in a row
_PIECE = 2**17  # values that stay in the processor's cache


def blocks_of(spans: tuple[Span, ...], size: int) -> Index:
    """The ``(start, stop)`` of blocks that tile the stretches; the last of each may overlap."""
    found = [np.empty((0, 2), int)]
    for start, stop in spans:
        length = min(size, stop - start)
        firsts = np.minimum(np.arange(start, stop, length), stop - length)
        found.append(np.column_stack([firsts, firsts + length]))
    return np.concatenate(found)


def runs_of(mask: Mask) -> Index:
    """Where it holds along its last axis, as rows ``(*other indices, start, stop)``."""
    edges = np.argwhere(np.diff(mask, prepend=False, append=False))
    return np.column_stack([edges[::2], edges[1::2, -1]])


def step_predictors(data: Real, spans: tuple[Span, ...]) -> Real:
    """The weights ``(lag, channel)`` that predict each step between samples from the last steps.

    Steps know no offset, and each row has unit length, so that no artefact can bend the fit.
    """
    times = np.concatenate([np.arange(start, stop - LAGS - 1) for start, stop in spans])
    if len(times) * data.shape[1] < 10 * LAGS:
        return np.zeros((LAGS, data.shape[2]))
    time, epoch = _some_rows(times, data.shape[1])
    rows = np.diff(data[time + np.arange(LAGS + 2)[::-1, None], epoch], axis=0)
    rows /= np.sqrt(np.einsum("lrc,lrc->rc", rows, rows)) + 1e-300
    rows = np.ascontiguousarray(rows.transpose(2, 0, 1))
    gram = rows @ rows.mT / len(time)
    return np.linalg.solve(gram[:, 1:, 1:] + _RIDGE * np.eye(LAGS), gram[:, 1:, :1])[..., 0].T


def _some_rows(times: Index, epochs: int) -> tuple[Index, Index]:
    """Times and epochs that are spread over both."""
    count = min(len(times) * epochs, _SAMPLED_ROWS)
    return times[np.arange(count) * len(times) // count], np.arange(count) % epochs


def errors_of(samples: Real, predictors: Real) -> Real:
    """The errors of one stretch ``(time, epoch, channel)``; 0 for samples without a full past."""
    flat = samples.reshape(len(samples), -1)
    steps, errors = np.empty((2, *flat.shape), np.float32)
    np.subtract(flat[1:], flat[:-1], out=steps[1:])
    errors[: LAGS + 1] = 0
    if len(flat) > LAGS + 1:
        weights = np.ones((LAGS + 1, *samples.shape[1:]), np.float32)
        weights[:-1] = -predictors[::-1, None]
        runs = sliding_window_view(steps[1:], LAGS + 1, axis=0)
        np.einsum("tcl,lc->tc", runs, weights.reshape(LAGS + 1, -1), out=errors[LAGS + 1 :])
    return errors.reshape(samples.shape)


def block_peaks(data: Real, spans: tuple[Span, ...], size: int) -> Real:
    """The largest error, and the samples' range, as ``(2, block, epoch, channel)``.

    The range shows what is large but too smooth to surprise a predictor.
    """
    predictors = step_predictors(data, spans)
    peaks = np.empty((2, len(blocks_of(spans, size)), *data.shape[1:]), np.float32)
    for blocks, epochs, start, first, stop in _pieces(data, spans, size):
        lead = min(LAGS + 1, first - start)
        piece = np.ascontiguousarray(data[first - lead : stop, epochs])
        by_block = (blocks.stop - blocks.start, -1, *piece.shape[1:])
        errors = errors_of(piece, predictors)[lead:].reshape(by_block)
        peaks[0, blocks, epochs] = np.abs(errors, out=errors).max(axis=1)
        peaks[1, blocks, epochs] = np.ptp(piece[lead:].reshape(by_block), axis=1)
    return peaks


def _pieces(
    data: Real, spans: tuple[Span, ...], size: int
) -> Iterator[tuple[slice, slice, int, int, int]]:
    """Some adjoining blocks and some epochs; their stretch's start, and their own ends."""
    done = 0
    for start, stop in spans:
        length = min(size, stop - start)
        whole, rest = divmod(stop - start, length)
        for epochs in chunks(data.shape[1], _PIECE / (length * data.shape[2])):
            for part in chunks(whole, _PIECE / (length * data[0, epochs].size)):
                ends = start + length * part.start, start + length * part.stop
                yield slice(done + part.start, done + part.stop), epochs, start, *ends
            if rest:
                yield slice(done + whole, done + whole + 1), epochs, start, stop - length, stop
        done += whole + bool(rest)


def still_runs(data: Real, spans: tuple[Span, ...], wanted: Mask) -> Index:
    """Where the wanted channels follow a straight line, as ``(epoch, channel, start, stop)``."""
    start, stop = max(spans, key=lambda span: span[1] - span[0])
    found = [np.empty((0, 4), int)]
    if stop - start < _LEAST_RUN + 2:
        return found[0]
    time, epoch = _some_rows(np.arange(start, stop - 2), data.shape[1])
    bends = np.abs(np.diff(data[time + np.arange(3)[:, None], epoch], 2, axis=0)[0])
    slack = _STILL * np.sort(bends, axis=0)[int(0.95 * len(bends))]
    for channel in np.flatnonzero(wanted & _may_be_still(data, spans, slack)):
        runs = np.concatenate([_runs(data[a:b, :, channel], slack[channel], a) for a, b in spans])
        lengths, least = runs[:, 2] - runs[:, 1] - 2, _LEAST_RUN
        if np.sum(lengths < least) > 0.005 * data[..., 0].size:  # coarse integers do it by chance
            least += 5 * np.quantile(lengths, 0.99, method="lower")
        found.append(np.insert(runs[lengths >= least], 1, channel, axis=1))
    return np.concatenate(found)


def _may_be_still(data: Real, spans: tuple[Span, ...], slack: Real) -> Mask:
    """A quick look at as few samples as any run must include."""
    suspect = np.zeros(data.shape[2], bool)
    step = _LEAST_RUN * max(_PIECE // data[0].size, 1)
    for start, stop in spans:
        for first in range(start, stop - 3, step):
            piece = data[first : min(first + step + 3, stop)]
            a, b, c, d = (piece[k : len(piece) - 3 + k : _LEAST_RUN - 1] for k in range(4))
            at = np.unravel_index(np.flatnonzero(np.abs(a + c - b - b) <= slack), a.shape)
            suspect[at[2][np.abs(b[at] + d[at] - 2 * c[at]) <= slack[at[2]]]] = True
    return suspect


def _runs(samples: Real, slack: float, first: int) -> Index:
    """Of one channel ``(time, epoch)``, as ``(epoch, start, stop)``."""
    is_still = slack >= np.abs(np.diff(samples, 2, axis=0)).T
    return runs_of(is_still) + np.array([0, first, first + 2])
