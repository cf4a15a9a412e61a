"""What must hold for any data and any method."""

import copy
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import mne
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh

from .. import every

SEEDS = st.integers(0, 2**31)
pytestmark = pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")


def drawn(seed):
    rng = np.random.default_rng(seed)
    coef = rng.uniform(-0.15, 0.15, (2, 3, 3))
    coef[0] += 0.3 * np.tri(3)
    mixing = np.eye(3) + rng.uniform(-0.4, 0.4, (3, 3))
    return mne_dcoh.simulate.var(
        coef, mixing @ mixing.T, 100, n_epochs=12, n_times=100, names=every.NAMES, rng=rng
    )


@pytest.mark.parametrize("method", every.METHODS)
@settings(max_examples=3)
@given(
    SEEDS,
    st.permutations(range(3)),
    st.permutations(range(12)),
    st.lists(st.floats(-14, 6), min_size=3, max_size=3),
)
def test_order_and_scale_change_nothing_and_ranges_hold(method, seed, channels, trials, exponents):
    epochs = drawn(seed)
    data = (epochs.get_data() * 10 ** np.c_[exponents])[trials][:, channels]
    info = mne.create_info([every.NAMES[index] for index in channels], 100, "eeg")
    expected, found = every.run(epochs, method), every.run(mne.EpochsArray(data, info), method)
    assert found["source"].values.tolist() == info["ch_names"]
    every.assert_same(found.reindex_like(expected), expected, 1e-6)
    low, high = every.TABLE.loc[method, ["low", "high"]]
    assert not ((expected < low - 1e-9) | (expected > high + 1e-9)).any()


@given(
    SEEDS,
    st.sampled_from(
        [
            {},
            {"window": 0.5},
            {"fit": "yule_walker"},
            {"ridge": 0.1},
            {"fit": "rls", "adaptation": 0.05},
        ]
    ),
)
def test_normalisations(seed, options):
    over = {
        "dtf": "source",
        "dc": "source",
        "pdc": "target",
        "gpdc": "target",
        "ffdtf": ["source", "frequency"],
    }
    found = mne_dcoh.connectivity(drawn(seed), list(over), order=3, freqs=[0, 7, 50], **options)
    for name, dims in over.items():
        assert_allclose((found[name] ** 2).sum(dims), 1)


@given(SEEDS, st.lists(st.floats(-14, 6), min_size=3, max_size=3))
def test_scale_free_measures_need_no_standardising(seed, exponents):
    methods, data = (
        ["dcoh", "dc", "gpdc", "isolated_coh", "granger", "gci", "trgc", "pcoh", "mvar_coh"],
        drawn(seed).get_data(),
    )
    options = {"sfreq": 100, "order": 3, "freqs": [5, 20]}
    scaled = mne_dcoh.connectivity(
        data * 10 ** np.c_[exponents], methods, standardize=False, **options
    )
    every.assert_same(scaled, mne_dcoh.connectivity(data, methods, **options))


@pytest.mark.parametrize("function", every.FUNCTIONS)
@pytest.mark.parametrize("method", ["dcoh", "mediation", "delay", "coh"])
@settings(max_examples=1)
@given(SEEDS)
def test_inputs_are_untouched(function, method, seed):
    if function == "background_threshold" and method in ("mediation", "coh"):
        method = "dtf"
    epochs = drawn(seed)
    epochs.info["bads"] = ["Pz"]
    before = copy.deepcopy(epochs)
    every.FUNCTIONS[function](
        epochs,
        method,
        **every.arguments(method),
        picks=every.NAMES,
        detrend="linear",
        remove_evoked=True,
    )
    assert_array_equal(epochs.get_data(), before.get_data())
    assert (epochs.info["bads"], epochs.ch_names, epochs.metadata) == (
        ["Pz"],
        before.ch_names,
        None,
    )


def test_lazy_epochs_keep_their_drop_log():
    raw = mne.io.RawArray(np.hstack(every.sample().get_data()), every.sample().info)
    epochs = mne.Epochs(raw, mne.make_fixed_length_events(raw), tmin=-0.5, tmax=0.5, preload=False)
    assert every.run(epochs, "dtf").attrs["n_epochs"] == 19
    assert len(epochs.events) == 20
    assert not epochs.preload


@pytest.mark.parametrize("method", every.KINDS)
@settings(max_examples=2)
@given(SEEDS)
def test_serial_equals_parallel(method, seed):
    is_model, windows = method in every.MODEL_METHODS, {}
    if "step" not in every.arguments(method):
        windows = {"window": 0.2 if is_model else 0.6, "step": 0.1}
    freqs = np.arange(20_000) / 400  # so many that the work is cut into tasks
    options = windows | ({"freqs": freqs} if is_model else {})
    submit = ThreadPoolExecutor.submit
    with mock.patch.object(ThreadPoolExecutor, "submit", autospec=True, side_effect=submit) as spy:
        one, two = (every.run(drawn(seed), method, n_jobs=jobs, **options) for jobs in (1, 2))
    xr.testing.assert_identical(one, two)
    if is_model:
        assert spy.call_count > 1
        whole = every.run(drawn(seed), method, freqs=freqs[::1000], **windows)
        cut = one.isel(frequency=slice(None, None, 1000))
        if method == "sddtf":  # which is normalised over the frequencies that are asked for
            cut = cut / np.sqrt((cut**2).sum(["source", "target", "frequency"]))
        every.assert_same(cut, whole)
