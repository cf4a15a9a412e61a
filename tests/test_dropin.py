import inspect

import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh

from . import every

pytestmark = pytest.mark.filterwarnings("ignore:There were no Annotations")  # its own warning

THEIRS = mne_connectivity.spectral_connectivity_epochs
OURS = mne_dcoh.spectral_connectivity_epochs


def test_the_signature_is_theirs_plus_options():
    theirs, ours = (
        [(p.name, p.kind, p.default) for p in inspect.signature(f).parameters.values()]
        for f in (THEIRS, OURS)
    )
    assert ours[:-1] == theirs


def test_a_call_without_our_methods_is_exactly_theirs_and_spares_the_epochs():
    epochs, options = (
        every.sample().set_annotations(mne.Annotations(0.1, 0.1, "note")),
        {"method": ["coh", "cohy"], "fmin": 10, "fdecim": 3},
    )
    for ours, theirs in zip(OURS(epochs, **options), THEIRS(epochs.copy(), **options), strict=True):
        assert_array_equal(ours.get_data(), theirs.get_data())
        assert (type(ours), ours.freqs, ours.names) == (type(theirs), theirs.freqs, theirs.names)
    assert epochs.metadata is None


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fmin": (8, 20), "fmax": (12, 30)},
        {"fmin": (8, 20), "fmax": (12, 30), "faverage": True, "fdecim": 2},
        {"indices": ([0, 2, 1], [1, 0, 0]), "tmin": 0, "tmax": 0.6},
        {"mode": "cwt_morlet", "cwt_freqs": np.array([20.0, 30.5]), "cwt_n_cycles": 3},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:dcoh uses no wavelets")
def test_our_methods_come_in_their_containers_on_their_grid(options):
    dcoh, coh = OURS(every.sample(), method=["dcoh", "coh"], order=2, **options)
    assert isinstance(dcoh, mne_connectivity.SpectralConnectivity)
    assert_allclose(dcoh.freqs, coh.freqs)
    assert_array_equal(coh.get_data(), THEIRS(every.sample(), method="coh", **options).get_data())
    span = {key: options[key] for key in ("tmin", "tmax") if key in options}
    bands = (
        [[8, 10, 12], [20, 22, 24, 26, 28, 30]]
        if "faverage" in options
        else [[f] for f in dcoh.freqs]
    )
    expected = np.stack(
        [
            mne_dcoh.connectivity(every.sample(), order=2, freqs=band, **span).values.mean(
                axis=(2, 3)
            )
            for band in bands
        ],
        -1,
    )
    if "indices" in options:
        assert_allclose(dcoh.get_data(), expected[options["indices"]])
    else:
        assert_allclose(dcoh.get_data("dense"), expected)
    assert np.all(dcoh.get_data("dense")[0, 1] > 3 * dcoh.get_data("dense")[1, 0])


def test_generators_names_windows_and_saving(tmp_path):
    stream = (each for each in every.sample().get_data())
    sdtf, coh = OURS(stream, list("abc"), ["sdtf", "coh"], sfreq=100, fmin=10, order=2, window=0.5)
    assert isinstance(sdtf, mne_connectivity.SpectroTemporalConnectivity)
    assert (sdtf.names, sdtf.n_epochs_used, len(sdtf.times)) == (coh.names, 20, 3)
    banded = OURS(every.sample(), method="dtf", fmin=(8, 20), fmax=(12, 30), faverage=True)
    for container in (sdtf, banded):
        container.save(tmp_path / f"{container.method}.nc")
        assert_allclose(
            mne_connectivity.read_connectivity(tmp_path / f"{container.method}.nc").get_data(),
            container.get_data(),
        )


def test_indices_count_bad_channels_as_they_do():
    epochs = every.sample()
    epochs.info["bads"] = ["Fz"]
    expected = (
        mne_dcoh.connectivity(epochs, "dtf", order=2, freqs=10).sel(source="Cz", target="Pz").item()
    )
    options = {"method": "dtf", "order": 2, "fmin": 10, "fmax": 10}
    assert_allclose(OURS(epochs, indices=([1], [2]), **options).get_data(), expected)
    dense = OURS(epochs, **options).get_data("dense")
    assert_allclose(dense[1, 2], expected)
    assert np.isnan(dense[0]).all()


