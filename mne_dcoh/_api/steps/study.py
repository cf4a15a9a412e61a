"""One question to one recording or a group, which can be asked again of other data or settings."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._core.call import log_level, take
from ..._core.registry import look_up
from ..._preprocessing.references import REFERENCES, electrodes_of, referenced
from ..._signals.channels import as_list
from ..._signals.control import controls
from ..._signals.reading import open_recording, rereadable
from ..._signals.signals import DataOptions, Header
from ..._utils.arguments import check_int, check_option
from ..._utils.messages import listing, muted, warn
from ..._utils.parallel import n_workers, parallel_map
from ..._utils.progress import expect, stage
from ..baseline_test import baseline_test
from ..compare import compare
from ..group_test import group_test
from ..significance import screen, significance

AS_GIVEN, AS_RECORDED = "as given", "as recorded"
_OF_ORDER_RULES = ("min_order", "max_order", "order_by")


_REFERENCE_LABELS = {"average": "average reference", "laplacian": "surface Laplacian"}
_TUNED = ("ridge", "adaptation", "penalty")
_FOR_A_GROUP = ("value", "excess", "margin", "direct_pvalue")


class Setting(NamedTuple):
    """One departure from the given analysis."""

    label: str = AS_GIVEN
    factor: float = 1.0  # on each subject's own order
    order: int | None = None  # for all subjects
    measure: str | None = None
    reference: str = AS_RECORDED


class Outcome(NamedTuple):
    """The given analysis, the same with other settings, and the same of controls."""

    own: list[xr.Dataset]  # each subject's test, as given
    settings: list[Setting]
    tests: list[xr.Dataset | str]  # for each setting; or why there is none
    orders: list[float]  # for each setting, the subjects' median
    controls: list[xr.Dataset]

    @property
    def given(self) -> xr.Dataset:
        assert isinstance(self.tests[0], xr.Dataset)
        return self.tests[0]


@dataclass(frozen=True)
class Study:
    """Each subject has one condition, or two that are compared."""

    subjects: Mapping[Hashable, tuple[Any, ...]]
    is_group: bool
    method: str
    arguments: Mapping[str, Any]  # of each subject's test
    inference: Mapping[str, Any]  # of the test whose findings count
    seed: int  # the same for every setting, so that only the setting differs

    @property
    def is_of_changes(self) -> bool:
        return len(next(iter(self.subjects.values()))) == 2 or "baseline" in self.arguments

    def test(
        self, data: Iterable[Any], method: str, arguments: Mapping[str, Any], screens: bool = False
    ) -> xr.Dataset:
        """One subject's test. In a group, it only has to give the excess."""
        data, inference = tuple(data), dict(self.inference)
        function: Callable[..., xr.Dataset] = screen if screens else significance
        if self.is_of_changes:
            function = compare if len(data) == 2 else baseline_test
        if self.is_group:
            inference = {"excess": True} if self.is_of_changes else {"null": "mixing"}
            inference |= {"correction": None}
        with muted():
            return function(
                *data, method, rng=self.seed, n_jobs=n_workers(), **{**inference, **arguments}
            )

    def joined(self, tests: Iterable[xr.Dataset]) -> xr.Dataset:
        """The test whose findings count."""
        named = dict(zip(self.subjects, tests, strict=True))
        if not self.is_group:
            return next(iter(named.values()))
        with muted():
            return group_test(named, rng=self.seed, n_jobs=n_workers(), **self.inference)

    def header(self, inst: Any) -> Header:
        return open_recording(inst, take(DataOptions, self.arguments)).header


def as_subjects(inst: Any, others: Any, is_group: bool) -> dict[Hashable, tuple[Any, ...]]:
    """Each subject's conditions, by name or else by position."""
    sides = [each for each in (inst, others) if each is not None]
    if not is_group:
        return {None: tuple(map(rereadable, sides))}
    first, *second = (dict(x.items() if isinstance(x, Mapping) else enumerate(x)) for x in sides)
    if len(first) < 2:
        raise ValueError("A group needs at least two subjects; give one recording by itself.")
    if second and (odd := first.keys() ^ second[0].keys()):
        raise ValueError(
            f"others must be a second condition of the same subjects, but {listing(odd)} are in "
            "only one."
        )
    return {name: tuple(rereadable(side[name]) for side in (first, *second)) for name in first}


