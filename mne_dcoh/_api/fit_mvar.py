"""Fitting one model of all channels, to keep."""

from functools import partial
from typing import Any, Unpack

import numpy as np

from .._core.call import keywords_of, public_call, refuse_unknown, take
from .._core.estimator import Values
from .._core.job import by_epoch, data_attrs, epoch_axis, epoch_coords
from .._kernels import Index, Real
from .._kernels.linalg import upper_qr
from .._kernels.mvar.fit.factor import Fit
from .._kernels.mvar.var import Var
from .._methods.mvar.design import Design
from .._methods.mvar.flags import flags, warn_flags
from .._methods.mvar.model.model import MVARModel
from .._methods.mvar.model.storage import model_dataset
from .._methods.mvar.options import ModelOptions, choices_of
from .._methods.mvar.solvers.solver import over_time
from .._methods.mvar.tuning.choose import choose_design
from .._signals.grids import Frequencies, Windows
from .._signals.preparing import read_signals
from .._signals.reading import open_recording
from .._signals.signals import DataOptions, Signals
from .._utils.docs import fill_doc
from .._utils.hints import Auto, Data, DataArguments, FitName, Freqs, Order, Verbose
from .._utils.memory import require_memory

_PARAMETERS = ("coef", "noise_cov", "precision_root", "intercept")


@fill_doc
def fit_mvar(
    inst: Data,
    *,
    order: Order = ModelOptions.order,
    max_order: int | None = None,
    min_order: int = ModelOptions.min_order,
    fit: FitName = ModelOptions.fit,
    ridge: Auto | None = None,
    penalty: Auto = ModelOptions.penalty,
    intercept: bool = ModelOptions.intercept,
    adaptation: Auto = ModelOptions.adaptation,
    smooth: bool = ModelOptions.smooth,
    window: float | None = None,
    step: float | None = None,
    freqs: Freqs | None = None,
    mt_bandwidth: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[DataArguments],
) -> MVARModel:
    r"""Fit :math:`x(t) = \sum_{l=1}^p A_l x(t - l) + e(t)` to all picked channels.

    Least squares uses the rows :math:`t = p, \dots, n - 1` of every epoch, by default without
    intercept, and divides the residual products by rows minus regressors (Lütkepohl 2005).

    Parameters
    ----------
    %(inst)s
    %(order)s
    %(max_order)s
    %(min_order)s
    %(fit)s
    %(ridge)s
    %(penalty_intercept)s
    %(adaptation)s
    %(smooth)s
    %(window_step)s
    freqs : float | None
        The frequency for ``order="peak"``.
    %(mt_bandwidth)s
    %(n_jobs)s
    %(verbose)s
    **arguments
        See below. The model is that of the standardised channels, unless ``standardize=False``.

    Returns
    -------
    MVARModel
        The model.

    Other Parameters
    ----------------
    %(data_arguments)s

    References
    ----------
    %(lutkepohl2005)s

    %(example_epochs)s
    >>> mne_dcoh.fit_mvar(epochs)
    <MVARModel | 2 channels, order 2, 200 Hz>
    """
    options = take(ModelOptions, locals())
    with public_call(n_jobs, verbose):
        given: dict[str, Any] = dict(arguments)
        if given.pop("pairwise", False):
            raise ValueError("An MVARModel is one model of all channels; pick two to fit a pair.")
        refuse_unknown(given, keywords_of(DataOptions), "fit_mvar")
        recording = open_recording(inst, take(DataOptions, arguments))
        windows = options.solver.time_axis(recording.header, options, window, step)
        signals = read_signals(recording)
        peak = None if freqs is None else Frequencies(freqs).grid(signals.sfreq, np.inf)
        design, epochs = choose_design(signals, windows, options, peak), epoch_axis(signals)
        size = len(epochs.get("epoch", [0])) * len(windows) * design.regressors * len(signals.names)
        require_memory(32 * size, "The model", "use a larger step, a lower order or fewer picks")
        found = by_epoch(partial(_fit_all, design, windows), signals)
        warn_flags(found, design, windows, signals)
        arrays = {name: found[name][:, :, 0] for name in _PARAMETERS if name in found}
        attrs = choices_of(design, options, signals.sfreq).attrs() | data_attrs(signals)
        attrs["lowpass"] = signals.passband[1]
        attrs["cropped"] = signals.options.tmin is not None or signals.options.tmax is not None
        times = None if windows.whole else windows.times(signals)
        dataset = model_dataset(arrays, signals.names, epochs, times, attrs)
        scale = signals.sd / signals.units
        dataset["scale"] = ("source", scale, {"long_name": "Divisor of the data"})
        return MVARModel.from_dataset(dataset.assign_coords(epoch_coords(signals, dataset.coords)))


def _fit_all(design: Design, windows: Windows, signals: Signals) -> Values:
    evaluate = partial(_parameters, signals.units, design)
    pieces = over_time(evaluate, design, signals.data, signals.spans, windows)
    found = [piece.values for piece in pieces]
    values = {name: np.concatenate([each[name] for each in found]) for name in found[0]}
    if design.intercept:  # c = the present's mean − Σ A_l (lag l's mean)
        rows = (design.regression(signals.data, windows.spans(i)) for i in range(len(windows)))
        means = np.array([each.means for each in rows])[:, None] * signals.units
        values["intercept"] = means[:, :, -1] - np.einsum(
            "wglts,wgls->wgt", values["coef"], means[:, :, :-1]
        )
    return values


def _parameters(
    units: Real, design: Design, var: Var, part: slice, groups: Index, fit: Fit | None
) -> Values:
    scaled = var.rescaled(units)
    radius = 1.0 if design.solver.traits.has_order else np.inf
    values = flags(var, fit, radius) | {"coef": scaled.coef, "noise_cov": scaled.noise_cov}
    if scaled.statistics and design.solver.traits.has_covariance:
        values["precision_root"] = upper_qr(scaled.statistics.precision_root().mT).mT
    return values
