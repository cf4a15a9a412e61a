import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import grangercausalitytests

import mne_dcoh
from mne_dcoh import ModelWarning
from mne_dcoh._kernels.mvar.fit.lasso import solve_lasso

from ... import every, plain

AS_GIVEN = {"detrend": None, "standardize": False}
UNSTABLE = pytest.mark.filterwarnings("ignore:The model is unstable")


@UNSTABLE
@pytest.mark.parametrize("n_epochs", [4, 30])
def test_stok_equals_its_plain_loop(epochs, n_epochs):
    found = mne_dcoh.fit_mvar(epochs[:n_epochs], order=3, fit="stok").coef.transpose(
        "time_window", ...
    )
    assert_allclose(
        found[3:], plain.stok(plain.prepared(epochs.get_data()[:n_epochs]), 3), atol=1e-9
    )


def test_the_lattice_equals_its_plain_loop(epochs):
    model, (coef, noise) = (
        mne_dcoh.fit_mvar(epochs, order=5, fit="lattice"),
        plain.lattice(plain.prepared(epochs.get_data()), 5),
    )
    assert_allclose(model.coef, coef, atol=1e-9)
    assert_allclose(model.noise_cov, noise, atol=1e-9)


@given(st.integers(0, 2**31))
def test_the_lattice_is_stable_on_exploding_data(seed):
    data = np.random.default_rng(seed).standard_normal((2, 3, 60)).cumsum(-1) * 1.05 ** np.arange(
        60
    )
    assert mne_dcoh.fit_mvar(data, sfreq=1, order=4, fit="lattice")._stored.radius() < 1


def test_the_group_lasso_equals_its_plain_loop_and_is_sparse(unmixed):
    coef = mne_dcoh.fit_mvar(unmixed[:2], order=3, fit="group_lasso", penalty=0.2).coef.values
    assert_allclose(
        coef, plain.group_lasso(plain.prepared(unmixed.get_data()[:2]), 3, 0.2), atol=2e-3
    )
    assert 5 < np.any(coef, axis=0).sum() < 20


def test_the_group_lassos_two_solvers_agree(unmixed):
    rows = np.hstack(plain.rows(plain.prepared(unmixed.get_data()[:2]), 3))
    gram = (rows.T @ rows / len(rows))[None]
    by_descent, by_alternation = solve_lasso(gram, 5, 0.2), solve_lasso(gram, 5, 0.2, most_sweeps=0)
    assert_allclose(by_alternation, by_descent, atol=2e-3)
    assert (by_alternation != by_descent).any()


@UNSTABLE
def test_the_group_lasso_fits_more_regressors_than_rows():
    data = np.random.default_rng(0).standard_normal((24, 200))
    data[1, 2:] += data[0, :-2]
    found = mne_dcoh.connectivity(
        data, "pdc", sfreq=200, order=5, fit="group_lasso", window=0.5, freqs=10
    ).mean("time_window")
    assert found[0, 1] == found.where(found["source"] != found["target"]).max()


def test_only_valid_tests_follow_the_group_lasso(unmixed):
    options = {"order": 3, "freqs": 25, "fit": "group_lasso", "penalty": 0.1, "n_resamples": 19}
    assert (
        mne_dcoh.significance(unmixed, "pdc", correction=None, **options).attrs["null"] == "shuffle"
    )
    for call, extra in [(mne_dcoh.significance, {"null": "asymptotic"}), (mne_dcoh.bootstrap, {})]:
        with pytest.raises(ValueError, match="lasso"):
            call(unmixed, "pdc", **options, **extra)


@pytest.mark.parametrize(
    "options",
    [{"fit": "lattice"}, {"fit": "group_lasso", "penalty": 1e-5}, {"intercept": True}],
    ids=str,
)
@pytest.mark.parametrize("pairwise", [False, True])
def test_every_measure_works_and_agrees_with_least_squares_on_ample_data(options, pairwise):
    methods = [
        m
        for m in every.MODEL_METHODS
        if m == every.plain_name(m) and (m != "rpdc" or "penalty" not in options)
    ]
    shared = {"order": 2, "freqs": [10, 20], "window": 0.9, "pairwise": pairwise}
    found, expected = (
        mne_dcoh.connectivity(every.sample(), methods, **shared, **each) for each in (options, {})
    )
    every.assert_same(found, expected, 0.05)


