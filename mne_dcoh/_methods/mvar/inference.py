"""What the measures of a model offer a test."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from ..._core.estimator import Values
from ..._core.support import NO_EXCESS, NO_LAW, Support, Unavailable
from ..._kernels import Index, Real
from ..._kernels.mvar.fit.factor import Fit
from ..._kernels.mvar.fit.selection import CRITERIA
from ..._kernels.mvar.inference.asymptotic import without_detrending_bias
from ..._kernels.mvar.inference.innovations import (
    own_predictors,
    projection_inflation,
    variance_inflation,
)
from ..._kernels.mvar.spectral import SpectralModel
from ..._kernels.mvar.var import Var
from ..._signals.signals import Signals
from ..._stats.inference import for_rare_events
from .direction import direction
from .evaluation import Evaluation
from .mixing import reweighted_excess
from .resampling import by_counts
from .solvers.least_squares import LeastSquares
from .solvers.solver import over_time
from .tuning.sample_size import SampleSize

if TYPE_CHECKING:
    from .estimator import MVAREstimator

_SPARSE = Unavailable(
    "the group lasso sets links to exactly 0, so intervals would miss the truth", 'ridge="auto"'
)


def support(estimator: "MVAREstimator") -> Support:
    method = estimator.methods[0]
    is_lagged = method.directed and not method.sees_mixing
    return Support(
        partial(_scores, estimator) if _has_scores(estimator) else estimator.strength,
        _against_the_laws(estimator) or partial(_for_any_signals, estimator),
        excess=partial(reweighted_excess, estimator) if is_lagged else NO_EXCESS,
        direction=partial(direction, estimator) if is_lagged else None,
        by_counts=partial(by_counts, estimator),
        no_bootstrap=_SPARSE if estimator.options.solver.traits.sparse else None,
        prefers_excess=is_lagged and not estimator.options.solver.traits.has_order,
    )


def _has_scores(estimator: "MVAREstimator") -> bool:
    return estimator.methods[0].null is not None and estimator.options.solver.traits.has_covariance


def _against_the_laws(estimator: "MVAREstimator") -> Unavailable | None:
    if estimator.methods[0].null is None:
        return NO_LAW
    if estimator.options.ridge or (estimator.chosen and estimator.chosen.ridge):
        return Unavailable("a ridge biases the coefficients, so the least-squares laws do not hold")
    traits = estimator.options.solver.traits
    if not traits.has_law and traits.has_order:
        return Unavailable(f'the least-squares laws do not hold for fit="{estimator.options.fit}"')
    return None


def spare_lags(estimator: "MVAREstimator", signals: Signals) -> Callable[[Any], Any]:
    """Add lags: those left out show up as false links, while spare ones cost little power.

    A more generous criterion would not do, since it keeps the lags that look significant.
    """
    size = SampleSize(signals, estimator.windows, estimator.design.width)
    has_model_test = _has_scores(estimator) or not estimator.options.solver.traits.has_order
    is_open = estimator.options.rule in CRITERIA and has_model_test
    most = min(size.largest_order(3), int(size.lengths.max()) // 3) if is_open else 0
    return lambda order: np.maximum(np.minimum(order + np.maximum(order // 2, 2), most), order)


def bearable_lags(estimator: "MVAREstimator", signals: Signals) -> Callable[[Any], Any]:
    """Spare lags are not needed under mixing, so let the order yield to short data."""
    header = estimator.request.header
    spans = header.spans if estimator.design.solver.traits.adaptive else estimator.windows.spans(0)
    lengths = [stop - start for start, stop in spans]
    most = min(max(lengths) // 3, header.epochs_per_fit * sum(lengths) // 32)
    return lambda order: np.clip(order, 1, max(most, 1))


def _scores(estimator: "MVAREstimator", signals: Signals) -> Real:
    """The asymptotic score, whose law, unlike the measure's, stays the same when shuffling removes
    the other links and the correlation of the noise.
    """
    pvalues = np.clip(_tested(estimator, signals, None), 1e-300, 1 - 1e-12)
    return estimator.layout().to_bands(-scipy.special.ndtri(pvalues))


def _for_any_signals(estimator: "MVAREstimator", signals: Signals) -> Real:
    """The p-values, which for sparse spikes allow for how few their coincidences are."""
    if not estimator.options.solver.traits.has_order:  # a model of the test's order stands in
        design = replace(estimator.design, solver=LeastSquares(), segment=0)
        estimator = replace(estimator, chosen=design)
    pvalues, request = _pvalues(estimator, signals), estimator.request
    if not signals.rarity.any():
        return pvalues
    sources, targets = (
        np.array([max(own, key=signals.rarity.item) for own in end.values()])
        for end in (request.sources, request.targets)
    )
    rows = signals.data.shape[1] * sum(b - a for a, b in estimator.windows.spans(0))
    expected = signals.coincidences(rows, sources, targets)
    shape = (*expected.shape, *[1] * (pvalues.ndim - 2))
    return for_rare_events(pvalues, estimator.design.order, expected.reshape(shape))


def _pvalues(estimator: "MVAREstimator", signals: Signals) -> Real:
    """The least-squares test, widened in each window by what changes of variance call for."""
    _, design, data = estimator.needed(signals.data)
    if design.intercept and data.shape[1] * len(signals.spans) == 1:  # the textbook's own test
        return _tested(estimator, signals, None)
    own = own_predictors(data, signals.spans, design.order)
    spans = map(estimator.windows.spans, range(len(estimator.windows)))
    return _tested(estimator, signals, np.stack([variance_inflation(data, s, own) for s in spans]))


def _tested(estimator: "MVAREstimator", signals: Signals, inflation: Real | None) -> Real:
    used, design, data = estimator.needed(signals.data)
    lengths = [stop - start for start, stop in signals.spans]
    # In a single stretch, the bias of detrending is far below the standard error.
    terms = (data.shape[1] * len(lengths) > 1) * signals.options.trend_terms
    unbiased = partial(without_detrending_bias, terms=terms, length=float(np.mean(lengths)))
    holes = _holes(estimator, signals) if inflation is not None and signals.waveforms else {}
    evaluation = estimator.evaluation(signals, used)
    test = _Test(evaluation, unbiased, signals.independent_share, inflation, holes)
    pieces = over_time(test, design, data, signals.spans, estimator.windows)
    return estimator.assemble(pieces, len(estimator.windows))[estimator.methods[0].name]


def _holes(estimator: "MVAREstimator", signals: Signals) -> dict[int, Real]:
    """For each order, what removing the response widens the test by, as ``(window, frequency)``."""
    is_spectral, windows = estimator.methods[0].spectral, estimator.windows
    shares, found = np.bincount(signals.types) / len(signals.types), {}
    for order in (each.order for each in estimator.design.by_order()):
        evenly = (np.arange(2 * order) + 0.5) / (4 * order)
        cycles = estimator.freqs / signals.sfreq if is_spectral else evenly
        angles = 2 * np.pi * np.outer(cycles, np.arange(order))
        factors = [
            projection_inflation(signals.waveforms, shares, windows.spans(index), angles)
            for index in range(len(windows))
        ]
        found[order] = np.array(factors) if is_spectral else np.mean(factors, 1, keepdims=True)
    return found


@dataclass(frozen=True)
class _Test:
    """From fitted models to the p-values of the method's null."""

    evaluation: Evaluation
    unbiased: Callable[[SpectralModel], SpectralModel]
    kept: float
    inflation: Real | None  # (window, target, source)
    holes: dict[int, Real]

    def __call__(self, var: Var, part: slice, groups: Index, fit: Fit | None) -> Values:
        [method], widening = self.evaluation.methods, np.ones((1, 1, 1))
        assert method.null is not None
        if self.inflation is not None:
            channels = self.evaluation.design.channels(groups)
            widening = self.inflation[part][:, channels[:, :, None], channels[:, None, :]]
            widening = widening[..., None, :, :]
        if self.holes:
            widening = widening * self.holes[var.order][part, None, :, None, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            model = self.unbiased(self.evaluation.model(var, part, groups))
            return {method.name: method.null(model, self.kept, widening)}
