"""What mne-connectivity's measures offer a test under mixing."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..._core.support import Permuted, Support, Unavailable
from ..._core.trials import require_trials
from ..._kernels import Real
from ..._signals.signals import Signals
from ..._stats.jackknife import OfWeights, Reweighted
from . import upstream
from .lagged import sums_by_block, weighted

if TYPE_CHECKING:
    from .estimator import SpectralEstimator


def support(estimator: "SpectralEstimator") -> Support:
    """Each block's sums serve where the measure is made of fixed tapers and single channels."""
    method, options = estimator.methods[0], estimator.options
    if method.sees_mixing:
        instead = "spectral_trgc" if method.name.startswith("gc") else "imcoh or wpli"
        return Support(estimator.strength, excess=Unavailable(instead=instead))
    if method.recipe.lagged and not (options.has_wavelets or options.mt_adaptive):
        return Support(estimator.strength, excess=partial(_lagged_part, estimator))
    return Support(
        estimator.strength,
        nulls={"mixing": partial(_reverser, estimator)},
        excess=Unavailable(instead="imcoh or wpli with fixed tapers"),
    )


def _n_trials(estimator: "SpectralEstimator", signals: Signals) -> int:
    return require_trials(estimator.methods[0], signals, estimator.windows, estimator.length, 2)


def _lagged_part(estimator: "SpectralEstimator", signals: Signals, most_blocks: int) -> Reweighted:
    count = min(_n_trials(estimator, signals), most_blocks)
    in_window = partial(_in_window, estimator, signals, count)
    return Reweighted(count, in_window, np.arange(len(estimator.windows)))


def _in_window(
    estimator: "SpectralEstimator", signals: Signals, count: int, window: int
) -> OfWeights:
    method, trials = estimator.methods[0], estimator.trials(signals, window)
    spectra, weights = upstream.tapered_spectra(
        trials, signals.sfreq, estimator.freqs, estimator.options
    )
    sources, targets = map(estimator.channels().searchsorted, estimator.request.channels(method))
    with np.errstate(divide="ignore", invalid="ignore"):
        sums = sums_by_block(
            method.recipe.lagged, spectra * weights[:, None], sources, targets, count
        )
    counts = np.bincount(np.arange(len(trials)) * count // len(trials)).astype(float)
    return partial(_of_weights, estimator, sums, counts)


def _of_weights(estimator: "SpectralEstimator", sums: Real, counts: Real, weights: Real) -> Real:
    return estimator.finished(weighted(estimator.methods[0].recipe.lagged, sums, counts, weights))


def _reverser(estimator: "SpectralEstimator", signals: Signals) -> Permuted:
    """Under mixing, the sign of each epoch's imaginary cross-spectrum is a matter of chance."""
    return partial(_some_reversed, estimator, signals)


def _some_reversed(
    estimator: "SpectralEstimator", signals: Signals, rng: np.random.Generator | None
) -> Real:
    backwards = None if rng is None else rng.random(_n_trials(estimator, signals)) < 0.5
    method = estimator.methods[0]
    values = estimator.compute(signals, backwards=backwards)[method.name]
    return method.strength(estimator.layout().to_bands(values))[None]
