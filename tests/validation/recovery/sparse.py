"""Recovery of sparse networks: the benchmark of Haufe et al. (2010), and 64 channels."""

from functools import partial

import numpy as np

import mne_dcoh
from mne_dcoh._kernels.mvar.stability import spectral_radius

from ...running import repeat
from .switching import roc_auc

HEADER = ["Data", "Fit", "ROC AUC", "Published"]
RUNS = 100


def network(rng, n, order, n_links):
    while True:
        links = np.zeros(n * n, bool)
        links[rng.choice(np.flatnonzero(~np.eye(n, dtype=bool)), n_links, replace=False)] = True
        links = links.reshape(n, n)
        coef = 0.2 * rng.standard_normal((order, n, n)) * (links | np.eye(n, dtype=bool))
        if spectral_radius(coef) < 0.99:
            return coef, links.T


def draw(coef, n_times, rng):
    return mne_dcoh.simulate.var(coef, n_times=n_times, rng=rng).get_data()[0]


def auc(scores, links):
    off = ~np.eye(len(links), dtype=bool)
    return roc_auc(scores[off], links[off])


def strength(data, order, **options):
    return mne_dcoh.connectivity(
        data, "pdc", sfreq=2, order=order, freqs=np.linspace(0, 1, 12), **options
    ).values.mean(axis=(2, 3))


def haufe(noise, rng):
    """As in the paper, the curve is traced by the penalty; beside it, the one chosen by default."""
    coef, links = network(rng, 7, 5, 10)
    data = draw(coef, 1000, rng)
    added = rng.standard_normal(data.shape)
    if noise == "mixed":
        own = [0.05 * rng.standard_normal(20) for _ in range(7)]
        added = rng.standard_normal((7, 7)) @ draw(
            np.transpose(own)[..., None] * np.eye(7), 1000, rng
        )
    data = data + (noise != "no") * added * np.linalg.norm(data) / np.linalg.norm(added)
    path = sum(
        strength(data, 5, fit="group_lasso", penalty=each) > 0
        for each in np.geomspace(0.02, 0.4, 16)
    )
    return auc(path, links), auc(strength(data, 5, fit="group_lasso"), links)


FITS = {"least squares": {}, "ridge": {"ridge": "auto"}, "group lasso": {"fit": "group_lasso"}}


def many_channels(rng):
    coef, links = network(rng, 64, 2, 128)
    data = draw(coef, 200, rng)
    return [auc(strength(data, 2, **options), links) for options in FITS.values()]


def rows(runs):
    for noise, published in {"no": "0.997", "white": "0.971", "mixed": "0.926"}.items():
        path, default = np.mean(repeat(partial(haufe, noise), runs), axis=0)
        yield (
            f"Haufe, {noise} noise",
            "group lasso: all penalties; the default",
            f"{path:.3f}; {default:.3f}",
            published,
        )
    for name, found in zip(
        FITS, np.mean(repeat(many_channels, max(runs // 5, 1)), axis=0), strict=True
    ):
        yield "64 channels, 200 samples, order 2", name, f"{found:.3f}", ""
