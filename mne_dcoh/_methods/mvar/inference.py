"""The family of DCOH, DTF, PDC and Granger: its tests and resamples, on top of its estimates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import scipy

from ..._core.estimator import Excess, Values
from ..._kernels import Index, Real
from ..._kernels.mvar.fit.factor import Fit
from ..._kernels.mvar.inference.asymptotic import without_detrending_bias
from ..._kernels.mvar.inference.innovations import own_predictors, variance_inflation
from ..._kernels.mvar.spectral import SpectralModel
from ..._kernels.mvar.var import Var
from ..._kernels.samples import moments
from ..._signals.grids import Windows
from ..._signals.signals import Signals
from ..._stats.blocks import Block, count_blocks
from . import mixing
from .design import Design
from .estimator import Estimation
from .evaluation import Evaluation
from .resampling import Reweighting, reweightings
from .solvers.least_squares import on_solution
from .solvers.solver import over_time
from .tuning.sample_size import SampleSize


@dataclass(frozen=True)
class MVAREstimator(Estimation):
    """What the statistics need of a fit, beyond its values."""

    # Mixing seldom turns the sign of both the excess and the net flow. But a veto would lose the
    # links of a noisy sender, which its receiver predicts.
    against_net_flow = 100.0

    def without_bootstrap(self) -> str | None:
        sparse = self.options.solver.traits.sparse
        return (
            "the group lasso sets links to exactly 0, so intervals would miss the truth"
            if sparse
            else None
        )

    def for_testing(self, signals: Signals) -> Self:
        """Add lags: those left out show up as false links, while spare ones cost little power.

        A more generous criterion would not do, since it keeps the lags that look significant.
        """
        if self.methods[0].null is None or not self.design.solver.traits.has_covariance:
            return self
        sample_size = SampleSize(signals, self.windows, self.design.width)
        bearable = min(sample_size.largest_order(3), int(sample_size.lengths.max()) // 3)

        def longer(order: Any) -> Any:
            return np.maximum(np.minimum(order + np.maximum(order // 2, 2), bearable), order)

        return replace(self, chosen=self.design.with_orders(longer))

    def strength(self, signals: Signals) -> Real:
        """Use the asymptotic score where there is one.

        Unlike the measure's, its law stays the same when shuffling removes the other links and
        the correlation of the noise.
        """
        if self.methods[0].null is None or not self.design.solver.traits.has_covariance:
            return super().strength(signals)
        scores = -scipy.special.ndtri(np.clip(self._tested(signals, None), 1e-300, 1 - 1e-12))
        return self.layout().to_bands(scores)

    def without_asymptotics(self) -> str | None:
        """Allow the asymptotic laws for plain least squares only."""
        if self.methods[0].null is None:
            return super().without_asymptotics()
        if self.options.ridge or (self.chosen and self.chosen.ridge):
            return "a ridge biases the coefficients, so the least-squares laws do not hold"
        if not self.options.solver.traits.has_law:
            return f'the least-squares laws do not hold for fit="{self.options.fit}"'
        return None

    def pvalues(self, signals: Signals) -> Real:
        """The least-squares test, widened in each window by what changes of loudness call for."""
        _, design, data = self._needed(signals.data)
        if design.intercept and data.shape[1] * len(signals.spans) == 1:  # the textbook's own test
            return self._tested(signals, None)
        own = own_predictors(data, signals.spans, design.order)
        spans = map(self.windows.spans, range(len(self.windows)))
        return self._tested(
            signals, np.stack([variance_inflation(data, each, own) for each in spans])
        )

    def _tested(self, signals: Signals, inflation: Real | None) -> Real:
        used, design, data = self._needed(signals.data)
        lengths = [stop - start for start, stop in signals.spans]
        # In a single stretch, the bias of detrending is far below the standard error.
        terms = (data.shape[1] * len(lengths) > 1) * signals.options.trend_terms
        unbiased = partial(without_detrending_bias, terms=terms, length=float(np.mean(lengths)))
        test = _Test(
            self._evaluation(signals, used), unbiased, signals.independent_share, inflation
        )
        pieces = over_time(test, design, data, signals.spans, self.windows)
        return self._assemble(pieces, len(self.windows))[self.methods[0].name]

    def without_mixing_test(self) -> str | None:
        method = self.methods[0]
        return None if method.directed and not method.sees_mixing else "dcoh or imcoh"

    def for_mixing_test(self, signals: Signals) -> Self:
        """Spare lags are not needed here, so let the order yield to short data."""
        lengths = [stop - start for start, stop in self.windows.spans(0)]
        if self.design.solver.traits.adaptive:
            lengths = [stop - start for start, stop in self.request.header.spans]
        header = self.request.header
        epochs = len(header.epochs) if header.options.trials == "pool" else 1
        most = min(max(lengths) // 3, epochs * sum(lengths) // 32)
        return replace(
            self, chosen=self.design.with_orders(lambda order: np.clip(order, 1, max(most, 1)))
        )

    def excess(self, signals: Signals, most_blocks: int) -> Excess:
        return self._from_covariances(signals, most_blocks, mixing.excess_of)

    def net_flow(self) -> Callable[[Signals], Real] | None:
        return None if self.methods[0].is_net else self._net_flow

    def _net_flow(self, signals: Signals) -> Real:
        net = self._from_covariances(signals, 1, mixing.net_of)
        windows, places = np.unique(net.same_as, return_inverse=True)
        found = [net.estimator(each)(np.ones((1, net.n_blocks)))[0] for each in windows.tolist()]
        return self.layout().to_bands(np.stack(found, axis=-1))[..., places]

    def _from_covariances(self, signals: Signals, most: int, statistic: mixing.Statistic) -> Excess:
        windows, same_as = self.windows, np.arange(len(self.windows))
        if self.design.solver.traits.adaptive:
            windows, same_as = mixing.memory_of_filter(self.design, signals, windows)
        blocks = partial(mixing.blocks_of, self.design, signals.data.shape[1], most=most)
        estimator = partial(self._window_estimator, signals, windows, blocks, statistic)
        return Excess(count_blocks(blocks(windows.spans(0))), estimator, same_as)

    def _window_estimator(
        self,
        signals: Signals,
        windows: Windows,
        blocks: Callable[..., list[Block]],
        statistic: mixing.Statistic,
        index: int,
    ) -> Callable[[Real], Real]:
        used, design, data = self._needed(signals.data)
        lagged = mixing.covariances_by_block(design, data, blocks(windows.spans(index)))
        of_covariances = partial(statistic, self.methods[0], self._evaluation(signals, used))
        return partial(self._weighted, of_covariances, design, lagged)

    def _weighted(
        self, statistic: mixing.OnCovariances, design: Design, lagged: Real, weights: Real
    ) -> Real:
        pieces = mixing.over_weights(statistic, design, lagged, weights)
        return np.moveaxis(self._assemble(pieces, len(weights))[self.methods[0].name], -1, 0)

    def weighted_estimator(self, trials: Signals) -> Callable[[Real], Real] | None:
        """Keep each epoch's products, where a resample is just their weighted sum."""
        options, design = trials.options, self.design
        linear = options.trials == "pool" and not (
            options.remove_evoked or design.ridge or design.intercept
        )
        if not linear or design.orders is not None or not design.solver.traits.sums_over_epochs:
            return None
        used, design, data = self._needed(trials.data)
        if (kept := reweightings(design, data, self.windows)) is None:
            return None
        units = None if options.standardize else trials.sd[used]
        return partial(self._reweighted, design, kept, moments(data), units)

    def _reweighted(
        self,
        design: Design,
        kept: list[Reweighting],
        by_epoch: Real,
        units: Real | None,
        counts: Real,
    ) -> Real:
        if units is None:  # each resample is standardised anew, as its original was
            mean, square = (counts / counts.sum(axis=1, keepdims=True)) @ by_epoch
            units = (square - mean**2) ** -0.5
        evaluate = Evaluation(
            self.methods, self.freqs, self.request.header.sfreq, units, False, design
        )
        windows = []
        for window in kept:
            pieces = window.batches(partial(on_solution, evaluate), counts)
            windows.append(self._assemble(pieces, len(counts))[self.methods[0].name])
        return self.layout().to_bands(np.moveaxis(np.stack(windows, axis=-1), -2, 0))


@dataclass(frozen=True)
class _Test:
    """From fitted models to the p-values of the method's null."""

    evaluation: Evaluation
    unbiased: Callable[[SpectralModel], SpectralModel]
    kept: float
    inflation: Real | None  # (window, target, source)

    def __call__(self, var: Var, part: slice, groups: Index, fit: Fit | None) -> Values:
        [method], widening = self.evaluation.methods, np.ones((1, 1))
        assert method.null is not None
        if self.inflation is not None:
            channels = self.evaluation.design.channels(groups)
            widening = self.inflation[part][:, channels[:, :, None], channels[:, None, :]]
        with np.errstate(divide="ignore", invalid="ignore"):
            model = self.unbiased(self.evaluation.model(var, part, groups))
            return {method.name: method.null(model, self.kept, widening)}
