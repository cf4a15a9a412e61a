"""Signals drawn from a model, and what a recording does to them."""

import numpy as np
import scipy

from ...._kernels import Index, Real
from ...._kernels.linalg import correlation
from ...._kernels.mvar import var as kernels
from ...._utils.memory import require_memory
from .storage import ModelData

_AMPLIFIER_NOISE = 0.01  # of the amplitude, which fills the band that oversampling adds


def draw(stored: ModelData, model_at: Index, n_epochs: int, rng: np.random.Generator) -> Real:
    var = stored.var()
    radius = stored.radius()[np.unique(model_at)].max()
    if radius >= 1:
        raise ValueError(
            f"The model is unstable (spectral radius {radius:.4g}), so its signals would grow "
            'without bound. Shrink the coefficients, or fit with fit="yule_walker".'
        )
    warm_up = var.order + int(min(np.log(1e-4) / np.log(max(radius, 0.1)), 50_000))
    model_at = np.r_[np.full(warm_up, model_at[0]), model_at]
    require_memory(
        32 * len(model_at) * n_epochs * var.n_channels, "The simulation", "draw fewer epochs"
    )
    sd = np.sqrt(np.diagonal(var.noise_cov, axis1=1, axis2=2))
    colour = np.linalg.cholesky(correlation(var.noise_cov)).mT * sd[:, None, :]
    noise = rng.standard_normal((len(model_at), n_epochs, var.n_channels))
    if shared := stored.attrs.get("shared_noise"):
        noise = np.sqrt(1 - shared) * noise + np.sqrt(shared) * rng.standard_normal(
            noise[:, :1].shape
        )
    drive = noise @ colour[model_at] + stored.intercepts()[model_at, None]
    return _recorded(kernels.run(var.coef, model_at, drive)[warm_up:], stored, rng)


def _recorded(data: Real, stored: ModelData, rng: np.random.Generator) -> Real:
    """Mix, oversample and add sensor noise, as a simulated network asks."""
    attrs, n = stored.attrs, data.shape[2]
    if mixing := attrs.get("mixing"):
        data = data @ mixing ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    level = attrs.get("sensor_noise", 0)
    if (factor := attrs.get("oversample", 1)) > 1:
        data, level = scipy.signal.resample_poly(data, factor, 1), max(level, _AMPLIFIER_NOISE)
    return data + level * data.std(axis=(0, 1)) * rng.standard_normal(data.shape) if level else data
