"""The choice of the order."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...._core.estimator import Values
from ...._kernels import Index, Real, Span
from ...._kernels.mvar.fit import selection
from ...._kernels.mvar.fit.factor import Fit
from ...._kernels.samples import Samples
from ...._signals.grids import Windows
from ...._signals.signals import Signals
from ...._utils.messages import listing, warn
from ..design import Design, rows_of
from ..options import ModelOptions
from ..solvers.least_squares import LeastSquares, regressions
from .sample_size import SampleSize, require_workspace

_DEFAULT_MAX_ORDER, _DEFAULT_MAX_PEAK_ORDER = 30, 150
_MOST_REGRESSORS_BY_DEFAULT = 2048
_MISSED = 0.05  # of the log determinant: a link of this size that the common order would hide


def peak_frequency(freqs: Real | None) -> float:
    """The one frequency that the spectral-peak rule needs."""
    if freqs is None or len(freqs) != 1:
        raise ValueError(
            'order="peak" matches the spectrum at one frequency; give it, as freqs=[8].'
        )
    return float(freqs[0])


def best_order(options: ModelOptions, curves: Real, sample_size: SampleSize) -> Index:
    """The order at each curve's minimum; warn of one that still falls at the search's edge."""
    orders = np.argmin(curves[..., options.min_order - 1 :], axis=-1) + options.min_order
    is_falling = orders == (highest := curves.shape[-1])
    if options.max_order is None and highest == _DEFAULT_MAX_ORDER:
        # On long recordings it never quite stops. Its last third must hold as much as a link.
        is_falling &= curves[..., 2 * highest // 3 - 1] - curves[..., -1] > _MISSED
    if np.any(is_falling):
        remedy = (
            "Try a larger max_order, resample to a lower rate, or give order yourself; filtered "
            "data keep favouring higher orders."
        )
        if highest >= sample_size.largest_order():
            remedy = (
                "The data bear no higher one: use more data, fewer channels or pairwise=True, or "
                "give order yourself."
            )
        warn(
            f"The {options.order} criterion still falls at max_order={highest}, so order "
            f"{highest} is used. {remedy}"
        )
    return orders


def with_best_orders(
    design: Design, curves: Real, options: ModelOptions, signals: Signals, windows: Windows
) -> Design:
    sample_size = SampleSize(signals, windows, design.width)
    if options.order_by == "pair":
        orders = best_order(options, curves, sample_size)
        return replace(design, order=int(orders.max()), orders=orders)
    order = int(best_order(options, curves.mean(axis=0), sample_size))
    own = np.argmin(curves, axis=1) + 1
    gains = curves[:, order - 1] - curves.min(axis=1)
    if design.pairwise and not design.members:  # long lags also serve to tell mixed channels apart
        gains *= 1 - np.abs(signals.correlation[*design.groups.T])
    hidden = (own >= 2 * order + 2) & (gains > _MISSED)
    if hidden.any() and options.order != "peak":
        pairs = listing(design.names_of(design.groups[hidden], signals.names))
        warn(
            f"The common order is {order}, but {pairs} want up to {own[hidden].max()}, so links "
            f'with long lags may be missed. Use order_by="pair", or order={own[hidden].max()} if '
            "you have the data for so large a model."
        )
    return replace(design, order=order)


def order_curves(
    signals: Signals, windows: Windows, options: ModelOptions, design: Design, peak: float | None
) -> Values:
    """Each criterion ``(model, order)``, averaged over windows and epochs."""
    sample_size = SampleSize(signals, windows, design.width)
    highest = options.max_order or max(
        _default_max_order(sample_size, options.order == "peak"), options.min_order
    )
    sample_size.require("max_order", highest, options.is_penalised)
    if not design.solver.traits.has_criteria:
        ridge = design.ridge or 1e-6 * options.is_penalised
        design = replace(design, solver=LeastSquares(), ridge=ridge)
    design = replace(design, order=highest, n_freqs=0 if peak is None else 2 * highest)
    require_workspace(replace(design, n_freqs=0), len(signals.names))
    spans, count = [windows.spans(index) for index in windows.sampled()], 0
    totals: Values = {}
    for each in signals.each_fit():
        data, kept = each.data, each.independent_share
        evaluate = partial(
            _criteria, *_peak_target(data, spans, peak, signals.sfreq), signals.sfreq, kept, design
        )
        for piece in regressions(design).over_windows(evaluate, design, data, spans):
            for name, curves in piece.values.items():
                totals.setdefault(name, np.zeros((len(design.groups), highest)))[
                    rows_of(design.groups, piece.groups)
                ] += curves.sum(axis=0)
        count += len(spans)
    units = (
        0 if design.members else 2 * np.log(signals.units[design.groups]).sum(axis=1, keepdims=True)
    )
    return {name: total / count + units * (name != "peak") for name, total in totals.items()}


def _default_max_order(sample_size: SampleSize, for_peak: bool) -> int:
    """Stay where the criteria are reliable: near one row per regressor they fall without end."""
    wanted = _DEFAULT_MAX_PEAK_ORDER if for_peak else _DEFAULT_MAX_ORDER
    affordable = _MOST_REGRESSORS_BY_DEFAULT // sample_size.size
    bearable = sample_size.largest_order(2 if for_peak else 3)
    return max(min(wanted, affordable, bearable, int(sample_size.lengths.max()) // 2), 1)


def _peak_target(
    data: Samples, windows: list[tuple[Span, ...]], peak: float | None, sfreq: float
) -> tuple[Real, Real]:
    """Frequencies within two Fourier bins of the peak, and each window's periodogram there."""
    if peak is None:
        return np.empty(0), np.empty(0)
    resolution = sfreq / max(stop - start for start, stop in windows[0])
    # A whole number of bins away, a steady line leaks nothing, so the peak is seen as sharp.
    freqs = peak + resolution * np.arange(-2, 3)
    freqs = freqs[((freqs > resolution / 2) & (freqs <= sfreq / 2)) | (freqs == peak)]
    return freqs, np.stack([selection.periodogram(data, spans, freqs, sfreq) for spans in windows])


def _criteria(
    freqs: Real,
    observed: Real,
    sfreq: float,
    kept: float,
    design: Design,
    fit: Fit,
    part: slice,
    groups: Index,
) -> Values:
    factor = fit.by_lag()
    factor = replace(factor, rows=kept * factor.rows)
    curves = selection.information_criteria(factor)
    if freqs.size:
        spectra = selection.nested_spectra(factor, freqs, sfreq)
        curves["peak"] = selection.peak_mismatch(
            spectra, observed[part][..., design.channels(groups)].swapaxes(1, 2)
        )
    return curves
