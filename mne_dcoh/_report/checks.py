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
from .._preprocessing.quality import ALL_CLEAR, check_data
from .._signals.channels import as_list
from .._signals.reading import open_recording
from .._signals.signals import DataOptions
from .section import Section, as_paragraphs, as_table

_CLEAR_LINE = 6.0  # dB
_NEARLY_UNSTABLE = 0.999


def _data_arguments(settings: Mapping[str, Any]) -> dict[str, Any]:
    names = settings.keys() & keywords_of(DataOptions)
    return {name: settings[name] for name in names - {"trials"}}


def data_checks(data: Any, settings: Mapping[str, Any]) -> str:
    checks = check_data(data, **_data_arguments(settings))
    overall = [name for name in checks if not checks[name].ndim]
    known = [checks[name] for name in overall if checks[name].notnull()]
    facts = [f"{each.attrs['long_name']}: {float(each):.3g}." for each in known]
    table = checks.drop_vars(overall).to_dataframe()
    # A fault that no channel has needs no column.
    table = table.loc[:, table.fillna(0).astype(bool).any()]
    table = table.rename(columns=lambda name: checks[name].attrs["long_name"])
    text = as_paragraphs(f"{_advice(checks)}\n{' '.join(facts)}")
    return text + as_table(table.rename_axis("Channel").reset_index())


def _advice(checks: xr.Dataset) -> str:
    """A line that is too weak for a warning still shows in the table, and must be explained."""
    advice = str(checks.attrs["advice"])
    height = float(checks["line_noise"].max()) if "line_noise" in checks else 0.0
    if not height > _CLEAR_LINE:
        return advice
    line = (
        f"A line at {float(checks['line_frequency']):.3g} Hz stands up to {height:.0f} dB above "
        "the spectrum. No direction can be told within 2 Hz of it; mne_dcoh.prepare removes it."
    )
    return line if advice == ALL_CLEAR else f"{advice}\n{line}"


def subject_checks(results: Mapping[Any, Any]) -> str:
    """What each subject's own result records."""
    rows = [
        {
            "Subject": name,
            "Order": each.attrs.get("test_order", each.attrs.get("order")),
            "Prepared": each.attrs.get("prepared", ""),
            "Warnings": each.attrs.get("warnings", "").replace("\n", " "),
        }
        for name, each in results.items()
    ]
    return as_table(pd.DataFrame(rows))


def add_model(
    section: Section, suffix: str, data: Any, test: xr.Dataset, settings: Mapping[str, Any]
) -> list[str]:
    """Add the order and the validation; give the checks that fail, with their values."""
    attrs = test.attrs
    if "pairwise" not in attrs:  # the method fits no multivariate model
        return []
    given = _data_arguments(settings) | {"ridge": attrs["ridge"]}
    if settings.get("window"):
        given |= {"window": settings["window"], "step": settings.get("step")}
    pairwise, about = bool(attrs["pairwise"]), "One model of all channels."
    try:
        curves = select_order(data, pairwise=pairwise, max_order=settings.get("max_order"), **given)
        section.add("Order" + suffix, viz.plot_order(curves, show=False))
        if pairwise:
            best = test.dcoh.to_table().sort_values("pvalue").iloc[0]
            given["picks"] = _channels_of(best, data, settings)
            about = (
                f"The model of the pair with the smallest p-value, {best['source']} and "
                f"{best['target']}."
            )
        checks = fit_mvar(data, order=attrs.get("order") or attrs["test_order"], **given)
        checks = checks.validate(data)
    except ValueError as error:
        section.add(
            "Validation" + suffix, as_paragraphs(f"The model could not be checked: {error}")
        )
        return []
    if is_in_time := checks.sizes["time_window"] > 1:
        section.add("Validation over time" + suffix, viz.plot_validation(checks, show=False))
    rows = [_verdict(each) for each in checks.values()]
    columns = ["Check", "Value" + " in the worst window" * is_in_time, "Limit", "Passes"]
    lines = [about, checks.attrs["advice"]]
    if any(passes == "barely" for *_, passes in rows):
        lines[1:] = [each for each in lines[1:] if not each.endswith("passes every check.")]
        lines += ["The model is at the edge of stability, as drift or a steady line makes it."]
    if attrs["null"] == "mixing":
        lines += ['The links were tested with null="mixing", which allows for such correlations.']
    text = as_paragraphs("\n".join(lines)) + as_table(pd.DataFrame(rows, columns=columns))
    section.add("Validation" + suffix, text)
    return [f"{name.lower()}: {value}" for name, value, _, passes in rows if passes == "no"]


def _verdict(check: xr.DataArray) -> tuple[str, str, str, str]:
    """A value has as many digits as tell it from its limit."""
    name, limit = check.attrs["long_name"], check.attrs.get("limit")
    if limit is None:
        return name, f"{float(check.max()):.3g}", "", ""
    is_ceiling = check.attrs["fails"] == "above"
    value = float(check.max() if is_ceiling else check.min())
    digits = next((n for n in range(3, 17) if f"{value:.{n}g}" != f"{limit:.{n}g}"), 3)
    passes = "yes" if (value < limit if is_ceiling else value >= limit) else "no"
    if check.name == "spectral_radius" and _NEARLY_UNSTABLE < value < limit:
        passes = "barely"
    bound = f"{'under' if is_ceiling else 'at least'} {limit:.{digits}g}"
    return name, f"{value:.{digits}g}", bound, passes if np.isfinite(value) else "unknown"


def _channels_of(link: Any, data: Any, settings: Mapping[str, Any]) -> list[str]:
    header = open_recording(data, DataOptions(**_data_arguments(settings))).header
    groups = {**header.regions}
    for end in ("sources", "targets"):
        groups |= settings[end] if isinstance(settings.get(end), Mapping) else {}
    return [
        name for end in ("source", "target") for name in as_list(groups.get(link[end], link[end]))
    ]