@pytest.mark.parametrize(
    "options",
    [
        {"fit": "lattice"},
        {"fit": "group_lasso", "window": 0.6},
        {"fit": "stok", "smooth": True, "step": 0.2},
        {"intercept": True, "window": 0.6},
    ],
    ids=str,
)
def test_each_fit_is_stored_and_read_back(epochs, options, tmp_path):
    model = mne_dcoh.fit_mvar(epochs, order=3, **options)
    model.to_dataset().to_netcdf(tmp_path / "model.nc")
    again = mne_dcoh.MVARModel.from_dataset(xr.load_dataset(tmp_path / "model.nc"))
    every.assert_same(
        again.connectivity("dtf", freqs=9),
        mne_dcoh.connectivity(epochs, "dtf", order=3, freqs=9, **options),
    )
    xr.testing.assert_equal(again.predict(epochs), model.predict(epochs))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pairwise", [False, True])
def test_with_an_intercept_a_trending_series_gives_the_f_test_of_statsmodels(pairwise):
    data = (
        np.random.default_rng(0).standard_normal((2, 54)) * np.linspace(0.1, 3, 54) + 0.5
    ).cumsum(axis=1)
    ours = mne_dcoh.significance(
        data, "gci", sfreq=1, order=3, intercept=True, null="asymptotic", pairwise=pairwise
    )
    assert_allclose(
        ours["pvalue"][1, 0], grangercausalitytests(data.T, [3])[3][0]["ssr_ftest"][1], rtol=1e-8
    )


def test_predictions_and_forecasts_agree_with_statsmodels(five):
    data = five.simulate(1, 500, rng=0).get_data()[0] + 3
    model, theirs = (
        mne_dcoh.fit_mvar(data, sfreq=200, order=3, intercept=True, **AS_GIVEN),
        VAR(data.T).fit(3),
    )
    assert_allclose(model.noise_cov, theirs.sigma_u, rtol=1e-8)
    assert_allclose(model.predict(data)[0].T, theirs.fittedvalues, atol=1e-8)
    assert_allclose(model.predict(data, n_steps=7)[0].T, theirs.forecast(data.T[-3:], 7), atol=1e-8)


def test_kalmans_ridge_acts_to_the_end(epochs):
    options = {"order": 3, "ridge": 0.3}
    last = mne_dcoh.fit_mvar(epochs, fit="kalman", adaptation=1e-6, **options).coef[..., -1]
    assert_allclose(last, mne_dcoh.fit_mvar(epochs, **options).coef, atol=0.02)


@UNSTABLE
@pytest.mark.filterwarnings("ignore:The coefficients are mostly noise")
def test_kalmans_start_does_not_blur_the_first_part():
    data = np.random.default_rng(0).standard_normal((6, 12, 400))
    data[:, 1, 51:] += 2 * data[:, 0, 50:-1]
    link = mne_dcoh.fit_mvar(
        data, sfreq=100, order=10, fit="kalman", adaptation=0.1, smooth=True, standardize=False
    ).coef[0, 1, 0]
    assert link[10:30].mean() < 0.5 < 1.3 < link[80:100].mean()


@UNSTABLE
def test_noise_that_trials_share_does_not_slow_the_filter():
    options = {"n_nodes": 4, "order": 2, "duration": 1, "density": 0.5, "rng": 0}
    alone, shared = (
        mne_dcoh.fit_mvar(
            mne_dcoh.simulate.switching_network(shared_noise=each, **options).simulate(100, rng=0),
            order=2,
            fit="kalman",
        )
        .to_dataset()
        .attrs
        for each in (0, 0.5)
    )
    assert "mean_weight" not in alone and shared["mean_weight"] < 0.2
    assert shared["adaptation"] >= alone["adaptation"] / 2


@pytest.mark.filterwarnings("ignore:The data are low-passed")
def test_an_oversampled_fit_that_is_mostly_noise_is_steadied():
    model = mne_dcoh.simulate.switching_network(
        n_nodes=8, n_regimes=1, duration=0.3, oversample=10, mixing=0.7, rng=0
    )
    # Two rows for each regressor.
    epochs, options = model.simulate(4, rng=0), {"order": 8, "window": 0.02, "freqs": 40}
    with pytest.warns(ModelWarning, match="oversampled.*so ridge="):
        default = mne_dcoh.connectivity(epochs, "sdtf", **options)
    with pytest.warns(ModelWarning, match='mostly noise: chance.*ridge="auto"'):
        plain_fit = mne_dcoh.connectivity(epochs, "sdtf", ridge=0, **options)
    # The network is constant, so all variance over time is noise.
    assert default.var("time_window").mean() < 0.5 * plain_fit.var("time_window").mean()
