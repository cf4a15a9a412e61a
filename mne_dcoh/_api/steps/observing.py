"""What the statistical functions share: planning for one method, and labelling what they find."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..._core.estimator import Estimator
from ..._core.job import Job, collect
from ..._core.layout import Layout
from ..._core.method import Method
from ..._core.plan import Plan, make_plan
from ..._kernels import Array, Index, Real
from ..._signals.grids import Windows
from ..._signals.preparing import combine, has_response, read_trials, subset
from ..._signals.signals import Header, Signals
from ..._stats.engine import Generators, Resampler
from ..._stats.family import Hypotheses
from ..._stats.inference import RESAMPLING_CORRECTIONS, PValues, TestOptions
from ..._stats.jackknife import Estimate
from ..._utils.memory import require_memory
from ..._utils.messages import warn

# A test holds the value, its counts, its moments and a few draws, each of the result's size.
TEST_COPIES = 20
_DATA_COPIES = 1.6  # the samples, and their prediction errors in single precision
EXCESS = "{}, net flow beyond mixing"

_MOST_OVERLAP = 0.05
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
)
_LONG_NAMES = {
    "pvalue": "P-value",
    "pvalue_corrected": "Corrected p-value",
    "significant": "Significant",
}


def plan_one(
    inst: Any, method: Any, arguments: Mapping[str, Any], copies: float = TEST_COPIES
) -> Plan:
    """Plan a call that takes a single method."""
    if not isinstance(method, str):
        raise TypeError(f"The statistics take one method name at a time; got {method!r}.")
    plan = make_plan(inst, method, arguments, copies, _OWN_KEYWORDS)
    header = plan.recording.header
    size = 8 * header.n_times * len(header.epochs) * len(header.names)
    require_memory(
        _DATA_COPIES * size, "A copy of the data, with its workspace,", "use picks, tmin and tmax"
    )
    return plan


def require_epochs(header: Header, what: str, each: bool = False, uneven: bool = False) -> None:
    """Refuse input that has no trials to resample."""
    if uneven and header.kind == "segments":
        return
    if header.kind != "epochs" or len(header.epochs) < 2:
        given = (
            "an Evoked holds only their average"
            if header.kind == "evoked"
            else "these data are not"
        )
        raise ValueError(
            f"{what} needs several epochs of one length, and {given}. Give Epochs; continuous "
            "data can be cut with mne.make_fixed_length_epochs."
        )
    if header.options.trials == "each" and not each:
        raise ValueError(
            f'{what} works across epochs, so trials="each" has no meaning; leave it out.'
        )


def job_for_test(job: Job, trials: Signals, retune: bool = True) -> Job:
    """Analyse the trial-to-trial fluctuations, since a shared response is a common driver.

    This uses up ``trials`` and the samples of ``job``: compute its values first.
    """
    options, estimator = job.signals.options, job.estimator
    if trials.kind != "epochs" or len(trials.epochs) < 2 or options.remove_evoked == "fitted":
        return job
    if options.trials == "each":
        _warn_response(job.signals)
        return job
    signals = combine(trials, replace(options, remove_evoked="fitted", trials="pool"))
    if options.remove_evoked or not retune:  # what was chosen still holds
        return Job(estimator, signals)
    changes = {}
    if estimator.choices.rule == "peak":  # the fluctuations have no such peak
        changes["order"] = estimator.choices.order
    return retuned(estimator, signals, **changes)


def _warn_response(signals: Signals) -> None:
    if not signals.options.remove_evoked and has_response(signals):
        warn(
            'The epochs share an evoked response, which looks like a link, and trials="each" '
            'tests each epoch as it is. Use trials="pool", or remove_evoked="fitted".'
        )


def retuned(estimator: Estimator, signals: Signals, **options: Any) -> Job:
    """The same estimator for other signals of the same layout, perhaps with other options."""
    options = {**estimator.request.options, **options}
    request = replace(estimator.request, header=signals, options=options)
    [fresh] = estimator.plan(list(estimator.methods), request)
    return Job(fresh.tune(signals), signals)


def fitted_to(estimator: Estimator, signals: Signals) -> Estimator:
    """The analysis for other trials, which if they differ in length have other spans."""
    if signals.kind != "segments":
        return estimator
    return replace(estimator, windows=Windows(np.zeros(1, int), signals.n_times, signals.spans))


def value_on(estimator: Estimator, signals: Signals) -> Real:
    return fitted_to(estimator, signals).value(signals)


def read_once(plan: Plan) -> tuple[Job, Signals]:
    """The job of a plan, and the single trials from which its signals were made."""
    trials = read_trials(plan.recording)
    [job] = plan.jobs(combine(trials, plan.recording.header.options))
    return job, trials if job.signals.options.trials == "average" else job.signals


def value_of(job: Job) -> Real:
    """The one method's values, with a first axis of epochs, as all statistics do first."""
    if job.signals.repeated > _MOST_OVERLAP:
        warn(
            f"The epochs overlap: {job.signals.repeated:.0%} of their samples are repeats. The "
            "statistics take epochs as independent, so p-values are too small and intervals too "
            "narrow. Cut the epochs without overlap, or narrow tmin and tmax."
        )
    return job.values()[job.estimator.methods[0].name]


