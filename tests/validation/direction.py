"""Whether the default test's arrows point the right way. Every significant arrow counts."""

from functools import partial

import mne
import numpy as np
import scipy.signal

import mne_dcoh
from mne_dcoh._kernels.mvar.stability import spectral_radius

from .. import recordings
from ..running import repeat
from .cases import coloured
from .outside import MEASURES, arrows

HEADER = ["Data", "Share of runs", *MEASURES]
RUNS = 1000
SHAPE = (40, 420)  # 2 s at 160 Hz, after a lead-in


def scaled(poles, rng):
    signal = scipy.signal.lfilter([1], poles, rng.standard_normal(SHAPE))
    return signal / signal.std()


def resonance(frequency, radius, sfreq):
    return [1, -2 * radius * np.cos(2 * np.pi * frequency / sfreq), radius**2]


def rhythm(rng, frequency):
    return scaled(resonance(frequency, rng.uniform(0.88, 0.97), 160), rng)


def slow(rng):
    return scaled([1, -rng.uniform(0.7, 0.95)], rng)


def leaking(rng, most):
    return np.eye(2) + rng.uniform(-most, most, (2, 2)) * (1 - np.eye(2))


def rhythmic_pair(rng, gain=1):
    """A rhythm on slow noise drives a channel; with leakage, background and noise by turns."""
    frequency = rng.uniform(7, 25)
    sender = rhythm(rng, frequency) + rng.uniform(0.3, 1) * slow(rng)
    sender /= sender.std()
    receiver = slow(rng) if rng.random() < 0.5 else rhythm(rng, frequency + rng.uniform(-3, 3))
    gain *= rng.choice([-1, 1]) * rng.uniform(0.2, 0.8)
    receiver += gain * np.roll(sender, rng.integers(1, 7), axis=-1)
    leak, back, noise = rng.choice(
        [(0, 0, 0), (1, 0, 0), (0, 0, 1), (1, 0, 1), (1, 1, 0), (1, 1, 1)]
    )
    data = leaking(rng, 0.6 * leak) @ np.stack([sender, receiver / receiver.std()], axis=1)
    others = [slow(rng), slow(rng), *(rhythm(rng, rng.uniform(7, 25)) for _ in range(2))]
    data += 0.3 * back * rng.standard_normal((2, 4)) @ np.stack(others, axis=1)
    data += noise * rng.uniform(0, 0.4, (2, 1)) * rng.standard_normal(data.shape)
    return data[..., 100:], {"sfreq": 160, "bands": {"rhythm": (frequency - 2, frequency + 2)}}


def rhythmic(method, rng, gain=1):
    data, options = rhythmic_pair(rng, gain)
    test = mne_dcoh.significance(data, method, **options)
    return *arrows(test), test["linked"].any().item()


def unlinked(method, rng):
    forward, back, linked = rhythmic(method, rng, gain=0)
    return forward or back, linked


def loop(rng):
    """Gamma runs forward and beta back, each over 10 to 20 ms, and the channels are mixed."""
    coef = np.zeros((4, 2, 2))
    for channel, frequency in enumerate((60, 18)):
        coef[:2, channel, channel] = np.negative(resonance(frequency, 0.9, 200)[1:])
    coef[rng.integers(1, 4), 1, 0], coef[rng.integers(1, 4), 0, 1] = 0.4, 0.1
    if spectral_radius(coef) >= 0.99:
        return loop(rng)
    data = mne_dcoh.simulate.var(coef, n_epochs=40, n_times=400, rng=rng).get_data()
    return leaking(rng, 0.3) @ (data / data.std(axis=(0, 2), keepdims=True))


def gamma_and_beta(method, rng):
    bands = {"gamma": (56, 64), "beta": (15, 21)}
    found = mne_dcoh.significance(loop(rng), method, sfreq=200, bands=bands)["significant"].values
    return [found[0, 1, 0, 0] and found[1, 0, 1, 0]]


def baccala(method, rng):
    epochs = mne_dcoh.simulate.system("baccala2001", sfreq=200).simulate(20, 200, rng=rng)
    found = mne_dcoh.significance(epochs, method, freqs=[10, 25, 40])["significant"]
    return [found.values[[3, 4], [4, 3]].any(axis=(1, 2)).all()]


