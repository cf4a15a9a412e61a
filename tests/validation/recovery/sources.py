"""From sensors to regions after Pellegrini et al. (2023), and tests across subjects."""

from functools import cache

import mne
import numpy as np
import scipy
import xarray as xr

import mne_dcoh

from ... import recordings
from ...running import repeat

HEADER = ["Question", "Measured"]
RUNS = 1000
SFREQ, N_REGIONS = 100, 34
ALPHA = {"bands": {"alpha": (8, 12)}, "order": 20}


@cache
def head():
    """A sphere with 64 electrodes and 34 regions of ten free dipoles each."""
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, SFREQ, "eeg").set_montage(montage)
    sphere, count = mne.make_sphere_model("auto", "auto", info), 10 * N_REGIONS

    def spiral(n):
        height, turn = 1 - 1.1 * (np.arange(n) + 0.5) / n, np.pi * (3 - 5**0.5) * np.arange(n)
        return np.column_stack(
            [np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height]
        )

    space = mne.setup_volume_source_space(
        pos={"rr": sphere["r0"] + 0.07 * spiral(count), "nn": spiral(count)}
    )
    owner = np.argmax(spiral(count) @ spiral(N_REGIONS).T, axis=1)
    return (
        info,
        mne.make_forward_solution(info, None, space, sphere),
        {f"R{i}": np.flatnonzero(owner == i) for i in range(N_REGIONS)},
    )


def in_band(signals):
    return scipy.signal.sosfiltfilt(
        scipy.signal.butter(2, (8, 12), "band", fs=SFREQ, output="sos"), signals
    )


def unit(signals, axis=None):
    return signals / np.linalg.norm(in_band(signals), axis=axis, keepdims=True)


