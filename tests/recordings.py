"""The public recordings, from the folder that MNE_DCOH_RECORDINGS names. Nothing is fetched."""

import functools
import os
from pathlib import Path

import mne
import numpy as np

import mne_dcoh

FOLDER = Path(os.environ.get("MNE_DCOH_RECORDINGS", "recordings"))
REQUIRED = bool(os.environ.get("MNE_DCOH_REQUIRE_RECORDINGS"))
NINETEEN = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"]
NINETEEN += ["C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"]


def missing():
    folders = [FOLDER / name for name in ("mne_data", "seizure", "ecog_stn")]
    if not all(folder.is_dir() for folder in folders):
        return (
            "the public recordings are absent; set MNE_DCOH_RECORDINGS (see doc/contributing.rst)"
        )
    return None


@functools.cache
def motor_run(run=3):
    file = FOLDER / f"mne_data/MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R{run:02}.edf"
    raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
    mne.datasets.eegbci.standardize(raw)
    known = mne.channels.get_builtin_montages()
    return raw.set_montage("colin27_1005" if "colin27_1005" in known else "standard_1005")


@functools.cache
def motor_raw():
    return mne.concatenate_raws([motor_run(run).copy() for run in (3, 7, 11)], verbose="error")


@functools.cache
def motor():
    events, _ = mne.events_from_annotations(motor_raw(), {"T1": 1, "T2": 2}, verbose="error")
    labels = {"left": 1, "right": 2}
    return mne.Epochs(motor_raw(), events, labels, -1, 3, None, preload=True, verbose="error")


@functools.cache
def ssvep():
    return mne_dcoh.datasets.ssvep(FOLDER / "mne_data")


@functools.cache
def assr():
    return mne_dcoh.datasets.assr(FOLDER / "mne_data")


@functools.cache
def seizure_file():
    return dict(np.load(FOLDER / "seizure/pt01_sz1.npz"))


@functools.cache
def seizure():
    """The onset is at 1 s."""
    file = seizure_file()
    info = mne.create_info(file["ch_names"].tolist(), 1000.0, "ecog")
    return mne.io.RawArray(file["data"], info, verbose="error")


@functools.cache
def ecog():
    [header] = (FOLDER / "ecog_stn").glob("*.vhdr")
    raw = mne.io.read_raw_brainvision(header, preload=True, verbose="error")
    kinds = {"ECOG": "ecog", "LFP": "dbs", "MOV": "misc"}
    return raw.set_channel_types({n: kinds[n.split("_")[0]] for n in raw.ch_names}, verbose="error")


def seizure_onset_zone():
    """Tell which contacts the clinicians marked."""
    return seizure_file()["soz"]


@functools.cache
def grasshopper(number=1):
    return mne_dcoh.datasets.grasshopper(number, FOLDER / "mne_data")


@functools.cache
def speech(listener=1):
    return mne_dcoh.datasets.speech(listener, FOLDER / "mne_data")


@functools.cache
def retina_lgn(pair=1):
    return mne_dcoh.datasets.retina_lgn(pair, FOLDER / "mne_data")


@functools.cache
def whisker(rat=1):
    return mne_dcoh.datasets.whisker(rat, FOLDER / "mne_data")


@functools.cache
def resting(person=1):
    file = FOLDER / f"mne_data/MNE-dcoh-data/resting_eeg/Subject{2 * person - 1:02}_1.edf"
    return mne.io.read_raw_edf(file, preload=True, verbose="error").pick(range(19))


def scalp():
    """Every scalp recording, by name."""
    yield from ((f"motor {run}", motor_run(run)) for run in (3, 7, 11))
    yield from (("visual", ssvep()), ("auditory", assr()))
    for person in range(1, 19):
        yield from ((f"resting {person}", resting(person)), (f"speech {person}", speech(person)))
