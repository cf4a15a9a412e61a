"""A group whose results are given: how much its findings hang on single subjects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._api.group_test import group_test
from .._api.steps import covariates
from .._api.steps.subjects import as_subjects
from .._results.marks import anywhere, count_arrows
from .findings import count_of_findings, warnings_of

_MOST_LEFT_OUT = 30


def are_results(inst: Any) -> bool:
    """Whether the input is what ``group_test`` takes, rather than samples."""
    items = (
        list(inst.values()) if type(inst) is not xr.Dataset and isinstance(inst, Mapping) else inst
    )
    first = items[0] if isinstance(items, list | tuple) and items else items
    return isinstance(first, xr.DataArray | xr.Dataset) and (
        "method" in first.attrs or {"source", "target"} <= set(first.dims)
    )


def named(first: Any, second: Any) -> list[dict[Any, Any]]:
    return [as_subjects(each) for each in (first, second) if each is not None]


def without_each(
    sides: list[dict[Any, Any]], test: xr.Dataset, options: dict[str, Any]
) -> xr.DataArray:
    """The share of tests that find each cell, with one subject left out; NaN if too few remain."""
    separate = sides[: 1 if options["paired"] else 2]
    everyone = [(index, name) for index, side in enumerate(separate) for name in side]
    found = []
    for row in np.unique(np.linspace(0, len(everyone) - 1, _MOST_LEFT_OUT).round()).astype(int):
        index, name = everyone[row]
        rest = [
            {k: v for k, v in side.items() if k != name or not (i == index or options["paired"])}
            for i, side in enumerate(sides)
        ]
        if min(map(len, rest)) > 2:
            other = group_test(
                *_as_lists(rest), **options | _covariate_without(options, everyone, row)
            )
            found.append(other["significant"].reindex_like(test["significant"], fill_value=False))
    share = np.mean(found, axis=0) if found else np.full(test["significant"].shape, np.nan)
    return test["significant"].copy(data=share).assign_attrs(n_tests=len(found))


def _as_lists(sides: list[dict[Any, Any]]) -> list[list[Any]]:
    """Paired sides in one order, so that subjects and rows can be matched by position."""
    is_paired = len(sides) == 2 and sides[0].keys() == sides[1].keys()
    return [[side[name] for name in (sides[0] if is_paired else side)] for side in sides]


def _covariate_without(options: dict[str, Any], everyone: list[Any], row: int) -> dict[str, Any]:
    if "covariate" not in options:
        return {}
    names = [name for _, name in everyone]
    is_named = not all(isinstance(name, int) for name in names)
    table: pd.DataFrame = covariates.of_subjects(options["covariate"], names, is_named)
    return {"covariate": table.reset_index(drop=True).drop(index=row).reset_index(drop=True)}


def summary(test: xr.Dataset, agreement: xr.DataArray) -> str:
    count = int(test["n_subjects"].max())
    lines = [f"Significant across {count} subjects: {count_of_findings(test)}."]
    if count_arrows(test) and agreement.attrs["n_tests"]:
        firm = int(anywhere(test["significant"] & (agreement == 1)).sum())
        lines += [
            f"Of those {count_arrows(test)}, {firm} stand in each of {agreement.attrs['n_tests']} "
            "tests that leave out one subject; the table gives each one's agreement."
        ]
    lines += [
        "No other order or reference was tried, and no control without links was drawn, since that "
        "takes the samples. For those, give a dict of the subjects' recordings."
    ]
    return "\n".join(lines + warnings_of(test))
