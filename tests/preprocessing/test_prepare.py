"""prepare cures what check_data names, on a copy, and says what it did."""

import logging

import mne
import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh

from .. import recordings
from ..core.test_quality import skewed
from ..validation import artefacts as made

FIT = "Nothing speaks against a fit."


def samples(seed=0):
    """Two independent sets of four channels."""
    rng = np.random.default_rng(seed)
    return np.vstack([made.coloured(rng), made.coloured(rng)])


def setting(where, value):
    return lambda data: data.__setitem__(where, value(data) if callable(value) else value)


def filtered(data, cutoff):
    return scipy.signal.sosfiltfilt(scipy.signal.butter(8, cutoff, fs=200, output="sos"), data)


def planting(plant):
    return lambda data: plant(data[:4], np.random.default_rng(1))


# What spoils the samples, the step that cures it, and what the log says.
CASES = {
    **{
        name: (
            planting(plant),
            *(
                ("lines", "subtracted")
                if "mains" in name or "stim" in name
                else ("artefacts", "with artefacts")
            ),
        )
        for name, plant in made.PLANTED.items()
    },
    "NaN": (setting(np.s_[2, 500:520], np.nan), "artefacts", "with artefacts"),
    "flat": (setting(3, 0), "channels", "3 as bad (flat"),
    "all NaN": (setting(3, np.nan), "channels", "3 as bad (flat or not finite"),
    "bridged": (setting(5, lambda x: x[4] + 0.01 * x[5]), "channels", "5 as bad (bridged"),
    "unlike": (setting(6, lambda x: filtered(x[6], 15)), "channels", "6 as bad (filtered"),
    "often dead": (setting(np.s_[7, 6000:12_000], 0), "channels", "7 as bad (often"),
    "drift": (
        setting(..., lambda x: x + np.linspace(0, 2000, x.shape[1]) * np.c_[1:9]),
        "drift",
        "",
    ),
    "low-pass": (setting(..., lambda x: filtered(x, 20)), "resample", "resampled from 200 to "),
}


@pytest.mark.parametrize("pack", [made.as_raw, made.as_epochs])
@pytest.mark.parametrize("case", CASES)
def test_nothing_is_left_to_advise_and_the_original_is_unchanged(case, pack):
    spoil, step, logged = CASES[case]
    spoil(data := samples())
    if case == "drift" and pack is made.as_epochs:  # each epoch with a slope of its own
        data += np.c_[1:9] * np.cumsum(np.repeat(np.random.default_rng(0).standard_normal(40), 400))
    inst = pack(data)
    before = inst.get_data()
    assert "mne_dcoh.prepare" in mne_dcoh.check_data(inst).attrs["advice"] or step == "channels"
    found = mne_dcoh.prepare(inst)
    assert type(found) is type(inst) and logged in found.info["description"]
    assert mne_dcoh.check_data(found).attrs["advice"] == FIT
    assert_array_equal(inst.get_data(), before)
    assert not (inst.info["bads"] or inst.info["description"] or inst.annotations)
    if "NaN" not in case and case not in ("flat", "often dead"):
        kept = mne_dcoh.prepare(inst, skip=step)
        assert not logged or logged not in (kept.info["description"] or "")


@pytest.mark.parametrize("kind", made.PLANTED)
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_the_clean_arrows_come_back(kind):
    assert made.planted(made.PLANTED[kind], np.random.default_rng(0))[2]


def test_clean_data_come_back_as_they_were(caplog):
    raw = made.as_raw(samples())
    logging.getLogger("mne").addHandler(caplog.handler)
    try:
        found = mne_dcoh.prepare(raw, verbose=True)
    finally:
        logging.getLogger("mne").removeHandler(caplog.handler)
    assert_array_equal(found.get_data(), raw.get_data())
    assert found is not raw and caplog.messages[0] == "prepare: nothing needed to be done."


@pytest.mark.parametrize("has_date", [True, False])
def test_a_pop_is_annotated_where_it_is_in_a_cropped_file(has_date, tmp_path):
    data = samples()
    data[1, 9000] += 500
    data += np.linspace(0, 500, data.shape[1]) * np.c_[1:9]
    raw = made.as_raw(data).set_meas_date(1e9 if has_date else None)
    raw.set_annotations(mne.Annotations([20, 30], [1, 2], ["cue", "BAD_own"]))
    raw.crop(10).save(tmp_path / "x_raw.fif")
    found = mne_dcoh.prepare(mne.io.read_raw_fif(tmp_path / "x_raw.fif"))
    assert list(found.annotations.description) == ["cue", "BAD_own", "BAD_artefact"]
    lost = np.flatnonzero(np.isnan(found.get_data([0], reject_by_annotation="NaN")[0]))
    assert 7000 in lost and len(lost) < 400 + 200
    assert found.info["highpass"] == 0.5


