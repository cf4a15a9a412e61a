"""Estimates with a jackknife over blocks of data, their algebra, and their t tests."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from .._kernels import Array, Index, Mask, Real
from .._utils.parallel import parallel_map
from .engine import Resampler
from .family import CLUSTER_FORMING_LEVEL, FamilyWise, Hypotheses
from .inference import PValues, TestOptions, corrected_directly
from .monte_carlo import by_largest
from .regression import whitened
from .student import upper_tail

Named = dict[str, Array]
OfWeights = Callable[[Real], Real]  # from weights (draw, block) to values (draw, *cells)


class Reweighted(NamedTuple):
    """How to estimate a quantity from any weighting of independent blocks of data."""

    n_blocks: int
    in_window: Callable[[int], OfWeights]
    same_as: Index  # for each window, the one whose estimate it takes

    def in_all_windows(self) -> OfWeights:
        """With the windows on a last axis; this holds the sums of all at once."""
        distinct, slots = np.unique(self.same_as, return_inverse=True)
        return partial(_stacked, [self.in_window(each) for each in distinct.tolist()], slots)

    def value(self) -> Real:
        """The estimate from all blocks."""
        return self.in_all_windows()(np.ones((1, self.n_blocks)))[0]


def _stacked(windows: list[OfWeights], slots: Index, weights: Real) -> Real:
    return np.stack([each(weights) for each in windows], axis=-1)[..., slots]


@dataclass(frozen=True)
class Estimate:
    """Values with their sampling variance."""

    value: Real
    parts: tuple[tuple[Real, Any], ...]  # independent variances, each with its degrees of freedom
    # (block, *cells), in single precision: terms whose sum is the value, and whose signs are a
    # matter of chance under the null
    terms: Array | None = None

    def arrays(self) -> Named:
        """Of a jackknife, as arrays that can be stacked over windows and epochs."""
        found = {"value": self.value, "variance": self.variance, "dof": np.array(self.dof)}
        return found if self.terms is None else found | {"terms": self.terms}

    @classmethod
    def of_epochs(cls, arrays: Named) -> "Estimate":
        """From those arrays, once they have a first axis of epochs."""
        terms = arrays["terms"].swapaxes(0, 1) if "terms" in arrays else None
        return cls(arrays["value"], ((arrays["variance"], arrays["dof"].flat[0]),), terms)

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The difference from an independent estimate."""
        value, terms = self.value - other.value, None
        if self.terms is not None and other.terms is not None:
            terms = np.concatenate([each - each.mean(0) for each in (self.terms, -other.terms)])
            terms += value / len(terms)
        return Estimate(value, self.parts + other.parts, terms)

    def contrast(self, linear: Callable[[Any], Any]) -> "Estimate":
        """A linear function of cells that share their blocks, such as windows."""
        terms = linear(self.terms)
        mean = terms.mean(axis=0)
        squares = np.zeros_like(mean)
        for each in terms:  # which spares two copies of them all
            squares += np.square(each - mean)
        variance = len(terms) * np.sqrt(squares / (len(terms) - 1)).astype(float) ** 2
        return Estimate(linear(self.value), ((variance, len(terms) - 1),), terms)

    @property
    def variance(self) -> Any:
        return sum(variance for variance, _ in self.parts)

    @property
    @np.errstate(divide="ignore", invalid="ignore")
    def t(self) -> Real:
        return self.value / np.sqrt(self.variance)

    @property
    @np.errstate(divide="ignore", invalid="ignore")
    def dof(self) -> Any:
        """Welch's (1947) degrees of freedom."""
        if len(self.parts) == 1:
            return self.parts[0][1]
        return self.variance**2 / sum(variance**2 / dof for variance, dof in self.parts)

    def pvalues(self, two_sided: bool, where: Mask | bool = True) -> Real:
        """NaN but ``where`` they are wanted, since Student's law is slow to evaluate."""
        t = np.where(self.value == 0, 0, self.t)
        t = np.where(where, np.abs(t) if two_sided else t, np.nan)
        return (1 + two_sided) * upper_tail(self.dof, t)

    def exceeds(self, level: float) -> Mask:
        """Whether the one-sided p-value is at most this."""
        return self.t >= -scipy.special.stdtrit(self.dof, level)

    def of_signs(self, two_sided: bool) -> tuple[Callable[[list[Array]], Array], float]:
        """A statistic of the terms with any signs, and the level at which its clusters form.

        Their sum over the root of their summed squares, which no sign changes, rises with t.
        """
        assert self.terms is not None
        count, size = len(self.terms), np.sqrt(np.einsum("b...,b...->...", self.terms, self.terms))
        t = -scipy.special.stdtrit(count - 1, CLUSTER_FORMING_LEVEL / (1 + two_sided))
        evaluate = partial(_signed_sums, self.terms, np.where(size > 0, size, np.float32(np.inf)))
        return evaluate, t * np.sqrt(count / (count - 1 + t**2))


