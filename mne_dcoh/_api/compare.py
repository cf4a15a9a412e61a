"""Whether a value differs between two conditions."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.estimator import Estimator, Values
from .._core.job import Job
from .._core.mixing import glance_at_mixing
from .._core.plan import Plan
from .._kernels import Index, Mask, Real
from .._kernels.linalg import correlation
from .._kernels.samples import Samples, on_demand
from .._signals.faults import Faults
from .._signals.preparing import combine, read_trials, without_responses
from .._signals.signals import DataOptions, Signals
from .._stats.engine import Resampler
from .._stats.inference import PValues, TestOptions
from .._stats.jackknife import Estimate
from .._stats.monte_carlo import monte_carlo
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Excess, Seed, Verbose
from .._utils.messages import listing, warn
from .._utils.progress import expect
from .steps import observing
from .steps.changes import Contrast, check_excess, choose_statistics, infer_changes, leads
from .steps.labelling import dataset
from .steps.nulls import Nulls, with_mixed
from .steps.power import log_power

_ENOUGH_LEFT = 0.9
_DRAWS_FOR_BIAS = 30


@fill_doc
def compare(
    inst_a: Data,
    inst_b: Data,
    method: str = "dcoh",
    *,
    excess: Excess = "auto",
    correction: Correction | None = TestOptions.correction,
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    """Test the difference between two conditions.

    A mixed pair is tested by its ``excess``, and any other by permuting the epochs. Most measures
    are biased upwards with few epochs. Each permutation keeps both counts, so it
    has the same bias as the data, and the two-sided p-value is twice the smaller tail. The order
    is the highest that either condition, or both together, call for.

    Parameters
    ----------
    inst_a, inst_b : Epochs | array | list | DataArray
        Independent epochs, with the same times. Channels are matched by name.
    %(method_one)s
    %(excess)s
    %(correction)s
    %(alpha)s
    %(n_resamples)s
    %(rng)s
    %(n_jobs)s
    %(verbose)s
    **arguments
        See below. Pooled epochs lose their responses, as with ``remove_evoked="fitted"``,
        unless you give ``remove_evoked`` yourself. Epochs of unequal length keep them.

    Returns
    -------
    Dataset
        As :func:`significance`, with ``value`` the difference a − b. ``linked`` says that the
        pair's flow differs, and ``significant`` that this arrow does. The effect has the sign
        of ``excess`` for a mixed pair. For others it has that of ``value - bias``, where ``bias``
        is the difference that the counts alone would give.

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
        plans = _plans([inst_a, inst_b], method, arguments, options)
        wanted = check_excess(excess)
        if all(each.recording.header.has_epochs for each in plans):
            plans = list(map(observing.without_response, plans))
        expect({"Test": 5})
        estimator, sides, both, counts = _read_and_tune(plans)
        if wanted is True and both.options.trials != "pool":
            raise ValueError('excess needs the single epochs; use trials="pool".')
        jobs = [_job(estimator, side) for side in sides]
        pooled = _to_permute(both, sides)
        value = np.subtract(*map(observing.value_of, jobs))
        nulls = choose_statistics(jobs, wanted, "permutation")
        contrast = Contrast(
            "difference",
            value,
            partial(_of_value, estimator, pooled, counts[0], value, options),
            partial(_of_excess, jobs, nulls, options),
            lambda: log_power(jobs[0]).over(log_power(jobs[1])),
        )
        variables, attrs = infer_changes(Job(estimator, both), nulls, contrast, options)
        if wanted == "auto" and "bias" not in variables:
            bias = _bias(estimator, pooled, counts, options.rng) + 0 * value
            variables["bias"] = ("{}, difference by chance", bias)
        attrs |= {"contrast": "a - b", "n_epochs_a": counts[0], "n_epochs_b": counts[1]}
        attrs["residual_correlation"] = max(map(glance_at_mixing, sides))
        return with_mixed(dataset(estimator, variables, **attrs), nulls.mixed)


def _plans(
    conditions: list[Any], method: str, arguments: Mapping[str, Any], options: TestOptions
) -> list[Plan]:
    """Match channels that have names of their own, and keep those that are good in both."""
    plan = partial(
        observing.plan_one, copies=observing.copies_for_test(options.needs_draws), sides=2
    )
    plans = [plan(inst, method, arguments) for inst in conditions]
    first, second = (each.recording.header.names for each in plans)
    shared = [name for name in first if name in second]
    are_named = all(
        hasattr(each, "ch_names") or hasattr(each, "axes") or hasattr(each, "coords")
        for each in conditions
    )
    if first == second or len(shared) < 2 or not are_named:
        return plans
    if lacking := sorted({*first, *second} - {*shared}):
        warn(
            f"{listing(lacking)} are bad or missing in one condition, and are left out. Use picks."
        )
    return [plan(inst, method, {**arguments, "picks": shared}) for inst in conditions]


