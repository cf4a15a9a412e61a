"""What every family of methods provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

from .._kernels import Array, Real
from .._signals.grids import Windows
from .._signals.signals import Signals
from .layout import Layout
from .method import Method
from .request import Options, Request
from .support import Support

Values = dict[str, Array]
Purpose = Literal["links", "mixing"]


@dataclass(frozen=True)
class Choices:
    """How values were made. A result's attributes are made from it, and are never read back."""

    tuned: Mapping[str, Any] = field(default_factory=dict)  # on the data, by the option's name
    settings: Mapping[str, Any] = field(default_factory=dict)
    rule: str | None = None  # that chose the order
    coords: Mapping[str, Any] = field(default_factory=dict)  # choices that differ between links

    @property
    def order(self) -> int | None:
        """The highest order of any model, if there are models."""
        return self.tuned.get("order")

    def as_options(self) -> dict[str, Any]:
        """The options that make the same choices on other data."""
        return {name: each for name, each in self.tuned.items() if each and name not in self.coords}

    def attrs(self) -> dict[str, Any]:
        return {**self.tuned, "order_criterion": self.rule, **self.settings}


@dataclass(frozen=True)
class Estimator(ABC):
    """Methods of one family that share their work, planned for one request.

    Values are ``(source, target, *axes, time_window)``. What computes them also runs on
    workers, and so cannot warn: ``tune`` and ``warn_about`` do.
    """

    Options: ClassVar[type[Options]] = Options
    separable: ClassVar[tuple[str, ...]] = ("time_window",)  # the dimensions that ``part`` can cut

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

    @abstractmethod
    def own_axes(self, method: Method) -> dict[str, Any]:
        """The coordinates between ``target`` and ``time_window``."""

    def layout(self, method: Method | None = None) -> Layout:
        """The axes of a method's values; by default the first's, as a test has only one."""
        method = method or self.methods[0]
        return Layout(self.request, self.own_axes(method), len(self.windows), not method.directed)

    @property
    def choices(self) -> Choices:
        """How the values are made, once tuned."""
        return Choices()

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

    def ignored(self) -> set[str]:
        """The options that these methods and settings ignore; "freqs" stands for all on those."""
        return set()

    def against_cutting(self, dim: str) -> str | None:
        """Why a part along this dimension cannot be computed alone; None if ``part`` can do it."""
        if dim in self.separable:
            return None
        return f"{self.methods[0].name} computes all of it at once"

    def part(self, cut: Mapping[str, slice]) -> Self:
        """The tuned estimator of some sources, targets and windows, which gives the same values."""
        ends: dict[str, Any] = {
            f"{end}s": dict(list(getattr(self.request, f"{end}s").items())[cut[end]])
            for end in cut.keys() & {"source", "target"}
        }
        starts = self.windows.starts[cut.get("time_window", slice(None))]
        request, windows = replace(self.request, **ends), replace(self.windows, starts=starts)
        return replace(self, request=request, windows=windows)

    # A test has only one method.

    def value(self, signals: Signals) -> Real:
        """Its values, as the result has them."""
        return self.layout().to_bands(self.compute(signals)[self.methods[0].name])

    def strength(self, signals: Signals) -> Real:
        return self.methods[0].strength(self.value(signals))

    def support(self) -> Support:
        """What it offers a test. Without more, the surrogates and the bootstrap work."""
        return Support(self.strength)

    def revised(self, signals: Signals, purpose: Purpose) -> Self:
        """Revise the choices that the user left open, to suit a test rather than an estimate."""
        return self
