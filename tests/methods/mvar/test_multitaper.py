"""The fit without an order, against Wilson's factorisation of MNE's own cross-spectrum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_dcoh
from mne_dcoh._kernels.mvar.measures import granger, long_models
from mne_dcoh._kernels.mvar.spectral import SpectralModel
from mne_dcoh._kernels.mvar.var import Var

from ... import every
from ...validation import designs

FIT = {"fit": "multitaper", "standardize": False}


def wilson(spectrum):
    """The transfer function and the noise of a two-sided ``(frequency, channel, channel)``."""
    size, n, _ = spectrum.shape
    factor = np.tile(np.linalg.cholesky(spectrum.mean(axis=0).real), (size, 1, 1)).astype(complex)
    for _ in range(40):
        inverse = np.linalg.inv(factor)
        lags = np.fft.ifft(inverse @ spectrum @ inverse.conj().mT + np.eye(n), axis=0)
        lags[0], lags[size // 2 :] = np.tril(lags[0]) - np.diag(np.diag(lags[0])) / 2, 0
        factor = factor @ np.fft.fft(lags, axis=0)
    first = factor.mean(axis=0).real
    return factor @ np.linalg.inv(first), first @ first.T


@pytest.fixture(scope="module")
def spectra(five):
    epochs = five.simulate(60, 300, rng=0)
    complex_psd = epochs.compute_psd(method="multitaper", output="complex", verbose=False)
    coefs = complex_psd.get_data() * complex_psd.weights[:, None]
    coefs[..., [0, -1]] *= np.sqrt(2)
    half = np.einsum("eikf,ejkf->fij", coefs, coefs.conj())
    return epochs, complex_psd, np.concatenate([half, half[-2:0:-1].conj()])


def test_dtf_and_conditional_granger_are_wilsons(spectra):
    epochs, psd, spectrum = spectra
    found = mne_dcoh.connectivity(
        epochs, ["dtf", "granger", "gci"], freqs=psd.freqs, **FIT
    ).squeeze()
    (transfer, noise), (reduced, worse) = wilson(spectrum), wilson(spectrum[:, 1:, 1:])
    # Wilson's lags wrap round the grid and ours end at half of it, so single bins may differ.
    dtf = (abs(transfer) / np.linalg.norm(transfer, axis=-1, keepdims=True))[:151]
    assert np.abs(found["dtf"].T - dtf).mean() < 0.002
    assert_allclose(found["gci"][0, 1:], np.log(np.diag(worse) / np.diag(noise)[1:]), atol=0.002)
    own = np.einsum("fik,ki->fi", np.linalg.inv(reduced) @ transfer[:, 1:], noise[:, 1:])
    expected = np.log(np.diag(worse) * np.diag(noise)[1:] / abs(own) ** 2)
    assert_allclose(found["granger"][0, 1:].T, expected[:151], atol=0.02)


@pytest.mark.parametrize("n", [2, 4])
def test_the_way_for_long_models_equals_the_riccati_equation(n, monkeypatch):
    monkeypatch.setattr(long_models, "_TAIL", 0)  # the whole past, for an exact comparison
    rng = np.random.default_rng(0)
    var = Var(
        0.07 * rng.standard_normal((2, 12, n, n)),
        np.array([np.cov(rng.standard_normal((n, 9)))] * 2),
    )
    model = SpectralModel(var, np.linspace(0, 50, 9), 100)
    assert_allclose(long_models.gci(var), granger.gci(var), atol=1e-6)
    assert_allclose(long_models.spectrum(model), granger.spectrum(model), atol=1e-5)


@pytest.mark.parametrize(("bandwidth", "tmax"), [(None, None), (7.3, 0.78)])
def test_a_complex_spectrum_stands_for_its_epochs(bandwidth, tmax):
    epochs = every.sample().crop(None, tmax)
    psd = epochs.compute_psd(
        method="multitaper", output="complex", bandwidth=bandwidth, verbose=False
    )
    found = mne_dcoh.connectivity(psd, "gpdc", freqs=[10, 20], fit="multitaper")
    expected = mne_dcoh.connectivity(
        epochs, "gpdc", freqs=[10, 20], fit="multitaper", mt_bandwidth=bandwidth
    )
    assert_allclose(found, expected, atol=1e-7)
    assert "order" not in found.attrs and found.attrs["mt_bandwidth"] == pytest.approx(
        bandwidth or 8
    )
    with pytest.raises(ValueError, match=r"lacks some frequencies.*no fmin or fmax"):
        mne_dcoh.connectivity(
            epochs.compute_psd(method="multitaper", output="complex", fmax=30), fit="multitaper"
        )


@pytest.mark.parametrize(
    "method", [m for m in every.MODEL_METHODS if not m.startswith(every.FILTERS) and m != "rpdc"]
)
def test_every_measure_in_windows_is_near_that_of_least_squares(method, long_sample):
    options = {k: v for k, v in every.arguments(method).items() if k != "order"} | {
        "window": 1,
        "step": 1,
    }
    found = mne_dcoh.connectivity(long_sample, method, fit="multitaper", mt_bandwidth=4, **options)
    assert_allclose(
        found, mne_dcoh.connectivity(long_sample, method, order=6, **options), atol=0.08, rtol=0.15
    )


@pytest.fixture(scope="module")
def long_sample():
    return mne_dcoh.fit_mvar(every.sample(), order=2).simulate(600, 200, rng=0)


def test_it_sees_a_lag_that_any_usual_order_misses():
    data = np.random.default_rng(0).standard_normal((2, 60_000))
    data[1, 40:] += data[0, :-40]
    options = {"sfreq": 200, "bands": {"wide": (5, 95)}, "standardize": False}
    found = mne_dcoh.connectivity(data, "dtf", fit="multitaper", mt_bandwidth=0.6, **options)
    assert_allclose(found[0, 1], np.sqrt(0.5), atol=0.04)
    assert mne_dcoh.connectivity(data, "dtf", **options)[0, 1] < 0.05


def test_the_five_nodes_and_their_tests(unmixed):
    assert designs.multitaper_error(np.random.default_rng(0)) < 0.03
    test = mne_dcoh.significance(
        unmixed, "gpdc", fit="multitaper", bands={"b": (15, 35)}, alpha=0.01
    )
    edges = set(test.dcoh.to_networkx().edges)
    assert (
        {("x1", "x2"), ("x1", "x3"), ("x1", "x4")}
        <= edges
        <= {("x1", "x2"), ("x1", "x3"), ("x1", "x4"), ("x4", "x5"), ("x5", "x4")}
    )
    assert test.attrs["null"] == "mixing" and test.attrs["test_order"] < 10


@pytest.mark.parametrize("function", every.FUNCTIONS)
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_every_function_takes_it(function):
    found = every.FUNCTIONS[function](every.sample(), "dcoh", fit="multitaper", freqs=10)
    assert found.attrs["fit"] == "multitaper" and "order" not in found.attrs


def test_a_model_and_a_report_take_it():
    model = mne_dcoh.fit_mvar(every.sample(), fit="multitaper")
    assert_allclose(
        model.connectivity("dtf", freqs=10),
        mne_dcoh.connectivity(every.sample(), "dtf", fit="multitaper", freqs=10),
    )
    page = mne_dcoh.report(every.sample(), fit="multitaper", freqs=10, rng=0)
    assert "bandwidth of 8 Hz" in "".join(page.html)


def test_what_it_cannot_use_is_named():
    with pytest.warns(mne_dcoh.ModelWarning, match="order: not used"):
        mne_dcoh.connectivity(every.sample(), fit="multitaper", order=5, freqs=10)
    with pytest.raises(ValueError, match="mt_bandwidth between 1 and 100"):
        mne_dcoh.connectivity(every.sample(), fit="multitaper", mt_bandwidth=0.5)
    with pytest.raises(ValueError, match="only 2 estimates"):
        mne_dcoh.connectivity(every.sample().average(), "dtf", fit="multitaper", mt_bandwidth=3)
