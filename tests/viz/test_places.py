"""Nodes stand where they belong, whatever they are called."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.animation import PillowWriter
from numpy.testing import assert_allclose

from .. import every


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def named(*names):
    return every.clean("dtf").assign_coords(source=list(names), target=list(names))


def places(fig):
    texts = (text for ax in fig.axes for text in ax.texts if text.get_bbox_patch())
    return np.array([text.get_position() for text in texts if text.get_zorder() in (3, 5)][-3:])


@pytest.mark.parametrize("names", [("T3", "T6", "Fz"), ("EEG T3-REF", "EEG T6-LE", "FZ..")])
def test_clinical_names_have_their_place(names):
    assert_allclose(
        *(places(named(*each).dcoh.plot_topo(show=False)) for each in (names, ("T7", "P8", "Fz")))
    )


def test_a_bipolar_channel_stands_between_its_electrodes():
    found, expected = (
        places(named(*each).dcoh.plot_topo(show=False))
        for each in (("F3-C3", "Cz-Pz", "O2"), ("FC3", "CPz", "O2"))
    )
    assert_allclose(found, expected, atol=0.05)


def test_contacts_come_from_a_table_or_a_montage():
    table = pd.DataFrame(
        {"name": ["A1", "A2", "B1"], "x": [-40.0, -20, 30], "y": 10, "z": [0, 40, -20]}
    )
    montage = mne.channels.make_dig_montage(
        dict(zip(table["name"], table[list("xyz")].values / 1000, strict=True)),
        coord_frame="mni_tal",
    )
    for pos in (table, table.set_index("name"), montage):
        fig = named("A1-A2", "A2-B1", "B1").dcoh.plot_brain(pos, views="y", show=False)
        assert_allclose(places(fig), [[-30, 20], [5, 10], [30, -20]])
    with pytest.raises(ValueError, match=r"no position for C9 in pos. Add each one's \(x, y, z\)"):
        named("A1", "A2", "C9").dcoh.plot_brain(table, show=False)


def test_a_subjects_own_labels_are_not_taken_for_mni():
    labels = [
        mne.Label([0], np.array([[0.04, 0, 0.03]]), hemi="rh", name=name, subject="sub-01")
        for name in every.NAMES
    ]
    with pytest.raises(ValueError, match=r"of sub-01.*morph_labels"):
        every.clean("dtf").dcoh.plot_brain(labels, show=False)


def test_components_stand_at_the_peaks_of_their_maps():
    rng, names = np.random.default_rng(0), ["C3", "C4", "Oz"]
    info = mne.create_info(names, 100, "eeg").set_montage("biosemi64")
    raw = mne.io.RawArray((np.diag([3, 2, 1]) + 0.2) @ rng.laplace(size=(3, 3000)), info)
    ica = mne.preprocessing.ICA(3, method="infomax", random_state=0).fit(raw, verbose="error")
    found = places(named("ICA000", "ICA001", "ICA002").dcoh.plot_topo(ica, show=False))
    assert_allclose(found, places(named(*names).dcoh.plot_topo(info, show=False)), atol=0.01)


def test_sensors_that_share_a_place_leave_room_for_their_arrow():
    info = mne.create_info(every.NAMES, 100, "grad")
    for channel, side in zip(info["chs"], (-1, -1, 1), strict=True):
        channel["loc"][:3] = (0.07 * side, 0, 0.1)
    fig = every.clean("dtf").dcoh.plot_topo(info, show=False)
    fig.canvas.draw()
    [arrow] = [each for each in fig.axes[0].patches if each.get_gid() == "Fz→Cz"]
    assert 20 < max(arrow.get_window_extent().size) < 60


def test_an_interrupted_film_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "flow.gif").write_bytes(b"old")
    grab, frames = PillowWriter.grab_frame, []

    def interrupted(writer, **options):
        if frames:
            raise KeyboardInterrupt
        frames.append(grab(writer, **options))

    monkeypatch.setattr(PillowWriter, "grab_frame", interrupted)
    with pytest.raises(KeyboardInterrupt):
        every.run(every.sample(), "dtf", window=0.5).dcoh.animate(path, show=False)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")
