import functools
import http.server
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import requests

from mne_dcoh import datasets

from . import recordings

GITHUB = "https://raw.githubusercontent.com/"
ADDRESSES = {
    "ssvep": "janfreyberg/ssvepy/35430fcd0b3f8951478dc39447dd779a02093914/src/ssvepy/exampledata",
    "assr": "NeuroTechX/eeg-notebooks_v0.1/5ee39e4f91080937ead13c208a65089cbb13b7f6/"
    "data/auditory/SSAEP/subject1/session1",
    "grasshopper": "nipy/nitime/7f117d6171e00755130fd2772e298477498eca87/nitime/data",
    "speech": "exporl/vlaai/9af13054bf73188e9c248f249f44ecc0cd02f6c5/evaluation_datasets/DTU",
    "retina_lgn": "scottiealexander/PairsDB.jl/061ba5ef86cbb79b9c864e9690ec440e71758a3f/data",
    "resting_eeg": "manel79/EEG-arithmetic-task-Manel-Mestre/"
    "4707c0b46c96d3a3cfc71363fb3ced6dc3cbc2da/data",
    "whisker": "MeiliangLiu/GC_CNN_biLSTM/e2e2c4126eeb5c38437beec202db536cc2467692/"
    "Whisker%20Stimulated%20Wistar%20Rats",
}


@pytest.fixture
def server(real, monkeypatch):
    """Serve the recordings on loopback, in place of their public addresses; refuse any other."""
    real("assr")
    folder = recordings.FOLDER / "mne_data" / "MNE-dcoh-data"
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    sets = {GITHUB + address: name for name, address in ADDRESSES.items()}
    state, send = SimpleNamespace(asked=[], instead=None), requests.Session.request

    def redirected(session, method, url, **options):
        address, _, file = url.rpartition("/")
        state.asked.append(f"{sets[address]}/{file}")
        local = f"http://127.0.0.1:{running.server_port}/{state.instead or state.asked[-1]}"
        return send(session, method, local, **options)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(requests.Session, "request", redirected)
        yield state
        running.shutdown()


def test_ssvep_is_downloaded_once_into_mnes_folder(server, tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    epochs = datasets.ssvep()
    assert (tmp_path / "MNE-dcoh-data" / "ssvep" / "example-epo.fif").exists()
    assert "MIT" in datasets.ssvep().info["description"]
    assert server.asked == ["ssvep/example-epo.fif"]
    power = np.abs(epochs.average().data @ np.exp(-2j * np.pi * 6 * epochs.times))
    assert len(epochs) == 16
    assert all(epochs.ch_names[index].startswith(("PO", "O")) for index in np.argsort(power)[-5:])


def test_assr_holds_the_response_to_each_tone(server, tmp_path):
    epochs = datasets.assr(tmp_path)
    assert epochs.ch_names == ["TP9", "AF7", "AF8", "TP10"]
    assert len(server.asked) == 6
    assert 1e-6 < epochs.get_data().std() < 1e-3
    forty, forty_five = (
        epochs[name].compute_psd("welch", 40, 45, n_fft=768, picks="TP9").average().get_data()[0]
        for name in ("40 Hz", "45 Hz")
    )
    assert forty[0] > forty_five[0]
    assert forty_five[-1] > forty[-1]


def test_a_thalamic_spike_follows_the_retinas_by_one_synapse(server, tmp_path):
    epochs = datasets.retina_lgn(1, tmp_path)
    retina, lgn = epochs.get_data().swapaxes(0, 1)
    counts = [np.sum(retina * np.roll(lgn, -lag, axis=-1)) for lag in range(-10, 11)]
    assert 2 <= np.argmax(counts) - 10 <= 5
    assert len(server.asked) == 1
    assert epochs.metadata["value"].nunique() == len(epochs.event_id) == 10
    with pytest.raises(ValueError, match="from 1 to 14"):
        datasets.retina_lgn(15, tmp_path)


def test_a_corrupt_download_is_refused(server, tmp_path):
    server.instead = "speech/DTU_S1_000.npz"
    with pytest.raises(ValueError, match="does not match"):
        datasets.ssvep(tmp_path)
    assert not list(tmp_path.rglob("*.fif"))


def test_sounds_and_their_responses_are_downloaded(server, tmp_path):
    receptor, listener = datasets.grasshopper(2, tmp_path), datasets.speech(18, tmp_path)
    sound, spikes = receptor.get_data()
    assert np.argmax(
        [sound[: len(sound) - lag] @ (spikes - spikes.mean())[lag:] for lag in range(20)]
    ) in (6, 7)
    assert (listener.n_times, listener.ch_names[-1]) == (6400, "envelope")
    assert len(list(tmp_path.rglob("*.npz"))) == 2
    assert "CC BY-NC" in listener.info["description"]


def test_the_whiskers_response_is_largest_over_the_opposite_cortex(server, tmp_path):
    epochs = datasets.whisker(2, tmp_path)
    channel, latency = epochs.average().get_peak()
    assert (len(epochs), channel, len(server.asked)) == (34, "12", 1)
    assert 0.005 < latency < 0.025
    with pytest.raises(ValueError, match="from 1 to 5"):
        datasets.whisker(6, tmp_path)


def test_resting_eeg_has_its_alpha_at_the_back_of_the_head(server, tmp_path):
    raw = datasets.resting_eeg(2, tmp_path)
    assert server.asked == ["resting_eeg/Subject03_1.edf"]
    alpha = raw.compute_psd(fmin=8, fmax=12).get_data().sum(axis=1)
    assert raw.info["chs"][alpha.argmax()]["loc"][1] < -0.03
    assert {"T7", "P8", "Fp1"} < set(raw.ch_names) and len(raw.ch_names) == 19
    with pytest.raises(ValueError, match="from 1 to 18"):
        datasets.resting_eeg(19, tmp_path)
