"""The choice of how fast a filter adapts, and of how much it heeds what trials share."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...._kernels.mvar.inference.innovations import own_errors, own_predictors
from ...._signals.signals import Signals
from ...._utils.messages import warn
from ...._utils.parallel import n_workers, parallel_map
from ..design import Design
from ..solvers.batches import make_filter, prediction_error
from .sample_size import separately_fitted

_SHARED = 3.0  # times what chance puts into the mean over epochs


def choose_adaptation(signals: Signals, design: Design, wanted: float | str) -> float:
    """Check the constant, or halve or double one while the one-step prediction error falls."""
    epochs = 1 if signals.options.trials == "each" else signals.data.shape[1]
    # RLS remembers about epochs / adaptation rows, and needs two for each regressor.
    fastest = epochs / (2 * design.regressors) if design.fit == "rls" and not design.ridge else 1.0
    if not isinstance(wanted, str):
        _check_memory_of_rls(wanted, fastest)
        return wanted

    errors: dict[float, float] = {}
    slowest, fastest = 0.01 / signals.n_times, min(fastest, 0.5)

    def error(adaptation: float, factor: float) -> float:
        """Workers that would be idle try the next constants; that changes no choice."""
        if adaptation not in errors:
            ahead = [adaptation * factor**step for step in range(n_workers())]
            tried = [each for each in ahead if slowest <= each <= fastest or each == adaptation]
            errors.update(
                zip(tried, parallel_map(partial(_error, signals, design), tried, 0.25), strict=True)
            )
        return errors[adaptation]

    best = min(0.01 if design.fit == "kalman" else 0.04, fastest)
    for factor in (0.5, 2):
        while slowest <= best * factor <= fastest and error(best, factor) > error(
            best * factor, factor
        ):
            best *= factor
    return best


def _error(signals: Signals, design: Design, adaptation: float) -> float:
    trial = replace(design, adaptation=adaptation)
    return sum(
        prediction_error(trial, make_filter(trial, data, signals.spans))
        for data in separately_fitted(signals)
    )


def _check_memory_of_rls(adaptation: float, fastest: float) -> None:
    problem = (
        f"With adaptation={adaptation:g}, RLS remembers only {2 * fastest / adaptation:.2g} rows "
        f"per regressor. Use adaptation={fastest / 2:.2g} or less, a lower order, or a ridge."
    )
    if adaptation >= 2 * fastest:
        raise ValueError(problem)
    if adaptation > fastest:
        warn(problem)


def mean_weight(signals: Signals, design: Design) -> float:
    """The weight that generalised least squares gives the mean over epochs.

    Noise that all trials share is one observation, however many trials there are. An evoked
    response, which fills only part of the epoch, does not count.
    """
    count = signals.data.shape[1]
    if count < 4 or signals.options.trials == "each" or signals.options.remove_evoked:
        return 1.0
    stride, order = -(-signals.data.shape[2] // 4), design.order
    data = np.ascontiguousarray(signals.data[..., ::stride])
    own = own_predictors(data, signals.spans, order)
    stretches = [data[a:b] for a, b in signals.spans if b - a > order]
    errors = np.concatenate([own_errors(each, own) for each in stretches])
    ratios = (
        count
        * np.mean(errors.mean(axis=1) ** 2, axis=1)
        / (errors.var(axis=1).mean(axis=1) + 1e-30)
    )
    excess = float(np.median(ratios))
    return excess**-0.5 if excess > _SHARED else 1.0
