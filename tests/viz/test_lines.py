"""A pair that is linked in no known direction."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.patches import FancyArrowPatch

import mne_dcoh
from mne_dcoh import viz

from .. import every

NAMES = ["Fz", "Cz", "Pz", "C3"]


@pytest.fixture
def result():
    """Fz drives Cz at one frequency and is only linked to it at another; Cz and Pz are linked."""
    data = np.random.default_rng(0).standard_normal((10, 4, 100))
    options = {"sfreq": 100, "names": NAMES, "order": 2, "freqs": [10, 20], "null": "mixing"}
    test = mne_dcoh.significance(data, window=0.5, step=0.5, **options)
    test["significant"][:], test["linked"][:] = False, False
    test["significant"][0, 1, 0] = True
    test["linked"].values[[0, 1, 1, 2], [1, 0, 2, 1]] = True
    yield test
    plt.close("all")


def drawn(fig):
    patches = [each for ax in fig.axes for each in ax.patches]
    return {each.get_gid() for each in patches if isinstance(each, FancyArrowPatch)}


@pytest.mark.parametrize(
    "plot",
    [
        viz.plot_graph,
        viz.plot_topo,
        lambda test: viz.plot_brain(test, 50 * np.eye(4, 3), views="z"),
        viz.explore,
    ],
)
def test_a_link_without_direction_is_one_plain_line(result, plot):
    assert drawn(plot(result)) == {"Fz→Cz", "Cz—Pz"}


def test_the_legend_says_what_was_tested(result):
    legend = viz.plot_graph(result).axes[0].get_legend()
    assert "linked, direction unknown" in [each.get_text() for each in legend.get_texts()]
    assert "significant anywhere in it" in legend.get_title().get_text()
    one = viz.plot_graph(result, frequency=20, time=0.25)
    assert drawn(one) == {"Fz—Cz", "Cz—Pz"}
    assert one.axes[0].get_legend().get_title().get_text().splitlines()[1:] == [
        "no significant direction",
        "tested: the net flow beyond mixing",
    ]


def test_a_mask_and_a_threshold_leave_lines_out(result):
    assert drawn(viz.plot_graph(result, mask=result["significant"])) == {"Fz→Cz"}
    assert drawn(viz.plot_graph(result, threshold=2)) == set()


def test_a_line_is_drawn_if_the_result_holds_only_one_way(result):
    assert drawn(viz.plot_graph(result.sel(source=["Pz"], target=["Cz", "C3"]))) == {"Pz—Cz"}


def test_the_matrix_has_dots_and_dashes(result):
    dots, dashes = viz.plot_matrix(result).axes[0].collections
    assert dots.get_offsets().tolist() == [[1, 0]]
    assert dashes.get_offsets().tolist() == [[1, 2], [2, 1]]


def test_tables_and_graphs_list_each_finding_once(result):
    table = result.isel(frequency=0, time_window=0).dcoh.to_table().query("finding != ''")
    assert list(table["source"] + table["finding"] + table["target"]) == ["Fz→Cz", "Cz—Pz"]
    graph = result.dcoh.to_networkx()
    assert (list(graph.edges), graph.graph["linked"]) == ([("Fz", "Cz")], "Cz–Pz")
    assert "underlined: linked" in result.dcoh.to_styler().to_html()


def test_a_test_that_both_ways_share_has_one_row():
    options = {"freqs": 20, "correction": None, "n_resamples": 39, "rng": 0}
    table = mne_dcoh.significance(every.sample(), "wpli", **options).dcoh.to_table()
    assert len(table) == 3
    assert list(table["finding"]) == list(np.where(table["significant"], "—", ""))
    assert table["significant"].any()


def test_a_net_flow_is_listed_in_its_positive_direction():
    cells = {"source": ["a", "b"], "target": ["a", "b"]}
    test = xr.Dataset({"value": xr.DataArray([[0, -1.0], [1, 0]], cells)})
    test = test.assign(pvalue=abs(test["value"]) / 100, significant=test["value"] != 0)
    assert test.dcoh.to_table()[["source", "finding"]].values.tolist() == [["b", "→"]]


@pytest.mark.parametrize("plot", [viz.plot_spectra, viz.plot_tfr, viz.plot_flow, viz.plot_matrix])
def test_a_title_says_that_the_excess_was_tested(result, plot):
    fig = plot(result)
    assert "tested: the net flow" in fig.get_suptitle() + fig.axes[0].get_title()


def test_both_arrows_of_a_loop_are_listed_however_small_their_p_values():
    loop = mne_dcoh.simulate.var([[[0.4, 0.7], [-0.6, 0.4]]], n_epochs=100, n_times=200, rng=0)
    table = mne_dcoh.significance(loop, "gci").dcoh.to_table()
    assert table[["pvalue", "finding"]].values.tolist() == [[0, "→"], [0, "→"]]