def changes_of_excess(layout: Layout, change: Estimate) -> Hypotheses:
    """Ask both ways about each net flow, which a link shares with its reverse."""
    return replace(layout, is_symmetric=True).hypotheses(change.value[None], two_sided=True)


@dataclass(frozen=True)
class Subsets:
    """A method's values on any choice of epochs, from kept products where the fit allows it."""

    estimator: Estimator
    trials: Signals
    quick: Callable[[Real], Real] | None

    @classmethod
    def of(cls, estimator: Estimator, trials: Signals) -> "Subsets":
        """Prepare for many choices."""
        return cls(
            estimator,
            trials,
            None if trials.kind == "segments" else estimator.weighted_estimator(trials),
        )

    def values(self, choices: list[Index]) -> Real:
        """As ``(choice, ...)``."""
        if self.quick is None:
            return np.stack(
                [value_on(self.estimator, subset(self.trials, each)) for each in choices]
            )
        count = self.trials.n_trials
        return self.quick(np.array([np.bincount(each, minlength=count) for each in choices], float))

    def resampler(self, draw: Callable[["Subsets", Generators], Real]) -> Resampler:
        """A resampler whose draws use these values."""
        cost = int(np.prod(self.estimator.layout().shape))
        return Resampler(
            partial(draw, self), 4 * cost + (0 if self.quick else self.trials.data.size)
        )


def dataset(job: Job, variables: dict[str, tuple[str, Array]], **attrs: Any) -> xr.Dataset:
    """Label values, given by name with a long name in which ``{}`` stands for the method's."""
    method: Method = job.estimator.methods[0]
    arrays = []
    for name, (long_name, values) in variables.items():
        units = method.units if "{}" in long_name else None
        described = {"long_name": long_name.format(method.long_name), "units": units}
        arrays.append(job.label(method, values, **described, **attrs).rename(name))
    result = collect(arrays, as_dataset=True)
    assert isinstance(result, xr.Dataset)
    return result


def test_variables(inferred: PValues, options: TestOptions) -> dict[str, tuple[str, Array]]:
    """The variables that every test returns beside its value."""
    values = (
        inferred.pvalue,
        inferred.corrected,
        inferred.corrected <= options.alpha * (1 + 1e-12),
    )
    return {
        name: (label, each) for (name, label), each in zip(_LONG_NAMES.items(), values, strict=True)
    }


def settings(null: str, options: TestOptions, drawn: bool = False) -> dict[str, Any]:
    """Say which test was made."""
    direct = null in ("asymptotic", "mixing") and options.correction not in RESAMPLING_CORRECTIONS
    resamples = 0 if direct and not drawn else options.n_resamples
    return {
        "null": null,
        "correction": options.correction,
        "alpha": options.alpha,
        "n_resamples": resamples,
    }