def _to_permute(both: Signals, sides: list[Signals]) -> Signals:
    """A mean costs one epoch. Only where epochs are few must each permutation lose its own."""
    if min(each.independent_share for each in sides) < _ENOUGH_LEFT:
        return both
    return replace(both, options=replace(both.options, remove_evoked=False))


def _of_value(
    estimator: Estimator, both: Signals, n_a: int, value: Real, options: TestOptions, cells: Mask
) -> PValues:
    expect({"Test": options.n_resamples / 3})
    resampler = _permutations(estimator, both, n_a)
    hypotheses = estimator.layout().hypotheses(value[None], two_sided=True).within(cells)
    return monte_carlo(replace(hypotheses, may_be_biased=True), resampler, options)


def _bias(estimator: Estimator, both: Signals, counts: list[int], rng: Any) -> Real:
    """The mean of a few permutations, where the test needed none."""
    if counts[0] == counts[1]:
        return np.zeros(1)
    draws = _permutations(estimator, both, counts[0]).blocks(_DRAWS_FOR_BIAS, rng)
    return np.sum([each.sum(axis=0)[0] for each in draws], axis=0) / _DRAWS_FOR_BIAS


def _permutations(estimator: Estimator, both: Signals, n_a: int) -> Resampler:
    evaluate, cost = observing.on_subsets(estimator, both)
    return Resampler(partial(_regrouped, evaluate, n_a, both.n_trials), cost)


def _of_excess(
    jobs: list[Job], nulls: Nulls, options: TestOptions
) -> tuple[Estimate, Values, Values]:
    """For Welch's test, since conditions that differ in power cannot be exchanged."""
    (first, one), (second, other) = (leads(each, nulls, options.needs_draws) for each in jobs)
    return first - second, one, other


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
            "Give picks by name and tmin and tmax, or use rename_channels, resample and shift_time."
        )
    trials = without_responses([read_trials(plan.recording) for plan in plans], first.options)
    for each in trials if first.options.trials == "pool" else ():
        observing.warn_response(replace(each, options=first.options))
    return [_as_segments(each) for each in trials] if uneven else trials


def _as_segments(trials: Signals) -> Signals:
    if trials.kind == "segments":
        return trials
    length, count, n = trials.data.shape
    spans = tuple(pairwise(range(0, length * count + 1, length)))
    data = np.asarray(trials.data).swapaxes(0, 1).reshape(-1, 1, n)
    return replace(
        trials,
        data=data,
        kind="segments",
        spans=spans,
        n_times=len(data),
        epochs=(0,),
        events=(),
        faults=trials.faults.end_to_end(length),
    )


def _joined(sides: list[Signals], options: DataOptions) -> Signals:
    """Join both conditions' trials, each scaled alone so that neither outweighs the other."""
    first, second = sides
    weights = [each.data.size / (first.data.size + second.data.size) for each in sides]
    units = [each.units * _inflation(each) ** each.options.standardize for each in sides]
    own = [each.correlation * np.outer(u, u) for each, u in zip(sides, units, strict=True)]
    covariance = weights[0] * own[0] + weights[1] * own[1]
    sd = np.sqrt(np.diag(covariance))
    known: dict[str, Any] = {"sd": sd, "correlation": correlation(covariance)}
    known |= {"options": options, "events": (), "faults": Faults()}
    parts: list[tuple[Samples, Real]] = [
        (x.data, u / sd) for x, u in zip(sides, units, strict=True)
    ]
    if first.kind == "segments":
        later = tuple((a + first.n_times, b + first.n_times) for a, b in second.spans)
        data = np.concatenate([samples * scale for samples, scale in parts])
        return replace(first, data=data, spans=first.spans + later, n_times=len(data), **known)
    count = first.n_trials + second.n_trials
    data = on_demand((first.n_times, count, len(sd)), partial(_side_by_side, parts))
    return replace(first, data=data, epochs=tuple(range(count)), **known)


def _inflation(side: Signals) -> Real:
    """What artefacts added to the standard deviation, and so took from the ordinary epochs."""
    if not len(side.faults.artefacts):
        return np.ones(len(side.names))
    return 1 / np.maximum(np.std(np.asarray(side.undisturbed(2**17)[0]), axis=(0, 1)), 1e-12)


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
