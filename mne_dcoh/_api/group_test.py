"""Whether a value holds across subjects."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import mne
import numpy as np
import pandas as pd
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from .._core.call import public_call
from .._core.layout import ORDERED_DIMS, mirrored, unsorted
from .._core.registry import find
from .._kernels import Real
from .._results.labels import flat, provenance
from .._results.reductions import is_contrast, off_diagonal, reverse, value_and_mask
from .._stats.family import Hypotheses
from .._stats.groups import Sample
from .._stats.inference import PValues, TestOptions, corrected_directly
from .._stats.regression import Regression, value_and_reach
from .._utils.arguments import check_bool
from .._utils.docs import fill_doc
from .._utils.hints import Correction, Result, Seed, Verbose
from .._utils.messages import listing, warn
from .steps import covariates
from .steps.labelling import Variables, findings, of_levels, settings
from .steps.subjects import REMEDY, as_subjects, require_alike, stacked, tested_values, warn_bias

Subjects: TypeAlias = Iterable[Result] | Mapping[Hashable, Result] | Result
_SHARED_ATTRS = ("method", "order", "bands", "contrast", "source_band", "baseline", "baseline_mode")


@fill_doc
def group_test(
    results: Subjects,
    others: Subjects | None = None,
    *,
    paired: bool = False,
    covariate: "ArrayLike | pd.DataFrame | Mapping[Hashable, Any] | None" = None,
    correction: Correction | Literal["network"] | None = "cluster",
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
) -> xr.Dataset:
    """Test across subjects, two-sided, by permuting a t statistic.

    One sample, or paired differences, get random signs. Two groups are mixed anew, with Welch's t.
    Where ``n_resamples`` is enough for all rearrangements, each is tried, and the test is exact.
    Otherwise, where fewer than ten draws are as extreme as the data, Student's law gives the
    p-value, and ``fitted`` marks it.

    Parameters
    ----------
    results : list | dict | DataArray
        One result for each subject: a list, a dict by name, or an array with a ``subject``
        dimension. Channels are matched by name, and each link uses the subjects who have it.
        Alone, they are tested against 0, which suits a difference, or results of
        :func:`significance`: of those, the ``excess`` is taken, which has no bias. They may also be
        each channel's outflow or inflow, usually after ``.dcoh.apply_baseline``.
    others : list | dict | DataArray | None
        The second group or condition, which is subtracted.
    paired : bool
        Whether ``others`` are the same subjects. They are matched by name, or in lists by position.
    covariate : array | Series | dict | DataFrame | None
        Something that is known of each subject. Numbers give a slope, and labels Welch's test
        among groups. Of a ``DataFrame``, the first column is tested, given the others. Rows are
        matched by name where subjects and rows have names (in the index, or a column ``subject`` or
        ``participant_id``), and else by position. With ``paired=True``, the differences are tested,
        so labels give the interaction of group and condition. With two groups, all columns are
        allowed for, with a row for each of ``results`` and then of ``others``. Subjects with a
        missing value are left out.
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
        As :func:`significance`, with ``value`` the mean or the difference of means, and ``low`` and
        ``high`` its interval at 1 − ``alpha``, for each cell alone; also ``t``, ``effect_size``
        (Cohen's d) and ``n_subjects``. With a ``covariate``, ``value`` is as in
        :func:`covariate_test`, and ``effect_size`` the partial correlation; for three or more
        groups, ``F`` replaces ``t`` and the interval is Scheffé's.
        For the ``excess`` of a model, a finding is
        ``linked`` both ways, and ``significant`` only where it is an arrow; a change
        belongs to the arrow along which the flow runs. Any other net flow is
        ``significant`` both ways, and the link with the positive value leads.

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
        first, second = as_subjects(results), {} if others is None else as_subjects(others)
        subjects = [*first.values(), *second.values()]
        data, n_first = _samples(first, second, check_bool("paired", paired), covariate is None)
        attrs = {name: data.attrs.get(name) for name in _SHARED_ATTRS}
        attrs |= {} if others is None else {"contrast": "a - b"}
        if covariate is None:
            found = _of_means(data, n_first, others is not None, options)
        else:
            names = [*first, *(second if n_first else ())]
            table = covariates.of_subjects(covariate, names, _are_named(results))
            found, more, data = _on_covariate(data, n_first, table, options)
            attrs |= more
        _require_shared(subjects, data, found.hypotheses)
        inferred = found.test()
        if is_of_links := data.name == "excess" and {"source", "target"} <= set(data.dims):
            inferred = _if_direct(subjects, inferred, found.hypotheses, options)
        name = f"{data.attrs.get('long_name', 'Value')}, {found.name}"
        variables = {"value": (name, found.value)} | findings(inferred, options)
        if is_of_links:
            is_change = "contrast" in flat(attrs) or is_contrast(data)
            variables |= _arrows(subjects, data, is_change or found.value > 0, variables)
        variables |= found.details | {
            "low": (f"{name}, lower limit", found.value - found.reach),
            "high": (f"{name}, upper limit", found.value + found.reach),
        }
        null = "subjects" if n_first or covariate is not None else "signs"
        attrs = flat(attrs | settings(null, inferred, options) | provenance())
        like = data.isel(subject=0, drop=True).drop_attrs(deep=False).rename(None)
        arrays = {
            name: like.copy(data=values).assign_attrs(attrs, long_name=label)
            for name, (label, values) in variables.items()
        }
        return xr.Dataset(arrays, attrs=attrs)


class _Found(NamedTuple):
    """An effect in each cell, and the way to test it."""

    name: str
    value: Real
    reach: Real  # half its interval
    details: Variables
    hypotheses: Hypotheses
    test: Callable[[], PValues]


def _of_means(
    data: xr.DataArray, n_first: int, is_difference: bool, options: TestOptions
) -> _Found:
    sample = Sample(data.values, n_first)
    estimate, (effect, count) = sample.estimate(sample.as_given), sample.effect_size()
    hypotheses = _hypotheses(data, estimate.t, options.correction)
    reach = -scipy.special.stdtrit(estimate.dof, options.alpha / 2) * np.sqrt(estimate.variance)
    details: Variables = {
        "t": ("t statistic", estimate.t),
        "effect_size": ("Cohen's d", effect),
        "n_subjects": ("Subjects", count),
    }
    name, test = (
        "difference" if is_difference else "mean",
        partial(sample.test, hypotheses, options),
    )
    return _Found(name, estimate.value, reach, details, hypotheses, test)


def _on_covariate(
    data: xr.DataArray, n_first: int, table: pd.DataFrame, options: TestOptions
) -> tuple[_Found, dict[str, Any], xr.DataArray]:
    """Also the attributes, and the values of the subjects who are left."""
    if n_first:  # the two sets are what is tested
        sets = np.where(np.arange(len(table)) < n_first, "a", "b")
        first = pd.DataFrame({"set": pd.Categorical(sets, ["b", "a"])})
        table = pd.concat([first, table.reset_index(drop=True)], axis=1)
    covariate, kept = covariates.as_covariate(table, "subjects")
    if not kept.all():
        mne.utils.logger.info(f"{np.sum(~kept)} subjects lack a covariate, and are left out.")
    attrs, regression = (
        covariates.described(covariate, kept),
        Regression(data.values[kept], covariate),
    )
    fitted, q = regression.fit(), covariate.columns.shape[1]
    hypotheses = _hypotheses(data, fitted.statistic, options.correction)
    statistic = (
        {"t": ("t statistic", fitted.statistic)}
        if q == 1
        else {"F": ("F statistic", fitted.statistic**2)}
    )
    left = regression.count - q - covariate.nuisance.shape[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        effect = fitted.statistic * np.sqrt(q / (q * fitted.statistic**2 + left))
    details: Variables = statistic | of_levels(fitted.effects, covariate.levels)
    details |= {
        "effect_size": ("Partial correlation", effect),
        "n_subjects": ("Subjects", regression.count),
    }
    test = partial(regression.test, fitted, hypotheses, options)
    found = _Found(
        attrs["contrast"], *value_and_reach(fitted, options.alpha), details, hypotheses, test
    )
    return found, attrs, data[kept]


def _are_named(results: Any) -> bool:
    return isinstance(results, Mapping) or "subject" in getattr(results, "coords", ())


def _samples(
    first: dict[Any, Any], second: dict[Any, Any], paired: bool, of_mean: bool
) -> tuple[xr.DataArray, int]:
    """The values to permute, and the size of the first of two groups, or else 0."""
    if not second and paired:
        raise ValueError("paired=True needs others, the second condition.")
    if paired and set(first) != set(second):
        raise ValueError(
            f"Paired results need the same subjects, but {listing(set(first) ^ set(second))} "
            "are in only one."
        )
    subjects = [*first.values(), *(second[name] for name in (first if paired else second))]
    subjects = tested_values(subjects, bool(second) or not of_mean)
    names = [f"results[{name!r}]" for name in first]
    names += [f"others[{name!r}]" for name in (first if paired else second)]
    require_alike(subjects, names)
    warn_bias(subjects, names, len(first))
    data = stacked(subjects, names)
    if paired:
        return (data[: len(first)] - data[len(first) :]).assign_attrs(data.attrs), 0
    is_against_zero = of_mean and not second
    if is_against_zero and data.attrs.get("baseline_mode") == "ratio":
        raise ValueError('A ratio is 1, not 0, where nothing changes. Use mode="mean".')
    if is_against_zero and data.name != "excess" and _is_positive(data):
        _warn_not_zero(data)
    return data, len(first) * bool(second)


def _require_shared(subjects: list[Any], data: xr.DataArray, hypotheses: Hypotheses) -> None:
    if hypotheses.tested.any() or data.notnull().all("subject").any():
        return
    found = [value_and_mask(subjects[i])[0][data.dims[1]].values for i in (0, -1)]
    raise ValueError(
        f"No link has a value in two subjects of each set. Channels are matched by "
        f"name, and the first subject has {listing(found[0])}, the last {listing(found[1])}. "
        "Rename them alike, or test regions with .dcoh.by_region."
    )


def _if_direct(
    results: list[Any], inferred: PValues, hypotheses: Hypotheses, options: TestOptions
) -> PValues:
    """The excess is a pair's own, so join the subjects' tests given the other channels (Fisher)."""
    if not all(isinstance(each, xr.Dataset) and "direct_pvalue" in each for each in results):
        return inferred
    pvalues = stacked([each["direct_pvalue"] for each in results])
    score = -2 * pvalues.copy(data=np.log(np.maximum(pvalues.values, 1e-300))).sum("subject")
    joined = score.copy(
        data=scipy.special.chdtrc(2 * pvalues.count("subject").values, score.values)
    )
    either = np.fmin(joined.values, reverse(joined, np.nan).values)
    rule = "bonferroni" if options.needs_draws else options.correction
    least = corrected_directly(either, hypotheses, rule)
    return replace(
        inferred,
        pvalue=np.maximum(inferred.pvalue, least.pvalue),
        corrected=np.maximum(inferred.corrected, least.corrected),
    )


def _arrows(results: list[Any], data: xr.DataArray, leads: Any, found: Variables) -> Variables:
    """A net flow of a model is an arrow where it ``leads``, and no leakage explains it away.

    The sign of a change says nothing of direction, so without a margin it is only a line.
    """
    label, linked = found["significant"]
    if all(isinstance(each, xr.Dataset) and "margin" in each for each in results):
        arrows = leads & (stacked([each["margin"] for each in results]).mean("subject").values > 0)
    elif leads is True and getattr(find(data.attrs.get("method")), "directed", False):
        arrows = False
    else:
        return {}
    return {"significant": (label, linked & arrows), "linked": ("Linked", linked)}


def _warn_not_zero(data: xr.DataArray) -> None:
    if data.attrs.get("net"):
        warn(
            "Net flow differs from 0 even without links where signals are mixed, as on the scalp "
            f"or after an inverse, and alike in all subjects. {REMEDY}."
        )
    elif not ((off_diagonal(data) if {"source", "target"} <= set(data.dims) else data) < 0).any():
        warn(
            f"The values are never negative, so they differ from 0 even without links. {REMEDY}, "
            "or test a difference between conditions."
        )


def _is_positive(data: xr.DataArray) -> bool:
    """Whether the values are a measure's own, rather than differences that all rise."""
    method = find(data.attrs.get("method"))
    return not is_contrast(data) and (method is None or method.bounds[0] >= 0)


def _hypotheses(data: xr.DataArray, t: Real, correction: str) -> Hypotheses:
    axes = {dim: data[dim].values for dim in data.dims[1:]}
    adjacent = tuple(dim in ORDERED_DIMS for dim in axes)
    of_channels = Hypotheses(t[None], ~np.isnan(t), adjacent, True, ranks=unsorted(axes))
    if not {"source", "target"} <= set(axes):
        if correction == "network":
            raise ValueError('Outflow and inflow form no network; use correction="cluster".')
        return of_channels
    sources, targets, rest = axes["source"], axes["target"], (1,) * (t.ndim - 2)
    # Within a region, or between two bands of a channel, the diagonal may be a link; it is no test.
    links = np.not_equal.outer(sources, targets).reshape(len(sources), -1, *rest)
    is_mirrored = np.array_equal(sources, targets) and np.allclose(
        np.abs(t), np.abs(t.swapaxes(0, 1)), equal_nan=True
    )
    copies = mirrored(sources, targets).reshape(len(sources), -1, *rest) & is_mirrored
    nodes = np.unique(np.r_[sources, targets], return_inverse=True)[1]
    ends = (nodes[: len(sources)], nodes[len(sources) :])
    return replace(of_channels.within(links), copies=copies, nodes=ends)