def recording(rng, weight=0.25, delayed=True, seconds=180):
    """Give epochs, and the true links."""
    info, forward, regions = head()
    gain, n = forward["sol"]["data"].reshape(64, -1, 3), seconds * SFREQ
    turns = rng.standard_normal((N_REGIONS, 3))
    patterns = np.transpose(
        [
            gain[:, rng.choice(own)] @ turn / np.linalg.norm(turn)
            for own, turn in zip(regions.values(), turns, strict=True)
        ]
    )
    pink = unit(
        np.fft.irfft(
            np.fft.rfft(rng.standard_normal((N_REGIONS, n))) / np.sqrt(np.arange(n // 2 + 1) + 1)
        ),
        -1,
    )
    links = rng.permutation(N_REGIONS)[:4].reshape(2, 2)
    active = np.isin(np.arange(N_REGIONS), links)
    for source, target in links:
        rhythm = unit(in_band(rng.standard_normal(n)))
        pink[source] += rhythm
        pink[target] += np.roll(rhythm, delayed * rng.integers(5, 21))
    noise = 0.9 * unit(patterns[:, ~active] @ pink[~active]) + 0.1 * unit(
        rng.standard_normal((64, n))
    )
    data = weight * unit(patterns[:, active] @ pink[active]) + (1 - weight) * unit(noise)
    epochs = mne.EpochsArray(1e-3 * data.reshape(64, -1, 2 * SFREQ).swapaxes(0, 1), info)
    return epochs.set_eeg_reference(projection=True), links


def beamformer(epochs):
    return mne.beamformer.make_lcmv(
        epochs.info,
        head()[1],
        mne.compute_covariance(epochs),
        reg=0.05,
        pick_ori="vector",
        weight_norm="unit-noise-gain-invariant",
    )


def regions_of(epochs):
    return mne_dcoh.region_signals(epochs, head()[2], operator=beamformer(epochs))


def percentile_rank(rng):
    epochs, links = recording(rng)
    flow = mne_dcoh.connectivity(
        regions_of(epochs), "spectral_trgc", freqs=np.arange(8, 12.1, 0.5), **ALPHA
    ).values.squeeze()
    return np.mean([np.mean(np.abs(flow[np.isfinite(flow)]) <= flow[*link]) for link in links])


def any_link_without_delay(rng):
    test = mne_dcoh.significance(
        regions_of(recording(rng, delayed=False)[0]), "spectral_trgc", freqs=[8, 10, 12], **ALPHA
    )
    return test["significant"].any().item()


CORRECTIONS = ("fdr", "max", "cluster", "network")


def no_effect(rng):
    """Tell which corrections find something among 14 subjects, of whom two lack a channel."""
    values = scipy.ndimage.uniform_filter1d(rng.standard_normal((14, 4, 4, 6)), 2) * rng.uniform(
        0.5, 2, (14, 1, 1, 1)
    )
    values[:2, 3] = values[:2, :, 3] = np.nan
    data = xr.DataArray(
        values,
        {"source": list("abcd"), "target": list("abcd"), "frequency": range(6)},
        ("subject", "source", "target", "frequency"),
    )
    groups = [data] if rng.random() < 0.5 else [data[::2], data[1::2]]
    return [
        mne_dcoh.group_test(*groups, correction=each, n_resamples=199, rng=rng)["significant"]
        .any()
        .item()
        for each in CORRECTIONS
    ]


def listeners(shift):
    """Test the flow from the envelope, shifted by some seconds, to the frontal EEG."""
    tests = []
    for listener in range(1, 19):
        raw = recordings.speech(listener)
        eeg = raw.get_data(["Fz", "FCz", "F1", "F2", "FC1", "FC2"]).mean(axis=0)
        envelope = np.roll(raw.get_data("envelope")[0], 64 * shift)
        pair = mne.io.RawArray([envelope, eeg], mne.create_info(["speech", "EEG"], 64, "eeg"))
        pair.set_annotations(raw.annotations)
        tests.append(mne_dcoh.significance(pair, null="mixing", order=16, fmin=1, fmax=8))
    return mne_dcoh.group_test(tests, rng=0).sel(source="speech", target="EEG")


SCALP = {
    "frontal": ["F3", "Fz", "F4"],
    "left": ["T7", "C5", "TP7"],
    "right": ["T8", "C6", "TP8"],
    "occipital": ["O1", "Oz", "O2"],
}


def unlinked_listeners(rng):
    """Tell whether the group's net flow, and its excess, show links between unlinked regions."""
    picks = [name for names in SCALP.values() for name in names]
    tests = [
        mne_dcoh.significance(
            mne_dcoh.simulate.without_interaction(recordings.speech(each).pick(picks), rng=rng),
            "granger",
            null="mixing",
            sources=SCALP,
            targets=SCALP,
            bands={"theta": (4, 8), "alpha": (8, 12)},
            order=8,
        )
        for each in range(1, 19)
    ]
    return [
        mne_dcoh.group_test(results, rng=rng)["significant"].any().item()
        for results in ([each["value"].dcoh.net() for each in tests], tests)
    ]


def rows(runs):
    few = max(runs // 20, 2)
    yield (
        f"Percentile rank of the true links at w = 0.25, {few} runs",
        f"{np.mean(repeat(percentile_rank, few)):.3f}",
    )
    yield (
        "Runs with any significant link where the delay is 0",
        f"{np.sum(repeat(any_link_without_delay, few))} of {few}",
    )
    for name, rate in zip(CORRECTIONS, np.mean(repeat(no_effect, runs), axis=0), strict=True):
        yield f'group_test, family-wise error of "{name}", {runs} runs', f"{rate:.3f}"
    yield (
        "18 listeners, least corrected p from speech to EEG: as heard; with the envelope shifted",
        "; ".join(f"{listeners(shift)['pvalue_corrected'].min():.3f}" for shift in (0, 25)),
    )
    yield (
        "Their scalp regions without interaction, runs with any finding: in net flow; in excess",
        "; ".join(f"{each} of {few}" for each in np.sum(repeat(unlinked_listeners, few), axis=0)),
    )
