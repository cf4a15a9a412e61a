"""A depth recording of auditory steady-state responses, like that of Guéguin et al. (2007)."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import xarray as xr

from .._kernels import Real
from .._kernels.mvar.var import run
from .._results.labels import labelled
from .._utils.arguments import check_int, check_number
from .._utils.docs import fill_doc
from .._utils.hints import Seed

_SFREQ = 1000.0
_TIMES = np.arange(-164, 1313) / _SFREQ
_WARM_UP = 500
_VOLTS = 5e-6

_REGIONS = {
    "PAC P": ["P1", "P2"],
    "PT": ["P5", "P6"],
    "Insula": ["H1"],
    "PAC H": ["H3", "H4"],
    "SAC": ["T4", "T5"],
    "BA22": ["T7"],
}
# Source, target, delay in ms, and gain at low frequencies.
_LINKS = [
    ("P1", "P2", 4, 0.9),
    ("P1", "H3", 7, 0.8),
    ("H3", "H4", 4, 0.9),
    ("P2", "P5", 8, 0.8),
    ("P5", "P6", 5, 0.8),
    ("H4", "T4", 10, 0.8),
    ("T4", "T5", 5, 0.8),
    ("T5", "T7", 12, 0.7),
]
# Where the sound arrives: lead, delay in ms, and strength. The insula is linked to nothing.
_INPUTS = [("P1", 15, 1.0), ("H1", 30, 0.5)]
_MEMORY = 0.9
_COMMON_WEIGHT = 0.4


@dataclass(frozen=True)
class Experiment:
    """A simulated experiment with its truth.

    Attributes
    ----------
    epochs : EpochsArray
        The responses, from −164 to 1312 ms at 1 kHz; the sound lasts from 0 to 1 s.
    background : EpochsArray
        As many stimulus-free segments, with the same times.
    regions : dict
        The leads of each region, for ``.dcoh.by_region``.
    graph : DataArray
        The gain ``(source, target)`` of each direct link, 0 where there is none.
    delays : DataArray
        The delay of each direct link in seconds, NaN where there is none.
    modulation : float
        The sound's modulation frequency in Hz.
    """

    epochs: "mne.EpochsArray"
    background: "mne.EpochsArray"
    regions: dict[str, list[str]]
    graph: xr.DataArray
    delays: xr.DataArray
    modulation: float


@fill_doc
def auditory_steady_state(
    modulation: float = 8.0, *, n_epochs: int = 53, rng: Seed | None = None
) -> Experiment:
    """Simulate ten depth leads in auditory cortex during an amplitude-modulated sound.

    The sound drives lead P1, from which activity spreads along eight delayed links, from primary
    to secondary and associative cortex. It also drives H1, which is linked to nothing: the case
    that a threshold on DCOH mistakes for a link. Each lead has noise of its own, and all but H1
    share one common source.

    Parameters
    ----------
    modulation : float
        The modulation frequency in Hz. Guéguin et al. (2007) analyse 4, 8, 16 and 32.
    n_epochs : int
        The number of trials, and of stimulus-free segments.
    %(rng)s

    Returns
    -------
    Experiment
        The recordings and the true graph.

    %(example)s
    >>> experiment = mne_dcoh.simulate.auditory_steady_state(n_epochs=5, rng=0)
    >>> len(experiment.epochs), int((experiment.graph != 0).sum())  # trials, true links
    (5, 8)
    """
    modulation = check_number("modulation", modulation, 0, _SFREQ / 2)
    count, generator = check_int("n_epochs", n_epochs), np.random.default_rng(rng)
    names = [name for leads in _REGIONS.values() for name in leads]
    gains, delays = np.zeros((len(names),) * 2), np.full((len(names),) * 2, np.nan)
    coef = np.zeros((max(link[2] for link in _LINKS), *gains.shape))
    coef[0] = _MEMORY * np.eye(len(names))
    for source, target, delay, gain in _LINKS:
        link = names.index(source), names.index(target)
        gains[link], delays[link] = gain, delay / _SFREQ
        coef[delay - 1, link[1], link[0]] = gain * (1 - _MEMORY)
    sound = np.zeros((len(_TIMES), 1, len(names)))
    for lead, delay, strength in _INPUTS:
        sound[:, 0, names.index(lead)] = strength * _envelope(_TIMES - delay / _SFREQ, modulation)
    info = mne.create_info(names, _SFREQ, "seeg")
    epochs, background = (
        _record(coef, each, count, info, generator) for each in (sound, 0 * sound)
    )
    ends = {"source": names, "target": names}
    graph = labelled(gains, ends, None, long_name="True gain")
    lags = labelled(delays, ends, None, long_name="True delay", units="s")
    return Experiment(
        epochs, background, {k: list(v) for k, v in _REGIONS.items()}, graph, lags, modulation
    )


def _envelope(times: Real, modulation: float) -> Real:
    """The following response during the sound, after a transient at its onset."""
    onset = -3 * np.exp(-(((times - 0.07) / 0.02) ** 2)) + 2 * np.exp(
        -(((times - 0.14) / 0.03) ** 2)
    )
    return 0.4 * (onset + np.sin(2 * np.pi * modulation * times) * ((times >= 0) & (times <= 1)))


def _record(coef: Real, sound: Real, count: int, info: Any, rng: np.random.Generator) -> Any:
    length = _WARM_UP + len(sound)
    drive = rng.standard_normal((length, count, coef.shape[-1]))
    is_reached = np.array(info["ch_names"]) != "H1"
    drive += _COMMON_WEIGHT * rng.standard_normal((length, count, 1)) * is_reached
    drive[_WARM_UP:] += sound
    data = run(coef[None], np.zeros(length, int), drive)[_WARM_UP:]
    return mne.EpochsArray(_VOLTS * data.transpose(1, 2, 0), info, tmin=_TIMES[0], verbose="error")
