import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_dcoh
from mne_dcoh._kernels.mvar.adaptive.filters import Kalman
from mne_dcoh._methods.mvar.tuning.adaptation import best_adaptation

from ... import plain


@pytest.mark.parametrize("fit", ["ols", "yule_walker"])
@pytest.mark.parametrize(("window", "step"), [(60, 7), (30, 50)])
@pytest.mark.filterwarnings("ignore:The variance of")
def test_each_window_equals_a_separate_fit(epochs, fit, window, step):
    data = epochs.get_data()
    data[..., :20] *= 100  # running sums would lose the quiet windows after this
    methods, options = (
        ["dcoh", "dtf", "granger", "rpdc"],
        {"sfreq": 200, "order": 4, "freqs": [9, 40], "fit": fit},
    )
    found = mne_dcoh.connectivity(data, methods, window=window / 200, step=step / 200, **options)
    starts = np.arange(0, 241 - window, step)
    assert_allclose(found["window_start"], starts / 200)
    assert_allclose(found["time_window"], (starts + (window - 1) / 2) / 200)
    for index, start in enumerate(starts):
        samples = plain.prepared(data)[..., start : start + window]
        alone = mne_dcoh.connectivity(samples, methods, detrend=None, standardize=False, **options)
        for name in methods:
            assert_allclose(found[name][..., index], alone[name][..., 0], atol=1e-8)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(("n_epochs", "ridge"), [(30, 0), (1, 0), (30, 0.05)])
@pytest.mark.filterwarnings("ignore:The model is unstable")
def test_rls_equals_weighted_least_squares(epochs, n_epochs, ridge, smooth):
    data, c = epochs.get_data()[:n_epochs], 0.01
    model = mne_dcoh.fit_mvar(
        data, sfreq=200, order=3, fit="rls", adaptation=c, smooth=smooth, ridge=ridge
    )
    past, present = plain.rows(plain.prepared(data), 3)
    times = np.tile(np.arange(3, 240), n_epochs)
    for now in (80, 150, 239):
        weights = (1 - c) ** np.abs(now - times) * (smooth | (times <= now))
        weighted = past.T * weights
        expected = np.linalg.solve(
            weighted @ past + ridge * weights.sum() * np.eye(15), weighted @ present
        )
        assert_allclose(model.coef[..., now], plain.as_coef(expected), atol=1e-8)


@pytest.mark.parametrize(("n_epochs", "n_start"), [(30, 10), (3, 25)])
@pytest.mark.parametrize(("budget", "c"), [(1, 0.02), (2**23, 0.02), (2**23, 1e-7)])
@pytest.mark.filterwarnings("ignore:The model is unstable")
def test_kalman_and_its_smoother_equal_the_plain_loops(epochs, n_epochs, n_start, budget, c):
    data = epochs.get_data()[:n_epochs]
    track = plain.kalman(plain.prepared(data), 3, c, n_start)
    smoothed = [track[-1][0]]
    for weights, spread in track[-2::-1]:
        smoothed.insert(
            0, weights + spread @ np.linalg.solve(spread + c**2 * np.eye(15), smoothed[0] - weights)
        )
    samples, times = plain.prepared(data).transpose(2, 0, 1), np.arange(3, 240)
    tracker = Kalman(samples, times, np.arange(5)[None], 3, c, most_kept=budget)
    for smooth, expected in [(False, [each[0] for each in track]), (True, smoothed)]:
        model = mne_dcoh.fit_mvar(
            data, sfreq=200, order=3, fit="kalman", adaptation=c, smooth=smooth
        )
        found = model.coef.transpose("time_window", ...)[2 + n_start :]
        assert_allclose(found, list(map(plain.as_coef, expected)), atol=1e-8)
        within_budget = tracker.track(np.arange(2 + n_start, 240), smooth).coef[:, 0]
        assert_allclose(within_budget, list(map(plain.as_coef, expected)), atol=1e-8)


@pytest.fixture(scope="module")
def switching():
    coef = np.zeros((400, 1, 2, 2)) + 0.5 * np.eye(2)
    coef[200:, 0, 1, 0] = 0.6
    times = {"time_window": np.arange(400) / 200}
    import xarray as xr

    truth = mne_dcoh.MVARModel(
        xr.DataArray(coef, times, ("time_window", "lag", "target", "source")), np.eye(2), 200
    )
    return truth.simulate(40, rng=0)


@pytest.mark.parametrize("fit", ["kalman", "rls"])
def test_smoothing_puts_the_onset_in_its_place(switching, fit):
    def onset(**options):
        coef = mne_dcoh.fit_mvar(switching, order=1, fit=fit, standardize=False, **options).coef[
            0, 1, 0
        ]
        return int(np.argmax(coef.values > 0.3))

    slow = 0.01 if fit == "kalman" else 0.05
    assert onset(adaptation=slow) > 206
    assert abs(onset(adaptation=slow, smooth=True) - 200) <= 4


@pytest.mark.parametrize("fit", ["kalman", "rls"])
def test_auto_adapts_faster_where_there_is_change(switching, fit):
    changing, steady = (
        mne_dcoh.connectivity(switching, "dcoh", order=1, fit=fit, freqs=5, tmax=t)
        for t in (None, 0.95)
    )
    assert changing.attrs["adaptation"] > 4 * steady.attrs["adaptation"]
    assert changing[0, 1, 0, 300:].mean() > 0.6 > 0.2 > changing[0, 1, 0, :200].mean()


def test_step_only_selects_the_reported_times(epochs):
    every, some = (
        mne_dcoh.connectivity(epochs, "kalman_dtf", order=3, freqs=20, step=s) for s in (None, 0.1)
    )
    assert_allclose(some["time_window"], -0.2 + 0.1 * np.arange(12), atol=1e-12)
    assert_allclose(some, every[..., ::20], atol=1e-12)


def test_rls_with_too_short_a_memory_is_refused(epochs):
    with pytest.raises(ValueError, match="remembers only"):
        mne_dcoh.connectivity(epochs[0], "rls_dtf", order=5, adaptation=0.1)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("gain", [0, 0.9])
@pytest.mark.slow
def test_a_large_filter_gets_the_adaptation_that_a_search_of_it_alone_finds(gain):
    data = np.random.default_rng(0).standard_normal((60, 15, 120))
    data[:, 1::2, 1:] += gain * np.sin(np.arange(119) / 6) * data[:, :-1:2, :-1]
    found = mne_dcoh.fit_mvar(data, sfreq=100, order=6, fit="kalman", ridge=0).to_dataset()
    samples, times = plain.prepared(data).transpose(2, 0, 1), np.arange(6, 120)

    def errors(adaptation):
        return Kalman(samples, times, np.arange(15)[None], 6, adaptation).prediction_errors()

    assert found.attrs["adaptation"] == best_adaptation(errors, 0.01, 0.01 / 120, 0.7)
    assert (found.attrs["adaptation"] > 0.01) == bool(gain)
