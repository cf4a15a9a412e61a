import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_dcoh

from ... import every, plain

FREQS = [0, 7.3, 25, 60, 100]
DIRECT = np.zeros((5, 5), bool)
DIRECT[[0, 0, 0, 3, 4], [1, 2, 3, 4, 3]] = True
ABSENT = ~DIRECT & ~np.eye(5, dtype=bool)


@pytest.mark.parametrize("standardize", [True, False])
def test_measures_equal_their_plain_twins(epochs, standardize):
    data = epochs.get_data() * np.array([1, 30, 1, 0.01, 2])[:, None]
    centred = plain.prepared(data) if standardize else data - data.mean(axis=-1, keepdims=True)
    model = plain.fit(centred, 4)
    expected = plain.measures(*model, FREQS, 200)
    expected["gci"], expected["granger"] = plain.granger(
        *plain.fit(plain.prepared(data), 4), FREQS, 200
    )
    expected["rpdc"] = np.stack([plain.rpdc(centred, 4, f, 200) for f in FREQS], axis=-1)
    found = mne_dcoh.connectivity(
        data, list(expected), sfreq=200, order=4, freqs=FREQS, window=1.2, standardize=standardize
    )
    for name, values in expected.items():
        assert_allclose(found[name][..., 0], values, rtol=1e-7, atol=1e-9, err_msg=name)


def test_rpdc_has_one_degree_of_freedom_at_order_one(epochs):
    found = mne_dcoh.connectivity(epochs, "rpdc", order=1, freqs=[10, 50]).values[..., 0]
    for index, f in enumerate([10, 50]):
        expected = plain.rpdc(plain.prepared(epochs.get_data()), 1, f, 200)
        assert_allclose(found[..., index][ABSENT | DIRECT], expected[ABSENT | DIRECT], rtol=1e-7)


@pytest.mark.parametrize("method", ["pdc", "gpdc", "rpdc", "isolated_coh", "gci", "granger"])
def test_direct_measures_vanish_on_absent_links_only(five, method):
    values = five.connectivity(method).values.reshape(5, 5, -1)
    assert_allclose(values[ABSENT], 0, atol=1e-12)
    assert values[DIRECT].max(axis=1).min() > 0.03


def test_dtf_shows_the_cascade(five):
    reached = five.connectivity("dtf").max(["frequency", "time_window"]).values > 1e-12
    expected = DIRECT | np.eye(5, dtype=bool)
    expected[0, 4] = True
    assert (reached == expected).all()


def test_ddtf_removes_a_plain_cascade():
    chain = mne_dcoh.MVARModel(
        [[[0.5, 0, 0], [0.7, 0.2, 0], [0, 0.6, 0.1]]], np.diag([1, 2, 0.5]), 100
    )
    found = chain.connectivity(["dtf", "ddtf"]).sel(source="0", target="2")
    assert found["dtf"].min() > 0.1
    assert found["ddtf"].max() < 1e-12


@pytest.mark.parametrize("name", ["baccala2001", "ding2006"])
def test_mean_of_granger_is_gci(five, name):
    model = five if name == "baccala2001" else mne_dcoh.simulate.system(name, sfreq=200)
    found = model.connectivity(["granger", "gci"], freqs=(np.arange(1000) + 0.5) / 10)
    assert_allclose(found["granger"].mean("frequency"), found["gci"], atol=1e-9)


def test_granger_of_a_pair_is_gewekes_closed_form():
    model = mne_dcoh.simulate.system("ding2006", sfreq=200)
    power = model.spectrum(FREQS).sel(source="Y", target="Y").real * 100
    caused = abs(model.transfer_function(FREQS).sel(source="X", target="Y")) ** 2 * (
        1 - 0.4**2 / 0.7
    )
    found = model.connectivity("granger", freqs=FREQS).sel(source="X", target="Y")
    assert_allclose(found, np.log(power / (power - caused)), atol=1e-12)


@np.errstate(divide="ignore")  # it divides by fmin=0 for a message
def test_pairwise_granger_agrees_with_mne_connectivity():
    epochs = mne_dcoh.simulate.system("ding2006", sfreq=200).simulate(150, 600, rng=0)
    theirs = mne_connectivity.spectral_connectivity_epochs(
        epochs.get_data(),
        None,
        "gc",
        ([[0], [1]], [[1], [0]]),
        200,
        fmin=0,
        gc_n_lags=10,
        verbose="error",
    )
    ours = mne_dcoh.connectivity(
        epochs, "granger", pairwise=True, order=2, freqs=theirs.freqs
    ).values
    assert ours[0, 1].max() > 0.1
    assert_allclose([ours[0, 1, :, 0], ours[1, 0, :, 0]], theirs.get_data(), atol=0.015)


