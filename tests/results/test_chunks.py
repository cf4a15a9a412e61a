"""Lazy results: the eager values, and only the work that is asked for."""

import sys
import tracemalloc
import warnings

import dask
import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mne_dcoh

from .. import every

pytestmark = pytest.mark.filterwarnings("ignore:.*(Zarr|zarr)")
WINDOWS = {"window": 0.5, "step": 0.1}
AT = WINDOWS | {"freqs": [10, 20, 30]}
PAIRS = {"time_window": 4, "source": 1, "target": 2}
GROUPS = {
    end: {"front": ["Fz", "Cz"], "Pz": ["Pz"], "Fz": ["Fz"]} for end in ("sources", "targets")
}
CASES = {
    "pairs": ("dcoh", AT, PAIRS | {"frequency": 2}),
    "single cells": ("dcoh_complex", AT, 1),
    "orders by pair": ("dcoh", AT | {"order_by": "pair"}, PAIRS),
    "one model": ("dtf", AT | {"ridge": "auto"}, {"time_window": 4, "frequency": 1}),
    "over all frequencies": ("ffdtf", AT, {"time_window": 4}),
    "bands": ("pdc", WINDOWS | {"bands": {"a": (8, 12), "b": (15, 30)}}, {"time_window": 4}),
    "groups": ("granger", AT | GROUPS | {"pairwise": True}, {"source": 1, "target": 1}),
    "a filter": ("kalman_dcoh", {"smooth": True, "freqs": [9, 20]}, {"source": 1, "frequency": 1}),
    "multitaper": ("gpdc", AT | {"fit": "multitaper"}, {"time_window": 4}),
    "each epoch": ("dcoh", {"trials": "each", "freqs": 10}, {"epoch": 19, "source": 2}),
    "delay": ("xcorr", WINDOWS | {"max_lag": 0.05, "max_order": 6}, PAIRS),
    "mediation": ("mediation", WINDOWS | {"source_band": (10, 14)}, PAIRS),
    "mne-connectivity": ("imcoh", WINDOWS | {"fmin": 10, "fmax": 20}, PAIRS),
    "several": (["pdc", "dtf", "gci", "dcoh"], AT, {"time_window": 4, "frequency": 2}),
}


def both(method="dcoh", chunks=None, **options):
    chunks = {"time_window": 2} if chunks is None else chunks
    return (
        mne_dcoh.connectivity(every.sample(), method, chunks=each, **options or AT)
        for each in (None, chunks)
    )


def assert_equal(lazy, eager):
    assert dask.is_dask_collection(lazy)
    xr.testing.assert_allclose(lazy.compute(), eager, rtol=0, atol=1e-10)
    assert lazy.attrs == eager.attrs


@pytest.mark.parametrize("name", CASES)
def test_the_values_are_the_eager_ones(name):
    method, options, chunks = CASES[name]
    eager, lazy = both(method, chunks, **options)
    assert_equal(lazy, eager)
    for dim, size in chunks.items() if isinstance(chunks, dict) else ():
        assert lazy.chunksizes[dim][0] == size


@given(st.dictionaries(st.sampled_from([*PAIRS, "frequency"]), st.sampled_from([2, 3, -1, "auto"])))
def test_no_way_of_cutting_changes_a_value(chunks):
    eager, lazy = both(chunks=chunks)
    assert_equal(lazy, eager)


@pytest.fixture
def counted():
    """A lazy result of a measure that counts the windows for which it is evaluated."""
    seen = []

    def gain(model):
        seen.append(len(model.coef))
        return abs(model.A)

    mne_dcoh.register_method("counted", gain, overwrite=True)
    eager, lazy = both("counted")
    assert sum(seen) == eager.sizes["time_window"] == 6  # the lazy call has computed nothing
    seen.clear()
    return eager, lazy, seen


def test_selecting_computes_only_its_chunks_and_later_changes_to_the_data_do_not_count(counted):
    eager, lazy, seen = counted
    xr.testing.assert_allclose(lazy.isel(time_window=3).compute(), eager.isel(time_window=3))
    assert seen == [2]
    lazy = mne_dcoh.connectivity(epochs := every.sample(), chunks=2, **AT)
    epochs.apply_function(lambda data: data[::-1])
    assert_equal(lazy, next(both()))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("net", ()),
        ("outflow", ()),
        ("inflow", ("mean",)),
        ("by_band", ({"low": (5, 25)},)),
        ("by_region", ({"front": ["Fz", "Cz"], "back": "Pz"},)),
        *(("apply_baseline", ((None, 0.5), mode)) for mode in ("mean", "percent", "zlogratio")),
    ],
)
def test_reductions_stay_lazy(counted, name, arguments):
    eager, lazy, seen = counted
    reduced = getattr(lazy.dcoh, name)(*arguments)
    assert not seen
    assert_equal(reduced, getattr(eager.dcoh, name)(*arguments))
    assert sum(seen) == 6


def test_a_ratio_of_negative_values_is_refused_when_they_are_computed(counted):
    ratio = counted[1].dcoh.net().dcoh.apply_baseline((None, 0.5), "ratio")
    with pytest.raises(ValueError, match="never negative"):
        ratio.compute()


