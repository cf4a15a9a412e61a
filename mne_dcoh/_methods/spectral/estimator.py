"""mne-connectivity's measures, which it computes itself."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..._core.call import take
from ..._core.estimator import Choices, Estimator, Values
from ..._core.layout import Layout
from ..._core.method import Method
from ..._core.request import Request
from ..._core.support import Support
from ..._core.trials import require_trials
from ..._kernels import Index, Mask, Real
from ..._signals.checks.spectrum import warn_unlike_filters
from ..._signals.grids import sliding_windows
from ..._signals.signals import Signals
from ..._utils.memory import require_memory
from ..._utils.messages import listing, warn
from . import inference, upstream
from .lagged import Lagged
from .options import SpectralOptions

_FEWEST_CYCLES = 5
_MIRRORS = {"same": np.positive, "negated": np.negative, "conjugate": np.conj}


class Recipe(NamedTuple):
    """How the reverse of a link follows from it, and what kind of call computes it."""

    mirror: str | None  # None: the method is multivariate, and each direction is computed
    lagged: Lagged | None = None

    def reverse(self, values: Real) -> Real:
        """The values from target to source."""
        return 1 - values if self.mirror == "complement" else _MIRRORS[str(self.mirror)](values)


@dataclass(frozen=True)
class SpectralEstimator(Estimator):
    """Methods that one call of ``spectral_connectivity_epochs`` can compute together."""

    Options = SpectralOptions
    separable = ("time_window", "source", "target")

    options: SpectralOptions
    freqs: Real
    length: int

    @classmethod
    def fixed_freqs(cls, request: Request) -> Real | None:
        """The Fourier bins between the limits, from five cycles up by default."""
        if request.band.freqs is not None:
            return None
        if take(SpectralOptions, request.options).has_wavelets:
            raise ValueError('mode="cwt_morlet" needs freqs, the frequencies of its wavelets.')
        header, length = request.header, _trial_length(request)
        low, high = request.band.limits(header.sfreq, header.passband[1])
        spacing = header.sfreq / length
        first = _FEWEST_CYCLES if low is None else np.ceil(low / spacing - 1e-9)
        bins = np.arange(first, np.floor(high / spacing + 1e-9) + 1)
        if not bins.size:
            raise ValueError(
                f"No Fourier bin lies between {first * spacing if low is None else low:g} and "
                f"{high:g} Hz (they are {spacing:g} Hz apart, and the default starts at five "
                f"cycles). Widen fmin and fmax, give freqs, or use {_longer(request)}."
            )
        freqs = bins * header.sfreq / length
        return (
            freqs[request.band.members(freqs, False).any(axis=0)] if request.band.bands else freqs
        )

    @classmethod
    def plan(cls, methods: list[Method], request: Request) -> list[Estimator]:
        """Split the methods into the calls that mne-connectivity accepts."""
        request.require_two_ends()
        windows = sliding_windows(request.header, request.window, request.step)
        options = take(SpectralOptions, request.options)
        calls: dict[tuple[bool, bool], list[Method]] = {}
        for method in methods:
            _check_options(method, request, options)
            calls.setdefault((method.recipe.mirror is None, _is_granger(method)), []).append(method)
        length = _trial_length(request)
        return [
            cls(tuple(each), request, windows, options, request.freqs, length)
            for each in calls.values()
        ]

    def own_axes(self, method: Method) -> dict[str, Any]:
        """The frequencies; a complex value is split in two, which NetCDF can hold."""
        parts = {"part": ["real", "imag"]} if method.is_complex else {}
        return parts | {"frequency": self.freqs}

    def ignored(self) -> set[str]:
        needs = {
            "mt": self.options.mode == "multitaper",
            "cwt": self.options.has_wavelets,
            "gc": _is_granger(self.methods[0]),
        }
        return {name for name in vars(self.options) if not needs.get(name.split("_")[0], True)}

    def tune(self, signals: Signals) -> Self:
        """Refuse data without epochs, and warn of frequencies that the window is too short for."""
        require_trials(self.methods[0], signals, self.windows, self.length, 2)
        warn_unlike_filters(signals)
        self.request.band.warn_filtered(signals, self.freqs)
        slow = self.freqs[self.freqs * self.length / signals.sfreq < _FEWEST_CYCLES - 1e-9]
        if slow.size:
            warn(
                f"At {listing(slow)} Hz a window holds under five cycles, so "
                f"{self.methods[0].name} is unreliable there. Raise fmin, or use "
                f"{_longer(self.request)}."
            )
        over_time = self.options.has_wavelets
        bins = self.length if _is_granger(self.methods[0]) else len(self.freqs)
        size = 64 * len(self.channels()) ** 2 * bins * (self.length if over_time else 1)
        require_memory(size, "The cross-spectra", "name fewer sources and targets, or frequencies")
        return self

    def channels(self) -> Index:
        return np.unique(
            np.concatenate([*self.request.sources.values(), *self.request.targets.values()])
        )

    def compute(
        self, signals: Signals, check: bool = False, backwards: Mask | None = None
    ) -> Values:
        """Hand it a fresh copy of each window, with the trials ``backwards`` reversed."""
        used = self.channels()
        cells = np.argwhere(self.layout().links.reshape(self.layout().shape[:2]))
        indices, rows, flipped = self._connections(used, cells)
        values = {
            method.name: np.full(self.layout(method).shape, np.nan) for method in self.methods
        }
        for window in range(len(self.windows)):
            trials = self.trials(signals, window)
            if backwards is not None:
                trials[backwards] = trials[backwards, :, ::-1]
            found = self._estimate(trials, indices)
            for method, connections in zip(self.methods, found, strict=True):
                links = connections[rows]
                if flipped.any():
                    links[flipped] = method.recipe.reverse(links[flipped])
                if method.is_complex:
                    links = np.stack([links.real, links.imag], axis=1)
                values[method.name][..., window][*cells.T] = links
        return values

    def _connections(self, used: Index, cells: Index) -> tuple[Any, Index, Mask]:
        """The indices to compute, each cell's row among them, and which cells are mirrored."""
        ends = [
            [np.searchsorted(used, members).astype(np.int64) for members in groups.values()]
            for groups in (self.request.sources, self.request.targets)
        ]
        seeds, targets = [ends[0][i] for i in cells[:, 0]], [ends[1][j] for j in cells[:, 1]]
        if self.methods[0].recipe.mirror is None:
            return (seeds, targets), np.arange(len(cells)), np.zeros(len(cells), bool)
        ordered = np.column_stack([np.ravel(seeds), np.ravel(targets)])
        pairs, rows = np.unique(np.sort(ordered, axis=1), axis=0, return_inverse=True)
        return (pairs[:, 1], pairs[:, 0]), rows.ravel(), ordered[:, 0] < ordered[:, 1]

    def trials(self, signals: Signals, window: int) -> Real:
        trials = signals.trials_in(self.windows.spans(window), self.length)
        return trials.transpose(1, 2, 0)[:, self.channels()]

    def _estimate(self, trials: Real, indices: Any) -> list[Real]:
        names, sfreq = [method.name for method in self.methods], self.request.header.sfreq
        return upstream.estimate(trials, sfreq, names, indices, self.freqs, self.options)

    def layout(self, method: Method | None = None) -> Layout:
        method = method or self.methods[0]
        symmetric = not (_is_granger(method) or method.is_net)
        return replace(super().layout(method), is_symmetric=symmetric)

    def support(self) -> Support:
        return inference.support(self)

    def finished(self, terms: Real) -> Real:
        """From the lagged terms ``(..., frequency)`` to the result's values."""
        return self.layout().to_bands(terms, -1)

    @property
    def choices(self) -> Choices:
        given = {k: v for k, v in self.request.options.items() if k in vars(self.options)}
        segment = self.length / self.request.header.sfreq
        return Choices(settings={"segment": segment} | given | {"mode": self.options.mode})


