"""Random networks that switch between regimes, after the benchmark of Pascucci et al. (2020)."""

import numpy as np
import xarray as xr

from .._kernels import Real
from .._kernels.mvar.stability import spectral_radius
from .._methods.mvar.model.model import MVARModel
from .._utils.arguments import check_int, check_number
from .._utils.docs import fill_doc
from .._utils.hints import Seed

_LARGEST_RADIUS = 0.97


@fill_doc
def switching_network(
    *,
    n_nodes: int = 10,
    order: int = 6,
    n_regimes: int = 3,
    density: float = 0.25,
    duration: float = 2.0,
    sfreq: float = 200.0,
    shared_noise: float = 0.0,
    sensor_noise: float = 0.0,
    mixing: float = 0.0,
    oversample: int = 1,
    rng: Seed | None = None,
) -> MVARModel:
    """Draw a network whose links change abruptly, the same way in every trial.

    Each node is a damped oscillator. In each regime a new random set of links is active. A link
    has a random delay and a weight between 0.1 and 0.5 of either sign; all of a regime's weights
    shrink together until it is stable.

    Parameters
    ----------
    n_nodes : int
        The number of channels.
    order : int
        The longest delay, in samples; at least 2.
    n_regimes : int
        The number of regimes. They are about equally long, with random boundaries.
    density : float
        The chance that a link is active.
    duration : float
        The length of a trial, in seconds.
    sfreq : float
        The sampling rate in Hz.
    shared_noise : float
        The share of the driving noise's variance that is the same in all trials, under 1.
    sensor_noise : float
        The amplitude of white noise on each channel, relative to the channel's own.
    mixing : float
        The zero-lag weight of each node in its neighbours' channels, under 1; its square in the
        next.
    oversample : int
        The epochs come at this many times ``sfreq``.
    %(rng)s

    Returns
    -------
    MVARModel
        A model with coefficients for every sample. ``.simulate(20)`` gives 20 epochs, in which
        the last four settings act, and
        ``.connectivity("pdc")`` the true values.

    %(example)s
    >>> network = mne_dcoh.simulate.switching_network(n_nodes=3, duration=1, rng=0)
    >>> epochs, truth = network.simulate(20, rng=0), network.connectivity("pdc", freqs=10)
    >>> truth.sizes["time_window"] == len(epochs.times)
    True
    """
    generator = np.random.default_rng(rng)
    n_nodes, n_regimes = check_int("n_nodes", n_nodes, 2), check_int("n_regimes", n_regimes)
    times = (
        np.arange(round(check_number("duration", duration, 0) * check_number("sfreq", sfreq, 0)))
        / sfreq
    )
    own = np.zeros((check_int("order", order, 2), n_nodes, n_nodes))
    radius = generator.uniform(0.4, 0.7, n_nodes)
    angle = generator.uniform(0.1, 0.6, n_nodes) * np.pi
    own[0], own[1] = np.diag(2 * radius * np.cos(angle)), np.diag(-(radius**2))
    regimes = np.stack(
        [_regime(own, check_number("density", density, 0, 1), generator) for _ in range(n_regimes)]
    )
    switches = (np.arange(1, n_regimes) + generator.uniform(-0.25, 0.25, n_regimes - 1)) / n_regimes
    coef = regimes[np.searchsorted(switches * duration, times)]
    labelled = xr.DataArray(
        coef, {"time_window": times}, ("time_window", "lag", "target", "source")
    )
    model = MVARModel(labelled, np.diag(generator.uniform(0.5, 1.5, n_nodes)), sfreq)
    harder = {
        "shared_noise": check_number("shared_noise", shared_noise, -1e-12, 1),
        "sensor_noise": check_number("sensor_noise", sensor_noise, -1e-12),
        "mixing": check_number("mixing", mixing, -1e-12, 1),
        "oversample": check_int("oversample", oversample),
    }
    return MVARModel.from_dataset(model.to_dataset().assign_attrs(harder))


def _regime(own: Real, density: float, rng: np.random.Generator) -> Real:
    order, n_nodes, _ = own.shape
    targets, sources = np.nonzero(
        (rng.random((n_nodes, n_nodes)) < density) & ~np.eye(n_nodes, dtype=bool)
    )
    links = np.zeros(own.shape)
    weights = rng.uniform(0.1, 0.5, len(targets)) * rng.choice([-1, 1], len(targets))
    links[rng.integers(order, size=len(targets)), targets, sources] = weights
    while spectral_radius(own + links) > _LARGEST_RADIUS:
        links *= 0.95
    return own + links