@pytest.mark.parametrize(
    ("name", "options", "windows"),
    [
        *((f"plot_{x}", {"time": 0.25}, 2) for x in ("matrix", "graph", "topo", "spectra")),
        ("plot_tfr", {}, 6),
        ("plot_flow", {}, 6),
        ("explore", {}, 6),  # its first chunk, for the scale and two drawings
    ],
)
@pytest.mark.slow
def test_a_plot_computes_what_it_draws_once(counted, name, options, windows):
    eager, lazy, seen = counted
    figures = [getattr(each.dcoh, name)(**options) for each in (eager, lazy)]
    assert sum(seen) == windows
    for each in figures:
        each.canvas.draw()
    pixels = [np.asarray(each.canvas.buffer_rgba()) for each in figures]
    plt.close("all")
    assert name == "explore" or np.array_equal(*pixels)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["netcdf", "zarr"])
def test_saving_streams_and_the_file_holds_the_values(tmp_path, kind):
    noise = np.random.default_rng(0).standard_normal((20, 24, 410))
    options = {"sfreq": 100, "window": 0.2, "step": 0.01, "order": 1, "freqs": np.arange(50)}
    lazy = mne_dcoh.connectivity(noise, "pdc", chunks={"time_window": 10}, **options)
    getattr(lazy[..., :1], f"to_{kind}")(tmp_path / "imports")
    tracemalloc.start()
    with dask.config.set(scheduler="synchronous"):
        getattr(lazy, f"to_{kind}")(tmp_path / "flow")
        outflow = lazy.dcoh.outflow().compute()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < lazy.nbytes / 4
    eager = mne_dcoh.connectivity(noise, "pdc", **options)
    with xr.open_dataarray(tmp_path / "flow", engine=kind.replace("cdf", "cdf4")) as stored:
        xr.testing.assert_allclose(stored, eager, rtol=0, atol=1e-10)
        assert stored.attrs == eager.attrs
    xr.testing.assert_allclose(outflow, eager.dcoh.outflow(), rtol=0, atol=1e-10)


def exploding():
    """The last of four windows grows without bound."""
    data = np.random.default_rng(0).standard_normal((20, 2, 160))
    data[:, 0, 120:] += 1.3 ** np.arange(40) * data[:, 1, :1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mne_dcoh.ModelWarning)
        options = {"sfreq": 100, "window": 0.4, "step": 0.4, "order": 1, "detrend": None}
        return mne_dcoh.connectivity(data, "dtf", chunks={"time_window": 1}, **options)


def test_a_tasks_warning_reaches_the_user_and_names_its_window():
    lazy = exploding()
    lazy[..., :3].compute()
    with pytest.warns(mne_dcoh.ModelWarning, match=r"unstable .*at 1\.395 s"):
        lazy.compute()


@pytest.mark.slow
def test_a_cluster_gives_the_same_values_and_warnings():
    from distributed import Client

    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with Client(dashboard_address=None, **local) as client:
        for method, options, chunks in CASES.values():
            eager, lazy = both(method, chunks, **options)
            assert_equal(lazy, eager)
        with pytest.warns(mne_dcoh.ModelWarning, match="unstable"):
            exploding().compute()
            client.run(lambda: __import__("time").sleep(0.3))  # warnings travel apart from values


@pytest.mark.parametrize(
    ("method", "chunks", "message"),
    [
        ("kalman_pdc", {"time_window": 5}, "all times in turn. Cut along frequency.$"),
        ("kalman_dcoh", {"time_window": 5}, "Cut along source or target or frequency"),
        ("kalman_ffdtf", {"frequency": 5}, "over all frequencies. Nor can any other"),
        ("dtf", {"source": 1}, "pairwise=True. Cut along frequency"),
        ("coh", {"frequency": 1}, "Cut along source or target"),
        ("dcoh", {"time": 1}, "Did you mean 'time_window'"),
        ("dcoh", {"source": 0}, "chunks for source must be a whole number"),
    ],
)
def test_a_cut_that_is_impossible_names_those_that_are_not(method, chunks, message):
    with pytest.raises(ValueError, match=message):
        mne_dcoh.connectivity(every.sample(), method, chunks=chunks)


def test_dimensions_that_are_left_open_are_cut_only_to_keep_chunks_small():
    with dask.config.set({"array.chunk-size": 8 * 2 * 9}):
        small = list(both())[1].chunksizes
        whole = list(both(chunks={"time_window": 2, "source": -1}))[1].chunksizes
    assert (small["source"], small["target"], small["frequency"]) == ((1, 1, 1), (3,), (3,))
    assert (whole["source"], whole["target"]) == ((3,), (1, 1, 1))


def test_the_refusal_for_lack_of_memory_names_chunks_with_which_the_call_works():
    noise = np.random.default_rng(0).standard_normal((100, 40_000))
    raw = mne.io.RawArray(noise, mne.create_info(100, 400, "eeg"))
    options = {"window": 0.5, "step": 0.0025, "order": 1}
    with pytest.raises(MemoryError, match="chunks"):
        mne_dcoh.connectivity(raw, **options)
    lazy = mne_dcoh.connectivity(raw, chunks={"time_window": 5}, **options)
    assert lazy.nbytes > 6e11
    alone = mne_dcoh.connectivity(raw, picks=[0, 1], **options | {"step": 50})
    xr.testing.assert_allclose(lazy[0, 1, :, 20_000].compute(), alone[0, 1, :, 1])


def test_without_dask_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask.array", None)
    with pytest.raises(ImportError, match="chunks needs Dask: pip install"):
        mne_dcoh.connectivity(every.sample(), chunks=1)


def test_a_test_says_that_it_takes_no_chunks():
    with pytest.raises(TypeError, match="Only connectivity takes chunks"):
        mne_dcoh.significance(every.sample(), chunks=1)