def test_register_is_opt_in_repeatable_and_undone():
    try:
        mne_dcoh.register()
        mne_dcoh.register()
        assert (
            mne_connectivity.spectral_connectivity_epochs(every.sample(), method=["dcoh", "coh"])[
                0
            ].method
            == "dcoh"
        )
        every.assert_same(every.run(every.sample(), "coh"), every.clean("coh"))
        with pytest.raises(ValueError, match="dcoh"):
            THEIRS(every.sample(), method="dcoh")
    finally:
        mne_dcoh.unregister()
    assert mne_connectivity.spectral_connectivity_epochs is THEIRS


def forms(data):
    estimates = [mne.SourceEstimate(x, [np.arange(3), []], -0.2, 0.002) for x in data]
    return {
        "epochs": mne.EpochsArray(data, mne.create_info(3, 500, "eeg"), tmin=-0.2),
        "array": data,
        "estimates": estimates,
        "tuples": [(x[:1] ** 2, each) for x, each in zip(data, estimates, strict=True)],
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["epochs", "array", "estimates", "tuples"])
@pytest.mark.parametrize("span", [{}, {"tmin": 0.1, "tmax": 9}], ids=str)
def test_every_input_form_shares_their_grid(form, span):
    data = forms(np.random.default_rng(0).standard_normal((8, 3, 351)))[form]
    theirs, ours = OURS(data, method=["coh", "pdc"], sfreq=500, order=2, **span)
    assert_allclose(ours.freqs, theirs.freqs)
    assert ours.get_data("dense").shape == theirs.get_data("dense").shape


def test_muscles_and_other_channels_get_their_values_as_for_coherence():
    epochs = every.sample().set_channel_types({"Cz": "emg", "Pz": "misc"}, on_unit_change="ignore")
    epochs.add_channels(
        [
            mne.EpochsArray(
                np.zeros((20, 2, 100)), mne.create_info(2, 100, ["stim", "misc"]), tmin=-0.2
            )
        ],
        True,
    )
    found, expected = (
        OURS(x, method="dtf", order=2).get_data("dense") for x in (epochs, every.sample())
    )
    assert_allclose(found[:3, :3], expected)
    assert np.isnan(found[3:]).all()


def test_indices_hold_whatever_the_channels_are_called():
    options = {"sfreq": 100, "indices": ([0], [1]), "method": "dcoh", "order": 2}
    data = every.sample().get_data()
    assert_array_equal(
        *(OURS(data, names, **options).get_data() for names in (["eeg", "emg", "x"], None))
    )


@pytest.mark.parametrize(
    ("word", "cells"),
    [("all", np.ones((3, 3))), ("lower", np.tri(3, k=-1)), ("upper", np.tri(3, k=-1).T)],
)
def test_indices_may_be_the_words_of_version_1(word, cells):
    options = {"method": ["dtf", "imcoh"], "order": 2, "sfreq": 100}
    found = OURS(iter(every.sample().get_data()), indices=word, **options)
    for each, expected in zip(
        found, OURS(every.sample(), indices=np.nonzero(cells), **options), strict=True
    ):
        assert_allclose(each.get_data("raveled"), expected.get_data("raveled"))


def test_wavelets_say_how_to_get_values_over_time():
    options = {"method": "dcoh", "mode": "cwt_morlet", "cwt_freqs": np.array([20.0]), "order": 2}
    with pytest.warns(mne_dcoh.ModelWarning, match="no wavelets.*add window and step"):
        OURS(every.sample(), **options)
    assert OURS(every.sample(), window=0.5, step=0.25, **options).get_data().shape == (3, 3, 1, 3)


@pytest.mark.filterwarnings("ignore:There were no Annotations")
@pytest.mark.filterwarnings("ignore:fmin=0")
def test_granger_takes_groups_as_gc_does(epochs):
    indices = ([[0], [1, 2]], [[1, 3], [0]])
    # gc factorises only the frequencies that it is given, so it needs them all.
    options = {"fmin": 0.1, "order": 8, "gc_n_lags": 20, "mt_bandwidth": 2}
    ours, theirs = OURS(epochs, method=["granger", "gc"], indices=indices, **options)
    assert_array_equal(ours.indices, theirs.indices)
    assert ours.get_data().shape == theirs.get_data().shape
    assert np.corrcoef(ours.get_data().ravel(), theirs.get_data().ravel())[0, 1] > 0.95
    groups = {"sources": {"a": ["x1"]}, "targets": {"b": ["x2", "x4"]}, "pairwise": True}
    expected = mne_dcoh.connectivity(epochs, "granger", order=8, freqs=ours.freqs, **groups)
    assert_allclose(ours.get_data()[0], expected.values.ravel())
    with pytest.raises(ValueError, match="dtf relates single channels"):
        OURS(epochs, method="dtf", indices=indices)