def examine(study: Study, n_controls: int, **varied: Any) -> Outcome:
    """Within a public call, whose warning is that of the analysis as it was given."""
    expect({"As given": 1, "Other settings and controls": 5 + n_controls / 2})
    with log_level("error"):
        with stage("As given"):
            own = list(parallel_map(partial(_as_given, study), list(study.subjects)))
        given = study.joined(own)
        _repeat_warnings(study, own, given)
        settings = _settings(study, own[0], **varied)
        work = partial(_of_subject, study, settings, n_controls)
        with stage("Other settings and controls"):
            found = list(parallel_map(work, list(enumerate(zip(study.subjects, own, strict=True)))))
        cases: list[list[Any]] = [own, *map(list, zip(*found, strict=True))]
        tests = [given, *(_joined(study, each, given) for each in cases[1:])]
    count = 1 + len(settings)
    drawn = [each for each in tests[count:] if isinstance(each, xr.Dataset)]
    if len(drawn) < n_controls:
        why = next(each for each in tests[count:] if isinstance(each, str))
        warn(f"{n_controls - len(drawn)} draws of the control could not be tested. {why}")
    orders = [_median_order(each) for each in cases[:count]]
    return Outcome(own, [Setting(), *settings], tests[:count], orders, drawn)


def _as_given(study: Study, name: Hashable) -> xr.Dataset:
    try:
        return study.test(study.subjects[name], study.method, study.arguments)
    except ValueError as error:
        if study.is_group:
            error.add_note(f"This is about the subject {name!r}.")
        raise


def _repeat_warnings(study: Study, own: list[xr.Dataset], given: xr.Dataset) -> None:
    """In a group, one subject's words stand for all whose warnings end in the same remedy."""
    alike: dict[str, list[tuple[Hashable, str]]] = {}
    for name, test in zip(study.subjects, own, strict=True) if study.is_group else ():
        for line in test.attrs["warnings"].splitlines():
            alike.setdefault(line[-40:], []).append((name, line))
    for lines in alike.values():
        rest = f" (and likewise {listing(name for name, _ in lines[1:])})" * (len(lines) > 1)
        warn(f"Subject {lines[0][0]}{rest}: {lines[0][1]}")
    for line in given.attrs["warnings"].splitlines():
        warn(line)


def _order_of(test: xr.Dataset) -> int | None:
    return test.attrs.get("test_order") or test.attrs.get("order") or None


def _median_order(tests: list[Any]) -> float:
    orders = [_order_of(each) if isinstance(each, xr.Dataset) else None for each in tests]
    return float(np.median(np.array(orders, float)))


def _settings(
    study: Study, test: xr.Dataset, orders: Any = None, measures: Any = None, references: Any = None
) -> list[Setting]:
    """What is left open is varied wherever it has a meaning."""
    [method], first = look_up(study.method), next(iter(study.subjects.values()))[0]
    if orders is None:
        found = [Setting("half the order", 0.5), Setting("twice the order", 2)]
        found *= _order_of(test) is not None
    elif as_list(orders) and _order_of(test) is None:
        raise ValueError(f"{method.name} fits no model, and so has no order; leave orders out.")
    else:
        found = [Setting(f"order {x}", order=check_int("orders", x)) for x in as_list(orders)]
    if measures is None:
        others = ["granger" if method.spectral else "gci", "multitaper"]
        is_of_a_model = "pairwise" in test.attrs and method.directed and not method.sees_mixing
        measures = [x for x in others if x not in (method.name, test.attrs.get("fit"))]
        measures *= is_of_a_model
    for name in as_list(measures):
        name = name if name == "multitaper" else look_up(name)[0].name
        found.append(Setting(name + " fit" * (name == "multitaper"), measure=name))
    if references is None:
        references = REFERENCES * bool(electrodes_of(first, study.header(first)))
    for name in as_list(references):
        name = check_option("references", name, REFERENCES)
        found.append(Setting(_REFERENCE_LABELS[name], reference=name))
    return list(dict.fromkeys(found))


