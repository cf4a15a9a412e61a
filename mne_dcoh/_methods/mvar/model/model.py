"""The model class."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Self, overload

import mne
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...._core.call import public_call
from ...._core.job import collect
from ...._core.method import Method
from ...._core.registry import look_up
from ...._kernels import Real
from ...._kernels.mvar.spectral import SpectralModel
from ...._results.labels import flat, labelled, source_first
from ...._signals.channels import select
from ...._signals.grids import Frequencies
from ...._utils.arguments import check_int, check_number
from ...._utils.chunks import chunks
from ...._utils.docs import fill_doc
from ...._utils.hints import Data, Freqs, MethodList, Names, Result, Seed, Selection
from ...._utils.memory import require_memory
from ..evaluation import ModelMeasure, evaluate_measure, measure_axes
from ..options import require_solver
from ..solvers.table import SOLVERS
from .drawing import draw
from .prediction import forecast, one_step
from .storage import ModelData, known_model
from .validation import validate


class MVARModel:
    r"""A multivariate autoregressive model, :math:`x(t) = \sum_l A_l x(t - l) + e(t)`.

    Get one from data with :func:`fit_mvar`, or build one from known coefficients.

    Parameters
    ----------
    coef : array, shape (lag, target, source)
        The matrices :math:`A_l`, from lag 1. A ``DataArray`` with a further ``time_window``
        dimension, in seconds, gives a time-varying model.
    noise_cov : array, shape (channel, channel)
        The covariance of :math:`e`, positive definite.
    sfreq : float
        The sampling rate in Hz.
    names : list of str | None
        The channel names; ``"0"``, ``"1"``, ... by default.

    Examples
    --------
    >>> import mne_dcoh
    >>> model = mne_dcoh.MVARModel([[[0.0, 0.0], [0.75, 0.0]]], [[1, 0], [0, 1]], 100, ["a", "b"])
    >>> model.connectivity("dtf", freqs=10).sel(source="a", target="b").round(2).item()
    0.6
    """

    def __init__(
        self, coef: ArrayLike, noise_cov: ArrayLike, sfreq: float, names: Names | None = None
    ) -> None:
        self._stored = ModelData(
            known_model(coef, noise_cov, check_number("sfreq", sfreq, above=0), names)
        )

    def __repr__(self) -> str:
        varying = f", {self._stored.n_windows} times" if self._stored.is_varying else ""
        size = f"{len(self.names)} channels, order {self.order}"
        return f"<MVARModel | {size}, {self.sfreq:g} Hz{varying}>"

    @property
    def coef(self) -> xr.DataArray:
        """The coefficients ``(lag, target, source[, time_window])``."""
        return self._stored.dataset["coef"].copy()

    @property
    def noise_cov(self) -> xr.DataArray:
        """The noise covariance ``(target, source[, time_window])``."""
        return self._stored.dataset["noise_cov"].copy()

    @property
    def order(self) -> int:
        """The number of lags."""
        return self._stored.dataset.sizes["lag"]

    @property
    def names(self) -> list[str]:
        """The channel names."""
        return self._stored.names

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return self._stored.sfreq

    @overload
    def connectivity(
        self,
        method: str = ...,
        *,
        freqs: Freqs | None = ...,
        fmin: float | None = ...,
        fmax: float | None = ...,
        sources: Selection | None = ...,
        targets: Selection | None = ...,
    ) -> xr.DataArray: ...
    @overload
    def connectivity(
        self,
        method: MethodList,
        *,
        freqs: Freqs | None = ...,
        fmin: float | None = ...,
        fmax: float | None = ...,
        sources: Selection | None = ...,
        targets: Selection | None = ...,
    ) -> xr.Dataset: ...
    @fill_doc
    def connectivity(
        self,
        method: str | MethodList = "dtf",
        *,
        freqs: Freqs | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
        sources: Selection | None = None,
        targets: Selection | None = None,
    ) -> Result:
        """Evaluate measures of this model.

        Parameters
        ----------
        method : str | list of str
            Measures of a model. DCOH needs a model of two channels. ``trgc`` uses the time
            reversal that the model implies.
        %(freqs)s
        %(fmin_fmax)s
        sources, targets : str | list of str | None
            The channels in the output.

        Returns
        -------
        DataArray | Dataset
            As :func:`connectivity` gives it.

        %(example_model)s
        >>> model.connectivity("pdc", freqs=20).sel(source="Y", target="X").item()
        0.0
        """
        with public_call():
            methods, grid = look_up(method), self._grid(freqs, fmin, fmax)
            ends = {"source": sources, "target": targets}
            chosen = {
                dim: list(select(f"{dim}s", wanted, self.names)) for dim, wanted in ends.items()
            }
            if any(isinstance(wanted, Mapping) for wanted in ends.values()):
                raise ValueError(
                    "A model relates its single channels; for groups use mne_dcoh.connectivity."
                )
            arrays = []
            for each in methods:
                self._require_meaning(each)
                array = self._evaluate(partial(evaluate_measure, each), measure_axes(each, grid))
                if each.pairwise:
                    array = array.where(array["source"] != array["target"])
                array = array.sel(chosen).assign_attrs(flat(self._stored.attrs | each.describe()))
                arrays.append(array.rename(each.name))
            self._stored.warn_instability()
            return collect(arrays, not isinstance(method, str))

    @fill_doc
    def transfer_function(
        self, freqs: Freqs | None = None, *, fmin: float | None = None, fmax: float | None = None
    ) -> xr.DataArray:
        r"""The transfer function :math:`H(f) = (I - \sum_l A_l e^{-2 \pi i f l / f_s})^{-1}`.

        Parameters
        ----------
        %(freqs)s
        %(fmin_fmax)s

        Returns
        -------
        DataArray
            Complex, ``(source, target, frequency, time_window)``. To store it, pass
            ``auto_complex=True`` to ``to_netcdf``, or store the model.

        %(example_model)s
        >>> gain = abs(model.transfer_function()).sel(source="X", target="X")
        >>> gain.idxmax("frequency").item()  # the resonance, in Hz
        26.5
        """
        array = self._evaluate(lambda model: model.H, {"frequency": self._grid(freqs, fmin, fmax)})
        return array.assign_attrs(long_name="Transfer function").rename("transfer_function")

    @fill_doc
    def spectrum(
        self, freqs: Freqs | None = None, *, fmin: float | None = None, fmax: float | None = None
    ) -> xr.DataArray:
        """The one-sided cross-spectral density :math:`2 H S H^* / f_s`.

        Parameters
        ----------
        %(freqs)s
        %(fmin_fmax)s

        Returns
        -------
        DataArray
            Complex, ``(source, target, frequency, time_window)``: the target times the conjugate
            of the source. The diagonal is each channel's power, and integrates to its variance.

        %(example_model)s
        >>> model.spectrum().sel(source="X", target="X").real.idxmax("frequency").item()  # Hz
        26.5
        """
        array = self._evaluate(
            lambda m: m.spectrum * (2 / m.sfreq), {"frequency": self._grid(freqs, fmin, fmax)}
        )
        return array.assign_attrs(long_name="Cross-spectral density", units="1/Hz").rename(
            "spectrum"
        )

    @fill_doc
    def source_weights(self) -> xr.Dataset:
        r"""The weights of a pair's own and common sources (Guéguin et al. 2007, eqs. A8 to A11).

        Returns
        -------
        Dataset
            By ``channel``: ``own``, :math:`\sqrt{S_{cc} (1 - |r|)}`, and ``common``,
            :math:`\sqrt{S_{cc} |r|}`, which for the second channel has the sign of :math:`r`.

        %(example_model)s
        >>> model.source_weights()["common"].round(2).values.tolist()
        [0.69, 0.58]
        """
        if len(self.names) != 2:
            raise ValueError("The weights are defined for a model of two channels; pick a pair.")
        noise, channel = self.noise_cov, xr.DataArray(self.names, {"channel": self.names})
        variance = noise.sel(source=channel, target=channel).drop_vars(["source", "target"])
        r = noise.isel(source=0, target=1, drop=True) / variance.prod("channel") ** 0.5
        sign = xr.where((channel == self.names[1]) & (r < 0), -1, 1)
        weights = {
            "own": (variance * (1 - abs(r))) ** 0.5,
            "common": (variance * abs(r)) ** 0.5 * sign,
        }
        return xr.Dataset(
            {
                name: each.assign_attrs(long_name=f"Weight of the {name} source")
                for name, each in weights.items()
            }
        )

    @fill_doc
    def residuals(self, inst: Data) -> xr.DataArray:
        """The one-step prediction errors, in the model's units.

        Parameters
        ----------
        inst : Epochs | Evoked | Raw | array | list | DataArray
            Data with the model's channels. They are prepared as those of the fit were, and cut to
            its ``tmin`` and ``tmax`` if they cover them.

        Returns
        -------
        DataArray
            ``(epoch, channel, time)``, for the samples that have a full past. A time-varying
            model predicts each sample with its coefficients nearest in time.

        %(example_epochs)s
        >>> model.residuals(epochs).var(["epoch", "time"]).round(1).values.tolist()  # the noise
        [1.0, 0.7]
        """
        with public_call():
            return one_step(self._stored, inst, as_errors=True)

    @fill_doc
    def predict(self, inst: Data, *, n_steps: int | None = None) -> xr.DataArray:
        """Predict each sample from its past, or forecast beyond the data.

        Parameters
        ----------
        inst : Epochs | Evoked | Raw | array | list | DataArray
            Data with the model's channels, which are prepared as for :meth:`residuals`.
        n_steps : int | None
            The number of samples to forecast after the last, with the last coefficients.

        Returns
        -------
        DataArray
            ``(epoch, channel, time)``, in the model's units: those of the data if it was fitted
            with ``standardize=False`` and ``detrend=None``.

        %(example_epochs)s
        >>> model.predict(epochs, n_steps=5).shape
        (40, 2, 5)
        """
        with public_call():
            if n_steps is None:
                return one_step(self._stored, inst, as_errors=False)
            return forecast(self._stored, inst, check_int("n_steps", n_steps))

    @fill_doc
    def validate(self, inst: Data, *, n_lags: int | None = None, alpha: float = 0.05) -> xr.Dataset:
        """Check the model against data, window by window, and say what to do about each failure.

        Parameters
        ----------
        inst : Epochs | Evoked | Raw | array | list | DataArray
            Data with the model's channels, usually those of the fit.
        n_lags : int | None
            The lags of the whiteness test; by default 20 more than the order, if the window allows.
        alpha : float
            The chance that white residuals fail the whiteness test in any window.

        Returns
        -------
        Dataset
            By ``time_window``: ``spectral_radius`` (stable below 1); the adjusted portmanteau
            test's ``whiteness_statistic`` and ``whiteness_pvalue`` (Lütkepohl 2005);
            ``acf_outside``, the share of residual correlations outside their 95% band;
            ``consistency`` in percent (Ding et al. 2000), which should reach 80 unless the data
            are too few to show it; the largest zero-lag
            ``residual_correlation``; and ``data_per_parameter`` (Blinowska 2011 asks for 10).
            Each judged one has its ``limit`` in its attributes. ``attrs["advice"]`` puts the
            failures into words, and they are given as a :class:`ModelWarning` too.

        %(example_epochs)s
        >>> mne_dcoh.fit_mvar(epochs).validate(epochs)["whiteness_pvalue"].item() > 0.05
        True
        """
        with public_call():
            return validate(self._stored, inst, n_lags, check_number("alpha", alpha, 0, 1))

    @fill_doc
    def simulate(
        self,
        n_epochs: int = 1,
        n_times: int | None = None,
        *,
        tmin: float | None = None,
        rng: Seed | None = None,
    ) -> "mne.EpochsArray":
        """Draw epochs from the model, with Gaussian noise, after its start-up has died away.

        Parameters
        ----------
        n_epochs : int
            The number of epochs.
        n_times : int | None
            The samples in each: by default a time-varying model's span, or else 1000.
        tmin : float | None
            The time of the first sample: by default a time-varying model's first, or else 0.
        %(rng)s

        Returns
        -------
        EpochsArray
            EEG channels in the model's units.

        %(example_epochs)s
        >>> epochs.get_data().shape
        (40, 2, 200)
        """
        stored = self._stored
        if stored.epochs:
            raise ValueError(
                'This is one model for each epoch; fit with trials="pool" to simulate.'
            )
        _, first, last = stored.times
        start = (
            (first[0] if stored.is_varying else 0.0) if tmin is None else check_number("tmin", tmin)
        )
        span = round((last[-1] - start) * self.sfreq) + 1 if stored.is_varying else 1000
        n_times = check_int("n_times", span if n_times is None else n_times)
        model_at = stored.nearest(start + np.arange(n_times) / self.sfreq)
        with public_call():
            data = draw(
                stored, model_at, check_int("n_epochs", n_epochs), np.random.default_rng(rng)
            )
        info = mne.create_info(self.names, self.sfreq * stored.attrs.get("oversample", 1), "eeg")
        return mne.EpochsArray(data.transpose(1, 2, 0), info, tmin=start, verbose="error")

    @fill_doc
    def to_dataset(self) -> xr.Dataset:
        """The whole model as a dataset, which ``to_netcdf`` can store.

        Returns
        -------
        Dataset
            ``coef`` and ``noise_cov``, and what a fit knows beside them.

        %(example_model)s
        >>> model.to_dataset().to_netcdf("model.nc")  # doctest: +SKIP
        """
        return self._stored.dataset.copy(deep=True)

    @classmethod
    @fill_doc
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """Rebuild a model.

        Parameters
        ----------
        dataset : Dataset
            What :meth:`to_dataset` gave, perhaps read back with :func:`xarray.open_dataset`.

        Returns
        -------
        MVARModel
            The model.

        %(example_model)s
        >>> mne_dcoh.MVARModel.from_dataset(model.to_dataset())
        <MVARModel | 2 channels, order 2, 200 Hz>
        """
        model = cls.__new__(cls)
        model._stored = ModelData.checked(dataset)
        return model

    def _grid(self, freqs: Any, fmin: float | None, fmax: float | None) -> Real:
        return Frequencies(freqs, fmin, fmax).grid(
            self.sfreq, self._stored.attrs.get("lowpass", self.sfreq / 2)
        )

    def _require_meaning(self, method: Method) -> None:
        stored, fit = self._stored, self._stored.attrs.get("fit")
        if not isinstance(method, ModelMeasure):
            raise ValueError(f"{method.name} is no measure of a model; use mne_dcoh.connectivity.")
        if method.pairwise and len(self.names) > 2:
            raise ValueError(
                f"{method.name} is defined for a model of two channels, and this has "
                f"{len(self.names)}. Use mne_dcoh.connectivity, which fits each pair."
            )
        if method.fit not in (None, fit) or (method.needs_window and not stored.is_varying):
            raise ValueError(
                f"This model was not fitted as {method.name} implies; use the plain name."
            )
        if fit in SOLVERS:
            require_solver(method, SOLVERS[fit])

    def _evaluate(self, formula: Any, own_axes: dict[str, Any]) -> xr.DataArray:
        stored, n = self._stored, len(self.names)
        grid = own_axes.get("frequency", np.empty(0))
        count = max(len(stored.epochs), 1) * stored.n_windows
        size = max(len(grid), 1) * n * n
        require_memory(32 * (count + 2) * size, "The result", "ask for fewer freqs")
        parts = chunks(count, 2**19 / (size + (n * self.order) ** 2))
        values = np.concatenate(
            [formula(SpectralModel(stored.var(part), grid, self.sfreq)) for part in parts]
        )
        by_epoch = [
            source_first(each) for each in values.reshape(-1, stored.n_windows, *values.shape[1:])
        ]
        axes = {"source": self.names, "target": self.names} | own_axes
        if stored.epochs:
            array = labelled(np.stack(by_epoch), {"epoch": stored.epochs} | axes, stored.times)
            return array.assign_coords(stored.dataset["epoch"].coords)
        return labelled(by_epoch[0], axes, stored.times)
