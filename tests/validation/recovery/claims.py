"""What the papers claim, tried on real recordings."""

from functools import partial

import mne
import numpy as np

import mne_dcoh

from ... import recordings
from ...running import repeat
from .switching import roc_auc

HEADER = ["Question", "Measured"]
RUNS = 200


def eeg(rng, n_times):
    signal = recordings.motor_run().get_data([rng.integers(64)])[0, :19_000]
    start = rng.integers(len(signal) - n_times)
    return signal[start : start + n_times]


def figure_1(rng):
    """Give the largest DTF among the copies, and the least from the source, for both fits."""
    raw = mne_dcoh.simulate.delayed_copies(eeg(rng, 9600), 160, rng=rng)
    out = []
    for pairwise in (True, False):
        dtf = (
            mne_dcoh.connectivity(raw, "dtf", pairwise=pairwise, order=10, fmax=30)
            .mean(["frequency", "time_window"])
            .values
        )
        out += [dtf[1:, 1:][~np.eye(4, dtype=bool)].max(), dtf[0, 1:].min()]
    return out


def direction_in_noise(n_times, noisy_source, rng):
    """Tell whether DTF is larger from the source than towards it, under threefold noise."""
    data = mne_dcoh.simulate.delayed_copies(
        eeg(rng, n_times), 160, delays=(1, 2), noise=3, rng=rng
    ).get_data()
    data[0] += noisy_source * 3 * data[0].std() * rng.standard_normal(data.shape[1])
    net = mne_dcoh.connectivity(data, "dtf", sfreq=160, order=8, fmax=30).dcoh.net()
    return np.mean(net.mean("frequency").values[0, 1:] > 0)


def seizure_auc(rng=None, standardize=True):
    """With a seed: of independent channels with the same spectra, average-referenced alike."""
    raw = recordings.seizure()
    if rng is not None:
        spectra = np.fft.rfft(raw.get_data()[:, 1000:])
        apart = np.fft.irfft(spectra * np.exp(2j * np.pi * rng.random(spectra.shape)))
        raw = mne.io.RawArray(np.pad(apart - apart.mean(axis=0), ((0, 0), (1000, 0))), raw.info)
    dtf = mne_dcoh.connectivity(
        raw,
        "dtf",
        picks=raw.ch_names[:-1],
        tmin=1,
        order=3,
        fmin=4,
        fmax=40,
        standardize=standardize,
    )
    outflow = dtf.dcoh.outflow().mean(["frequency", "time_window"])
    return roc_auc(outflow.values, recordings.seizure_onset_zone()[:-1])


def ecog_delay(delay, source, noise):
    """Put a delay into one real channel, with another from a later time as noise of equal size."""
    data = recordings.ecog().get_data("ecog")
    data = data / data.std(axis=1, keepdims=True)
    pair = [data[source, delay:], data[source, :-delay] + np.roll(data[noise], 5000)[delay:]]
    found = mne_dcoh.linear_delay(
        np.array(pair), sfreq=1000, sources="0", targets="1", differences=2, fmax=160
    )
    return [abs(1000 * found[name].item() - delay) for name in ("delay", "phase_delay")]


def random_ecog_delay(rng):
    return ecog_delay(rng.integers(10, 37), *rng.choice(6, 2, replace=False))


def grasshopper(number):
    data = recordings.grasshopper(number).get_data()
    control = np.stack([np.roll(data[0], 5000), data[1]])
    true, shifted = (
        mne_dcoh.significance(each, sfreq=1000, bands={"all": (10, 150)})["pvalue"]
        for each in (data, control)
    )
    return true[0, 1].item(), true[1, 0].item(), shifted[0, 1].item()


def rows(runs):
    if recordings.missing():
        raise SystemExit(recordings.missing())
    false_pair, true_pair, false_joint, true_joint = np.median(repeat(figure_1, runs), axis=0)
    yield (
        "Delayed copies of real EEG, pairwise DTF: largest false link; least true link",
        f"{false_pair:.2f}; {true_pair:.2f}",
    )
    yield (
        "The same, multivariate DTF: largest false link; least true link",
        f"{false_joint:.2f}; {true_joint:.2f}",
    )
    for noisy_source, where in enumerate(["the targets", "all three channels"]):
        shares = [
            np.mean(repeat(partial(direction_in_noise, n, noisy_source), runs))
            for n in (1600, 16_000)
        ]
        yield (
            f"Right direction with threefold noise on {where}: 10 s of EEG; 100 s",
            "{:.0%}; {:.0%}".format(*shares),
        )
    yield (
        "Seizure, AUC of DTF outflow for the marked contacts: as recorded; in unlinked controls",
        f"{seizure_auc():.2f}; {np.mean(repeat(seizure_auc, 20)):.2f}",
    )
    yield (
        "Two grasshoppers' p of DCOH at 10 to 150 Hz: from sound to spikes; the reverse; with the "
        "sound shifted by 5 s",
        "; ".join(
            " and ".join(f"{p:.1g}" for p in each)
            for each in np.transpose([grasshopper(1), grasshopper(2)])
        ),
    )
    by_correlation, by_phase = np.max(repeat(random_ecog_delay, runs), axis=0)
    yield (
        "Delays of 10 to 36 ms in real ECoG: largest error by correlation; that by phase",
        f"{by_correlation:.0f} ms; {by_phase:.2f} ms",
    )
