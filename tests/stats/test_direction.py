"""Whether a pair interacts, and which way."""

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh
from mne_dcoh._kernels.mvar.inference.direction import Pairs, lagged_part
from mne_dcoh._kernels.mvar.var import Var

from .. import plain
from ..validation import direction, robustness
from ..validation.outside import MEASURES, arrows
from ..validation.robustness import tested as run

ALPHA = {"bands": {"alpha": (8, 12)}}
FREQS = np.linspace(0, 50, 65)
ONE_WAY = np.array([[[1.2, 0], [0.3, 0.5]], [[-0.6, 0], [0.2, 0]]])
LEAK = st.integers(-12, 12).map(lambda steps: steps / 20)


def spectra(coef, noise, freqs):
    transfer = np.linalg.inv([plain.a_bar(coef, f, 100) for f in freqs])
    return transfer, transfer @ noise @ transfer.conj().mT


def coherency(coef, noise, freqs):
    cross = spectra(coef, noise, freqs)[1]
    return cross[:, 0, 1] / np.sqrt(cross[:, 0, 0].real * cross[:, 1, 1].real)


def leaky(one, other):
    mixing = np.array([[1, one], [other, 1]])
    return mixing @ ONE_WAY @ np.linalg.inv(mixing), mixing @ mixing.T


def pairs(coef, noise):
    return Pairs(Var(coef[None], noise[None]), FREQS, 100)


@given(LEAK, LEAK, LEAK)
def test_the_inflow_is_gewekes_formula(one, other, share):
    (coef, noise), w = leaky(one, other), np.array([1, share])
    transfer, cross = spectra(coef, noise, FREQS)
    expected = np.log((w @ cross @ w).real * (w @ noise @ w) / abs(w @ transfer @ noise @ w) ** 2)
    assert_allclose(pairs(coef, noise).inflow(1, share)[0], expected, atol=1e-9)


@given(LEAK, LEAK)
def test_mixing_changes_neither_the_lagged_part_nor_the_unmixed_direction(one, other):
    clean, mixed = pairs(*leaky(0, 0)), pairs(*leaky(one, other))
    assert_allclose(lagged_part(mixed.coherency), lagged_part(clean.coherency), atol=1e-9)
    leaks = mixed.leaks(np.ones(len(FREQS)))
    into_sender, into_receiver = mixed.unmixed_inflows(leaks)
    assert_allclose(leaks[0], -one, atol=1e-9)
    assert_allclose(into_sender, 0, atol=1e-9)
    assert into_receiver.mean() > 0.01


def test_both_questions_equal_a_plain_jackknife():
    data = robustness.mixed(np.random.default_rng(0), 0.03)[:12]
    found = run(data, "pdc", order=3, freqs=10, null="mixing", correction=None).squeeze()
    rest = plain.prepared(data - data.mean(axis=0))
    edge = np.minimum(np.arange(200) + 0.5, 199.5 - np.arange(200))
    rest *= np.sin(np.pi / 2 * np.minimum(edge / 25, 1)) ** 2

    def statistics(epochs):
        lagged = np.array([sum(x[:, k:] @ x[:, : 200 - k].T for x in epochs) for k in range(4)])
        lagged[0] *= 1 + 1e-4 * np.eye(2)
        model, reversed_time = plain.yule_walker(lagged), plain.yule_walker(lagged.mT)
        flow = plain.granger(*model, [10], 100)[1] - plain.granger(*reversed_time, [10], 100)[1]
        [here], whole = coherency(*model, [10]), coherency(*model, FREQS)
        slope = np.imag(whole[:-1].conj() @ whole[1:])
        return (flow[0, 1, 0] - flow[1, 0, 0]) / 2, slope, here.imag / np.sqrt(1 - here.real**2)

    left_out = [statistics(np.delete(rest, index, axis=0)) for index in range(12)]
    excess, slope, lag = statistics(rest) / (np.std(left_out, axis=0) * 11**0.5)
    tail = scipy.stats.t(11).sf
    assert_allclose(found["excess"][0, 1], statistics(rest)[0], rtol=1e-8)
    assert_allclose(found["linked_pvalue"][0, 1], 2 * tail(abs(lag)), rtol=1e-6)
    assert_allclose(found["pvalue"][0, 1], tail(min(excess, (excess + slope) / 2)), rtol=1e-6)


