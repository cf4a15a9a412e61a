"""MVARICA, against the true sources and SCoT."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.image import AxesImage
from numpy.testing import assert_allclose

import mne_dcoh

from ..validation import designs


@pytest.fixture(scope="module")
def found():
    raw, sources = designs.coupled_sources(np.random.default_rng(0))
    raw.rename_channels(
        dict(zip(raw.ch_names, ["Fz", "F3", "F4", "C3", "C4", "Pz", "O1", "O2"], strict=True))
    )
    return raw.set_montage("biosemi64"), sources, mne_dcoh.mvarica(raw, rng=0, verbose=False)


def test_coupled_sources_are_found_in_data_that_lack_rank(found):
    raw, sources, ica = found
    components = ica.get_sources(raw).get_data()
    assert isinstance(ica, mne.preprocessing.ICA) and ica.n_components_ == 3
    assert designs.worst_match(components, sources) > 0.999
    assert_allclose(components.std(axis=1), 1, rtol=1e-6)
    assert np.all(np.diff(np.linalg.norm(ica.get_components(), axis=0)) < 0)
    rest = ica.apply(raw.copy(), exclude=[0], verbose="error").get_data()
    assert np.linalg.matrix_rank(rest - rest.mean(axis=1, keepdims=True), rtol=1e-8) == 2


def test_scot_finds_the_same(found):
    from scot import varica
    from scot.var import VAR

    from ..benchmarks import peers  # noqa: F401  (it gives SciPy back the names that SCoT uses)

    raw, _, ica = found
    data = 1e6 * raw.get_data()
    theirs = varica.mvarica(data[None], VAR(2), reducedim=3)
    assert designs.worst_match(ica.get_sources(raw).get_data(), theirs.unmixing.T @ data) > 0.999


def test_epochs_a_stored_copy_and_the_maps_work(found, tmp_path):
    raw, sources, _ = found
    epochs = mne.make_fixed_length_epochs(raw, 2)
    mne_dcoh.mvarica(epochs, n_components=3, order=3, rng=1).save(tmp_path / "x-ica.fif")
    ica = mne.preprocessing.read_ica(tmp_path / "x-ica.fif")
    components = ica.get_sources(epochs.load_data())
    order = np.abs(np.corrcoef(np.hstack(components.get_data()), sources)[:3, 3:]).argmax(axis=0)
    test = mne_dcoh.significance(components, "gpdc", freqs=[10, 20], alpha=1e-4)
    chain = [f"ICA{each:03}" for each in order]
    assert set(test.dcoh.to_networkx().edges) == {tuple(chain[:2]), tuple(chain[1:])}
    over_time = mne_dcoh.connectivity(components, "gpdc", freqs=[10, 20], window=1)
    plain, mapped = (over_time.dcoh.plot_tfr(maps=maps, show=False) for maps in (None, ica))
    assert len(mapped.findobj(AxesImage)) >= 3 > len(plain.findobj(AxesImage))
    plt.close("all")


def test_gaussian_sources_get_a_warning_and_too_many_a_refusal(found):
    noise = np.random.default_rng(0).standard_normal((2, 2000))
    with pytest.warns(mne_dcoh.ModelWarning, match="ICA000, ICA001 are about Gaussian"):
        mne_dcoh.mvarica(mne.io.RawArray(noise, mne.create_info(2, 100, "eeg")), rng=0)
    with pytest.raises(ValueError, match="rank 3, too low for 5"):
        mne_dcoh.mvarica(found[0], n_components=5)
