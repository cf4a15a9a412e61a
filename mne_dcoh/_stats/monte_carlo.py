"""The one counter of p-values: how often the draws of a null are as extreme as the data."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from .._kernels import Array, Real
from .._utils.messages import announce_warnings, warn
from .._utils.progress import stage
from .engine import Moments, Resampler
from .family import CLUSTER_FORMING_LEVEL, FamilyWise, Hypotheses
from .inference import PValues, TestOptions, corrected_directly

_FEWEST_PILOT_DRAWS = 50
_FEWEST_FOR_A_TAIL = 199
_FEWEST_COUNTS = 10
_TAIL_START = 1.3  # standard deviations
_SLACK = 1 + 1e-9


class Law(NamedTuple):
    """What is known of a statistic that has one symmetric law in all cells, as Student's t has."""

    level: float  # at which clusters form
    pvalues: Real | None = None  # that stand in where few draws are as extreme


@stage("Test")
def monte_carlo(
    hypotheses: Hypotheses, resampler: Resampler, options: TestOptions, law: Law | None = None
) -> PValues:
    """Test with draws ``(draw, leg, *cells)``, of which only counts, sums and maxima are kept."""
    announce_warnings()
    # Where draws are many and large, putting each into another order would cost more than it did.
    observed = hypotheses.observed
    axes = np.arange(observed.ndim - 1)
    if not observed.flags.c_contiguous:
        axes = np.argsort([-abs(each) for each in observed.strides[1:]], kind="stable")
    if options.correction == "cluster" and any(hypotheses.adjacent):  # few long runs join quickly
        longest = np.argmax(np.multiply(observed.shape[1:], hypotheses.adjacent))
        axes = np.r_[axes[axes != longest], longest]
    if law is not None and law.pvalues is not None:
        law = law._replace(pvalues=law.pvalues.transpose(axes))
    evaluate = partial(_transposed, resampler.evaluate, (0, 1, *(axes + 2)))
    resampler = replace(resampler, evaluate=evaluate)
    found = _counted(hypotheses.transposed(axes.tolist()), resampler, options, law)
    back = np.argsort(axes)
    return replace(found, **{k: v.transpose(back) for k, v in vars(found).items() if np.ndim(v)})


@stage("Test")
def by_largest(family: FamilyWise, resampler: Resampler, options: TestOptions) -> Real:
    """Only the family-wise p-values, of scores that have one law.

    The draws are ``(draw, leg, ...)``, with their cells as ``Hypotheses.distinct`` packs them.
    """
    announce_warnings()
    hypotheses = family.hypotheses
    adjacent = (False, *[True] * sum(hypotheses.adjacent))
    packed = replace(family, hypotheses=replace(hypotheses, adjacent=adjacent, ranks={}))
    found = resampler.summaries(options.n_resamples, options.rng, partial(_peaks, packed))
    scores = np.nan_to_num(hypotheses.observed.astype(float) * hypotheses.tested)
    return _share(family.reached(scores, np.concatenate(list(found))), options.n_resamples)


def _peaks(family: FamilyWise, blocks: Iterable[Real]) -> list[float]:
    return [peak for draws in blocks for peak in family.peaks(draws)]


def _transposed(evaluate: Callable[[Any], Array], axes: tuple[int, ...], cases: Any) -> Real:
    return np.ascontiguousarray(evaluate(cases).transpose(axes), float)


def _share(reached: Any, count: int) -> Any:
    """The data count as one more draw, which makes the test exact."""
    return (1 + reached) / (1 + count)


def _counted(
    hypotheses: Hypotheses, resampler: Resampler, options: TestOptions, law: Law | None
) -> PValues:
    counter, count = _counter(hypotheses, resampler, options, law), options.n_resamples
    totals = np.zeros(1)
    peaks: list[float] = []
    for sums, maxima in resampler.summaries(count, options.rng, counter.summarise):
        totals = np.add(totals, sums, out=sums)
        peaks.extend(maxima)
    pvalues = counter.joined(counter.with_fitted_tails(totals, count))
    if law is not None and law.pvalues is not None:
        few = (totals[0, 0] < _FEWEST_COUNTS) & (pvalues <= options.alpha)
        pvalues = np.where(few, np.minimum(law.pvalues, pvalues), pvalues)
    fitted = hypotheses.tested & (pvalues < counter.joined(_share(totals[:2], count)))
    inferred = corrected_directly(pvalues, hypotheses, options.correction)
    if counter.family is not None:
        scores = counter.scores(hypotheses.observed.astype(float))
        corrected = _share(counter.family.reached(scores, np.array(peaks)), count)
        corrected = np.maximum(corrected, pvalues) if options.correction == "max" else corrected
        inferred = replace(inferred, corrected=np.where(hypotheses.tested, corrected, np.nan))
    if law is None:
        floor = float(counter.joined(_share(np.zeros((2, 1)), count)))
        _warn_resolution(inferred, floor, options, bool(counter.fitted_signs))
    null_mean = totals[2, 0] / count if hypotheses.may_be_biased else None
    return replace(inferred, n_draws=count, fitted=fitted, null_mean=null_mean)


