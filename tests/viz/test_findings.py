"""Scalp maps, regions' colours, and what keeps a finding readable."""

import mne
import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import mne_dcoh

NAMES = ["Oz", "C3", "C4", "Pz", "Fz"]


def epochs_of(data):
    return mne.EpochsArray(data, mne.create_info(NAMES[: data.shape[1]], 100, "eeg"), tmin=-1)


@pytest.fixture(scope="module")
def test():
    data = np.random.default_rng(0).standard_normal((40, 5, 100))
    data[:, 4, 2:] += data[:, 0, :-2]
    return mne_dcoh.significance(epochs_of(data), freqs=10, order=2, alpha=1e-6)


def test_outflow_lies_over_the_sender_and_inflow_over_the_receiver(test):
    for ax, side in zip(test.dcoh.plot_flow_map().axes[:2], (-1, 1), strict=True):
        [image] = ax.images
        values = np.ma.masked_invalid(image.get_array())
        row = np.unravel_index(values.argmax(), values.shape)[0]
        assert np.sign(np.linspace(*image.get_extent()[2:], len(values))[row]) == side
        [(_, y)] = ax.collections[-1].get_offsets()
        assert np.sign(y) == side
    with pytest.raises(ValueError, match="4 channels or more"):
        test.isel(source=[0, 1], target=[0, 1]).dcoh.plot_flow_map()


def test_nodes_of_one_region_share_its_colour(test):
    ax = test.dcoh.plot_graph(regions={"back": ["Oz", "Pz"], "front": "Fz"}).axes[0]
    boxes = {x.get_text(): x.get_bbox_patch() for x in ax.texts if x.get_text() in NAMES}
    oz, pz, fz, c3 = (to_hex(boxes[name].get_facecolor()) for name in ("Oz", "Pz", "Fz", "C3"))
    assert oz == pz and len({oz, fz, c3}) == 3 and c3 == "#ffffff"
    with pytest.raises(ValueError, match="names 'O1'"):
        test.dcoh.plot_graph(regions={"back": ["O1"]})


def test_power_is_in_decibels_from_the_baseline_and_fits_its_scale():
    data = np.random.default_rng(0).standard_normal((300, 2, 200))
    data[:, 0, 100:] *= 10
    con = mne_dcoh.connectivity(epochs_of(data), "pdc", window=0.5, freqs=[20, 30], order=1)
    mesh = con.dcoh.plot_tfr(power=epochs_of(data)).axes[0].collections[0]
    levels = mesh.get_array().reshape(2, -1)
    assert_allclose(levels[:, [0, -1]], [[0, 20], [0, 20]], atol=1)
    assert mesh.get_clim()[1] >= levels.max()


def test_a_long_title_stays_inside_its_figure(test):
    fig = test.dcoh.plot_flow_map(show=False)
    fig.set_size_inches(3, 3)
    fig.canvas.draw()
    for title in fig.texts:
        box = title.get_window_extent()
        assert 0 <= box.x0 < box.x1 <= fig.bbox.width
