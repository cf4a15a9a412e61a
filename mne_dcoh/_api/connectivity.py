"""The one function that computes any method."""

from collections.abc import Mapping
from typing import Unpack, overload

import xarray as xr

from .._core.call import public_call
from .._core.plan import estimate
from .._methods.mvar.options import ModelOptions
from .._signals.signals import DataOptions
from .._utils.docs import fill_doc
from .._utils.hints import (
    Auto,
    Band,
    CallArguments,
    Chunks,
    Data,
    Detrend,
    FitName,
    Freqs,
    MethodList,
    MethodOptions,
    Names,
    Order,
    OrderBy,
    Picks,
    RemoveEvoked,
    Result,
    Selection,
    Trials,
    Verbose,
)


@overload
def connectivity(
    inst: Data, method: str = ..., **arguments: Unpack[CallArguments]
) -> xr.DataArray: ...
@overload
def connectivity(
    inst: Data, method: MethodList, **arguments: Unpack[CallArguments]
) -> xr.Dataset: ...
@fill_doc
def connectivity(
    inst: Data,
    method: str | MethodList = "dcoh",
    *,
    sfreq: float | None = None,
    first_time: float | None = None,
    names: Names | None = None,
    picks: Picks | None = None,
    sources: Selection | None = None,
    targets: Selection | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    detrend: Detrend | None = DataOptions.detrend,
    remove_evoked: RemoveEvoked = DataOptions.remove_evoked,
    standardize: bool = DataOptions.standardize,
    trials: Trials = DataOptions.trials,
    regress_out: Picks | None = None,
    regress_lags: tuple[float, float] | None = None,
    freqs: Freqs | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    bands: Mapping[str, Band] | None = None,
    order: Order = ModelOptions.order,
    max_order: int | None = None,
    min_order: int = ModelOptions.min_order,
    order_by: OrderBy = ModelOptions.order_by,
    fit: FitName = ModelOptions.fit,
    ridge: Auto | None = None,
    penalty: Auto = ModelOptions.penalty,
    intercept: bool = ModelOptions.intercept,
    adaptation: Auto = ModelOptions.adaptation,
    smooth: bool = ModelOptions.smooth,
    window: float | None = None,
    step: float | None = None,
    pairwise: bool = ModelOptions.pairwise,
    chunks: Chunks | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **options: Unpack[MethodOptions],
) -> Result:
    r"""Estimate which signal drives which, at what frequency, and when.

    Parameters
    ----------
    %(inst)s
    method : str | list of str
        Names from :func:`available_methods`. Methods that share a model share one fit.
    %(named_arguments)s
    chunks : dict | int | "auto" | None
        For a lazy result that may be larger than memory: the size of a chunk by dimension, such as
        ``{"time_window": 10}``, or one size for all that can be cut. ``-1`` keeps a dimension
        whole; one that is not named is cut only to keep chunks small. The call reads the data and
        chooses the order; Dask computes values when they are used. See :ref:`lazy`.
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    DataArray | Dataset
        Values ``(source, target, frequency, time_window)``, where ``source`` drives ``target``;
        a ``Dataset`` for a list of methods. Normalised measures are magnitudes in [0, 1].

    Other Parameters
    ----------------
    %(method_options)s

    Warns
    -----
    ModelWarning
        If the result is in doubt, with the cause and the remedy.

    Notes
    -----
    The model is :math:`x(t) = \sum_l A_l x(t - l) + e(t)`, with transfer function :math:`H(f)`
    and noise covariance :math:`S`. The default, the directed coherence of Guéguin et al. (2007),
    is for a pair whose noise has the correlation :math:`r`

    .. math:: \mathrm{DCOH}_{j \to i}(f) = |H_{ij}| \sqrt{S_{jj} (1 - |r|) / (H S H^*)_{ii}}.

    Every method's formula, range and reference is in :ref:`methods`.

    References
    ----------
    %(gueguin2007)s

    %(blinowska2011)s

    %(pascual2017)s

    %(example_epochs)s
    >>> con = mne_dcoh.connectivity(epochs, "dcoh", freqs=[10, 20])
    >>> con.dims
    ('source', 'target', 'frequency', 'time_window')
    >>> bool((con.dcoh.net().sel(source="X", target="Y") > 0).all())
    True
    """
    arguments = dict(locals())
    for name in ("inst", "method", "chunks", "n_jobs", "verbose", "options"):
        del arguments[name]
    with public_call(n_jobs, verbose):
        return estimate(inst, method, {**arguments, **options}, chunks)
