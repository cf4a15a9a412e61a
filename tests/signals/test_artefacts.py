"""Artefacts are seen by one set of checks, decide no choice, and clean data raise no alarm."""

import re

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.signal
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh
from mne_dcoh._kernels import lines, outliers

from .. import every
from ..validation import artefacts as made

pytestmark = pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
SEEDS = st.integers(0, 2**31).map(np.random.default_rng)


def trials(seed=0, **options):
    return made.coloured(np.random.default_rng(seed), **options).reshape(4, 40, 400).swapaxes(0, 1)


def advice(inst, **options):
    rate = {} if hasattr(inst, "info") else {"sfreq": 200}
    return mne_dcoh.check_data(inst, **rate | options).attrs["advice"]


@pytest.mark.parametrize("kind", made.PLANTED)
def test_check_data_and_every_analysis_say_the_same(kind):
    made.PLANTED[kind](data := made.coloured(rng := np.random.default_rng(0)), rng)
    epochs, before = made.as_epochs(data), data.copy()
    said = [line for line in advice(epochs).splitlines() if made.ALARM.search(line)]
    assert said
    for call in (mne_dcoh.connectivity, mne_dcoh.significance, mne_dcoh.linear_delay):
        assert set(said) <= set(call(epochs, order=2, picks="eeg").attrs["warnings"].splitlines())
    assert_array_equal(epochs.get_data(), made.as_epochs(before).get_data())


@pytest.mark.parametrize("method", every.KINDS)
def test_every_kind_of_method_names_channel_epoch_and_time(method):
    epochs = every.sample()
    epochs.get_data(copy=False)[7, 1, 55] += 100
    found = re.search(
        r"in Cz, in the epochs 7; the worst from ([\d.]+) to ([\d.]+) s",
        every.run(epochs, method).attrs["warnings"],
    )
    assert float(found[1]) <= epochs.times[55] <= float(found[2])


def blanked(mode):
    epochs = mne.EpochsArray(trials(), mne.create_info(4, 1000, "eeg"), tmin=-0.2)
    some = mne.preprocessing.fix_stim_artifact(
        epochs[::4], tmin=-0.002, tmax=0.006, baseline=(-0.1, -0.01), mode=mode
    )
    epochs.get_data(copy=False)[::4] = some.get_data()
    return epochs


@pytest.mark.parametrize("mode", ["constant", "linear"])
def test_a_blanked_pulse_in_some_epochs_is_seen(mode):
    assert "in the epochs 0, 4, 8, 12, 16, 20, 24, 28, 32, 36; the worst from -0.00" in advice(
        blanked(mode)
    )


def test_the_share_of_a_dropout_in_some_epochs():
    data = trials()
    data[::2, 0, 50:] = 0
    assert_allclose(mne_dcoh.check_data(data, sfreq=200)["dropout"], [350 / 800, 0, 0, 0])


def test_runs_with_their_own_offsets_are_named_and_the_remedy_for_arrays_works():
    rng = np.random.default_rng(0)
    data = made.coloured(rng, length=900) + np.repeat(rng.normal(0, 40, (4, 3)), 300, axis=1)
    assert "set those rows to NaN" in advice(data, sfreq=0.5)
    data[:, [300, 600]] = np.nan
    assert advice(data, sfreq=0.5) == "Nothing speaks against a fit."


@pytest.mark.parametrize("pack", [made.as_raw, made.as_epochs])
@pytest.mark.parametrize("mix", [0, 0.4])
@pytest.mark.parametrize("kind", ["a pop", "a jolt", "a step", "saturation"])
def test_no_artefact_changes_the_choice_of_null(pack, mix, kind):
    data = made.coloured(rng := np.random.default_rng(0), mix=mix)
    made.PLANTED[kind](data, rng)
    test = mne_dcoh.significance(pack(data), freqs=10, order=3)
    assert test.attrs["null"] == ("mixing" if mix else "asymptotic")


def test_a_spike_does_not_hide_a_low_pass():
    data = scipy.signal.sosfiltfilt(
        scipy.signal.butter(8, 20, fs=200, output="sos"), made.coloured(np.random.default_rng(0))
    )
    expected = mne_dcoh.check_data(data, sfreq=200)["cutoff"]
    data[0, 3000] += 1000
    found = mne_dcoh.check_data(data, sfreq=200)
    assert_allclose(found["cutoff"], expected, atol=1.5)
    assert not found["unlike"].any()