def test_the_reference_stays_and_other_channels_are_treated_alike():
    data = samples()
    made.line(data[:4], np.random.default_rng(0), size=3)
    raw = made.as_raw(np.vstack([data, data[0], np.arange(made.LENGTH) % 500 == 0]))
    raw.set_channel_types({"8": "misc", "9": "stim"}, on_unit_change="ignore")
    raw.apply_function(lambda x: x - x.mean(axis=0), picks="eeg", channel_wise=False)
    found = mne_dcoh.prepare(raw)
    assert_allclose(found.get_data("eeg").sum(axis=0), 0, atol=1e-15)
    assert_array_equal(found.get_data("stim"), raw.get_data("stim"))
    assert "line" not in mne_dcoh.check_data(found, picks=["0", "8"]).attrs["advice"]


def test_skew_and_overlap_are_cured():
    raw = made.as_raw(skewed(0), 160)
    found = mne_dcoh.prepare(mne.make_fixed_length_epochs(raw, 2, overlap=1))
    assert len(found) == 30 and "corrected a skew of 3" in found.info["description"]
    assert_allclose(160 * mne_dcoh.channel_skew(found), 0, atol=0.05)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_where_most_would_go_it_refuses_and_each_remedy_works():
    data, rng = samples(), np.random.default_rng(0)
    data[:, 400 * np.arange(30) + rng.integers(20, 380, 30)] += 300
    with pytest.raises(ValueError, match=r"75% of the data would go.*Prepare the Raw.*skip="):
        mne_dcoh.prepare(made.as_epochs(data))
    assert len(mne_dcoh.prepare(made.as_epochs(data), skip=["artefacts", "channels"])) == 40
    assert mne_dcoh.check_data(mne_dcoh.prepare(made.as_raw(data))).attrs["advice"] == FIT
    data[2:] = 0
    with pytest.raises(ValueError, match=r"2, 3, 4, 5, 6, 7 are flat.*picks"):
        mne_dcoh.prepare(made.as_raw(data))
    assert not mne_dcoh.prepare(made.as_raw(data), picks=["0", "1"]).info["bads"]


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="RawArray"):
        mne_dcoh.prepare(samples())
    with pytest.raises(ValueError, match="lines"):
        mne_dcoh.prepare(made.as_raw(samples()), skip="line")


@pytest.mark.slow
def test_results_and_the_report_repeat_the_steps(tmp_path):
    data = samples()[:2, :6000]
    data[0, 3000] += 500
    mne_dcoh.prepare(made.as_raw(data)).save(tmp_path / "x_raw.fif")
    epochs = mne.make_fixed_length_epochs(mne.io.read_raw_fif(tmp_path / "x_raw.fif"), 2)
    page = mne_dcoh.report(epochs, "gci", order=3, rng=0, title="Faces & houses")
    page.save(tmp_path / "page.html", open_browser=False)
    text = (tmp_path / "page.html").read_text("utf-8")
    assert "Beforehand, mne_dcoh.prepare annotated 0.5 s with artefacts" in text
    assert "Faces &amp; houses" in text and "&amp;amp;" not in text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["motor 7", "auditory", "resting 6", "speech 8"])
def test_real_recordings_need_nothing_more(name, real):
    real("motor_run")
    assert made.prepared(name) == (False, False)


def test_one_amplifiers_channels_are_alike_and_the_flat_end_is_found(real):
    real("motor_run")
    found = mne_dcoh.check_data(raw := recordings.resting())
    assert not found["unlike"].any()
    assert_allclose(found["dropout"] * raw.times[-1], 1.8, atol=0.25)


def test_other_channels_keep_their_triggers_their_gaps_and_their_band():
    data, times = filtered(samples()[:4], 15), np.arange(made.LENGTH)
    muscle, force = np.sin(2 * np.pi * 0.37 * times), np.where(times == 8000, np.nan, times)
    raw = made.as_raw(np.vstack([data, muscle, force, 1e6 * np.isin(times % 400, [100, 102])]))
    raw.set_channel_types({"4": "emg", "5": "misc", "6": "stim"}, on_unit_change="ignore")
    found = mne_dcoh.prepare(raw)
    assert found.info["sfreq"] <= 40 and np.isnan(found.get_data("5")).sum() == 1
    assert_allclose(found.annotations.onset[found.annotations.description == "1"][:2], [0.5, 0.51])
    epochs = mne_dcoh.prepare(mne.make_fixed_length_epochs(raw.pick(range(5)), 2))
    assert epochs.get_data("emg")[..., 10:-10].std() < 0.03e-6  # 74 Hz must not fold down


def test_one_channels_bad_span_is_still_cleaned_in_the_others():
    made.line(data := samples()[:4], np.random.default_rng(0), size=10)
    raw = made.as_raw(data).set_annotations(
        mne.Annotations([10], [20], ["BAD_x"], ch_names=[["3"]])
    )
    assert mne_dcoh.check_data(mne_dcoh.prepare(raw), picks=[0, 1, 2]).attrs["advice"] == FIT
