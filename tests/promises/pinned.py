"""Seeded calls of each family with each test, and the results that a release gave for them.

``python -m tests.promises.pinned NAME ...`` stores the named calls anew. Do that only for a result
that was wrong, in the commit that corrects it.
"""

import functools
import json
import sys
import warnings
from pathlib import Path

import mne
import numpy as np
import scipy.signal
import xarray as xr

import mne_dcoh

FILE = Path(__file__).parents[1] / "stored" / "pinned.npz"
NAMES = ["a", "b", "c", "d"]


def chain(seed=0, n_epochs=16, n_times=100, mixing=0.0, response=0.0, gain=0.5):
    """A rhythm in a drives b, which drives c; d is alone. NumPy makes it, so it cannot drift."""
    noise = np.random.default_rng(seed).standard_normal((n_epochs, 4, n_times + 50))
    noise[:, 0] = scipy.signal.lfilter([1], [1, -1.2, 0.6], noise[:, 0])
    for target, lag in ((1, 2), (2, 1)):
        noise[:, target, lag:] += gain * noise[:, target - 1, :-lag]
    clock = np.arange(n_times) - n_times / 2 - np.c_[[0, 2, 4, 6]]
    wave = response * np.exp(-((clock / 6) ** 2))
    return (np.eye(4) + mixing * (1 - np.eye(4))) @ noise[..., 50:] + wave


DATA = {
    "clean": chain,
    "mixed": functools.partial(chain, mixing=0.3, response=6),
    "long": lambda seed=0: chain(seed, 1, 1500, 0.3)[0],
    "few": functools.partial(chain, n_epochs=3, n_times=400, mixing=0.3),
    "uneven": lambda seed=0: [x[:, : 60 + 2 * i] for i, x in enumerate(chain(seed))],
}
AT = {"freqs": [10, 20]}
GROUPS = {end: {"ab": ["a", "b"], "cd": ["c", "d"]} for end in ("sources", "targets")}
BINS = {"fmin": 10, "fmax": 14}
MODELS = {
    "dcoh": ("dcoh", AT),
    "dcoh by pair": ("dcoh", {"order_by": "pair", "bands": {"alpha": (8, 12)}}),
    "dtf in windows": ("dtf", AT | {"window": 0.4, "step": 0.3, "order": 3}),
    "gpdc, Yule-Walker": ("gpdc", AT | {"fit": "yule_walker"}),
    "pdc, lattice": ("pdc", AT | {"fit": "lattice", "order": 2}),
    "pdc, ridge": ("pdc", AT | {"ridge": "auto", "standardize": False}),
    "granger of groups": ("granger", AT | GROUPS),
    "gci with intercept": ("gci", {"intercept": True, "detrend": None, "order": 2}),
    "trgc": ("trgc", {"pairwise": True, "remove_evoked": True}),
    "kalman": ("kalman_pdc", AT | {"step": 0.3, "smooth": True}),
    "rls": ("rls_dcoh", AT | {"step": 0.3, "order": 2, "sources": "a"}),
    "stok": ("dtf", AT | {"fit": "stok", "step": 0.3, "order": 2}),
}
OTHERS = {
    "pdc, group lasso": ("pdc", AT | {"fit": "group_lasso", "order": 2}),
    "dcoh_complex": ("dcoh_complex", AT | {"order": 2}),
    "mediation": ("mediation", {"source_band": (10, 12), "mediators": "b"}),
    "rv": ("rv_imag", {"source_band": (10, 12), "taper": "hann"}),
    "delay": ("delay", {"max_order": 6, "sources": ["a", "b"]}),
    "xcorr": ("xcorr", {"order": 3, "max_lag": 0.03}),
    "coh": ("coh", BINS),
    "imcoh": ("imcoh", BINS),
    "psi": ("psi", {"fmin": 5, "fmax": 30}),
    "mim": ("mim", BINS | GROUPS),
}
EVERY = MODELS | OTHERS
WITH_EXCESS = ["dcoh", "dtf in windows", "granger of groups", "kalman", "delay", "imcoh"]
DRAWN = {"n_resamples": 19, "alpha": 0.2, "rng": 0}


def call(function, data, name, **changes):
    method, options = EVERY[name]
    inputs = [DATA[data](), *[DATA[data](seed=1)[:12]] * (function == "compare")]
    if function == "baseline_test":
        changes |= {"baseline": (None, 0.5)} | ({} if "step" in options else {"window": 0.5})
    drawn = {} if function in ("connectivity", "background_threshold") else DRAWN
    if function == "bootstrap":
        drawn = {"n_resamples": 8, "rng": 0}
    arguments = {"sfreq": 100, "names": NAMES} | drawn | options | changes
    return getattr(mne_dcoh, function)(*inputs, method, **arguments)


