"""Whether each pair interacts, and which way: the tests of all nulls, joined in one result."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._core.estimator import Values
from ..._core.job import Job, by_epoch
from ..._core.layout import Layout
from ..._core.support import Kept, OfSignals, Unavailable
from ..._kernels import Index, Mask, Real
from ..._signals import surrogates
from ..._signals.signals import Signals
from ..._stats.engine import Resampler
from ..._stats.inference import PValues, TestOptions, by_simes, corrected_directly
from ..._stats.jackknife import Estimate, t_test
from ..._stats.monte_carlo import monte_carlo
from ..._utils.messages import listing, warn
from ..._utils.progress import expect
from .assumptions import untestable_frequencies, warn_short_epochs
from .excess import under_mixing, weigh_direction
from .labelling import DIRECT, EXCESS, MARGIN, Variables, findings
from .nulls import Nulls, is_link, partitions

_SURROGATES = {"shuffle": surrogates.shuffled, "phase": surrogates.phase_randomised}


def infer_links(
    test: Job, nulls: Nulls, options: TestOptions, fits: bool
) -> tuple[PValues, Variables]:
    """The p-values of the arrows, and all variables but the value.

    Without ``fits`` by least squares, the p-values of mixed pairs are only lower bounds.
    """
    support, layout = test.estimator.support(), test.estimator.layout()
    mixed, within, beyond = layout.of_pairs(nulls.mixed), None, None
    evidence: Values = {}
    if (~nulls.mixed & is_link(test.estimator)).any() or not nulls.mixed.any():
        expect({"Test": 5 if nulls.other == "asymptotic" else options.n_resamples})
        within = _within_model(test, nulls.other, ~mixed, options)
    doubted = np.zeros_like(mixed)
    if nulls.mixed.any() and "mixing" in support.nulls:
        beyond = _within_model(test, "mixing", mixed, options)
        evidence = {"value": support.statistic(test.signals)[None]}
    elif nulls.mixed.any() or (nulls.irregular is not None and support.direction):
        keep: Kept = "tested" if options.needs_draws else None
        evidence, doubted = weigh_links(test, nulls, keep, fits)
        beyond = _beyond_mixing(test, evidence, mixed | doubted, options)
    inferred = joined(layout, within, beyond, mixed, doubted, options)
    variables = findings(inferred, options)
    if evidence:
        variables["excess"] = (EXCESS, evidence.get("excess", evidence["value"]))
    if "margin" in evidence:
        variables["margin"] = (MARGIN, evidence["margin"])
    if "direct" in evidence:
        direct = np.where(layout.links, evidence["exists"], np.nan)
        variables["direct_pvalue"] = (DIRECT, direct)
    if not support.fooled:
        arrows, by_lag = (
            variables["significant"][1],
            mixed | (doubted & layout.reverse(doubted, True)),
        )
        variables |= _linked(layout, inferred, arrows, evidence, by_lag, options)
    return inferred, variables


def weigh_links(test: Job, nulls: Nulls, keep: Kept, fits: bool = True) -> tuple[Values, Mask]:
    """All evidence of direction, and the unmixed cells that must pass its test too."""
    layout, guard = test.estimator.layout(), bool((~nulls.mixed & is_link(test.estimator)).any())
    evidence = weigh_direction(under_mixing(test), keep, guard)
    fitted = _asymptotic_pvalues(test) if fits else np.zeros(1)
    evidence["exists"] = np.fmax(fitted, evidence.get("direct", 0))
    if nulls.irregular is None or "faint" not in evidence:
        return evidence, layout.of_pairs(nulls.mixed & False)
    contested = evidence["contested"] & layout.of_pairs(nulls.irregular)
    return evidence, layout.of_pairs(~nulls.mixed) & (evidence["faint"] | contested)


def arrow_floor(test: Job, evidence: Values) -> Real:
    """The least p-value that the other steps leave to an arrow."""
    floor = np.fmax(evidence["exists"], evidence.get("floor", 0))
    return np.where(untestable_frequencies(test), 1, floor)


def _beyond_mixing(test: Job, evidence: Values, cells: Mask, options: TestOptions) -> PValues:
    """The link must exist, and its direction must be more than mixing explains."""
    layout, estimate = test.estimator.layout(), Estimate.of_epochs(evidence)
    hypotheses = layout.hypotheses(estimate.value[None], two_sided=layout.is_symmetric).within(
        cells
    )
    inferred = t_test(estimate, hypotheses, options, arrow_floor(test, evidence))
    if not options.needs_draws or "direct" not in evidence:
        return inferred
    # A pair that other channels join has a true excess, so the draws do not guard it.
    least = corrected_directly(evidence["exists"], hypotheses, "bonferroni").corrected
    return replace(inferred, corrected=np.maximum(inferred.corrected, least))


def joined(
    layout: Layout,
    within: PValues | None,
    beyond: PValues | None,
    mixed: Mask,
    doubted: Mask,
    options: TestOptions,
) -> PValues:
    """Each cell takes the test of its own null; one that is in doubt must pass both."""
    if within is None or beyond is None:
        return next(each for each in (within, beyond) if each is not None)

    def own(inner: Real, outer: Real) -> Real:
        return np.where(mixed, outer, np.where(doubted, np.fmax(inner, outer), inner))

    pvalues = own(within.pvalue, beyond.pvalue)
    hypotheses = layout.hypotheses(pvalues[None], two_sided=layout.is_symmetric)
    inferred = corrected_directly(pvalues, hypotheses, options.correction)
    if options.needs_draws:  # each null's family gets the share of alpha that it has of the cells
        share = np.mean(np.broadcast_to(mixed, pvalues.shape), where=hypotheses.tested)
        corrected = own(within.corrected, beyond.corrected) / np.where(mixed, share, 1 - share)
        inferred = replace(inferred, corrected=np.minimum(corrected, 1))
    fitted = None if within.fitted is None else within.fitted & (pvalues == within.pvalue)
    return replace(inferred, n_draws=max(within.n_draws, beyond.n_draws), fitted=fitted)


def _linked(
    layout: Layout,
    inferred: PValues,
    arrows: Mask,
    evidence: Values,
    by_lag: Mask,
    options: TestOptions,
) -> Variables:
    """An unmixed pair is linked by either of its arrows, and a mixed one by a lagged relation."""
    pvalues, lagged = inferred.pvalue, np.ones(1)
    balanced = evidence.get("balanced", np.zeros_like(by_lag)) & ~by_lag
    if "linked" in evidence:
        lagged = evidence["linked"]
        if "direct" in evidence:
            exists = evidence["exists"]
            lagged = np.fmax(lagged, np.fmin(exists, layout.reverse(exists, 0.0)))
    elif "variance" in evidence:
        lagged = Estimate.of_epochs(evidence).pvalues(two_sided=True)
        lagged = np.fmax(lagged, layout.reverse(lagged, 0.0))
    if not layout.is_symmetric:
        either = np.minimum(2 * np.fmin(pvalues, layout.reverse(pvalues, lagged)), 1)
        pvalues = np.where(by_lag | balanced, lagged, either) if evidence else either
    hypotheses = replace(layout, is_symmetric=True).hypotheses(inferred.pvalue[None])
    rule = "bonferroni" if options.needs_draws else options.correction
    found = corrected_directly(pvalues, hypotheses, rule)
    _warn_balanced(layout, arrows & balanced)
    drawn = (arrows | layout.reverse(arrows, False)) & ~balanced
    return {
        "linked": ("Linked", drawn | (options.passes(found.corrected))),
        "linked_pvalue": ("P-value of a link either way", found.pvalue),
    }


def _warn_balanced(layout: Layout, arrows: Mask) -> None:
    sources, targets = layout.axes["source"], layout.axes["target"]
    cells = np.argwhere(arrows.any(axis=(0, *range(3, arrows.ndim))))
    if pairs := dict.fromkeys("–".join(sorted((sources[i], targets[j]))) for i, j in cells):
        warn(
            f"Each of {listing(pairs)} predicts the other, but with no lag either way. Equal and "
            "opposite links give that, and so does mixing whose zero-lag correlations cancel. "
            'If the channels can be mixed, pass null="mixing".'
        )


def _within_model(test: Job, null: str, cells: Mask, options: TestOptions) -> PValues:
    signals, support, layout = test.signals, test.estimator.support(), test.estimator.layout()
    if null == "asymptotic":
        warn_short_epochs(signals)
        pvalues = _asymptotic_pvalues(test)
        return corrected_directly(
            pvalues, layout.hypotheses(pvalues[None]).within(cells), options.correction
        )
    if null in support.nulls:
        draw = partial(_with_epoch_axis, support.nulls[null](signals))
        observed = draw(None)
        cost = 50 * observed.size
    else:
        parts = partitions(test.estimator.request)
        draw = partial(_on_surrogate, support.statistic, signals, _SURROGATES[null], parts)
        observed = by_epoch(support.statistic, signals)[None]
        cost = 4 * observed.size + signals.data.size
    return monte_carlo(
        layout.hypotheses(observed).within(cells), Resampler.one_by_one(draw, cost), options
    )


def _asymptotic_pvalues(test: Job) -> Real:
    """They are 0 where there is no law."""
    if isinstance(law := test.estimator.support().asymptotic, Unavailable):
        return np.zeros(1)
    return by_simes(by_epoch(law, test.signals), test.estimator.layout().bands)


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