def leaking_link(seed, leak):
    """Where half the receiver leaks into the sender, PDC and even the excess point backwards."""
    noise = np.random.default_rng(seed).standard_normal((2, 40, 440))
    sender, own = map(scipy.signal.lfilter, [[1], [1]], [[1, -1.6, 0.81], [1, -0.7]], noise)
    sender *= 0.6 / sender.std()
    receiver = own / own.std() + 0.25 * np.roll(sender, 2, axis=-1)
    return np.array([[1, leak], [0.3, 1]]) @ np.stack([sender, receiver], axis=1)[..., 200:]


@pytest.mark.parametrize(
    "options",
    [
        *({"method": name} for name in MEASURES),
        *({"correction": name} for name in ("bonferroni", "max", "cluster", None)),
        {"method": "dtf", "window": 1, "step": 0.5},
        {"method": "kalman_pdc", "step": 0.5},
        {
            "method": "granger",
            "sources": {"a": ["0"], "b": ["1"]},
            "targets": {"a": ["0"], "b": ["1"]},
        },
    ],
    ids=str,
)
def test_leakage_turns_no_arrow_around(options):
    options = options | {"sfreq": 160, "bands": {"alpha": (10, 14)}, "order": 6, "rng": 0}
    for seed in range(2):
        weak, strong = (mne_dcoh.significance(leaking_link(seed, k), **options) for k in (0, 0.5))
        assert arrows(weak) == (True, False)
        assert not arrows(strong)[1]
        assert strong["linked"][0, 1].any()
        assert_array_equal(strong["linked"][0, 1], strong["linked"][1, 0])


def test_each_pair_gets_its_own_null_and_keeps_its_feedback():
    coef = np.zeros((2, 3, 3))
    coef[0], coef[1, 2, 0], coef[1, 0, 2] = 0.5 * np.eye(3), 0.3, -0.2
    data = mne_dcoh.simulate.var(coef, n_epochs=40, n_times=200, rng=0).get_data()
    data[:, 1] += 0.7 * data[:, 0]
    test = run(data, "gpdc", **ALPHA)
    assert (test.attrs["null"], test.attrs["unmixed_null"]) == ("by pair", "asymptotic")
    assert np.argwhere(test["mixed"].values).tolist() == [[0, 1], [1, 0]]
    assert test["significant"][0, 2].all()
    assert test["significant"][2, 0].all()
    assert not test["linked"][0, 1].any()


def test_a_noisy_sender_gets_no_feedback():
    rng = np.random.default_rng(0)
    data = robustness.sources(rng, 0.5)
    data[:, 0] += 0.3 * data[:, 0].std() * rng.standard_normal(data[:, 0].shape)
    assert arrows(run(data, "gci", null="asymptotic")) == (True, True)
    assert arrows(run(data, "gci")) == (True, False)


def test_equal_links_without_a_lag_may_be_mixing_that_cancels():
    both_ways = mne_dcoh.simulate.var([[[0.4, 0.3], [0.3, 0.4]]], sfreq=100, n_epochs=30, rng=0)
    with pytest.warns(mne_dcoh.ModelWarning, match="zero-lag correlations cancel"):
        test = run(both_ways, **ALPHA)
    assert (test["significant"].sum(), test["linked"].sum()) == (2, 0)


def filtered(rng, poles, drive=0):
    signal = scipy.signal.lfilter([1], poles, rng.standard_normal((40, 420)) + drive)
    return signal / signal.std()


