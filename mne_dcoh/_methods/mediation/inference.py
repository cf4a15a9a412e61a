"""The permutation tests of the RV measures."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..._core.support import Permuted, Support, Unavailable
from ..._kernels import Real
from ..._signals.signals import Signals
from ..._utils.messages import warn
from .window import UNSHUFFLED, Recipe, Window

if TYPE_CHECKING:
    from .estimator import MediationEstimator


def support(estimator: "MediationEstimator") -> Support:
    """Shuffling goes by role, as one channel may play two.

    The imaginary forms need no excess: their permutation tests ignore what mixing adds.
    """
    names = ("joint", "mediator", "shuffle") if estimator.methods[0].recipe.legs else ("shuffle",)
    return Support(
        estimator.strength,
        nulls={name: partial(_permuter, estimator, name) for name in names},
        excess=Unavailable(instead="rv_imag or mediation_lagged"),
    )


def _permuter(estimator: "MediationEstimator", null: str, signals: Signals) -> Permuted:
    """Transform once, so that a permutation only reorders coefficients."""
    windows = [estimator.window(signals, index) for index in range(len(estimator.windows))]
    count, widest = len(windows[0].sources[0].values), estimator.source.widest
    if estimator.mediator and count < 2 * widest:
        warn(
            f"With {count} epochs for {widest} source coefficients, the permutation test finds "
            f"too much. Use at least {2 * widest} epochs, or narrow source_band."
        )
    return partial(_permuted, estimator.methods[0].recipe, windows, null)


def _permuted(
    recipe: Recipe, windows: list[Window], null: str, rng: np.random.Generator | None
) -> Real:
    """The statistics ``(leg, source, target, ..., window)`` of one permutation."""
    count = len(windows[0].sources[0].values)
    shuffle, other = (UNSHUFFLED if rng is None else rng.permutation(count) for _ in range(2))

    def statistics(window: Window) -> list[Real]:
        if not recipe.legs:
            return [recipe.combine(window.coupling(shuffle))]
        if null == "joint":
            legs = [(window.first_leg, window.second_leg)[n - 1](shuffle) for n in recipe.legs]
            if len(legs) == 1:
                return [recipe.combine(*legs)]
            return [leg[1] if recipe.imaginary else leg.sum(axis=0) for leg in legs]
        window = window.reordered(shuffle, other if null == "shuffle" else UNSHUFFLED)
        return [
            recipe.combine(*[(window.first_leg, window.second_leg)[n - 1]() for n in recipe.legs])
        ]

    with np.errstate(divide="ignore", invalid="ignore"):
        return np.stack([np.broadcast_arrays(*statistics(each)) for each in windows], axis=-1)
