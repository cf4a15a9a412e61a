"""The order criteria, as curves to look at."""

from typing import Unpack

import numpy as np
import xarray as xr

from .._core.call import keywords_of, public_call, refuse_unknown, take
from .._core.job import data_attrs
from .._methods.mvar.options import ModelOptions
from .._methods.mvar.tuning.choose import check_fit
from .._methods.mvar.tuning.orders import best_order, order_curves, peak_frequency
from .._methods.mvar.tuning.sample_size import SampleSize
from .._results.labels import flat, labelled, provenance
from .._signals.grids import Frequencies, sliding_windows
from .._signals.preparing import read_signals
from .._signals.reading import open_recording
from .._signals.signals import DataOptions
from .._utils.docs import fill_doc
from .._utils.hints import Auto, Data, DataArguments, FitName, Freqs, Verbose

_LONG_NAMES = {
    "aic": "Akaike's criterion",
    "bic": "Schwarz's criterion",
    "hq": "Hannan-Quinn criterion",
    "fpe": "Log final prediction error",
    "peak": "Mismatch of the spectral peak (dB²)",
}


@fill_doc
def select_order(
    inst: Data,
    *,
    max_order: int | None = None,
    pairwise: bool = False,
    freqs: Freqs | None = None,
    fit: FitName = ModelOptions.fit,
    ridge: Auto | None = None,
    window: float | None = None,
    step: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[DataArguments],
) -> xr.Dataset:
    r"""Score each model order, on the same rows for all.

    With :math:`N` rows, :math:`k` channels and residual covariance :math:`S_p`, the criteria are
    :math:`\ln |S_p| + c\,p k^2 / N`, where :math:`c` is 2 for AIC, :math:`\ln N` for BIC and
    :math:`2 \ln \ln N` for HQ (Lütkepohl 2005). FPE is given as its logarithm,
    :math:`\ln |S_p| + k \ln[(N + kp) / (N - kp)]`. Lower is better.

    Parameters
    ----------
    %(inst)s
    max_order : int | None
        The highest order; the default is that of :func:`connectivity`.
    pairwise : bool
        Sum the criteria over all two-channel models, as DCOH does.
    freqs : float | None
        Adds the rule of Guéguin et al. (2007): the mean squared difference in decibels
        between the model's spectra and the periodograms, at this frequency and at two Fourier
        bins on each side.
    %(fit)s
    %(ridge)s
    %(window_step)s
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    Dataset
        ``aic``, ``bic``, ``hq``, ``fpe`` and perhaps ``peak`` against ``order``. Each one's
        ``attrs["best"]`` is the order that it chooses.

    Other Parameters
    ----------------
    %(data_arguments)s

    References
    ----------
    %(lutkepohl2005)s

    %(gueguin2007)s

    %(example_epochs)s
    >>> mne_dcoh.select_order(epochs)["bic"].attrs["best"]
    2
    """
    with public_call(n_jobs, verbose):
        refuse_unknown(arguments, keywords_of(DataOptions), "select_order")
        rule = ModelOptions.order if freqs is None else "peak"
        options = ModelOptions(rule, max_order, fit=fit, ridge=ridge, pairwise=pairwise)
        signals = read_signals(open_recording(inst, take(DataOptions, arguments)))
        grid = None if freqs is None else Frequencies(freqs).grid(signals.sfreq, np.inf)
        peak = None if grid is None else peak_frequency(grid)
        windows = sliding_windows(signals, window, step)
        curves = order_curves(signals, windows, options, check_fit(signals, windows, options), peak)
        curves = {name: each.sum(axis=0) for name, each in curves.items()}
        width = 2 if pairwise else len(signals.names)
        best_order(options, curves[rule], SampleSize(signals, windows, width))
        orders = {"order": np.arange(len(curves[rule])) + 1}
        arrays = {
            name: labelled(
                curve, orders, None, long_name=_LONG_NAMES[name], best=np.argmin(curve) + 1
            )
            for name, curve in curves.items()
        }
        attrs = {"pairwise": options.pairwise, "peak_frequency": peak} | data_attrs(signals)
        return xr.Dataset(arrays, attrs=flat(attrs | provenance()))
