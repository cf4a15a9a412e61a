"""The whole prewhitened analysis, as one dataset."""

import math
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.job import by_epoch, data_attrs, epoch_axis
from .._core.plan import make_plan
from .._methods.delay.estimator import DelayEstimator
from .._methods.delay.in_time import NORMAL_QUANTILES
from .._methods.delay.options import DelayOptions
from .._results.labels import axis, coordinates, flat, provenance
from .._signals.signals import Signals
from .._utils.arguments import check_bool
from .._utils.docs import fill_doc
from .._utils.hints import Data, DelayArguments, Selection, Verbose
from .._utils.memory import require_memory

_PAIR, _BY_LAG, _BY_FREQUENCY = ("target",), ("target", "lag"), ("target", "frequency")
_VARIABLES = {
    "ar_coef": (("ar_lag",), "Coefficient of the source's filter", None),
    "source_acf": (("lag",), "Autocorrelation of the filtered source", None),
    "target_acf": (_BY_LAG, "Autocorrelation of the filtered target", None),
    "acf_band": ((), "Half-width of the 95% band of a white autocorrelation", None),
    "acf_outside": ((), "Share of the source's autocorrelations outside the band", None),
    "whiteness_pvalue": ((), "P-value of the filtered source's whiteness", None),
    "normality_pvalue": ((), "P-value of the filtered source's normality", None),
    "xcorr": (_BY_LAG, "Cross-correlation", None),
    "xcorr_band": (_PAIR, "Half-width of the 95% band of the cross-correlation", None),
    "peak": (_PAIR, "Cross-correlation at the delay", None),
    "delay": (_PAIR, "Delay by correlation", "s"),
    "delay_pvalue": (_PAIR, "P-value of the peak among all lags", None),
    **{
        f"{end}_psd{suffix}": (dims, f"{what} of the filtered {end}", "1/Hz")
        for end, dims in (("source", ("frequency",)), ("target", _BY_FREQUENCY))
        for suffix, what in (("", "Power"), ("_low", "Least power"), ("_high", "Most power"))
    },
    "coherence": (_BY_FREQUENCY, "Squared coherence", None),
    "coherence_threshold": ((), "Threshold of the squared coherence", None),
    "cospectrum": (_BY_FREQUENCY, "Co-spectrum", "1/Hz"),
    "source_quantiles": (("quantile",), "Standard score of the filtered source", None),
    "target_quantiles": (("target", "quantile"), "Standard score of the filtered target", None),
    "gain": (_BY_FREQUENCY, "Gain", None),
    "phase": (_BY_FREQUENCY, "Phase of the target relative to the source", "rad"),
    "phase_delay": (_PAIR, "Delay by phase", "s"),
    "phase_delay_se": (_PAIR, "Standard error of the delay by phase", "s"),
    "n_coherent": (_PAIR, "Frequencies that the phase slope rests on", None),
}


@fill_doc
def linear_delay(
    inst: Data,
    *,
    sources: Selection | None = None,
    targets: Selection | None = None,
    max_lag: float | None = None,
    differences: int = DelayOptions.differences,
    prewhiten: bool = DelayOptions.prewhiten,
    segment: float | None = None,
    coherence_alpha: float = DelayOptions.coherence_alpha,
    n_fft: int | None = None,
    series: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[DelayArguments],
) -> xr.Dataset:
    r"""Estimate the delay between channels, with every step of the prewhitened analysis.

    An autoregressive filter is fitted to each source, and both source and target pass through
    it (Box and Jenkins). Their cross-correlation
    :math:`c(\tau) = \sum_t u(t) v(t + \tau) / \sqrt{\sum u^2 \sum v^2}`, in [-1, 1], is then
    proportional to the impulse response from source to target.

    Parameters
    ----------
    %(inst)s
    sources, targets : str | list of str | None
        The channels to relate; all by default.
    %(delay_options)s
    %(segment)s
    series : bool
        Also return the filtered signals, ``source_series`` and ``target_series``.
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    Dataset
        ``delay`` (the lag of the largest correlation) and ``phase_delay`` (the slope of the
        phase), both in seconds and positive when the source leads, with ``delay_pvalue`` and
        ``phase_delay_se``; the filter, its ``order`` and the checks of its residuals; the
        correlations and their bands; the spectra and their intervals; ``coherence``, its
        threshold, ``gain``, ``phase`` and ``cospectrum``; and the quantiles of QQ plots. Each
        variable's ``long_name`` describes it.

    Other Parameters
    ----------------
    %(data_arguments)s
    %(fmin_fmax)s
    %(order)s
    %(max_order)s
    %(min_order)s
    %(fit)s
    %(window_step)s

    References
    ----------
    %(box1976)s

    Examples
    --------
    >>> import mne_dcoh
    >>> epochs = mne_dcoh.simulate.system("gueguin2007").simulate(rng=0)  # X → Y by 1 ms
    >>> mne_dcoh.linear_delay(epochs, sources="X", targets="Y")["delay"].item()
    0.001
    """
    own: dict[str, Any] = {"max_lag": max_lag, "differences": differences, "prewhiten": prewhiten}
    own |= {"segment": segment, "coherence_alpha": coherence_alpha, "n_fft": n_fft}
    with public_call(n_jobs, verbose):
        given = {**arguments, **own, "sources": sources, "targets": targets}
        [job] = make_plan(inst, ["xcorr", "phase_delay"], given, copies=12).jobs()
        estimator, signals, epochs = job.estimator, job.signals, epoch_axis(job.signals)
        assert isinstance(estimator, DelayEstimator)
        values = by_epoch(estimator.outputs, signals)
        estimator.warn_about(values)
        axes = epochs | estimator.layout().axes
        axes["frequency"] = estimator.bins * signals.sfreq / estimator.n_fft
        axes["quantile"] = NORMAL_QUANTILES
        result = xr.Dataset(coords=coordinates(axes, estimator.windows.times(signals)))
        for name, (dims, long_name, units) in _VARIABLES.items():
            data = values[name] if epochs else values[name][0]
            described = flat({"long_name": long_name, "units": units})
            result[name] = ((*epochs, "source", *dims, "time_window"), data, described)
        result["order"] = ("source", list(estimator.orders.values()), {"long_name": "Filter order"})
        result["ar_lag"] = ("ar_lag", np.arange(result.sizes["ar_lag"]) + 1, {"units": "samples"})
        if check_bool("series", series):
            result = result.assign(_series(estimator, signals))
        attrs = {"method": "linear_delay"} | estimator.choices.attrs()
        attrs |= data_attrs(signals) | provenance()
        return result.assign_attrs(flat(attrs))


def _series(estimator: DelayEstimator, signals: Signals) -> dict[str, Any]:
    if len(estimator.windows) > 1 or signals.options.trials == "each":
        raise ValueError(
            'series needs one filter for each source: no window, and no trials="each".'
        )
    n_series = len(estimator.orders) * (len(estimator.request.targets) + 1)
    size = 8 * n_series * math.prod(signals.data.shape[:2])
    require_memory(size, "The series", "name fewer sources and targets")
    found = estimator.series(signals)
    dims, of_targets = ("source", "epoch", "time"), ("source", "target", "epoch", "time")
    return {
        "time": axis("time", signals.time_of(np.arange(signals.n_times))),
        "source_series": (dims, found[:, 0], {"long_name": "Filtered source"}),
        "target_series": (of_targets, found[:, 1:], {"long_name": "Filtered target"}),
    }
