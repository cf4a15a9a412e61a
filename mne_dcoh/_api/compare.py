"""Whether a value differs between two conditions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.estimator import Estimator
from .._core.job import Job
from .._core.mixing import glance_at_mixing
from .._core.plan import Plan
from .._kernels import Index, Real
from .._kernels.linalg import correlation
from .._kernels.samples import Samples, on_demand
from .._signals.preparing import combine, prepare, read_trials
from .._signals.recording import Recording
from .._signals.signals import DataOptions, Signals
from .._stats.engine import Resampler
from .._stats.inference import TestOptions
from .._stats.jackknife import Estimate
from .._stats.monte_carlo import monte_carlo
from .._utils.arguments import check_bool
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Seed, Verbose
from .._utils.progress import expect
from .steps import observing
from .steps.assumptions import warn_power_changes
from .steps.excess import change_test, estimate_excess, under_mixing
from .steps.labelling import EXCESS, dataset, findings, settings


@fill_doc
def compare(
    inst_a: Data,
    inst_b: Data,
    method: str = "dcoh",
    *,
    excess: bool = False,
    correction: Correction | None = TestOptions.correction,
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    """Test the difference between two conditions, by permuting their epochs.

    Most measures are biased upwards with few epochs. Each permutation keeps both counts, so it
    has the same bias as the data, and the two-sided p-value is twice the smaller tail. The order
    is the highest that either condition, or both together, call for.

    Parameters
    ----------
    inst_a, inst_b : Epochs | array | list | DataArray
        Independent epochs, with the same channels and times.
    %(method_one)s
    %(excess)s
    %(correction)s
    %(alpha)s
    %(n_resamples)s
    %(rng)s
    %(n_jobs)s
    %(verbose)s
    **arguments
        See below. The evoked response counts as part of a condition, unless
        ``remove_evoked=True``.

    Returns
    -------
    Dataset
        As :func:`significance`, with ``value`` the difference a − b. ``bias`` is the difference
        that the counts alone would give, so ``value - bias`` has the sign of the effect.

    Other Parameters
    ----------------
    %(arguments)s

    References
    ----------
    %(maris2007)s

    %(example_epochs)s
    >>> test = mne_dcoh.compare(epochs[:20], epochs[20:], freqs=20, n_resamples=199, rng=0)
    >>> bool(test["significant"].any())
    False
    """
    with public_call(n_jobs, verbose):
        options = TestOptions(correction, alpha, n_resamples, rng)
        plans = [observing.plan_one(inst, method, arguments) for inst in (inst_a, inst_b)]
        expect({"Test": 5 if excess else options.n_resamples / 3})
        estimator, sides, both, counts = _read_and_tune(plans)
        value = np.subtract(*(observing.value_of(_job(estimator, side)) for side in sides))
        variables = {"value": ("{}, difference", value)}
        mixing = {"residual_correlation": max(map(glance_at_mixing, sides))}
        if check_bool("excess", excess):
            del sides, both  # one copy of the samples at a time
            # Welch's test, since conditions that differ in power cannot be exchanged.
            first, second = (_excess(estimator, each.recording, options) for each in plans)
            inferred = change_test(estimator, difference := first - second, options)
            variables["excess"] = (EXCESS + ", difference", difference.value)
        else:
            warn_power_changes(_job(estimator, sides[0]))
            evaluate, cost = observing.on_subsets(estimator, both)
            resampler = Resampler(partial(_regrouped, evaluate, counts[0], both.n_trials), cost)
            hypotheses = estimator.layout().hypotheses(value[None], two_sided=True)
            inferred = monte_carlo(replace(hypotheses, may_be_biased=True), resampler, options)
        variables |= findings(inferred, options)
        if inferred.null_mean is not None:
            variables["bias"] = ("{}, difference by chance", inferred.null_mean)
        attrs = settings("mixing" if excess else "permutation", inferred, options)
        attrs |= {"contrast": "a - b", "n_epochs_a": counts[0], "n_epochs_b": counts[1]}
        return dataset(estimator, variables, **attrs, **mixing)


def _job(estimator: Estimator, side: Signals) -> Job:
    return Job(observing.fitted_to(estimator, side), side)


def _read_and_tune(plans: list[Plan]) -> tuple[Estimator, list[Signals], Signals, list[int]]:
    """The common estimator, each condition's signals, both's single trials, and their counts."""
    trials, given = _read_both(plans), plans[0].recording.header.options
    sides = [combine(each, given) for each in trials]
    both = _joined(trials if given.trials == "average" else sides, given)
    job = observing.retuned(
        plans[0].estimators[0], combine(both, given) if given.trials == "average" else both
    )
    chosen = job.estimator.choices.as_options()
    if "order" in chosen:
        # A long lag of the smaller condition would be lost in the pooled criterion.
        others = {name: each for name, each in chosen.items() if name != "order"}
        own = [observing.retuned(job.estimator, side, **others).estimator for side in sides]
        if (order := max(each.choices.order or 0 for each in own)) > chosen["order"]:
            chosen["order"] = order
            job = observing.retuned(job.estimator, job.signals, **chosen)
    for side in sides:  # each condition must bear the common choices on its own
        observing.retuned(job.estimator, side, **chosen)
    return job.estimator, sides, both, [each.n_trials for each in trials]


def _excess(estimator: Estimator, recording: Recording, options: TestOptions) -> Estimate:
    if recording.header.options.trials != "pool":
        raise ValueError('excess needs the single epochs; use trials="pool".')
    if estimator.request.header.kind == "segments":
        side = _as_segments(prepare(recording))
    else:
        side = prepare(observing.fluctuations(recording))
    return estimate_excess(under_mixing(_job(estimator, side)), options.needs_draws)


def _read_both(plans: list[Plan]) -> list[Signals]:
    first, second = headers = [plan.recording.header for plan in plans]
    for header in headers:
        observing.require_epochs(header, "compare", uneven=True)
    same_times = (
        first.n_times == second.n_times and abs(first.start - second.start) * first.sfreq < 0.5
    )
    uneven = "segments" in (first.kind, second.kind)
    same_times = same_times or uneven
    if first.names != second.names or not np.isclose(first.sfreq, second.sfreq) or not same_times:
        raise ValueError(
            "The conditions must have the same channels in the same order, and the same times. "
            "Give picks by name and tmin and tmax, or use mne.equalize_channels and shift_time."
        )
    trials = [read_trials(plan.recording, first.options.remove_evoked) for plan in plans]
    return [_as_segments(each) for each in trials] if uneven else trials


def _as_segments(trials: Signals) -> Signals:
    if trials.kind == "segments":
        return trials
    length, count, n = trials.data.shape
    spans = tuple(pairwise(range(0, length * count + 1, length)))
    data = np.asarray(trials.data).swapaxes(0, 1).reshape(-1, 1, n)
    return replace(
        trials, data=data, kind="segments", spans=spans, n_times=len(data), epochs=(0,), events=()
    )


def _joined(sides: list[Signals], options: DataOptions) -> Signals:
    """Join both conditions' trials, each scaled alone so that neither outweighs the other."""
    first, second = sides
    weights = [each.data.size / (first.data.size + second.data.size) for each in sides]
    own = [each.correlation * np.outer(each.units, each.units) for each in sides]
    covariance = weights[0] * own[0] + weights[1] * own[1]
    sd = np.sqrt(np.diag(covariance))
    known: dict[str, Any] = {"sd": sd, "correlation": correlation(covariance)}
    known |= {"options": options, "events": ()}
    parts: list[tuple[Samples, Real]] = [(each.data, each.units / sd) for each in sides]
    if first.kind == "segments":
        later = tuple((a + first.n_times, b + first.n_times) for a, b in second.spans)
        data = np.concatenate([samples * scale for samples, scale in parts])
        return replace(first, data=data, spans=first.spans + later, n_times=len(data), **known)
    count = first.n_trials + second.n_trials
    data = on_demand((first.n_times, count, len(sd)), partial(_side_by_side, parts))
    return replace(first, data=data, epochs=tuple(range(count)), **known)


def _side_by_side(parts: list[tuple[Samples, Real]], times: Index) -> Real:
    return np.concatenate([samples[times] * scale for samples, scale in parts], axis=1)


def _regrouped(
    evaluate: Callable[[list[Index]], Real], n_a: int, count: int, rngs: list[np.random.Generator]
) -> Real:
    orders = [each.permutation(count) for each in rngs]
    difference = evaluate([each[:n_a] for each in orders]) - evaluate(
        [each[n_a:] for each in orders]
    )
    return difference[:, None, None]
