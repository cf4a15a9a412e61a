"""A result far larger than memory, reduced to outflow. Each case runs in a fresh process."""

import json
import subprocess
import sys
import time

import numpy as np

import mne_dcoh

from .scale import peak_bytes

HEADER = ["Method", "The call (s)", "Its outflow (s)", "Result (GB)", "Peak memory (GB)"]
CASES = {"pdc": "PDC, one model"}


def measure(method):
    """300 channels, 200 frequencies and 400 windows. Only the first channel drives another."""
    data = np.random.default_rng(0).standard_normal((20, 300, 999))
    data[:, 1, 1:] += data[:, 0, :-1]
    options = {"sfreq": 400, "order": 2, "window": 0.5, "step": 0.005, "verbose": "error"}
    start = time.perf_counter()
    flow = mne_dcoh.connectivity(data, method, chunks={"time_window": 10}, **options)
    called = time.perf_counter()
    outflow = flow.dcoh.outflow().compute()
    assert flow.shape == (300, 300, 200, 400) and np.isfinite(outflow).all()
    link = flow.isel(time_window=0, frequency=10).compute()
    assert np.nanargmax(link.where(link.source != link.target).values) == 1
    return called - start, time.perf_counter() - called, flow.nbytes / 1e9, peak_bytes() / 1e9


def rows():
    for method, name in CASES.items():
        command = [sys.executable, "-m", __name__, method]
        found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        yield (
            name,
            *(f"{each:.{digits}f}" for each, digits in zip(found, (1, 0, 0, 2), strict=True)),
        )


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1])))
