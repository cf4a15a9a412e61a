"""Results that Dask computes chunk by chunk, from an analysis that was tuned once."""

import math
import sys
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .._kernels import Real
from .._utils.arguments import check_int
from .._utils.memory import require_memory
from .._utils.messages import ModelWarning, collect_warnings, collected_warnings, suggestion
from .._utils.parallel import workers
from .estimator import Estimator
from .job import Job, epoch_axis
from .method import Method

Sizes = dict[str, tuple[int, ...]]  # of the chunks along each dimension

# Where the caller leaves it open, those come first whose chunks repeat the least work.
_PREFERRED = ("epoch", "time_window", "source", "target", "frequency")
_COPIES = 4  # of a chunk, in a task and in the reduction that follows it


def chunk_sizes(estimators: list[Estimator], chunks: Any) -> Sizes:
    """Check the argument. Dimensions that it leaves open are cut only to keep a chunk small."""
    dask = _import_dask()
    shapes = [_shape(each, method) for each in estimators for method in each.methods]
    lengths = {dim: length for shape in shapes for dim, length in shape.items()}
    cuttable = [dim for dim in _PREFERRED if dim in lengths and not _obstacle(estimators, dim)]
    asked = dict(chunks) if isinstance(chunks, Mapping) else dict.fromkeys(cuttable, chunks)
    sizes = dict(lengths)
    for dim, size in asked.items():
        if dim not in lengths:
            raise ValueError(f"chunks names no dimension: {dim!r}. {suggestion(dim, lengths)}")
        if size not in (-1, None, "auto"):
            sizes[dim] = min(check_int(f"chunks for {dim}", size), lengths[dim])
        if sizes[dim] < lengths[dim] and dim not in cuttable:
            raise ValueError(_refusal(estimators, dim, [d for d in cuttable if lengths[d] > 1]))

    def n_bytes() -> int:
        return 8 * max(math.prod(sizes[dim] for dim in shape) for shape in shapes)

    limit = dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
    for dim in (dim for dim in cuttable if asked.get(dim, "auto") == "auto"):
        sizes[dim] = min(max(sizes[dim] * limit // n_bytes(), 1), sizes[dim])
    require_memory(_COPIES * n_bytes(), "Each chunk, with its workspace,", "ask for smaller chunks")
    return {
        dim: dask.array.core.normalize_chunks(sizes[dim], (n,))[0] for dim, n in lengths.items()
    }


def _import_dask() -> Any:
    try:
        import dask.array
    except ImportError as error:
        raise ImportError('chunks needs Dask: pip install "dask[array]"') from error
    return dask


def _shape(estimator: Estimator, method: Method) -> dict[str, int]:
    axes = epoch_axis(estimator.request.header) | estimator.layout(method).axes
    return {dim: len(each) for dim, each in axes.items()} | {"time_window": len(estimator.windows)}


def _obstacle(estimators: list[Estimator], dim: str) -> str | None:
    """Why some method that has this dimension cannot be cut along it."""
    own = [each for each in estimators if any(dim in _shape(each, m) for m in each.methods)]
    reasons = (each.against_cutting(dim) for each in own if dim != "epoch")
    return next(filter(None, reasons), None)


def _refusal(estimators: list[Estimator], dim: str, others: list[str]) -> str:
    instead = (
        f"Cut along {' or '.join(others)}" if others else "Nor can any other; leave chunks out"
    )
    return f"The result cannot be cut along {dim}: {_obstacle(estimators, dim)}. {instead}."


def lazy_values(job: Job, sizes: Sizes) -> dict[str, Any]:
    """As ``Job.values``, in Dask arrays. Methods of one shape share their tasks, and so a fit."""
    dask, estimator = _import_dask(), job.estimator
    shared = dask.delayed(job, traverse=False)  # so that the samples travel only once
    found: dict[str, Any] = {}
    by_dims: dict[tuple[str, ...], list[str]] = {}
    for method in estimator.methods:
        dims = tuple({"epoch": 1} | _shape(estimator, method))
        by_dims.setdefault(dims, []).append(method.name)
    for dims, names in by_dims.items():
        own = {dim: sizes.get(dim, (1,)) for dim in dims}
        slices = {
            dim: [slice(*ends) for ends in pairwise(accumulate(each, initial=0))]
            for dim, each in own.items()
        }
        stacked = dask.array.map_blocks(
            partial(_chunk, names, slices),
            shared,
            name="-".join([*names, shared.key]),
            chunks=((len(names),), *own.values()),
            meta=np.empty((0,) * (len(dims) + 1)),
        )
        found |= {name: stacked[index] for index, name in enumerate(names)}
    return found


def _chunk(
    names: list[str], slices: dict[str, list[slice]], job: Job, block_id: tuple[int, ...] = ()
) -> Real:
    """The values ``(method, epoch, source, ...)`` of one chunk."""
    places = dict(zip(slices, block_id[1:], strict=True))
    cut = {dim: each[places[dim]] for dim, each in slices.items() if len(each) > 1}
    job = _part(job, names, cut)
    if cut.keys() & {"source", "target"} and not job.estimator.layout().links.any():
        shape = [each[places[dim]].stop - each[places[dim]].start for dim, each in slices.items()]
        return np.full((len(names), *shape), np.nan)
    with collect_warnings(quiet=True), workers(1, progress=False):
        values, doubts = job.values(), collected_warnings()
    if doubts:
        _warn_from_task(doubts)
    return values[names[0]][None] if len(names) == 1 else np.stack([values[n] for n in names])


def _part(job: Job, names: list[str], cut: dict[str, slice]) -> Job:
    methods = tuple(each for each in job.estimator.methods if each.name in names)
    estimator, signals = replace(job.estimator, methods=methods).part(cut), job.signals
    if "epoch" in cut:
        request = estimator.request
        header = replace(request.header, epochs=request.header.epochs[cut["epoch"]])
        estimator = replace(estimator, request=replace(request, header=header))
        signals = signals.with_data(signals.data[:, cut["epoch"]])
    return Job(estimator, signals)


def _warn_from_task(text: str) -> None:
    """A cluster's worker would only log it, so it is sent to the user's process."""
    distributed = sys.modules.get("distributed")
    if distributed is not None and _is_worker(distributed):
        distributed.warn(text, ModelWarning)
    else:
        warnings.warn(text, ModelWarning, stacklevel=2)


def _is_worker(distributed: Any) -> bool:
    try:
        distributed.get_worker()
    except ValueError:
        return False
    return True
