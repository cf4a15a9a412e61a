"""How far a value can be trusted."""

import math
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.estimator import Estimator
from .._core.job import Job
from .._core.plan import Plan
from .._kernels import Mask, Real
from .._signals.preparing import combine, read_trials
from .._stats.engine import Moments, Resampler, Tails, of_choices, with_replacement
from .._stats.inference import TestOptions
from .._utils.arguments import check_bool, check_int, check_number
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Data, Seed, Verbose
from .._utils.messages import announce_warnings, warn
from .._utils.progress import expect, stage
from .steps import observing
from .steps.excess import reweighted, under_mixing
from .steps.labelling import EXCESS, dataset

# By chance alone, a few values of absent links lie below their intervals.
_MOST_OUTSIDE = 0.5
_MOST_BLOCKS = 100


@fill_doc
def bootstrap(
    inst: Data,
    method: str = "dcoh",
    *,
    excess: bool = False,
    n_resamples: int = TestOptions.n_resamples,
    confidence: float = 0.95,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    """Percentile intervals by drawing epochs with replacement (Efron 1979).

    With ``trials="average"`` each resample is averaged first, as in Guéguin et al. (2007). The
    order is chosen once. An interval is no test: a magnitude's interval excludes 0 even where
    there is no link, so use :func:`significance` for that.

    Parameters
    ----------
    inst : Epochs | array | list | DataArray
        The epochs; never changed.
    %(method_one)s
    %(excess)s
    n_resamples : int
        The number of draws.
    confidence : float
        The share of draws within the interval.
    %(rng)s
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    Dataset
        ``value``, the interval from ``low`` to ``high``, and the draws' ``std``; with
        ``excess``, the last three describe that.

    Other Parameters
    ----------------
    %(arguments)s

    References
    ----------
    %(efron1979)s

    %(example_epochs)s
    >>> result = mne_dcoh.bootstrap(epochs, freqs=20, n_resamples=99, rng=0)
    >>> link = result.sel(source="X", target="Y")
    >>> bool(link["low"] < link["value"] < link["high"])
    True
    """
    with public_call(n_jobs, verbose):
        count = check_int("n_resamples", n_resamples, 2)
        tail = (1 - check_number("confidence", confidence, 0, 1)) / 2
        plan = observing.plan_one(
            inst, method, arguments, copies=10 + 8 * Tails.depth_for(count, tail)
        )
        observing.require_epochs(plan.recording.header, "bootstrap", uneven=True)
        if obstacle := plan.estimators[0].support().no_bootstrap:
            raise ValueError(
                f"bootstrap is not valid here: {obstacle.reason}. Use {obstacle.instead} in its "
                "place."
            )
        expect({"Resamples": count / 5})
        if check_bool("excess", excess):
            estimator, value, test = observing.value_and_test(plan)
            variables, name = {"value": ("{}", value)}, EXCESS
            resampler, value = _of_excess(under_mixing(test))
            variables["excess"] = (EXCESS, value)
        else:
            estimator, value, resampler = _of_value(plan)
            variables, name = {"value": ("{}", value)}, "{}"
        announce_warnings()
        moments, tails = Moments(value[0]), Tails(count, tail)
        with stage("Resamples"):
            for draws in resampler.blocks(count, np.random.default_rng(rng)):
                moments.add(draws)
                tails.add(draws)
        low, high = tails.interval()
        _warn_intervals(estimator.layout().links, value[0], low, high)
        variables |= {
            "low": (name + ", lower limit", low[None]),
            "high": (name + ", upper limit", high[None]),
            "std": (name + ", standard error", moments.std[None]),
        }
        return dataset(estimator, variables, n_resamples=count, confidence=confidence)


def _of_value(plan: Plan) -> tuple[Estimator, Real, Resampler]:
    options = plan.recording.header.options
    trials = read_trials(plan.recording, options.remove_evoked)
    [job] = plan.jobs(combine(trials, options))
    value = observing.value_of(job)
    evaluate, cost = observing.on_subsets(job.estimator, replace(trials, options=options))
    pick = partial(with_replacement, trials.n_trials)
    return job.estimator, value, Resampler(evaluate, cost, pick)


def _of_excess(test: Job) -> tuple[Resampler, Real]:
    """Draw blocks of epochs with replacement; also give the excess itself."""
    excess = reweighted(test.estimator, test.signals, _MOST_BLOCKS)
    evaluate = partial(of_choices, excess.in_all_windows(), count := excess.n_blocks)
    cost = 4 * math.prod(test.estimator.layout().shape)
    return Resampler(evaluate, cost, partial(with_replacement, count)), evaluate([np.arange(count)])


def _warn_intervals(links: Mask, value: Real, low: Real, high: Real) -> None:
    links = links & np.isfinite(value)
    if lost := np.sum(links & np.isnan(low)):
        warn(f"{lost} intervals are NaN, because some resamples had no value. Use more epochs.")
    outside = np.sum(links & ((value < low) | (value > high)))
    if outside > _MOST_OUTSIDE * links.sum():
        warn(
            f"{outside} of {links.sum()} values lie outside their own intervals. The measure is "
            "biased at this sample size, and repeating epochs adds that bias again, so the "
            "intervals miss the truth too. Use std for the spread, or more epochs, a lower order "
            "or narrower bands."
        )
