import mne
import numpy as np
import pytest
import scipy.linalg
import scipy.stats
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_dcoh
from mne_dcoh import ModelWarning
from mne_dcoh._kernels.mvar.fit.toeplitz import solve_toeplitz, tapered_covariances
from mne_dcoh.simulate import without_interaction

from .. import every, plain
from ..validation import robustness
from ..validation.robustness import tested as run

ALPHA = {"bands": {"alpha": (8, 12)}}
FOOLED = [
    "mvar_coh",
    "pcoh",
    "dcoh_common",
    "dcoh_own",
    "coh",
    "cohy",
    "plv",
    "ppc",
    "cacoh",
    "gc",
    "gc_tr",
]
TESTABLE = [
    m
    for m in every.METHODS
    if every.FAMILY[m] != "cross-frequency"
    and every.plain_name(m) not in FOOLED
    and "dcoh_" not in m
]


def draw(make, gain=0.2, seed=0):
    return make(np.random.default_rng(seed), gain)


@given(st.integers(0, 2**31), st.integers(1, 7), st.integers(2, 4))
def test_whittles_recursion_solves_the_equations_both_ways(seed, order, n):
    lagged = tapered_covariances(
        np.random.default_rng(seed).standard_normal((50, 3, n)).cumsum(0), order
    )
    found = solve_toeplitz(lagged)
    for model, own in ((found, lagged), (found.statistics.backward(), lagged.mT)):
        coef, noise = plain.yule_walker(own)
        assert_allclose(model.coef, coef, atol=1e-9)
        assert_allclose(model.noise_cov, noise, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("method", ["dcoh", "gpdc", "delay"])
@pytest.mark.parametrize("seed", range(3))
def test_a_link_is_weighed_against_its_reverse_even_if_that_is_not_asked_for(method, seed):
    data, options = draw(robustness.noisy, seed=seed), {"correction": None, "order": 6}
    whole = run(data, method, **options)["pvalue"]
    for source, target in ((0, 1), (1, 0)):
        part = run(data, method, sources=str(source), targets=str(target), **options)["pvalue"]
        assert_allclose(part[0, 0], whole[source, target], rtol=1e-6)


@pytest.mark.parametrize(
    "method",
    [pytest.param(m, marks=[pytest.mark.slow] * (m in ("mic", "mim"))) for m in TESTABLE],
)
def test_every_lagged_measure_finds_the_link_and_not_the_mixing(method):
    options = every.arguments(method) | {
        "null": "mixing",
        "correction": "max",
        "n_resamples": 99,
        "rng": 0,
    }
    options |= (
        {"order": 5} if "order" in options else {"fmin": 6, "fmax": 14 + 16 * (method == "psi")}
    )
    data = [
        np.concatenate([draw(robustness.mixed, gain, seed)[..., :100] for seed in range(2)])
        for gain in (0, 0.3)
    ]
    absent, present = (run(each, method, **options) for each in data)
    assert absent["pvalue"].min() > 1e-4
    assert present["significant"][0, 1].any()
    assert present["excess"].dims == present["value"].dims


@pytest.mark.parametrize("method", ["imcoh", "psi", "dpli", "wpli", "pli", "ciplv"])
def test_the_excess_of_a_lagged_measure_is_its_own_value(method):
    test = run(draw(robustness.mixed), method, fmin=5, fmax=15, remove_evoked="fitted")
    signed = test["excess"] + 0.5 * (method == "dpli")
    expected = signed if every.TABLE.loc[method, "directed"] else abs(signed)
    assert_allclose(test["value"][0, 1], expected[0, 1], atol=1e-9)


@pytest.mark.parametrize("method", ["coh", "pcoh", "gc", "rv"])
def test_a_measure_without_such_a_test_names_one_that_has(method):
    options = every.arguments(method) | {"n_resamples": 19, "correction": None}
    with pytest.warns(ModelWarning, match="Mixing can fool.*(imcoh|trgc|rv_imag)"):
        run(draw(robustness.mixed)[..., :100], method, **options)
    with pytest.raises(ValueError, match="Mixing can fool"):
        run(draw(robustness.mixed), method, null="mixing", **options)


def test_auto_decides_from_the_data():
    both_ways = mne_dcoh.simulate.var([[[0.4, 0.3], [-0.3, 0.4]]], sfreq=100, n_epochs=30, rng=0)
    clean = run(both_ways, **ALPHA)
    assert (clean.attrs["null"], clean["significant"].sum()) == ("asymptotic", 2)
    assert "zero lag" in run(draw(robustness.mixed), **ALPHA).attrs["null_reason"]
    filtered = scipy.signal.sosfiltfilt(
        scipy.signal.butter(8, 0.6, output="sos"), draw(robustness.sources, 0)
    )
    assert "low-passed at about" in run(filtered, order=8, **ALPHA).attrs["null_reason"]
    with pytest.warns(ModelWarning, match='zero lag.*null="mixing"'):
        assert run(draw(robustness.mixed, 0), null="asymptotic", **ALPHA)["significant"].any()


@pytest.mark.parametrize(
    "options", [{}, {"window": 20}, {"trials": "each"}, {"correction": "cluster"}], ids=str
)
def test_continuous_data_are_cut_into_blocks(options):
    data = np.hstack(draw(robustness.mixed))
    test = run(
        data.reshape(2, 2, -1).swapaxes(0, 1) if "trials" in options else data,
        freqs=[9, 10],
        order=5,
        rng=0,
        **options,
    )
    assert test.attrs["null"] == "mixing"
    assert test["significant"].sel(source="0", target="1").all()
    assert test["significant"].sel(source="1", target="0").sum() == 0


@pytest.mark.parametrize("method", ["dcoh", "coh", "granger"])
def test_a_band_is_the_mean_over_its_frequencies(method):
    bands = {"alpha": (8, 12), "wide": (10, 40)}
    found = mne_dcoh.connectivity(every.sample(), method, bands=bands)
    assert found.dims == ("source", "target", "band", "time_window")
    for name, (low, high) in bands.items():
        assert_allclose(
            found.sel(band=name),
            mne_dcoh.connectivity(every.sample(), method, fmin=low, fmax=high).mean("frequency"),
        )


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("function", every.FUNCTIONS)
def test_every_function_takes_bands(function):
    assert every.FUNCTIONS[function](every.sample(), "dtf", order=2, **ALPHA)["band"] == ["alpha"]


@pytest.mark.parametrize(("method", "tests"), [("cohy", 3), ("pcoh", 3), ("dtf", 6)])
def test_each_test_counts_once(method, tests):
    test = mne_dcoh.significance(
        every.sample(),
        method,
        freqs=20,
        null="shuffle",
        correction="bonferroni",
        n_resamples=39,
        alpha=0.5,
        rng=0,
    )
    assert_allclose(test["pvalue_corrected"], np.minimum(tests * test["pvalue"], 1))


def test_fitted_removal_takes_each_trials_own_response_and_spares_noise():
    rng = np.random.default_rng(0)
    noise = robustness.sources(rng, 0)
    data = noise + robustness.response(rng, size=10)
    mean, fitted = (
        mne_dcoh.connectivity(data, "gci", sfreq=100, order=5, remove_evoked=how)
        for how in (True, "fitted")
    )
    assert mean.max() > 20 * fitted.max()
    every.assert_same(
        *(
            mne_dcoh.connectivity(noise, sfreq=100, order=2, remove_evoked=how)
            for how in (True, "fitted")
        )
    )


@pytest.mark.parametrize("size", [3, 10])
def test_fitted_removal_follows_a_latency_that_scatters(size):
    rng = np.random.default_rng(0)
    data = robustness.sources(rng, 0) + robustness.response(rng, size=size, jitter=0.03)
    mean, fitted = (
        mne_dcoh.connectivity(data, "gci", sfreq=100, order=5, remove_evoked=how).max()
        for how in (True, "fitted")
    )
    chance = scipy.stats.chi2.isf(1e-3, 5) / (39 * 195)
    assert fitted < chance < mean


def test_each_event_type_loses_its_own_mean():
    epochs = draw(robustness.event_types, 0)
    by_hand = epochs.get_data()
    for code in (1, 2, 3):
        by_hand[epochs.events[:, 2] == code] -= by_hand[epochs.events[:, 2] == code].mean(axis=0)
    assert_allclose(
        mne_dcoh.connectivity(epochs, order=3, remove_evoked=True),
        mne_dcoh.connectivity(by_hand, sfreq=100, order=3),
    )


def test_each_epoch_is_tested_alone():
    data = np.concatenate([draw(robustness.sources, gain)[:2] for gain in (0, 0.9)])
    options = {"order": 4, "null": "asymptotic", "correction": None}
    assert_allclose(
        run(data, "gci", trials="each", **options)["pvalue"][0],
        run(data[0], "gci", **options)["pvalue"],
    )
    with pytest.warns(ModelWarning, match="share an evoked response"):
        run(draw(robustness.varying_response, 0), "gci", trials="each", order=2)


def test_shared_loudness_gives_the_sandwich_of_statsmodels():
    from statsmodels.api import OLS

    rng = np.random.default_rng(0)
    data = rng.standard_normal((200, 2, 200)) * np.exp(0.5 * rng.standard_normal((200, 1, 1)))
    data[:, 1, 1:] += 0.02 * data[:, 0, :-1]
    ours = run(data, "gci", order=1, detrend=None)["pvalue"][0, 1].item()
    past, present = plain.rows(data - data.mean(axis=0), 1)
    textbook, robust = (
        abs(OLS(present[:, 1], past).fit(cov_type=kind).tvalues[0]) for kind in ("nonrobust", "HC0")
    )
    assert textbook > 1.4 * robust
    assert_allclose(scipy.stats.norm.isf(ours / 2), robust, rtol=0.05)


def test_the_order_of_a_test_suits_its_window():
    data = draw(robustness.low_passed)
    with pytest.warns(ModelWarning):
        test = run(data, window=0.51, **ALPHA)
    assert test.attrs["test_order"] <= 17 < test.attrs["order"]


@pytest.mark.filterwarnings("ignore:The data are mixed")
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_only_the_excess_tells_flow_from_power():
    *contrasts, missed = robustness.power_change(np.random.default_rng(0))
    assert contrasts == [True, True, True, True, False, True, False, True]
    assert not missed


def test_compare_finds_one_large_change_and_a_long_lag_of_the_smaller_condition():
    rng = np.random.default_rng(0)
    few, many = rng.standard_normal((20, 8, 100)), rng.standard_normal((100, 8, 100))
    few[:, 1, 1:] += 0.8 * few[:, 0, :-1]
    test = mne_dcoh.compare(few, many, sfreq=100, freqs=10, rng=0)
    assert np.argwhere(test["significant"].squeeze().values).tolist() == [[0, 1]]
    assert test["pvalue"][0, 1] < 1e-3
    few[:, 3, 8:] += 0.6 * few[:, 2, :-8]
    assert (
        mne_dcoh.compare(
            few[:, 2:4], many[:, 2:4], sfreq=100, freqs=10, n_resamples=39, correction=None
        ).attrs["order"]
        == 8
    )


def test_clusters_follow_the_frequencies_in_any_order():
    freqs, options = (
        np.arange(4.0, 20, 2),
        {"order": 4, "correction": "cluster", "n_resamples": 99, "rng": 0},
    )
    for data in (draw(robustness.sources, 0.02), draw(robustness.mixed, 0.03)):
        one, other = (
            run(data, "pdc", freqs=f, **options)["pvalue_corrected"]
            for f in (freqs, freqs[[0, 7, 1, 6, 2, 5, 3, 4]])
        )
        xr.testing.assert_allclose(one, other.sortby("frequency"))


def test_overlapping_groups_are_shuffled_apart():
    data = np.random.default_rng(0).standard_normal((30, 4, 100))
    data[:, 2, 2:] += 2 * data[:, 0, :-2]
    groups = {"L": ["0", "1"], "R": ["2", "3"], "mid": ["1", "2"]}
    test = run(
        data,
        "mim",
        sources={"L": groups["L"], "mid": groups["mid"]},
        targets=groups,
        freqs=10,
        n_resamples=19,
        correction=None,
        rng=0,
    )
    assert test["significant"].sel(source="L", target="R")


def test_baseline_test_takes_one_long_event():
    data = np.hstack([np.hstack(draw(robustness.sources, gain)[:3]) for gain in (0, 0.5)])
    test = mne_dcoh.baseline_test(
        data,
        sfreq=100,
        baseline=(None, 6),
        window=2,
        step=2,
        order=4,
        n_resamples=99,
        rng=0,
        **ALPHA,
    )
    assert test["significant"][0, 1].squeeze().values.tolist() == [False] * 3 + [True] * 3


@pytest.mark.parametrize("kind", ["epochs", "raw", "array", "list", "labelled"])
def test_the_control_keeps_type_spectra_and_correlation_but_no_link(kind):
    data, info = draw(robustness.mixed), mne.create_info(2, 100, "eeg")
    inst = {
        "epochs": mne.EpochsArray(data, info),
        "raw": mne.io.RawArray(np.hstack(data), info),
        "array": data,
        "list": list(data),
        "labelled": xr.DataArray(
            data, dims=("epoch", "channel", "time"), attrs={"sfreq": 100}
        ).transpose(),
    }[kind]
    control = without_interaction(inst, rng=0)
    assert type(control) is type(inst)
    assert (
        run(inst, order=5, **ALPHA)["pvalue"].min()
        < 1e-6
        < 0.01
        < run(control, order=5, **ALPHA)["pvalue"].min()
    )
    if kind == "array":
        assert_allclose(np.cov(np.hstack(control)), np.cov(np.hstack(data)), rtol=0.15)
        power = [scipy.signal.welch(each, nperseg=20)[1].mean(axis=0) for each in (control, data)]
        assert np.abs(np.log(power[0] / power[1])).mean() < 0.4


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("name", ["motor", "motor_raw", "ssvep", "assr"])
def test_nothing_is_found_in_the_control_of_a_real_recording(real, name):
    inst = real(name)
    control = without_interaction(
        inst.pick(inst.ch_names[:: max(len(inst.ch_names) // 8, 1)]), rng=0
    )
    assert not mne_dcoh.significance(control, **ALPHA)["significant"].any()


@pytest.mark.parametrize("n_epochs", [2, 8])
def test_a_stimulus_that_is_the_same_in_every_epoch_gets_a_clear_error(n_epochs):
    data = np.random.default_rng(0).standard_normal((n_epochs, 2, 400))
    data[:, 0] = data[0, 0]
    with pytest.raises(ValueError, match=r"sound became flat.*give the Raw"):
        mne_dcoh.significance(data, sfreq=100, names=["sound", "EEG"], order=2)
