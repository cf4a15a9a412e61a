"""From fitted models to the values of measures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.estimator import Values
from ..._core.method import Method
from ..._kernels import Index, Real
from ..._kernels.mvar.fit.factor import Fit
from ..._kernels.mvar.spectral import SpectralModel
from ..._kernels.mvar.var import Var
from .design import Design
from .flags import flags


@dataclass(frozen=True)
class ModelMeasure(Method):
    """A measure whose recipe takes a ``SpectralModel``."""

    null: Callable[..., Real] | None = None  # asymptotic p-values, from the recipe's arguments
    fit: str | None = None  # the filter that the name stands for
    needs_window: bool = False
    joins_frequencies: bool = False  # whether a value depends on the other frequencies
    needs_rows: bool = False  # whether coefficients and noise covariance are not enough
    needs_covariance: bool = False  # of the coefficients
    # A model of a moment may grow, as a response does. Poles harm the measure beyond this radius.
    most_radius: float = 1.0


def measure_axes(method: Method, freqs: Real) -> dict[str, Any]:
    """The axes of a measure, between ``target`` and ``time_window``."""
    parts = {"part": ["real", "imag"]} if method.is_complex else {}
    return parts | ({"frequency": freqs} if method.spectral else {})


def evaluate_measure(method: Method, model: SpectralModel) -> Real:
    """Evaluate one formula, which may be a user's own."""
    with np.errstate(divide="ignore", invalid="ignore"):  # what is not finite gets a warning later
        values = np.asarray(method.recipe(model))
    if method.is_complex:
        return np.stack([values.real, values.imag], axis=-4)
    batch, n = model.noise_cov.shape[:-2], model.n_nodes
    expected = (*batch, *[len(model.freqs)] * method.spectral, n, n)
    if values.shape != expected or np.iscomplexobj(values):
        raise ValueError(
            f"{method.name} must give real values shaped like model."
            f"{'H' if method.spectral else 'noise_cov'}, here {expected}; it gave {values.dtype} "
            f"of shape {values.shape}."
        )
    return values


@dataclass(frozen=True)
class Evaluation:
    """From fitted models to measures: the one path that every kind of fit takes."""

    methods: tuple[ModelMeasure, ...]
    freqs: Real
    sfreq: float
    units: Real  # (channel,), or (batch, channel)
    check: bool
    design: Design
    most_radius: float = 1.0
    has_many: bool = True  # windows or resamples

    def __call__(self, var: Var, part: slice, groups: Index, fit: Fit | None) -> Values:
        found = flags(var, fit, self.most_radius) if self.check else {}
        model = self.model(var, part, groups)
        return found | {method.name: evaluate_measure(method, model) for method in self.methods}

    def model(self, var: Var, part: slice, groups: Index) -> SpectralModel:
        """The models in the units that the user asked for."""
        units = (self.units if self.units.ndim == 1 else self.units[part])[
            ..., self.design.channels(groups)
        ]
        return SpectralModel(
            var if np.all(units == 1) else var.rescaled(units),
            self.freqs,
            self.sfreq,
            self.design.blocks(groups),
            self.has_many,
        )
