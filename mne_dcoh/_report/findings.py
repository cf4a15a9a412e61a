"""The findings of a test on the page: in words, as a picture and as a table."""

from typing import Any

import mne
import pandas as pd
import xarray as xr

from .. import viz
from .._results.marks import anywhere, count_arrows, count_lines
from .._results.reductions import is_contrast
from .section import Section, as_paragraphs, as_table

_MOST_ROWS = 30
_MOST_PANELS = 12
_UNLISTED = ["significant", "linked", "margin", "direct_pvalue", "window_start", "window_stop"]
_UNLISTED += ["fitted", "mixed", "bias"]


def count_of_findings(test: xr.Dataset) -> str:
    """A link counts once in each band, at whichever frequencies and times it stands."""
    lines, tested = count_lines(test), int(anywhere(test["pvalue"].notnull()).sum())
    kind = "links" if {"source", "target"} <= set(test.dims) else "channels"
    kind = f"changes of {kind}" if is_contrast(test["value"]) else kind
    kind += " by band" * (test.sizes.get("band", 1) > 1)
    more = f" and {lines} more of unknown direction" * (lines > 0)
    return f"{count_arrows(test)} of {tested} {kind}{more}"


def warnings_of(test: xr.Dataset) -> list[str]:
    return [f"Warning: {line}" for line in test.attrs.get("warnings", "").splitlines()]


def summary(test: xr.Dataset, stands: xr.Dataset) -> str:
    lines = [f"Significant: {count_of_findings(test)}.", stands.attrs["summary"]]
    if (count := count_arrows(test)) and stands["control_share"] > test.attrs["alpha"]:
        lines += ["Do not trust these arrows: data without any link give as many too often."]
    elif count and not (stands["agreement"] == 1).any():
        lines += ["Each arrow hangs on a choice of the analysis; say so if you report it."]
    elif count and (test["significant"] & (stands["agreement"] < 1)).any():
        lines += ["Rely on those that stand in all settings; the table gives each one's agreement."]
    if "null_reason" in test.attrs:
        lines += [f'The null hypothesis is "{test.attrs["null"]}": {test.attrs["null_reason"]}.']
    return "\n".join(lines + warnings_of(stands))


def settings_table(stands: xr.Dataset) -> str:
    notes = [
        (problem or said.replace("\n", " ")) if index else ""
        for index, (problem, said) in enumerate(
            zip(stands["problem"].values, stands["warnings"].values, strict=True)
        )
    ]
    columns = {"Setting": "setting", "Order": "order", "Arrows": "n_arrows"}
    table = pd.DataFrame({label: stands[name].values for label, name in columns.items()})
    drawn = ", ".join(map(str, sorted(stands["control_arrows"].values.tolist())))
    return as_table(table.assign(Notes=notes)) + as_paragraphs(
        f"Arrows in the draws of the control: {drawn}."
    )


def add_links(
    section: Section, title: str, test: xr.Dataset, data: Any, agreement: xr.DataArray | None = None
) -> None:
    drawn = ("source", "target", "frequency", "time_window", "band")
    further = [dim for dim in test.dims if dim not in drawn]
    kept = [name for name in ("value", "significant", "linked", "excess", "mixed") if name in test]
    shown = test[kept].max(further, keep_attrs=True) if further else test
    for suffix, draw in _pictures(shown, data).items():
        try:
            section.add(title + suffix, draw())
        except ValueError as error:  # such as too many arrows
            section.add(title + suffix, as_paragraphs(f"There is no picture: {error}"))
    test = test if agreement is None else test.assign(agreement=agreement.variable)
    if len(table := _table(test)):
        rest = len(table) - _MOST_ROWS
        note = "One row for each finding, at its best p-value: → is an arrow, — has no direction."
        note += f" {rest} more, with larger p-values, are not listed." * (rest > 0)
        section.add(f"{title}: table", as_paragraphs(note) + as_table(table.head(_MOST_ROWS)))


def _pictures(test: xr.Dataset, data: Any) -> dict[str, Any]:
    """On the scalp where the nodes are EEG channels with positions, and else on a circle."""
    info, found = _placed(test, data), dict[str, Any]()
    has_one_band, is_in_time = test.sizes.get("band", 1) == 1, test.sizes.get("time_window", 1) > 1
    if is_of_links := {"source", "target"} <= set(test.dims):
        found[""] = lambda: (
            viz.plot_graph(test, show=False)
            if info is None
            else viz.plot_topo(test, info, show=False)
        )
    fits_a_grid = is_of_links and max(test.sizes["source"], test.sizes["target"]) <= _MOST_PANELS
    if fits_a_grid and is_in_time and test.sizes.get("frequency", 1) > 1:
        return found | {": over time": lambda: viz.plot_tfr(test, show=False)}
    if is_in_time and has_one_band:
        found[": over time"] = lambda: viz.plot_flow(test, show=False)
    elif has_one_band and (not is_of_links or (info is not None and test.sizes["source"] > 8)):
        found[": by channel"] = lambda: viz.plot_flow_map(test, info, show=False)
    return found


def _placed(test: xr.Dataset, data: Any) -> "mne.Info | None":
    info = getattr(data, "info", None)
    if not isinstance(info, mne.Info):
        return None
    eeg = [info["chs"][index] for index in mne.pick_types(info, eeg=True, exclude=())]
    placed = {each["ch_name"] for each in eeg if abs(each["loc"][:3]).sum() > 0}
    names = {name for end in ("source", "target") if end in test.dims for name in test[end].values}
    return info if names <= placed else None


def _table(test: xr.Dataset) -> pd.DataFrame:
    table = test.dcoh.to_table()
    keys = [name for name in ("source", "target", "band") if name in table]
    if "finding" not in table:  # of outflow or inflow
        table = table[table["significant"]].sort_values("pvalue")
    else:
        table = table.query("finding != ''").sort_values(
            ["finding", "pvalue"], ascending=[False, True]
        )
        pairs = table.assign(pair=[*map(frozenset, zip(table.source, table.target, strict=True))])
        table = table[~((pairs["finding"] == "—") & pairs.duplicated(["pair", *keys[2:]]))]
        first = ["source", "finding", "target"]
        table = table[[*first, *(name for name in table if name not in first)]]
    unneeded = _UNLISTED + ["time_window"] * (test.sizes.get("time_window") == 1)
    return table.drop_duplicates(keys).drop(columns=unneeded, errors="ignore")
