"""Whether a link is there."""

from collections.abc import Mapping
from typing import Any, Unpack

import mne
import xarray as xr

from .._core.call import keywords_of, public_call, take
from .._core.job import Job
from .._stats.inference import (
    TestOptions,
)
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Null, Seed, Verbose
from .._utils.messages import warn
from .._utils.progress import expect
from .steps import observing
from .steps.excess import under_mixing
from .steps.labelling import dataset
from .steps.links import infer_links
from .steps.nulls import check_null, choose_nulls, described, is_link, used, with_mixed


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
    """Test whether each pair interacts, and which way.

    A stimulus-locked response is a common driver. So on pooled epochs, the test asks whether the
    source's trial-to-trial fluctuations predict the target's: it uses ``remove_evoked="fitted"``,
    while ``value`` keeps the response. A ``remove_evoked`` that you give holds for both, and
    ``attrs["test_remove_evoked"]`` says what the test saw.

    Parameters
    ----------
    %(inst)s
    %(method_one)s
    null : "auto" | "mixing" | "asymptotic" | "shuffle" | "phase" | "joint" | "mediator"
        ``"mixing"`` asks for a direction that neither zero-lag mixing nor leakage explains. It
        holds under volume conduction, sensor noise and filters, and finds only the leading
        direction at each frequency. All measures of a model share this one test.
        ``"asymptotic"`` tests one absent link by the least-squares laws (Schelter et al. 2009),
        or the peak of a prewhitened correlation. ``"shuffle"`` (epochs permuted per channel) and
        ``"phase"`` (phases randomised) test full independence. For mediation, ``"joint"`` tests
        both legs, and ``"mediator"`` is the published test, which needs only one.
        ``"auto"`` chooses for each pair: ``"mixing"`` if a chain of zero-lag correlations joins
        its residuals or it is low-passed, and else the quickest valid one. There, feedback that
        noise in the sender could feign must pass both. ``attrs["null_reason"]`` says why.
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
        ``value``; ``significant``, an arrow, with ``pvalue`` and ``pvalue_corrected``; ``linked``,
        an interaction whichever way, with ``linked_pvalue`` (not for measures that mixing fools);
        and ``mixed``, the pairs that got ``null="mixing"``. Where only some did, ``attrs["null"]``
        is ``"by pair"`` and ``attrs["unmixed_null"]`` names the null of the rest. The test of
        direction adds ``excess``, the net flow that was tested, and for a model ``margin``, the
        net flow once leakage is undone. Where the model has further channels, ``direct_pvalue``
        says whether the link holds given those.
        The diagonal is no test: its p-values are NaN. Error rates are in :ref:`statistics`.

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
        return _tested_links(inst, method, null, options, arguments)


def screen(inst: Any, method: str, *, null: str, n_jobs: int, **arguments: Any) -> xr.Dataset:
    """``significance`` under mixing, less the fits by least squares, so that the value is NaN.

    Those fits can only take findings away: where this finds nothing, the whole test finds nothing.
    """
    with public_call(n_jobs, None):
        options = take(TestOptions, arguments)
        rest = {k: v for k, v in arguments.items() if k not in keywords_of(TestOptions)}
        return _tested_links(inst, method, null, options, rest, fits=False)


def _tested_links(
    inst: Any,
    method: str,
    null: str,
    options: TestOptions,
    arguments: Mapping[str, Any],
    fits: bool = True,
) -> xr.Dataset:
    plan = observing.plan_one(
        inst, method, arguments, observing.copies_for_test(options.needs_draws)
    )
    asked = check_null(plan.estimators[0], null, options)
    expect({"Test": 5})
    if plan.recording.header.kind == "evoked":
        warn(
            "An Evoked cannot tell a link from a response that both channels have to the "
            "stimulus, so these p-values may be far too small. Give the Epochs."
        )
    estimator, value, test = observing.value_and_test(plan, fits)
    test = Job(test.estimator.revised(test.signals, "links"), test.signals)
    nulls = choose_nulls(test, asked, options)
    names = used(estimator, nulls)
    mne.utils.logger.info(f"Testing with {' and '.join(map(_quoted, names))}: {nulls.reason}.")
    if names == ["mixing"]:
        test = under_mixing(test)
    inferred, found = infer_links(test, nulls, options, fits)
    attrs = described(estimator, nulls, inferred, options) | observing.what_is_tested(test)
    result = dataset(estimator, {"value": ("{}", value)} | found, **attrs)
    return with_mixed(result, nulls.mixed & is_link(estimator))


def _quoted(null: str) -> str:
    return f'null="{null}"'
