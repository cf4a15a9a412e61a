"""The results of many subjects, aligned by name."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..._core.registry import find
from ..._kernels import Index
from ..._methods.mvar.evaluation import ModelMeasure
from ..._results.labels import axis
from ..._results.reductions import refuse_pvalues, require_dims, value_and_mask
from ..._utils.memory import require_memory
from ..._utils.messages import listing, warn

_UNEQUAL_SUBJECTS, _UNEQUAL_SETS = 1.5, 1.1  # ratios of the amounts of data
_MIXED = 0.2  # correlation of the residuals
_COPIES = 6
_MUST_AGREE = {
    "method": "They are of different methods; compute the same for every subject",
    "bands": "Give every subject the same limits",
    "source_band": "Give every subject the same limits",
    "baseline_mode": "Apply one mode of baseline to every subject",
}
_SHOULD_AGREE = ("sfreq", "window", "fit", "pairwise", "standardize", "remove_evoked", "trials")
REMEDY = "Pass each subject's result of significance, whose excess is then tested"
_REMEDY_FOR_CHANGES = (
    "Pass each subject's result of baseline_test; or, for the response itself, repeat the analysis "
    "on simulate.without_interaction and report both."
)


def as_subjects(results: Any) -> dict[Any, Any]:
    """Each subject's result, by its name or else its position."""
    if isinstance(results, xr.DataArray | xr.Dataset):
        if "subject" not in results.dims:
            raise ValueError("Give a list or dict of results, or one with a subject dimension.")
        names = results["subject"].values.tolist()
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(
                f"The subjects {listing(repeated)} occur more than once. Give each its own name; "
                'or, for sessions of one person, take .groupby("subject").mean() first.'
            )
        results = {name: results.isel(subject=i, drop=True) for i, name in enumerate(names)}
    items = results.items() if isinstance(results, Mapping) else enumerate(results)
    subjects = dict(items)
    if len(subjects) < 2:
        raise ValueError("group_test needs at least two subjects in each group.")
    return subjects


def tested_values(results: list[Any], is_contrast: bool) -> list[xr.DataArray]:
    """Of tests, the excess, as a value is not 0 without links; but values of unmixed contrasts."""
    has_excess = [isinstance(each, xr.Dataset) and "excess" in each for each in results]
    nulls = {getattr(each, "attrs", {}).get("null") for each in results}
    is_contrast |= all("contrast" in getattr(each, "attrs", {}) for each in results)
    if not any(has_excess) or (is_contrast and not nulls & {"mixing", "by pair", None}):
        found = [value_and_mask(each)[0].compute() for each in results]
    elif all(has_excess):
        found = [each["excess"] for each in results]
    else:
        raise ValueError(
            'Only some of the results have an excess. Test all with null="mixing" or excess=True, '
            'or pass each one\'s result["value"].'
        )
    for each in found:
        refuse_pvalues(each)
        if "target" not in each.dims:  # outflow and inflow have only one end
            require_dims(each, "source")
    return found


def require_alike(subjects: list[xr.DataArray], names: list[str]) -> None:
    """Refuse results that hold different things, and warn of those that were made differently."""
    for each, name in zip(subjects, names, strict=True):
        if empty := [dim for dim, size in each.sizes.items() if not size]:
            raise ValueError(
                f"The result of {name} has an empty {empty[0]}: xarray keeps only the labels that "
                "both sides of a difference share. Give the two as results and others, with "
                "paired=True."
            )
    for key, remedy in _MUST_AGREE.items():
        if odd := _odd_ones(
            [each.attrs.get(key) for each in subjects], names, key == "baseline_mode"
        ):
            raise ValueError(f"The results differ in their {key}: {odd}. {remedy}.")
    if odd := _odd_ones([tuple(sorted(map(str, each.dims))) for each in subjects], names):
        raise ValueError(f"The results differ in their dimensions: {odd}. Compute all alike.")
    for key in _SHOULD_AGREE:
        if odd := _odd_ones([_rounded(each.attrs.get(key)) for each in subjects], names):
            warn(
                f"The results differ in {key}, which changes the values: {odd}. Compute all alike."
            )


def _rounded(value: Any) -> Any:
    return float(f"{value:.2g}") if isinstance(value, float) else value


def _odd_ones(values: list[Any], names: list[str], none_counts: bool = False) -> str:
    """Name those who differ from most; nothing if all agree, or do not say."""
    counts = Counter(value for value in values if value is not None or none_counts)
    if len(counts) < 2:
        return ""
    usual, other = (value for value, _ in counts.most_common(2))
    odd = [
        name for name, value in zip(names, values, strict=True) if value in counts.keys() - {usual}
    ]
    return f"most have {usual}, but {listing(odd)} {'have' if odd[1:] else 'has'} {other}"


