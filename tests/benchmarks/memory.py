"""The peak of memory that calls take, beside what they say they need."""

import re
import tracemalloc
import warnings
from functools import partial
from unittest.mock import patch

import mne
import numpy as np

import mne_dcoh

HEADER = ["Call", "Asks for (MB)", "Takes (MB)", "Ratio"]
WINDOWS = {"sfreq": 200, "order": 2, "window": 0.4, "step": 0.05, "freqs": np.arange(1, 61.0)}
DRAWS = {"n_resamples": 20, "rng": 0}
CLUSTERS = DRAWS | {"correction": "cluster"}
PLAIN = {"order": 5, "freqs": 10}


def mixed(*shape, seed=0):
    rng = np.random.default_rng(seed)
    return (np.eye(shape[-2]) + 0.3 * rng.random(shape[-2:-1] * 2)) @ rng.standard_normal(shape)


def epochs(seed=0):
    return [mixed(30, 16, 300, seed=seed)]


def long_raw():
    data = mixed(16, 300_000) + 3 * np.sin(1.571 * np.arange(300_000))
    data[0, 5000] += 500
    return [mne.io.RawArray(data, mne.create_info(16, 200, "eeg"))]


def subjects():
    return [
        [mne_dcoh.connectivity(mixed(5, 32, 200, seed=n), sfreq=200, order=2) for n in range(20)]
    ]


CALLS = {
    "connectivity, long": (partial(mne_dcoh.connectivity, **PLAIN), long_raw),
    "significance, long": (partial(mne_dcoh.significance, **PLAIN), long_raw),
    "significance, windows": (partial(mne_dcoh.significance, **WINDOWS), epochs),
    "significance, clusters": (partial(mne_dcoh.significance, **WINDOWS, **CLUSTERS), epochs),
    "compare, clusters": (
        partial(mne_dcoh.compare, **WINDOWS, **CLUSTERS),
        lambda: epochs() + epochs(1),
    ),
    "compare, 600 epochs": (
        partial(mne_dcoh.compare, sfreq=200, excess=False, **PLAIN, **DRAWS),
        lambda: [mixed(300, 32, 500, seed=n) for n in (0, 1)],
    ),
    "baseline_test": (
        partial(mne_dcoh.baseline_test, baseline=(None, 0.6), **WINDOWS, **DRAWS),
        epochs,
    ),
    "bootstrap": (partial(mne_dcoh.bootstrap, **WINDOWS, **DRAWS), epochs),
    "group_test": (partial(mne_dcoh.group_test, **DRAWS), subjects),
    "without_interaction": (mne_dcoh.simulate.without_interaction, long_raw),
    "prepare": (mne_dcoh.prepare, long_raw),
}


def peak_of(call, *arguments, **options):
    call(*arguments, **options)  # what is loaded once does not count
    tracemalloc.start()
    try:
        call(*arguments, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def asked_and_taken(case):
    """Raise the memory that the machine reports, from none, until the call no longer refuses."""
    call, arguments, asked = case[0], case[1](), 0.0
    while True:
        try:
            with patch("psutil.virtual_memory") as memory:
                memory.return_value.available = asked
                return asked, peak_of(call, *arguments)
        except MemoryError as error:
            asked = max(1e9 * float(re.search(r"needs ([\d.]+) GB", str(error))[1]), asked + 5e6)


def rows():
    warnings.simplefilter("ignore")
    for name, case in CALLS.items():
        asked, taken = asked_and_taken(case)
        yield name, f"{asked / 1e6:.0f}", f"{taken / 1e6:.0f}", f"{taken / asked:.2f}"