def _of_subject(
    study: Study, settings: list[Setting], n_controls: int, task: tuple[int, Any]
) -> list[xr.Dataset | str]:
    """The test of each setting, and then of each draw of the control."""
    number, (name, own) = task
    data, options = study.subjects[name], take(DataOptions, study.arguments)
    draws = [controls(open_recording(each, options)) for each in data] if n_controls else []
    seeds = np.random.SeedSequence([study.seed, number]).spawn(n_controls)
    work = [partial(_with_setting, study, data, own, each) for each in settings]
    work += [partial(_of_control, study, draws, own, each.spawn(len(data))) for each in seeds]
    prefix = f"Subject {name}: " * study.is_group
    return list(parallel_map(partial(_tried, prefix, study.is_group), work))


def _tried(prefix: str, is_in_group: bool, work: Callable[[], xr.Dataset]) -> xr.Dataset | str:
    try:
        test = work()
    except (ValueError, MemoryError) as error:
        return f"{prefix}{error}"
    return test[[name for name in _FOR_A_GROUP if name in test]] if is_in_group else test


def _held(study: Study, own: xr.Dataset, order: int | None = None) -> dict[str, Any]:
    """The arguments that repeat the choices of the given analysis, but perhaps for its order."""
    arguments = {**study.arguments, **{k: own.attrs[k] for k in _TUNED if own.attrs.get(k)}}
    if order is None and (_order_of(own) is None or arguments.get("order_by") == "pair"):
        return arguments
    kept = {name: each for name, each in arguments.items() if name not in _OF_ORDER_RULES}
    return kept | {"order": order or _order_of(own)}


def _with_setting(
    study: Study, data: tuple[Any, ...], own: xr.Dataset, setting: Setting
) -> xr.Dataset:
    method, order = study.method, setting.order
    if setting.factor != 1 and not (order := int(setting.factor * (_order_of(own) or 0))):
        raise ValueError("The order is 1, and cannot be halved.")
    arguments = _held(study, own, order)
    if setting.measure == "multitaper":
        arguments["fit"] = "multitaper"
    elif setting.measure:  # its model may have other channels, and then needs its own choices
        method, arguments = setting.measure, dict(study.arguments)
        if (fit := own.attrs.get("fit")) and getattr(look_up(study.method)[0], "fit", None):
            arguments["fit"] = fit
    if setting.reference != AS_RECORDED:
        headers = [study.header(each) for each in data]
        if not own.attrs.get("pairwise", 1) and len(headers[0].names) == len(
            electrodes_of(data[0], headers[0])
        ):
            arguments["ridge"] = arguments.get("ridge") or "auto"  # the reference costs a rank
        data = tuple(
            referenced(*each, setting.reference) for each in zip(data, headers, strict=True)
        )
    return study.test(data, method, arguments)


def _of_control(study: Study, draws: list[Any], own: xr.Dataset, seeds: list[Any]) -> xr.Dataset:
    arguments = _held(study, own)
    if own.attrs.get("test_remove_evoked") == "fitted":  # no second fit is needed for the value
        arguments["remove_evoked"] = "fitted"
    data = [draw(seed) for draw, seed in zip(draws, seeds, strict=True)]
    if not study.is_of_changes and own.attrs["null"] == "mixing":  # a control is mixed alike
        arguments["null"] = "mixing"
        # A group reads only each subject's excess and margin, unless links must be direct.
        if not (study.is_group and "direct_pvalue" in own):
            found = study.test(data, study.method, arguments, screens=True)
            if study.is_group or not found["linked"].any():
                return found
    return study.test(data, study.method, arguments)


def _joined(study: Study, tests: list[Any], given: xr.Dataset) -> xr.Dataset | str:
    """A setting counts only if every subject bears it."""
    if refusals := [each for each in tests if isinstance(each, str)]:
        return refusals[0] + f" ({len(refusals) - 1} more are refused.)" * (len(refusals) > 1)
    try:
        test = study.joined(tests)
    except ValueError as error:
        return str(error)
    dims = given["significant"].dims
    if test["significant"].dims != dims or not all(test[d].equals(given[d]) for d in dims):
        return "Its result has other dimensions or frequencies; give freqs or bands that suit both."
    return test
