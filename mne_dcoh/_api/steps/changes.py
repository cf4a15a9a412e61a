"""Whether each link changes: by its excess where the pair is mixed, and else by its value."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._core.estimator import Values
from ..._core.job import Job
from ..._core.layout import Layout
from ..._core.mixing import Mixing, find_mixing
from ..._core.support import Unavailable
from ..._kernels import Mask, Real
from ..._stats.inference import PValues, TestOptions, corrected_directly
from ..._stats.jackknife import Estimate
from ..._utils.arguments import check_bool, check_option
from ..._utils.messages import warn
from .assumptions import STRONG_MIXING
from .excess import change_test, estimate_excess, under_mixing
from .labelling import DIRECT, EXCESS, MARGIN, Variables, findings
from .links import arrow_floor, joined, weigh_links
from .nulls import Nulls, bears_mixing_test, described, is_link
from .power import Power, warn_power_changes

_OF_EXCESS = {"value": "excess", "variance": "excess_variance"}


class Contrast(NamedTuple):
    """What a test of change knows of its two sides, such as two conditions."""

    name: str  # for the variables' long names
    value: Real
    of_value: Callable[[Mask], PValues]  # tests these cells by resampling
    # The change of the excess; and what ``leads`` says of the side that is subtracted from, and of
    # that which is subtracted.
    of_excess: Callable[[], tuple[Estimate, Values, Values]]
    power: Callable[[], Power]  # of the one side over the other


def check_excess(excess: Any) -> bool | str:
    if isinstance(excess, str):
        return str(check_option("excess", excess, ["auto"]))
    return check_bool("excess", excess)


def has_excess(test: Job) -> bool:
    """Whether these data and this measure allow the jackknife of an excess."""
    is_available = not isinstance(test.estimator.support().excess, Unavailable)
    return is_available and test.signals.options.trials == "pool" and bears_mixing_test(test)


def choose_statistics(tests: list[Job], excess: bool | str, null: str) -> Nulls:
    """The pairs whose excess is tested; ``null`` is that of the others' values."""
    estimator = tests[0].estimator
    links, request = is_link(estimator), estimator.request
    if excess is True:
        return Nulls(links, null, "asked for")
    if estimator.support().fooled:
        return Nulls(links & False, null, "")
    found = [find_mixing(each.signals, estimator.choices.order) for each in tests]
    strongest = max(found, key=lambda each: (each.correlation, each.reason))
    if excess is False or not all(map(has_excess, tests)):
        _warn_mixed(tests[0], strongest, excess)
        return Nulls(links & False, null, "")
    if estimator.support().prefers_excess:
        return Nulls(links, null, strongest.reason or "this fit has no sampling law")
    mixed = np.any([each.mixed(request) for each in found], axis=0) & links
    irregular = np.any([each.irregular(request) for each in found], axis=0)
    return Nulls(mixed, null, strongest.reason, irregular)


def _warn_mixed(test: Job, mixing: Mixing, excess: bool | str) -> None:
    if mixing.correlation > (STRONG_MIXING if excess is False else 0):
        warn(
            f"The data are mixed: {mixing.reason}. A change of power alone then changes "
            f"{test.estimator.methods[0].name}. To test for a change of flow, pass excess=True, "
            "which needs pooled trials and four epochs or blocks in each window."
        )


def leads(test: Job, nulls: Nulls, keep: bool = False) -> tuple[Estimate, Values]:
    """One side's excess; and its p-value of an ``"arrow"``, with what else bears on direction."""
    test = under_mixing(test)
    if test.estimator.layout().is_symmetric:
        return estimate_excess(test, keep), {}
    evidence, doubted = weigh_links(test, nulls, "excess" if keep else None)
    floor, tested = arrow_floor(test, evidence), Estimate.of_epochs(evidence)
    needed = test.estimator.layout().of_pairs(nulls.mixed) | doubted
    arrow = np.fmax(tested.pvalues(two_sided=False, where=needed & ~(floor >= 1)), floor)
    excess = {name: evidence.get(own, evidence[name]) for name, own in _OF_EXCESS.items()}
    found = {"arrow": np.where(needed, arrow, 0), "excess": excess["value"]}
    found |= {name: evidence[name] for name in ("margin", "direct") if name in evidence}
    return Estimate.of_epochs(evidence | excess), found


