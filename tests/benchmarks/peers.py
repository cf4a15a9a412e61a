"""Each peer's own fit of data (epoch, channel, time), with a DTF if frequencies are asked for."""

import mne_connectivity
import numpy as np
import scipy
from statsmodels.tsa.api import VAR

# SCoT 0.2.1 uses NumPy's functions under names that SciPy has since dropped.
for _name in ("shape", "cov", "zeros", "eye", "atleast_3d"):
    setattr(scipy, _name, getattr(np, _name))


def with_scot(data, order, n_freqs=0):
    from scot.connectivity import Connectivity
    from scot.var import VAR

    model = VAR(order).fit(data)
    return Connectivity(model.coef, model.rescov, n_freqs).DTF() if n_freqs else model


def with_statsmodels(data, order):
    """It cannot pool epochs, so it takes part only where there is one."""
    return VAR(data[0].T).fit(order, trend="n")


def with_mne_connectivity(data, order, n_freqs=0):
    fit = mne_connectivity.vector_auto_regression(
        data, lags=order, model="avg-epochs", verbose="error"
    )
    if not n_freqs:
        return fit
    turns = np.exp(-1j * np.outer(np.linspace(0, np.pi, n_freqs), np.arange(1, order + 1)))
    transfer = np.linalg.inv(
        np.eye(data.shape[1]) - np.einsum("fl,ijl->fij", turns, fit.get_data())
    )
    return np.abs(transfer) / np.linalg.norm(transfer, axis=-1, keepdims=True)


POOLING = {"SCoT": with_scot, "mne-connectivity": with_mne_connectivity}
ALL = POOLING | {"statsmodels": with_statsmodels}


def net_granger(data):
    """Both directions of the six pairs among four regions, forwards and reversed in time."""
    first, second = np.nonzero(~np.eye(4, dtype=bool))
    regions = np.arange(12).reshape(4, 3)
    return mne_connectivity.spectral_connectivity_epochs(
        data,
        None,
        ["gc", "gc_tr"],
        (regions[first], regions[second]),
        100,
        gc_n_lags=20,
        verbose="error",
    )


def with_spectral_connectivity(data):
    """Pairwise Granger ``(frequency, target, source)`` from seven tapers, at 200 Hz."""
    from spectral_connectivity import Connectivity, Multitaper

    tapered = Multitaper(data.transpose(2, 0, 1), 200, time_halfbandwidth_product=4)
    return Connectivity.from_multitaper(tapered).pairwise_spectral_granger_prediction()[0]
