"""The measures of one fit, over all windows or instants and all pairs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._core.estimator import Choices, Estimator, Purpose, Values
from ..._core.method import Method
from ..._core.request import Request
from ..._core.support import Support
from ..._kernels import Index, Real
from ..._kernels.samples import Samples
from ..._results.labels import source_first
from ..._signals.channels import select
from ..._signals.signals import Signals
from . import inference
from .design import Design, apart, pairs_between, rows_of
from .evaluation import Evaluation, ModelMeasure, measure_axes
from .flags import FLAGS, warn_flags
from .options import ModelOptions, choices_of, options_for
from .solvers.solver import Batch, over_time
from .tuning.choose import choose_design
from .tuning.sample_size import require_workspace


@dataclass(frozen=True)
class MVAREstimator(Estimator):
    """Measures that share one fit."""

    Options = ModelOptions
    separable = ("time_window", "source", "target", "frequency")

    methods: tuple[ModelMeasure, ...]
    options: ModelOptions
    freqs: Real
    chosen: Design | None = None

    @classmethod
    def plan(cls, methods: list[Method], request: Request) -> list[Estimator]:
        """Group the methods by the fit that they need."""
        by_fit: dict[ModelOptions, list[ModelMeasure]] = {}
        for method in methods:
            assert isinstance(method, ModelMeasure)
            by_fit.setdefault(options_for(method, request), []).append(method)
        estimators: list[Estimator] = []
        for options, group in by_fit.items():
            windows = options.solver.time_axis(
                request.header, options, request.window, request.step
            )
            freqs = request.freqs if any(each.spectral for each in group) else np.empty(0)
            estimators.append(cls(tuple(group), request, windows, options, freqs))
        return estimators

    @property
    def design(self) -> Design:
        assert self.chosen is not None, "tune comes first"
        return self.chosen

    def own_axes(self, method: Method) -> dict[str, Any]:
        """The frequencies, unless the measure lives in the time domain."""
        return measure_axes(method, self.freqs)

    def stages(self) -> dict[str, float]:
        solver = self.options.solver
        adapts = "adaptation" in solver.reads and self.options.adaptation == "auto"
        searches = bool(self.options.rule) * (0.3 if solver.traits.adaptive else 2)
        return {"Order": searches, "Adaptation": adapts * 2.0, "Estimate": 1.0}

    def nodes(self) -> tuple[tuple[Index, ...] | None, Index, Index]:
        """The groups' channels, if there are groups, and the nodes that are sources and targets."""
        request, fitted = self.request, self.chosen.members if self.chosen else None
        if not request.has_groups and fitted is None:
            return None, *request.channels(self.methods[0])
        # With regions, all are nodes, so that a selection among them changes no choice.
        regions = (
            select("regions", request.header.regions, request.header.names)
            if request.header.regions
            else {}
        )
        members = dict.fromkeys(
            [*regions.values(), *request.sources.values(), *request.targets.values()]
            if fitted is None
            else (tuple(each.tolist()) for each in fitted)
        )
        number = {each: index for index, each in enumerate(members)}
        sources, targets = (
            np.array([number[each] for each in side.values()])
            for side in (request.sources, request.targets)
        )
        return tuple(map(np.array, members)), sources, targets

    def tune(self, signals: Signals) -> Self:
        """Choose on all pairs, so that a selection changes no value; then keep those needed."""
        request = self.request
        members, sources, targets = self.nodes()
        asked = request.freqs if self.options.order == "peak" else None
        design = replace(
            choose_design(signals, self.windows, self.options, asked, members, request.is_tested),
            n_freqs=len(self.freqs),
        )
        design = _of_pairs(design, sources, targets)
        require_workspace(design, len(signals.names))
        request.band.warn_filtered(signals, self.freqs)
        return replace(self, chosen=design)

    def against_cutting(self, dim: str) -> str | None:
        if dim == "time_window" and self.options.solver.traits.adaptive:
            return f'fit="{self.options.fit}" runs through all times in turn'
        if dim in ("source", "target") and not self.options.pairwise:
            return "one model holds all channels, unless pairwise=True"
        if dim == "frequency" and (whole := [m.name for m in self.methods if m.joins_frequencies]):
            return f"{whole[0]} may be normalised over all frequencies"
        return super().against_cutting(dim)

    def part(self, cut: Mapping[str, slice]) -> Self:
        freqs = self.freqs[cut.get("frequency", slice(None))]
        found = replace(super().part(cut), freqs=freqs)
        design = replace(self.design, n_freqs=len(freqs))
        if found.layout().links.any():
            design = _of_pairs(design, *found.nodes()[1:])
        return replace(found, chosen=design)

    def compute(self, signals: Signals, check: bool = False) -> Values:
        """Fit and evaluate every window or instant."""
        used, design, data = self.needed(signals.data)
        evaluate = self.evaluation(signals, used, check)
        pieces = over_time(evaluate, design, data, signals.spans, self.windows)
        return self.assemble(pieces, len(self.windows))

    def needed(self, data: Samples) -> tuple[Index, Design, Samples]:
        """Keep only the channels that some model uses, and number them anew."""
        if self.design.members or not self.design.pairwise:
            return np.arange(data.shape[2]), self.design, data
        used, groups = np.unique(self.design.groups, return_inverse=True)
        data = data if len(used) == data.shape[2] else np.ascontiguousarray(data[..., used])
        return used, replace(self.design, groups=groups.reshape(self.design.groups.shape)), data

    def assemble(self, pieces: Iterable[Batch], count: int) -> Values:
        """Put the pieces of a batch in their places."""
        groups, (members, sources, targets) = self.design.groups, self.nodes()
        used = np.arange(len(members)) if members else np.unique(groups)
        place = _pair_placer(used, sources, targets) if self.design.pairwise else None
        values = {}
        for each in self.methods:  # laid out as the spectra are, so that copying is quick
            shape = (len(targets), len(sources), count, *self.layout(each).shape[2:-1])
            room = np.full(shape, np.nan) if place else np.empty(shape)
            values[each.name] = np.moveaxis(room, (0, 1), (-2, -1))
        found = {name: np.zeros((count, len(groups)), bool) for name in FLAGS}
        for part, local, computed in pieces:
            for name, matrices in values.items():
                if place:
                    place(matrices[part], local, computed[name])
                else:
                    matrices[part] = _take(_take(computed[name][:, 0], targets, -2), sources, -1)
            for name in found.keys() & computed.keys():
                slots = rows_of(groups, used[local])
                found[name][part, slots] = computed[name]
        return {name: source_first(matrices) for name, matrices in values.items()} | found

    def warn_about(self, values: Values) -> None:
        """Warn of unstable and singular models."""
        warn_flags(values, self.design, self.windows, self.request.header)

    def support(self) -> Support:
        return inference.support(self)

    def revised(self, signals: Signals, purpose: Purpose) -> Self:
        rule = inference.spare_lags if purpose == "links" else inference.bearable_lags
        return replace(self, chosen=self.design.with_orders(rule(self, signals)))

    def ignored(self) -> set[str]:
        uses_band = len(self.freqs) > 0 or self.options.order == "peak"
        unread = {"penalty", "mt_bandwidth"} - set(self.options.solver.reads)
        if not self.options.solver.traits.has_order and not self.request.is_tested:
            unread |= {"order", "max_order", "min_order", "order_by"}
        return self.options.idle | unread | (set() if uses_band else {"freqs"})

    @property
    def choices(self) -> Choices:
        choices = choices_of(self.design, self.options, self.request.header.sfreq)
        if self.design.orders is None:
            return choices
        _, sources, targets = self.nodes()
        orders = np.zeros((max(sources.max(), targets.max()) + 1,) * 2, int)
        orders[*self.design.groups.T] = self.design.orders
        cells = (orders + orders.T)[np.ix_(sources, targets)]
        described = {"long_name": "Model order", "units": "samples"}
        return replace(choices, coords={"order": (("source", "target"), cells, described)})

    def evaluation(self, signals: Signals, used: Index, check: bool = False) -> Evaluation:
        radius = 1.0 if self.windows.whole else min(each.most_radius for each in self.methods)
        radius = radius if self.options.solver.traits.has_order else np.inf
        units = signals.units[used]
        return Evaluation(
            self.methods,
            self.freqs,
            signals.sfreq,
            units,
            check,
            self.design,
            radius,
            len(self.windows) > 1,
        )


