"""The example of Pascual-Marqui et al. (2017): beta that reaches frontal cortex through alpha."""

import mne
import numpy as np

from .._kernels import Real
from .._utils.arguments import check_int, check_number
from .._utils.docs import fill_doc
from .._utils.hints import Seed

_ALPHA, _BETA = (8, 12), (15, 30)
_SFREQ = 128


@fill_doc
def mediation(
    *,
    source_to_mediator: float = 0.7,
    mediator_to_target: float = 0.7,
    direct: float = 0.0,
    n_epochs: int = 200,
    rng: Seed | None = None,
) -> "mne.BaseEpochs":
    r"""Simulate occipital beta (15–30 Hz) that drives frontal beta through alpha (8–12 Hz).

    The Fourier coefficients follow the paper's equations 21 and 22,
    :math:`Z = a A X + \varepsilon_z` and :math:`Y = b B Z + c\,C X + \varepsilon_y`, where the
    random complex matrices and the noise have unit variance per coefficient.

    Parameters
    ----------
    source_to_mediator : float
        :math:`a`, from beta at ``"Oz"`` to alpha at ``"Oz"``.
    mediator_to_target : float
        :math:`b`, from alpha at ``"Oz"`` to beta at ``"Fz"``.
    direct : float
        :math:`c`, from beta at ``"Oz"`` straight to beta at ``"Fz"``.
    n_epochs : int
        The number of epochs, each of 1 s at 128 Hz.
    %(rng)s

    Returns
    -------
    EpochsArray
        The channels ``"Oz"``, ``"Fz"`` and ``"Cz"``, which takes no part.

    %(example)s
    >>> no_path = mne_dcoh.simulate.mediation(mediator_to_target=0, n_epochs=50, rng=0)
    >>> no_path.get_data().shape
    (50, 3, 128)
    """
    generator = np.random.default_rng(rng)
    spectra = _gaussian(generator, check_int("n_epochs", n_epochs), 3, _SFREQ // 2 + 1)
    alpha, beta = (slice(low, high + 1) for low, high in (_ALPHA, _BETA))
    source, mediator, target = spectra[:, 0, beta], spectra[:, 0, alpha], spectra[:, 1, beta]
    for name, weight, start, end in [
        ("source_to_mediator", source_to_mediator, source, mediator),
        ("mediator_to_target", mediator_to_target, mediator, target),
        ("direct", direct, source, target),
    ]:
        mixing = _gaussian(generator, start.shape[1], end.shape[1]) / np.sqrt(start.shape[1])
        end += check_number(name, weight) * start @ mixing
    spectra[..., alpha] *= 3
    info = mne.create_info(["Oz", "Fz", "Cz"], _SFREQ, "eeg")
    return mne.EpochsArray(1e-4 * np.fft.irfft(spectra), info, verbose="error")


def _gaussian(rng: np.random.Generator, *shape: int) -> Real:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
