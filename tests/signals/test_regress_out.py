"""Recorded drivers are partialled out, as an exogenous variable is."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import mne_dcoh

from .. import every
from ..validation import designs

AT = {"sfreq": 100, "freqs": [5, 20]}


def driven(link=0.2, seed=0):
    return designs.driven(np.random.default_rng(seed), link)


def continuous():
    """The same system, in one stretch."""
    rng = np.random.default_rng(0)
    coef = np.zeros((6, 3, 3))
    coef[0], coef[1, 0, 2], coef[5, 1, 2] = [[0.5, 0, 0], [0.2, 0.5, 0], [0, 0, 0.8]], 1, 1
    return mne_dcoh.MVARModel(coef, np.eye(3), 100).simulate(1, 20_000, rng=rng).get_data()[0]


def test_the_model_is_that_of_statsmodels_with_exogenous_lags():
    data = continuous()
    lagged = np.column_stack([np.roll(data[2], lag) for lag in range(11)])
    expected = VAR(data[:2, 10:].T, exog=lagged[10:]).fit(1)
    model = mne_dcoh.fit_mvar(data, sfreq=100, order=1, regress_out="2", standardize=False)
    assert_allclose(model.coef, expected.coefs, atol=0.005)
    assert_allclose(model.noise_cov, expected.sigma_u, atol=0.01)
    assert_allclose(model.residuals(data).std(["epoch", "time"]), 1, atol=0.02)


@pytest.mark.parametrize("method", ["dcoh", "gpdc", "delay", "psi"])
def test_a_common_driver_makes_no_link(method):
    options = {"sfreq": 100, "alpha": 0.01} | {
        "delay": {},
        "psi": {"bands": {"low": (3, 12)}, "null": "mixing"},
    }.get(method, {"freqs": [5, 20]})
    assert mne_dcoh.significance(driven(0), method, picks=[0, 1], **options)["significant"].any()
    test = mne_dcoh.significance(driven(0), method, regress_out="2", **options)
    assert not test["significant"].any() and list(test["source"]) == ["0", "1"]


def test_an_added_artefact_leaves_the_clean_values():
    epochs, eog = (
        every.sample(),
        30 * np.random.default_rng(0).laplace(size=(20, 1, 100)).cumsum(-1),
    )
    data = np.concatenate([epochs.get_data() + np.c_[[1, 0.5, 0.2]] * eog, eog], axis=1)
    spoilt = mne.EpochsArray(
        data, mne.create_info([*every.NAMES, "V"], 100, ["eeg"] * 3 + ["eog"]), tmin=-0.2
    )
    found = every.run(spoilt, "gpdc", regress_out="eog", regress_lags=(0, 0))
    assert_allclose(found, every.clean("gpdc"), atol=0.03)
    assert (found.attrs["regress_out"], found.attrs["regress_lags"]) == ("['V']", "(0.0, 0.0)")


@pytest.mark.parametrize("function", every.FUNCTIONS)
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_every_function_gives_the_same_whatever_the_drivers_size(function):
    data, options = driven(), {"sfreq": 100, "freqs": 10, "order": 2, "regress_out": "2"}
    louder = data.copy()
    louder[:, :2, 4:] += np.c_[[3, -2]] * data[:, 2:, :-4]
    if function == "baseline_test":
        options["window"] = 0.3
    found, expected = (every.FUNCTIONS[function](x, "gpdc", **options) for x in (louder, data))
    name = "mean" if function == "background_threshold" else "value"
    assert_allclose(
        *(x if function == "connectivity" else x[name] for x in (found, expected)), atol=0.02
    )


@pytest.mark.parametrize(
    ("options", "span"),
    [
        ({}, (0.1, 1.99)),
        ({"tmin": 0.5, "tmax": 1}, (0.5, 1)),
        ({"regress_lags": (-0.05, 0.2)}, (0.2, 1.94)),
    ],
)
def test_the_span_loses_only_the_samples_that_lack_a_past(options, span):
    attrs = mne_dcoh.connectivity(driven(), regress_out="2", **AT, **options).attrs
    assert (attrs["tmin"], attrs["tmax"]) == pytest.approx(span)


def test_no_lag_reaches_across_a_gap():
    data = continuous()[:, :6000]
    raw = mne.io.RawArray(data.copy(), mne.create_info(3, 100, ["eeg", "eeg", "misc"]))
    raw[:, 2000:2100] = 1e3
    raw.set_annotations(mne.Annotations(20, 1, "BAD"))
    found, expected = (
        mne_dcoh.connectivity(x, regress_out="2", order=1, **AT)
        for x in (raw, [data[:, :2000], data[:, 2100:]])
    )
    assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regress_lags": (0, 0.1)}, "needs regress_out"),
        ({"regress_out": "2", "regress_lags": (0, 100)}, "in seconds"),
        ({"regress_out": "2", "regress_lags": 0.1}, r"\(first, last\)"),
        ({"regress_out": "ECG"}, "no channel"),
        ({"regress_out": ["1", "2"]}, "at least two channels"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        mne_dcoh.connectivity(driven(), **AT, **options)
