"""MNE's complex multitaper spectra as input. They hold all of their epochs' samples."""

from typing import Any

import mne

from ..._kernels.mvar.fit.multitaper import untapered
from ..recording import ACCEPTED

_REMEDY = (
    'Give the Epochs, or epochs.compute_psd(method="multitaper", output="complex") with no fmin '
    "or fmax: the flow at one frequency depends on the spectrum at all."
)


def is_complex_spectrum(inst: Any) -> bool:
    return type(inst).__name__.startswith("EpochsSpectrum") and inst.data.dtype.kind == "c"


def as_epochs(spectrum: Any) -> tuple[Any, float]:
    """The epochs, which start at 0 s; and the tapers' bandwidth in Hz."""
    freqs, sfreq, weights = spectrum.freqs, spectrum.sfreq, spectrum.weights
    if weights is None or spectrum.data.ndim != 4:
        raise TypeError(f"This spectrum does not hold time series. {_REMEDY} {ACCEPTED}")
    length = round(sfreq / (freqs[1] - freqs[0]))
    found = None
    if len(freqs) == length // 2 + 1:
        found = untapered(spectrum.data, weights.ravel() ** 2, length)
    if found is None:
        raise ValueError(f"This spectrum lacks some frequencies, or has other tapers. {_REMEDY}")
    events = {"events": spectrum.events, "event_id": spectrum.event_id, "proj": False}
    epochs = mne.EpochsArray(
        found[0], spectrum.info, metadata=spectrum.metadata, verbose="error", **events
    )
    return epochs, 2 * found[1] * sfreq / length
