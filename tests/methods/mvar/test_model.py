import mne_connectivity
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import mne_dcoh
from mne_dcoh._kernels.mvar.adaptive.filters import Kalman

from ... import every, plain

AS_GIVEN = {"detrend": None, "standardize": False}


@pytest.fixture(scope="module")
def long(five):
    return five.simulate(1, 3000, rng=1).get_data()[0]


def test_fit_residuals_and_whiteness_agree_with_statsmodels(long):
    theirs = VAR(long.T).fit(3, trend="n")
    ours = mne_dcoh.fit_mvar(long, sfreq=200, order=3, **AS_GIVEN)
    assert ours.coef.dims == ("lag", "target", "source")
    assert_allclose(ours.coef, theirs.coefs, atol=1e-10)
    assert_allclose(ours.noise_cov, theirs.sigma_u, rtol=1e-10)
    assert_allclose(ours.residuals(long)[0].T, theirs.resid, atol=1e-9)
    checks, test = ours.validate(long, n_lags=12), theirs.test_whiteness(12, adjusted=True)
    assert_allclose(checks["whiteness_statistic"], test.test_statistic, rtol=1e-9)
    assert_allclose(checks["whiteness_pvalue"], test.pvalue, rtol=1e-7)
    assert_allclose(checks["spectral_radius"], 1 / np.abs(theirs.roots).min())
    assert checks.attrs["advice"] == "The model passes every check."


def test_criteria_agree_with_statsmodels(long):
    ours = mne_dcoh.select_order(long, sfreq=200, max_order=8, **AS_GIVEN)
    theirs = VAR(long.T).select_order(8, trend="n").ics
    for name, other in {"aic": "aic", "bic": "bic", "hq": "hqic"}.items():
        assert_allclose(ours[name], theirs[other], rtol=1e-9)
    assert_allclose(np.exp(ours["fpe"]), theirs["fpe"], rtol=1e-9)
    for name in ours:
        assert (
            mne_dcoh.fit_mvar(long, sfreq=200, order=name, max_order=8).order
            == ours[name].attrs["best"]
            == 3
        )


def test_pairwise_criteria_are_summed_over_pairs(long):
    options = {"sfreq": 200, "max_order": 12, **AS_GIVEN}
    parts = [
        VAR(long[pair].T).select_order(12, trend="n").ics["bic"]
        for pair in ([0, 1], [0, 2], [1, 2])
    ]
    assert_allclose(
        mne_dcoh.select_order(long[:3], pairwise=True, **options)["bic"], np.sum(parts, axis=0)
    )


def test_peak_rule_scores_the_spectra_of_plain_fits():
    evoked = (
        mne_dcoh.simulate.auditory_steady_state(16, rng=0)
        .epochs.average(["H3", "H4"])
        .crop(0.2, 0.999)
    )
    curves = mne_dcoh.select_order(evoked, freqs=16, pairwise=True)
    data, freqs, highest = (
        plain.prepared(evoked.data[None]),
        16 + 1.25 * np.arange(-2, 3),
        150,
    )
    observed = np.abs(data[0] @ np.exp(-2j * np.pi * np.outer(range(800), freqs) / 1000)) ** 2 / 800
    for order in (5, 70):
        coef, noise = plain.fit(data[..., highest - order :], order)
        h = np.linalg.inv([plain.a_bar(coef, f, 1000) for f in freqs])
        power = np.einsum("fij,jk,fik->if", h, noise * (1 - 2 * order / 650), h.conj()).real
        expected = np.mean((10 * np.log10(power / observed)) ** 2)
        assert_allclose(curves["peak"].sel(order=order), expected, rtol=1e-6)
    chosen = mne_dcoh.connectivity(evoked, order="peak", freqs=16).attrs["order"]
    assert chosen == curves["peak"].attrs["best"] > curves["bic"].attrs["best"]


def test_pooled_coefficients_agree_with_mne_connectivity(epochs):
    theirs = mne_connectivity.vector_auto_regression(
        epochs.get_data(), lags=3, model="avg-epochs", verbose="error"
    )
    ours = mne_dcoh.fit_mvar(epochs, order=3, **AS_GIVEN)
    assert_allclose(ours.coef.transpose("target", "source", "lag"), theirs.get_data(), atol=1e-10)