def stacked(subjects: list[xr.DataArray], labels: list[str] | None = None) -> xr.DataArray:
    """As ``(subject, source, target, ...)``, with NaN for the channels that a subject lacks."""
    first = subjects[0].transpose("source", "target", ..., missing_dims="ignore")
    named = [dim for dim in first.dims if dim in ("source", "target", "mediator")]
    names = {
        dim: list(dict.fromkeys(name for each in subjects for name in each[dim].values.tolist()))
        for dim in named
    }
    shape = [len(names.get(str(dim), first[dim])) for dim in first.dims]
    require_memory(
        8 * _COPIES * len(subjects) * math.prod(shape),
        f"Testing {len(subjects)} results of shape {tuple(shape)}",
        "select fewer links, frequencies or windows, or use .dcoh.by_band",
    )
    values = np.empty((len(subjects), *shape))
    for index, each in enumerate(subjects):
        who = f" of {labels[0]} and {labels[index]}" if labels else ""
        same = {dim: _places(first, each, dim, who) for dim in first.dims if dim not in named}
        aligned = each.reset_coords(drop=True).isel(same).reindex(names)
        values[index] = aligned.transpose(*first.dims).values
    coords = {name: each for name, each in first.coords.items() if not set(each.dims) & set(named)}
    coords |= {dim: axis(dim, own) for dim, own in names.items()}
    return xr.DataArray(values, coords, ("subject", *first.dims), first.name, first.attrs)


def _places(first: xr.DataArray, other: xr.DataArray, dim: Hashable, who: str) -> Index:
    """Where another subject has the first's coordinates. Times may differ by rounding."""
    wanted, own = first[dim].values, other[dim].values
    ranks = np.argsort(own)[np.argsort(np.argsort(wanted))] if len(own) == len(wanted) else None
    if ranks is None or wanted.dtype.kind != "f":
        is_same = ranks is not None and np.array_equal(own[ranks], wanted)
    elif dim == "time_window":
        sample = 1 / min(each.attrs.get("sfreq", 1e6) for each in (first, other))
        slack = min(1.5 * sample, 0.51 * np.diff(np.sort(wanted)).min(initial=np.inf))
        is_same = len(own) == 1 or np.allclose(own[ranks], wanted, rtol=1e-6, atol=slack)
    else:
        is_same = np.allclose(own[ranks], wanted, rtol=1e-6, atol=0)
    if ranks is None or not is_same:
        raise ValueError(
            f"The results{who} differ in {dim}; give every subject the same freqs, bands, span "
            "and windows."
        )
    return ranks


def warn_bias(subjects: list[xr.DataArray], names: list[str], n_first: int) -> None:
    """Warn of what differs from 0, or between two sets, where the links do not."""
    method = find(subjects[0].attrs.get("method"))
    is_of_a_model = isinstance(method, ModelMeasure) and not method.is_net
    if subjects[0].name == "excess":
        if is_of_a_model and any(
            each.attrs.get("mne_dcoh_version") == "0.1.0" for each in subjects
        ):
            warn("The excess of version 0.1.0 has a bias, which a group confirms. Compute it anew.")
        return
    if (mode := subjects[0].attrs.get("baseline_mode", "mean")) not in ("mean", "zscore"):
        warn(f'With mode="{mode}", noise alone moves the mean. Test apply_baseline\'s mode="mean".')
    is_change = "baseline" in subjects[0].attrs
    if not is_change:  # a subject's bias is in its baseline too
        _warn_unequal(subjects, names, n_first)
    mixing = np.median([each.attrs.get("residual_correlation", 0) for each in subjects])
    if mixing > _MIXED and method is not None and (is_of_a_model or method.sees_mixing):
        remedy = _REMEDY_FOR_CHANGES if is_change else f"{REMEDY}."
        remedy = "Test a lagged measure, such as imcoh." if method.sees_mixing else remedy
        warn(
            f"These are plain values of mixed signals (residuals correlate at {mixing:.2g}), which "
            "depend on each source's power as well as on links. " + remedy
        )


def _warn_unequal(subjects: list[xr.DataArray], names: list[str], n_first: int) -> None:
    """Most measures' bias grows with the order, and falls with the amount of data."""
    if odd := _odd_ones([each.attrs.get("order") for each in subjects], names):
        warn(f"The results have unequal orders, and so unequal bias: {odd}. Give one order.")
    if not all("n_epochs" in each.attrs for each in subjects):
        return
    amounts = np.array([_seconds(each.attrs) for each in subjects])
    sets = [each.mean() for each in np.split(amounts, [n_first]) if each.size]
    if amounts.max() > _UNEQUAL_SUBJECTS * amounts.min() or max(sets) > _UNEQUAL_SETS * min(sets):
        warn(
            f"The results have unequal trial counts or durations ({amounts.min():.3g} s of data in "
            f"{names[amounts.argmin()]}, {amounts.max():.3g} s in {names[amounts.argmax()]}), and "
            "so unequal bias. Equalise them, as mne.epochs.equalize_epoch_counts and tmax do."
        )


def _seconds(attrs: Mapping[Any, Any]) -> float:
    """The data behind one value; segments of unequal length are laid end to end."""
    span = attrs.get("window", attrs.get("tmax", 1) - attrs.get("tmin", 0))
    return float(span * (1 if attrs.get("continuous") else attrs["n_epochs"]))
