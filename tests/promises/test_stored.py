"""Files that released versions wrote must open whole."""

from pathlib import Path

import pytest
import xarray as xr

import mne_dcoh

from .. import every

STORED = Path(__file__).parents[1] / "stored"
SECOND = STORED / "8ad6687"


def test_a_result_of_format_1_opens():
    con = xr.load_dataarray(STORED / "result_format_1.nc")
    assert con.attrs["format_version"] == 1
    assert con.dims == ("source", "target", "frequency", "time_window")
    assert (con.dcoh.net().sel(source="Fz", target="Cz") > 0.5).all()
    assert con.dcoh.to_mne_connectivity().method == "dtf"


@pytest.mark.parametrize("name", ["stationary", "sliding", "kalman"])
def test_models_of_format_1_open_whole(name):
    stored = xr.load_dataset(STORED / f"model_{name}_format_1.nc")
    model = mne_dcoh.MVARModel.from_dataset(stored)
    xr.testing.assert_equal(model.to_dataset(), stored)
    assert (model.names, model.order, model.sfreq) == (every.NAMES, 2, 100)
    expected = xr.load_dataset(STORED / f"measures_{name}_format_1.nc")
    every.assert_same(model.connectivity(list(expected), freqs=expected["frequency"]), expected)


@pytest.mark.parametrize("name", ["intercept", "group_lasso", "stok_each"])
def test_models_of_the_second_release_open_whole(name):
    stored = xr.load_dataset(SECOND / f"model_{name}.nc")
    model = mne_dcoh.MVARModel.from_dataset(stored)
    xr.testing.assert_identical(model.to_dataset(), stored)
    expected = xr.load_dataset(SECOND / f"measures_{name}.nc")
    every.assert_same(model.connectivity(list(expected), freqs=expected["frequency"]), expected)


@pytest.mark.parametrize(
    ("name", "rows", "edges"),
    [
        ("significance_mixing", 12, "ab ac ad bc db dc"),
        ("compare", 24, ""),
        ("baseline_test", 96, "ca cb"),
        ("bootstrap", 4, "abcd cdab"),
        ("group_test", 60, "ab"),
    ],
)
def test_statistics_of_the_second_release_keep_their_tables_and_graphs(name, rows, edges):
    result = xr.load_dataset(SECOND / f"{name}.nc")
    assert len(result.dcoh.to_table()) == rows
    assert " ".join(map("".join, result.dcoh.to_networkx().edges)) == edges


def test_other_results_of_the_second_release_can_be_drawn():
    each, delay = (
        xr.load_dataset(SECOND / f"{name}.nc") for name in ("significance_each", "linear_delay")
    )
    assert each.isel(epoch=0).dcoh.plot_graph(show=False).axes
    assert mne_dcoh.viz.plot_delay(delay, show=False).axes
