"""Labels, atlases and operators lead to the right rows of the sources, or to a refusal."""

import mne
import nibabel
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_dcoh

AFFINE = np.array([[-4.0, 0, 0, 70], [0, 0, 4, -50], [0, -4, 0, 60], [0, 0, 0, 1]])
SIDES = {"right": 1, "left": 2}


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_deep_and_midline_labels_take_their_own_rows():
    spaces = [np.arange(10), np.arange(10), np.array([3, 5, 7]), np.array([90, 91])]
    stc = mne.MixedSourceEstimate(noise(25, 200), spaces, 0, 0.01)
    labels = [
        mne.Label([3, 5], hemi="rh", name="cortex-rh"),
        mne.Label([3, 5, 7], hemi="lh", name="Thalamus-Proper-lh"),
        mne.Label([90, 91], hemi="both", name="Brain-Stem"),
    ]
    flat = mne.VolSourceEstimate(stc.data, [np.arange(25)], 0, 0.01)
    rows = {"cortex-rh": [13, 15], "Thalamus-Proper-lh": [20, 21, 22], "Brain-Stem": [23, 24]}
    assert_allclose(mne_dcoh.region_signals(stc, labels), mne_dcoh.region_signals(flat, rows))


@pytest.mark.parametrize(
    ("kind", "label", "message"),
    [
        (
            "surface",
            {"name": "roi-lh", "subject": "fsaverage"},
            "of fsaverage, but the sources of s07",
        ),
        ("surface", {"name": "Hippocampus-lh"}, "no volume of these sources"),
        ("volume", {"name": "precentral-lh"}, "on the cortex, but the sources in a volume"),
    ],
)
def test_labels_of_another_subject_or_space_are_refused(kind, label, message):
    stc = {
        "surface": mne.SourceEstimate(noise(20, 50), [np.arange(10)] * 2, 0, 0.01, "s07"),
        "volume": mne.VolSourceEstimate(noise(20, 50), [np.arange(20)], 0, 0.01),
    }[kind]
    with pytest.raises(ValueError, match=message):
        mne_dcoh.region_signals(stc, [mne.Label([1, 2, 3], hemi="lh", **label)])
    with pytest.raises(TypeError, match="go with their atlas"):
        mne_dcoh.region_signals(stc, ["Left-Hippocampus", "Right-Hippocampus"])


@pytest.fixture(scope="module")
def volume(tmp_path_factory):
    folder, codes = tmp_path_factory.mktemp("atlas"), np.full((32, 32, 32), 2, np.int32)
    codes[:16] = 1
    nibabel.save(nibabel.MGHImage(codes, AFFINE), folder / "own.mgz")
    src = mne.setup_volume_source_space(
        pos=14, mri=folder / "own.mgz", sphere=(0.002, 0, 0, 0.045), add_interpolator=False
    )
    stc = mne.VolSourceEstimate(noise(src[0]["nuse"], 50), [src[0]["vertno"]], 0, 0.01)
    return nibabel.Nifti1Image(codes, AFFINE), src, stc


@pytest.mark.parametrize("form", ["as it is", "reoriented", "cropped", "both"])
def test_an_atlas_gives_the_same_regions_however_it_is_stored(volume, form, tmp_path):
    image, src, stc = volume
    image = image.slicer[3:, 2:30] if form in ("cropped", "both") else image
    image = nibabel.as_closest_canonical(image) if form in ("reoriented", "both") else image
    nibabel.save(image, tmp_path / "atlas.nii.gz")
    vertices = src[0]["vertno"]
    is_right = src[0]["rr"][vertices, 0] > 0.002
    expected = mne_dcoh.region_signals(
        stc, {"right": vertices[is_right], "left": vertices[~is_right]}
    )
    assert_allclose(
        mne_dcoh.region_signals(stc, (tmp_path / "atlas.nii.gz", SIDES), src=src), expected
    )


def test_an_atlas_that_is_cut_through_a_region_is_refused(volume, tmp_path):
    image, src, stc = volume
    nibabel.save(image.slicer[10:], tmp_path / "atlas.nii")
    with pytest.raises(ValueError, match="cuts through right"):
        mne_dcoh.region_signals(stc, (tmp_path / "atlas.nii", SIDES), src=src)


def test_magnitudes_get_a_warning_in_any_analysis():
    stcs = [mne.SourceEstimate(abs(x), [np.arange(2)] * 2, 0, 0.01) for x in noise(20, 4, 100)]
    with pytest.warns(mne_dcoh.ModelWarning, match="magnitudes.*pick_ori"):
        mne_dcoh.connectivity(stcs, order=1, freqs=10)


@pytest.fixture(scope="module")
def head():
    with mne.use_log_level("error"):
        montage = mne.channels.make_standard_montage("biosemi16")
        info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
        sphere = mne.make_sphere_model((0, 0, 0.04), 0.09)
        src = mne.setup_volume_source_space(pos=35.0, sphere=sphere, exclude=15.0)
        forward = mne.make_forward_solution(info, None, src, sphere)
        data = 1e-5 * noise(16, 3000)
        raw = mne.io.RawArray(data - data[-1], info).set_eeg_reference(projection=True)
    by_x = forward["src"][0]["vertno"][np.argsort(forward["source_rr"][:, 0])]
    return raw, forward, {"left": by_x[:3], "right": by_x[-3:]}


def test_a_beamformers_channels_may_come_in_any_order(head):
    raw, forward, regions = head
    with mne.use_log_level("error"):
        covariance = mne.compute_raw_covariance(raw.copy().apply_proj())
        filters = mne.beamformer.make_lcmv(raw.info, forward, covariance, pick_ori="max-power")
    expected = mne_dcoh.region_signals(mne.beamformer.apply_lcmv_raw(raw, filters), regions)
    found = mne_dcoh.region_signals(
        raw.copy().reorder_channels(sorted(raw.ch_names)), regions, operator=filters
    )
    assert_allclose(found, expected, atol=1e-8 * float(abs(expected).max()))


@pytest.mark.slow
def test_a_reference_of_zeros_and_bad_spans_reach_the_report(head):
    raw, forward, regions = head
    raw = raw.copy().set_annotations(mne.Annotations([11], [1], "BAD_blink"))
    inverse = mne.minimum_norm.make_inverse_operator(
        raw.info, forward, mne.make_ad_hoc_cov(raw.info), verbose="error"
    )
    found, expected = (
        mne_dcoh.region_signals(each, regions, operator=inverse, n_components=1)
        for each in (raw, raw.copy().apply_proj())
    )
    assert_allclose(found, expected, atol=1e-6 * float(abs(expected).max()))
    assert "0 of 2 links" in "".join(mne_dcoh.report(found, "gci", order=2, rng=0).html)
