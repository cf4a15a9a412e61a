"""What a covariate costs beside a plain test, and multitaper Granger beside its fastest peer."""

from functools import partial

import numpy as np

import mne_dcoh

from .speed import seconds, signals

HEADER = ["Work", "Ours (s)", "Beside", "That (s)", "Ours ÷ that"]


def row(work, ours, other, theirs):
    return work, f"{ours:.2f}", other, f"{theirs:.2f}", f"{ours / theirs:.3f}"


def covariate_rows():
    clean, score = signals(100, 16, 400), np.random.default_rng(1).standard_normal(100)
    options = {"sfreq": 200, "bands": {"alpha": (8, 12), "beta": (15, 30)}}
    for name, data in (("clean", clean), ("mixed", clean + 0.3 * np.roll(clean, 1, axis=1))):
        for method in ("dcoh", "gpdc"):
            ours = partial(mne_dcoh.covariate_test, data, method, covariate=score, **options)
            plain = partial(mne_dcoh.significance, data, method, **options)
            work = f"covariate_test of {method}, 100 × 16 × 400, {name}"
            yield row(work, seconds(ours, 3), "significance", seconds(plain, 3))


def multitaper_rows():
    from .peers import with_spectral_connectivity

    data, found = signals(100, 32, 500), []
    theirs = seconds(lambda: found.append(with_spectral_connectivity(data)), 1)
    options = {"sfreq": 200, "freqs": np.arange(251) * 0.4, "fit": "multitaper", "n_jobs": 2}
    call = partial(mne_dcoh.connectivity, data, "granger", **options)
    difference = np.nanmean(np.abs(call(pairwise=True).values[..., 0].T - found[0]))
    for pairwise, kind in (
        (True, f"pairs (mean difference {difference:.4f})"),
        (False, "one model"),
    ):
        work = f"Multitaper Granger, 100 × 32 × 500, {kind}"
        ours = seconds(partial(call, pairwise=pairwise), 3)
        yield row(work, ours, "spectral_connectivity, pairs", theirs)


def rows():
    yield from covariate_rows()
    yield from multitaper_rows()
