"""What every fit provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ...._core.estimator import Values
from ...._kernels import Index, Span
from ...._kernels.mvar.fit.factor import Fit
from ...._kernels.mvar.var import Var
from ...._kernels.samples import Samples
from ...._signals.grids import Windows, sliding_windows
from ...._signals.signals import Header, Signals
from ...._utils.parallel import parallel_map
from ..design import Design
from ..tuning.penalties import steadied, with_ridge

if TYPE_CHECKING:
    from ..options import ModelOptions

# Sizes in float64 values: of the models evaluated together, and of one worker's task.
BATCH, TASK = 2**20, 2**24


class Traits(NamedTuple):
    """All that other code may ask of a fit."""

    adaptive: bool = False  # follows the data sample by sample, and so has no fixed rows
    sparse: bool = False  # sets links to exactly 0, and needs no full rank
    has_covariance: bool = False  # of its coefficients
    has_law: bool = False  # the sampling laws of least squares hold
    has_criteria: bool = False  # scores the orders itself, rather than by least squares
    sums_over_epochs: bool = False  # needs only the sum of each epoch's lagged products
    padded: bool = False  # puts zeros around each stretch
    has_order: bool = True  # or else it takes every lag, is stable, and only its tests have one


class Batch(NamedTuple):
    """Values ``(batch, group, ...)`` of some windows or resamples, and some groups."""

    part: slice
    groups: Index
    values: Values


# Takes the models, their place in the batch, their channels, and their Fit unless it is a filter's.
OnVar = Callable[[Var, slice, Index, Fit | None], Values]


class Solver(ABC):
    """One way to fit models."""

    name: ClassVar[str]
    description: ClassVar[str]  # for a methods paragraph: "... was fitted by"
    traits: ClassVar[Traits] = Traits()
    reads: ClassVar[tuple[str, ...]] = ()  # the options that not every fit has
    against_instability: ClassVar[str] = (
        'Use fit="yule_walker" or "lattice", which are always stable'
    )

    def time_axis(self, header: Header, options: "ModelOptions", window: Any, step: Any) -> Windows:
        """Lay out the times at which there are models."""
        options.refuse_filter_options()
        return sliding_windows(header, window, step)

    def tune(
        self, signals: Signals, windows: Windows, design: Design, options: "ModelOptions"
    ) -> Design:
        """Make the choices that are left once the order is known."""
        design = with_ridge(signals, windows, design, options.ridge)
        return steadied(
            signals, windows, design, options.ridge, partial(self.adapt, signals, options)
        )

    def adapt(self, signals: Signals, options: "ModelOptions", design: Design) -> Design:
        """Make the choices that depend on the ridge."""
        return design

    def memory(self, design: Design, n_epochs: int) -> float:
        """About how many samples of its window a model remembers."""
        return float("inf")

    @abstractmethod
    def models(
        self,
        evaluate: OnVar,
        design: Design,
        data: Samples,
        spans: tuple[Span, ...],
        windows: Windows,
    ) -> Iterator[Batch]:
        """Fit and evaluate the models of each window, all of one order."""


def over_time(
    evaluate: OnVar, design: Design, data: Samples, spans: tuple[Span, ...], windows: Windows
) -> Iterator[Batch]:
    """Evaluate the models of each window or instant."""
    for each in design.by_order():
        yield from design.solver.models(evaluate, each, data, spans, windows)


def gathered(work: Callable[[Any], Iterator[Batch]], tasks: Sequence[Any]) -> Iterator[Batch]:
    """Spread the tasks; a single one yields its pieces as they come, and may spread them itself."""
    if len(tasks) == 1:
        return work(tasks[0])
    return chain.from_iterable(parallel_map(partial(_listed, work), tasks))


def _listed(work: Callable[[Any], Iterator[Batch]], task: Any) -> list[Batch]:
    return list(work(task))
