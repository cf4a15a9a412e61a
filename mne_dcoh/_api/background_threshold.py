"""What background activity gives."""

from dataclasses import replace
from typing import Unpack

import numpy as np
import scipy
import xarray as xr

from .._core.call import public_call
from .._utils.arguments import check_number
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Data, Verbose
from .steps import observing
from .steps.labelling import dataset


@fill_doc
def background_threshold(
    inst: Data,
    method: str = "dcoh",
    *,
    quantile: float = 0.95,
    confidence: float = 0.95,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    """Measure each stimulus-free segment alone, as in Table I of Guéguin et al. (2007).

    This describes the background; it is no test. Unconnected leads that follow the same
    stimulus often pass such a threshold (see :ref:`statistics`).

    Parameters
    ----------
    inst : Epochs | array | list | DataArray
        The stimulus-free segments, as long as the span that they are to be compared with.
    method : str
        One name from :func:`available_methods` that can be computed on a single epoch.
    quantile : float
        The share of segments that stay below the threshold.
    confidence : float
        The chance that the mean's interval covers the true mean.
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    Dataset
        The ``mean`` over segments, Student's interval of that mean from ``low`` to ``high``, and
        the ``threshold``.

    Other Parameters
    ----------------
    %(arguments)s

    References
    ----------
    %(gueguin2007)s

    %(example_epochs)s
    >>> list(mne_dcoh.background_threshold(epochs, freqs=20, order=2))
    ['mean', 'low', 'high', 'threshold']
    """
    with public_call(n_jobs, verbose):
        quantile = check_number("quantile", quantile, 0, 1)
        confidence = check_number("confidence", confidence, 0, 1)
        if arguments.get("trials", "each") != "each":
            raise ValueError("background_threshold analyses each segment alone; leave trials out.")
        plan = observing.plan_one(inst, method, {**arguments, "trials": "each"}, copies=3)
        observing.require_epochs(plan.recording.header, "background_threshold", each=True)
        [job] = plan.jobs()
        values = observing.value_of(job)
        mean, count = values.mean(axis=0, keepdims=True), len(values)
        error = values.std(axis=0, ddof=1) / np.sqrt(count)
        reach = scipy.special.stdtrit(count - 1, (1 + confidence) / 2) * error
        variables = {
            "mean": ("{}, background", mean),
            "low": ("{}, lower limit of the mean", mean - reach),
            "high": ("{}, upper limit of the mean", mean + reach),
            "threshold": ("{}, threshold", np.quantile(values, quantile, axis=0, keepdims=True)),
        }
        header = plan.recording.header
        pooled = replace(header, options=replace(header.options, trials="pool"))  # no epoch axis
        estimator = replace(job.estimator, request=replace(job.estimator.request, header=pooled))
        return dataset(
            estimator, variables, trials="each", quantile=quantile, confidence=confidence
        )