def test_one_loud_epoch_is_no_difference_between_conditions():
    """Scaled by the inflated variance, the rest of its condition would count for nothing."""
    pvalues = []
    for seed in range(6):
        first, second = trials(seed, link=0.15)[:, :2], trials(10 + seed, link=0.15)[:, :2]
        first[5] *= 30
        options = {"freqs": 10, "order": 3, "n_resamples": 99, "excess": False, "rng": 0}
        test = mne_dcoh.compare(first, second, sfreq=200, remove_evoked=False, **options)
        pvalues += test["pvalue"].values[[0, 1], [1, 0]].ravel().tolist()
    assert np.mean(np.array(pvalues) <= 0.05) < 0.25


@pytest.mark.parametrize("kind", made.CLEAN)
def test_clean_data_raise_no_alarm(kind):
    assert not any(made.false_alarm(made.CLEAN[kind], np.random.default_rng(n)) for n in range(4))


def test_the_bursts_of_a_muscle_are_its_signal():
    data = made.coloured(np.random.default_rng(0))
    data[3] *= 1 + 30 * (np.arange(made.LENGTH) % 2000 < 300)
    raw = made.as_raw(data)
    assert "artefacts" in advice(raw)
    assert "artefacts" not in advice(raw.set_channel_types({"3": "emg"}), picks="all")


def test_a_steady_state_response_is_no_line():
    data, times = trials(), np.arange(400) / 200
    angles = 2 * np.pi * 15 * times
    assert "line" not in advice(data + 2 * np.sin(angles))
    unlocked = angles + np.random.default_rng(0).uniform(0, 7, (40, 1, 1))
    assert "line noise at 15 Hz, as from a stimulator" in advice(data + 2 * np.sin(unlocked))


@given(SEEDS, st.floats(0.05, 0.45), st.sampled_from([300, 3000]))
def test_a_sine_is_taken_out_whatever_its_offset(rng, cycles, length):
    sine = 100 * np.sin(2 * np.pi * cycles * np.arange(length) + rng.uniform(0, 7))
    noise = 1000 + rng.standard_normal(length)
    assert np.std(lines.without_lines(noise + sine, (cycles,), 800, 1) - noise) < 0.25


@given(SEEDS, st.integers(1, 5), st.integers(60, 300))
def test_block_peaks_equal_a_plain_loop(rng, count, length):
    data, spans = (
        rng.standard_normal((length + 40, count, 2)),
        ((0, length), (length + 10, length + 40)),
    )
    weights, found = outliers.step_predictors(data, spans), outliers.block_peaks(data, spans, 24)
    for index, (first, stop) in enumerate(outliers.blocks_of(spans, 24)):
        start, steps = spans[int(first > length)][0], np.diff(data, axis=0, prepend=0)
        errors = [
            steps[t] - sum(weights[lag] * steps[t - 1 - lag] for lag in range(outliers.LAGS))
            for t in range(max(first, start + outliers.LAGS + 1), stop)
        ]
        assert_allclose(
            found[:, index],
            [np.abs(errors).max(axis=0), np.ptp(data[first:stop], axis=0)],
            rtol=1e-4,
        )


@given(st.integers(0, 1990), st.integers(7, 400))
def test_a_still_run_is_found_wherever_it_lies(start, length):
    data = np.random.default_rng(0).standard_normal((2000, 20, 8))
    stop = min(start + length, 2000)
    data[start:stop, 3, 5] = 7
    found = outliers.still_runs(data, ((0, 2000),), np.ones(8, bool))
    assert found.tolist() == [[3, 5, start, stop]]


@pytest.mark.parametrize("sfreq", [200, 100, 77])
def test_the_share_of_overlap_survives_resampling(sfreq):
    raw = made.as_raw(made.coloured(np.random.default_rng(0), length=6000))
    epochs = mne.make_fixed_length_epochs(raw, 2, overlap=1.495, preload=True).resample(sfreq)
    found = mne_dcoh.check_data(epochs)
    assert found["overlap"] == pytest.approx(0.7475 * (1 - 1 / len(epochs)), abs=0.02)
    assert "epochs overlap: 7" in found.attrs["advice"]


