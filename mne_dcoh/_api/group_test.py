"""Whether a value holds across subjects."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import scipy
import xarray as xr

from .._core.call import public_call
from .._core.layout import ORDERED_DIMS, mirrored, unsorted
from .._core.registry import find
from .._kernels import Real
from .._results.labels import flat, provenance
from .._results.reductions import is_contrast, off_diagonal
from .._stats.engine import Generators, Resampler
from .._stats.family import CLUSTER_FORMING_LEVEL, Family, Hypotheses
from .._stats.inference import RESAMPLING_CORRECTIONS, PValues, TestOptions, corrected_directly
from .._utils.arguments import check_bool
from .._utils.docs import fill_doc
from .._utils.hints import Correction, Result, Seed, Verbose
from .._utils.messages import listing, warn
from .steps import observing
from .steps.subjects import as_subjects, stacked, warn_unequal

Subjects: TypeAlias = Iterable[Result] | Mapping[Hashable, Result] | Result
_FEWEST_COUNTS = 10
_FEWEST_SUBJECTS = 2


@fill_doc
def group_test(
    results: Subjects,
    others: Subjects | None = None,
    *,
    paired: bool = False,
    correction: Correction | Literal["network"] | None = "cluster",
    alpha: float = 0.05,
    n_resamples: int = 1000,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
) -> xr.Dataset:
    """Test across subjects, two-sided, by permuting a t statistic.

    One sample, or paired differences, get random signs. Two groups are mixed anew, with Welch's t.
    Where fewer than ten draws are as extreme as the data, Student's law gives the p-value.

    Parameters
    ----------
    results : list | dict | DataArray
        One result for each subject: a list, a dict by name, or an array with a ``subject``
        dimension. Channels are matched by name, and each link uses the subjects who have it.
        Alone, they are tested against 0, which suits a difference, or results of
        ``significance(..., null="mixing")``: of those, the ``excess`` is taken. With little data
        for each subject, that of ``granger`` is safer than that of a magnitude such as DCOH.
    others : list | dict | DataArray | None
        The second group or condition, which is subtracted.
    paired : bool
        Whether ``others`` are the same subjects. They are matched by name, or in lists by position.
    correction : "cluster" | "network" | "max" | "fdr" | "bonferroni" | None
        Over all links, frequencies and times. Clusters extend over frequency and time within a
        link; a network also joins links that share a channel (Zalesky et al. 2010).
    %(alpha)s
    %(n_resamples)s
    %(rng)s
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    Dataset
        As :func:`significance`, with ``value`` the mean or the difference of means; also ``t``,
        ``effect_size`` (Cohen's d) and ``n_subjects``. A net flow, such as ``excess``, shows each
        finding twice: the link with the positive value leads.

    References
    ----------
    %(maris2007)s

    Zalesky, Fornito and Bullmore (2010). Network-based statistic: identifying differences in brain
    networks. NeuroImage 53, 1197–1207.

    Examples
    --------
    >>> import mne_dcoh
    >>> model = mne_dcoh.simulate.system("ding2006")  # X → Y
    >>> flows = [mne_dcoh.connectivity(model.simulate(rng=i), "trgc", order=2) for i in range(9)]
    >>> list(mne_dcoh.group_test(flows, rng=0).dcoh.to_networkx().edges)
    [('X', 'Y')]
    """
    with public_call(n_jobs, verbose):
        options = TestOptions(correction, alpha, n_resamples, rng, ("network",))
        data, n_first = _samples(as_subjects(results), others, check_bool("paired", paired))
        statistic = _Statistic(data.values, n_first)
        mean, t, dof, effect, count = statistic.observed()
        inferred = _permuted(statistic, _hypotheses(data, t), t, dof, options)
        variables = {
            "value": (
                data.attrs.get("long_name", "Value")
                + (", mean" if others is None else ", difference"),
                mean,
            )
        }
        variables |= observing.test_variables(inferred, options)
        variables |= {
            "t": ("t statistic", t),
            "effect_size": ("Cohen's d", effect),
            "n_subjects": ("Subjects", count),
        }
        attrs = {
            name: data.attrs.get(name)
            for name in ("method", "order", "bands", "contrast", "source_band")
        }
        attrs |= {
            "null": "subjects" if n_first else "signs",
            "correction": options.correction,
            "alpha": options.alpha,
            "n_resamples": options.n_resamples,
        }
        attrs = flat(attrs | ({} if others is None else {"contrast": "a - b"}) | provenance())
        like = data.isel(subject=0, drop=True).drop_attrs(deep=False).rename(None)
        arrays = {
            name: like.copy(data=values).assign_attrs(attrs, long_name=label)
            for name, (label, values) in variables.items()
        }
        return xr.Dataset(arrays, attrs=attrs)


def _samples(first: dict[Any, xr.DataArray], others: Any, paired: bool) -> tuple[xr.DataArray, int]:
    """The values to permute, and the size of the first of two groups, or else 0."""
    if others is None and paired:
        raise ValueError("paired=True needs others, the second condition.")
    second = {} if others is None else as_subjects(others)
    if paired and set(first) != set(second):
        raise ValueError(
            f"Paired results need the same subjects, but {listing(set(first) ^ set(second))} "
            "are in only one."
        )
    subjects = [*first.values(), *(second[name] for name in (first if paired else second))]
    warn_unequal(subjects)
    data = stacked(subjects)
    if paired:
        return (data[: len(first)] - data[len(first) :]).assign_attrs(data.attrs), 0
    if others is None and data.name != "excess" and _is_positive(data):
        _warn_not_zero(data)
    return data, len(first) * bool(second)


def _warn_not_zero(data: xr.DataArray) -> None:
    remedy = 'Pass each subject\'s significance(..., null="mixing"), whose excess is then tested'
    if data.attrs.get("net"):
        warn(
            "Net flow differs from 0 even without links where signals are mixed, as on the scalp "
            f"or after an inverse, and alike in all subjects. {remedy}."
        )
    elif not (off_diagonal(data) < 0).any():
        warn(
            f"The values are never negative, so they differ from 0 even without links. {remedy}, "
            "or test a difference between conditions."
        )


def _is_positive(data: xr.DataArray) -> bool:
    """Whether the values are a measure's own, rather than differences that all rise."""
    return not is_contrast(data) and (
        "method" not in data.attrs
        or (method := find(data.attrs["method"])) is None
        or method.bounds[0] >= 0
    )


class _Statistic:
    """Student's or Welch's t of each cell, from the subjects who have it."""

    def __init__(self, values: Real, n_first: int) -> None:
        self.shape, self.n_first = values.shape[1:], n_first
        self.present = np.isfinite(values).reshape(len(values), -1).astype(float)
        self.values = np.where(self.present, values.reshape(len(values), -1), 0)
        if n_first:  # centring changes no difference, and keeps the squares accurate
            self.values -= (
                self.present * self.values.sum(axis=0) / np.maximum(self.present.sum(axis=0), 1)
            )
        self.squares = self.values**2

    def _moments(self, weights: Real) -> tuple[Real, Real, Real]:
        """Counts, means and variances, for weights ``(draw, subject)`` of 0, 1 or −1."""
        count = np.abs(weights) @ self.present
        mean = weights @ self.values / np.where(count >= _FEWEST_SUBJECTS, count, np.nan)
        return (
            count,
            mean,
            np.maximum(np.abs(weights) @ self.squares - count * mean**2, 0) / (count - 1),
        )

    @np.errstate(divide="ignore", invalid="ignore")
    def _all(self, weights: Real, only_t: bool) -> list[Real]:
        count, mean, variance = self._moments(weights)
        if not self.n_first:
            t = mean / np.sqrt(variance / count)
            return [t] if only_t else [mean, t, count - 1, t / np.sqrt(count), count]
        others, their_mean, their_variance = self._moments(1 - weights)
        mine, theirs, difference = variance / count, their_variance / others, mean - their_mean
        t = difference / np.sqrt(mine + theirs)
        if only_t:
            return [t]
        dof = (mine + theirs) ** 2 / (mine**2 / (count - 1) + theirs**2 / (others - 1))
        pooled = ((count - 1) * variance + (others - 1) * their_variance) / (count + others - 2)
        return [difference, t, dof, difference / np.sqrt(pooled), count + others]

    @property
    def _as_given(self) -> Real:
        return (np.arange(len(self.values)) < (self.n_first or len(self.values))).astype(float)

    def observed(self) -> list[Real]:
        """The mean, t, its degrees of freedom, Cohen's d and the number of subjects."""
        return [each.reshape(self.shape) for each in self._all(self._as_given[None], False)]

    def draw(self, generators: Generators) -> Real:
        weights = [
            each.permutation(self._as_given)
            if self.n_first
            else each.choice([-1.0, 1.0], len(self.values))
            for each in generators
        ]
        return self._all(np.array(weights), True)[0].reshape(-1, 1, *self.shape)


def _hypotheses(data: xr.DataArray, t: Real) -> Hypotheses:
    axes = {dim: data[dim].values for dim in data.dims[1:]}
    sources, targets, rest = axes["source"], axes["target"], (1,) * (t.ndim - 2)
    # Within a region, or between two bands of a channel, the diagonal may be a link; it is no test.
    tested = np.not_equal.outer(sources, targets).reshape(len(sources), -1, *rest) & ~np.isnan(t)
    is_mirrored = np.array_equal(sources, targets) and np.allclose(
        np.abs(t), np.abs(t.swapaxes(0, 1)), equal_nan=True
    )
    copies = mirrored(sources, targets).reshape(len(sources), -1, *rest) & is_mirrored
    nodes = np.unique(np.r_[sources, targets], return_inverse=True)[1]
    adjacent = tuple(dim in ORDERED_DIMS for dim in axes)
    return Hypotheses(
        t[None],
        tested,
        adjacent,
        True,
        copies,
        (nodes[: len(sources)], nodes[len(sources) :]),
        unsorted(axes),
    )


def _permuted(
    statistic: _Statistic, hypotheses: Hypotheses, t: Real, dof: Real, options: TestOptions
) -> PValues:
    level = -scipy.special.stdtrit(
        max(len(statistic.values) - 1 - bool(statistic.n_first), 1), CLUSTER_FORMING_LEVEL / 2
    )
    family = (
        Family(hypotheses, options.correction, level)
        if options.correction in (*RESAMPLING_CORRECTIONS, "network")
        else None
    )
    counts, peaks = np.zeros(t.shape), []
    resampler = Resampler(statistic.draw, 8 * t.size)
    for reached, maxima in resampler.summaries(
        options.n_resamples, options.rng, partial(_summary, hypotheses, family)
    ):
        counts += reached
        peaks += maxima
    pvalues = (1 + counts) / (1 + options.n_resamples)
    student = np.minimum(2 * scipy.special.stdtr(dof, -np.abs(t)), pvalues)
    few = (counts < _FEWEST_COUNTS) & (pvalues <= options.alpha)
    inferred = corrected_directly(np.where(few, student, pvalues), hypotheses, options.correction)
    if not statistic.n_first and 2.0 ** (1 - len(statistic.values)) > options.alpha:
        warn(
            f"With {len(statistic.values)} subjects, no test of signs can reach alpha. Add "
            "subjects."
        )
    if family is None:
        return inferred
    corrected = family.pvalues(_scores(hypotheses, t[None]), np.array(peaks))
    return replace(inferred, corrected=np.where(hypotheses.tested, corrected, np.nan))


def _scores(hypotheses: Hypotheses, t: Real) -> Real:
    return np.where(hypotheses.tested, np.nan_to_num(t, posinf=1e12, neginf=-1e12), 0)


def _summary(
    hypotheses: Hypotheses, family: Family | None, blocks: Iterable[Real]
) -> tuple[Real, list[float]]:
    counts, peaks = np.zeros(hypotheses.observed.shape[1:]), []
    for draws in blocks:
        counts += np.sum(~(np.abs(draws) < np.abs(hypotheses.observed) * (1 - 1e-9)), axis=(0, 1))
        if family is not None:
            peaks += family.peaks(_scores(hypotheses, draws))
    return counts, peaks