def test_yule_walker_solves_the_trial_averaged_equations(epochs):
    data, n = plain.prepared(epochs.get_data()), 240
    r = [np.mean([x[:, lag:] @ x[:, : n - lag].T / n for x in data], axis=0) for lag in range(4)]
    toeplitz = np.block([[r[m - k] if m >= k else r[k - m].T for m in range(3)] for k in range(3)])
    weights = np.linalg.solve(toeplitz, np.hstack(r[1:]).T)
    model = mne_dcoh.fit_mvar(epochs, order=3, fit="yule_walker")
    assert_allclose(model.coef, plain.as_coef(weights), atol=1e-10)
    assert_allclose(model.noise_cov, r[0] - np.hstack(r[1:]) @ weights, atol=1e-10)


def test_ridge_is_the_closed_form(epochs):
    past, present = plain.rows(plain.prepared(epochs.get_data()), 3)
    smoother = np.linalg.solve(past.T @ past + 0.1 * len(past) * np.eye(15), past.T)
    model, errors = (
        mne_dcoh.fit_mvar(epochs, order=3, ridge=0.1),
        present - past @ smoother @ present,
    )
    assert_allclose(model.coef, plain.as_coef(smoother @ present), atol=1e-10)
    assert_allclose(
        model.noise_cov, errors.T @ errors / (len(past) - np.trace(smoother @ past)), atol=1e-10
    )


def test_auto_ridge_helps_short_data_and_spares_long(five):
    def error(inst, ridge):
        model = mne_dcoh.fit_mvar(inst, order=10, ridge=ridge, standardize=False)
        return np.linalg.norm(
            model.coef.values - np.pad(five.coef.values, ((0, 7), (0, 0), (0, 0)))
        )

    short, long = five.simulate(1, 130, rng=0), five.simulate(20, 1000, rng=0)
    assert error(short, "auto") < 0.7 * error(short, None)
    assert error(long, "auto") < 1.1 * error(long, None)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("fit", ["ols", "yule_walker"])
def test_ill_conditioned_joint_fit_equals_svd(epochs, fit):
    data = scipy.signal.sosfilt(scipy.signal.butter(8, 0.4, output="sos"), epochs.get_data())[
        ..., 80:
    ]
    prepared = np.pad(plain.prepared(data), ((0, 0), (0, 0), (20 * (fit != "ols"),) * 2))
    found = mne_dcoh.connectivity(data, "dtf", sfreq=200, order=20, freqs=[10, 30], fit=fit)
    assert_allclose(
        found[..., 0], plain.measures(*plain.fit(prepared, 20), [10, 30], 200)["dtf"], atol=1e-6
    )


def test_spectrum_matches_welch_and_simulation_has_the_true_covariance(five):
    data = five.simulate(20, 10_000, rng=0).get_data()
    freqs, cross = scipy.signal.csd(data[:, 0], data[:, 1], 200, nperseg=500)
    model = five.spectrum(freqs[5:-5]).sel(source="x1", target="x2")[:, 0]
    assert np.median(np.abs(cross.mean(axis=0)[5:-5] / model - 1)) < 0.08
    step = np.vstack([np.hstack(five.coef.values), np.eye(10, 15)])
    state = scipy.linalg.solve_discrete_lyapunov(
        step, scipy.linalg.block_diag(five.noise_cov, np.zeros((10, 10)))
    )
    first_samples = five.simulate(4000, 2, rng=0).get_data()[..., 0]
    assert_allclose(first_samples.var(axis=0), np.diag(state)[:5], rtol=0.1)


FITS = [
    {},
    {"window": 0.5},
    {"fit": "kalman", "step": 0.2},
    {"trials": "each"},
    {"trials": "each", "window": 1},
    {"ridge": 0.01},
]


@pytest.mark.parametrize("options", FITS, ids=str)
def test_model_round_trips_and_equals_connectivity(epochs, options, tmp_path):
    epochs, methods = epochs[:8], ["dtf", "granger"] + ["rpdc"] * ("fit" not in options)
    model = mne_dcoh.fit_mvar(epochs, order=3, **options)
    model.to_dataset().to_netcdf(tmp_path / "model.nc")
    with xr.open_dataset(tmp_path / "model.nc") as file:
        again = mne_dcoh.MVARModel.from_dataset(file)
    xr.testing.assert_identical(again.to_dataset(), model.to_dataset())
    every.assert_same(
        again.connectivity(methods, freqs=[5, 30]),
        mne_dcoh.connectivity(epochs, methods, order=3, freqs=[5, 30], **options),
    )
    errors = again.residuals(epochs)
    assert errors.shape == (8, 5, 237)
    assert_allclose(
        errors.var(["epoch", "time"]),
        np.diag(
            model.noise_cov.mean([d for d in model.noise_cov.dims if d not in ("source", "target")])
        ),
        rtol=0.2,
    )


