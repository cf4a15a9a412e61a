"""Whether a value changes from a baseline."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.estimator import Estimator
from .._core.job import Job
from .._core.mixing import glance_at_mixing
from .._kernels import Mask, Real
from .._signals import surrogates
from .._signals.signals import Header, Signals
from .._stats.engine import Resampler
from .._stats.inference import PValues, TestOptions
from .._stats.monte_carlo import monte_carlo
from .._utils.arguments import check_bool, check_number
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Seed, Verbose
from .._utils.messages import rounded_time
from .._utils.progress import expect
from .steps import observing
from .steps.assumptions import warn_power_changes
from .steps.excess import change_test, estimate_excess, under_mixing
from .steps.labelling import EXCESS, dataset, findings, settings


@fill_doc
def baseline_test(
    inst: Data,
    method: str = "dcoh",
    *,
    baseline: tuple[float | None, float | None],
    excess: bool = False,
    correction: Correction | None = "cluster",
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    """Test each window for a change from a pre-stimulus span.

    This does the job of event-related causality (Korzeniewska et al. 2008). If nothing changes,
    it does not matter when a window was taken, so each resample rotates every epoch in time by
    its own random amount. One long event, such as a seizure, is compared instead with stationary
    signals of the same cross-spectra. As in :func:`significance`, the test removes the evoked
    response. The correction is by clusters over frequency and time by default.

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
        plan = observing.plan_one(inst, method, arguments)
        _require_events(plan.recording.header)
        before = _baseline_windows(plan.estimators[0], baseline)
        expect({"Test": 5 if excess else options.n_resamples})
        estimator, value, test = observing.value_and_test(plan)
        variables = {"value": ("{}, change from baseline", _change(value, before))}
        if check_bool("excess", excess):
            test, null = under_mixing(test), "mixing"
            change = estimate_excess(test, keep=True).contrast(partial(_change, before=before))
            inferred = change_test(test.estimator, change, options)
            variables["excess"] = (EXCESS + ", change from baseline", change.value)
        else:
            warn_power_changes(test)
            null = "rotation" if test.signals.data.shape[1] > 1 else "stationary"
            inferred = _of_value(test, null, before, options)
        attrs = settings(null, inferred, options) | {"test_order": test.estimator.choices.order}
        attrs |= {"baseline": str(tuple(baseline)), "contrast": "from baseline"}
        attrs["residual_correlation"] = glance_at_mixing(test.signals)
        return dataset(estimator, variables | findings(inferred, options), **attrs)


def _require_events(header: Header) -> None:
    if header.kind == "evoked" or header.kind == "segments" or len(header.epochs) > 1:
        observing.require_epochs(header, "baseline_test")
    elif header.spans != ((0, header.n_times),):
        raise ValueError(
            "baseline_test needs epochs or one unbroken stretch, and this has BAD spans or edges. "
            "Choose a good stretch with tmin and tmax."
        )


def _of_value(test: Job, null: str, before: Mask, options: TestOptions) -> PValues:
    estimator, signals = test.estimator, test.signals
    observed = _change(estimator.value(signals), before)[None, None]
    window = estimator.windows.length if estimator.request.window else signals.n_times // 4
    make = surrogates.rotated if null == "rotation" else surrogates.stationary
    draw = partial(
        _unchanging, test, partial(make, signals, surrogates.seam(signals, window)), before
    )
    resampler = Resampler.one_by_one(draw, 4 * observed.size + signals.data.size)
    return monte_carlo(estimator.layout().hypotheses(observed, two_sided=True), resampler, options)


def _baseline_windows(estimator: Estimator, baseline: Any) -> Mask:
    header = estimator.request.header
    if estimator.windows.whole:
        raise ValueError(
            'baseline_test compares times: give window, or a filter such as fit="kalman".'
        )
    if np.shape(baseline) != (2,):
        raise ValueError(
            f"baseline must be (start, stop) in seconds, such as (None, 0); got {baseline!r}."
        )
    low, high = (
        end * np.inf if t is None else check_number("baseline", t)
        for t, end in zip(baseline, (-1, 1), strict=True)
    )
    _, first, last = estimator.windows.times(header)
    inside = (first >= low - 0.5 / header.sfreq) & (last <= high + 0.5 / header.sfreq)
    too_early = -np.inf < low < header.start - 1 / header.sfreq
    if inside.all() or not inside.any() or too_early:
        shown = [rounded_time(each, header.sfreq) for each in (first[0], last[0], last[-1])]
        raise ValueError(
            f"baseline={tuple(baseline)} must lie in the span, and hold some whole windows but "
            f"not all: the first runs from {shown[0]} to {shown[1]} s, and the last ends at "
            f"{shown[2]} s.{header.clock_hint}"
        )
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
