"""Calls that suit every entry of the registry, so that a new method is tested without an edit."""

import functools

import numpy as np
import xarray as xr

import mne_dcoh

# Sweeps use this table: a measure that a test registers stays in the registry for good.
TABLE = mne_dcoh.available_methods(details=True).query("family != 'user-defined'")
METHODS = list(TABLE.index)
FAMILY = TABLE["family"].to_dict()
MODEL_METHODS = [
    m for m in METHODS if FAMILY[m] not in ("cross-frequency", "delay", "mne-connectivity")
]
# One for each way in which data reach a result.
KINDS = [
    "dcoh",
    "dtf",
    "granger",
    "sddtf",
    "kalman_pdc",
    "rls_dcoh",
    "mediation",
    "xcorr",
    "coh",
    "mim",
]
FILTERS = ("kalman_", "rls_", "stok_")
NAMES = ["Fz", "Cz", "Pz"]


@functools.cache
def _sample():
    coef = np.zeros((2, 3, 3))
    coef[0] = [[0.5, 0, 0], [0.9, 0.2, 0], [0, 0.8, -0.2]]
    coef[1, 0, 0] = -0.3
    noise = [[1.5, 0.1, -0.1], [0.1, 0.4, 0], [-0.1, 0, 0.3]]
    return mne_dcoh.simulate.var(
        coef, noise, 100, n_epochs=20, n_times=100, names=NAMES, tmin=-0.2, rng=0
    )


def sample():
    """Give clean epochs of a chain Fz → Cz → Pz."""
    return _sample().copy()


def plain_name(method):
    """The measure that a filter's name stands for."""
    return method.split("_", 1)[1] if method.startswith(FILTERS) else method


def arguments(method):
    if FAMILY[method] == "cross-frequency":
        return {"source_band": (10, 13)}
    if FAMILY[method] == "delay":
        return {"order": 4}
    if FAMILY[method] == "mne-connectivity":
        return {"fmin": 10, "fmax": 20} | ({"gc_n_lags": 4} if method.startswith("gc") else {})
    extra = {"window": 0.6} if method in ("sdtf", "sddtf") else {}
    if method.startswith(FILTERS):
        extra = {"step": 0.3} | ({} if method.startswith("stok") else {"adaptation": 0.02})
    return {"order": 2} | ({"freqs": [10, 20]} if TABLE.loc[method, "frequency"] else {}) | extra


def run(inst, method, **changes):
    return mne_dcoh.connectivity(inst, method, **arguments(method) | changes)


@functools.cache
def clean(method):
    return run(sample(), method)


def _contrast(inst, method, **options):
    other = inst[::-1][3:] if hasattr(inst, "drop_log") else inst
    return mne_dcoh.compare(
        inst, other, method, correction=None, rng=0, **{"n_resamples": 3} | options
    )


def _baseline(inst, method, **options):
    if "step" not in options:
        options = {"window": 0.5} | options
    return mne_dcoh.baseline_test(
        inst, method, baseline=(None, 0.5), rng=0, correction=None, **{"n_resamples": 3} | options
    )


# Each takes (inst, method, **arguments) and gives an xarray object.
FUNCTIONS = {
    "connectivity": mne_dcoh.connectivity,
    "significance": functools.partial(
        mne_dcoh.significance, correction=None, n_resamples=39, rng=0
    ),
    "bootstrap": functools.partial(mne_dcoh.bootstrap, n_resamples=4, rng=0),
    "background_threshold": mne_dcoh.background_threshold,
    "compare": functools.partial(_contrast, alpha=0.5),
    "baseline_test": functools.partial(_baseline, alpha=0.5),
}


def assert_same(found, expected, tolerance=1e-8):
    xr.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)
