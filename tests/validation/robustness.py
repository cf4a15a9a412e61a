"""The default test on data outside its model, with and without one clear one-way link."""

from functools import cache, partial

import mne
import numpy as np
import scipy.signal

import mne_dcoh
from mne_dcoh.simulate import without_interaction

from .. import recordings
from ..running import repeat

HEADER = ["Data", "False links", "Family-wise", "Reversed", "Power", 'Took "mixing"']
RUNS = 1000
SFREQ, EPOCHS, TIMES, LEAD_IN = 100, 40, 200, 100
CLOCK = np.arange(TIMES) / SFREQ


def sources(rng, gain, loudness=1):
    """A rhythm near 10 Hz, which reaches a drifting signal 20 to 40 ms later."""
    noise = rng.standard_normal((EPOCHS, 2, LEAD_IN + TIMES)) * loudness
    rhythm = scipy.signal.lfilter([1], [1, -1.4, 0.8], noise[:, 0])
    drive = noise[:, 1] + gain * np.roll(rhythm, rng.integers(2, 5), axis=-1)
    data = np.stack([rhythm, scipy.signal.lfilter([1], [1, -0.8], drive)], axis=1)[..., LEAD_IN:]
    return data / data.std(axis=(0, 2), keepdims=True)


def mixed(rng, gain, loudness=1):
    return np.array([[1, rng.uniform(0.1, 0.6)], [rng.uniform(0.1, 0.6), 1]]) @ sources(
        rng, gain, loudness
    )


def noisy(rng, gain):
    return mixed(rng, gain) + rng.uniform(0.1, 0.6, (2, 1)) * rng.standard_normal(
        (EPOCHS, 2, TIMES)
    )


def noisy_sender(rng, gain):
    """The sender's rhythm is under as much white noise, so the receiver predicts it."""
    return mixed(rng, gain) + np.c_[[1, 0]] * rng.standard_normal((EPOCHS, 2, TIMES))


def low_passed(rng, gain):
    return scipy.signal.sosfiltfilt(
        scipy.signal.butter(4, 25, fs=SFREQ, output="sos"), mixed(rng, gain)
    )[..., 20:-20]


def changing_power(rng, gain):
    ramp = np.r_[np.ones(LEAD_IN), np.geomspace(1, 3.0 ** rng.choice([-1, 1]), TIMES)]
    return mixed(rng, gain, np.stack([ramp, np.ones_like(ramp)]))


def response(rng, peak=0.6, size=3, spread=0.5, jitter=0.005):
    """A wave that reaches the second channel 30 ms after the first."""
    delay = CLOCK - peak - np.c_[[0, 0.03]] - jitter * rng.standard_normal((EPOCHS, 1, 1))
    amplitude = size * (1 + spread * rng.standard_normal((EPOCHS, 1, 1)))
    return amplitude * np.exp(-((delay / 0.06) ** 2)) * np.sin(12 * np.pi * delay)


def varying_response(rng, gain, background=sources, jitter=0.005):
    return background(rng, gain) + response(rng, jitter=jitter)


def event_types(rng, gain):
    codes = np.arange(EPOCHS) % 3
    waves = np.stack([response(rng, 0.4 + 0.4 * code, 4 - code, 0, 0)[0] for code in range(3)])
    events = np.c_[TIMES * np.arange(EPOCHS), 0 * codes, codes + 1]
    return mne.EpochsArray(
        sources(rng, gain) + waves[codes], mne.create_info(2, SFREQ, "eeg"), events
    )


def shared_loudness(rng, gain):
    swell = np.sin(2 * np.pi * (np.arange(LEAD_IN + TIMES) / 150 + rng.random((EPOCHS, 1, 1))))
    return sources(rng, gain, np.exp(0.5 * rng.standard_normal((EPOCHS, 1, 1)) + 0.5 * swell))


SIMULATED = {
    "Clean": sources,
    "Mixing": mixed,
    "Mixing and sensor noise": noisy,
    "Mixing, and a sender as noisy as it is strong": noisy_sender,
    "Mixing and a low-pass": low_passed,
    "Mixing, and power that rises or falls ninefold": changing_power,
    "Response amplitude and latency vary": varying_response,
    "The same, in mixed signals": partial(varying_response, background=mixed),
    "The same, with latencies that scatter by 30 ms": partial(
        varying_response, background=mixed, jitter=0.03
    ),
    "Three event types": event_types,
    "Shared loudness, between and within epochs": shared_loudness,
}


def tested(data, method="dcoh", **options):
    sfreq = None if hasattr(data, "info") else SFREQ
    return mne_dcoh.significance(data, method, **{"sfreq": sfreq} | options)


