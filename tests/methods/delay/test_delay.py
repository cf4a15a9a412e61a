import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.stattools import acf, ccf

import mne_dcoh

NO_PHASE = pytest.mark.filterwarnings("ignore:phase_delay is NaN")
RESONANCE = [1, -2 * 0.98 * np.cos(2 * np.pi * 0.02), 0.98**2]


def delayed(seed, delay=20, gain=1.0, shape=(1, 4000)):
    noise = np.random.default_rng(seed).standard_normal((2, shape[0], shape[1] + 500))
    x, other = scipy.signal.lfilter([1], RESONANCE, noise)
    return np.stack([x, gain * np.roll(x, delay, axis=-1) + other], axis=1)[..., 500:]


def pair(data, **options):
    return mne_dcoh.linear_delay(data, sfreq=1000, sources="0", targets="1", **options).squeeze()


def test_every_step_agrees_with_statsmodels_and_scipy():
    data = delayed(0)
    found = pair(data, order=6, differences=1, segment=0.25, standardize=False)
    x, y = np.diff(data[0])
    coef = AutoReg(x, 6, trend="n").fit().params
    u, v = (scipy.signal.lfilter(np.r_[1, -coef], 1, each)[6:] for each in (x, y))
    assert_allclose(found["ar_coef"], coef, atol=1e-8)
    assert_allclose(found["xcorr"][100:], ccf(v, u, adjusted=False)[:101], atol=1e-8)
    assert_allclose(found["xcorr"][100::-1], ccf(u, v, adjusted=False)[:101], atol=1e-8)
    assert_allclose(found["target_acf"][100:], acf(v, nlags=100), atol=1e-8)
    assert_allclose(
        found["whiteness_pvalue"],
        acorr_ljungbox(u, [100], model_df=6)["lb_pvalue"].item(),
        rtol=1e-4,
    )
    assert_allclose(found["normality_pvalue"], scipy.stats.jarque_bera(u).pvalue, rtol=1e-5)
    welch = {"fs": 1000, "window": "boxcar", "nperseg": 250, "noverlap": 0}
    power, cross = scipy.signal.welch(u, **welch)[1][1:-1], scipy.signal.csd(u, v, **welch)[1][1:-1]
    assert_allclose(found["source_psd"], power, rtol=1e-6)
    assert_allclose(
        found["source_psd_low"], power * 30 / scipy.stats.chi2.ppf(0.975, 30), rtol=1e-6
    )
    assert_allclose(found["coherence"], scipy.signal.coherence(u, v, **welch)[1][1:-1], rtol=1e-6)
    assert_allclose(found["gain"] * np.exp(1j * found["phase"]), cross / power, rtol=1e-6)
    assert_allclose(found["coherence_threshold"], 1 - 0.05 ** (1 / 14))


def test_prewhitening_leaves_the_one_true_peak():
    plain, white = (pair(delayed(1), prewhiten=choice) for choice in (False, True))
    size = abs(plain["xcorr"]).values
    assert np.sum(size > size.max() / 2) > 20
    assert len(scipy.signal.find_peaks(size, height=size.max() / 3)[0]) >= 3
    assert np.flatnonzero(abs(white["xcorr"]) > abs(white["peak"]) / 8).tolist() == [120]
    assert (white["order"], white["delay"]) == (2, 0.02)


@pytest.mark.parametrize("gain", [1, -1])
@pytest.mark.parametrize("delay", [-15, 0, 33])
def test_both_delays_have_the_right_sign_and_size(delay, gain):
    found = pair(delayed(2, delay, gain, (30, 400)))
    assert found["delay"] == delay / 1000
    assert abs(found["phase_delay"] - delay / 1000) < 4 * found["phase_delay_se"] < 1e-4


@pytest.mark.slow
def test_the_standard_error_is_the_scatter():
    runs = [pair(delayed(seed), order=2, fmax=100) for seed in range(100)]
    scores = [(run["phase_delay"] - 0.02) / run["phase_delay_se"] for run in runs]
    assert 0.8 < np.std(scores) < 1.3


