"""Covariates, recorded drivers, components, and the fit without an order."""

from functools import partial

import mne
import numpy as np
import pandas as pd
import scipy.signal
import xarray as xr

import mne_dcoh

from ..running import repeat
from .outside import arrows

HEADER = ["Call", "Data", "Share of runs with", "Measured"]
RUNS = 1000
AT = {"sfreq": 100, "bands": {"alpha": (8, 12), "beta": (15, 30)}, "n_resamples": 199}
LEAK = np.array([[0, 1, 0.5], [1, 0, 0.5], [0.5, 1, 0]])


def trials(rng, link=0, size=1, mix=0.0, count=100):
    """Three sources; the first, a rhythm, reaches the second. Both numbers may vary by trial."""
    noise = rng.standard_normal((count, 3, 150))
    data = scipy.signal.lfilter([1], [1, -0.5], noise)
    data[:, 0] = np.reshape(size, (-1, 1)) * scipy.signal.lfilter([1], [1, -1.1, 0.5], noise[:, 0])
    inflow = np.reshape(link, (-1, 1)) * np.roll(data[:, 0], 2, axis=-1)
    data[:, 1] += scipy.signal.lfilter([1], [1, -0.5], inflow)
    return (np.eye(3) + mix * LEAK) @ data[..., 50:] + mix * rng.standard_normal((count, 3, 100))


def any_finding(test):
    return (test["significant"] | test.get("linked", False)).any().item()


def by_trial(rng, labels=False, link=0.0, slope=0.0, power=0.0, mix=0.0, **options):
    score = np.arange(100) % 3 - 1 if labels else rng.standard_normal(100)
    data = trials(rng, link + slope * score, np.exp(power * score), mix)
    covariate = np.array(["a", "b", "c"])[score] if labels else score
    test = mne_dcoh.covariate_test(data, covariate=covariate, rng=rng, **AT | options)
    return arrows(test) if slope else any_finding(test)


def subject(rng, link, size, mix):
    data = trials(rng, link, size, mix, count=20)
    return mne_dcoh.significance(data, null="mixing", order=3, **AT)


def subjects(rng, pool, design, **options):
    """Twenty of a pool, who differ in power; the covariate follows that."""
    chosen = rng.choice(len(pool), 20, replace=False)
    results, sizes = (
        [pool[each][0] for each in chosen],
        np.array([pool[each][1] for each in chosen]),
    )
    covariate = {
        "slope": sizes,
        "three groups": np.array(["a", "b", "c"])[
            np.searchsorted([4, 10], np.argsort(np.argsort(sizes)), "right")
        ],
        "nuisance": pd.DataFrame({"score": sizes + rng.standard_normal(20), "power": sizes}),
    }[design]
    test = mne_dcoh.group_test(results, covariate=covariate, n_resamples=199, rng=rng, **options)
    return any_finding(test)


def of_any_power(mix, rng):
    size = rng.standard_normal()
    return subject(rng, 0, np.exp(0.3 * size), mix)[["excess", "margin"]], size


def plain_values(rng, design, slope):
    """Values with a true nuisance effect, and groups of unequal size and spread."""
    group, age = np.repeat([0, 1, 2], [6, 9, 15]), rng.standard_normal(30)
    score = 0.6 * age + rng.standard_normal(30)
    effect = slope * (score if design == "slope" else group) + age
    spread = 1 if design == "slope" else np.array([2, 1, 0.5])[group]
    values = (effect + spread * rng.standard_normal(30))[:, None, None] * np.ones((1, 1))
    results = xr.DataArray(
        values, {"source": ["x"], "target": ["y"]}, ("subject", "source", "target")
    )
    table = pd.DataFrame({"tested": score if design == "slope" else group.astype(str), "age": age})
    test = mne_dcoh.group_test(results, covariate=table, n_resamples=199, rng=rng).squeeze()
    truth = slope * (1 if design == "slope" else 2)
    return test["significant"].item(), not test["low"] <= truth <= test["high"]


def driven(rng, link=0.0, mix=0.0):
    """A slow driver reaches the first two channels, 20 and 60 ms late; the last channel is it."""
    drive = scipy.signal.lfilter([1], [1, -0.8], rng.standard_normal((40, 250)))
    inflow = np.stack([np.roll(drive, lag, axis=-1) for lag in (2, 6)], axis=1)
    data = scipy.signal.lfilter([1], [1, -0.5], rng.standard_normal((40, 2, 250)) + inflow)
    data[:, 1] += scipy.signal.lfilter([0, link], [1, -0.5], data[:, 0])
    data = (np.eye(2) + mix * LEAK[:2, :2]) @ data
    return np.concatenate([data, drive[:, None]], axis=1)[..., 50:]


def regressed(rng, link=0.0, mix=0.0, method="dcoh"):
    """Without and with the regression."""
    data = driven(rng, link, mix)
    tests = [
        mne_dcoh.significance(data, method, **AT, **o)
        for o in ({"picks": [0, 1]}, {"regress_out": "2"})
    ]
    return arrows(tests[1]) if link else list(map(any_finding, tests))


def undriven(link, mix, rng):
    data = scipy.signal.lfilter([1], [1, -0.5], rng.standard_normal((40, 2, 250)))
    data[:, 1] += scipy.signal.lfilter([0, link], [1, -0.5], data[:, 0])
    return arrows(mne_dcoh.significance((np.eye(2) + mix * LEAK[:2, :2]) @ data[..., 50:], **AT))