def at_160_hz(channels, *method, **options):
    return run(np.stack(channels, axis=1)[..., 100:], *method, sfreq=160, **options)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_the_weak_leak_of_a_rhythm_is_no_link():
    for rng in map(np.random.default_rng, range(4)):
        rhythm = filtered(rng, direction.resonance(10, 0.99, 160))
        test = at_160_hz([rhythm, filtered(rng, [1, -0.5]) + 0.1 * rhythm], **ALPHA)
        assert not (test["significant"] | test["linked"]).any()


def test_leaks_that_cancel_give_a_link_no_way_back():
    coef, noise = leaky(0.4, -0.4)
    test = run(mne_dcoh.MVARModel(coef, noise, 100).simulate(100, 200, rng=0))
    assert not test["mixed"].any()
    assert arrows(test) == (True, False)


def test_a_loop_with_one_lag_both_ways_keeps_its_weaker_half():
    coef = np.zeros((4, 2, 2))
    coef[0], coef[3] = 0.4 * np.eye(2), [[0, 0.2], [0.35, 0]]
    epochs = mne_dcoh.simulate.var(coef, sfreq=200, n_epochs=60, n_times=200, rng=0)
    assert arrows(run(epochs, bands={"beta": (15, 30)})) == (True, True)


@pytest.mark.filterwarnings("ignore:There is line noise at 50 Hz")
def test_the_mains_link_nothing():
    rng = np.random.default_rng(0)
    hum = 2 * np.pi * 50 * np.arange(420) / 160 + rng.uniform(0, 7, (40, 1))
    one, other = (filtered(rng, [1, -0.5]) for _ in range(2))
    test = at_160_hz([one + other / 2 + np.sin(hum), other + one / 2 + np.sin(hum - 0.6) / 2])
    assert (test["linked_pvalue"][0, 1].sel(frequency=slice(48.5, 51.5)) == 1).all()


@pytest.mark.parametrize("method", ["gpdc", "dtf"])
def test_a_common_driver_in_the_model_links_no_subject_and_no_group(method):
    def subject(rng):
        driver = filtered(rng, [1, -0.5])
        driven = [filtered(rng, [1, -0.5], 0.9 * np.roll(driver, lag, -1)) for lag in (1, 4)]
        return at_160_hz([driver, *driven], method, null="mixing", order=5, bands={"b": (8, 30)})

    tests = list(map(subject, np.random.default_rng(0).spawn(8)))
    assert sum(each["linked"][1, 2].item() for each in tests) <= 2
    group = mne_dcoh.group_test(tests)
    assert np.argwhere(group["significant"].values[..., 0, 0]).tolist() == [[0, 1], [0, 2]]


@pytest.mark.parametrize("correction", ["max", "cluster"])
def test_a_family_counts_the_indirect_pairs_too(correction):
    rng = np.random.default_rng(0)
    chain = [filtered(rng, [1, -0.5])]
    for _ in range(3):
        chain.append(filtered(rng, [1, -0.5], 1.5 * np.roll(chain[-1], 1, -1)))
    test = at_160_hz(chain, "gpdc", null="mixing", correction=correction, rng=rng, **ALPHA)
    least = np.minimum(12 * test["direct_pvalue"], 1)
    assert not (test["pvalue_corrected"] < least).any()
    assert_array_equal(test["significant"].squeeze(), np.eye(4, k=1))


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("pair", [1, 10, 12])
def test_the_retina_drives_the_thalamus_in_its_own_trials_only(real, pair):
    real("retina_lgn")
    assert direction.retina("dcoh", pair) == (True, False)
    assert direction.retina("dcoh", pair, np.random.default_rng(0)) == (False, False)


@pytest.mark.slow
def test_rhythmic_pairs_point_the_right_way():
    found = direction.repeat(lambda rng: direction.rhythmic("gpdc", rng), runs := 150, 1)
    right, back, linked = np.sum(found, axis=0)
    assert right >= scipy.stats.binom.ppf(0.001, runs, 0.82)
    assert back <= scipy.stats.binom.isf(0.001, runs, 0.02)
    assert linked >= scipy.stats.binom.ppf(0.001, runs, 0.95)
