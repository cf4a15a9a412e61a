"""One call from data to a page with the checks, the tested links and their control."""

import warnings
from collections.abc import Generator
from typing import Any, Unpack

import mne
import numpy as np
import xarray as xr

from .. import viz
from .._api.significance import significance, tested_links
from .._core.call import log_level, public_call
from .._stats.inference import TestOptions
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Null, Seed, Verbose
from .._utils.messages import ModelWarning
from ..simulate._control import set_apart
from .checks import add_model, data_checks
from .paragraph import count_of_links, methods_paragraph
from .section import Section, as_paragraphs, as_table

_MOST_ROWS = 30


@fill_doc
def report(
    inst: Data,
    method: str = "dcoh",
    *,
    report: "mne.Report | None" = None,
    title: str | None = None,
    null: Null = "auto",
    correction: Correction | None = TestOptions.correction,
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> "mne.Report":
    """Run a whole analysis, and put it on a page.

    The page has the warnings, :func:`check_data`, the order criteria, the model's validation, the
    links that :func:`significance` finds, the same test on a copy without links, and a methods
    paragraph with the settings that were used.

    Parameters
    ----------
    %(inst)s
    %(method_one)s
    report : Report | None
        Your own report, to add to.
    title : str | None
        The name of the section; the method's by default.
    null : str
        The null hypothesis; see :func:`significance`.
    %(correction)s
    %(alpha)s
    %(n_resamples)s
    %(rng)s
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    Report
        Write it with ``.save("report.html")``.

    Other Parameters
    ----------------
    %(arguments)s

    %(example_epochs)s
    >>> page = mne_dcoh.report(epochs, bands={"beta": (15, 30)}, verbose=False)
    >>> page.save("report.html")  # doctest: +SKIP
    """
    data: Any = list(inst) if isinstance(inst, Generator) else inst
    settings: dict[str, Any] = {"null": null, "correction": correction, "alpha": alpha}
    settings |= {"n_resamples": n_resamples, "rng": np.random.default_rng(rng)}
    settings |= {"n_jobs": n_jobs, "verbose": verbose, **arguments}
    with public_call(n_jobs, verbose):
        options = TestOptions(correction, alpha, n_resamples, settings["rng"])
        test, choices = tested_links(data, method, null, options, arguments)
    quietly: dict[str, Any] = {**settings, "verbose": "error"}
    page = mne.Report(title="Directed connectivity", verbose="error") if report is None else report
    # The one warning has been given; what the further steps say goes on the page.
    with warnings.catch_warnings(), log_level("error"):
        warnings.simplefilter("ignore", ModelWarning)
        section = Section(page, title or test["value"].attrs["long_name"])
        control = significance(_control(data, settings), method, **quietly)
        section.add("Summary", _summary(test, control))
        section.add("Data checks", data_checks(data, settings))
        failed = add_model(section, data, test, choices, settings)
        _add_links(section, "Tested links", test, data)
        _add_links(section, "Control without links", control, data)
        section.add("Methods", as_paragraphs(methods_paragraph(test, control, failed)))
    return page


def _control(data: Any, settings: dict[str, Any]) -> Any:
    picked = {name: settings[name] for name in ("sfreq", "names", "picks") if name in settings}
    if not hasattr(data, "ch_names"):  # an array's control keeps its shape, and so all channels
        picked.pop("picks", None)
    return set_apart(data, settings["rng"], **picked)


def _summary(test: xr.Dataset, control: xr.Dataset) -> str:
    doubt = "Do not trust the links until you know why the control has some."
    verdict = doubt if control.get("linked", control["significant"]).any() else ""
    lines = [
        f"Significant: {count_of_links(test)}. In the control, where none exists: "
        f"{count_of_links(control)}. {verdict}"
    ]
    lines += [f'The null hypothesis is "{test.attrs["null"]}": {test.attrs["null_reason"]}.']
    if control.attrs["null"] != test.attrs["null"]:
        lines += [
            f'The control is a mixture, so the same call chose "{control.attrs["null"]}" there.'
        ]
    return as_paragraphs(
        "\n".join(lines + [f"Warning: {line}" for line in test.attrs["warnings"].splitlines()])
    )


def _arrows(test: xr.Dataset, data: Any) -> Any:
    """On the scalp where the nodes are EEG channels with positions, and else on a circle."""
    info = getattr(data, "info", None)
    if isinstance(info, mne.Info):
        eeg = [info["chs"][index] for index in mne.pick_types(info, eeg=True, exclude=())]
        placed = {each["ch_name"] for each in eeg if np.nansum(np.abs(each["loc"][:3])) > 0}
        if {*test["source"].values, *test["target"].values} <= placed:
            return viz.plot_topo(test, info, show=False)
    return viz.plot_graph(test, show=False)


def _add_links(section: Section, title: str, test: xr.Dataset, data: Any) -> None:
    drawn = ("source", "target", "frequency", "time_window", "band")
    further = [dim for dim in test.dims if dim not in drawn]
    kept = [name for name in ("value", "significant", "linked") if name in test]
    shown = test[kept].max(further, keep_attrs=True) if further else test
    section.add(title, _arrows(shown, data))
    if test.sizes["time_window"] > 1 and test.sizes.get("band", 1) == 1:
        section.add(f"{title}: outflow", viz.plot_flow(shown, show=False))
    table = test.dcoh.to_table().query("finding != ''")
    table = table.sort_values(["finding", "pvalue"], ascending=[False, True])  # arrows first
    pairs = table.assign(
        pair=[frozenset(each) for each in zip(table.source, table.target, strict=True)]
    )
    band = ["band"] * ("band" in table)
    has_arrow = (pairs["finding"] == "—") & pairs.duplicated(["pair", *band])
    table = table[~has_arrow].drop_duplicates(["source", "target", *band])
    if len(table):
        unneeded = [
            "significant",
            "linked",
            "margin",
            "direct_pvalue",
            "window_start",
            "window_stop",
        ]
        unneeded += ["time_window"] * (test.sizes["time_window"] == 1)
        rest = len(table) - _MOST_ROWS
        note = "One row for each arrow (→) or link of unknown direction (—), at its best p-value."
        note += f" {rest} more, with larger p-values, are not listed." * (rest > 0)
        section.add(
            f"{title}: table",
            as_paragraphs(note)
            + as_table(table.drop(columns=unneeded, errors="ignore").head(_MOST_ROWS)),
        )
