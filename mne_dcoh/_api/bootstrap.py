"""How far a value can be trusted."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.estimator import Estimator
from .._core.job import Job
from .._kernels import Index, Real
from .._stats.engine import Generators, Moments, Resampler, Tails
from .._stats.jackknife import require_excess
from .._utils.arguments import check_bool, check_int, check_number
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Data, Seed, Verbose
from .._utils.messages import announce_warnings, warn
from .._utils.progress import expect, stage
from .steps import observing

# By chance alone, a few values of absent links lie below their intervals.
_MOST_OUTSIDE = 0.5
_MOST_BLOCKS = 100


@fill_doc
def bootstrap(
    inst: Data,
    method: str = "dcoh",
    *,
    excess: bool = False,
    n_resamples: int = 1000,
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

    Examples
    --------
    >>> import mne_dcoh
    >>> epochs = mne_dcoh.simulate.system("ding2006", sfreq=200).simulate(40, 200, rng=0)  # X → Y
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
        if obstacle := plan.estimators[0].without_bootstrap():
            raise ValueError(
                f'bootstrap is not valid here: {obstacle}. Use ridge="auto" in its place.'
            )
        expect({"Resamples": count / 5})
        job, trials = observing.read_once(plan)
        value = observing.value_of(job)
        variables, name = {"value": ("{}", value)}, "{}"
        if check_bool("excess", excess):
            resampler, value = _resampled_excess(observing.job_for_test(job, trials))
            variables["excess"], name = (observing.EXCESS, value), observing.EXCESS
        else:
            subsets = observing.Subsets.of(
                job.estimator, replace(trials, options=job.signals.options)
            )
            resampler = subsets.resampler(_with_replacement)
        announce_warnings()
        moments, tails = Moments(value[0]), Tails(count, tail)
        with stage("Resamples"):
            for draws in resampler.blocks(count, np.random.default_rng(rng)):
                moments.add(draws)
                tails.add(draws)
        low, high = tails.interval()
        _warn_intervals(job, value[0], low, high)
        variables |= {
            "low": (name + ", lower limit", low[None]),
            "high": (name + ", upper limit", high[None]),
            "std": (name + ", standard error", moments.std[None]),
        }
        return observing.dataset(job, variables, n_resamples=count, confidence=confidence)


def _resampled_excess(test: Job) -> tuple[Resampler, Real]:
    """Draw blocks of epochs with replacement; also give the excess itself."""
    estimator = test.estimator.for_mixing_test(test.signals)
    excess = require_excess(estimator, test.signals, _MOST_BLOCKS)
    distinct, slots = np.unique(excess.same_as, return_inverse=True)
    weighted = partial(
        _weighted_excess, estimator, [excess.estimator(each) for each in distinct], slots
    )
    cost = 4 * math.prod(estimator.layout().shape)
    return Resampler(partial(_drawn_blocks, weighted, excess.n_blocks), cost), weighted(
        np.ones((1, excess.n_blocks))
    )


def _weighted_excess(
    estimator: Estimator, estimators: list[Callable[[Real], Real]], slots: Index, weights: Real
) -> Real:
    values = np.stack([each(weights) for each in estimators], axis=-1)
    return estimator.layout().to_bands(values)[..., slots]


def _drawn_blocks(weighted: Callable[[Real], Real], count: int, generators: Generators) -> Real:
    return weighted(
        np.array(
            [np.bincount(each.integers(count, size=count), minlength=count) for each in generators],
            float,
        )
    )


def _warn_intervals(job: Job, value: Real, low: Real, high: Real) -> None:
    links = job.estimator.layout().links & np.isfinite(value)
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


def _with_replacement(subsets: observing.Subsets, generators: Generators) -> Real:
    count = subsets.trials.n_trials
    return subsets.values([each.integers(count, size=(count,)) for each in generators])