def _counter(
    hypotheses: Hypotheses, resampler: Resampler, options: TestOptions, law: Law | None
) -> "_Counter":
    """Measure each cell's null in a few draws, where its scale is needed and no law gives it."""
    level = -scipy.special.ndtri(CLUSTER_FORMING_LEVEL / (1 + hypotheses.two_sided))
    family = FamilyWise(hypotheses, options.correction, level if law is None else law.level)
    counter = _Counter(hypotheses, family if options.needs_draws else None, law is not None)
    if law is not None:
        sd = np.where(hypotheses.tested, 1.0, np.inf)[None]
        return replace(counter, scale=(np.zeros(sd.shape), sd))
    if options.needs_draws:  # separate draws keep the test exact
        count, rng = max(options.n_resamples // 5, _FEWEST_PILOT_DRAWS), options.rng
    elif options.correction != "none" and options.n_resamples >= _FEWEST_FOR_A_TAIL:
        count, rng = _FEWEST_PILOT_DRAWS, copy.deepcopy(options.rng)
        counter = replace(counter, fitted_signs=(1, -1)[: 1 + hypotheses.two_sided])
    else:
        return counter
    pilot, summarise = Moments(hypotheses.observed), partial(Moments.of, hypotheses.observed)
    for moments in resampler.summaries(
        count, rng, summarise, count / (count + options.n_resamples)
    ):
        pilot.merge(moments)
    sd = np.where(hypotheses.tested & (pilot.std > 0), pilot.std, np.inf)
    return replace(counter, scale=(pilot.mean, sd))


@dataclass(frozen=True)
class _Counter:
    """What a worker keeps of a block of draws."""

    hypotheses: Hypotheses
    family: FamilyWise | None
    is_symmetric: bool
    scale: tuple[Real, Real] | None = None  # each cell's mean and standard deviation
    fitted_signs: tuple[int, ...] = ()  # of the tails that are extended beyond the draws

    def scores(self, statistic: Real) -> Real:
        """Standardise in place; a cell without a score gets 0."""
        if self.scale is not None:
            with np.errstate(invalid="ignore"):
                if not self.is_symmetric:
                    statistic -= self.scale[0]
                statistic /= self.scale[1]
            np.copyto(statistic, 0, where=~np.isfinite(statistic))
        return statistic

    def summarise(self, blocks: Iterable[Real]) -> tuple[Real, list[float]]:
        """For each cell: the draws as high, as low, their sum, and each tail's count and sum."""
        fold = np.abs if self.is_symmetric and self.hypotheses.two_sided else np.asarray
        observed = fold(self.hypotheses.observed).astype(float, copy=False)
        sums = np.zeros((3 + 2 * len(self.fitted_signs), *observed.shape))
        slack = self.hypotheses.tie * np.abs(observed)
        with np.errstate(invalid="ignore"):
            least, most = observed - slack, observed + slack
        counts = np.zeros((2, *observed.shape), np.uint8)
        peaks: list[float] = []
        for draws in blocks:
            for draw in map(fold, draws):  # one without a value counts against the finding
                counts[0] += ~(draw < least)
                counts[1] += ~(draw > most)
            if self.hypotheses.may_be_biased:
                sums[2] += draws.sum(axis=0)
            scores = self.scores(draws)
            for side, sign in enumerate(self.fitted_signs):
                beyond = np.maximum(sign * scores - _TAIL_START, 0)
                sums[3 + 2 * side] += np.count_nonzero(beyond, axis=0)
                sums[4 + 2 * side] += beyond.sum(axis=0)
            if self.family is not None:
                peaks += self.family.peaks(scores)
        sums[:2] = counts
        return sums, peaks

    def joined(self, sides: Real) -> Real:
        """One p-value for both sides and all legs. A biased statistic has unlike tails."""
        doubled = self.hypotheses.two_sided and not self.is_symmetric
        return np.max(np.minimum(2 * sides.min(axis=0), 1) if doubled else sides[0], axis=0)

    def with_fitted_tails(self, totals: Real, count: int) -> Real:
        """The chance of a draw as high, and of one as low.

        Beyond all draws, their tail is extended as an exponential (after Winkler et al. 2016), at
        the upper limit of its fitted scale. That errs on the safe side for any Gaussian or χ² law.
        """
        sides = _share(totals[:2], count)
        for side, sign in enumerate(self.fitted_signs):
            beyond, total = totals[3 + 2 * side : 5 + 2 * side]
            reach = sign * self.scores(self.hypotheses.observed.copy()) - _TAIL_START
            fits = (totals[side] == 0) & (beyond >= 5) & (reach > 0)
            width = total[fits] / beyond[fits] * (1 + 2 / np.sqrt(beyond[fits]))
            fitted = beyond[fits] / count * np.exp(-reach[fits] / width)
            sides[side][fits] = np.minimum(sides[side][fits], fitted)
        return sides


def _warn_resolution(inferred: PValues, floor: float, options: TestOptions, fits: bool) -> None:
    """Warn of an empty finding that only the number of resamples has caused."""
    if floor > options.alpha * _SLACK and options.correction != "none":
        warn(
            f"With n_resamples={options.n_resamples}, no p-value can reach alpha. Raise "
            "n_resamples."
        )
    at_floor = not fits and np.any(inferred.pvalue <= floor * _SLACK)
    limited = floor > options.alpha or options.correction in ("fdr", "bonferroni")
    if at_floor and limited and not np.any(inferred.corrected <= options.alpha):
        remedy = "Raise n_resamples" + ', test fewer cells, or use correction="max"' * (
            floor <= options.alpha
        )
        warn(
            f"Some p-values are as small as n_resamples={options.n_resamples} allows "
            f"({floor:.2g}), yet none is significant. {remedy}."
        )
