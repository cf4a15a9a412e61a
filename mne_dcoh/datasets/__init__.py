"""Public recordings, fetched once into MNE's data folder."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import scipy

from .._utils.docs import fill_doc

__all__ = ["assr", "grasshopper", "resting_eeg", "retina_lgn", "speech", "ssvep", "whisker"]

_ASSR_CHANNELS = ["TP9", "AF7", "AF8", "TP10"]
_ASSR_EVENTS = {"45 Hz": 1, "40 Hz": 2}
_ASSR_SFREQ = 256.0
_ASSR_SECONDS = 3
_NEW_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


@fill_doc
def ssvep(path: str | Path | None = None) -> "mne.BaseEpochs":
    """Load a visual steady-state recording: 16 epochs of 16 s, 64 EEG channels, 256 Hz (17 MB).

    The response at 6 Hz is phase-locked, and largest around POz. The data have rank 57 and strong
    line noise at 50 Hz.

    Parameters
    ----------
    path : path-like | None
        The data folder; by default MNE's ``MNE_DATA``, or ``~/mne_data``.

    Returns
    -------
    Epochs
        With the ``biosemi64`` montage.

    Notes
    -----
    Recorded and shared by J. Freyberg with the ssvepy package, under the MIT licence.

    %(example)s
    >>> epochs = mne_dcoh.datasets.ssvep()  # doctest: +SKIP
    >>> con = mne_dcoh.connectivity(epochs, picks=["POz", "Fz"], freqs=6)  # doctest: +SKIP
    """
    [file] = _fetch("ssvep", path)
    epochs = mne.read_epochs(file, verbose="error").set_montage("biosemi64", verbose="error")
    epochs.info["description"] = "Visual steady state. J. Freyberg, ssvepy; MIT licence."
    return epochs


@fill_doc
def assr(path: str | Path | None = None) -> "mne.BaseEpochs":
    """Load an auditory steady-state recording: tones of 3 s, 4 EEG channels, 256 Hz (9 MB).

    The response is at TP9 and TP10. It is not phase-locked to the markers, so pool the epochs
    and do not average them. There is strong line noise at 60 Hz.

    Parameters
    ----------
    path : path-like | None
        The data folder; by default MNE's ``MNE_DATA``, or ``~/mne_data``.

    Returns
    -------
    Epochs
        In volts, with the events ``"40 Hz"`` and ``"45 Hz"``, named by their modulation.

    Notes
    -----
    Recorded and shared by A. Barachant with NeuroTechX's eeg-notebooks, under the BSD-3-Clause
    licence.

    %(example)s
    >>> epochs = mne_dcoh.datasets.assr()["40 Hz"]  # doctest: +SKIP
    >>> con = mne_dcoh.connectivity(epochs, picks=["TP9", "TP10"], freqs=40)  # doctest: +SKIP
    """
    length = round(_ASSR_SECONDS * _ASSR_SFREQ)
    trials, events, offset = [], [], 0
    for file in _fetch("assr", path):
        table = pd.read_csv(file)
        volts, markers = table[_ASSR_CHANNELS].to_numpy().T * 1e-6, table["Marker0"].to_numpy()
        for onset in np.flatnonzero(markers[: len(markers) - length + 1]):
            trials.append(volts[:, onset : onset + length])
            events.append((offset + onset, 0, markers[onset]))
        offset += len(markers)
    info = mne.create_info(_ASSR_CHANNELS, _ASSR_SFREQ, "eeg")
    info["description"] = "Auditory steady state. A. Barachant, NeuroTechX; BSD-3-Clause licence."
    return mne.EpochsArray(
        trials, info, np.array(events, int), event_id=_ASSR_EVENTS, verbose="error"
    )


@fill_doc
def grasshopper(recording: int = 1, path: str | Path | None = None) -> "mne.io.BaseRaw":
    """Load a sound and the spikes of an auditory receptor that hears it: 10 s at 1 kHz (4 MB).

    The sound drives the spikes, by 6 to 7 ms.

    Parameters
    ----------
    recording : 1 | 2
        The sound's envelope has frequencies up to 200 Hz in the first, and 800 Hz in the second.
    path : path-like | None
        The data folder; by default MNE's ``MNE_DATA``, or ``~/mne_data``.

    Returns
    -------
    Raw
        ``"sound"``, the envelope in dB, and ``"spikes"``, their count in each millisecond.

    Notes
    -----
    Recorded by Rokem et al. (2006), and shared with the nitime package under the BSD-3-Clause
    licence.

    %(example)s
    >>> raw = mne_dcoh.datasets.grasshopper()  # doctest: +SKIP
    >>> test = mne_dcoh.significance(raw, "gci", picks=["sound", "spikes"])  # doctest: +SKIP
    """
    if recording not in (1, 2):
        raise ValueError(f"recording must be 1 or 2; got {recording!r}.")
    files = [f"grasshopper_{what}{recording}.txt" for what in ("stimulus", "spike_times")]
    sound, spikes = map(np.loadtxt, _fetch("grasshopper", path, files))
    bins = (sound[:, 0] // 1000).astype(int)  # times are in microseconds
    level = np.bincount(bins, 20 * np.log10(sound[:, 1])) / np.bincount(bins)
    counts = np.bincount((spikes // 1000).astype(int), minlength=len(level))[: len(level)]
    info = mne.create_info(["sound", "spikes"], 1000.0, "misc")
    info["description"] = "Grasshopper receptor. Rokem et al. 2006, nitime; BSD-3-Clause licence."
    return mne.io.RawArray([level, counts], info, verbose="error")


@fill_doc
def speech(listener: int = 1, path: str | Path | None = None) -> "mne.io.BaseRaw":
    """Load the EEG of one person who listens to speech: two runs of 50 s at 64 Hz (2 MB).

    Parameters
    ----------
    listener : int
        From 1 to 18.
    path : path-like | None
        The data folder; by default MNE's ``MNE_DATA``, or ``~/mne_data``.

    Returns
    -------
    Raw
        The runs, joined at an ``EDGE`` annotation: 64 average-referenced EEG channels, and the
        speech's ``"envelope"``, a misc channel that must be picked by name. The files have no
        names or units; the order of ``biosemi64`` and microvolts are assumed.

    Notes
    -----
    Recorded by Fuglsang, Wong and Hjortkjær (2018; Zenodo 1199011), and reported to be under
    CC BY-NC 4.0, so not for commercial use. Prepared by Accou et al., in a GPL-3 repository.

    %(example)s
    >>> raw = mne_dcoh.datasets.speech(listener=1)  # doctest: +SKIP
    >>> test = mne_dcoh.significance(raw, "gci", picks=["envelope", "FCz"])  # doctest: +SKIP
    """
    if listener not in range(1, 19):
        raise ValueError(f"listener must be a number from 1 to 18; got {listener!r}.")
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info([*montage.ch_names, "envelope"], 64.0, ["eeg"] * 64 + ["misc"])
    info["description"] = "Speech. Fuglsang, Wong and Hjortkjær 2018; CC BY-NC 4.0."
    runs = []
    for file in _fetch("speech", path, [f"DTU_S{listener}_{run:03}.npz" for run in (0, 1)]):
        with np.load(file) as run:
            samples = np.hstack([1e-6 * run["eeg"], run["envelope"]]).T
            runs.append(mne.io.RawArray(samples, info, verbose="error"))
    return mne.concatenate_raws(runs, verbose="error").set_montage(montage, verbose="error")


@fill_doc
def retina_lgn(pair: int = 1, path: str | Path | None = None) -> "mne.BaseEpochs":
    """Load a cat's retinal ganglion cell and the thalamic cell that it drives (0.2 MB a pair).

    One synapse joins them, and nothing runs back. A drifting grating drives both.

    Parameters
    ----------
    pair : int
        From 1 to 14.
    path : path-like | None
        The data folder; by default MNE's ``MNE_DATA``, or ``~/mne_data``.

    Returns
    -------
    Epochs
        ``"retina"`` and ``"lgn"``, the spikes in each millisecond of the grating's first 2 s. The
        events are named by the grating's contrast or size, which is also ``metadata["value"]``.

    Notes
    -----
    Recorded in the Usrey laboratory, and shared by Alexander et al. (2022) under the MIT licence.

    %(example)s
    >>> epochs = mne_dcoh.datasets.retina_lgn(pair=6)  # doctest: +SKIP
    >>> test = mne_dcoh.significance(epochs, "gci")  # doctest: +SKIP
    """
    if pair not in range(1, 15):
        raise ValueError(f"pair must be a number from 1 to 14; got {pair!r}.")
    import netCDF4

    [file] = _fetch("retina_lgn", path, slice(int(pair) - 1, int(pair)))
    names = ["retina", "lgn"]
    with netCDF4.Dataset(file) as stored:  # MATLAB's newer files are HDF5, as NetCDF's are
        cells = {name: np.ravel(stored[name][:].data) for name in (*names, "stimulus", "values")}
    # Spikes are timed in whole steps of a clock; the offset keeps rounding off the bins' edges.
    edges, onsets = np.arange(2001) / 1000 - 1e-7, cells["stimulus"]
    counts = [[np.histogram(cells[name], onset + edges)[0] for name in names] for onset in onsets]
    values, codes = np.unique(cells["values"], return_inverse=True)
    info = mne.create_info(names, 1000.0, "misc")
    info["description"] = (
        "Retina and thalamus. Alexander et al. 2022, Usrey laboratory; MIT licence."
    )
    return mne.EpochsArray(
        counts,
        info,
        np.column_stack([np.round(1000 * onsets), 0 * codes, codes + 1]).astype(int),
        event_id={f"{value:g}": code for code, value in enumerate(values, 1)},
        metadata=pd.DataFrame({"value": cells["values"]}),
        verbose="error",
    )


@fill_doc
def whisker(rat: int = 1, path: str | Path | None = None) -> "mne.BaseEpochs":
    """Load a rat's response to a moved whisker: 15 channels on the skull, 2 kHz (2 MB a rat).

    Channel ``"12"``, over the opposite primary somatosensory cortex (S1), leads from 5 to 25 ms,
    mainly into ``"10"`` and ``"14"``. It is also the loudest, so a finding needs a control.

    Parameters
    ----------
    rat : int
        From 1 to 5.
    path : path-like | None
        The data folder; by default MNE's ``MNE_DATA``, or ``~/mne_data``.

    Returns
    -------
    Epochs
        34 to 78 trials from −0.1 to 0.2 s, in volts, with the channels ``"1"`` to ``"15"``.

    Notes
    -----
    Published by Plomp et al. (2014). The files come from a copy that states no licence, so ask the
    authors before you pass them on.

    %(example)s
    >>> epochs = mne_dcoh.datasets.whisker(rat=1)  # doctest: +SKIP
    >>> con = mne_dcoh.connectivity(epochs, "pdc", fit="stok", order=4, freqs=60)  # doctest: +SKIP
    """
    if rat not in range(1, 6):
        raise ValueError(f"rat must be a number from 1 to 5; got {rat!r}.")
    [file] = _fetch("whisker", path, slice(int(rat) - 1, int(rat)))
    info = mne.create_info([str(number) for number in range(1, 16)], 2000.0, "eeg")
    info["description"] = "Whisker stimulation. Plomp et al. 2014; no licence is stated."
    return mne.EpochsArray(
        1e-6 * scipy.io.loadmat(file)["data"].T, info, tmin=-0.1, verbose="error"
    )


@fill_doc
def resting_eeg(subject: int = 1, path: str | Path | None = None) -> "mne.io.BaseRaw":
    """Load a person at rest: 19 EEG channels against linked ears, 500 Hz, 3 min (4 MB a person).

    No direction of flow is known. The data were low-passed and cleaned by ICA, so eight of the
    recordings lack full rank, and the last 2 s are flat. Give them to :func:`~mne_dcoh.prepare`.

    Parameters
    ----------
    subject : int
        From 1 to 18. The 16th has only 80 s.
    path : path-like | None
        The data folder; by default MNE's ``MNE_DATA``, or ``~/mne_data``.

    Returns
    -------
    Raw
        With today's 10-20 names (T7, T8, P7 and P8 for T3 to T6), and their standard positions.

    Notes
    -----
    The odd-numbered subjects of PhysioNet's EEG During Mental Arithmetic Tasks (Zyma et al. 2019),
    before the task; under the Open Data Commons Attribution licence (ODC-By).

    %(example)s
    >>> raw = mne_dcoh.prepare(mne_dcoh.datasets.resting_eeg(1))  # doctest: +SKIP
    >>> test = mne_dcoh.significance(raw, bands={"alpha": (8, 12)})  # doctest: +SKIP
    """
    if subject not in range(1, 19):
        raise ValueError(f"subject must be a number from 1 to 18; got {subject!r}.")
    [file] = _fetch("resting_eeg", path, slice(int(subject) - 1, int(subject)))
    raw = mne.io.read_raw_edf(file, preload=True, verbose="error").pick(range(19))
    plain = {name: name.removeprefix("EEG ") for name in raw.ch_names}
    raw.rename_channels({old: _NEW_NAMES.get(name, name) for old, name in plain.items()})
    raw.info["description"] = "Resting EEG. Zyma et al. 2019, PhysioNet; ODC-By licence."
    return raw.set_montage("biosemi64", verbose="error")


def _fetch(name: str, path: str | Path | None, files: list[str] | slice = slice(None)) -> list[str]:
    import pooch

    root = Path(path or mne.get_config("MNE_DATA") or "~/mne_data").expanduser()
    store = pooch.create(root / "MNE-dcoh-data", base_url="")
    store.load_registry(Path(__file__).with_name("registry.txt"))
    if isinstance(files, slice):
        files = [Path(each).name for each in store.registry if each.startswith(f"{name}/")][files]
    return [store.fetch(f"{name}/{file}") for file in files]
