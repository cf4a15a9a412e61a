"""How far a value can be trusted."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
import scipy
import xarray as xr

from .._core.call import public_call
from .._core.estimator import Estimator
from .._core.job import Job
from .._core.method import Method
from .._core.mixing import find_mixing
from .._core.plan import Plan
from .._kernels import Real
from .._signals.preparing import combine, read_signals, read_trials, without_responses
from .._stats.engine import Moments, Resampler, Tails, of_choices, with_replacement
from .._stats.inference import TestOptions
from .._utils.arguments import check_int, check_number
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Data, Excess, Seed, Verbose
from .._utils.messages import announce_warnings, warn
from .._utils.progress import expect, stage
from .steps import observing
from .steps.changes import check_excess, has_excess
from .steps.excess import estimate_excess, reweighted, under_mixing
from .steps.labelling import EXCESS, Variables, dataset
from .steps.nulls import is_link

_MOST_BLOCKS = 100


@fill_doc
def bootstrap(
    inst: Data,
    method: str = "dcoh",
    *,
    excess: Excess = "auto",
    n_resamples: int = TestOptions.n_resamples,
    confidence: float = 0.95,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    """Percentile intervals by drawing epochs with replacement (Efron 1979).

    With ``trials="average"`` each resample is averaged first, as in Guéguin et al. (2007). The
    order is chosen once, and the draws add spare lags to it, as :func:`significance` does.
    Noise raises a magnitude, once in the data and again in each draw, so the
    lower limit is moved down by twice that bias. An interval is no test of a link: mixing raises
    the true value too, so use :func:`significance` for that.

    Parameters
    ----------
    inst : Epochs | array | list | DataArray
        The epochs; never changed.
    %(method_one)s
    excess : "auto" | bool
        ``True`` gives the interval of the net flow beyond zero-lag mixing, ``excess``, in place of
        the value's. ``"auto"`` keeps the value's, and if any pair is mixed adds ``excess`` with the
        jackknife's interval from ``excess_low`` to ``excess_high``.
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
        ``excess=True``, the last three describe that. ``attrs["test_order"]`` is the order of the
        draws, and ``attrs["test_remove_evoked"]`` says what ``excess`` saw.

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
        wanted = check_excess(excess)
        estimator, value, drawn = (_of_excess if wanted is True else _of_value)(plan)
        low, high, std = _limits(drawn, count, tail, rng)
        if lost := np.sum(estimator.layout().links & np.isfinite(value) & np.isnan(low)):
            warn(f"{lost} intervals are NaN, because some resamples had no value. Use more epochs.")
        variables, name, attrs = {"value": ("{}", value)}, "{}", drawn.attrs
        if wanted is True:
            variables["excess"], name = (EXCESS, drawn.centre), EXCESS
        else:  # spare lags may have moved the draws
            low, high = np.minimum(low, value), np.maximum(high, value)
        variables |= {
            "low": (name + ", lower limit", low),
            "high": (name + ", upper limit", high),
            "std": (name + ", standard error", std),
        }
        del drawn  # one copy of the samples at a time
        more, seen = _where_mixed(plan, estimator, tail) if wanted == "auto" else ({}, {})
        attrs |= seen | {"n_resamples": count, "confidence": confidence}
        return dataset(estimator, variables | more, **attrs)


class _Drawn(NamedTuple):
    resampler: Resampler
    centre: Real  # what all epochs give
    attrs: dict[str, Any]
    method: Method | None  # unless it is the excess that is drawn


def _limits(drawn: _Drawn, count: int, tail: float, rng: Seed | None) -> tuple[Real, Real, Real]:
    """Both limits and the standard error, with a first axis of epochs."""
    announce_warnings()
    moments, tails = Moments(drawn.centre[0]), Tails(count, tail)
    with stage("Resamples"):
        for draws in drawn.resampler.blocks(count, np.random.default_rng(rng)):
            moments.add(draws)
            tails.add(draws)
    low, high = tails.interval()
    if drawn.method is not None:
        low = _below_the_bias(drawn.method, low, drawn.centre[0], moments)
    return low[None], high[None], moments.std[None]


def _of_value(plan: Plan) -> tuple[Estimator, Real, _Drawn]:
    """A criterion drops the lags of a weak link, and so the draws have spare ones."""
    options = plan.recording.header.options
    [trials] = without_responses([read_trials(plan.recording)], options)
    [job] = plan.jobs(combine(trials, options))
    value, longer = observing.value_of(job), job.estimator.revised(job.signals, "links")
    is_same = longer.choices.order == job.estimator.choices.order
    centre = value if is_same else longer.value(job.signals)[None]
    evaluate, cost = observing.on_subsets(longer, replace(trials, options=options))
    resampler = Resampler(evaluate, cost, partial(with_replacement, trials.n_trials))
    return (
        job.estimator,
        value,
        _Drawn(resampler, centre, {"test_order": longer.choices.order}, longer.methods[0]),
    )


def _of_excess(plan: Plan) -> tuple[Estimator, Real, _Drawn]:
    """Draw blocks of epochs with replacement."""
    estimator, value, test = observing.value_and_test(plan)
    test = under_mixing(test)
    excess = reweighted(test.estimator, test.signals, _MOST_BLOCKS)
    evaluate = partial(of_choices, excess.in_all_windows(), count := excess.n_blocks)
    cost = 4 * math.prod(estimator.layout().shape)
    resampler = Resampler(evaluate, cost, partial(with_replacement, count))
    centre = evaluate([np.arange(count)])
    return (
        estimator,
        value,
        _Drawn(resampler, centre, {"test_order": test.estimator.choices.order} | _seen(test), None),
    )


def _seen(test: Job) -> dict[str, Any]:
    return {"test_remove_evoked": test.signals.options.remove_evoked}


def _below_the_bias(method: Method, low: Real, value: Real, draws: Moments) -> Real:
    """Noise adds its own power to a magnitude's square, or to a measure that is such a square."""
    if method.bounds[0] != 0 or method.centre is not None:
        return low
    if method.is_quadratic:
        return np.maximum(low - 2 * np.maximum(draws.mean - value, 0), 0)
    bias = np.maximum(draws.mean**2 + draws.std**2 - value**2, 0)
    return np.sqrt(np.maximum(low**2 - 2 * bias, 0))


def _where_mixed(plan: Plan, estimator: Estimator, tail: float) -> tuple[Variables, dict[str, Any]]:
    """The excess of the trials that a test would see, if any pair is mixed."""
    if estimator.support().fooled or plan.recording.header.options.trials != "pool":
        return {}, {}
    try:
        test = Job(estimator, read_signals(observing.without_response(plan).recording))
    except ValueError:  # a channel is all response, as a stimulus is; the value's interval stands
        return {}, {}
    mixed = find_mixing(test.signals, estimator.choices.order).mixed(estimator.request)
    if not (mixed & is_link(estimator)).any() or not has_excess(test):
        return {}, {}
    observing.warn_response(test.signals)
    found = estimate_excess(under_mixing(test), keep=False)
    reach = -scipy.special.stdtrit(found.dof, tail) * np.sqrt(found.variance)
    return {
        "excess": (EXCESS, found.value),
        "excess_low": (EXCESS + ", lower limit", found.value - reach),
        "excess_high": (EXCESS + ", upper limit", found.value + reach),
    }, _seen(test)
