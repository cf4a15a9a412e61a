"""The excess with its jackknife over blocks of data, and the t tests that follow from it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from .._core.estimator import Estimator, Excess
from .._kernels import Array, Real
from .._signals.signals import Signals
from .._utils.parallel import parallel_map
from .._utils.progress import stage
from .blocks import FEWEST_BLOCKS
from .engine import Generators, Resampler
from .family import CLUSTER_FORMING_LEVEL, Family, Hypotheses
from .inference import RESAMPLING_CORRECTIONS, PValues, TestOptions, corrected_directly

MOST_BLOCKS = 24


@dataclass(frozen=True)
class Estimate:
    """Values with their standard errors; arrays have a first axis of epochs, as results do."""

    value: Real
    error: Real
    dof: Real | float
    # (block, *cells), in single precision: terms whose sum is the value, and whose signs are a
    # matter of chance under the null
    terms: Array | None = None

    @classmethod
    def of(cls, value: Real, left_out: Real, keep: bool) -> "Estimate":
        """From the value, and the values without each block in turn."""
        count = len(left_out)
        influence = (left_out.mean(axis=0) - left_out) * ((count - 1) / count)
        error = np.sqrt(np.einsum("b...,b...->...", influence, influence) * count / (count - 1))
        terms = np.add(influence, value / count, dtype=np.float32) if keep else None
        return cls(value, error, count - 1, terms)

    @classmethod
    def of_terms(cls, value: Real, terms: Array) -> "Estimate":
        """From terms that sum to the value."""
        count = len(terms)
        return cls(
            value, np.sqrt(count) * terms.std(axis=0, ddof=1).astype(float), count - 1, terms
        )

    def minus(self, other: "Estimate") -> "Estimate":
        """The difference from an independent estimate, with Welch's degrees of freedom."""
        mine, theirs = self.error**2, other.error**2
        with np.errstate(invalid="ignore", divide="ignore"):
            dof = (mine + theirs) ** 2 / (mine**2 / self.dof + theirs**2 / other.dof)
        value, terms = self.value - other.value, None
        if self.terms is not None and other.terms is not None:
            centred = [each - each.mean(axis=0) for each in (self.terms, -other.terms)]
            terms = np.concatenate(centred)
            terms += value / len(terms)
        return Estimate(value, np.sqrt(mine + theirs), dof, terms)

    def pvalues(self, two_sided: bool) -> Real:
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = np.where(self.value == 0, 0, self.value / self.error)
        return (1 + two_sided) * scipy.special.stdtr(
            self.dof, -(np.abs(scores) if two_sided else scores)
        )


def require_excess(
    estimator: Estimator, signals: Signals, most_blocks: int = MOST_BLOCKS
) -> Excess:
    """Prepare the excess, or say why there is none."""
    name, other = estimator.methods[0].name, estimator.without_mixing_test()
    if other or not (excess := estimator.excess(signals, most_blocks)):
        raise ValueError(
            f"{name}, with these options, has no excess over mixing. Use "
            f"{other or 'imcoh or wpli with fixed tapers'}."
        )
    if excess.n_blocks < FEWEST_BLOCKS:
        raise ValueError(
            f"The test under mixing needs {FEWEST_BLOCKS} independent blocks of data in each "
            f"window, and there are {excess.n_blocks}. Give more epochs, a longer window or span, "
            "or a smaller max_lag."
        )
    return excess


@stage("Test")
def jackknife(estimator: Estimator, signals: Signals, keep: bool) -> Estimate:
    """Estimate the excess in every window; ``keep`` the terms for a family-wise correction."""
    count = signals.data.shape[1]
    each = map(signals.epoch, range(count)) if signals.options.trials == "each" else [signals]
    found = [_over_windows(estimator, one, keep) for one in each]
    if len(found) == 1:
        return found[0]
    value, error, terms = (
        [getattr(one, name) for one in found] for name in ("value", "error", "terms")
    )
    return Estimate(
        np.concatenate(value),
        np.concatenate(error),
        found[0].dof,
        np.concatenate(terms, axis=1) if keep else None,
    )


def _over_windows(estimator: Estimator, signals: Signals, keep: bool) -> Estimate:
    excess, axes = require_excess(estimator, signals), estimator.layout().axes
    shape = (1, *map(len, axes.values()), len(excess.same_as))
    value, error = np.empty(shape), np.empty(shape)
    terms = np.empty((excess.n_blocks, *shape), np.float32) if keep else None
    windows = np.unique(excess.same_as).tolist()
    work = partial(_in_window, estimator, excess, keep)
    for window, found in zip(windows, parallel_map(work, windows), strict=True):
        slots = excess.same_as == window
        value[..., slots], error[..., slots] = found.value[..., None], found.error[..., None]
        if terms is not None and found.terms is not None:
            terms[..., slots] = found.terms[:, None, ..., None]
    return Estimate(value, error, excess.n_blocks - 1, terms)


def _in_window(estimator: Estimator, excess: Excess, keep: bool, window: int) -> Estimate:
    weights = np.vstack([np.ones(excess.n_blocks), 1 - np.eye(excess.n_blocks)])
    values = estimator.layout().to_bands(excess.estimator(window)(weights), -1)
    return Estimate.of(values[0], values[1:], keep)


def t_test(
    estimate: Estimate, hypotheses: Hypotheses, options: TestOptions, floor: Real | None = None
) -> PValues:
    """Student's test of each cell, corrected. No p-value falls below its ``floor``."""
    pvalues = estimate.pvalues(hypotheses.two_sided)
    pvalues = pvalues if floor is None else np.fmax(pvalues, floor)
    inferred = corrected_directly(pvalues, hypotheses, options.correction)
    if options.correction not in RESAMPLING_CORRECTIONS:
        return inferred
    assert estimate.terms is not None
    corrected = by_sign_flips(estimate.terms, hypotheses, options)
    # A cell takes its cluster's p-value, but is still held to its floor.
    least = inferred.pvalue if options.correction == "max" else floor
    corrected = corrected if least is None else np.fmax(corrected, least)
    return replace(inferred, corrected=np.where(hypotheses.tested, corrected, np.nan))


def by_sign_flips(terms: Array, hypotheses: Hypotheses, options: TestOptions) -> Real:
    """Family-wise p-values, from random signs on independent terms ``(term, *cells)``.

    A sum over the root of the summed squares, which no sign changes, rises with Student's t.
    """
    count = len(terms)
    with np.errstate(divide="ignore", invalid="ignore"):
        terms /= np.sqrt(np.einsum("b...,b...->...", terms, terms))
    np.copyto(terms, 0, where=~(hypotheses.tested & np.isfinite(terms)))
    t = -scipy.special.stdtrit(count - 1, CLUSTER_FORMING_LEVEL / (1 + hypotheses.two_sided))
    family = Family(hypotheses, options.correction, t * np.sqrt(count / (count - 1 + t**2)))
    resampler = Resampler(partial(_flipped, terms), terms[0].size)
    summaries = resampler.summaries(options.n_resamples, options.rng, partial(_peaks, family))
    peaks = np.concatenate(list(summaries))
    return family.pvalues(terms.sum(axis=0)[None], peaks, tie=1e-5)


def _peaks(family: Family, blocks: Iterable[Real]) -> list[float]:
    return [peak for draws in blocks for peak in family.peaks(draws)]


def _flipped(terms: Array, generators: Generators) -> Array:
    signs = np.array(
        [2 * each.integers(2, size=len(terms)) - 1 for each in generators], terms.dtype
    )
    return np.tensordot(signs, terms, axes=1)[:, None]