def by_multitaper(rng, link=0.0, mix=0.0):
    test = mne_dcoh.significance(
        trials(rng, link, mix=mix, count=40), "gpdc", fit="multitaper", **AT
    )
    return arrows(test) if link else any_finding(test)


def coupled_sources(rng):
    """A chain of three, with Laplace innovations, in eight channels; and the sources."""
    sources = rng.laplace(size=(3, 10_100))
    for index, poles in enumerate(([1, -1.3, 0.7], [1, -0.6], [1, -0.4, 0.3])):
        inflow = 0.6 * np.roll(sources[index - 1], 1) * (index > 0)
        sources[index] = scipy.signal.lfilter([1], poles, sources[index] + inflow)
    data = rng.standard_normal((8, 3)) @ sources[:, 100:]
    return mne.io.RawArray(1e-6 * data, mne.create_info(8, 100, "eeg")), sources[:, 100:]


def worst_match(found, sources):
    return np.abs(np.corrcoef(found, sources)[:3, 3:]).max(axis=0).min()


def components(rng):
    raw, sources = coupled_sources(rng)
    plain = mne.preprocessing.ICA(3, method="infomax", fit_params={"extended": True}).fit(raw)
    return [
        worst_match(ica.get_sources(raw).get_data(), sources)
        for ica in (mne_dcoh.mvarica(raw, rng=rng), plain)
    ]


def multitaper_error(rng):
    model, freqs = mne_dcoh.simulate.system("baccala2001", sfreq=200), np.arange(1.0, 100)
    found = mne_dcoh.connectivity(
        model.simulate(200, 500, rng=rng), "gpdc", fit="multitaper", freqs=freqs
    )
    return np.abs(found.values - model.connectivity("gpdc", freqs=freqs).values).mean()


ARROWS = "the arrow; its reverse"
NULLS = {
    "no link": {},
    "a steady link": {"link": 0.4},
    "no link; the source's power follows the covariate": {"power": 0.3},
}
CASES = [
    *(
        (
            f"covariate_test, {kind}",
            f"{name}{', mixed' * bool(mix)}",
            "any finding",
            partial(by_trial, labels=labels, mix=mix, **case),
        )
        for kind, labels in (("numbers", False), ("three labels", True))
        for mix in (0, 0.3)
        for name, case in NULLS.items()
    ),
    (
        "covariate_test, numbers, clusters",
        "no link; power follows, mixed",
        "any finding",
        partial(by_trial, mix=0.3, power=0.3, bands=None, fmax=30, fmin=25, correction="cluster"),
    ),
    (
        "covariate_test, three labels, maximum",
        "a steady link",
        "any finding",
        partial(by_trial, labels=True, link=0.4, correction="max"),
    ),
    *(
        (
            f"covariate_test, {kind}",
            f"a link of 0.4 + 0.15 × covariate{', mixed' * bool(mix)}",
            ARROWS,
            partial(by_trial, labels=labels, link=0.4, slope=0.15, mix=mix),
        )
        for kind, labels in (("numbers", False), ("three labels", True))
        for mix in (0, 0.3)
    ),
    *(
        (
            f"group_test, {design}",
            f"plain values, {'an' if slope else 'no'} effect",
            "a finding; an interval that misses",
            partial(plain_values, design=design, slope=slope),
        )
        for design in ("slope", "three groups")
        for slope in (0, 1)
    ),
    *(
        row
        for mix, note in ((0, ""), (0.3, ", mixed"))
        for row in (
            (
                "significance",
                f"a common driver{note}",
                "any finding: without regress_out; with it",
                partial(regressed, mix=mix),
            ),
            (
                "significance, regress_out",
                f"the same and a link of 0.06{note}",
                ARROWS,
                partial(regressed, link=0.06, mix=mix),
            ),
            (
                "significance",
                f"that link and no driver{note}",
                ARROWS,
                partial(undriven, 0.06, mix),
            ),
            (
                "significance, multitaper",
                f"no link{note}",
                "any finding",
                partial(by_multitaper, mix=mix),
            ),
            (
                "significance, multitaper",
                f"a link of 0.2{note}",
                ARROWS,
                partial(by_multitaper, link=0.2, mix=mix),
            ),
        )
    ),
]


def shares(outcomes):
    return "; ".join(f"{rate:.3f}" for rate in np.atleast_1d(np.mean(outcomes, axis=0)))


def rows(runs):
    for call, data, what, run in CASES:
        # Power needs fewer runs than an error rate does.
        count = runs // 4 if what == ARROWS else runs
        yield call, data + f" ({count} runs)" * (count < runs), what, shares(repeat(run, count))
    for mix in (0, 0.3):
        pool = repeat(partial(of_any_power, mix), runs // 2)
        for design in ("slope", "three groups", "nuisance"):
            data = f"20 of {len(pool)} subjects with no link; power follows{', mixed' * bool(mix)}"
            found = repeat(partial(subjects, pool=pool, design=design), runs, 1)
            yield f"group_test, {design}", data, "any finding", shares(found)
    count = max(runs // 20, 1)
    matches = np.array(repeat(components, count))
    worst = f"{matches[:, 0].min():.4f}; {np.median(matches[:, 1]):.3f}"
    yield (
        "mvarica",
        f"three coupled sources in eight channels ({count} runs)",
        "match with the sources: the worst of all; plain ICA's median",
        worst,
    )
    error = np.max(repeat(multitaper_error, count))
    yield (
        "gpdc, multitaper",
        f"five nodes, 200 trials of 500 samples ({count} runs)",
        "(the largest mean error)",
        f"{error:.3f}",
    )
