"""The family of RV coupling and cross-frequency mediation (Pascual-Marqui et al. 2017)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, product
from typing import Any, Self

import numpy as np
import scipy

from ..._core.call import take
from ..._core.estimator import Choices, Estimator, Values
from ..._core.layout import Layout
from ..._core.method import Method
from ..._core.request import Request
from ..._core.support import Support
from ..._core.trials import require_trials
from ..._kernels import Complex, Index, Real
from ..._kernels.rv import Role, Triples, leakage
from ..._signals.channels import select
from ..._signals.checks.spectrum import warn_stop_band, warn_unlike_filters
from ..._signals.grids import sliding_windows
from ..._signals.signals import Signals
from ..._utils.memory import require_memory
from ..._utils.messages import listing, warn
from ..._utils.parallel import parallel_map
from . import inference
from .options import MediationOptions, RoleBands, asked_bands, role_bands
from .window import Window


@dataclass(frozen=True)
class MediationEstimator(Estimator):
    """Measures that share each channel's Fourier coefficients."""

    Options = MediationOptions
    separable = ("time_window", "source", "target")

    source: RoleBands
    mediator: RoleBands | None
    target: RoleBands
    taper: Real

    @classmethod
    def plan(cls, methods: list[Method], request: Request) -> list[Estimator]:
        """Find each band's Fourier coefficients."""
        options, header = take(MediationOptions, request.options), request.header
        windows = sliding_windows(header, request.window, request.step)
        length = header.trial_length(options.segment, windows.length)
        bands = asked_bands(methods[0], request)
        bands_of = partial(role_bands, bands, length, header.sfreq)
        source = bands_of("source", request.sources)
        target = bands_of("target", request.targets)
        mediator = None
        if mediated := [each.name for each in methods if each.recipe.legs]:
            mediator = bands_of(
                "mediator",
                select("mediators", options.mediators, header.names, header.regions),
            )
            if source.is_grid or mediator.is_grid or target.is_grid:
                raise ValueError(
                    f"{mediated[0]} takes one (low, high) for each role; only rv takes lists."
                )
        elif {"mediators", "mediator_band"} & request.options.keys():
            raise ValueError(f"{methods[0].name} has no mediator; use partial_rv or mediation.")
        taper = _taper(options.taper, length)
        return [cls(tuple(methods), request, windows, source, mediator, target, taper)]

    def support(self) -> Support:
        return inference.support(self)

    @property
    def _roles(self) -> list[RoleBands]:
        return [each for each in (self.source, self.mediator, self.target) if each]

    def part(self, cut: Mapping[str, slice]) -> Self:
        found = super().part(cut)
        source = replace(self.source, groups=found.request.sources)
        return replace(
            found, source=source, target=replace(self.target, groups=found.request.targets)
        )

    def ignored(self) -> set[str]:
        """The limits only stand in for ``source_band``."""
        return {"freqs"} if "source_band" in self.request.options else set()

    def own_axes(self, method: Method) -> dict[str, Any]:
        """The mediators or the target bands, and the centre of the source band."""
        axes: dict[str, Any] = {}
        if method.recipe.legs and self.mediator:
            axes["mediator"] = list(self.mediator.groups)
        elif self.target.is_grid:
            axes["target_frequency"] = self.target.centres
        return axes | {"frequency": self.source.centres}

    def layout(self, method: Method | None = None) -> Layout:
        """A cell is a link where no two roles share a channel in overlapping bands."""
        method = method or self.methods[0]
        shared = self.source.overlap(self.target)
        if method.recipe.legs and self.mediator:
            shared = shared | self.source.overlap(self.mediator)[:, None, :, 0]
            shared = shared | self.target.overlap(self.mediator)[None, :, :, 0]
        elif not self.target.is_grid:
            shared = shared[:, :, 0]
        is_grid = self.source.is_grid or self.target.is_grid
        same_bands = all(map(np.array_equal, self.source.bins, self.target.bins)) and not is_grid
        symmetric = same_bands and not method.directed
        return replace(super().layout(method), is_symmetric=symmetric, apart=~shared[..., None])

    def tune(self, signals: Signals) -> Self:
        """Refuse too few epochs, and bands that hold no signal."""
        widest = self.source.widest
        count = require_trials(self.methods[0], signals, self.windows, len(self.taper), 3)
        if self.mediator and count < widest + 3:
            raise ValueError(
                f"There are too few epochs: the source has {widest} Fourier coefficients, and "
                f"removing it takes at least {widest + 3} epochs, not {count}. Narrow source_band, "
                "cut the data into shorter pieces with segment, or use smaller source groups."
            )
        sizes = [sum(map(len, c.groups.values())) * max(map(len, c.bins)) for c in self._roles]
        require_memory(
            64 * max(sizes) ** 2, "The cross-spectra", "narrow the bands or name fewer channels"
        )
        coefficients = self.coefficients_of(signals, 0)
        power = np.mean(np.abs(coefficients) ** 2, axis=0) / len(self.taper)
        for role in self._roles:
            _require_signal(role, power, signals)
        warn_unlike_filters(signals)
        self._warn_leakage(signals, coefficients)
        return self

    def _double_roles(self) -> Iterator[tuple[Index, Index, Index]]:
        """Yield the channels that two roles share, with each two of their bands that lie apart."""
        for one, other in combinations(self._roles, 2):
            both = np.intersect1d(one.channels, other.channels)
            for mine, theirs in product(one.bins, other.bins):
                if not np.isin(mine, theirs).any():
                    yield both, mine, theirs

    def _warn_leakage(self, signals: Signals, coefficients: Complex) -> None:
        """Warn of a channel in two bands, where the transform itself couples them."""
        trials = signals.trials_in(self.windows.spans(0), len(self.taper))
        jumps, tapered = trials[-1] - trials[0], np.ptp(self.taper) > 0
        leaky: set[int] = set()
        for both, mine, theirs in self._double_roles():
            if not tapered:
                leaky.update(both[leakage(coefficients[:, both], jumps[:, both], mine, theirs) > 1])
            elif np.abs(mine[:, None] - theirs).min() <= 2:  # a taper mixes neighbouring bins
                leaky.update(both)
        if leaky:
            remedy = "Keep the bands three bins apart" if tapered else 'Use taper="hann"'
            warn(
                "Spectral leakage couples the bands within "
                f"{listing(signals.names[i] for i in sorted(leaky))}, so coupling is inflated "
                f"where one of these channels plays two roles. {remedy}."
            )

    def coefficients_of(self, signals: Signals, window: int) -> Complex:
        """Transform each channel once; give ``(epoch, channel, bin)``, centred over epochs."""
        trials = signals.trials_in(self.windows.spans(window), len(self.taper))
        highest = max(bins[-1] for role in self._roles for bins in role.bins)
        kept = np.empty((*trials.shape[1:], highest + 1), complex)
        step = max(2**21 // (len(trials) * trials.shape[2]), 1)
        for low in range(0, len(kept), step):
            tapered = np.moveaxis(trials[:, low : low + step], 0, -1) * self.taper
            kept[low : low + step] = scipy.fft.rfft(tapered)[..., : highest + 1]
        return kept - kept.mean(axis=0)

    def window(self, signals: Signals, window: int) -> Window:
        coefficients = self.coefficients_of(signals, window) * signals.units[:, None]

        def roles(role: RoleBands) -> list[Role]:
            members = [coefficients[:, list(group)] for group in role.groups.values()]
            return [
                Role.of([each[..., bins].reshape(len(each), -1) for each in members])
                for bins in role.bins
            ]

        sources, targets = roles(self.source), roles(self.target)
        triples = (
            Triples(sources[0], roles(self.mediator)[0], targets[0]) if self.mediator else None
        )
        return Window(sources, targets, triples, self.target.is_grid)

    def compute(self, signals: Signals, check: bool = False) -> Values:
        """The measures of every window."""
        layouts = {method.name: self.layout(method) for method in self.methods}
        values = {name: np.empty(layout.shape) for name, layout in layouts.items()}
        windows = parallel_map(
            partial(self._measures, signals),
            range(len(self.windows)),
        )
        for index, found in enumerate(windows):
            for name, window in found.items():
                values[name][..., index] = window
        for name, layout in layouts.items():
            np.copyto(values[name], np.nan, where=~layout.links)
        return values

    def _measures(self, signals: Signals, index: int) -> Values:
        with np.errstate(divide="ignore", invalid="ignore"):
            window = self.window(signals, index)
            legs = {1: window.first_leg(), 2: window.second_leg()} if self.mediator else {}
            values = {}
            for method in self.methods:
                own = [legs[n] for n in method.recipe.legs] or [window.coupling()]
                values[method.name] = np.clip(method.recipe.combine(*own), 0, 1)
            return values

    @property
    def choices(self) -> Choices:
        """The bands and the taper."""
        bands = {
            f"{c.name}_band": str(c.bands.tolist() if c.is_grid else c.bands[0].tolist())
            for c in self._roles
        }
        bands |= {
            f"{c.name}_freqs": str(c.chosen.tolist()) for c in self._roles if c.chosen is not None
        }
        length = len(self.taper) / self.request.header.sfreq
        taper = str(self.request.options.get("taper", "none"))
        return Choices(settings=bands | {"taper": taper, "segment": length})


def _taper(name: Any, length: int) -> Real:
    if name is None:
        return np.ones(length)
    try:
        return scipy.signal.get_window(name, length)
    except ValueError as error:
        raise ValueError(
            f'taper must name a SciPy window, such as "hann"; got {name!r}.'
        ) from error


def _require_signal(role: RoleBands, power: Real, signals: Signals) -> None:
    for (low, high), bins in zip(role.bands, role.bins, strict=True):
        warn_stop_band(signals, np.array([low, high]))
        for label, members in role.groups.items():
            if power[list(members)][:, bins].max() < 1e-26:
                raise ValueError(
                    f"{label} does not vary between epochs in {role.name}_band ({low:g}, "
                    f"{high:g}), which is empty of signal (detrending removes 0 Hz). Choose "
                    "another band."
                )
