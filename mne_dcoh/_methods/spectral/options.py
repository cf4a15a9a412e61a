"""The arguments that are handed on to mne-connectivity, with its own defaults."""

from dataclasses import dataclass
from typing import Any

from ..._core.request import Options
from ..._utils.arguments import check_option


@dataclass(frozen=True)
class SpectralOptions(Options):
    """All but ``segment`` are its own."""

    mode: str = "multitaper"
    mt_bandwidth: float | None = None
    mt_adaptive: bool = False
    mt_low_bias: bool = True
    cwt_n_cycles: Any = 7
    gc_n_lags: int = 40
    segment: float | None = None

    def __post_init__(self) -> None:
        vars(self)["mode"] = check_option(
            "mode", self.mode, ["multitaper", "fourier", "cwt_morlet"]
        )

    @property
    def has_wavelets(self) -> bool:
        return self.mode == "cwt_morlet"

    @property
    def handed_on(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name != "segment"}
