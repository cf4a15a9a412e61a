"""From what the user knows of each trial or subject to the columns of a regression."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._kernels import Mask, Real
from ..._signals.recording import as_coords
from ..._signals.signals import Header
from ..._stats.regression import Covariate
from ..._utils.messages import listing, suggestion

_MISSING = ("nan", "None", "<NA>", "NaT", "n/a", "")
_SUBJECT_COLUMNS = ("subject", "participant_id")
_FEWEST_A_LEVEL = 2


def of_trials(covariate: Any, inst: Any, header: Header) -> pd.DataFrame:
    """A row for each epoch; the first column is the one to test."""
    if isinstance(covariate, str):
        return _of_the_metadata(covariate, inst, header).to_frame(covariate)
    table = _as_table(covariate)
    if len(table) != len(header.epochs):
        raise ValueError(
            f"covariate has {len(table)} values, but there are {len(header.epochs)} epochs. Give "
            "one for each epoch that is left after rejection, or name a column of the metadata."
        )
    return table


def _of_the_metadata(name: str, inst: Any, header: Header) -> "pd.Series[Any]":
    known, [stored] = dict(header.epoch_coords), as_coords({name: []})
    if stored not in known:
        hint = suggestion(name, known) if known else "These data have none; give an array."
        raise ValueError(f"covariate names {name!r}, which is no column of the metadata. {hint}")
    metadata = getattr(inst, "metadata", None)
    is_category = metadata is not None and name in metadata and metadata[name].dtype == "category"
    return pd.Series(known[stored], dtype="category" if is_category or name == "event_id" else None)


def of_subjects(covariate: Any, names: list[Hashable], are_named: bool) -> pd.DataFrame:
    """A row for each subject: by name where both have names, and else by position."""
    table = _as_table(covariate)
    if column := next((name for name in table if str(name).lower() in _SUBJECT_COLUMNS), None):
        table = table.set_index(column)
    is_numbered = (
        table.index.dtype.kind in "iu" and not column and not isinstance(covariate, Mapping)
    )
    if (
        are_named
        and not (is_numbered and not set(names) <= set(table.index))
        and _has_index(covariate)
    ):
        if not table.index.is_unique:
            raise ValueError("covariate names some subjects twice; give one row for each.")
        if absent := [name for name in names if name not in table.index]:
            raise ValueError(
                f"covariate has no row for {listing(absent)}; it has {listing(table.index)}. Name "
                "the subjects alike, and give NaN for what is not known."
            )
        return table.loc[names]
    if len(table) != len(names):
        raise ValueError(
            f"covariate has {len(table)} rows, but there are {len(names)} subjects. Give one for "
            "each, in their order; or name the subjects in both."
        )
    return table


def _has_index(covariate: Any) -> bool:
    if isinstance(covariate, pd.Series | pd.DataFrame):
        columns = [str(name).lower() for name in getattr(covariate, "columns", ())]
        is_default = covariate.index.equals(pd.RangeIndex(len(covariate)))
        return not is_default or any(name in columns for name in _SUBJECT_COLUMNS)
    return isinstance(covariate, Mapping | xr.DataArray)


def _as_table(covariate: Any) -> pd.DataFrame:
    if isinstance(covariate, xr.DataArray):
        covariate = covariate.to_pandas()
    if isinstance(covariate, pd.DataFrame):
        return covariate
    if isinstance(covariate, str) or (
        not isinstance(covariate, Mapping) and np.ndim(covariate) != 1
    ):
        raise ValueError(
            "covariate must hold one number or label for each trial or subject, or be a DataFrame "
            "whose first column does."
        )
    series = pd.Series(covariate).infer_objects()
    return series.to_frame(series.name or "covariate")


def as_covariate(table: pd.DataFrame, unit: str) -> tuple[Covariate, Mask]:
    """The columns of the rows that have no missing value, and which rows those are."""
    table = table.reset_index(drop=True)
    is_missing = table.isna() | table.astype(str).isin([*_MISSING, "inf", "-inf"])
    kept = ~is_missing.any(axis=1).to_numpy()
    (columns, levels), *others = (_columns(column[kept]) for _, column in table.items())
    name = str(table.columns[0])
    if not kept.any() or not columns.size or not np.ptp(columns, axis=0).all():
        raise ValueError(f"{name} is constant, or missing, in all {unit}; give one that varies.")
    nuisance = np.hstack([np.ones((kept.sum(), 1)), *(_scaled(each) for each, _ in others)])
    found = Covariate(name, columns, levels, nuisance)
    if rare := [
        levels[i] for i in np.flatnonzero(np.bincount(found.codes) < _FEWEST_A_LEVEL) if levels
    ]:
        raise ValueError(
            f"{name} has labels that only one of the {unit} has: {listing(rare)}. Leave those out "
            "as NaN; or, if they are amounts, give them as numbers."
        )
    rank = np.linalg.matrix_rank(np.hstack([_scaled(columns), nuisance]))
    if rank < np.linalg.matrix_rank(nuisance) + columns.shape[1] or kept.sum() < rank + 2:
        raise ValueError(
            f"{name} cannot be told from the other columns of covariate in {kept.sum()} {unit}. "
            f"Give fewer columns, or more {unit}."
        )
    return found, kept


def _columns(column: "pd.Series[Any]") -> tuple[Real, tuple[str, ...]]:
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    column = column.infer_objects()
    if column.dtype.kind in "iuf":
        return column.to_numpy(float)[:, None], ()
    labels = column.astype("category").cat.remove_unused_categories()
    levels = tuple(map(str, labels.cat.categories))
    return 1.0 * (labels.cat.codes.to_numpy()[:, None] == np.arange(1, len(levels))), levels


def _scaled(columns: Real) -> Real:
    centred = columns - columns.mean(axis=0)
    return centred / np.where(np.ptp(columns, axis=0) > 0, centred.std(axis=0), np.inf)


def described(covariate: Covariate, kept: Mask) -> dict[str, Any]:
    """The attributes of a result; ``contrast`` says what its value is."""
    levels = covariate.levels
    contrast = f"{levels[1]} - {levels[0]}" if len(levels) == 2 else f"range over {covariate.name}"
    return {
        "covariate": covariate.name,
        "contrast": contrast if levels else f"slope on {covariate.name}",
        "levels": ", ".join(levels) or None,
        "n_dropped": int(np.sum(~kept)),
    }
