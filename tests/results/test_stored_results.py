"""Results after storage, and mne-connectivity's containers, act as fresh results do."""

import json

import matplotlib.pyplot as plt
import networkx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh

from .. import every

OPTIONS = {"order": 2, "freqs": [10, 20], "window": 0.5}


def pixels(fig):
    fig.canvas.draw()
    found = np.array(fig.canvas.buffer_rgba())
    plt.close(fig)
    return found


@pytest.fixture(scope="module")
def fresh_and_lazy(tmp_path_factory):
    test = mne_dcoh.significance(every.sample(), verbose=False, **OPTIONS)
    test.to_netcdf(path := tmp_path_factory.mktemp("stored") / "test.nc")
    with xr.open_dataset(path, chunks={"source": 1}) as lazy:
        yield test, lazy


@pytest.mark.parametrize(
    "plot", ["plot_matrix", "plot_graph", "plot_topo", "plot_flow", "plot_spectra"]
)
def test_a_result_in_chunks_gives_the_same_picture(fresh_and_lazy, plot):
    assert_array_equal(*(pixels(getattr(each.dcoh, plot)(show=False)) for each in fresh_and_lazy))


def test_a_result_in_chunks_gives_the_same_tables_and_graph_files(fresh_and_lazy):
    pd.testing.assert_frame_equal(*(each.dcoh.to_table() for each in fresh_and_lazy))
    fresh, lazy = (each.dcoh.to_networkx() for each in fresh_and_lazy)
    assert json.dumps(dict(lazy.graph), sort_keys=True) == json.dumps(
        dict(fresh.graph), sort_keys=True
    )
    for _, _, edge in (*fresh.edges(data=True), *lazy.edges(data=True)):
        edge["weight"] = round(edge["weight"], 12)  # the means are summed in another order
    for write in (networkx.generate_gml, networkx.generate_graphml):
        assert sorted(write(lazy)) == sorted(write(fresh))
    for reduce in ("net", "outflow"):
        xr.testing.assert_allclose(*(getattr(x["value"].dcoh, reduce)() for x in fresh_and_lazy))


def test_links_that_the_lasso_removed_are_no_edges():
    con = mne_dcoh.connectivity(
        every.sample(), "pdc", fit="group_lasso", penalty=0.3, order=2, freqs=10
    )
    assert len(con.dcoh.to_networkx().edges) == np.count_nonzero(con) - 3 < 6


def test_each_link_may_have_its_own_threshold():
    con = every.clean("dcoh")
    background = mne_dcoh.background_threshold(every.sample(), **every.arguments("dcoh"))
    limits = background["threshold"].copy(data=np.ones(con.shape))
    limits.loc["Fz", "Cz"] = limits.loc["Pz", "Fz"] = 0
    assert list(con.dcoh.to_networkx(limits).edges) == [("Fz", "Cz"), ("Pz", "Fz")]
    fig = con.dcoh.plot_graph(limits, show=False)
    assert {each.get_gid() for each in fig.axes[0].patches} == {"Fz→Cz", "Pz→Fz"}
    plt.close(fig)


@pytest.mark.parametrize("method", ["dcoh", "coh", "imcoh", "dpli"])
@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_containers_are_drawn_as_our_results_are(method):
    band = {"fmin": 10, "fmax": 20}
    order = {"order": 2} if method == "dcoh" else {}
    container = mne_dcoh.spectral_connectivity_epochs(
        every.sample(), method=method, **band, **order
    )
    ours = mne_dcoh.connectivity(
        every.sample(),
        method,
        freqs=container.freqs,
        detrend=None if not order else "constant",
        **order,
    )
    figs = [mne_dcoh.viz.plot_graph(each, 0.1, show=False) for each in (container, ours)]
    found, expected = ({each.get_gid() for each in fig.axes[0].patches} for fig in figs)
    plt.close("all")
    assert found == expected != set()


@pytest.fixture(scope="module")
def model():
    return mne_dcoh.fit_mvar(every.sample(), order=2)


def test_a_model_in_single_precision_keeps_its_values(model, tmp_path):
    stored = model.to_dataset()
    stored.to_netcdf(tmp_path / "m.nc", encoding={name: {"dtype": "f4"} for name in stored})
    with xr.open_dataset(tmp_path / "m.nc", chunks={}) as lazy:
        again = mne_dcoh.MVARModel.from_dataset(lazy)
    for method in ("pdc", "dtf", "granger"):
        assert_allclose(again.connectivity(method), model.connectivity(method), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "cell", "value"), [("coef", 0, np.nan), ("noise_cov", 0, -1), ("noise_cov", 1, 9)]
)
def test_a_damaged_model_is_refused(model, name, cell, value):
    stored = model.to_dataset().copy(deep=True)
    stored[name].values.flat[cell] = value
    with pytest.raises(ValueError, match=f"damaged: {name}.*fit_mvar"):
        mne_dcoh.MVARModel.from_dataset(stored)
