"""From a call's arguments to checked analyses."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from .._signals.channels import select
from .._signals.grids import Frequencies
from .._signals.preparing import read_signals
from .._signals.reading import open_recording
from .._signals.recording import Recording
from .._signals.signals import DataOptions, Header, Signals
from .._utils.memory import require_memory
from .._utils.messages import listing, warn
from .._utils.progress import expect
from .call import keywords_of, refuse_unknown, take
from .chunked import chunk_sizes, lazy_values
from .estimator import Estimator
from .job import Job, collect, epoch_axis, label
from .method import Method
from .mixing import glance_at_mixing
from .registry import general_options, look_up, own_keywords
from .request import Request
from .surges import warn_surges

_ESTIMATE_COPIES = 1.25
_MOST_COPIES = 100  # only the tails of a bootstrap's draws take more
_WORKSPACE = 2**26  # bytes, of the pieces in which work is done


@dataclass(frozen=True)
class Plan:
    """A call that has been checked as far as it can be without the samples."""

    recording: Recording
    methods: list[Method]
    estimators: list[Estimator]
    given: frozenset[str]  # the keywords that the caller named

    def jobs(self, signals: Signals | None = None) -> list[Job]:
        """Tune every analysis before any is computed; read the samples unless they are given."""
        signals = read_signals(self.recording) if signals is None else signals
        return [Job(estimator.tune(signals), signals) for estimator in self.estimators]


def make_plan(
    inst: Any,
    method: Any,
    arguments: Mapping[str, Any],
    copies: float = _ESTIMATE_COPIES,
    callers: Iterable[str] = (),
    data_copies: float = 1.0,
) -> Plan:
    """Check a call that will hold ``copies`` of its result and ``data_copies`` of the samples.

    ``callers`` are keywords of the calling function, which a misspelt one may have meant.
    """
    methods = look_up(method)
    families = list(dict.fromkeys(each.estimator for each in methods))
    own = [keyword for family in families for keyword in own_keywords(family)]
    general = [take(kind, arguments) for kind in general_options()]
    shared = keywords_of(DataOptions, Frequencies, *general)
    shared += ["sources", "targets", "window", "step", "chunks"]
    if arguments.get("chunks") is not None:
        raise TypeError("Only connectivity takes chunks; a test needs all its cells at once.")
    refuse_unknown(arguments, shared + own, listing(each.name for each in methods), callers)
    for each in general:
        each.refuse_unread(set(keywords_of(*(kind.Options for kind in families))), methods[0].name)
    recording = open_recording(inst, take(DataOptions, arguments))
    given = {name: arguments[name] for name in own if arguments.get(name) is not None}
    options = given | {name: arguments[name] for name in keywords_of(*general) if name in arguments}
    request = _request(recording.header, methods, arguments, options)
    request = replace(request, is_tested=bool(callers))
    for family in families:
        if (freqs := family.fixed_freqs(request)) is not None:
            request = replace(request, fixed_freqs=freqs)
    estimators: list[Estimator] = []
    for family in families:
        estimators += family.plan([each for each in methods if each.estimator is family], request)
    _require_common_axes(estimators)
    _require_memory(estimators, copies, data_copies)
    _warn_unused(estimators, set(given).union(*(each.changed for each in general)))
    for estimator in estimators:
        expect(estimator.stages())
    return Plan(recording, methods, estimators, frozenset(arguments))


def estimate(
    inst: Any, method: Any, arguments: dict[str, Any], chunks: Any = None
) -> xr.DataArray | xr.Dataset:
    """Plan, tune, compute and label, within a public call; with ``chunks``, Dask computes later."""
    plan = make_plan(inst, method, arguments, _ESTIMATE_COPIES * (chunks is None))
    sizes = None if chunks is None else chunk_sizes(plan.estimators, chunks)
    arrays: dict[str, xr.DataArray] = {}
    jobs = plan.jobs()
    mixing = {"residual_correlation": glance_at_mixing(jobs[0].signals)}  # all share the signals
    if arguments.get("window") is not None and any(each.directed for each in plan.methods):
        warn_surges(jobs[0].signals, jobs[0].estimator.windows)
    for job in jobs:
        values = job.values() if sizes is None else lazy_values(job, sizes)
        for each in job.estimator.methods:
            arrays[each.name] = label(job.estimator, each, values[each.name], **mixing)
    return collect([arrays[each.name] for each in plan.methods], not isinstance(method, str))


def _request(
    header: Header, methods: list[Method], arguments: Mapping[str, Any], options: Mapping[str, Any]
) -> Request:
    regions = header.regions if all(each.takes_groups for each in methods) else {}
    sources, targets = (
        select(end, arguments.get(end), header.names, regions) for end in ("sources", "targets")
    )
    band, (window, step) = take(Frequencies, arguments), map(arguments.get, ("window", "step"))
    return Request(header, sources, targets, band, window, step, options, bool(regions))


def _warn_unused(estimators: list[Estimator], given: set[str]) -> None:
    methods = [method for each in estimators for method in each.methods]
    names, request = listing(method.name for method in methods), estimators[0].request
    used = {"pairwise"} if request.header.regions or all(m.pairwise for m in methods) else set()
    for each in estimators:
        used |= {"freqs", *keywords_of(each.Options)} - each.ignored()
    if request.band.is_given and "freqs" not in used:
        warn(
            f"freqs, fmin, fmax and bands, as given, have no effect on {names}. Leave them out; "
            "for a value by frequency, choose a spectral method such as granger."
        )
    if unused := sorted(given - used):
        warn(f"{listing(unused)}: not used by {names} with these settings. Leave that out.")


def _require_common_axes(estimators: list[Estimator]) -> None:
    seen: dict[str, tuple[str, Any]] = {}
    for estimator in estimators:
        for method in estimator.methods:
            axes = estimator.layout(method).axes | {
                "time_window": estimator.windows.times(estimator.request.header)
            }
            for dim, values in axes.items():
                name, first = seen.setdefault(dim, (method.name, values))
                if not np.array_equal(first, values):
                    raise ValueError(
                        f"{name} and {method.name} have different {dim} axes, so they cannot share "
                        "a Dataset. Ask for them in separate calls."
                    )


def _require_memory(estimators: list[Estimator], copies: float, data_copies: float) -> None:
    """Name whichever is larger: the copies of the result, or those of the samples."""
    header = estimators[0].request.header
    epochs = len(epoch_axis(header).get("epoch", [0]))
    shapes = [
        estimator.layout(method).shape for estimator in estimators for method in estimator.methods
    ]
    of_result = 8 * copies * epochs * sum(map(math.prod, shapes))
    of_data = 8 * data_copies * math.prod(header.shape)
    what, remedy = "A copy of the data", "use picks, tmin and tmax"
    if of_result > of_data:
        what = f"A result of shape {(epochs,) * (epochs > 1) + max(shapes, key=math.prod)}"
        remedy = "name fewer sources and targets, ask for fewer freqs, or use a larger step"
        if not estimators[0].request.is_tested:
            remedy += "; or give connectivity chunks, for a result that is computed piece by piece"
        remedy += "; or lower n_resamples" * (copies > _MOST_COPIES)
    total = of_result + of_data
    require_memory(total + min(total, _WORKSPACE), f"{what}, with its workspace,", remedy)
