"""One call from data to a page: the findings, how well they stand, the checks and the methods."""

import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Unpack, cast

import mne
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .. import viz
from .._api.group_test import Subjects, group_test
from .._api.sensitivity import N_CONTROLS, plan_study
from .._api.steps.standing import standing
from .._api.steps.study import Study, as_subjects, examine
from .._core.call import log_level, public_call
from .._results.marks import count_arrows, count_lines
from .._signals.reading import rereadable
from .._stats.inference import TestOptions
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Null, Seed, Verbose
from .._utils.messages import ModelWarning, listing, muted, warn
from . import findings, subjects
from .checks import add_model, data_checks, subject_checks
from .paragraph import methods_paragraph
from .section import Section, as_paragraphs


class _NotNamed(str):
    """The default for links, which can be told from the same word if the caller gives it."""


@fill_doc
def report(
    inst: Data | Mapping[Hashable, Data] | Subjects,
    method: str = "dcoh",
    *,
    others: Data | Mapping[Hashable, Data] | Subjects | None = None,
    baseline: tuple[float | None, float | None] | None = None,
    paired: bool = False,
    covariate: "ArrayLike | pd.DataFrame | Mapping[Hashable, Any] | None" = None,
    report: "mne.Report | None" = None,
    title: str | None = None,
    null: Null = "auto",
    correction: Correction | None = cast(Correction, _NotNamed(TestOptions.correction)),  # noqa: B008
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> "mne.Report":
    """Run a whole analysis, and put it on a page.

    The page leads with the findings, and with what :func:`sensitivity` says of them: whether they
    stand at another order, measure and reference, and what 19 controls without links give. Then
    come :func:`check_data`, the model's validation, and a methods paragraph.

    Parameters
    ----------
    inst : Epochs | Evoked | Raw | array | DataArray | list | dict
        One recording; a dict of recordings by subject; or subjects' results, as
        :func:`group_test` takes them. Results hold no samples to vary or to draw controls from, so
        their page says instead which findings stand with each subject left out.
    %(method_one)s
    %(others_baseline)s
    paired : bool
        For subjects' results: whether ``others`` are the same subjects, or a second group.
    covariate : array | Series | dict | DataFrame | None
        For a group: what is known of each subject, as in :func:`group_test`.
    report : Report | None
        Your own report, to add to.
    title : str | None
        The name of the section; the method's by default.
    null : str
        The null hypothesis for the links of one recording; see :func:`significance`.
    correction : "fdr" | "bonferroni" | "max" | "cluster" | None
        For the many tests. Unless you name one, a baseline and a group get ``"cluster"``.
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
    inst, others = rereadable(inst), rereadable(others)
    inference: dict[str, Any] = {"alpha": alpha, "n_resamples": n_resamples}
    inference |= {} if isinstance(correction, _NotNamed) else {"correction": correction}
    inference |= {} if covariate is None else {"covariate": covariate}
    page = mne.Report(title="Directed connectivity", verbose="error") if report is None else report
    with public_call(n_jobs, verbose):
        if subjects.are_results(inst):
            _refuse("Subjects' results are computed already", baseline=baseline, **arguments)
            seed = np.random.default_rng(rng).integers(2**63)
            _of_results(page, title, inst, others, inference | {"paired": paired, "rng": seed})
            return page
        if not (is_group := isinstance(inst, Mapping)):
            _refuse("One recording has no subjects", covariate=covariate, paired=paired or None)
        if null != "auto" and (is_group or others is not None or baseline is not None):
            _refuse("A group or a change has a null of its own", null=null)
        inference |= {} if null == "auto" else {"null": null}
        named = as_subjects(inst, others, is_group)
        study = plan_study(named, is_group, method, {**arguments}, baseline, inference, rng)
        _of_recordings(page, title, study)
    return page


def _refuse(reason: str, **arguments: Any) -> None:
    if given := [name for name, each in arguments.items() if each is not None]:
        raise ValueError(f"{reason}; leave out {listing(given)}.")


@contextmanager
def _section(page: Any, title: str | None, test: xr.Dataset) -> Iterator[Section]:
    """The call's one warning is about the test; what the further steps say goes on the page."""
    with warnings.catch_warnings(), log_level("error"):
        warnings.simplefilter("ignore", ModelWarning)
        yield Section(page, title or test["value"].attrs["long_name"])


def _of_recordings(page: Any, title: str | None, study: Study) -> None:
    outcome = examine(study, N_CONTROLS)
    test, stands = outcome.given, standing(outcome)
    conditions = next(iter(study.subjects.values()))
    with _section(page, title, test) as section:
        section.add("Summary", as_paragraphs(findings.summary(test, stands)))
        findings.add_links(section, "Findings", test, conditions[0], stands["agreement"])
        section.add("How well they stand", viz.plot_sensitivity(stands, show=False))
        section.add("Settings", findings.settings_table(stands))
        _add_control(section, outcome.controls, conditions[0])
        failed: list[str] = []
        if study.is_group:
            section.add(
                "Data checks", subject_checks(dict(zip(study.subjects, outcome.own, strict=True)))
            )
        for label, data in () if study.is_group else zip("ab", conditions, strict=False):
            suffix = f", condition {label}" * (len(conditions) > 1)
            section.add("Data checks" + suffix, data_checks(data, study.arguments))
            failed += add_model(section, suffix, data, test, study.arguments)
        paragraph = methods_paragraph(outcome.own, test, failed, stands)
        section.add("Methods", as_paragraphs(paragraph))


def _add_control(section: Section, draws: list[xr.Dataset], data: Any) -> None:
    if found := [each for each in draws if count_arrows(each) or count_lines(each)]:
        worst = max(found, key=lambda each: (count_arrows(each), count_lines(each)))
        name = "Control without links: the draw with the most findings"
        findings.add_links(section, name, worst, data)
    elif draws:
        words = f"None of the {len(draws)} draws has an arrow, or a link of unknown direction."
        section.add("Control without links", as_paragraphs(words))


def _of_results(page: Any, title: str | None, first: Any, second: Any, options: Any) -> None:
    sides = subjects.named(first, second)
    with muted():
        test = group_test(*sides, **options)
    for line in test.attrs["warnings"].splitlines():
        warn(line)
    own = [each for side in sides for each in side.values()]
    with _section(page, title, test) as section:
        agreement = subjects.without_each(sides, test, options)
        section.add("Summary", as_paragraphs(subjects.summary(test, agreement)))
        findings.add_links(section, "Findings", test, None, agreement)
        labelled = {
            f"{k}{', others' * i}": v for i, side in enumerate(sides) for k, v in side.items()
        }
        section.add("Data checks", subject_checks(labelled))
        section.add("Methods", as_paragraphs(methods_paragraph(own, test, [])))