def test_validation_names_each_failure_and_its_remedy(epochs):
    with pytest.warns(mne_dcoh.ModelWarning, match="not white.*Raise the order") as caught:
        checks = mne_dcoh.fit_mvar(epochs, order=1, window=0.6).validate(epochs)
    assert len(caught) == 1
    assert checks["whiteness_pvalue"].max() < 1e-6
    assert "3 of 3 windows" in checks.attrs["advice"]
    assert_allclose(checks["data_per_parameter"], 30 * 120 / 5)
    mixed = np.einsum("ij,ejt->eit", np.eye(5) + 1, epochs.get_data()[:1, :, :100])
    with pytest.warns(mne_dcoh.ModelWarning, match=r"(?s)volume conduction.*10 data points"):
        mne_dcoh.fit_mvar(mixed, sfreq=200, order=3).validate(mixed)
    wrong = mne_dcoh.MVARModel([0.1 * np.eye(5)], np.eye(5), 200, epochs.ch_names)
    with pytest.warns(mne_dcoh.ModelWarning, match="too little of the data"):
        wrong.validate(epochs)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.slow
def test_whiteness_holds_its_level_over_many_short_epochs(five):
    pvalues = []
    for seed in range(60):
        epochs = five.simulate(60, 200, rng=seed)
        pvalues.append(
            mne_dcoh.fit_mvar(epochs, order=3).validate(epochs)["whiteness_pvalue"].item()
        )
    assert np.sum(np.array(pvalues) < 0.05) <= 8


def test_a_model_is_validated_on_held_out_data_and_in_short_windows(five):
    first, second = five.simulate(1, 4000, rng=0), five.simulate(1, 2500, tmin=30, rng=1)
    model = mne_dcoh.fit_mvar(first, order=3)
    assert model.residuals(second).sizes["time"] == 2497
    assert model.validate(second, alpha=0.001)["consistency"] > 80
    sliding = mne_dcoh.fit_mvar(first, order=3, window=1)
    assert not sliding.validate(first.get_data(), alpha=0.001).attrs["warnings"]
    with pytest.raises(ValueError, match="cover that span"):
        sliding.residuals(second)


def test_bad_models_are_refused(five):
    for coef, noise, reason in [
        (np.eye(2), np.eye(2), "shape"),
        ([np.eye(2)], [[1, 2], [2, 1]], "positive definite"),
    ]:
        with pytest.raises(ValueError, match=reason):
            mne_dcoh.MVARModel(coef, noise, 100)
    with pytest.raises(ValueError, match="unstable"):
        mne_dcoh.simulate.var([1.01 * np.eye(2)])
    with pytest.raises(ValueError, match="two channels"):
        five.connectivity("dcoh")
    with pytest.raises(ValueError, match="Upgrade"):
        mne_dcoh.MVARModel.from_dataset(five.to_dataset().assign_attrs(format_version=2))


def test_complex_spectra_are_stored_as_the_manual_says(five, tmp_path):
    for array in (five.spectrum(), five.transfer_function()):
        array.to_netcdf(tmp_path / "complex.nc", auto_complex=True)
        xr.testing.assert_identical(
            xr.load_dataarray(tmp_path / "complex.nc", auto_complex=True), array
        )


def test_a_failed_factorisation_is_reported():
    data = np.random.default_rng(0).standard_normal((60, 8, 2))
    data[40] = np.nan
    with pytest.raises(np.linalg.LinAlgError, match="collinear"):
        Kalman(data, np.arange(2, 60), np.array([[0, 1]]), 2, 0.01).prediction_errors()


@pytest.mark.parametrize("criterion", ["bic", "aic", "peak"])
@pytest.mark.filterwarnings("ignore:.*still falls")
def test_each_pair_gets_the_order_that_it_would_have_alone(unmixed, criterion):
    options = {"order": criterion, "freqs": 25, "max_order": 14, "min_order": 2}
    found = mne_dcoh.connectivity(unmixed, order_by="pair", targets=["x5", "x3"], **options)
    assert len(np.unique(found["order"])) > 2
    for source, target in [("x1", "x3"), ("x2", "x5"), ("x4", "x5")]:
        alone = mne_dcoh.connectivity(unmixed, picks=[source, target], **options)
        assert found["order"].sel(source=source, target=target) == alone.attrs["order"] >= 2
        assert_allclose(found.sel(source=source, target=target), alone[0, 1])
    for null in ("mixing", "asymptotic"):
        assert mne_dcoh.significance(unmixed, order_by="pair", freqs=25, null=null)["significant"][
            0, 1
        ]
