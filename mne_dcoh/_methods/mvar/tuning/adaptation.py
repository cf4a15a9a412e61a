"""The choice of how fast a filter adapts, and of how much it heeds what trials share."""

from collections.abc import Callable

import numpy as np

from ...._kernels import Real
from ...._kernels.mvar.inference.innovations import own_errors, own_predictors
from ...._signals.signals import Signals
from ...._utils.parallel import n_workers, parallel_map
from ..design import Design

_EVENT = 1.5  # times the largest loss in any other stretch
_PRICE = 0.003  # of the whole error, that an event may cost; more blurs the steady parts
_SHARED = 3.0  # times what chance puts into the mean over epochs


def best_adaptation(
    error_of: Callable[[float], Real], first: float, slowest: float, fastest: float
) -> float:
    """Halve or double a constant while the one-step prediction improves."""
    errors: dict[float, Real] = {}

    def error(adaptation: float, factor: float) -> Real:
        """Workers that would be idle try the next constants; that changes no choice."""
        if adaptation not in errors:
            ahead = [adaptation * factor**step for step in range(n_workers())]
            tried = [each for each in ahead if slowest <= each <= fastest or each == adaptation]
            errors.update(zip(tried, parallel_map(error_of, tried, 0.25), strict=True))
        return errors[adaptation]

    best = min(first, fastest)
    for factor in (0.5, 2):
        while slowest <= (other := best * factor) <= fastest:
            here, there = error(best, factor), error(other, factor)
            slow, fast = (here, there) if factor > 1 else (there, here)
            if _faster_is_better(slow, fast) != (factor > 1):
                break
            best = other
    return best


def _faster_is_better(slow: Real, fast: Real) -> bool:
    """Overall, or by far in some stretch: a long baseline must not outvote a brief event."""
    gains = np.log(slow[slow > 0] / fast[slow > 0])
    has_event = gains.max(initial=0) > -_EVENT * gains.min(initial=0)
    return bool(fast.sum() < (1 + _PRICE * has_event) * slow.sum())


def mean_weight(signals: Signals, design: Design) -> float:
    """The weight that generalised least squares gives the mean over epochs.

    Noise that all trials share is one observation, however many trials there are. An evoked
    response, which fills only part of the epoch, does not count.
    """
    count = signals.epochs_per_fit
    if count < 4 or signals.options.remove_evoked:
        return 1.0
    stride, order = -(-signals.data.shape[2] // 4), design.order
    data = np.ascontiguousarray(signals.data[..., ::stride])
    own = own_predictors(data, signals.spans, order)
    stretches = [data[a:b] for a, b in signals.spans if b - a > order]
    errors = np.concatenate([own_errors(each, own) for each in stretches])
    shared = count * np.mean(errors.mean(axis=1) ** 2, axis=1)
    ratios = shared / (errors.var(axis=1).mean(axis=1) + 1e-30)
    excess = float(np.median(ratios))
    return excess**-0.5 if excess > _SHARED else 1.0
