"""The calls that people make most, with default ``n_jobs``, beside a release in the same run.

Each is timed in a process of its own. All but the first call after installing find the package
loaded and its loops compiled. The manual's table takes only today's times.
"""

import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np

import mne_dcoh

HEADER = ["Call", "Seconds"]
RELEASE = "8ad6687"
ROOT = Path(__file__).parents[2]
TEN = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
ALPHA = {"bands": {"alpha": (8, 12)}}
CHANGES = {"window": 0.5, "baseline": (None, 0), "n_resamples": 300, "rng": 0}
FIRST = "The first significance after installing"


def recordings():
    from .. import recordings as public

    rest = public.resting(2).copy().crop(0, 170)
    coef = np.kron(np.eye(2), mne_dcoh.simulate.system("baccala2001").coef.values)
    return {
        "simulated": mne_dcoh.simulate.auditory_steady_state(n_epochs=80, rng=0).epochs,
        "unmixed": mne_dcoh.simulate.var(coef, sfreq=128, n_epochs=80, n_times=384, tmin=-1, rng=0),
        "rest": rest,
        "rest at 100 Hz": rest.copy().resample(100),
        "rat": public.whisker(3),
        "motor": public.motor().copy().pick(TEN),
    }


def significance(data, **options):
    return mne_dcoh.significance(data, **options)


def smoothed(data):
    return mne_dcoh.connectivity(data, "kalman_pdc", smooth=True)


def changes(data, **options):
    return mne_dcoh.baseline_test(data, **CHANGES | options)


def tested_and_drawn(data):
    import matplotlib.pyplot as plt

    figure = mne_dcoh.significance(data, window=0.5).dcoh.plot_tfr(power=data, show=False)
    with tempfile.TemporaryDirectory() as folder:
        figure.savefig(Path(folder) / "grid.png")
    plt.close(figure)


granger = partial(significance, method="granger", pairwise=True)
CASES = {
    f"{FIRST}: the quick start, 10 channels, 80 epochs": (
        "simulated",
        partial(significance, method="gpdc", freqs=[8], tmin=0.2, tmax=1.0),
    ),
    f"{FIRST}: the same data, all by default": ("simulated", significance),
    "significance of resting EEG, 19 channels, 170 s at 500 Hz, one band": (
        "rest",
        partial(significance, **ALPHA),
    ),
    "significance of pairwise granger, the same at 100 Hz, order 10": (
        "rest at 100 Hz",
        partial(granger, order=10),
    ),
    "The same, order 15": ("rest at 100 Hz", partial(granger, order=15)),
    "The same, order 15, one band": ("rest at 100 Hz", partial(granger, order=15, **ALPHA)),
    "kalman_pdc with smooth=True, one rat": ("rat", smoothed),
    "baseline_test of scalp EEG, 10 channels, windows of 0.5 s, 300 resamples": ("motor", changes),
    "The same of 10 unmixed channels, where each resample is fitted": ("unmixed", changes),
    "significance of that EEG in windows of 0.5 s, and its plot_tfr(power=) saved": (
        "motor",
        tested_and_drawn,
    ),
}

# Each has no twin in the release, and is held against one test of the same data.
SENSITIVITY = {
    "sensitivity of the resting EEG at 500 Hz, one band": "rest",
    "The same at 100 Hz": "rest at 100 Hz",
}


def _small(data):
    """Enough to import and compile all that the call needs."""
    data = data.copy().pick(range(3))
    return data[:12] if isinstance(data, mne.BaseEpochs) else data.crop(0, 20)


def measure(name, folder):
    data, call = CASES[name]
    data = pickle.loads((Path(folder) / f"{data}.pickle").read_bytes())
    if not name.startswith(FIRST):
        call(_small(data))
    start = time.perf_counter()
    call(data)
    return time.perf_counter() - start


def in_process(package, name, folder):
    with tempfile.TemporaryDirectory() as empty:
        cache = empty if name.startswith(FIRST) else f"{folder}/cache of {Path(package).name}"
        settings = {"PYTHONPATH": str(package), "NUMBA_CACHE_DIR": cache, "MPLBACKEND": "Agg"}
        command = [sys.executable, "-P", __file__, name, folder]
        run = subprocess.run(command, env=os.environ | settings, capture_output=True, check=True)
    return float(run.stdout)


def importing(package, code):
    settings = {"PYTHONPATH": str(package)}
    start = time.perf_counter()
    subprocess.run([sys.executable, "-P", "-c", code], env=os.environ | settings, check=True)
    return time.perf_counter() - start


def sensitivity_rows(recordings):
    from .speed import seconds

    warnings.simplefilter("ignore")
    for name, data in SENSITIVITY.items():
        test, varied = (
            partial(call, recordings[data], rng=0, **ALPHA)
            for call in (mne_dcoh.significance, mne_dcoh.sensitivity)
        )
        one, every = seconds(test, 5), seconds(varied, 1)
        yield f"{name} ({every / one:.0f} times one significance)", f"{every:.2g}"


def rows():
    with tempfile.TemporaryDirectory() as folder:
        (release := Path(folder) / "release").mkdir()
        unpack = f"git archive {RELEASE} mne_dcoh | tar -x -C {release}"
        subprocess.run(unpack, shell=True, cwd=ROOT, check=True)
        for name, data in (known := recordings()).items():
            (Path(folder) / f"{name}.pickle").write_bytes(pickle.dumps(data))
        for name in CASES:
            then = in_process(release, name, folder)
            now = statistics.median(in_process(ROOT, name, folder) for _ in range(3))
            print(f"    {RELEASE} takes {then:.1f} s, {then / now:.1f} times as long, for")
            yield name, f"{now:.2g}"
        yield from sensitivity_rows(known)
        tries = [(ROOT, "mne, xarray"), (release, "mne_dcoh"), (ROOT, "mne_dcoh, mne")]
        times = [[importing(at, f"import {what}") for at, what in tries] for _ in range(9)]
        base, then, now = np.median(times, axis=0)
        print(f"    {RELEASE} takes {then / base:.2f} times as long as MNE and xarray, for")
        yield f"import mne_dcoh, mne ({now / base:.2f} times import mne, xarray)", f"{now:.2g}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    print(measure(*sys.argv[1:]))
