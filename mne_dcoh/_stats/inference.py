"""What all tests take and give, and the corrections that need only p-values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .._kernels import Mask, Real
from .._utils.arguments import check_int, check_number, check_option
from .._utils.memory import require_memory
from .family import Hypotheses

_BYTES_A_DRAW = 64  # its task and its largest score
_MANY_COINCIDENCES = 1e4


@dataclass(frozen=True)
class TestOptions:
    """The arguments that all tests share."""

    correction: Any = "fdr"
    alpha: float = 0.05
    n_resamples: int = 1000
    rng: Any = None
    others: tuple[str, ...] = ()  # further corrections that the caller knows

    def __post_init__(self) -> None:
        choices = [None, "none", "fdr", "bonferroni", "max", "cluster", *self.others]
        vars(self).update(
            correction=check_option("correction", self.correction, choices) or "none",
            alpha=check_number("alpha", self.alpha, 0, 1),
            n_resamples=check_int("n_resamples", self.n_resamples),
            rng=np.random.default_rng(self.rng),
        )
        what = f"Keeping track of n_resamples={self.n_resamples:.3g} draws"
        require_memory(_BYTES_A_DRAW * self.n_resamples, what, "lower n_resamples")

    @property
    def needs_draws(self) -> bool:
        """Whether the correction is by the largest statistic that chance gives."""
        return self.correction in ("max", "cluster", "network")

    def passes(self, corrected: Real) -> Mask:
        """A counted p-value that equals alpha must not fail by rounding."""
        return corrected <= self.alpha * (1 + 1e-12)


@dataclass(frozen=True)
class PValues:
    """P-values, NaN where nothing was tested."""

    pvalue: Real
    corrected: Real
    n_draws: int = 0
    fitted: Mask | None = None  # where a law stands in for the count of draws
    null_mean: Real | None = None  # of the draws, if the statistic may be biased


def corrected_directly(pvalues: Real, hypotheses: Hypotheses, correction: str) -> PValues:
    """Correct by the p-values alone; untested cells and copies do not count."""
    tested = hypotheses.tested & np.isfinite(pvalues)
    pvalues = np.where(tested, np.clip(pvalues, 0, 1), np.nan)
    counted, corrected = tested & ~np.asarray(hypotheses.copies), pvalues
    if correction == "bonferroni":
        corrected = np.minimum(pvalues * counted.sum(), 1)
    elif correction == "fdr" and counted.any():
        ordered = np.sort(pvalues[counted])
        # Benjamini and Hochberg (1995). Importing scipy.stats would outlast a small test.
        steps = ordered * (len(ordered) / np.arange(1, len(ordered) + 1))
        corrected = np.interp(pvalues, ordered, np.minimum.accumulate(steps[::-1])[::-1])
    return PValues(pvalues, np.where(tested, corrected, np.nan))


def by_simes(pvalues: Real, members: Mask | None) -> Real:
    """Combine each band's p-values, along the second-last axis (Simes 1986)."""
    if members is None:
        return pvalues
    bands = [np.sort(pvalues.compress(row, -2), axis=-2) for row in members]
    factors = [each.shape[-2] / np.arange(1, each.shape[-2] + 1)[:, None] for each in bands]
    return np.stack([(each * by).min(axis=-2) for each, by in zip(bands, factors, strict=True)], -2)


def for_rare_events(pvalues: Real, n_lags: int, coincidences: Real) -> Real:
    """Raise p-values that took a sum of products for Gaussian, where it is a small count.

    At one lag, independent spike trains coincide a Poisson number of times. Its tail stands in for
    the Gaussian one at the most extreme of the lags.
    """
    expected = np.minimum(coincidences, _MANY_COINCIDENCES)
    scores = -scipy.special.ndtri(np.maximum(pvalues, 1e-300) / (2 * n_lags))
    tail = n_lags * scipy.special.gammainc(expected + scores * np.sqrt(expected), expected)
    return np.where(
        expected < _MANY_COINCIDENCES, np.maximum(pvalues, np.minimum(tail, 1)), pvalues
    )
