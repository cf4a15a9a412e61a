"""From a call to the values of its one method, and to the signals that its test sees."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._core.estimator import Estimator
from ..._core.job import Job
from ..._core.mixing import glance_at_mixing
from ..._core.plan import Plan, make_plan
from ..._kernels import Index, Real
from ..._signals.checks.samples import warn_overlap
from ..._signals.grids import Windows
from ..._signals.preparing import has_response, read_signals, subset
from ..._signals.recording import Recording
from ..._signals.signals import Header, Signals
from ..._stats.engine import of_choices
from ..._utils.messages import warn

# A test holds the value, its counts, its moments and a few draws, each of the result's size.
_TEST_COPIES, _TERM_COPIES = 16, 24
_DATA_COPIES = 1.6  # the samples, and their prediction errors in single precision

_OWN_KEYWORDS = (
    "null",
    "correction",
    "alpha",
    "n_resamples",
    "rng",
    "confidence",
    "quantile",
    "baseline",
    "excess",
    "covariate",
)


def plan_one(
    inst: Any,
    method: Any,
    arguments: Mapping[str, Any],
    copies: float = _TEST_COPIES,
    sides: int = 1,
) -> Plan:
    """Plan a call that takes a single method, and this input or two such."""
    if not isinstance(method, str):
        raise TypeError(f"The statistics take one method name at a time; got {method!r}.")
    return make_plan(inst, method, arguments, sides * copies, _OWN_KEYWORDS, sides * _DATA_COPIES)


def copies_for_test(keeps_terms: bool) -> int:
    """How many arrays of the result's size a test holds; more with each block's own term."""
    return _TEST_COPIES + _TERM_COPIES * keeps_terms


def require_epochs(header: Header, what: str, each: bool = False, uneven: bool = False) -> None:
    """Refuse input that has no trials to resample."""
    if uneven and header.kind == "segments":
        return
    if header.kind != "epochs" or len(header.epochs) < 2:
        is_evoked = header.kind == "evoked"
        given = "an Evoked holds only their average" if is_evoked else "these data are not"
        raise ValueError(
            f"{what} needs several epochs of one length, and {given}. Give Epochs; continuous "
            "data can be cut with mne.make_fixed_length_epochs."
        )
    if header.options.trials == "each" and not each:
        raise ValueError(
            f'{what} works across epochs, so trials="each" has no meaning; leave it out.'
        )


def without_response(plan: Plan) -> Plan:
    """The plan for pooled epochs less their response, a common driver; unless the caller chose."""
    header = plan.recording.header
    if "remove_evoked" in plan.given or not header.has_epochs or header.options.trials != "pool":
        return plan
    options = replace(header.options, remove_evoked="fitted")
    return replanned(plan, plan.recording.described(options=options))


def replanned(plan: Plan, recording: Recording) -> Plan:
    """The same plan for a recording with the same channels and times."""
    estimators = [
        replace(each, request=replace(each.request, header=recording.header))
        for each in plan.estimators
    ]
    return replace(plan, recording=recording, estimators=estimators)


def value_and_test(plan: Plan, fits: bool = True) -> tuple[Estimator, Real, Job]:
    """The estimator and its values; and the job of the test, on trial-to-trial fluctuations."""
    [job], header = plan.jobs(), plan.recording.header
    estimator, options = job.estimator, header.options
    value = value_of(job) if fits else _no_value(job)
    if header.kind != "epochs" or len(header.epochs) < 2:
        return estimator, value, job
    removed = options.remove_evoked if "remove_evoked" in plan.given else "fitted"
    wanted = replace(options, remove_evoked=removed, trials="pool")
    if options.trials != "each" and wanted != options:
        del job  # reading again costs little time, and a second copy much memory
        # The fluctuations have no such peak.
        fixed = {"order": estimator.choices.order} if estimator.choices.rule == "peak" else {}
        job = retuned(estimator, read_signals(plan.recording.described(options=wanted)), **fixed)
    warn_response(job.signals)
    return estimator, value, job


def warn_response(signals: Signals) -> None:
    if not signals.options.remove_evoked and signals.has_epochs and has_response(signals):
        warn(
            "The epochs share an evoked response, and this test keeps it. A response that reaches "
            "one channel first looks like a link, so a finding shows who leads, not who drives. To "
            'test links, use trials="pool" without remove_evoked, or remove_evoked="fitted".'
        )


def what_is_tested(test: Job) -> dict[str, Any]:
    """The attributes in which a test can differ from the value beside it."""
    return {
        "test_order": test.estimator.choices.order,
        "test_remove_evoked": test.signals.options.remove_evoked,
        "residual_correlation": glance_at_mixing(test.signals),
    }


def retuned(estimator: Estimator, signals: Signals, **options: Any) -> Job:
    """The same estimator for other signals of the same layout, perhaps with other options."""
    options = {**estimator.request.options, **options}
    request = replace(estimator.request, header=signals.header, options=options)
    [fresh] = estimator.plan(list(estimator.methods), request)
    return Job(fresh.tune(signals), signals)


def fitted_to(estimator: Estimator, signals: Signals) -> Estimator:
    """The analysis for other trials, which if they differ in length have other spans."""
    if signals.kind != "segments":
        return estimator
    return replace(estimator, windows=Windows(np.zeros(1, int), signals.n_times, signals.spans))


def value_of(job: Job) -> Real:
    """The one method's values, with a first axis of epochs, as all statistics do first."""
    warn_overlap(job.signals)
    return job.values()[job.estimator.methods[0].name]


def _no_value(job: Job) -> Real:
    layout = job.estimator.layout()
    return np.full((job.signals.n_fits, *map(len, layout.axes.values()), layout.n_windows), np.nan)


def on_subsets(estimator: Estimator, trials: Signals) -> tuple[Callable[[list[Index]], Real], int]:
    """What gives the values ``(choice, ...)`` of some choices of trials, and what one costs."""
    cost, by_counts = 4 * math.prod(estimator.layout().shape), estimator.support().by_counts
    if by_counts and trials.kind != "segments" and (quick := by_counts(trials)):
        return partial(of_choices, quick, trials.n_trials), cost
    return partial(_by_refitting, estimator, trials), cost + trials.data.size


def _by_refitting(estimator: Estimator, trials: Signals, choices: list[Index]) -> Real:
    subsets = (subset(trials, each) for each in choices)
    return np.stack([fitted_to(estimator, each).value(each) for each in subsets])
