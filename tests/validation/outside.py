"""Benchmarks that others published: Nolte et al. (2010) and Winkler et al. (2016)."""

from functools import partial

import numpy as np
import scipy.signal

from mne_dcoh._kernels.mvar.stability import spectral_radius

from ..running import repeat
from .robustness import sources, tested

HEADER = ["Benchmark", "Test", "Result", "Published"]
RUNS = 1000
SHARES = (0, 0.25, 0.5, 0.75, 0.9, 1)
WINKLERS_POWER = (0.97, 0.84, 0.52, 0.18, 0.04, 0.04)
LEVEL = 0.0228  # of each direction: Nolte's two standard deviations


def one_way(rng, order, sd, draw):
    """A stable random system in which channel 0 drives channel 1."""
    while spectral_radius(coef := sd * rng.standard_normal((order, 2, 2)) * np.tri(2)) >= 1:
        pass
    own = [np.r_[1, -coef[:, i, i]] for i in (0, 1)]
    first = scipy.signal.lfilter([1], own[0], draw())
    return np.stack(
        [
            first,
            scipy.signal.lfilter(
                [1], own[1], draw() + scipy.signal.lfilter(np.r_[0, coef[:, 1, 0]], 1, first)
            ),
        ]
    )[:, 500:]


def in_mixed_noise(rng, order, sd, n_sources, share, draw):
    signal = one_way(rng, order, sd, draw)
    noise = rng.standard_normal((2, n_sources)) @ [
        one_way(rng, order, sd, draw)[0] for _ in range(n_sources)
    ]
    return (1 - share) * signal / np.linalg.norm(signal) + share * noise / np.linalg.norm(noise)


MEASURES = ("dcoh", "gpdc", "dtf", "granger")
WHOLE = {"bands": {"all": (0.5, 49.5)}, "alpha": LEVEL, "correction": None}
PSI = {"null": "mixing", "mode": "fourier", "fmin": 0.1, "fmax": 50, "segment": 1}
NOLTE = {
    "psi": {"method": "psi", "alpha": LEVEL, "correction": None} | PSI,
    **{f"{name}, one band": {"method": name} | WHOLE for name in MEASURES},
    "gci": {"method": "gci", "alpha": LEVEL, "correction": None},
    "dcoh, an arrow at any frequency after FDR": {"alpha": 2 * LEVEL},
}


def arrows(test):
    """Tell whether there is any arrow from the first channel to the second, and any back."""
    found = test["significant"].values
    return found[0, 1].any(), found[1, 0].any()


def nolte(rng):
    data = in_mixed_noise(rng, 10, 0.25, 3, rng.random(), partial(rng.uniform, -0.5, 0.5, 6500))
    return [arrows(_unless_refused(data, options)) for options in NOLTE.values()]


def _unless_refused(data, options):
    """Noise alone can be all but one source, and the refusal of that advises pairs."""
    try:
        return tested(data, **options)
    except ValueError as error:
        assert "rank-deficient" in str(error)
        return tested(data, pairwise=True, **options)


def winkler(share, rng):
    data = in_mixed_noise(rng, 5, 0.2, 2, share, partial(rng.standard_normal, 2500))
    # Noise alone can be all but one source, which a model of all channels refuses.
    test = tested(data, "trgc", null="mixing", correction=None, pairwise=True)
    pvalues = test["pvalue"].squeeze().values
    return pvalues[0, 1] <= 0.025, pvalues[1, 0] <= 0.025


def weak_link(rng):
    data, options = sources(rng, 0.012), {"bands": {"alpha": (8, 12)}, "correction": None}
    calls = [{"method": name} for name in MEASURES] + [{"null": "asymptotic"}, {"null": "mixing"}]
    return [arrows(tested(data, **call | options))[0] for call in calls]


def rows(runs):
    found = np.array(repeat(nolte, runs))
    points = found @ [1, -10]
    errors = np.sqrt(runs) * (points - points[:, :1]).std(axis=0)  # of the difference from PSI
    for name, (right, wrong), error in zip(NOLTE, found.sum(axis=0), errors, strict=True):
        yield (
            "Nolte's challenge",
            name,
            f"{right - 10 * wrong:+}{f' ± {error:.0f}' * bool(error)} "
            f"({right} right, {wrong} wrong)",
            "+578" * (name == "psi"),
        )
    curve = np.array([np.mean(repeat(partial(winkler, share), runs), axis=0) for share in SHARES])
    for share, power, published in zip(SHARES, curve[:, 0], WINKLERS_POWER, strict=True):
        yield f"Winkler, noise share {share}", "trgc, power", f"{power:.2f}", f"{published:.2f}"
    yield (
        "Winkler, any share",
        "trgc, most wrong directions",
        f"{curve[:, 1].max():.2f}",
        "under 0.05",
    )
    names = [*MEASURES, "dcoh, asymptotic null", "dcoh, mixing null"]
    for name, power in zip(names, np.mean(repeat(weak_link, runs), axis=0), strict=True):
        yield "A weak link in clean data", f"{name}, power", f"{power:.2f}", ""
