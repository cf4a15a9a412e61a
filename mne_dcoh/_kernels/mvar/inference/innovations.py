"""What prediction errors tell of the assumptions of least squares: steady and unmixed noise."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._utils.chunks import chunks
from ... import Real, Span
from ...samples import Samples
from ..fit.factor import joint_factor
from ..fit.lagged import Regression, products_of

# In standard errors: how clearly a channel's loudness must vary before any test is corrected.
_VARYING = 2.5


def own_predictors(data: Samples, spans: tuple[Span, ...], order: int) -> Real:
    """Each channel's weights on its own past, as ``(lag, channel)``."""
    channels = (np.ascontiguousarray(data[..., [channel]]) for channel in range(data.shape[2]))
    fits = (joint_factor(products_of([Regression(own, spans, order)]), 1e-10) for own in channels)
    return np.column_stack([fit.solve().coef.ravel() for fit in fits])


def own_errors(samples: Real, predictors: Real) -> Real:
    """The errors of those predictors, for all samples that have a full past."""
    taps = np.vstack([-predictors[::-1], np.ones(predictors.shape[1])])
    pasts = sliding_window_view(samples, len(taps), axis=0)
    return np.einsum("tecl,lc->tec", pasts, taps)


def variance_inflation(data: Samples, spans: tuple[Span, ...], predictors: Real) -> Real:
    """By how much changes of loudness widen each link's coefficients, as ``[target, source]``.

    The sandwich covariance of least squares has the filling Σ e_i(t)² z(t) z(t)ᵀ. If loudness
    scales a source's whole past, that is the textbook's filling times the mean of
    e_i(t)² e_j(t − l)² over the lags, in units of what steady noise gives: 1 + 2 ρ_ij(l)².
    The factor is exactly 1 unless both channels' loudness is seen to vary.
    """
    order, n = predictors.shape
    stretches = [data[a:b] for a, b in spans if b - a > 2 * order]
    joint, now, before, rows = np.zeros((n, n)), np.zeros(n), np.zeros(n), 0
    for each in _errors(stretches, predictors):
        energy = each**2
        running = np.cumsum(energy, axis=0)
        past = (running[order - 1 : -1] - running[:-order] + energy[:-order]).reshape(-1, n)
        present = energy[order:].reshape(-1, n)
        joint += present.T @ past
        now, before, rows = now + present.sum(axis=0), before + past.sum(axis=0), rows + len(past)
    ratio = rows * joint / np.maximum(np.outer(now, before), 1e-300)
    varying = (np.diag(ratio) - 1) * np.sqrt(rows * order) / 2 > _VARYING
    if varying.sum() < 2:
        return np.ones((n, n))
    lagged = sum((_first_lags(each, order) for each in _errors(stretches, predictors)), np.zeros(1))
    rho = lagged[1:] / np.sqrt(np.outer(np.diag(lagged[0]), np.diag(lagged[0])) + 1e-300)
    ratio /= 1 + 2 * np.mean(rho**2, axis=0)
    return np.where(np.outer(varying, varying), np.maximum(ratio, 1), 1)


def projection_inflation(
    waveforms: Sequence[Real], shares: Real, spans: tuple[Span, ...], angles: Real
) -> Real:
    """By how much the removal of waveforms widens Ā(f), for the phases ``(frequency, lag)``.

    Each share of the epochs has lost its orthonormal columns B. That leaves holes in time and
    frequency which a model is too coarse to see, and the rest carries all of a band's errors.
    A link's score is eᵀ D x, where D sums the turned lags. With Q = I − B Bᵀ, its variance is
    |Q D Q|², while least squares reckons with |Q D|² |D Q|² / |D|². For a steady sine at f, the
    ratio is 1 / (1 − order / length).
    """
    order, turns = angles.shape[1], np.exp(1j * angles)
    spans = tuple((a, b) for a, b in spans if b - a > order)
    lost = np.zeros((3, order, order))  # quadratic forms in the turns: |D B|², |Bᵀ D|², |Bᵀ D B|²
    for basis, share in zip(waveforms, shares, strict=True):
        between = np.zeros((basis.shape[1], basis.shape[1], order))
        for start, stop in spans:
            now = basis[start + order : stop]
            pasts = sliding_window_view(basis[start : stop - 1], order, axis=0)
            laters = sliding_window_view(np.pad(now, ((order - 1,) * 2, (0, 0))), order, axis=0)
            lost[:2] += [share * _squares(each) for each in (pasts, laters)]
            between += np.tensordot(now.T, pasts, 1)
        lost[2] += share * _squares(between)
    rows = sum(stop - start - order for start, stop in spans)
    past, present, both = np.vecdot(turns, turns @ lost).real / (order * rows)
    return np.maximum((1 - past - present + both) / np.maximum((1 - past) * (1 - present), 1e-9), 1)


def _squares(by_lag: Real) -> Real:
    return np.tensordot(by_lag, by_lag, ((0, 1), (0, 1)))


def _first_lags(piece: Real, order: int) -> Real:
    """The sums of e(t) e(t − l)ᵀ for each lag from 0."""
    rows, step = piece.reshape(-1, piece.shape[2]), piece.shape[1]
    pasts = [rows[(order - lag) * step : len(rows) - lag * step] for lag in range(order + 1)]
    return np.stack([pasts[0].T @ past for past in pasts])


def _errors(stretches: list[Real], predictors: Real) -> Iterator[Real]:
    """The errors in pieces that overlap by the order, to bound the memory."""
    order = len(predictors)
    for stretch in stretches:
        step = max(2**19 // stretch[0].size, 4 * order)
        for part in chunks(stretch.shape[1], 2**20 / (step * stretch.shape[2])):
            for start in range(0, len(stretch) - 2 * order, step):
                yield own_errors(stretch[start : start + step + 2 * order, part], predictors)
