"""Whether a link is there."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.estimator import Choices
from .._core.job import Job, by_epoch
from .._core.support import OfSignals, Unavailable
from .._kernels import Index, Real
from .._signals import surrogates
from .._signals.signals import Signals
from .._stats.engine import Resampler
from .._stats.inference import (
    PValues,
    TestOptions,
    by_simes,
    corrected_directly,
)
from .._stats.jackknife import t_test
from .._stats.monte_carlo import monte_carlo
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Null, Seed, Verbose
from .._utils.messages import warn
from .._utils.progress import expect
from .steps import observing
from .steps.assumptions import untestable_frequencies
from .steps.excess import estimate_excess, under_mixing
from .steps.labelling import EXCESS, dataset, findings, settings
from .steps.nulls import check_null, choose_null, partitions

_SURROGATES = {"shuffle": surrogates.shuffled, "phase": surrogates.phase_randomised}


@fill_doc
def significance(
    inst: Data,
    method: str = "dcoh",
    *,
    null: Null = "auto",
    correction: Correction | None = TestOptions.correction,
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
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
        See below. The test adds spare lags to the order that an information criterion finds,
        since too low a one makes false links; ``attrs["test_order"]`` gives it.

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

    %(example_epochs)s
    >>> test = mne_dcoh.significance(epochs, "dcoh", bands={"beta": (15, 30)}, verbose=False)
    >>> list(test.dcoh.to_networkx().edges)
    [('X', 'Y')]
    """
    with public_call(n_jobs, verbose):
        options = TestOptions(correction, alpha, n_resamples, rng)
        return tested_links(inst, method, null, options, arguments)[0]


def tested_links(
    inst: Any, method: str, null: str, options: TestOptions, arguments: Mapping[str, Any]
) -> tuple[xr.Dataset, Choices]:
    """The test within a public call, and how its values were made."""
    plan = observing.plan_one(inst, method, arguments)
    asked = check_null(plan.estimators[0], null, options)
    expect({"Test": 5})
    if plan.recording.header.kind == "evoked":
        warn(
            "An Evoked cannot tell a link from a response that both channels have to the "
            "stimulus, so these p-values may be far too small. Give the Epochs."
        )
    estimator, value, test = observing.value_and_test(plan)
    variables = {"value": ("{}", value)}
    test = Job(test.estimator.revised(test.signals, "links"), test.signals)
    chosen, reason = choose_null(test, asked, options)
    expect({"Test": 5 if chosen in ("mixing", "asymptotic") else options.n_resamples})
    if chosen == "mixing":
        test = under_mixing(test)
        inferred, excess = _beyond_mixing(test, options)
        variables["excess"] = (EXCESS, excess)
    else:
        inferred = _within_model(test, chosen, options)
    attrs = settings(chosen, inferred, options)
    attrs |= {"null_reason": reason, "test_order": test.estimator.choices.order}
    return dataset(estimator, variables | findings(inferred, options), **attrs), estimator.choices


def _beyond_mixing(test: Job, options: TestOptions) -> tuple[PValues, Real]:
    """The link must exist, and its direction must be more than mixing explains."""
    support, layout = test.estimator.support(), test.estimator.layout()
    if "mixing" in support.nulls:
        return _within_model(test, "mixing", options), support.statistic(test.signals)[None]
    estimate = estimate_excess(test, keep=options.needs_draws)
    floor = _asymptotic_pvalues(test)
    if support.handicap:
        factor = by_epoch(support.handicap, test.signals)
        weighted = factor * np.maximum(estimate.pvalues(False), 1e-300)
        floor = np.fmax(floor, np.where(factor > 1, weighted, 0))
    floor = np.where(untestable_frequencies(test), 1, np.minimum(floor, 1))
    hypotheses = layout.hypotheses(estimate.value[None], two_sided=layout.is_symmetric)
    return t_test(estimate, hypotheses, options, floor), estimate.value


def _within_model(test: Job, null: str, options: TestOptions) -> PValues:
    signals, support, layout = test.signals, test.estimator.support(), test.estimator.layout()
    if null == "asymptotic":
        _warn_short_epochs(signals)
        pvalues = _asymptotic_pvalues(test)
        return corrected_directly(pvalues, layout.hypotheses(pvalues[None]), options.correction)
    if null in support.nulls:
        draw = partial(_with_epoch_axis, support.nulls[null](signals))
        observed = draw(None)
        cost = 50 * observed.size
    else:
        parts = partitions(test.estimator.request)
        draw = partial(_on_surrogate, support.statistic, signals, _SURROGATES[null], parts)
        observed = by_epoch(support.statistic, signals)[None]
        cost = 4 * observed.size + signals.data.size
    return monte_carlo(layout.hypotheses(observed), Resampler.one_by_one(draw, cost), options)


def _asymptotic_pvalues(test: Job) -> Real:
    """They are 0 where there is no law."""
    if isinstance(law := test.estimator.support().asymptotic, Unavailable):
        return np.zeros(1)
    return by_simes(by_epoch(law, test.signals), test.estimator.layout().bands)


def _warn_short_epochs(signals: Signals) -> None:
    """Warn of where the correction of detrending's bias, which is of first order, falls short."""
    count, terms = signals.epochs_per_fit, signals.options.trend_terms
    if count > 1 and 25 * count * terms**3 > signals.n_times**2:
        warn(
            f"Detrending {count} epochs of only {signals.n_times} samples biases the fit, so "
            "p-values at low frequencies may be too small. Use a longer span, or high-pass the "
            "continuous data and pass detrend=None."
        )


def _with_epoch_axis(draw: Callable[[Any], Real], rng: np.random.Generator | None) -> Real:
    return draw(rng)[:, None]


def _on_surrogate(
    statistic: OfSignals,
    signals: Signals,
    make: Callable[..., Signals],
    partitions: list[Index],
    rng: np.random.Generator,
) -> Real:
    draws = [by_epoch(statistic, make(signals, each, rng)) for each in partitions]
    if len(draws) == 1:
        return draws[0][None]
    return np.stack([draw[:, source] for source, draw in enumerate(draws)], axis=1)[None]
