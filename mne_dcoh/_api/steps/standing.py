"""How well the findings of a study stand, as a dataset and in words."""

from typing import Any

import numpy as np
import xarray as xr

from ..._results.labels import flat, provenance
from ..._results.marks import anywhere, count_arrows, count_lines
from ..._results.reductions import reverse
from ..._utils.messages import listing
from .study import Outcome

_BY_SETTING = ("value", "excess", "t", "pvalue_corrected", "significant", "linked")
_LONG_NAMES = {
    "agreement": "Share of the settings in which the arrow stands",
    "reversed": "Share of the settings in which only its reverse stands",
    "in_controls": "Share of the control's draws in which the arrow appears",
    "n_arrows": "Arrows",
    "control_arrows": "Arrows in the control",
    "control_lines": "Links of unknown direction in the control",
    "control_share": "Share of the control's draws with at least as many arrows",
}


def standing(outcome: Outcome) -> xr.Dataset:
    given = outcome.given
    borne = [each for each in outcome.tests if isinstance(each, xr.Dataset)]
    found = {name: _by_setting(outcome, name) for name in _BY_SETTING if name in given}
    arrows = [each["significant"] for each in borne]
    n_arrows = [np.nan if isinstance(x, str) else count_arrows(x) for x in outcome.tests]
    drawn = np.array([count_arrows(each) for each in outcome.controls], int)
    summaries = {
        "agreement": _share(arrows, given),
        "reversed": _share([reverse(each, False) & ~each for each in arrows], given),
        "in_controls": _share([each["significant"] for each in outcome.controls], given),
        "n_arrows": xr.DataArray(np.array(n_arrows, float), dims="setting"),
        "control_arrows": xr.DataArray(drawn, dims="draw"),
        "control_lines": xr.DataArray(
            np.array([count_lines(each) for each in outcome.controls], int), dims="draw"
        ),
        "control_share": xr.DataArray(np.mean(drawn >= n_arrows[0]) if len(drawn) else np.nan),
    }
    found |= {
        k: v.drop_attrs(deep=False).assign_attrs(long_name=_LONG_NAMES[k])
        for k, v in summaries.items()
    }
    result = xr.Dataset(found, _coordinates(outcome), given.attrs | provenance())
    return result.assign_attrs(flat({"summary": " ".join(in_words(result))}))


def _cells(test: xr.Dataset) -> xr.DataArray:
    """Without the orders of pairs, which would clash with those of the settings."""
    return test["significant"].drop_vars("order", errors="ignore")


def _by_setting(outcome: Outcome, name: str) -> xr.DataArray:
    own = outcome.given[name]
    blank = np.full(own.shape, own.dtype != bool and np.nan, own.dtype)
    values = [
        blank if isinstance(each, str) or name not in each else each[name].values
        for each in outcome.tests
    ]
    coords = _cells(outcome.given).coords
    return xr.DataArray(np.stack(values), coords, ("setting", *own.dims), attrs=own.attrs)


def _share(masks: list[xr.DataArray], given: xr.Dataset) -> xr.DataArray:
    like = _cells(given)
    share = np.mean([each.values for each in masks], axis=0) if masks else np.nan
    return like.copy(data=np.where(given["pvalue"].notnull(), share, np.nan))


def _coordinates(outcome: Outcome) -> dict[str, Any]:
    settings, tests = outcome.settings, outcome.tests
    columns = {
        "setting": [each.label for each in settings],
        "order": outcome.orders,
        "measure": [each.measure or outcome.given.attrs["method"] for each in settings],
        "reference": [each.reference for each in settings],
        "problem": [each if isinstance(each, str) else "" for each in tests],
        "warnings": ["" if isinstance(each, str) else each.attrs["warnings"] for each in tests],
    }
    return {name: ("setting", each) for name, each in columns.items()}


def in_words(result: xr.Dataset) -> list[str]:
    """A link counts once in each band, at whichever frequencies and times it stands."""
    stands = anywhere(result["significant"].isel(setting=(result["problem"] == "").values))
    given, against = stands[0].drop_vars("setting"), reverse(stands, False) & ~stands
    count, turning = int(given.sum()), (against & given).any(set(stands.dims) - {"setting"})
    if not count:
        others = stands["setting"][stands.any(set(stands.dims) - {"setting"})].values
        words = ["As given, there is no arrow"]
        words[0] += f", but there are some with: {listing(others)}." if len(others) else "."
    else:
        words = [
            f"Of {count} arrow{'s' * (count > 1)}, {int(stands.all('setting').sum())} "
            f"stand{'s' * (stands.all('setting').sum().item() == 1)} in all {len(stands)} settings."
        ]
    if turning.any():
        turned = int((against.any("setting") & given).sum())
        where = listing(stands["setting"][turning].values)
        words += [f"{turned} turn{'s' * (turned == 1)} around with: {where}."]
    if draws := result.sizes["draw"]:
        reached = int((result["control_arrows"] >= max(count, 1)).sum())
        words += [
            f"The control finds {'as many' if count else 'an arrow'} in {reached} of {draws} draws."
        ]
    if len(refused := result["setting"][result["problem"] != ""].values):
        words += [f"Could not be tried: {listing(refused)}."]
    return words
