"""Recovery of networks that switch: 10 nodes, order 6, 200 trials of 2 s at 200 Hz."""

from functools import partial

import numpy as np
import scipy.stats

import mne_dcoh

from .running import repeat

HEADER = ["Fit", "ROC AUC", "SD over networks", "Onset delay (ms)", "Absolute onset error (ms)"]
RUNS = 30
FREQS = np.arange(2.5, 100, 5)
DEFAULTS = {
    "Windows of 0.2 s": {"window": 0.2, "step": 0.005},
    "RLS": {"fit": "rls"},
    "Kalman": {"fit": "kalman"},
    "RLS, smoothed": {"fit": "rls", "smooth": True},
    "Kalman, smoothed": {"fit": "kalman", "smooth": True},
}
FIXED = {
    "RLS": {
        f"{c}": {"fit": "rls", "adaptation": c} for c in (0.02, 0.04, 0.08, 0.12, 0.2, 0.3, 0.5)
    },
    "Kalman": {
        f"{c}": {"fit": "kalman", "adaptation": c}
        for c in (0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2)
    },
}


def roc_auc(scores, positive):
    return (
        scipy.stats.mannwhitneyu(scores[positive], scores[~positive]).statistic
        / positive.sum()
        / (~positive).sum()
    )


def onset_errors(curves, active, times):
    """Give how late each new link passes halfway between its levels in the two regimes."""
    edges = [0, *np.flatnonzero((active[:, 1:] != active[:, :-1]).any(axis=0)) + 1, len(times)]
    for before, onset, after in zip(edges, edges[1:], edges[2:], strict=False):
        start, stop = (before + onset) // 2, (onset + after) // 2
        for curve in curves[active[:, onset] & ~active[:, onset - 1]]:
            halfway = (np.median(curve[before:onset]) + np.median(curve[onset:after])) / 2
            # Counting the samples below it is robust to noisy crossings.
            yield 1000 * (times[start + np.sum(curve[start:stop] < halfway)] - times[onset])


def run(fits, rng):
    model = mne_dcoh.simulate.switching_network(rng=rng)
    epochs, links, out = model.simulate(200, rng=rng), ~np.eye(10, dtype=bool), {}
    truth = model.connectivity("pdc", freqs=FREQS)
    for name, options in fits.items():
        found = mne_dcoh.connectivity(epochs, "pdc", order=6, freqs=FREQS, **options).sel(
            time_window=slice(0.1, 1.9)
        )
        active = truth.sel(time_window=found["time_window"], method="nearest").values[links] > 1e-12
        errors = list(
            onset_errors(
                found.values[links].mean(axis=1), active[:, 0], found["time_window"].values
            )
        )
        out[name] = (
            roc_auc(found.values[links], active),
            np.median(errors),
            np.median(np.abs(errors)),
        )
    return out


def scores(fits, runs, n_jobs=-1):
    results = repeat(partial(run, fits), runs, n_jobs)
    return {name: np.array([each[name] for each in results]) for name in fits}


def row(name, values):
    auc, delay, error = values.T
    return (
        name,
        f"{auc.mean():.3f}",
        f"{auc.std():.3f}",
        f"{delay.mean():.0f}",
        f"{error.mean():.0f}",
    )


def rows(runs):
    for name, values in scores(DEFAULTS, runs).items():
        yield row(name, values)
    for name, fits in FIXED.items():
        constant, values = max(scores(fits, runs).items(), key=lambda item: item[1][:, 0].mean())
        yield row(f"{name}, best fixed adaptation ({constant})", values)
