"""How a measure of a model enters the registry: a built-in one, or a user's own."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from ..._core.method import ANY_VALUE
from ..._core.registry import add_methods, add_refusal, find
from ..._kernels import Array
from ..._kernels.mvar.spectral import SpectralModel
from ..._utils.arguments import check_bool
from .estimator import MVAREstimator
from .evaluation import ModelMeasure

USER_DEFINED = "user-defined"
# Released names such as kalman_pdc; a further fit gets none.
_FILTER_NAMES = {"kalman": "Kalman", "rls": "RLS", "stok": "STOK"}
Measure = TypeVar("Measure", bound=Callable[[SpectralModel], Array])


def measure(family: str, long_name: str, **traits: Any) -> Callable[[Measure], Measure]:
    """Register a function under its own name; ``traits`` are fields of ``ModelMeasure``."""

    def register(function: Measure) -> Measure:
        method = ModelMeasure(
            function.__name__, MVAREstimator, family, long_name, function, **traits
        )
        add_methods(*_with_filters(method))
        for fit in _FILTER_NAMES:
            add_refusal(
                f"{fit}_{method.name}",
                f"a filter gives coefficients and noise covariance only, and {method.name} needs "
                f'more. Use "{method.name}" with window.',
            )
        return function

    return register


def _with_filters(method: ModelMeasure) -> Iterator[ModelMeasure]:
    """Yield a model measure, and its names for the adaptive filters where they have meaning."""
    yield method
    if not (method.needs_rows or method.needs_window):
        for fit, label in _FILTER_NAMES.items():
            family = USER_DEFINED if method.family == USER_DEFINED else "time-resolved"
            long_name = f"{method.long_name}, {label}"
            yield replace(
                method,
                name=f"{fit}_{method.name}",
                long_name=long_name,
                family=family,
                fit=fit,
                is_alias=True,
            )


def register_method(
    name: str,
    function: Callable[[SpectralModel], ArrayLike],
    *,
    long_name: str | None = None,
    frequency: bool = True,
    directed: bool = True,
    pairwise: bool = False,
    signed: bool = False,
    overwrite: bool = False,
) -> None:
    """Add your own measure of an autoregressive model.

    It then works with windows, pairs, the filters (also as ``kalman_<name>`` and
    the like), the resampling statistics and the plots.

    Parameters
    ----------
    name : str
        Letters, digits and underscores.
    function : callable
        Takes a batch of models with the attributes ``coef`` ``(..., lag, target, source)``,
        ``noise_cov`` ``(..., target, source)``, ``freqs`` and ``sfreq``, and ``A`` (Ā), ``H`` and
        ``spectrum``, each ``(..., frequency, target, source)``. Gives a real array shaped like
        ``H``, and must not change its argument.
    long_name : str | None
        The label for plots.
    frequency : bool
        ``False`` for a time-domain measure, whose array is shaped like ``noise_cov``.
    directed : bool
        Whether the measure tells source from target.
    pairwise : bool
        Whether each pair is always fitted alone.
    signed : bool
        Whether coupling can make the measure negative, so that tests use its magnitude.
    overwrite : bool
        Replace an earlier measure of your own. Built-in methods cannot be replaced.

    Examples
    --------
    >>> import mne_dcoh
    >>> mne_dcoh.register_method("gain", lambda model: abs(model.A), overwrite=True)
    >>> model = mne_dcoh.simulate.system("gueguin2007")
    >>> model.connectivity("gain", freqs=0).sel(source="X", target="Y").item()
    0.5
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise ValueError(f"name must be a letter followed by letters, digits or _; got {name!r}.")
    if not callable(function):
        raise TypeError(f"function must be callable; got {function!r}.")
    method = ModelMeasure(
        name.lower(),
        MVAREstimator,
        USER_DEFINED,
        long_name or name,
        function,
        bounds=ANY_VALUE,
        directed=check_bool("directed", directed),
        spectral=check_bool("frequency", frequency),
        sees_mixing=not directed,
        joins_frequencies=True,  # for all that is known
        pairwise=check_bool("pairwise", pairwise),
        centre=0.0 if check_bool("signed", signed) else None,
    )
    entries = list(_with_filters(method))
    for taken in filter(None, (find(each.name) for each in entries)):
        if taken.family != USER_DEFINED:
            raise ValueError(f"{taken.name} is a built-in method; choose another name.")
        if not overwrite:
            raise ValueError(
                f"{taken.name} is already registered; pass overwrite=True to replace it."
            )
    add_methods(*entries)
