"""Time and peak memory as the data grow. Each case runs in a fresh process."""

import json
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import mne_dcoh

HEADER = ["Work", "Time (s)", "Input (MB)", "Result (MB)", "Peak (MB)"]
SLIDING = {"order": 8, "window": 0.2, "step": 0.05, "freqs": np.linspace(1, 100, 64)}
CASES = {
    "Short-time DTF, 100 × 32 × 1000, 17 windows": ((100, 32, 1000), "dtf", SLIDING),
    "with ten times the trials": ((1000, 32, 1000), "dtf", SLIDING),
    "with ten times the samples (197 windows)": ((100, 32, 10_000), "dtf", SLIDING),
    "with ten times the windows (161)": ((100, 32, 1000), "dtf", SLIDING | {"step": 0.005}),
    "DTF, one recording of 64 × 100,000, order 20": ((1, 64, 100_000), "dtf", {"order": 20}),
    "with ten times the samples": ((1, 64, 1_000_000), "dtf", {"order": 20}),
    "DCOH, 256 × 800, order 100, 200 frequencies": (
        (1, 256, 800),
        "dcoh",
        {"order": 100, "fmax": 200},
    ),
    "DTF, 100 × 128 × 1000, order 10, 200 frequencies": (
        (100, 128, 1000),
        "dtf",
        {"order": 10, "fmax": 200},
    ),
    "Conditional Granger, 100 × 32 × 1000, order 10, 200 frequencies": (
        (100, 32, 1000),
        "granger",
        {"order": 10, "fmax": 200},
    ),
}


TESTED = SLIDING | {"freqs": np.linspace(4, 100, 8), "step": 0.2, "n_resamples": 4, "rng": 0}
STATISTICS = {
    "significance": TESTED,
    "significance under mixing": TESTED | {"null": "mixing"},
    "bootstrap": TESTED,
    "compare": TESTED | {"correction": None},
    "baseline_test": TESTED | {"baseline": (None, 0.4), "correction": None},
}
for _name, _options in STATISTICS.items():
    CASES[f"{_name} of short-time DTF, 4 resamples, 100 × 64 × 1000"] = (
        (100, 64, 1000),
        "dtf",
        _options,
    )
    CASES[f"{_name}, ten times the trials"] = ((1000, 64, 1000), "dtf", _options)


def peak_bytes():
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would start from the parent's peak.
    return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])


def measure(name):
    shape, method, options = CASES[name]
    data = np.random.default_rng(0).standard_normal(shape)
    mne_dcoh.connectivity(
        data[:, :3, :300], method, sfreq=1000, order=2, n_jobs=2
    )  # for the imports
    start = time.perf_counter()
    function = getattr(mne_dcoh, name.split()[0].rstrip(","), mne_dcoh.connectivity)
    inputs = np.split(data, 2) if name.startswith("compare") else [data]
    result = function(*inputs, method, sfreq=1000, n_jobs=2, verbose="error", **options)
    elapsed = time.perf_counter() - start
    peak = peak_bytes()
    return elapsed, data.nbytes / 1e6, result.nbytes / 1e6, peak / 1e6


def rows():
    for name in CASES:
        run = subprocess.run(
            [sys.executable, "-m", __name__, name], capture_output=True, check=True
        )
        elapsed, given, result, peak = json.loads(run.stdout)
        yield (
            name,
            f"{elapsed:.2f}",
            *(f"{size:.0f}" for size in (given, result, peak)),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(measure(sys.argv[1])))
