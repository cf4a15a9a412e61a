"""Tests across subjects, by rearranging them."""

import math
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import scipy

from .._kernels import Real
from .._utils.messages import warn
from .engine import Resampler
from .family import CLUSTER_FORMING_LEVEL, Hypotheses
from .inference import PValues, TestOptions
from .jackknife import Estimate
from .monte_carlo import Law, monte_carlo

_FEWEST_SUBJECTS = 2
_LARGEST_T = 1e12  # which equal values get, so that a cluster's mass is finite


class Sample:
    """Values ``(subject, *cells)`` of one group, or of two; each cell uses those who have it."""

    def __init__(self, values: Real, n_first: int) -> None:
        self.shape, self.n_first = values.shape[1:], n_first  # 0 for one group
        self.present = np.isfinite(values).reshape(len(values), -1).astype(float)
        self.values = np.where(self.present, values.reshape(len(values), -1), 0)
        if n_first:  # centring changes no difference, and keeps the squares accurate
            self.values -= (
                self.present * self.values.sum(axis=0) / np.maximum(self.present.sum(axis=0), 1)
            )
        self.squares = self.values**2
        self.as_given = (np.arange(len(values)) < (n_first or len(values))).astype(float)

    @np.errstate(divide="ignore", invalid="ignore")
    def _mean(self, weights: Real) -> Estimate:
        """For weights ``(..., subject)`` of 0, 1 or −1."""
        members = np.abs(weights)
        sums = (members @ self.present, weights @ self.values, members @ self.squares)
        count, total, squares = (each.reshape(*weights.shape[:-1], *self.shape) for each in sums)
        mean = total / np.where(count >= _FEWEST_SUBJECTS, count, np.nan)
        variance = np.maximum(squares - count * mean**2, 0) / (count - 1) / count
        return Estimate(mean, ((variance, count - 1),))

    def estimate(self, weights: Real) -> Estimate:
        """The mean with these signs, or the difference between these members and the rest."""
        mean = self._mean(weights)
        return mean - self._mean(1 - weights) if self.n_first else mean

    @np.errstate(divide="ignore", invalid="ignore")
    def effect_size(self) -> tuple[Real, Real]:
        """Cohen's d, and the number of subjects."""
        found = self.estimate(self.as_given)
        dof = sum(each for _, each in found.parts)
        pooled = sum(variance * each * (each + 1) for variance, each in found.parts) / dof
        return found.value / np.sqrt(pooled), np.add(dof, len(found.parts))

    def _t(self, weights: list[Real]) -> Real:
        return np.clip(self.estimate(np.array(weights)).t, -_LARGEST_T, _LARGEST_T)[:, None]

    def _rearranged(self, rng: np.random.Generator) -> Real:
        if self.n_first:
            return rng.permutation(self.as_given)
        return rng.choice([-1.0, 1.0], len(self.values))

    def _all_others(self, most: int) -> list[Real] | None:
        """Every other rearrangement, if they are so few. Mirror images give the same test."""
        n, first = len(self.values), self.n_first
        keeps_one = 2 * first in (0, n)
        if (math.comb(n, first) if first else 2**n) // (1 + keeps_one) - 1 > most:
            return None
        if not first:
            return [np.array([1.0, *signs]) for signs in product([1, -1], repeat=n - 1)][1:]
        members = (each for each in combinations(range(n), first) if not (keeps_one and each[0]))
        return [np.bincount(each, minlength=n).astype(float) for each in members][1:]

    def test(self, hypotheses: Hypotheses, options: TestOptions) -> PValues:
        """Permute Student's or Welch's t, two-sided: exactly, where all cases can be tried."""
        dof = max(len(self.values) - 1 - bool(self.n_first), 1)
        law = Law(-scipy.special.stdtrit(dof, CLUSTER_FORMING_LEVEL / 2))
        every = self._all_others(options.n_resamples)
        if every is None:
            law = law._replace(pvalues=self.estimate(self.as_given).pvalues(two_sided=True))
        inferred = monte_carlo(
            replace(hypotheses, observed=self._t([self.as_given])[0]),
            Resampler(self._t, 8 * self.values[0].size, self._rearranged, every=every),
            options if every is None else replace(options, n_resamples=len(every)),
            law,
        )
        if every is not None:
            self._warn_floor(inferred, 1 / (1 + len(every)), options)
        return inferred

    def _warn_floor(self, inferred: PValues, floor: float, options: TestOptions) -> None:
        least = f"With {len(self.values)} subjects, no p-value can be under {floor:.2g}"
        is_empty = not np.any(inferred.corrected <= options.alpha)
        if floor > options.alpha:
            warn(f"{least}, so none can reach alpha. Add subjects.")
        elif is_empty and not options.needs_draws and np.any(inferred.pvalue <= floor):
            warn(
                f"{least}. Some are that small, yet none passes the correction. Test fewer cells, "
                'or use correction="max" or "cluster".'
            )
