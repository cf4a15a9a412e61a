import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import mne_dcoh

from .. import every
from ..recordings import NINETEEN

SKEW = np.linspace(-0.25, 0.25, 12)


def skewed(seed, lags=SKEW, sfreq=160):
    rng = np.random.default_rng(seed)
    spread = np.exp(-((np.subtract.outer(np.arange(12), np.linspace(0, 11, 30)) / 2) ** 2))
    spectra = np.fft.rfft(
        spread @ scipy.signal.lfilter([1], [1, -0.7], rng.standard_normal((30, 60 * sfreq)))
    )
    data = np.fft.irfft(spectra * np.exp(-2j * np.pi * np.outer(lags, np.fft.rfftfreq(60 * sfreq))))
    return data + 0.1 * rng.standard_normal(data.shape)


@pytest.mark.parametrize(("seed", "sfreq"), [(0, 160), (1, 256), (2, 1000)])
def test_a_planted_skew_is_found_named_and_undone(seed, sfreq):
    data = skewed(seed, sfreq=sfreq)
    found = mne_dcoh.channel_skew(data, sfreq=sfreq)
    assert_allclose(found * sfreq, SKEW, atol=0.05)
    with pytest.warns(mne_dcoh.ModelWarning, match="skew is up to 0.[45].*shift_channels"):
        mne_dcoh.connectivity(data, sfreq=sfreq, order=2, freqs=10)
    corrected = mne_dcoh.shift_channels(data, found, sfreq=sfreq)
    assert not mne_dcoh.connectivity(corrected, sfreq=sfreq, order=2, freqs=10).attrs["warnings"]


def test_a_shift_is_exact_for_smooth_signals():
    times, epochs = np.arange(-20, 80) / 100, every.sample()
    wave = epochs.copy().apply_function(lambda _: np.sin(30 * times) + times)
    moved = mne_dcoh.shift_channels(wave, {"Cz": 0.004}).get_data()[0]
    assert_allclose(moved[1, 5:-5], (np.sin(30 * (times + 0.004)) + times + 0.004)[5:-5], atol=1e-3)
    assert_allclose(moved[0], wave.get_data()[0, 1])


@pytest.mark.parametrize("seed", range(4))
def test_links_are_no_skew(seed):
    rng = np.random.default_rng(seed)
    copies = mne_dcoh.simulate.delayed_copies(
        rng.standard_normal(9000), 160, delays=range(1, 8), rng=rng
    ).get_data()
    network = (
        mne_dcoh.simulate.switching_network(n_regimes=1, rng=rng).simulate(30, rng=rng).get_data()
    )
    for data in (copies, network, (np.eye(10) + 0.3 * rng.random((10, 10))) @ network):
        assert not mne_dcoh.connectivity(data, sfreq=160, order=2, freqs=10).attrs["warnings"]


@pytest.mark.slow
def test_the_motor_recording_is_skewed_and_the_visual_one_is_not(real):
    motor = real("motor")
    assert "skew" in mne_dcoh.check_data(motor).attrs["advice"]
    assert "skew" in mne_dcoh.check_data(motor, picks=NINETEEN).attrs["advice"]
    assert (
        "skew"
        not in mne_dcoh.check_data(
            mne_dcoh.shift_channels(motor, mne_dcoh.channel_skew(motor))
        ).attrs["advice"]
    )
    visual = mne_dcoh.check_data(real("ssvep"))
    assert "skew" not in visual.attrs["advice"]
    assert (visual["rank"], visual["line_frequency"]) == (57, 50)


def test_check_data_tabulates_what_a_fit_would_refuse(tmp_path):
    data = np.random.default_rng(0).standard_normal((8, 4000))
    data[0, 5], data[1], data[2, :400] = np.nan, 3, 0
    data[3] = scipy.signal.sosfiltfilt(scipy.signal.butter(8, 10, fs=100, output="sos"), data[3])
    data[5] = data[4]
    found = mne_dcoh.check_data(data, sfreq=100)
    found.to_netcdf(tmp_path / "checks.nc")
    table = found.to_dataframe()
    marked = {
        name: list(table.index[table[name] > 0])
        for name in ("non_finite", "flat", "dropout", "unlike", "bridged")
    }
    assert marked == {
        "non_finite": ["0"],
        "flat": ["1"],
        "dropout": ["2"],
        "unlike": ["3"],
        "bridged": ["4", "5"],
    }
    assert (found["rank"], table["dropout"]["2"]) == (5, 0.1)
    assert 9 < table["cutoff"]["3"] < 13


def test_shifts_and_controls_leave_each_channel_its_own_samples():
    """Before MNE 1.13, Epochs.apply_function ignores picks."""
    epochs = every.sample()
    shifted = mne_dcoh.shift_channels(epochs, {"Pz": 0.0, "Fz": 0.0, "Cz": 0.0})
    assert_allclose(shifted.get_data(), epochs.get_data())
    epochs.info["bads"] = ["Cz"]
    control = mne_dcoh.simulate.without_interaction(epochs, rng=0)
    assert_allclose(control.get_data(["Cz"]), epochs.get_data(["Cz"]))


def test_a_long_stretch_is_shifted_as_a_short_one_is():
    times = np.arange(20_000)
    data = np.sin(np.outer([0.9, 0.03], times)) + times / 1000
    expected = np.sin(np.outer([0.9, 0.03], times + 0.4)) + (times + 0.4) / 1000
    found = mne_dcoh.shift_channels(data, [0.4, 0.4], sfreq=1)
    assert_allclose(found[:, 30:-30], expected[:, 30:-30], atol=1e-4)
