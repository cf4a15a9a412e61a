"""Independent components that may interact."""

import inspect
import logging
from typing import Any, cast

import mne
import numpy as np

from .._core.call import log_level, public_call
from .._kernels import Index, Real
from .._kernels.mvar.fit.factor import joint_factor
from .._kernels.mvar.fit.lagged import Regression, products_of
from .._kernels.mvar.var import residuals
from .._methods.mvar.options import ModelOptions
from .._methods.mvar.tuning.choose import choose_design
from .._signals.checks.channels import null_space
from .._signals.grids import sliding_windows
from .._signals.preparing import measured_trials, read_trials
from .._signals.reading import open_recording
from .._signals.signals import DataOptions, Signals
from .._utils.arguments import check_int
from .._utils.docs import fill_doc
from .._utils.hints import Order, Picks, Seed, Verbose
from .._utils.messages import listing, warn

_MOST_ROWS = 50_000
_CLEAR = 4.0  # standard errors of a Gaussian's kurtosis


@fill_doc
def mvarica(
    inst: "mne.io.BaseRaw | mne.BaseEpochs",
    *,
    n_components: int | None = None,
    order: Order = "bic",
    picks: Picks | None = None,
    rng: Seed | None = None,
    verbose: Verbose | None = None,
) -> "mne.preprocessing.ICA":
    r"""Find components that may drive each other (Gómez-Herrero et al. 2008).

    Plain ICA makes its components independent, and so blurs the very links that you look for.
    Here one model :math:`x(t) = \sum_l A_l x(t - l) + e(t)` is fitted to the principal components,
    and extended Infomax unmixes only its errors :math:`e`. These must not be Gaussian.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, of any rank; never changed.
    n_components : int | None
        The number of principal components, and so of sources; by default the data's rank.
    order : int | "bic" | "aic" | "hq" | "fpe"
        The model's number of lags, or the rule that chooses it.
    %(picks)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    ICA
        Fitted, with components of unit variance, the strongest first. Analyse
        ``ica.get_sources(inst)``, and give the plots ``maps=ica``.

    References
    ----------
    Gómez-Herrero, Atienza, Egiazarian and Cantero (2008). Measuring directional coupling between
    EEG sources. NeuroImage 43, 497–508.

    %(example)s
    >>> import mne, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> sources = rng.laplace(size=(2, 5000))
    >>> sources[1, 1:] += 0.8 * sources[0, :-1]
    >>> mixed = rng.standard_normal((4, 2)) @ sources
    >>> raw = mne.io.RawArray(mixed, mne.create_info(4, 100, "eeg"), verbose=False)
    >>> mne_dcoh.mvarica(raw, rng=0, verbose=False).get_sources(raw).ch_names
    ['ICA000', 'ICA001']
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"mvarica takes Raw or Epochs, not {type(inst).__name__}. Wrap an array in "
            "mne.io.RawArray or mne.EpochsArray."
        )
    with public_call(verbose=verbose):
        signals = read_trials(open_recording(inst, DataOptions(picks=picks)))
        names, count = list(signals.names), _checked_count(signals, n_components)
        del signals
        with log_level("error"):
            ica, components = _first_guess(inst, names, count)
        errors, lags = _errors(components, order)
        with log_level("error"):
            unmixing, ica.n_iter_ = _unmixing(errors, np.random.default_rng(rng))
        ranks = _install(ica, unmixing, components)
        _warn_gaussian(errors @ unmixing[ranks].T)
        logging.getLogger("mne").info("Found %d components, with a model of order %d.", count, lags)
        return ica


def _checked_count(signals: Signals, wanted: int | None) -> int:
    rank = len(signals.names) - null_space(signals.correlation).shape[1]
    if (
        count := rank if wanted is None else check_int("n_components", wanted, 2)
    ) > rank or rank < 2:
        raise ValueError(
            f"The data have rank {rank}, too low for {max(count, 2)} components. Leave "
            "n_components out, or pick more channels."
        )
    return count


def _first_guess(inst: Any, names: list[str], count: int) -> tuple[Any, Signals]:
    """MNE's own ICA after one step, which knows the principal components; and its sources."""
    if not inst.preload:
        inst = inst.copy().load_data()
    settings = {"method": "infomax", "fit_params": {"extended": True}, "max_iter": 1}
    ica = mne.preprocessing.ICA(count, **settings)
    ica.fit(inst, picks=names)
    ica.unmixing_matrix_ = np.diag(ica.pca_explained_variance_[:count] ** -0.5)
    return ica, measured_trials(open_recording(ica.get_sources(inst), DataOptions()))


def _errors(components: Signals, order: Any) -> tuple[Real, int]:
    """The model's errors ``(row, component)``, and its order."""
    windows = sliding_windows(components, None, None)
    lags = choose_design(components, windows, ModelOptions(order=order), None).order
    data, spans = cast(Real, components.data), components.spans
    coef = joint_factor(products_of([Regression(data, spans, lags)]), 0.0).solve().coef[0, 0]
    stride = -(-data[..., 0].size // _MOST_ROWS)
    stretches = (residuals(coef, data[a:b]) for a, b in spans if b - a > lags)
    return np.concatenate([each.reshape(-1, data.shape[2])[::stride] for each in stretches]), lags


def _unmixing(errors: Real, rng: np.random.Generator) -> tuple[Real, int]:
    values, vectors = np.linalg.eigh(np.cov(errors.T))
    whitener = vectors / np.sqrt(values) @ vectors.T
    seed = np.random.RandomState(rng.integers(2**32))
    turn, steps = mne.preprocessing.infomax(
        errors @ whitener, extended=True, return_n_iter=True, **{_seed_keyword(): seed}
    )
    return turn @ whitener, steps


def _seed_keyword() -> str:
    return (
        "rng"
        if "rng" in inspect.signature(mne.preprocessing.infomax).parameters
        else "random_state"
    )


def _install(ica: Any, unmixing: Real, components: Signals) -> Index:
    """Give the ICA these sources, of unit variance and the strongest first; return their order."""
    scales = np.sqrt(np.einsum("ij,jk,ik->i", unmixing, components.correlation, unmixing))
    whole = (unmixing / scales[:, None] / components.sd) @ ica.unmixing_matrix_
    ranks = np.argsort(-np.sum(np.linalg.inv(whole) ** 2, axis=0))
    ica.unmixing_matrix_, ica.mixing_matrix_ = whole[ranks], np.linalg.inv(whole[ranks])
    return ranks


def _warn_gaussian(errors: Real) -> None:
    """Any turn of two Gaussian errors is as independent as another."""
    kurtosis = np.mean(errors**4, axis=0) / np.mean(errors**2, axis=0) ** 2 - 3
    gaussian = np.flatnonzero(np.abs(kurtosis) < _CLEAR * np.sqrt(24 / len(errors)))
    if len(gaussian) > 1:
        warn(
            f"The errors of {listing(f'ICA{each:03}' for each in gaussian)} are about Gaussian, so "
            "these components are arbitrary mixtures of each other. Do not interpret them; try a "
            "lower n_components, or more data."
        )
