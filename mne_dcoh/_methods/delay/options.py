"""The family's arguments: the lags, the filter and the periodograms, sized to the window."""

from dataclasses import dataclass

import numpy as np

from ..._core.request import Request
from ..._kernels import Real
from ..._signals.signals import Header
from ..._utils.arguments import check_bool, check_int, check_number
from ..autoregression import AutoregressionOptions

_DEFAULT_MAX_LAG, _SLOW_MAX_LAG = 0.1, 10  # in seconds, and in samples
_DEFAULT_MAX_ORDER = 100
_PADS = {"ols": False, "yule_walker": True}


@dataclass(frozen=True)
class DelayOptions(AutoregressionOptions):
    """Durations are in seconds."""

    max_lag: float | None = None
    differences: int = 0
    prewhiten: bool = True
    segment: float | None = None
    coherence_alpha: float = 0.05
    n_fft: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(
            fit=self.fit.lower(),
            differences=check_int("differences", self.differences, least=0),
            prewhiten=check_bool("prewhiten", self.prewhiten),
            coherence_alpha=check_number("coherence_alpha", self.coherence_alpha, 0, 1),
        )

    @property
    def padded(self) -> bool:
        """Whether zeros around each stretch make the fit Yule-Walker's."""
        return _PADS[self.fit]


def sized_max_lag(header: Header, wanted: float | None, length: int) -> int:
    if wanted is None:
        lag = min(
            max(round(_DEFAULT_MAX_LAG * header.sfreq), _SLOW_MAX_LAG if header.is_slow else 1),
            length // 4,
        )
    else:
        lag = round(check_number("max_lag", wanted, above=0) * header.sfreq)
    if not 1 <= lag <= length // 4:
        raise ValueError(
            f"max_lag is in seconds, and must lie between one sample ({header.seconds(1)} s) and "
            f"a quarter of the window ({header.seconds(length // 4)} s)."
        )
    return lag


def sized_highest_order(request: Request, model: DelayOptions, length: int, max_lag: int) -> int:
    if model.fit not in _PADS or request.options.get("ridge") or model.order == "peak":
        raise ValueError(
            'The delay methods prewhiten with a fixed filter: use fit="ols" or "yule_walker" '
            "without ridge, and an order or information criterion; window follows change in time."
        )
    name, order = ("max_order", model.max_order) if model.rule else ("order", model.order)
    order = order or max(min(_DEFAULT_MAX_ORDER, length // 4), 1)
    order *= model.prewhiten
    largest = min((length - 1) // 2, length - 2 * max_lag)
    if order > largest:
        raise ValueError(
            f"The window is too short for {name}={order} and these lags. Use {name}="
            f"{max(largest, 1)} at most, fewer differences, a smaller max_lag or a longer window."
        )
    return order


def sized_segment(header: Header, wanted: float | None, lengths: Real) -> int:
    """The periodograms' length: by default near 4 √N, stretched to use most samples."""
    longest, epochs = int(lengths.max()), header.epochs_per_fit
    if wanted is None:
        pieces = round(longest / (4 * np.sqrt(epochs * lengths.sum())))
        return max(longest // max(pieces, 1 if epochs > 1 else 2), 1)
    length = header.samples_in("segment", wanted, 4)
    if epochs * np.sum(lengths // length) < 2:
        raise ValueError(
            "Coherence needs at least two periodograms. Shorten segment to "
            f"{header.seconds(longest // (1 if epochs > 1 else 2))} s or less."
        )
    return length
