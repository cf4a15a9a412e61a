"""Any autoregression, and the test systems of the literature."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._methods.mvar.model.model import MVARModel
from .._utils.arguments import check_int, check_number, check_option
from .._utils.docs import fill_doc
from .._utils.hints import Names, Seed

_ROOT_2 = np.sqrt(2)

# Coefficients by (lag, target, source), then the noise covariance and the channel names.
_SYSTEMS: dict[str, tuple[dict[tuple[int, int, int], float], Any, list[str]]] = {
    "gueguin2007": ({(1, 0, 0): 0.9, (1, 1, 0): 0.5}, [[101, 1], [1, 2]], ["X", "Y"]),
    "baccala2001": (
        {
            (1, 0, 0): 0.95 * _ROOT_2,
            (2, 0, 0): -0.9025,
            (2, 1, 0): 0.5,
            (3, 2, 0): -0.4,
            (2, 3, 0): -0.5,
            (1, 3, 3): 0.25 * _ROOT_2,
            (1, 3, 4): 0.25 * _ROOT_2,
            (1, 4, 3): -0.25 * _ROOT_2,
            (1, 4, 4): 0.25 * _ROOT_2,
        },
        np.diag([0.6, 0.5, 0.3, 0.3, 0.6]),
        ["x1", "x2", "x3", "x4", "x5"],
    ),
    "ding2006": (
        {
            (1, 0, 0): 0.9,
            (2, 0, 0): -0.5,
            (1, 1, 1): 0.8,
            (2, 1, 1): -0.5,
            (1, 1, 0): 0.16,
            (2, 1, 0): -0.2,
        },
        [[1, 0.4], [0.4, 0.7]],
        ["X", "Y"],
    ),
}


@fill_doc
def var(
    coef: ArrayLike,
    noise_cov: ArrayLike | None = None,
    sfreq: float = 1000.0,
    *,
    n_epochs: int = 1,
    n_times: int = 1000,
    names: Names | None = None,
    tmin: float = 0.0,
    rng: Seed | None = None,
) -> "mne.BaseEpochs":
    r"""Draw epochs from :math:`x(t) = \sum_l A_l x(t - l) + e(t)`.

    Parameters
    ----------
    coef : array, shape (lag, target, source)
        The matrices :math:`A_l` of a stable model.
    noise_cov : array | None
        The covariance of the Gaussian noise; the identity by default.
    sfreq : float
        The sampling rate in Hz.
    n_epochs, n_times : int
        The number of epochs, and of samples in each.
    names : list of str | None
        The channel names.
    tmin : float
        The time of the first sample.
    %(rng)s

    Returns
    -------
    EpochsArray
        The signals, as EEG channels.

    %(example)s
    >>> epochs = mne_dcoh.simulate.var([[[0.5, 0], [0.8, 0]]], n_epochs=10, rng=0)  # 0 → 1
    >>> model = mne_dcoh.fit_mvar(epochs, standardize=False)
    >>> model.coef.sel(lag=1, source="0", target="1").round(1).item()
    0.8
    """
    noise_cov = np.eye(np.shape(coef)[-1]) if noise_cov is None else noise_cov
    return MVARModel(coef, noise_cov, sfreq, names).simulate(n_epochs, n_times, tmin=tmin, rng=rng)


@fill_doc
def system(name: str, *, sfreq: float = 1000.0, noise_cov: ArrayLike | None = None) -> MVARModel:
    """A published test system. Its ``simulate`` gives data, its ``connectivity`` the truth.

    Parameters
    ----------
    name : "gueguin2007" | "baccala2001" | "ding2006"
        Equation 1 of Guéguin et al. (2007), X → Y; example 3 of Baccalá and Sameshima (2001),
        x1 → x2, x3, x4 and x4 ⇄ x5; or the pair of Ding, Chen and Bressler (2006), X → Y.
    sfreq : float
        The sampling rate in Hz.
    noise_cov : array | None
        Replaces the system's own noise covariance.

    Returns
    -------
    MVARModel
        The system.

    %(example_model)s
    >>> list(model.connectivity("pdc").dcoh.to_networkx(threshold=0.01).edges)
    [('X', 'Y')]
    """
    entries, own_noise, names = _SYSTEMS[check_option("name", name, _SYSTEMS)]
    coef = np.zeros((max(entries)[0], len(names), len(names)))
    for (lag, target, source), weight in entries.items():
        coef[lag - 1, target, source] = weight
    return MVARModel(coef, own_noise if noise_cov is None else noise_cov, sfreq, names)


@fill_doc
def delayed_copies(
    signal: ArrayLike,
    sfreq: float,
    *,
    delays: Sequence[int] = (1, 2, 3, 4),
    noise: float = 0.5,
    rng: Seed | None = None,
) -> "mne.io.RawArray":
    """Send one signal to other channels with different delays, as in figure 1 of Blinowska (2011).

    Parameters
    ----------
    signal : array, shape (time,)
        The source, such as a real EEG channel.
    sfreq : float
        Its sampling rate in Hz.
    delays : list of int
        The delay of each copy, in samples.
    noise : float
        The amplitude of the white noise on each copy, relative to the source's.
    %(rng)s

    Returns
    -------
    RawArray
        The source ``"1"`` and its copies ``"2"``, ``"3"``, ... All true links start at ``"1"``.

    %(example_model)s
    >>> signal = model.simulate(rng=0).get_data()[0, 0]
    >>> raw = mne_dcoh.simulate.delayed_copies(signal, 200, delays=[4], rng=1)  # 20 ms
    >>> round(mne_dcoh.linear_delay(raw, sources="1", targets="2")["delay"].item(), 3)
    0.02
    """
    source = np.asarray(signal, float)
    lags = [0, *(check_int("delays", each) for each in delays)]
    if source.ndim != 1 or len(source) <= max(lags):
        raise ValueError(f"signal must be 1-D and longer than the delays; got {source.shape}.")
    data = np.stack([source[max(lags) - lag : len(source) - lag] for lag in lags])
    level = check_number("noise", noise) * source.std()
    data[1:] += level * np.random.default_rng(rng).standard_normal(data[1:].shape)
    info = mne.create_info([str(index + 1) for index in range(len(lags))], sfreq, "eeg")
    return mne.io.RawArray(data, info, verbose="error")