def quick_start(method, rng):
    experiment = mne_dcoh.simulate.auditory_steady_state(modulation=8, rng=rng)
    test = mne_dcoh.significance(experiment.epochs, method, freqs=[8], tmin=0.2, tmax=1.0)
    found = test["significant"].squeeze().values
    direct = experiment.graph.transpose("source", "target").values > 0
    return found[direct].all(), found.T[direct].any()


def cancelling(method, rng):
    """No link; two unlike sources are mixed so that their errors do not correlate."""
    data = coloured(rng, 20, 2, 200)
    data[:, 1] = scipy.signal.lfilter([1], [1, -0.5], rng.standard_normal((20, 200)))
    options = {"sfreq": 200, "freqs": rng.uniform(5, 60)}
    test = mne_dcoh.significance([[1, 0.3], [-0.3, 1]] @ data, method, **options)
    return [test["significant"].any().item() and "cancel" not in test.attrs["warnings"]]


def unlinked_subject(method, rng):
    """Little data, of two sources that are mixed alike in every subject, without noise."""
    coef, mixing = [np.diag([0.9, 0.2])], np.array([[1, 0.1], [0.8, 1]])
    data = mne_dcoh.simulate.var(coef, n_epochs=8, n_times=100, rng=rng).get_data()
    return mne_dcoh.significance(mixing @ data, method, sfreq=100, order=3, freqs=[10])


def groups(method, runs):
    """Each group draws 20 from twice as many subjects as there are runs."""
    subjects = repeat(partial(unlinked_subject, method), max(2 * runs, 20))
    for rng in map(np.random.default_rng, range(runs)):
        chosen = [subjects[i] for i in rng.choice(len(subjects), 20, replace=False)]
        yield mne_dcoh.group_test(chosen, rng=rng)["linked"].any().item()


def other_trials(epochs, rng):
    """The control: the retina of half the trials of each grating meets the thalamus of the rest.

    Were a trial used on both sides, removing the mean response would bring the true link back.
    """
    halves = []
    for code in epochs.event_id.values():
        own = rng.permutation(np.flatnonzero(epochs.events[:, 2] == code))
        halves.append(own[: len(own) // 2 * 2].reshape(2, -1))
    first, second = np.hstack(halves)
    data = epochs.get_data()
    data[first, 1] = data[second, 1]
    control = mne.EpochsArray(data, epochs.info, epochs.events, event_id=epochs.event_id)
    return control[np.sort(first)]


def retina(method, pair, rng=None):
    epochs = recordings.retina_lgn(pair)
    return arrows(
        mne_dcoh.significance(epochs if rng is None else other_trials(epochs, rng), method)
    )


def retina_control(method, rng):
    return [any(retina(method, int(rng.integers(1, 15)), rng))]


CASES = {
    "Rhythmic pairs": (rhythmic, "right; reversed; linked", 1),
    "The same without a link": (unlinked, "any arrow; linked", 1),
    "Gamma forward and beta back, mixed": (gamma_and_beta, "both found", 1),
    "Baccalá's loop": (baccala, "both halves found", 1),
    "Mixing that cancels at zero lag": (cancelling, "an arrow without the warning", 1),
    "The quick start's eight links": (quick_start, "all found; any reversed", 1),
    "Retina and thalamus of different trials": (retina_control, "any arrow", 0.2),
}


def rows(runs):
    for name, (run, rates, share) in CASES.items():
        count = max(round(share * runs), 1)
        found = (np.mean(repeat(partial(run, each), count), axis=0) for each in MEASURES)
        cells = ("; ".join(f"{rate:.3f}" for rate in each) for each in found)
        yield name + f", {count} runs" * (count < runs), rates, *cells
    rates = (f"{np.mean(list(groups(each, runs))):.3f}" for each in MEASURES)
    yield f"Groups of 20 out of {2 * runs} mixed subjects without a link", "any finding", *rates
    found = (np.sum([retina(each, pair) for pair in range(1, 15)], axis=0) for each in MEASURES)
    yield "Retina and thalamus, 14 pairs", "count forward; back", *(f"{a}; {b}" for a, b in found)