def infer_changes(
    test: Job, nulls: Nulls, contrast: Contrast, options: TestOptions
) -> tuple[Variables, dict[str, Any]]:
    """The result's variables and attributes."""
    layout = test.estimator.layout()
    variables: Variables = {"value": ("{}, " + contrast.name, contrast.value)}
    mixed, within, beyond = layout.of_pairs(nulls.mixed), None, None
    if not nulls.mixed.any() or (is_link(test.estimator) & ~nulls.mixed).any():
        within = contrast.of_value(~mixed)
    rise = contrast.value
    if within is not None and within.null_mean is not None:
        variables["bias"] = (f"{{}}, {contrast.name} by chance", within.null_mean)
        rise = rise - within.null_mean
    if nulls.mixed.any() or nulls.irregular is not None:
        change, *sides = contrast.of_excess()
        variables["excess"] = (f"{EXCESS}, {contrast.name}", change.value)
        rise = np.where(mixed, change.value, rise)
        beyond = change_test(test.estimator, change, options, mixed) if mixed.any() else None
    inferred = joined(layout, within, beyond, mixed, np.zeros_like(mixed), options)
    if "excess" in variables and not layout.is_symmetric:
        inferred, lines = _attributed(layout, inferred, mixed, rise, sides, options)
        variables |= lines
    if inferred.fitted is None:
        inferred = replace(inferred, fitted=np.zeros(rise.shape, bool))
    variables |= findings(inferred, options)
    warn_power_changes(test, variables, rise, contrast.power)
    attrs = described(test.estimator, nulls, inferred, options)
    return variables, attrs


def _attributed(
    layout: Layout,
    change: PValues,
    mixed: Mask,
    rise: Real,
    sides: list[Values],
    options: TestOptions,
) -> tuple[PValues, Variables]:
    """A change belongs to an arrow if that arrow holds on the side which has more of it."""
    first, second = sides
    floor = np.where(rise > 0, first["arrow"], second["arrow"])
    # A net flow's rise is its reverse's fall too, for which one lucky cell must not suffice.
    is_minor = mixed & (first["excess"] + second["excess"] < 0)
    floor = np.minimum(floor * np.where(is_minor, np.isfinite(change.pvalue).sum(), 1), 1)
    # A pair that other channels join has a true change of excess, so only this test guards it.
    anywhere = np.minimum(2 * np.minimum(first.get("direct", 0), second.get("direct", 0)), 1)
    direct = np.where(mixed, anywhere, 0) * np.ones(rise.shape)
    rule = "bonferroni" if options.needs_draws else options.correction
    least = corrected_directly(direct, layout.hypotheses(change.pvalue[None]), rule).corrected
    change = replace(_at_least(change, direct), corrected=np.maximum(change.corrected, least))
    arrows, pairs = _at_least(change, floor), _at_least(change, np.where(mixed, 0, floor))
    either = np.minimum(2 * np.fmin(pairs.pvalue, layout.reverse(pairs.pvalue, np.nan)), 1)
    linked = options.passes(pairs.corrected) | options.passes(arrows.corrected)
    variables: Variables = {
        "linked": ("Changed, either way", linked | layout.reverse(linked, False)),
        "linked_pvalue": ("P-value of a change either way", np.where(mixed, pairs.pvalue, either)),
    }
    if "margin" in first:
        variables["margin"] = (
            MARGIN + ", mean of both sides",
            (first["margin"] + second["margin"]) / 2,
        )
    if "direct" in first:
        variables["direct_pvalue"] = (DIRECT, anywhere)
    return arrows, variables


def _at_least(inferred: PValues, floor: Real) -> PValues:
    pvalue, corrected = (np.maximum(each, floor) for each in (inferred.pvalue, inferred.corrected))
    return replace(inferred, pvalue=pvalue, corrected=corrected)