@pytest.mark.parametrize(
    "options", [{}, {"pairwise": True}, {"fit": "yule_walker"}, {"ridge": 0.05}]
)
def test_trgc_is_net_gci_minus_that_of_reversed_data(epochs, options):
    data, options = epochs.get_data(), {"sfreq": 200, "order": 4} | options
    forward, backward = (
        mne_dcoh.connectivity(x, "gci", **options).dcoh.net() for x in (data, data[..., ::-1])
    )
    assert_allclose(mne_dcoh.connectivity(data, "trgc", **options), forward - backward, atol=1e-9)


def test_what_a_model_implies_matches_long_data(five):
    long = five.simulate(40, 5000, rng=0)
    found = mne_dcoh.connectivity(long, ["trgc", "rpdc"], order=3, freqs=[20], standardize=False)
    implied = five.connectivity(["trgc", "rpdc"], freqs=[20])
    for name in found:
        assert_allclose(found[name], implied[name], rtol=0.03, atol=0.01)


@pytest.mark.parametrize("method", every.MODEL_METHODS)
def test_pairwise_is_each_pair_alone(method):
    found = every.run(every.sample(), method, pairwise=True)
    alone = every.run(every.sample(), method, picks=["Pz", "Fz"])
    for source, target in (("Fz", "Pz"), ("Pz", "Fz")):
        every.assert_same(*(each.sel(source=source, target=target) for each in (found, alone)))
    assert found.sel(source="Cz", target="Cz").isnull().all()


def test_a_list_of_methods_shares_one_fit(epochs):
    seen = []
    for name in ("first", "last"):
        mne_dcoh.register_method(name, lambda model: seen.append(model.coef) or abs(model.H))
    found = mne_dcoh.connectivity(epochs, ["first", "dtf", "pdc", "gci", "trgc", "last"], order=3)
    assert len(seen) == 2
    assert np.shares_memory(*seen)
    assert found["gci"].dims == ("source", "target", "time_window")


@pytest.mark.parametrize(
    ("method", "options", "reason"),
    [
        ("sdtf", {}, "give window"),
        ("kalman_dtf", {"window": 0.2}, "has no window"),
        ("kalman_dtf", {"fit": "rls"}, "fitted by kalman"),
        ("rpdc", {"fit": "kalman"}, "fixed set of rows"),
        ("rls_trgc", {}, "needs more"),
        ("dtf", {"smooth": True}, "belong to"),
        ("dtf", {"step": 0.1}, "needs a window"),
        ("coh", {"fit": "kalman"}, "no meaning"),
        ("delay", {"fit": "rls"}, "fixed filter"),
        ("dtf", {"sources": {"both": ["x1", "x2"]}}, "by_region"),
        (["dtf", "kalman_dtf"], {}, "separate calls"),
        ("dcoh", {"order": "peak"}, "one frequency"),
        ("dft", {}, "Did you mean"),
    ],
)
def test_meaningless_combinations_are_refused(epochs, method, options, reason):
    with pytest.raises(ValueError, match=reason):
        mne_dcoh.connectivity(epochs, method, **options)


def test_unknown_keyword_suggests_the_nearest(epochs):
    with pytest.raises(TypeError, match="Did you mean 'order'"):
        mne_dcoh.connectivity(epochs, "dtf", ordr=3)


def test_a_users_measure_gets_windows_filters_statistics_and_plots(epochs):
    mne_dcoh.register_method("mine", lambda model: abs(model.H), long_name="My gain")
    for name, options in [
        ("{}", {"window": 0.4}),
        ("rls_{}", {"step": 0.5}),
        ("{}", {"pairwise": True}),
    ]:
        mine, builtin = (
            mne_dcoh.connectivity(epochs, name.format(m), order=3, **options)
            for m in ("mine", "transfer")
        )
        assert_allclose(mine, builtin)
    test = mne_dcoh.significance(
        epochs, "mine", order=3, freqs=25, n_resamples=39, correction=None, rng=0
    )
    assert test["significant"].sel(source="x1", target="x2")
    assert test.dcoh.plot_matrix(show=False).axes[1].get_ylabel() == "My gain"
    assert "kalman_mine" in mne_dcoh.available_methods().index
    for name, reason in [("dtf", "built-in"), ("mine", "overwrite")]:
        with pytest.raises(ValueError, match=reason):
            mne_dcoh.register_method(name, abs)
    mne_dcoh.register_method("mine", lambda model: model.H, overwrite=True)
    with pytest.raises(ValueError, match="real values"):
        mne_dcoh.connectivity(epochs, "mine", order=3)
