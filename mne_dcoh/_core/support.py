"""What one measure offers a test: callables from signals to arrays shaped like the result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from .._kernels import Real
from .._signals.signals import Signals
from .._stats.jackknife import Named, OfWeights, Reweighted

OfSignals = Callable[[Signals], Real]
Permuted = Callable[[np.random.Generator | None], Real]  # statistics (leg, ...); None observes
Kept = Literal["tested", "excess"] | None  # whose terms a jackknife keeps


class Unavailable(NamedTuple):
    """The words of a refusal."""

    reason: str = ""
    instead: str = ""


NO_LAW = Unavailable("no sampling distribution is known for it")
NO_EXCESS = Unavailable(instead="dcoh or imcoh")


@dataclass(frozen=True)
class Support:
    """It can be asked for before the estimator is tuned, and called only after."""

    statistic: OfSignals  # grows with the coupling
    asymptotic: OfSignals | Unavailable = NO_LAW  # p-values, before bands are joined
    # The family's own permutation tests, the default first.
    nulls: Mapping[str, Callable[[Signals], Permuted]] = field(default_factory=dict)
    # The flow beyond zero-lag mixing, from at most so many blocks of data.
    excess: Callable[[Signals, int], Reweighted] | Unavailable = NO_EXCESS
    # The jackknife of the statistic of direction, and any of: "excess" and "excess_variance", if
    # that is not the statistic everywhere; "floor", the least p-value of an arrow; "linked", the
    # p-value of a lagged relation, unless the terms of the excess are kept for a test of change;
    # "margin", negative where leakage explains an arrow away;
    # "direct", where a model has further channels, the p-value of a relation given those; and, if
    # the last argument asks, where least squares may find a false link: "faint" always,
    # "contested" if the model is in doubt, "balanced" under cancelling.
    direction: Callable[[Signals, int, Kept, bool], Named] | None = None
    # A quicker way to the values of resampled epochs, if these signals allow one.
    by_counts: Callable[[Signals], OfWeights | None] | None = None
    no_bootstrap: Unavailable | None = None
    prefers_excess: bool = False  # for all pairs, as the value has no law and is slow to draw

    @property
    def fooled(self) -> Unavailable | None:
        """The refusal of a test under mixing, if there is none."""
        excess = self.excess
        return excess if isinstance(excess, Unavailable) and "mixing" not in self.nulls else None