def group(n_others, **options):
    values = np.random.default_rng(0).standard_normal((14 + n_others, 4, 4, 5))
    values[:14, 0, 1, 1:4] += 1.5
    axes = {"source": NAMES, "target": NAMES, "frequency": np.arange(5.0)}
    subjects = [xr.DataArray(each, axes) for each in values]
    return mne_dcoh.group_test(
        subjects[:14], subjects[14:] or None, n_resamples=199, rng=0, **options
    )


def model(**options):
    return mne_dcoh.fit_mvar(chain(), sfreq=100, names=NAMES, **options).to_dataset()


def _calls():
    """Yield each call's function, data, entry and further arguments."""
    for name in EVERY:
        yield "connectivity", "mixed", name, {}
        yield "significance", "clean", name, {}
        yield "significance", "mixed", name, {}
        yield "compare", "mixed", name, {}
        yield "baseline_test", "clean", name, {}
        if "lasso" not in name:
            yield "bootstrap", "clean", name, {}
    for name in WITH_EXCESS:
        yield "significance", "mixed", name, {"correction": "cluster"}
        yield "compare", "mixed", name, {"excess": True, "correction": "max"}
        yield "baseline_test", "mixed", name, {"excess": True}
        yield "bootstrap", "mixed", name, {"excess": True}
    for name in ("dcoh", "delay"):
        yield "background_threshold", "clean", name, {}
        yield "significance", "long", name, {}
        yield "significance", "mixed", name, {"trials": "average"}
        yield "compare", "uneven", name, {}
        yield "compare", "mixed", name, {"trials": "average"}
        yield "bootstrap", "mixed", name, {"trials": "average"}
        for null in ("mixing", "asymptotic", "phase"):
            yield "significance", "few", name, {"trials": "each", "null": null}
        yield "significance", "few", name, {"trials": "each", "correction": "max"}
        for correction in ("bonferroni", "max", "cluster"):
            yield "significance", "clean", name, {"null": "shuffle", "correction": correction}
    yield "significance", "clean", "dcoh", {"null": "shuffle", "n_resamples": 199}
    yield "significance", "clean", "mediation", {"null": "mediator"}
    yield "significance", "mixed", "dcoh", {"order": "peak", "freqs": 10, "max_order": 8}
    yield "baseline_test", "long", "dtf in windows", {"window": 0.5, "step": 3}
    yield "connectivity", "few", "kalman", {"trials": "each"}


CALLS = {
    f"{function}, {data}, {name}" + "".join(f", {k}={v}" for k, v in changes.items()): (
        functools.partial(call, function, data, name, **changes)
    )
    for function, data, name, changes in _calls()
}
CALLS |= {
    f"group_test, {n_others} others, {correction}": functools.partial(
        group, n_others, correction=correction
    )
    for n_others in (0, 9)
    for correction in ("fdr", "max", "cluster", "network")
}
CALLS |= {
    "fit_mvar": functools.partial(model, intercept=True),
    "fit_mvar, kalman": functools.partial(model, fit="kalman", ridge=0.01, step=0.3),
    "select_order": lambda: mne_dcoh.select_order(chain(), sfreq=100, max_order=5, freqs=10),
    "linear_delay": lambda: mne_dcoh.linear_delay(chain(), sfreq=100, sources="0", targets="1"),
    "mediation_effects": lambda: mne_dcoh.mediation_effects(
        chain(), "0", "1", "2", sfreq=100, source_band=(10, 11)
    ),
    "check_data": lambda: mne_dcoh.check_data(DATA["mixed"](), sfreq=100),
}


def computed(name):
    """Give a call's arrays, and its dimensions and attributes."""
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore", mne_dcoh.ModelWarning)
        result = CALLS[name]()
    attrs = {k: v for k, v in result.attrs.items() if k != "mne_dcoh_version"}
    variables = (result if isinstance(result, xr.Dataset) else result.to_dataset()).variables
    arrays = {key: np.array(each.values.tolist()) for key, each in variables.items()}
    return arrays, {"attrs": attrs, "dims": {k: list(v.dims) for k, v in variables.items()}}


@functools.cache
def stored():
    """Give the same for every call, as it was pinned."""
    if not FILE.exists():
        return {}
    with np.load(FILE) as file:
        facts = json.loads(file["facts"].tobytes())
        return {
            name: ({key: file[f"{name}/{key}"] for key in own["dims"]}, own)
            for name, own in facts.items()
        }


if __name__ == "__main__":
    pinned = stored() | {name: computed(name) for name in sys.argv[1:] or CALLS.keys() - stored()}
    facts = json.dumps({name: pinned[name][1] for name in CALLS}).encode()
    arrays = {f"{name}/{key}": each for name in CALLS for key, each in pinned[name][0].items()}
    np.savez_compressed(FILE, facts=np.frombuffer(facts, np.uint8), **arrays)