def test_a_bad_span_of_another_channel_costs_no_data():
    raw = made.as_raw(made.coloured(np.random.default_rng(0), length=3000))
    options = {"order": 3, "freqs": 10, "picks": ["0", "1"]}
    whole, early = (mne_dcoh.connectivity(raw, tmax=end, **options) for end in (None, 4.995))
    for channel, expected in (("3", whole), ("1", early)):
        raw.set_annotations(mne.Annotations([5], [10], ["BAD_contact"], ch_names=[[channel]]))
        assert_allclose(mne_dcoh.connectivity(raw, **options), expected)


@pytest.mark.parametrize("band", [(0, 15), (10, 100)])
@pytest.mark.parametrize("pack", [made.as_raw, made.as_epochs])
def test_a_filter_in_the_header_that_the_samples_lack_has_no_effect(band, pack):
    """As an EDF file states the filter of its breathing belt, or of its EMG, for all channels."""
    inst = pack(made.coloured(np.random.default_rng(0)))
    filtered = inst.copy().filter(band[0] or None, None if band[0] else band[1], method="iir")
    assert mne_dcoh.check_data(filtered)["highpass" if band[0] else "cutoff"].max() <= 15
    filtered.apply_function(lambda _: inst.get_data(), channel_wise=False)
    found, expected = (mne_dcoh.connectivity(each, order=3) for each in (filtered, inst))
    every.assert_same(found, expected)
    assert not found.attrs["warnings"]


@pytest.mark.parametrize("place", ["metadata", "coordinate", "trial labels"])
def test_each_condition_loses_its_own_response_wherever_it_is_named(place):
    data, codes, times = trials(link=0)[:, :3], np.tile([1, -1], 20), np.arange(400)
    for channel, at in enumerate((80, 83)):
        data[:, channel] += (
            4 * codes[:, None] * np.exp(-(((times - at) / 15) ** 2)) * np.sin(0.63 * (times - at))
        )
    info, others = mne.create_info(3, 200, "eeg"), {"rt": times[:40], "half": times[:40] // 20}
    array = xr.DataArray(data, {"time": times / 200}, ("trial", "channel", "time"))
    inst = {
        "metadata": mne.EpochsArray(data, info, metadata=pd.DataFrame(others | {"side": codes})),
        "coordinate": array.assign_coords(cue=("trial", np.where(codes > 0, "go", "stop"))),
        "trial labels": array.assign_coords(trial=codes),
    }[place]
    named = mne.EpochsArray(data, info, np.c_[times[:40], 0 * codes, codes + 2])
    found, expected, blind = (
        mne_dcoh.significance(each, freqs=20, order=3, sfreq=200, null="asymptotic")["pvalue"]
        for each in (inst, named, data)
    )
    assert_allclose(found, expected, rtol=1e-6)
    assert blind.min() < 1e-6 < 1e-3 < found.min()


@pytest.mark.parametrize("method", ["delay", "gci"])
def test_units_that_fire_twice_a_second_hold_the_level(method):
    found = [made.rare_spikes(method, np.random.default_rng(seed)) for seed in range(8)]
    false, true = np.sum(found, axis=0)
    assert false <= 1 and true >= 5


def test_stok_on_few_trials_says_what_works():
    data, options = (
        made.coloured(np.random.default_rng(0), length=2000),
        {"sfreq": 200, "order": 3, "freqs": 10},
    )
    said = mne_dcoh.connectivity(data, "pdc", fit="stok", **options).attrs["warnings"]
    assert 'at least 4 epochs, or use fit="kalman"' in said
    found, expected = (
        mne_dcoh.connectivity(data, "pdc", fit=fit, **options) for fit in ("kalman", "ols")
    )
    assert found[0, 1].median() == pytest.approx(expected[0, 1].item(), abs=0.1)


def test_an_epoch_is_named_as_the_user_counts_it():
    data = trials()
    data[3, :, 50:55], data[10, 0, 50] = np.nan, 200
    for inst in (data, mne.EpochsArray(data, mne.create_info(4, 200, "eeg"))):
        assert "in the epochs 10;" in advice(inst)
    assert "after the start of unbroken stretch 1," in advice([data[0, :, :300], data[10]])
