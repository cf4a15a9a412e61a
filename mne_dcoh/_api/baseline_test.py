"""Whether a value changes from a baseline."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.estimator import Estimator, Values
from .._core.job import Job
from .._kernels import Mask, Real
from .._results.baseline import refusal, within_baseline
from .._signals import surrogates
from .._signals.signals import Header, Signals
from .._stats.engine import Resampler
from .._stats.inference import PValues, TestOptions, by_simes
from .._stats.jackknife import Estimate
from .._stats.monte_carlo import monte_carlo
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Excess, Seed, Verbose
from .._utils.progress import expect
from .steps import observing
from .steps.changes import Contrast, check_excess, choose_statistics, infer_changes, leads
from .steps.labelling import dataset
from .steps.nulls import Nulls, with_mixed
from .steps.power import Power, log_power


@fill_doc
def baseline_test(
    inst: Data,
    method: str = "dcoh",
    *,
    baseline: tuple[float | None, float | None],
    excess: Excess = "auto",
    correction: Correction | None = "cluster",
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    """Test each window for a change from a pre-stimulus span.

    This does the job of event-related causality (Korzeniewska et al. 2008). A mixed pair is tested
    by its ``excess``. For any other, it does not matter when a window was taken if nothing changes,
    so each resample rotates every epoch in time by its own random amount. One long event, such as
    a seizure, is compared instead with stationary signals of the same cross-spectra.

    Pooled epochs lose their response, as with ``remove_evoked="fitted"``, unless you give
    ``remove_evoked`` yourself. The correction is by clusters over frequency and time by default.

    Parameters
    ----------
    inst : Epochs | Raw | array | list | DataArray
        The epochs, or one unbroken stretch; never changed.
    method : str
        One name from :func:`available_methods`, with ``window`` or an adaptive ``fit``.
    baseline : tuple of (float | None)
        From when to when, in seconds; ``None`` is the span's end. The windows that lie wholly
        within it are averaged.
    %(excess)s
    %(correction)s
    %(alpha)s
    %(n_resamples)s
    %(rng)s
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    Dataset
        As :func:`significance`, with ``value`` the change from the baseline. The test is two-sided.
        ``linked`` says that the pair's flow changes, and ``significant`` that this arrow does.

    Other Parameters
    ----------------
    %(arguments)s

    References
    ----------
    %(korzeniewska2008)s

    %(maris2007)s

    %(example_epochs)s
    >>> test = mne_dcoh.baseline_test(
    ...     epochs, baseline=(None, 0.5), window=0.25, freqs=20, n_resamples=99, rng=0
    ... )
    >>> test.sizes["time_window"]
    7
    """
    with public_call(n_jobs, verbose):
        options = TestOptions(correction, alpha, n_resamples, rng)
        copies = observing.copies_for_test(keeps_terms=True)
        plan = observing.without_response(observing.plan_one(inst, method, arguments, copies))
        _require_events(plan.recording.header)
        before, wanted = _baseline_windows(plan.estimators[0], baseline), check_excess(excess)
        expect({"Test": 5})
        estimator, value, test = observing.value_and_test(plan)
        null = "rotation" if test.signals.data.shape[1] > 1 else "stationary"
        nulls = choose_statistics([test], wanted, null)
        contrast = Contrast(
            "change from baseline",
            _change(value, before),
            partial(_of_value, test, null, before, options),
            partial(_of_excess, test, nulls, before),
            partial(_power, test, before),
        )
        variables, attrs = infer_changes(test, nulls, contrast, options)
        attrs |= observing.what_is_tested(test)
        attrs |= {"baseline": str(tuple(baseline)), "contrast": "from baseline"}
        return with_mixed(dataset(estimator, variables, **attrs), nulls.mixed)


def _require_events(header: Header) -> None:
    if header.kind == "evoked" or header.kind == "segments" or len(header.epochs) > 1:
        observing.require_epochs(header, "baseline_test")
    elif header.spans != ((0, header.n_times),):
        raise ValueError(
            "baseline_test needs epochs or one unbroken stretch, and this has BAD spans or edges. "
            "Choose a good stretch with tmin and tmax."
        )


def _of_value(test: Job, null: str, before: Mask, options: TestOptions, cells: Mask) -> PValues:
    expect({"Test": options.n_resamples})
    estimator, signals = test.estimator, test.signals
    observed = _change(estimator.value(signals), before)[None, None]
    window = estimator.windows.length if estimator.request.window else signals.n_times // 4
    make = surrogates.rotated if null == "rotation" else surrogates.stationary
    draw = partial(
        _unchanging, test, partial(make, signals, surrogates.seam(signals, window)), before
    )
    resampler = Resampler.one_by_one(draw, 4 * observed.size + signals.data.size)
    hypotheses = estimator.layout().hypotheses(observed, two_sided=True)
    return monte_carlo(hypotheses.within(cells), resampler, options)


def _of_excess(test: Job, nulls: Nulls, before: Mask) -> tuple[Estimate, Values, Values]:
    """With what leads in each window, and in the baseline, whose p-values Simes's rule joins."""
    excess, found = leads(test, nulls, keep=True)
    earlier = {
        name: by_simes(each[..., None], before[None])[..., 0] for name, each in found.items()
    }
    for name in found.keys() & {"excess", "margin"}:
        earlier[name] = found[name][..., before].mean(axis=-1, keepdims=True)
    return excess.contrast(partial(_change, before=before)), found, earlier


def _power(test: Job, before: Mask) -> Power:
    power = log_power(test)
    return power.over(Power(power.value[..., before].mean(axis=-1, keepdims=True), power.variance))


def _baseline_windows(estimator: Estimator, baseline: Any) -> Mask:
    header = estimator.request.header
    if estimator.windows.whole:
        raise ValueError(
            'baseline_test compares times: give window, or a filter such as fit="kalman".'
        )
    _, first, last = estimator.windows.times(header)
    inside = within_baseline(baseline, first, last, header.sfreq, header.clock_hint)
    if inside.all() or (baseline[0] is not None and baseline[0] < header.start - 1 / header.sfreq):
        raise ValueError(refusal(baseline, first, last, header.sfreq) + header.clock_hint)
    return inside


def _change(values: Real, before: Mask) -> Real:
    first, last = np.flatnonzero(before)[[0, -1]]
    return values - values[..., first : last + 1].mean(axis=-1, keepdims=True)


def _unchanging(
    test: Job,
    make: Callable[[np.random.Generator], Signals],
    before: Mask,
    rng: np.random.Generator,
) -> Real:
    return _change(test.estimator.value(make(rng)), before)[None, None]