def scored(absent, present):
    """False cells before correction, and any after; reversed cells; any true one."""
    found = present["significant"].values
    false = (absent["pvalue"] <= 0.05).sum() / absent["pvalue"].count()
    return (
        float(false),
        absent["significant"].any().item(),
        found[1, 0].mean(),
        found[0, 1].any(),
        absent.attrs["null"] == "mixing",
    )


def simulated(make, rng, **options):
    return scored(*(tested(make(rng, gain), rng=rng, **options) for gain in (0, 0.2)))


@cache
def scalp(name):
    """The first 3 s of each epoch, or a continuous recording in pieces of that length."""
    epochs = getattr(recordings, name)().copy()
    if isinstance(epochs, mne.io.BaseRaw):
        return mne.make_fixed_length_epochs(epochs.pick("eeg"), 3, preload=True)
    return (
        epochs.crop(None, epochs.tmin + 3, include_tmax=False)
        if epochs.tmax > epochs.tmin + 3
        else epochs
    )


@cache
def control(name, seed):
    return without_interaction(scalp(name), rng=seed)


def real(name, rng):
    """Four channels of one of 50 controls. For the power, the first is added to the second, 25 ms
    late.
    """
    epochs = control(name, rng.integers(50))
    chosen = rng.permutation(len(epochs))[:45]
    data = epochs.get_data(copy=False)[chosen][
        :, rng.choice(len(epochs.ch_names), 4, replace=False)
    ]
    data = data - data.mean(axis=-1, keepdims=True)
    data, sfreq = data / np.diff(data).std(axis=(0, 2), keepdims=True), epochs.info["sfreq"]
    lag, linked = round(0.025 * sfreq), data[:, :2].copy()
    linked[:, 1, lag:] += 0.5 * data[:, 0, :-lag]
    return scored(tested(data, sfreq=sfreq), tested(linked[..., lag:], sfreq=sfreq))


CASES = {name: partial(simulated, make) for name, make in SIMULATED.items()}
CASES |= {
    f"Mixing and sensor noise: {label}": partial(simulated, noisy, **options)
    for label, options in {
        "gpdc": {"method": "gpdc"},
        "gci": {"method": "gci"},
        "spectral_trgc in bands": {
            "method": "spectral_trgc",
            "bands": {"a": (8, 12), "b": (15, 30)},
        },
        "dtf in windows, clusters": {
            "method": "dtf",
            "window": 1,
            "fmax": 20,
            "correction": "cluster",
            "n_resamples": 199,
        },
        "kalman_pdc, maximum": {
            "method": "kalman_pdc",
            "step": 0.5,
            "adaptation": 0.003,
            "freqs": [5, 10],
            "correction": "max",
            "n_resamples": 199,
        },
        "delay": {"method": "delay"},
        "psi": {"method": "psi"},
        "psi from 5 to 20 Hz, around the rhythm": {"method": "psi", "fmin": 5, "fmax": 20},
    }.items()
}
REAL = {
    f"Control of the {label} recording": partial(real, name)
    for name, label in [
        ("motor", "motor"),
        ("ssvep", "visual"),
        ("assr", "auditory"),
        ("speech", "speech"),
    ]
}


def rates(run, runs, n_jobs=-1):
    return np.mean(repeat(run, runs, n_jobs), axis=0)


def rows(runs):
    for name, run in (CASES | REAL).items():
        yield name, *(f"{rate:.3f}" for rate in rates(run, runs))


def power_change(rng):
    """Tell which contrasts see a change of flow where only one source's power has changed."""
    mixing, step = [[1, 0.4], [0.5, 1]], np.ones((2, LEAD_IN + TIMES))
    step[0, LEAD_IN + TIMES // 2 :] = 2
    quiet, loud, rising = (
        mixing @ (sources(rng, 0) * by) for by in (1, np.c_[[2, 1]], step[:, LEAD_IN:])
    )
    linked = np.concatenate([quiet[..., :100], (mixing @ sources(rng, 0.2))[..., 100:]], axis=-1)
    options = {
        "sfreq": SFREQ,
        "bands": {"alpha": (8, 12)},
        "order": 5,
        "n_resamples": 99,
        "rng": rng,
    }
    windows, out = {"window": 0.5, "step": 0.5, "baseline": (None, 1)}, []
    for excess in (False, True):
        options["excess"] = excess
        tests = [
            mne_dcoh.compare(each, quiet, **options) for each in (loud, mixing @ sources(rng, 0.2))
        ]
        tests += [mne_dcoh.baseline_test(each, **options, **windows) for each in (rising, linked)]
        out += [each["significant"].any().item() for each in tests]
    interval = mne_dcoh.bootstrap(loud, **options).isel(source=0, target=1)
    return [*out, (interval["low"] > 0).item() or (interval["high"] < 0).item()]
