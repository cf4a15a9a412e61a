"""Vector autoregressions: x(t) = Σ A_l x(t − l) + e(t), with cov e = S."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import Index, Real
from ..linalg import diagonal


@dataclass(frozen=True)
class FitStatistics:
    """What the data say beyond the coefficients. The costly parts are computed when called."""

    # F as (..., channel, lag, r), with F Fᵀ the inverse covariance of the regressors.
    precision_root: Callable[[], Real]
    backward: Callable[[], "Var"]
    rows: Real | float = np.inf
    dof: Real | float = np.inf


@dataclass(frozen=True)
class Var:
    """A batch of models."""

    coef: Real  # (..., lag, target, source)
    noise_cov: Real  # (..., channel, channel)
    statistics: FitStatistics | None = None

    @property
    def order(self) -> int:
        return self.coef.shape[-3]

    @property
    def n_channels(self) -> int:
        return self.coef.shape[-1]

    def rescaled(self, scale: Real) -> "Var":
        """The model of the same signals, each multiplied by ``scale[..., channel]``."""
        target, source = scale[..., :, None], scale[..., None, :]
        statistics = known = self.statistics
        if known is not None:
            statistics = replace(
                known,
                precision_root=lambda: known.precision_root() / scale[..., None, None],
                backward=lambda: known.backward().rescaled(scale),
            )
        coef = self.coef * (target / source)[..., None, :, :]
        return Var(coef, self.noise_cov * target * source, statistics)

    def balanced(self) -> "Var":
        """The model in units of its own noise, where volts and tesla are alike."""
        return self.rescaled(diagonal(self.noise_cov) ** -0.5)


def side_by_side(coef: Real) -> Real:
    """As ``[A_1 ... A_p]``, which acts on the past stacked newest first."""
    return coef.swapaxes(-3, -2).reshape(*coef.shape[:-3], coef.shape[-1], -1)


def companion(coef: Real) -> Real:
    """The matrix that advances the stacked past by one sample."""
    top = side_by_side(coef)
    n, size = top.shape[-2:]
    shift = np.broadcast_to(np.eye(size - n, size), (*top.shape[:-2], size - n, size))
    return np.concatenate([top, shift], axis=-2)


def state_covariance(var: Var) -> Real:
    """The covariance of the stacked past of stable models, doubling the horizon each step."""
    n = var.n_channels
    step = companion(var.coef)
    total = np.zeros(step.shape)
    total[..., :n, :n] = var.noise_cov
    for _ in range(50):
        gain = step @ total @ step.mT
        total += gain
        if np.all(diagonal(gain) <= 1e-16 * diagonal(total)):
            break
        step = step @ step
    return total


def run(coef: Real, model_at: Index, drive: Real) -> Real:
    """Filter ``drive`` ``(time, epoch, channel)`` from rest, using ``coef[model_at[time]]``."""
    order = coef.shape[-3]
    weights = side_by_side(coef[:, ::-1]).mT
    n_times, n_epochs, n = drive.shape
    signals = np.zeros((n_epochs, order + n_times, n))
    for time, model in enumerate(model_at):
        past = signals[:, time : time + order].reshape(n_epochs, -1)
        signals[:, time + order] = past @ weights[model] + drive[time]
    return signals[:, order:].swapaxes(0, 1)


def residuals(coef: Real, samples: Real) -> Real:
    """The prediction errors of one model for all samples that have a full past."""
    order = len(coef)
    rows, step = np.ascontiguousarray(samples).reshape(-1, coef.shape[-1]), samples[0, ..., 0].size
    errors = rows[order * step :].copy()
    for lag, matrix in enumerate(np.ascontiguousarray(coef.mT), start=1):
        errors -= rows[(order - lag) * step : -lag * step] @ matrix
    return errors.reshape(-1, *samples.shape[1:])
