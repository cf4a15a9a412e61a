"""Artefacts that are planted, and alarms where there are none."""

import re
from functools import partial

import mne
import numpy as np
import scipy.signal

import mne_dcoh

from .. import recordings
from ..running import each_of, repeat

HEADER = ["Data", "Share with", "Measured"]
RUNS = 200
SFREQ, LENGTH = 200, 16_000
ALARM = re.compile("artefacts|flat for a while|unlike the other|line noise|epochs overlap")
BANDS = {"bands": {"low": (1, 15), "high": (15, 40)}, "alpha": 0.001}


def coloured(rng, link=0.3, mix=0.0, length=LENGTH):
    """Four channels with errors of size 1; the first drives the second."""
    noise = rng.standard_normal((4, length + 100))
    noise[1, 2:] += link * scipy.signal.lfilter([1], [1, -0.9, 0.3], noise[0])[:-2]
    data = scipy.signal.lfilter([1], [1, -0.9, 0.3], noise)[:, 100:]
    return (np.eye(4) + mix * rng.random((4, 4))) @ data


def moment(rng):
    return 400 * rng.integers(LENGTH // 400) + rng.integers(20, 200)


def pop(data, rng):
    at = moment(rng)
    data[0, at : at + 180] += rng.uniform(50, 300) * np.exp(-np.arange(180) / 20)


def jolt(data, rng):
    at, decay = moment(rng), np.exp(-np.arange(180) / rng.uniform(5, 40, (4, 1)))
    data[:, at : at + 180] += 40 * rng.uniform(0.5, 1.5, (4, 1)) * decay


def step(data, rng):
    data[:, moment(rng) :] += rng.choice([-1, 1], (4, 1)) * rng.uniform(30, 100, (4, 1))


def burst(data, rng):
    at = moment(rng)
    data[0, at : at + 100] += 15 * rng.standard_normal(100)


def saturation(data, rng):
    at = moment(rng)
    data[:, at : at + 180] = 300


def line(data, rng, frequency=50.02, size=1):
    angles = 2 * np.pi * frequency * np.arange(data.shape[1]) / SFREQ + rng.uniform(0, 1, (4, 1))
    data += size * rng.uniform(0.5, 1.5, (4, 1)) * np.sin(angles)


def stimulator(data, rng):
    line(data, rng, rng.uniform(15, 90), 20)


def wandering(data, rng):
    seconds = np.arange(data.shape[1]) / SFREQ
    angles = 2 * np.pi * np.cumsum(50 + 0.15 * np.sin(seconds / 2.7)) / SFREQ
    data += 10 * rng.uniform(0.5, 1.5, (4, 1)) * np.sin(angles + rng.uniform(0, 2, (4, 1)))


def pulses(data, rng):
    period = rng.integers(50, 120)
    for channel, row in enumerate(data):
        row[channel::period] += 8


PLANTED = {
    "a pop": pop,
    "a jolt": jolt,
    "a step": step,
    "a burst of muscle": burst,
    "saturation": saturation,
    "the mains": line,
    "a stimulator": stimulator,
    "wandering mains": wandering,
    "a stimulator's pulses": pulses,
}


def as_raw(data, sfreq=SFREQ):
    return mne.io.RawArray(1e-6 * data, mne.create_info(len(data), sfreq, "eeg"))


def as_epochs(data):
    return mne.make_fixed_length_epochs(as_raw(data), 2, preload=True)


def arrows(inst):
    return mne_dcoh.significance(inst, **BANDS)["significant"].any(["band", "time_window"]).values


def alarm(inst, **options):
    return bool(ALARM.search(mne_dcoh.check_data(inst, **options).attrs["advice"]))


def planted(plant, rng):
    """As Raw and as Epochs, unmixed and mixed, in turn."""
    pack, mix = rng.choice([as_raw, as_epochs]), rng.choice([0, 0.3])
    expected = arrows(pack(data := coloured(rng, mix=mix)))
    # Mixing spreads the link to other pairs, some at the edge of significance.
    clear = np.ones((4, 4), bool) if not mix else np.pad(np.ones((2, 2), bool), (0, 2))
    plant(data, rng)
    same = [
        np.array_equal(arrows(x)[clear], expected[clear])
        for x in (pack(data), mne_dcoh.prepare(pack(data)))
    ]
    return alarm(pack(data)), *same


def resonant(rng):
    radius, angle = rng.uniform(0.9, 0.995), rng.choice([10, 20, 50, 60]) * 2 * np.pi / SFREQ
    poles = [1, -2 * radius * np.cos(angle), radius**2]
    noise = rng.standard_normal((2, 4, LENGTH + 1000))
    return (scipy.signal.lfilter([1], poles, noise[0]) + noise[1])[:, 1000:]


def with_response(rng):
    times = np.arange(LENGTH) % 400 - np.repeat(200 + 4 * rng.standard_normal(LENGTH // 400), 400)
    sizes = np.repeat(1 + 0.3 * rng.standard_normal(LENGTH // 400), 400)
    return coloured(rng) + np.c_[[100, 30, 0, 0]] * sizes * np.exp(-((times / 4) ** 2))


def low_passed(rng):
    return mne.filter.filter_data(coloured(rng), SFREQ, 1, rng.uniform(20, 70))


CLEAN = {
    "coloured noise": lambda rng: coloured(rng, mix=0.3, length=400 * rng.integers(2, 40)),
    "sharp rhythms": resonant,
    "a strong response": with_response,
    "filtered noise": low_passed,
    "heavy tails (Student's t, 5 degrees of freedom)": lambda rng: rng.standard_t(5, (4, LENGTH)),
    "coarse integers": lambda rng: np.round(rng.uniform(1, 10) * coloured(rng)),
    "spike counts": lambda rng: rng.poisson(10 ** rng.uniform(-2.5, 0), (4, LENGTH)),
}


def false_alarm(make, rng):
    pack = as_epochs if make is with_response else rng.choice([as_raw, as_epochs])
    return alarm(pack(make(rng)))


def good_parts(name):
    """Pieces of 20 s, or whole epochs, that pass a usual limit on their range: 200 µV."""
    inst = dict(recordings.scalp())[name]
    if isinstance(inst, mne.io.BaseRaw):  # two seconds at each end hold padding and transients
        whole = mne.make_fixed_length_epochs(
            inst.copy().crop(2, inst.times[-1] - 3), 20, preload=True
        )
        parts = [whole[index] for index in range(len(whole))]
    else:
        parts = [inst[start : start + 4] for start in range(0, len(inst) - 3, 4)]
    good = [each for each in parts if np.ptp(each.get_data("eeg"), axis=-1).max() < 200e-6]
    advice = [mne_dcoh.check_data(each).attrs["advice"] for each in good]
    return [bool(re.search("artefacts|flat for a while|unlike the other", each)) for each in advice]


def other_recording(load, number):
    advice = mne_dcoh.check_data(load(number)).attrs["advice"]
    return bool(re.search("artefacts|flat for a while|unlike the other", advice))


def prepared(name):
    """Whether anything but the rank is still advised, and whether the default test warns."""
    inst = mne_dcoh.prepare(dict(recordings.scalp())[name])
    advice = mne_dcoh.check_data(inst).attrs["advice"].splitlines()
    left = any(not re.match("Nothing|The data are rank-deficient", each) for each in advice)
    return left, bool(mne_dcoh.significance(inst, bands={"alpha": (8, 12)}).attrs["warnings"])


def rare_spikes(method, rng):
    spikes = rng.random((20, 3, 1000)) < 0.002
    found = mne_dcoh.significance(spikes, method, sfreq=1000)["significant"].any().item()
    spikes[:, 1, 2:] |= spikes[:, 0, :-2] & (rng.random((20, 998)) < 0.3)
    return found, mne_dcoh.significance(spikes, method, sfreq=1000)["significant"][
        0, 1
    ].any().item()


def shares(outcomes):
    return "; ".join(f"{rate:.3f}" for rate in np.atleast_1d(np.mean(outcomes, axis=0)))


def rows(runs):
    for name, plant in PLANTED.items():
        what = "a warning; the clean arrows, as it is; the same, after prepare"
        yield f"A link, and {name}", what, shares(repeat(partial(planted, plant), runs))
    for name, make in CLEAN.items():
        yield f"Clean: {name}", "a warning", shares(repeat(partial(false_alarm, make), runs))
    names = list(dict(recordings.scalp()))
    parts = [
        found for each in each_of([partial(good_parts, name) for name in names]) for found in each
    ]
    yield f"{len(parts)} good parts of scalp recordings", "a warning", shares(parts)
    others = [(recordings.whisker, n) for n in range(1, 6)] + [
        (recordings.retina_lgn, n) for n in range(1, 15)
    ]
    found = list(each_of([partial(other_recording, *each) for each in others]))
    yield "5 rats and 14 pairs of neurons", "a warning", shares(found)
    found = list(each_of([partial(prepared, name) for name in names]))
    yield (
        f"{len(names)} scalp recordings after prepare",
        "advice left; a warning of significance",
        shares(found),
    )
    for method in ("delay", "gci"):
        found = repeat(partial(rare_spikes, method), runs)
        yield f"Two spikes a second, {method}", "any false arrow; a true one", shares(found)
