"""A few signals for each region, from source estimates or straight from the sensors."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, Literal, TypeAlias, cast

import mne
import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from .._core.call import public_call
from .._kernels import Real
from .._results.labels import labelled, provenance
from .._signals.readers.mne_objects import require_alike, warn_magnitudes
from .._signals.reading import open_recording
from .._signals.regions import rows_by_region, unit_responses
from .._signals.signals import DataOptions
from .._utils.arguments import check_int
from .._utils.docs import fill_doc
from .._utils.hints import FileName, Recorded, SourceEstimate
from .._utils.messages import collect_warnings

Atlas: TypeAlias = FileName | tuple[FileName, Sequence[str] | Mapping[str, int]]
_LOST = 1e-10


@fill_doc
def region_signals(
    stcs: "SourceEstimate | Iterable[SourceEstimate] | Recorded",
    labels: "Sequence[mne.Label] | Atlas | Mapping[str, ArrayLike]",
    *,
    src: "mne.SourceSpaces | None" = None,
    n_components: int = 3,
    operator: "mne.minimum_norm.InverseOperator | mne.beamformer.Beamformer | None" = None,
    method: Literal["MNE", "dSPM", "sLORETA", "eLORETA"] = "dSPM",
    lambda2: float = 1 / 9,
) -> xr.DataArray:
    """Reduce each region to its first principal components (Pellegrini et al. 2023).

    They are taken over all its sources and orientations, with one basis for all epochs.

    Parameters
    ----------
    stcs : SourceEstimate | list | generator | Epochs | Raw
        Surface, volume or vector estimates, which must be signed: use ``pick_ori="vector"`` or
        ``"normal"``. A generator is kept in a temporary file between two passes. With
        ``operator``, the sensor data; no estimate is then formed.
    labels : list of Label | path-like | tuple | dict
        The regions: labels; a volume atlas such as ``aparc+aseg.mgz``, alone or with a list of
        names or a dict of names to codes; or, for one source space, the vertex numbers by name.
    src : SourceSpaces | None
        The source space, for a volume atlas. An inverse operator brings its own.
    n_components : int
        The number of signals for each region; fewer where it has a lower rank.
    operator : InverseOperator | Beamformer | None
        An inverse operator, or LCMV filters.
    method, lambda2 : str | float
        The inverse operator's method and regularisation, as in MNE.

    Returns
    -------
    DataArray
        ``(epoch, channel, time)``, with each channel's ``region``. The Granger measures relate the
        regions; others give a value for each two components, which ``.dcoh.by_region()`` averages.
        The good stretches of a ``Raw`` are its epochs, padded with NaN.

    References
    ----------
    Pellegrini, Delorme, Nikulin and Haufe (2023). Identifying good practices for detecting
    inter-regional linear functional connectivity from EEG. NeuroImage 277, 120218.

    Examples
    --------
    >>> import mne, mne_dcoh, numpy as np
    >>> data = np.random.default_rng(0).standard_normal((8, 500))
    >>> stc = mne.VolSourceEstimate(data, [np.arange(8)], tmin=0, tstep=0.01)
    >>> regions = mne_dcoh.region_signals(stc, {"a": range(4), "b": range(4, 8)})
    >>> mne_dcoh.connectivity(regions, "gci", order=2)["source"].values.tolist()
    ['a', 'b']
    """
    count = check_int("n_components", n_components)
    with public_call():
        if operator is None:
            return _of_estimates(stcs, labels, src, count)
        if not hasattr(stcs, "ch_names"):
            raise TypeError("With operator, give the Epochs or Raw themselves.")
        matrix, names = unit_responses(cast(Any, stcs).info, operator, method, lambda2)
        regions = rows_by_region(matrix, labels, operator.get("src") if src is None else src)
        maps = {name: matrix.data[rows].reshape(-1, len(names)) for name, rows in regions.items()}
        return _of_sensors(stcs, names, maps, count)


def _of_sensors(inst: Any, names: list[str], maps: dict[str, Real], count: int) -> xr.DataArray:
    with collect_warnings(quiet=True):  # the operator applies the projectors
        recording = open_recording(inst, DataOptions(picks=names))
    header, data = recording.header, recording.read()
    trials = [
        data[start:stop, epoch].T for epoch in range(data.shape[1]) for start, stop in header.spans
    ]
    covariance = sum(map(_scatter, trials), np.zeros((len(names),) * 2))
    scale = np.sqrt(np.diag(covariance))
    scale[scale == 0] = scale.max()  # such as a reference that was added as zeros
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    filters: dict[str, Real] = {}
    for name, matrix in maps.items():
        patterns, sizes, _ = np.linalg.svd(matrix @ root, full_matrices=False)
        filters[name] = _signed(patterns[:, :count], sizes[:count] ** 2).T @ matrix
    weights = np.vstack(list(filters.values()))
    array = _labelled([weights @ trial for trial in trials], filters, header.start, header.sfreq)
    if header.kind == "epochs":
        array = array.assign_coords(
            {"epoch": list(header.epochs)}
            | {k: ("epoch", v) for k, v in header.epoch_coords.items() if k not in array.coords}
        )
    notes = {"prepared": header.prepared} if header.prepared else {}
    return array.assign_attrs(notes, highpass=header.passband[0], lowpass=header.passband[1])


def _of_estimates(stcs: Any, labels: Any, src: Any, count: int) -> xr.DataArray:
    if hasattr(stcs, "ch_names"):
        raise TypeError("Sensor data need operator, an inverse operator or LCMV filters.")
    stream = iter([stcs] if hasattr(stcs, "vertices") else stcs)
    if not hasattr(first := next(stream, None), "vertices") or first is None:
        raise TypeError("stcs must be source estimates, in a list or a generator.")
    regions = rows_by_region(first, labels, src)
    warn_magnitudes(first)
    scatter: dict[str, Any] = dict.fromkeys(regions, 0)
    with tempfile.TemporaryFile() as spool:
        kept: list[Real | None] = []
        for each in chain([first], stream):
            require_alike(each, first)
            for name, rows in regions.items():
                scatter[name] += _scatter(each.data[rows].reshape(-1, each.data.shape[-1]))
            kept.append(each.data if isinstance(stcs, Sequence) or each is stcs else None)
            if kept[-1] is None:
                np.save(spool, each.data)
        spool.seek(0)
        filters = {name: _principal_axes(each, count).T for name, each in scatter.items()}
        trials = []
        for data in (np.load(spool) if each is None else each for each in kept):
            own = {name: data[rows].reshape(-1, data.shape[-1]) for name, rows in regions.items()}
            trials.append(np.vstack([filters[name] @ own[name] for name in regions]))
    return _labelled(trials, filters, first.tmin, float(f"{first.sfreq:.12g}"))


def _scatter(trial: Real) -> Real:
    if np.iscomplexobj(trial) or not np.isfinite(trial).all():
        raise ValueError("The data must be finite real numbers; drop the epochs with NaN or inf.")
    centred = trial - trial.mean(axis=1, keepdims=True, dtype=float)
    return centred @ centred.T


def _principal_axes(scatter: Real, count: int) -> Real:
    values, vectors = scipy.linalg.eigh(
        scatter, subset_by_index=[max(len(scatter) - count, 0), len(scatter) - 1]
    )
    return _signed(vectors[:, ::-1], values[::-1])


def _signed(axes: Real, variances: Real) -> Real:
    """Drop axes without variance, and make each one's largest weight positive."""
    axes = axes[:, variances >= _LOST * variances[0]]
    return axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])


def _labelled(
    trials: list[Real], filters: dict[str, Real], start: float, sfreq: float
) -> xr.DataArray:
    single = all(len(each) == 1 for each in filters.values())
    names = {
        (region if single else f"{region} {i + 1}"): region
        for region, own in filters.items()
        for i in range(len(own))
    }
    data = np.full((len(trials), len(names), max(trial.shape[1] for trial in trials)), np.nan)
    for slot, trial in zip(data, trials, strict=True):
        slot[:, : trial.shape[1]] = trial
    times = np.round(start + np.arange(data.shape[2]) / sfreq, 9)
    axes = {"epoch": range(len(data)), "channel": list(names), "time": times}
    array = labelled(data, axes, None, long_name="Region signal", sfreq=sfreq, **provenance())
    return array.assign_coords(region=("channel", list(names.values()))).rename("region_signals")
