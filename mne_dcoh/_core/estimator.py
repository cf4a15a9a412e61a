"""What every family of methods provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._kernels import Array, Index, Mask, Real
from .._signals.grids import Windows
from .._signals.signals import Signals
from .method import Method
from .request import Request

Values = dict[str, Array]


class Excess(NamedTuple):
    """How to estimate the flow beyond mixing from any weighting of independent blocks of data."""

    n_blocks: int
    # For one window: what turns weights (draw, block) into values (draw, source, target, *axes).
    estimator: Callable[[int], Callable[[Real], Real]]
    same_as: Index  # for each window, the one whose estimate it takes
    two_sided: bool = False  # whether the sign fails to tell a direction


@dataclass(frozen=True)
class Estimator(ABC):
    """Methods of one family that share their work, planned for one request.

    Values are ``(source, target, *axes, time_window)``. What computes them also runs on
    workers, and so cannot warn: ``tune`` and ``warn_about`` do.
    """

    keywords: ClassVar[tuple[str, ...]] = ()  # the family's own options

    model_options: ClassVar[tuple[str, ...]] = ()  # the fields of ModelOptions that it reads

    # Under mixing, what multiplies the p-value of a link that is weaker than its reverse.
    against_net_flow: ClassVar[float] = np.inf

    methods: tuple[Method, ...]
    request: Request
    windows: Windows

    @classmethod
    @abstractmethod
    def plan(cls, methods: list[Method], request: Request) -> list["Estimator"]:
        """Check the request, without the samples."""

    @classmethod
    def fixed_freqs(cls, request: Request) -> Real | None:
        """The frequencies that all methods of the call must use, if this family needs to."""
        return None

    @property
    def uses_band(self) -> bool:
        """Whether the frequencies asked for bear on the result."""
        return True

    @abstractmethod
    def own_axes(self, method: Method) -> dict[str, Any]:
        """The coordinates between ``target`` and ``time_window``."""

    def axes(self, method: Method) -> dict[str, Any]:
        """The coordinates before ``time_window``."""
        ends = {"source": list(self.request.sources), "target": list(self.request.targets)}
        return ends | self.own_axes(method)

    def shape(self, method: Method) -> tuple[int, ...]:
        """The shape of a method's values."""
        return (*map(len, self.axes(method).values()), len(self.windows))

    def band_members(self, method: Method) -> Mask | None:
        """Which frequencies each of ``bands`` averages, if the method is to be averaged."""
        freqs, request = self.own_axes(method).get("frequency"), self.request
        if freqs is None or not request.band.bands:
            return None
        return request.band.members(freqs, own_grids=request.fixed_freqs is None)

    def result_axes(self, method: Method) -> dict[str, Any]:
        """Like ``axes``, with the bands in place of the frequencies that they average."""
        axes = self.axes(method)
        if self.band_members(method) is not None:
            del axes["frequency"]
            axes["band"] = list(self.request.band.bands)
        return axes

    def to_bands(self, method: Method, values: Real, axis: int = -2) -> Real:
        """Average computed values over each band, if there are bands."""
        members = self.band_members(method)
        if members is None:
            return values
        return np.stack([values.compress(row, axis).mean(axis) for row in members], axis)

    def stages(self) -> dict[str, float]:
        """The work of an estimate, for the progress bar."""
        return {"Estimate": 1.0}

    def tune(self, signals: Signals) -> Self:
        """Check the samples, and make the choices that are made once: order, ridge and the like."""
        return self

    @abstractmethod
    def compute(self, signals: Signals, check: bool = False) -> Values:
        """Each method's values; with ``check``, also the flags that ``warn_about`` reads."""

    def warn_about(self, values: Values) -> None:  # noqa: B027  (most families have nothing to add)
        """Warn about computed values, which have a leading axis of epochs."""

    def attrs(self) -> dict[str, Any]:
        """Say how the values were made."""
        return {}

    def extra_coords(self) -> dict[str, Any]:
        """Coordinates that are no axes."""
        return {}

    def unused_options(self) -> set[str]:
        """Those of the family's own options that these methods and settings ignore."""
        return set()

    def distinct(self, method: Method) -> Mask:
        """Which cells are links between different signals; broadcasts against the values."""
        sources, targets = self.request.sources.values(), self.request.targets.values()
        apart = np.array([[set(one).isdisjoint(other) for other in targets] for one in sources])
        return apart.reshape(*apart.shape, *[1] * (len(self.shape(method)) - 2))

    # What follows serves the statistics, which analyse one method at a time.

    @property
    def nulls(self) -> tuple[str, ...]:
        """The family's own permutation tests, the default first."""
        return ()

    def for_testing(self, signals: Signals) -> Self:
        """Revise the choices that the user left open, to suit a test rather than an estimate."""
        return self

    def without_asymptotics(self) -> str | None:
        """The reason why there is no asymptotic test, if there is none."""
        return "no sampling distribution is known for it"

    def without_bootstrap(self) -> str | None:
        """The reason why a bootstrap is not valid, if it is not."""
        return None

    def pvalues(self, signals: Signals) -> Real:
        """Asymptotic p-values."""
        raise NotImplementedError

    @property
    def is_symmetric(self) -> bool:
        """Whether a link and its reverse are one and the same test."""
        return not self.methods[0].directed

    def without_mixing_test(self) -> str | None:
        """If zero-lag mixing can fool every test of the method, name a method that it cannot."""
        return "dcoh or imcoh"

    def excess(self, signals: Signals, most_blocks: int) -> Excess | None:
        """Prepare the test under mixing; ``None`` if ``permuter`` draws it instead."""
        return None

    def net_flow(self) -> Callable[[Signals], Real] | None:
        """What gives each link less its reverse, where the excess is not already that."""
        return None

    def for_mixing_test(self, signals: Signals) -> Self:
        """Revise the choices that the user left open once more, for the test under mixing."""
        return self

    def value(self, signals: Signals) -> Real:
        """The one method's values, as the result has them."""
        return self.to_bands(self.methods[0], self.compute(signals)[self.methods[0].name])

    def strength(self, signals: Signals) -> Real:
        """A statistic, shaped like the values, that grows with the coupling."""
        centre, value = self.methods[0].centre, self.value(signals)
        if self.methods[0].is_complex:  # both parts carry the test of the magnitude
            value = np.repeat(np.linalg.norm(value, axis=2, keepdims=True), 2, axis=2)
        return value if centre is None else np.abs(value - centre)

    def permuter(self, signals: Signals, null: str) -> Callable[[np.random.Generator | None], Real]:
        """What draws the statistics ``(leg, ...)`` of one of ``nulls``; ``None`` observes."""
        raise NotImplementedError

    def weighted_estimator(self, trials: Signals) -> Callable[[Real], Real] | None:
        """A quick way from counts ``(resample, epoch)`` to values, if the fit allows one."""
        return None
