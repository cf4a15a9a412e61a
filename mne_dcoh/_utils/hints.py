"""The types of the public interface. MNE's and Matplotlib's classes are named, not imported."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias, TypedDict, Union

import mne
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

Recorded: TypeAlias = Union["mne.BaseEpochs", "mne.Evoked", "mne.io.BaseRaw"]
SourceEstimate: TypeAlias = Union[
    "mne.SourceEstimate",
    "mne.VolSourceEstimate",
    "mne.VectorSourceEstimate",
    "mne.VolVectorSourceEstimate",
]
Data: TypeAlias = (
    Recorded
    | SourceEstimate
    | np.ndarray
    | xr.DataArray
    | pd.DataFrame
    | Iterable[Recorded | SourceEstimate | ArrayLike]
)
Result: TypeAlias = xr.DataArray | xr.Dataset
MethodList: TypeAlias = list[str] | tuple[str, ...]
Names: TypeAlias = Sequence[Union[str, "mne.Label"]] | np.ndarray
Picks: TypeAlias = str | int | slice | Sequence[str] | Sequence[int] | np.ndarray
Selection: TypeAlias = str | Names | Mapping[str, str | Names]
Freqs: TypeAlias = float | Sequence[float] | np.ndarray | xr.DataArray
Band: TypeAlias = tuple[float, float]
Where: TypeAlias = float | tuple[float, float]  # the nearest value, or a range
Threshold: TypeAlias = float | xr.DataArray
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence
Verbose: TypeAlias = bool | str | int
FileName: TypeAlias = str | Path
Positions: TypeAlias = Mapping[str, ArrayLike] | ArrayLike | pd.DataFrame
Sensors: TypeAlias = Union[
    Recorded, "mne.Info", "mne.channels.DigMontage", "mne.preprocessing.ICA", str
]
Colours: TypeAlias = Union[str, "Colormap"]

Detrend: TypeAlias = Literal["constant", "linear"]
RemoveEvoked: TypeAlias = bool | Literal["fitted"]
Trials: TypeAlias = Literal["pool", "average", "each"]
Order: TypeAlias = int | Literal["bic", "aic", "hq", "fpe", "peak"]
OrderBy: TypeAlias = Literal["all", "pair"]
FitName: TypeAlias = str  # a name in the table of solvers
Auto: TypeAlias = float | Literal["auto"]
Null: TypeAlias = Literal["auto", "mixing", "asymptotic", "shuffle", "phase", "joint", "mediator"]
Excess: TypeAlias = bool | Literal["auto"]
ChunkSize: TypeAlias = int | Literal["auto"]
Chunks: TypeAlias = ChunkSize | Mapping[str, ChunkSize]
Correction: TypeAlias = Literal["fdr", "bonferroni", "max", "cluster"]


class DataArguments(TypedDict, total=False):
    """Which samples to analyse, and how to prepare them."""

    sfreq: float | None
    first_time: float | None
    names: Names | None
    picks: Picks | None
    tmin: float | None
    tmax: float | None
    detrend: Detrend | None
    remove_evoked: RemoveEvoked
    standardize: bool
    trials: Trials
    regress_out: Picks | None
    regress_lags: tuple[float, float] | None


class DelayArguments(DataArguments, total=False):
    """What the delay analysis shares with ``connectivity``."""

    fmin: float | None
    fmax: float | None
    order: Order
    max_order: int | None
    min_order: int
    fit: FitName
    window: float | None
    step: float | None


class MethodOptions(TypedDict, total=False):
    """The built-in families' own options."""

    source_band: Band | Sequence[Band] | set[float]
    mediator_band: Band | set[float]
    target_band: Band | Sequence[Band] | set[float]
    mediators: Selection
    taper: str
    segment: float
    max_lag: float
    differences: int
    n_fft: int
    prewhiten: bool
    coherence_alpha: float
    mode: Literal["multitaper", "fourier", "cwt_morlet"]
    mt_bandwidth: float
    mt_adaptive: bool
    mt_low_bias: bool
    cwt_n_cycles: float | ArrayLike
    gc_n_lags: int


class Arguments(DelayArguments, MethodOptions, total=False):
    """All that ``connectivity`` and the statistics have in common."""

    sources: Selection | None
    targets: Selection | None
    freqs: Freqs | None
    bands: Mapping[str, Band] | None
    order_by: OrderBy
    ridge: Auto | None
    penalty: Auto
    intercept: bool
    adaptation: Auto
    smooth: bool
    pairwise: bool


class CallArguments(Arguments, total=False):
    """The keywords of ``connectivity``."""

    chunks: Chunks | None
    n_jobs: int | None
    verbose: Verbose | None
