"""What the checks of the data cost: prepare, beside MNE's own filtering and resampling."""

import time

import numpy as np

import mne_dcoh

from .. import recordings

HEADER = ["Recording", "prepare (s)", "MNE's band-pass, notch and resampling (s)", "Ratio"]
RECORDINGS = {
    "Motor: 64 channels, 6 min at 160 Hz": recordings.motor_raw,
    "Resting: 19 channels, 3 min at 500 Hz": recordings.resting,
    "Speech: 64 channels, 100 s at 64 Hz": recordings.speech,
}


def by_mne(raw):
    sfreq = raw.info["sfreq"]
    copy = raw.copy().filter(0.5, sfreq / 5)
    return copy.notch_filter(min(50, 0.4 * sfreq)).resample(sfreq / 2)


def seconds(call, raw):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        call(raw)
        times.append(time.perf_counter() - start)
    return np.median(times)


def rows():
    for name, load in RECORDINGS.items():
        ours, theirs = (seconds(call, load()) for call in (mne_dcoh.prepare, by_mne))
        yield name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"
