"""Unstable and singular models: workers flag them, and the caller's thread warns."""

import numpy as np

from ..._core.estimator import Values
from ..._kernels.mvar.fit.factor import Fit
from ..._kernels.mvar.fit.long_pairs import RecursiveFit
from ..._kernels.mvar.stability import is_unstable
from ..._kernels.mvar.var import Var
from ..._signals.grids import Windows
from ..._signals.signals import Header
from ..._utils.messages import listing, warn
from .design import Design

FLAGS = {
    "unstable model": "The model is unstable{}, so its spectra mean little. {}, or try "
    "a high-pass against drift, a lower order or more data.",
    "singular model": "The fit is singular{}: a channel is flat there, or predicted to within "
    "rounding by the past (a steep filter, a pure sine or a delayed copy). Fit unfiltered or "
    'resampled data, or use ridge="auto".',
}


def flags(models: Var, fit: Fit | None, most_radius: float = 1.0) -> Values:
    """Which models deserve a warning, if poles do harm only beyond ``most_radius``."""
    unstable = np.zeros(models.coef.shape[:-3], bool)
    if np.isfinite(most_radius):
        shrink = most_radius ** -np.arange(1.0, models.order + 1)[:, None, None]
        coef = models.coef if most_radius == 1 else models.coef * shrink
        unstable = is_unstable(coef, compiled=isinstance(fit, RecursiveFit))
    singular = np.zeros_like(unstable) if fit is None else fit.is_singular()
    return dict(zip(FLAGS, (unstable & ~singular, singular), strict=True))


def warn_flags(found: Values, design: Design, windows: Windows, header: Header) -> None:
    """Put flags ``(epoch, window, group)`` into words."""
    for name, message in FLAGS.items():
        if not (flagged := found[name]).any():
            continue
        where = windows.describe(header, flagged.sum(axis=(0, 2)) > 0)
        if design.pairwise:
            pairs = design.names_of(design.groups[flagged.any(axis=(0, 1))], header.names)
            where += f" for {len(pairs)} of {len(design.groups)} pairs ({listing(pairs)})"
        if len(flagged) > 1:
            where += f" in epochs {listing(np.array(header.epochs)[flagged.any(axis=(1, 2))])}"
        warn(message.format(where, design.solver.against_instability))