def _of_pairs(design: Design, sources: Index, targets: Index) -> Design:
    """Keep only the models that these nodes need."""
    if not design.pairwise:
        return design
    pairs = apart(pairs_between(sources, targets), design.members)
    orders = None if design.orders is None else design.orders[rows_of(design.groups, pairs)]
    return replace(design, groups=pairs, orders=orders)


def _take(matrices: Real, indices: Index, axis: int) -> Real:
    unchanged = np.array_equal(indices, np.arange(matrices.shape[axis]))
    return matrices if unchanged else matrices.take(indices, axis)


def _pair_placer(
    used: Index, sources: Index, targets: Index
) -> Callable[[Real, Index, Real], None]:
    """What copies both directions of each pair to those cells that were asked for."""
    column, row = np.full((2, max(sources.max(), targets.max()) + 1), -1)
    column[sources], row[targets] = range(len(sources)), range(len(targets))

    def place(matrices: Real, pairs: Index, values: Real) -> None:
        for target, source in ((0, 1), (1, 0)):
            rows, columns = row[used[pairs[:, target]]], column[used[pairs[:, source]]]
            asked = (rows >= 0) & (columns >= 0)
            matrices[..., rows[asked], columns[asked]] = np.moveaxis(
                values[:, asked][..., target, source], 1, -1
            )

    return place