@dataclass(frozen=True)
class Joint(Estimate):
    """Several effects that are tested together, by Hotelling's T² of their terms.

    ``terms`` are ``(block, effect, *cells)``, and orthonormal over the blocks.
    """

    @classmethod
    @np.errstate(divide="ignore", invalid="ignore")
    def of(cls, value: Real, terms: Array) -> "Joint":
        terms = terms.astype(float)
        gram = np.einsum("bp...,bq...->pq...", terms, terms)
        basis = whitened(gram[:, :, None], terms.swapaxes(0, 1)).swapaxes(0, 1)
        return cls(value, (), basis.astype(np.float32))

    @property
    def _sizes(self) -> tuple[int, int]:
        assert self.terms is not None
        return self.terms.shape[1], len(self.terms) - self.terms.shape[1]

    @property
    def t(self) -> Real:
        """The root of F."""
        assert self.terms is not None
        (q, dof), count = self._sizes, len(self.terms)
        share = np.minimum(
            np.sum(self.terms.sum(axis=0, dtype=float) ** 2, axis=0) / count, 1 - 1e-7
        )
        return np.sqrt(share / (1 - share) * dof / q)

    def pvalues(self, two_sided: bool, where: Mask | bool = True) -> Real:
        return scipy.special.fdtrc(*self._sizes, self.t**2)

    def of_signs(self, two_sided: bool) -> tuple[Callable[[list[Array]], Array], float]:
        q, dof = self._sizes
        share = scipy.special.betaincinv(q / 2, dof / 2, 1 - CLUSTER_FORMING_LEVEL)
        return partial(_signed_lengths, self.terms), np.sqrt((q + dof) * share)


def leave_one_out(count: int) -> Real:
    """The weights of all blocks, and then of all but each in turn."""
    return np.vstack([np.ones(count), 1 - np.eye(count)])


def jackknifed(values: Real, keep: bool = False) -> Estimate:
    """From the values of those weights; ``keep`` the terms for contrasts or corrections."""
    count = len(values) - 1
    influence = (values[1:].mean(axis=0) - values[1:]) * ((count - 1) / count)
    variance = np.einsum("b...,b...->...", influence, influence) * count / (count - 1)
    terms = np.add(influence, values[0] / count, dtype=np.float32) if keep else None
    return Estimate(values[0].copy(), ((variance, count - 1),), terms)


def over_windows(work: Callable[[int], Named], same_as: Index) -> Named:
    """Give each window, on a last axis, the arrays of the one whose estimate it takes."""
    windows = np.unique(same_as).tolist()
    found: Named = {}
    for window, arrays in zip(windows, parallel_map(work, windows), strict=True):
        for name, each in arrays.items():
            if name not in found:
                found[name] = np.empty((len(same_as), *each.shape), each.dtype)
            found[name][same_as == window] = each
    return {name: np.moveaxis(each, 0, -1) for name, each in found.items()}


def jackknife(reweighted: Reweighted, keep: bool) -> Named:
    """The arrays of an ``Estimate`` in all windows."""
    return over_windows(partial(_in_window, reweighted, keep), reweighted.same_as)


def _in_window(reweighted: Reweighted, keep: bool, window: int) -> Named:
    values = reweighted.in_window(window)(leave_one_out(reweighted.n_blocks))
    return jackknifed(values, keep).arrays()


def t_test(
    estimate: Estimate, hypotheses: Hypotheses, options: TestOptions, floor: Real | float = 0.0
) -> PValues:
    """Student's test of each cell, corrected. No p-value falls below its ``floor``."""
    pvalues = np.maximum(
        estimate.pvalues(hypotheses.two_sided, hypotheses.tested), np.nan_to_num(floor)
    )
    inferred = corrected_directly(pvalues, hypotheses, options.correction)
    if not options.needs_draws:
        return inferred
    drawn = _by_random_signs(estimate, hypotheses, options)
    # A cell takes its cluster's p-value, but is still held to its floor.
    corrected = np.fmax(drawn, inferred.pvalue if options.correction == "max" else floor)
    corrected = np.where(hypotheses.tested, corrected, np.nan)
    return PValues(inferred.pvalue, corrected, options.n_resamples)


def _by_random_signs(estimate: Estimate, hypotheses: Hypotheses, options: TestOptions) -> Real:
    assert estimate.terms is not None
    count, terms = len(estimate.terms), hypotheses.distinct(estimate.terms)
    evaluate, level = estimate.of_signs(hypotheses.two_sided)
    observed = replace(hypotheses, observed=evaluate([np.ones(count)])[0])
    if not terms.size:
        return np.ones(1)
    np.copyto(terms, 0, where=~np.isfinite(terms))
    evaluate = replace(estimate, terms=terms).of_signs(hypotheses.two_sided)[0]
    resampler = Resampler(evaluate, terms[0].size, partial(_random_signs, count))
    return by_largest(FamilyWise(observed, options.correction, level), resampler, options)


def _random_signs(count: int, rng: np.random.Generator) -> Index:
    return 2 * rng.integers(2, size=count) - 1


def _signed_sums(terms: Array, size: Array, signs: list[Array]) -> Array:
    sums = _weighted(terms, signs)
    return np.divide(sums, size, out=sums)[:, None]


def _signed_lengths(terms: Any, signs: list[Array]) -> Array:
    return np.linalg.norm(_weighted(terms, signs), axis=1, keepdims=True)


def _weighted(terms: Array, signs: list[Array]) -> Array:
    """Sum over the blocks. Terms in another order of axes are read where they lie."""
    weights = np.array(signs, terms.dtype)
    if terms.flags.c_contiguous:
        return np.tensordot(weights, terms, axes=1)
    return np.stack([np.einsum("b,b...->...", each, terms) for each in weights])
