"""The adaptive filters, which give a model at each sample."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...._kernels import Index, Real, Span
from ...._kernels.mvar.adaptive import filters
from ...._kernels.mvar.adaptive.base import LARGE, Filter
from ...._kernels.mvar.var import Var
from ...._kernels.samples import Samples
from ...._signals.grids import Windows, instants
from ...._signals.signals import Header, Signals
from ...._utils.chunks import chunks
from ...._utils.messages import warn
from ...._utils.parallel import parallel_map
from ...._utils.progress import stage
from ..design import Design
from ..tuning.adaptation import best_adaptation, mean_weight
from .solver import BATCH, TASK, Batch, OnVar, Solver, Traits, gathered

if TYPE_CHECKING:
    from ..options import ModelOptions

_SAMPLED_MODELS = 16
_FASTEST = 0.7
_ROUGH_ORDER = 3


class Adaptive(Solver):
    """What the filters share."""

    kernel: ClassVar[type[Filter]]
    first_guess: ClassVar[float]  # of the adaptation
    traits = Traits(adaptive=True)
    reads: ClassVar[tuple[str, ...]] = ("adaptation",)
    against_instability = (
        'A filter does that where its coefficients are mostly noise: use ridge="auto" or fit="stok"'
    )

    def time_axis(self, header: Header, options: "ModelOptions", window: Any, step: Any) -> Windows:
        if window is not None:
            raise ValueError(
                f'fit="{self.name}" follows the data sample by sample and has no window. Leave '
                "window out; step spaces the reported times, and adaptation sets the memory."
            )
        return instants(header, step)

    def memory(self, design: Design, n_epochs: int) -> float:
        return max(1 / self.kernel.rate(design.adaptation, n_epochs, design.width), 1)

    def fastest(self, design: Design, n_epochs: int, wanted: float | str) -> float:
        """The largest constant that the data bear; a wanted one is checked against it."""
        return 1.0

    def adapt(self, signals: Signals, options: "ModelOptions", design: Design) -> Design:
        design = replace(design, mean_weight=mean_weight(signals, design))
        fastest = self.fastest(design, signals.epochs_per_fit, options.adaptation)
        if options.adaptation != "auto":
            return replace(design, adaptation=options.adaptation)
        groups = design.groups[:: -(-len(design.groups) // _SAMPLED_MODELS)]
        sample = replace(design, groups=groups, orders=None)
        limits, best = (0.01 / signals.n_times, min(fastest, _FASTEST)), self.first_guess
        with stage("Adaptation"):
            if design.regressors >= LARGE and design.order >= 2 * _ROUGH_ORDER:
                # A pass costs the cube of the order, so a short model walks most of the way.
                rough = partial(self._error, signals, replace(sample, order=_ROUGH_ORDER), False)
                best = best_adaptation(rough, best, *limits)
            best = best_adaptation(partial(self._error, signals, sample, True), best, *limits)
        return replace(design, adaptation=best)

    def _error(
        self, signals: Signals, design: Design, may_compile: bool, adaptation: float
    ) -> Real:
        """The one-step prediction errors of all models, by stretch of time."""
        design, total = replace(design, adaptation=adaptation), np.zeros(1)
        for each in signals.each_fit():
            tracker = replace(self._tracker(design, each.data, each.spans), may_compile=may_compile)
            tiles = [
                replace(tracker, groups=design.channels(g)) for g in _tiles(design, tracker, 0)
            ]
            total = total + sum(parallel_map(Filter.prediction_errors, tiles, 0.25))
        return total

    def models(
        self,
        evaluate: OnVar,
        design: Design,
        data: Samples,
        spans: tuple[Span, ...],
        windows: Windows,
    ) -> Iterator[Batch]:
        tracker = self._tracker(design, data, spans)
        work = partial(_track, evaluate, design, tracker, windows.starts)
        return gathered(work, _tiles(design, tracker, len(windows)))

    def _tracker(self, design: Design, data: Samples, spans: tuple[Span, ...]) -> Filter:
        """The filter, which passes over the gaps between spans."""
        times = np.concatenate([np.arange(start + design.order, stop) for start, stop in spans])
        if design.mean_weight < 1:
            data = np.asarray(data)
            data = data - (1 - design.mean_weight) * data.mean(axis=1, keepdims=True)
        channels = design.channels(design.tiles(len(design.groups))[0])
        return self.kernel(data, times, channels, design.order, design.adaptation, design.ridge)


class Kalman(Adaptive):
    name, description = "kalman", "a Kalman filter (Milde et al. 2010)"
    kernel, first_guess = filters.Kalman, 0.01


class RecursiveLeastSquares(Adaptive):
    name, description = "rls", "recursive least squares (Möller et al. 2001)"
    kernel, first_guess = filters.RecursiveLeastSquares, 0.04

    def fastest(self, design: Design, n_epochs: int, wanted: float | str) -> float:
        """It remembers about epochs / adaptation rows, and needs two for each regressor."""
        fastest = 1.0 if design.ridge else n_epochs / (2 * design.regressors)
        if not isinstance(wanted, str) and wanted > fastest:
            problem = (
                f"With adaptation={wanted:g}, RLS remembers only {2 * fastest / wanted:.2g} rows "
                f"per regressor. Use adaptation={fastest / 2:.2g} or less, a lower order, or a "
                "ridge."
            )
            if wanted >= 2 * fastest:
                raise ValueError(problem)
            warn(problem)
        return fastest


class Stok(Adaptive):
    name, description = "stok", "a self-tuning Kalman filter (Pascucci et al. 2020)"
    kernel, reads, against_instability = filters.Stok, (), "Use window with a lattice"

    def tune(
        self, signals: Signals, windows: Windows, design: Design, options: "ModelOptions"
    ) -> Design:
        if options.adaptation != "auto" or options.ridge not in (None, 0, "auto"):
            warn(
                'adaptation and ridge: not used by fit="stok", which tunes itself. Leave them out.'
            )
        if (count := signals.epochs_per_fit) < (needed := max(design.regressors // 4, 4)):
            warn(
                f'fit="stok" fits each sample across the epochs, and {count} cannot determine '
                f"{design.regressors} regressors, so the values are far too small. Give at least "
                f'{needed} epochs, or use fit="kalman" or "rls".'
            )
        return design


def _tiles(design: Design, tracker: Filter, n_reports: int) -> list[Index]:
    state = design.regressors * (design.regressors + tracker.data.shape[1])
    kept = n_reports * (2 * design.regressors + 4 * design.n_freqs)
    size = min(BATCH / 32 / state, TASK / max(kept, 1))
    return design.tiles(size)


def _track(
    evaluate: OnVar, design: Design, tracker: Filter, report: Index, groups: Index
) -> Iterator[Batch]:
    var = replace(tracker, groups=design.channels(groups)).track(report, design.smooth)
    parts = chunks(len(var.coef), BATCH / (design.model_values * len(groups)))
    return parallel_map(partial(_evaluate_part, evaluate, var, groups), parts)


def _evaluate_part(evaluate: OnVar, var: Var, groups: Index, part: slice) -> Batch:
    return Batch(
        part, groups, evaluate(Var(var.coef[part], var.noise_cov[part]), part, groups, None)
    )
