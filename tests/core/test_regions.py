import tracemalloc

import mne
import nibabel
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_dcoh

from ..validation.recovery import sources

LABELS = [mne.Label([0, 2, 4], hemi="lh", name="left"), mne.Label([1, 3], hemi="rh", name="right")]


def estimates(count=6, n_vertices=5, n_times=80):
    rng = np.random.default_rng(0)
    for _ in range(count):
        data = rng.standard_normal((2 * n_vertices, 3, n_times)) * np.arange(1, 4)[:, None]
        yield mne.VectorSourceEstimate(data, [np.arange(n_vertices)] * 2, -0.1, 0.01)


def test_signals_are_the_principal_components_of_all_epochs():
    found = mne_dcoh.region_signals(estimates(), LABELS, n_components=2)
    assert found.identical(mne_dcoh.region_signals(list(estimates()), LABELS, n_components=2))
    assert (found["region"].values.tolist(), found["time"][0]) == (
        ["left", "left", "right", "right"],
        -0.1,
    )
    right = np.array([each.data[[6, 8]].reshape(6, -1) for each in estimates()])
    axes = np.linalg.svd(np.hstack(right - right.mean(axis=-1, keepdims=True)))[0][:, :2]
    assert_allclose(abs(found[:, 2:]), abs(axes.T @ right), atol=1e-10)


def test_memory_does_not_grow_with_a_generator():
    tracemalloc.start()
    mne_dcoh.region_signals(estimates(60, 200, 100), LABELS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.15 * 60 * 1200 * 100 * 8


@pytest.fixture(scope="module")
def sensors():
    with mne.use_log_level("error"):
        return sources.recording(np.random.default_rng(0), 0.6, seconds=40)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["lcmv", "inverse"])
def test_an_operator_gives_what_its_estimates_give(sensors, kind):
    epochs, (_, forward, regions) = sensors[0], sources.head()
    if kind == "lcmv":
        operator = sources.beamformer(epochs)
        stcs = mne.beamformer.apply_lcmv_epochs(epochs, operator)
    else:
        operator = mne.minimum_norm.make_inverse_operator(
            epochs.info, forward, mne.make_ad_hoc_cov(epochs.info)
        )
        stcs = mne.minimum_norm.apply_inverse_epochs(epochs, operator, 1 / 9, pick_ori="vector")
    direct = mne_dcoh.region_signals(epochs, regions, operator=operator)
    assert_allclose(
        direct, mne_dcoh.region_signals(stcs, regions), atol=1e-6 * abs(direct).max().item()
    )
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info).set_annotations(
        mne.Annotations(10, 2, "BAD")
    )
    assert (
        mne_dcoh.connectivity(
            mne_dcoh.region_signals(raw, regions, operator=operator),
            "gci",
            order=2,
            sources="R0",
            targets="R1",
        )
        > 0
    )


def test_regions_are_related_in_pairs_by_default_and_other_measures_average():
    regions = mne_dcoh.region_signals(estimates(), LABELS)
    default, joint = (
        mne_dcoh.connectivity(regions, "gci", order=1, **options)
        for options in ({}, {"pairwise": False})
    )
    assert (default.attrs["pairwise"], joint.attrs["pairwise"], list(default["source"])) == (
        1,
        0,
        ["left", "right"],
    )
    con = mne_dcoh.connectivity(regions, order=1, freqs=10)
    assert_allclose(con.dcoh.by_region().sel(source="left", target="right"), con[:3, 3:].mean())
    assert con.dcoh.net().shape == con.shape
    assert list(
        mne_dcoh.connectivity(
            mne_dcoh.region_signals(estimates(), LABELS, n_components=1), order=1
        )["source"]
    ) == ["left", "right"]


def test_a_volume_atlas_labels_each_source_by_its_voxel(tmp_path):
    atlas, affine = (
        np.zeros((32, 32, 32), np.int32),
        np.array([[-4, 0, 0, 64], [0, 0, 4, -64], [0, -4, 0, 64], [0, 0, 0, 1.0]]),
    )
    atlas[:15], atlas[18:] = 49, 10
    nibabel.MGHImage(atlas, affine).to_filename(tmp_path / "aseg.mgz")
    src = mne.setup_volume_source_space(pos=15.0, sphere=(0, 0, 0, 0.04), mindist=0)
    side, waves = (
        np.sign(src[0]["rr"][src[0]["vertno"], 0]),
        np.random.default_rng(0).standard_normal((3, 50)),
    )
    stc = mne.VolSourceEstimate(waves[side.astype(int) + 1], [src[0]["vertno"]], 0, 0.01)
    found = mne_dcoh.region_signals(stc, tmp_path / "aseg.mgz", src=src)
    assert [name[:4] for name in found["channel"].values] == ["Left", "Righ"]
    assert_allclose(np.corrcoef(found[0], waves[[0, 2]])[[0, 1], [2, 3]], 1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_true_links_rank_high_through_a_beamformer():
    assert sources.percentile_rank(np.random.default_rng(0)) > 0.8
