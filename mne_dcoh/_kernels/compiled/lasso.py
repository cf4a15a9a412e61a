"""The group lasso by exact steps in one source's weights at a time, which skip absent links."""

import numpy as np

from .. import Real
from . import compiled, helper


@compiled
def descend(
    past: Real,
    curvature: Real,
    slopes: Real,
    limits: Real,
    weights: Real,
    tolerance: float,
    most_sweeps: int,
) -> bool:
    """Update ``weights`` and ``slopes`` in place, and say whether all targets have settled.

    Regressors are by source and then by lag, turned so that each source's own block of ``past``
    is the diagonal ``curvature``. ``weights`` and ``slopes`` (cross − past · weights) are
    ``(target, regressor)``, and ``limits`` is ``(target, source)``.
    """
    order = len(past) // len(limits)
    pull = np.empty(order)
    for target in range(len(limits)):
        own, slope, change = weights[target], slopes[target], np.inf
        for _ in range(most_sweeps):
            change = 0.0
            for source in range(len(limits)):
                first = source * order
                for lag in range(order):
                    pull[lag] = slope[first + lag] + curvature[first + lag] * own[first + lag]
                shift = _shift(pull, curvature[first : first + order], limits[target, source])
                for at in range(first, first + order):
                    step = pull[at - first] / (curvature[at] + shift) - own[at]
                    if step != 0:
                        own[at] += step
                        change = max(change, abs(step))
                        for other in range(len(past)):
                            slope[other] -= step * past[at, other]
            if change < tolerance:
                break
        if change >= tolerance:
            return False
    return True


@helper
def _shift(pull: Real, curvature: Real, limit: float) -> float:
    """The μ = limit / ‖w‖ for which w = pull / (curvature + μ); infinite for an absent link."""
    if limit == 0:
        return 0.0
    if np.sum(pull**2) <= limit**2:
        return np.inf
    length = 0.0
    for _ in range(30):  # Newton on (Σ pull² / (curvature · ‖w‖ + limit)²)^(−1/2) = 1
        total = rate = 0.0
        for lag in range(len(pull)):
            scale = curvature[lag] * length + limit
            total += (pull[lag] / scale) ** 2
            rate += (pull[lag] / scale) ** 2 * curvature[lag] / scale
        step = total * (np.sqrt(total) - 1) / rate
        length += step
        if step < 1e-10 * length:
            break
    return limit / length
