"""Recovery of networks that switch: 10 nodes, order 6, trials of 2 s at 200 Hz."""

from functools import partial
from itertools import product

import numpy as np
import scipy.stats

import mne_dcoh

from ...running import repeat

CASES = {
    "Plain": {},
    "Half of the noise shared": {"shared_noise": 0.5},
    "Sensor noise, 50%": {"sensor_noise": 0.5},
    "Mixing, 30%": {"mixing": 0.3},
    "Oversampled threefold": {"oversample": 3, "duration": 1.2},
}
RUNS = 8
FREQS = np.arange(2.5, 100, 5)
DEFAULTS = {
    "Windows of 0.2 s": {"window": 0.2, "step": 0.02},
    "RLS": {"fit": "rls"},
    "Kalman": {"fit": "kalman"},
    "RLS, smoothed": {"fit": "rls", "smooth": True},
    "STOK": {"fit": "stok"},
    "STOK, smoothed": {"fit": "stok", "smooth": True},
    "Kalman, smoothed": {"fit": "kalman", "smooth": True},
}
HEADER = ["Case", "Trials", "Score", *DEFAULTS]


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


def run(fits, case, n_trials, rng):
    model = mne_dcoh.simulate.switching_network(rng=rng, **case)
    epochs, links, out = model.simulate(n_trials, rng=rng), ~np.eye(10, dtype=bool), {}
    truth = model.connectivity("pdc", freqs=FREQS)
    for name, options in fits.items():
        found = mne_dcoh.connectivity(
            epochs, "pdc", order=6, freqs=FREQS, **{"step": 0.005} | options
        ).sel(time_window=slice(0.1, epochs.tmax - 0.1))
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


def scores(fits, runs, n_jobs=-1, case=None, n_trials=200):
    results = repeat(partial(run, fits, case or {}, n_trials), runs, n_jobs)
    return {name: np.array([each[name] for each in results]) for name in fits}


def rows(runs):
    for (name, case), n_trials in product(CASES.items(), (20, 200)):
        means = (each.mean(axis=0) for each in scores(DEFAULTS, runs, -1, case, n_trials).values())
        yield (
            name,
            n_trials,
            "ROC AUC; error",
            *(f"{auc:.2f}; {error:.0f} ms" for auc, _, error in means),
        )