@NO_PHASE
@pytest.mark.parametrize(
    ("prewhiten", "white_target"), [(True, False), (True, True), (False, False)]
)
@pytest.mark.slow
def test_independent_signals_pass_the_limits_at_the_stated_rate(prewhiten, white_target):
    lags, freqs = [], []
    for seed in range(100):
        data = delayed(seed, gain=0)
        if white_target:  # the source's filter then colours it strongly
            data[0, 1] = np.random.default_rng([seed, 1]).standard_normal(4000)
        found = pair(data, order=2, prewhiten=prewhiten)
        lags.append((abs(found["xcorr"]) > found["xcorr_band"]).mean())
        freqs.append((found["coherence"] > found["coherence_threshold"]).mean())
        assert found["phase_delay"].isnull() or not prewhiten
    assert 0.03 < np.mean(lags) < 0.07
    assert 0.04 < np.mean(freqs) < 0.06 or not prewhiten


def test_no_coherence_gives_nan_and_a_warning():
    with pytest.warns(mne_dcoh.ModelWarning, match="NaN for 0→1.*too few frequencies"):
        found = mne_dcoh.connectivity(delayed(0, gain=0), "phase_delay", sfreq=1000)
    assert found.isnull().all()


def test_windows_follow_a_changing_delay():
    data = np.concatenate(
        [delayed(0, 10, shape=(20, 500)), delayed(1, 30, shape=(20, 500))], axis=-1
    )
    found = mne_dcoh.connectivity(
        data, ["xcorr", "delay", "phase_delay"], sfreq=1000, window=0.5, step=0.5
    )
    assert found["xcorr"].dims == ("source", "target", "lag", "time_window")
    assert_allclose(found["delay"][0, 1], [0.01, 0.03])
    assert_allclose(found["phase_delay"][1, 0], [-0.01, -0.03], atol=1e-4)


def test_the_average_is_analysed_as_an_evoked_would_be():
    data = delayed(0, shape=(10, 1500))
    assert_allclose(
        pair(data, trials="average")["xcorr"], pair(data.mean(axis=0))["xcorr"], atol=1e-9
    )


def test_max_lag_is_bounded():
    with pytest.raises(ValueError, match="quarter of the window"):
        pair(delayed(0), max_lag=100)


def report_setting(seed, gain):
    """410 samples at 1024 Hz, band-passed at 3 to 160 Hz; the copy is 10 samples late."""
    noise = np.random.default_rng(seed).standard_normal((2, 3000))
    x, other = scipy.signal.sosfiltfilt(
        scipy.signal.butter(2, (3, 160), "band", fs=1024, output="sos"), noise
    )
    data = np.stack([x, gain * np.roll(x, 10) + 0.1 * other])[:, 1000:1410]
    return mne_dcoh.linear_delay(
        data,
        sfreq=1024,
        sources="0",
        targets="1",
        differences=2,
        order=49,
        segment=81 / 1024,
        n_fft=1024,
        fmin=15,
        fmax=30,
    ).squeeze()


@NO_PHASE
def test_the_ecog_reports_setting_recovers_its_delay_and_invents_none():
    found = [report_setting(seed, 1) for seed in range(10)]
    assert found[0]["frequency"].values.tolist() == list(range(15, 31))
    assert abs(np.median([each["phase_delay"] for each in found]) - 0.01) < 0.001
    assert all(abs(each["phase_delay"] - 10 / 1024) < 3 * each["phase_delay_se"] for each in found)
    assert sum(report_setting(seed, 0)["phase_delay"].notnull() for seed in range(30)) == 0


def test_padding_does_not_shrink_the_standard_error():
    plain, padded = (
        pair(delayed(0, 2), order=2, segment=0.2, n_fft=n)["phase_delay_se"] for n in (200, 1600)
    )
    assert 0.8 < padded / plain < 1.25


def test_series_quantiles_and_cospectrum_are_those_of_the_filtered_signals():
    data = delayed(0)
    found = pair(data, order=2, segment=0.25, standardize=False, series=True)
    u, v = (scipy.signal.lfilter(np.r_[1, -found["ar_coef"]], 1, each)[2:] for each in data[0])
    assert_allclose(
        [found["source_series"][2:], found["target_series"][2:]],
        [u - u.mean(), v - v.mean()],
        atol=1e-8,
    )
    assert_allclose(
        found["source_quantiles"].sel(quantile=1),
        np.quantile(scipy.stats.zscore(u), scipy.stats.norm.cdf(1)),
    )
    assert_allclose(
        found["cospectrum"], scipy.signal.csd(u, v, 1000, "boxcar", 250, 0)[1][1:-1].real, rtol=1e-6
    )
