"""The family of prewhitened cross-correlation and delay."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from ..._core.call import take
from ..._core.estimator import Choices, Estimator, Purpose, Values
from ..._core.method import Method
from ..._core.request import Request
from ..._core.support import Support
from ..._kernels import Index, Real, Span
from ..._kernels import delay as kernels
from ..._kernels.mvar.fit.factor import Factor, joint_factor
from ..._kernels.mvar.fit.lagged import Regression, products_of
from ..._kernels.mvar.fit.selection import information_criteria
from ..._signals.checks.spectrum import unlike_the_rest
from ..._signals.grids import sliding_windows
from ..._signals.signals import Signals
from ..._stats.inference import for_rare_events
from ..._utils.arguments import check_int
from ..._utils.messages import listing, warn
from ..._utils.parallel import parallel_map
from . import inference
from .in_time import correlations, qq_scores, residual_checks
from .options import DelayOptions, sized_highest_order, sized_max_lag, sized_segment

_CLEAR_PEAK = 0.001
_EMPTY_BAND = 1e-4  # the share of the variance below which prewhitening lifts nothing


class Recipe(NamedTuple):
    """Which outputs of the one analysis are a method's value, statistic and p-value."""

    value: str
    strength: str
    pvalue: str


@dataclass(frozen=True)
class DelayEstimator(Estimator):
    """One prewhitening of each source serves all its targets and methods."""

    Options = DelayOptions
    separable = ("time_window", "source", "target")

    options: DelayOptions
    max_lag: int
    highest_order: int  # 0 without prewhitening
    segment: int
    orders: dict[int, int] = field(default_factory=dict)  # by source channel
    bands: dict[int, Real] = field(default_factory=dict)  # in cycles, of band-limited sources
    mirror: "DelayEstimator | None" = None  # with sources and targets exchanged

    @classmethod
    def plan(cls, methods: list[Method], request: Request) -> list[Estimator]:
        """Size the lags, the filter and the periodograms to the window."""
        header, options = request.header, take(DelayOptions, request.options)
        request.channels(methods[0])
        request.require_two_ends()
        windows = sliding_windows(header, request.window, request.step)
        lengths = np.array([stop - start for start, stop in windows.spans(0)])
        lengths -= options.differences
        max_lag = sized_max_lag(header, options.max_lag, int(lengths.max()) + options.differences)
        highest = sized_highest_order(request, options, int(lengths.max()), max_lag)
        segment = sized_segment(header, options.segment, np.maximum(lengths - highest, 0))
        return [cls(tuple(methods), request, windows, options, max_lag, highest, segment)]

    @property
    def lags(self) -> Real:
        """The lags in seconds."""
        return np.round(np.arange(-self.max_lag, self.max_lag + 1) / self.request.header.sfreq, 12)

    @property
    def n_fft(self) -> int:
        """The length of the transforms, with the zeros that pad each segment."""
        asked = self.options.n_fft
        return check_int("n_fft", self.segment if asked is None else asked, self.segment)

    @property
    def bins(self) -> Index:
        """The periodogram's bins within the band; those at 0 Hz and Nyquist have no phase."""
        header = self.request.header
        low, high = self.request.band.limits(header.sfreq, header.passband[1])
        bins = np.arange(1, (self.n_fft + 1) // 2)
        freqs = bins * header.sfreq / self.n_fft
        kept = bins[(freqs >= (low or 0) - 1e-9) & (freqs <= high + 1e-9)]
        if not kept.size:
            raise ValueError(
                "No frequency lies between fmin and fmax: they are "
                f"{header.sfreq / self.n_fft:.3g} Hz apart. Widen the band, or lengthen "
                "segment or n_fft."
            )
        return kept

    def own_axes(self, method: Method) -> dict[str, Any]:
        """The lags of the cross-correlation."""
        return {"lag": self.lags} if method.recipe.value == "xcorr" else {}

    def tune(self, signals: Signals) -> Self:
        """Find the sources that lack a band which others have, and then the orders."""
        limited = np.flatnonzero(unlike_the_rest(signals)).tolist() if self.highest_order else []
        bands = {each: signals.pass_bands[each] / signals.sfreq for each in limited}
        tuned = replace(self, bands=bands)._with_orders(signals)
        tuned._warn_highest_order(signals)
        return tuned

    def part(self, cut: Mapping[str, slice]) -> Self:
        orders = list(self.orders.items())[cut.get("source", slice(None))]
        return replace(super().part(cut), orders=dict(orders))

    def ignored(self) -> set[str]:
        """Only the phase slope has frequencies, and takes only their limits."""
        if not any(each.name == "phase_delay" for each in self.methods):
            return self.options.idle | {"coherence_alpha", "n_fft", "freqs"}
        return self.options.idle | (set() if self.request.band.freqs is None else {"freqs"})

    def _with_orders(self, signals: Signals) -> Self:
        """Choose each source's order, for all windows and epochs."""
        sources = self.request.channels(self.methods[0])[0].tolist()
        wanted = self.options.order
        if not self.highest_order or not isinstance(wanted, str):
            return replace(self, orders=dict.fromkeys(sources, self.highest_order))
        best = parallel_map(partial(self._best_order, signals), sources)
        orders = dict(zip(sources, best, strict=True))
        return replace(self, orders=orders)

    def _warn_highest_order(self, signals: Signals) -> None:
        wanted = self.options.order
        at_edge = [source for source, order in self.orders.items() if order == self.highest_order]
        edge = [signals.names[source] for source in at_edge if source not in self.bands]
        if edge and self.highest_order and isinstance(wanted, str):
            warn(
                f"The {wanted} criterion still falls at max_order={self.highest_order} for "
                f"{listing(edge)}, so that order is used. Try a larger max_order, differences=1, "
                "or resampling; filtered data keep favouring higher orders."
            )

    def _best_order(self, signals: Signals, source: int) -> int:
        factor = self._own_factor(signals, source, self.highest_order, self.windows.sampled())
        model = self.options
        curve = information_criteria(factor)[model.order].sum(axis=(0, 1))
        lowest = min(model.min_order, len(curve))
        return int(np.argmin(curve[lowest - 1 :])) + lowest

    def _spans(self, window: int) -> tuple[Span, ...]:
        """A window's spans in the differenced data."""
        return tuple(
            (start, stop - self.options.differences) for start, stop in self.windows.spans(window)
        )

    def _own_factor(self, signals: Signals, source: int, order: int, windows: list[int]) -> Factor:
        data = np.ascontiguousarray(
            np.diff(signals.data[..., [source]], self.options.differences, axis=0)
        )
        padded = self.options.padded
        return joint_factor(
            products_of([Regression(data, self._spans(w), order, padded) for w in windows]),
            _EMPTY_BAND * data.var() * (source in self.bands),
        )

    def compute(self, signals: Signals, check: bool = False) -> Values:
        found = self.outputs(signals, {each.recipe.value for each in self.methods})
        return {each.name: found[each.recipe.value] for each in self.methods}

    def outputs(self, signals: Signals, names: set[str] | None = None) -> Values:
        """The named outputs, or all, as ``(source, ..., time_window)``."""
        tasks = [(source, window) for source in self.orders for window in range(len(self.windows))]
        values: Values = {}
        for index, found in enumerate(parallel_map(partial(self._analyse, signals, names), tasks)):
            source, window = divmod(index, len(self.windows))
            for name, each in found.items():
                if name not in values:
                    values[name] = np.empty((len(self.orders), *np.shape(each), len(self.windows)))
                values[name][source, ..., window] = each
        return values

    def _analyse(self, signals: Signals, names: set[str] | None, task: tuple[int, int]) -> Values:
        source, window = task
        order = self.orders[source]
        coef, channels, stretches = self._prewhitened(signals, source, window)
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat window gets a warning later
            own, paired = correlations(
                stretches, self.max_lag, signals.sfreq, signals.independent_share
            )
            if signals.rarity[source]:
                rows = sum(each[..., 0].size for each in stretches)
                expected = signals.coincidences(rows, channels[:1], channels)[0]
                for name, lags in (("delay_pvalue", 2 * self.max_lag + 1), ("xcorr_pvalue", 1)):
                    paired[name] = for_rare_events(paired[name].T, lags, expected).T
            if names is None or "phase_delay" in names:
                band, lags = self.bands.get(source, np.array([0, 1])), self._alignment(paired)
                more_own, more_paired = self._in_frequency(
                    stretches, lags, band, signals.sfreq, signals.independent_share
                )
                own, paired = own | more_own, paired | more_paired
            if names is None:
                own |= residual_checks(stretches, own["source_acf"], order)
                own["source_quantiles"] = (quantiles := qq_scores(stretches))[0].copy()
                paired["target_quantiles"] = quantiles
                own["ar_coef"] = np.pad(coef, (0, max(self.orders.values()) - order))
        for each in paired.values():
            each[channels == source] = np.nan
        found = own | {name: each[1:] for name, each in paired.items()}
        return found if names is None else {name: found[name] for name in names}

    def _prewhitened(
        self, signals: Signals, source: int, window: int
    ) -> tuple[Real, Index, list[Real]]:
        """The source's filter, the channels (source first), and their filtered stretches."""
        order, targets = self.orders[source], self.request.channels(self.methods[0])[1]
        coef = np.zeros(0)
        if order:
            coef = self._own_factor(signals, source, order, [window]).solve().coef.ravel()
        channels = np.r_[source, targets]
        pieces = [
            signals.data[a:b, :, channels] * signals.units[channels]
            for a, b in self.windows.spans(window)
        ]
        stretches = kernels.prewhiten(
            [np.diff(each, self.options.differences, axis=0) for each in pieces], coef
        )
        if source in self.bands:
            stretches = [kernels.band_passed(each, self.bands[source]) for each in stretches]
        return coef, channels, stretches

    def stretches(self, signals: Signals, source: int, window: int) -> dict[int, Real]:
        """The filtered stretches, by the sample at which each stops."""
        coef, _, found = self._prewhitened(signals, source, window)
        lost = len(coef) + self.options.differences
        stops = [stop for start, stop in self.windows.spans(window) if stop - start > lost]
        return dict(zip(stops, found, strict=True))

    def _alignment(self, found: Values) -> Index:
        """The lags of clear peaks, where ``n_fft`` asks for the most from short segments."""
        clear = (found["delay_pvalue"] < _CLEAR_PEAK) & (self.options.n_fft is not None)
        return np.round(np.where(clear, found["delay"], 0) * self.request.header.sfreq).astype(int)

    def series(self, signals: Signals) -> Real:
        """The filtered signals ``(source, channel, epoch, time)``, the source's own first."""
        found = np.full(
            (len(self.orders), len(self.request.targets) + 1, *signals.data.shape[1::-1]), np.nan
        )
        for own, source in zip(found, self.orders, strict=True):
            for stop, stretch in self.stretches(signals, source, 0).items():
                own[..., stop - len(stretch) : stop] = stretch.T
        return found

    def _in_frequency(
        self, stretches: list[Real], lags: Index, band: Real, sfreq: float, kept: float
    ) -> tuple[Values, Values]:
        bins = self.bins
        spectra = kernels.averaged_spectra(stretches, self.segment, self.n_fft, bins, kept, lags)
        cycles = bins / self.n_fft
        inside = (cycles > band[0] + 1 / self.segment) & (cycles < band[1] - 1 / self.segment)
        inside |= band[1] == 1  # beyond a source's band there is only leakage
        within = replace(spectra, power=spectra.power[:, inside], cross=spectra.cross[:, inside])
        delay, error, used = kernels.phase_delays(
            within, cycles[inside], self.max_lag, self.options.coherence_alpha
        )
        density, dof = 2 * spectra.power / sfreq, 2 * spectra.count
        low, high = dof / scipy.special.chdtri(
            dof, [self.options.coherence_alpha / 2, 1 - self.options.coherence_alpha / 2]
        )
        psd = {"psd": density, "psd_low": density * low, "psd_high": density * high}
        own = {f"source_{name}": each[0].copy() for name, each in psd.items()}
        own["coherence_threshold"] = np.array(spectra.threshold(self.options.coherence_alpha))
        return own, {f"target_{name}": each for name, each in psd.items()} | {
            "coherence": spectra.coherence,
            "cospectrum": 2 * spectra.cross.real / sfreq,
            "gain": np.abs(spectra.cross) / spectra.power[0],
            "phase": np.angle(spectra.cross),
            "phase_delay": delay / sfreq,
            "phase_delay_se": error / sfreq,
            "n_coherent": used,
        }

    def warn_about(self, values: Values) -> None:
        """Explain the phase delays that could not be estimated."""
        if "phase_delay" not in values:
            return
        sources, targets = list(self.request.sources), list(self.request.targets)
        missing = np.isnan(values["phase_delay"]).any(axis=(0, -1)) & np.not_equal.outer(
            sources, targets
        )
        if missing.any():
            named = listing(f"{sources[i]}→{targets[j]}" for i, j in np.argwhere(missing))
            warn(
                f"phase_delay is NaN for {named}: too few frequencies are coherent to fit a "
                "slope. Use more data, set fmin and fmax around the coherent band, or use delay."
            )

    @property
    def choices(self) -> Choices:
        """Say how the signals were filtered; ``order`` is the highest of the sources'."""
        sfreq = self.request.header.sfreq
        settings = {
            "fit": self.options.fit,
            "prewhiten": self.highest_order > 0,
            "differences": self.options.differences,
            "max_lag": self.max_lag / sfreq,
            "segment": self.segment / sfreq,
            "n_fft": self.options.n_fft,
            "coherence_alpha": self.options.coherence_alpha,
        }
        return Choices({"order": max(self.orders.values())}, settings)

    def support(self) -> Support:
        return inference.support(self)

    def revised(self, signals: Signals, purpose: Purpose) -> Self:
        """Under mixing, prepare the reverse of each link, which has the target's filter."""
        request = self.request
        if purpose != "mixing" or list(request.sources) == list(request.targets):
            return self
        exchanged = replace(request, sources=request.targets, targets=request.sources)
        return replace(self, mirror=replace(self, request=exchanged)._with_orders(signals))
