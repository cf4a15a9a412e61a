"""A model as a dataset: the one form in which it is held, and is written to NetCDF."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from ...._kernels import Index, Real
from ...._kernels.linalg import correlation, diagonal
from ...._kernels.mvar.fit.factor import implied_statistics
from ...._kernels.mvar.stability import is_unstable, spectral_radius
from ...._kernels.mvar.var import FitStatistics, Var
from ...._results.labels import Times, coordinates, flat, provenance
from ...._signals.channels import names_for_array
from ...._utils.messages import warn
from ...._utils.version import FORMAT_VERSION

_DIMS = {
    "coef": ("lag", "target", "source"),
    "noise_cov": ("target", "source"),
    "intercept": ("target",),
    # With F = precision_root[source], F Fᵀ is that source's block of the inverse covariance of
    # the regressors, which rpdc needs.
    "precision_root": ("source", "lag", "root"),
}
_LONG_NAMES = {
    "coef": "Coefficient",
    "intercept": "Intercept",
    "noise_cov": "Noise covariance",
    "precision_root": "Root of the lags' precision",
}


def model_dataset(
    arrays: dict[str, Real],
    names: Any,
    epochs: dict[str, Any],
    times: Times | None,
    attrs: dict[str, Any],
) -> xr.Dataset:
    """Label arrays ``(epoch, window, ...)``; axes that stand for nothing are dropped."""
    coords = coordinates(epochs | {"target": list(names), "source": list(names)}, times)
    lags = np.arange(arrays["coef"].shape[2]) + 1
    coords["lag"] = xr.Variable("lag", lags, {"long_name": "Lag", "units": "samples"})
    variables = {}
    for name, values in arrays.items():
        full = xr.Variable(
            ("epoch", "time_window", *_DIMS[name]), values, {"long_name": _LONG_NAMES[name]}
        )
        unused = {dim: 0 for dim in ("epoch", "time_window") if dim not in coords}
        variables[name] = full.isel(unused).transpose(
            "epoch", ..., "time_window", missing_dims="ignore"
        )
    return xr.Dataset(variables, coords, flat(attrs | {"order": len(lags)} | provenance()))


def known_model(coef: Any, noise_cov: Any, sfreq: float, names: Any) -> xr.Dataset:
    """Check and label coefficients that the user brings."""
    times = None
    if isinstance(coef, xr.DataArray):
        names = coef["source"].values if names is None and "source" in coef.coords else names
        if "time_window" in coef.dims:
            centres = coef["time_window"].values
            times = (centres, centres, centres)
    coef, noise_cov = _windows_first(coef, "coef"), _windows_first(noise_cov, "noise_cov")
    if coef.ndim != 4 or coef.shape[2] != coef.shape[3] or not coef.size:
        raise ValueError(f"coef must have the shape (lag, target, source); got {coef.shape[1:]}.")
    if noise_cov.shape[1:] != coef.shape[2:] or len(noise_cov) not in (1, len(coef)):
        raise ValueError(
            f"noise_cov must have the shape {coef.shape[2:]}; got {noise_cov.shape[1:]}."
        )
    if not _is_covariance(noise_cov, 1e-14):
        raise ValueError("noise_cov must be symmetric and positive definite.")
    arrays = {
        "coef": coef[None],
        "noise_cov": np.broadcast_to(noise_cov, coef[:, 0].shape)[None].copy(),
    }
    return model_dataset(
        arrays, names_for_array(names, coef.shape[-1]), {}, times, {"sfreq": sfreq}
    )


def _windows_first(values: Any, name: str) -> Real:
    varying = isinstance(values, xr.DataArray) and "time_window" in values.dims
    if isinstance(values, xr.DataArray) and set(values.dims) - {"time_window"} == set(_DIMS[name]):
        values = values.transpose(..., *_DIMS[name])
    elif varying:
        raise ValueError(f"{name} must have the dimensions {(*_DIMS[name], 'time_window')}.")
    if np.iscomplexobj(values) or not np.isfinite(np.asarray(values, float)).all():
        raise ValueError(f"{name} must hold finite real numbers.")
    return np.array(values, float) if varying else np.array(values, float)[None]


def _is_covariance(matrices: Real, least: float) -> bool:
    """Whether they are symmetric, and as correlations have no eigenvalue under ``least``."""
    if not np.all(diagonal(matrices) > 0):
        return least < 0 and not np.any(diagonal(matrices) < 0)
    scaled = correlation(matrices)
    is_symmetric = np.allclose(scaled, scaled.mT, atol=max(1e-8, -least))
    return is_symmetric and bool(np.linalg.eigvalsh(scaled).min() > least)


@dataclass(frozen=True)
class ModelData:
    """A model's dataset, read as the arrays that the kernels take."""

    dataset: xr.Dataset

    @classmethod
    def checked(cls, dataset: xr.Dataset) -> Self:
        """Take a dataset from outside, into memory."""
        is_model = isinstance(dataset, xr.Dataset) and {"coef", "noise_cov"} <= set(dataset)
        if not is_model or not {"sfreq", "format_version"} <= set(dataset.attrs):
            raise ValueError("This is no stored model: give what MVARModel.to_dataset() made.")
        if dataset.attrs["format_version"] > FORMAT_VERSION:
            raise ValueError(
                f"The model has format_version {dataset.attrs['format_version']}, and this release "
                f"reads up to {FORMAT_VERSION}. Upgrade mne_dcoh."
            )
        if list(dataset["source"].values) != list(dataset["target"].values):
            raise ValueError(
                "A model's sources and targets must be the same; give the whole dataset."
            )
        dataset = dataset.compute().copy(deep=True)
        for name in _DIMS.keys() & dataset.keys():
            dataset[name] = dataset[name].astype(float, keep_attrs=True)
        cls(dataset)._require_intact()
        return cls(dataset)

    def _require_intact(self) -> None:
        """A fit may be singular, but never gives NaN or a negative variance."""
        faults = [
            f"{name} holds NaN or inf, or lacks a dimension"
            for name in sorted(_DIMS.keys() & self.dataset.keys())
            if not set(_DIMS[name]) <= set(self.dataset[name].dims)
            or (name != "precision_root" and not np.isfinite(self.dataset[name].values).all())
        ]
        if not faults and not _is_covariance(self._batch("noise_cov", slice(None)), -1e-5):
            faults.append("noise_cov is not symmetric and positive")
        if not faults and list(self.dataset["lag"].values) != [
            *range(1, self.dataset.sizes["lag"] + 1)
        ]:
            faults.append("its lags do not run from 1 up")
        if not self.dataset.attrs["sfreq"] > 0:
            faults.append("sfreq is not positive")
        if faults:
            raise ValueError(
                f"The stored model is damaged: {'; '.join(faults)}. Load an intact copy, or fit it "
                "again with fit_mvar."
            )

    @property
    def attrs(self) -> dict[str, Any]:
        """How the model was made."""
        return flat(self.dataset.attrs)

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.dataset["source"].values]

    @property
    def sfreq(self) -> float:
        return float(self.dataset.attrs["sfreq"])

    @property
    def epochs(self) -> list[int]:
        """The epochs that have a model each; none if they were pooled."""
        return self.dataset["epoch"].values.tolist() if "epoch" in self.dataset.dims else []

    @property
    def is_varying(self) -> bool:
        """Whether the model changes in time."""
        return "time_window" in self.dataset.dims

    @property
    def n_windows(self) -> int:
        """The number of windows or instants."""
        return self.dataset.sizes.get("time_window", 1)

    @property
    def times(self) -> Times:
        """Each window's centre, first sample and last sample."""
        if "time_window" in self.dataset.coords:
            names = ("time_window", "window_start", "window_stop")
            centre, first, last = (np.atleast_1d(self.dataset[name].values) for name in names)
            return centre, first, last
        first, last = (np.array([self.attrs.get(name, 0.0)]) for name in ("tmin", "tmax"))
        centre = np.round((first + last) / 2, 9)
        return 0 * centre if self.attrs.get("continuous") else centre, first, last

    def nearest(self, times: Real) -> Index:
        """The window whose centre is nearest to each time."""
        centres = self.times[0]
        return np.searchsorted((centres[1:] + centres[:-1]) / 2, times)

    def _batch(self, name: str, part: slice) -> Real:
        order = ("epoch", "time_window", *_DIMS[name])
        values = self.dataset[name].transpose(*order, missing_dims="ignore").values
        return values.reshape(-1, *values.shape[-len(_DIMS[name]) :])[part]

    def var(self, part: slice = slice(None)) -> Var:
        """Some of the models, whose one batch axis runs over epochs and then windows."""
        var = Var(self._batch("coef", part), self._batch("noise_cov", part))

        def implied() -> FitStatistics:
            if is_unstable(var.balanced().coef).any():
                raise ValueError("The model is unstable, so it implies no covariance of its past.")
            return implied_statistics(var)

        def root() -> Real:
            if "precision_root" in self.dataset:
                return self._batch("precision_root", part)
            return implied().precision_root()

        return replace(var, statistics=FitStatistics(root, lambda: implied().backward()))

    def intercepts(self) -> Real:
        """Each model's constant, as ``(model, channel)``."""
        if "intercept" in self.dataset:
            return self._batch("intercept", slice(None))
        return np.zeros((max(len(self.epochs), 1) * self.n_windows, len(self.names)))

    def radius(self) -> Real:
        """Each model's spectral radius; runs of equal models share the work."""
        coef = self.var().balanced().coef
        changed = np.r_[True, np.any(coef[1:] != coef[:-1], axis=(1, 2, 3))]
        return np.array([spectral_radius(each) for each in coef[changed]])[np.cumsum(changed) - 1]

    def warn_instability(self) -> None:
        """Carry the warnings of the fit into a result, or raise one for a model that had no fit."""
        if "fit" in self.attrs:
            for line in filter(None, self.attrs["warnings"].split("\n")):
                warn(line)
        elif self.radius().max() >= 1:
            warn("The model is unstable, so its spectra mean little. Check the coefficients.")