def _is_granger(method: Method) -> bool:
    return method.name.startswith("gc")


def _lowest(request: Request) -> float | None:
    band, header = request.band, request.header
    if band.freqs is not None:
        return float(np.min(band.freqs))
    return band.limits(header.sfreq, header.passband[1])[0]


def _longer(request: Request) -> str:
    """Name what limits the length of a trial."""
    if "segment" in request.options or request.header.is_continuous:
        return "a longer segment" + " and window" * (request.window is not None)
    return "longer epochs" if request.window is None else "a longer window"


def _trial_length(request: Request) -> int:
    header = request.header
    window = (
        header.n_times if request.window is None else header.samples_in("window", request.window, 2)
    )
    return header.trial_length(request.options.get("segment"), window, _lowest(request))


def _check_options(method: Method, request: Request, options: SpectralOptions) -> None:
    if method.recipe.mirror is not None:
        request.channels(method)
    length = _trial_length(request)
    needs_bins = _is_granger(method) or options.mt_adaptive
    between = options.has_wavelets or not upstream.on_fourier_grid(
        request.freqs, length, request.header.sfreq
    )
    if needs_bins and between:
        raise ValueError(
            f"{method.name}, with these options, exists only at the Fourier bins: multiples of "
            f"{request.header.sfreq / length:.8g} Hz. Give fmin and fmax, not freqs or wavelets."
        )
    lags, bins = options.gc_n_lags, length // 2 + 1
    if _is_granger(method) and lags >= 2 * (bins - 1):
        raise ValueError(
            f"The window is too short for gc_n_lags={lags}; use {2 * bins - 3} at most."
        )
