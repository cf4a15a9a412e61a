"""What the report says of the data and of the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import viz
from .._api.fit_mvar import fit_mvar
from .._api.select_order import select_order
from .._core.call import keywords_of
from .._core.estimator import Choices
from .._preprocessing.quality import check_data
from .._signals.channels import as_list
from .._signals.reading import open_recording
from .._signals.signals import DataOptions
from .section import Section, as_paragraphs, as_table


def _data_arguments(settings: dict[str, Any]) -> dict[str, Any]:
    names = settings.keys() & keywords_of(DataOptions)
    return {name: settings[name] for name in names - {"trials"}}


def data_checks(data: Any, settings: dict[str, Any]) -> str:
    checks = check_data(data, **_data_arguments(settings))
    overall = [name for name in checks if not checks[name].ndim]
    known = [checks[name] for name in overall if checks[name].notnull()]
    facts = [f"{each.attrs['long_name']}: {float(each):.3g}." for each in known]
    table = checks.drop_vars(overall).to_dataframe()
    # A fault that no channel has needs no column.
    table = table.loc[:, table.fillna(0).astype(bool).any()]
    table = table.rename(columns=lambda name: checks[name].attrs["long_name"])
    text = as_paragraphs(f"{checks.attrs['advice']}\n{' '.join(facts)}")
    return text + as_table(table.rename_axis("Channel").reset_index())


def add_model(
    section: Section, data: Any, test: xr.Dataset, choices: Choices, settings: dict[str, Any]
) -> list[str]:
    """Add the order and the validation; give the checks that fail, with their values."""
    if "pairwise" not in choices.settings:  # the method fits no multivariate model
        return []
    given = _data_arguments(settings) | {"ridge": choices.tuned["ridge"]}
    if settings.get("window"):
        given |= {"window": settings["window"], "step": settings.get("step")}
    pairwise, about = choices.settings["pairwise"], "One model of all channels."
    try:
        curves = select_order(data, pairwise=pairwise, max_order=settings.get("max_order"), **given)
        section.add("Order", viz.plot_order(curves, show=False))
        if pairwise:
            best = test.dcoh.to_table().sort_values("pvalue").iloc[0]
            given["picks"] = _channels_of(best, data, settings)
            about = (
                f"The model of the pair with the smallest p-value, {best['source']} and "
                f"{best['target']}."
            )
        checks = fit_mvar(data, order=choices.tuned["order"], **given).validate(data)
    except ValueError as error:
        section.add("Validation", as_paragraphs(f"The model could not be checked: {error}"))
        return []
    if checks.sizes["time_window"] > 1:
        section.add("Validation over time", viz.plot_validation(checks, show=False))
    rows = [_verdict(each) for each in checks.values()]
    table = pd.DataFrame(rows, columns=["Check", "Value (median over time)", "Limit", "Passes"])
    lines = [about, checks.attrs["advice"]]
    if test.attrs["null"] == "mixing":
        lines += ['The links below were tested with null="mixing".']
    section.add("Validation", as_paragraphs("\n".join(lines)) + as_table(table))
    return [f"{name.lower()}: {value:.3g}" for name, value, _, passes in rows if passes == "no"]


def _verdict(check: xr.DataArray) -> tuple[str, float, float, str]:
    value, limit = float(check.median()), check.attrs.get("limit", np.nan)
    fails = value > limit if check.attrs.get("fails") == "above" else value < limit
    passes = "" if np.isnan(limit) else "no" if fails else "yes"
    return check.attrs["long_name"], value, limit, passes


def _channels_of(link: Any, data: Any, settings: dict[str, Any]) -> list[str]:
    header = open_recording(data, DataOptions(**_data_arguments(settings))).header
    groups = {**header.regions}
    for end in ("sources", "targets"):
        groups |= settings[end] if isinstance(settings.get(end), Mapping) else {}
    return [
        name for end in ("source", "target") for name in as_list(groups.get(link[end], link[end]))
    ]
