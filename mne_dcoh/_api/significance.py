"""Whether a link is there."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.estimator import Values
from .._core.job import Job, by_epoch
from .._kernels import Index, Real
from .._signals import surrogates
from .._signals.signals import Signals
from .._stats.engine import Resampler
from .._stats.inference import (
    RESAMPLING_CORRECTIONS,
    PValues,
    TestOptions,
    by_simes,
    corrected_directly,
    resampled,
)
from .._stats.jackknife import MOST_BLOCKS, jackknife, t_test
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Null, Seed, Verbose
from .._utils.messages import warn
from .._utils.progress import expect
from .steps import observing
from .steps.assumptions import untestable_frequencies
from .steps.nulls import check_null, choose_null, partitions

_SURROGATES = {"shuffle": surrogates.shuffled, "phase": surrogates.phase_randomised}


@fill_doc
def significance(
    inst: Data,
    method: str = "dcoh",
    *,
    null: Null = "auto",
    correction: Correction | None = "fdr",
    alpha: float = 0.05,
    n_resamples: int = 1000,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    """Test each link against the hypothesis that it is absent.

    A stimulus-locked response is a common driver. So on pooled epochs, the test asks whether the
    source's trial-to-trial fluctuations predict the target's: it uses ``remove_evoked="fitted"``,
    whatever the arguments make of ``value``.

    Parameters
    ----------
    %(inst)s
    %(method_one)s
    null : "auto" | "mixing" | "asymptotic" | "shuffle" | "phase" | "joint" | "mediator"
        ``"mixing"`` tests whether the net flow is more than zero-lag mixing explains. It holds
        under volume conduction, sensor noise and filters, and finds only the leading direction.
        ``"asymptotic"`` tests one absent link by the least-squares laws (Schelter et al. 2009),
        or the peak of a prewhitened correlation. ``"shuffle"`` (epochs permuted per channel) and
        ``"phase"`` (phases randomised) test full independence. For mediation, ``"joint"`` tests
        both legs, and ``"mediator"`` is the published test, which needs only one.
        ``"auto"`` takes ``"mixing"`` if the residuals correlate at zero lag or the data are
        low-passed, and else the quickest valid one; ``attrs["null_reason"]`` says why.
    %(correction)s
    %(alpha)s
    %(n_resamples)s
    %(rng)s
    %(n_jobs)s
    %(verbose)s
    **arguments
        See below. Without ``order``, the test adds spare lags to the order that
        BIC finds, since too low a one makes false links; ``attrs["test_order"]`` gives it.

    Returns
    -------
    Dataset
        ``value``, ``pvalue``, ``pvalue_corrected`` and ``significant``; under mixing also
        ``excess``, the net flow that was tested. The diagonal is no test: its p-values are NaN.
        Measured error rates are in :ref:`statistics`.

    Other Parameters
    ----------------
    %(arguments)s

    References
    ----------
    %(schelter2009)s

    %(maris2007)s

    Examples
    --------
    >>> import mne_dcoh
    >>> epochs = mne_dcoh.simulate.system("ding2006", sfreq=200).simulate(40, 200, rng=0)  # X → Y
    >>> test = mne_dcoh.significance(epochs, "dcoh", bands={"beta": (15, 30)}, verbose=False)
    >>> list(test.dcoh.to_networkx().edges)
    [('X', 'Y')]
    """
    with public_call(n_jobs, verbose):
        options = TestOptions(correction, alpha, n_resamples, rng)
        plan = observing.plan_one(inst, method, arguments)
        asked = check_null(plan.estimators[0], null, options)
        expect({"Test": 5})
        job, trials = observing.read_once(plan)
        if job.signals.kind == "evoked":
            warn(
                "An Evoked cannot tell a link from a response that both channels have to the "
                "stimulus, so these p-values may be far too small. Give the Epochs."
            )
        variables = {"value": ("{}", observing.value_of(job))}
        test = observing.job_for_test(job, trials)
        if "order" not in arguments:
            test = Job(test.estimator.for_testing(test.signals), test.signals)
        chosen, reason = choose_null(test, asked, options)
        expect({"Test": 5 if chosen in ("mixing", "asymptotic") else options.n_resamples})
        if chosen == "mixing":
            test = Job(test.estimator.for_mixing_test(test.signals), test.signals)
            inferred, excess = _under_mixing(test, options)
            variables["excess"] = (observing.EXCESS, excess)
        else:
            inferred = _within_model(test, chosen, options)
        variables |= observing.test_variables(inferred, options)
        attrs = observing.settings(chosen, options, drawn=inferred.null_mean is not None)
        order = test.estimator.choices.order
        return observing.dataset(job, variables, **attrs, null_reason=reason, test_order=order)


def _under_mixing(test: Job, options: TestOptions) -> tuple[PValues, Real]:
    """The link must exist, and its direction must be more than mixing explains."""
    estimator, signals = test.estimator, test.signals
    one = signals.epoch(0) if signals.options.trials == "each" else signals
    if (excess := estimator.excess(one, MOST_BLOCKS)) is None:
        return _permuted(test, "mixing", options), estimator.strength(signals)[None]
    estimate = jackknife(estimator, signals, keep=options.correction in RESAMPLING_CORRECTIONS)
    hypotheses = estimator.layout().hypotheses(estimate.value[None], excess.two_sided)
    exists = np.zeros(1) if estimator.without_asymptotics() else _asymptotic_pvalues(test)
    if net_flow := estimator.net_flow():
        trails = _for_epochs(net_flow, signals) <= 0
        weighted = estimator.against_net_flow * np.maximum(estimate.pvalues(False), 1e-300)
        exists = np.fmax(exists, np.where(trails, weighted, 0))
    floor = np.where(untestable_frequencies(test), 1, np.minimum(exists, 1))
    return t_test(estimate, hypotheses, options, floor), estimate.value


def _within_model(test: Job, null: str, options: TestOptions) -> PValues:
    estimator, signals = test.estimator, test.signals
    if null == "asymptotic":
        _warn_short_epochs(signals)
        pvalues = _asymptotic_pvalues(test)
        return corrected_directly(
            pvalues, estimator.layout().hypotheses(pvalues[None]), options.correction
        )
    if null in estimator.nulls:
        return _permuted(test, null, options)
    observed = _for_epochs(estimator.strength, signals)[None]
    draw = partial(_on_surrogate, test, _SURROGATES[null], partitions(estimator.request))
    resampler = Resampler.one_by_one(draw, 4 * observed.size + signals.data.size)
    return resampled(estimator.layout().hypotheses(observed), resampler, options)


def _asymptotic_pvalues(test: Job) -> Real:
    members = test.estimator.layout().bands
    return by_simes(_for_epochs(test.estimator.pvalues, test.signals), members)


def _permuted(test: Job, null: str, options: TestOptions) -> PValues:
    draw = partial(_with_epoch_axis, test.estimator.permuter(test.signals, null))
    observed = draw(None)
    resampler = Resampler.one_by_one(draw, 50 * observed.size)
    return resampled(test.estimator.layout().hypotheses(observed), resampler, options)


def _warn_short_epochs(signals: Signals) -> None:
    """Warn of where the correction of detrending's bias, which is of first order, falls short."""
    count, terms = signals.data.shape[1], signals.options.trend_terms
    if signals.options.trials == "pool" and 25 * count * terms**3 > signals.n_times**2:
        warn(
            f"Detrending {count} epochs of only {signals.n_times} samples biases the fit, so "
            "p-values at low frequencies may be too small. Use a longer span, or high-pass the "
            "continuous data and pass detrend=None."
        )


def _for_epochs(work: Callable[[Signals], Real], signals: Signals) -> Real:
    return by_epoch(partial(_named, work), signals)["value"]


def _named(work: Callable[[Signals], Real], signals: Signals) -> Values:
    return {"value": work(signals)}


def _with_epoch_axis(draw: Callable[[Any], Real], rng: np.random.Generator | None) -> Real:
    return draw(rng)[:, None]


def _on_surrogate(
    test: Job, make: Callable[..., Signals], partitions: list[Index], rng: np.random.Generator
) -> Real:
    draws = [
        _for_epochs(test.estimator.strength, make(test.signals, each, rng)) for each in partitions
    ]
    if len(draws) == 1:
        return draws[0][None]
    return np.stack([draw[:, source] for source, draw in enumerate(draws)], axis=1)[None]
