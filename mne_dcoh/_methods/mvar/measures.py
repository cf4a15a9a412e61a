"""The measures of a model, each with its formula, range and reference.

Values are ``[..., frequency, target, source]``. In the formulas, j is the source, i the target, S
the noise covariance, and H the inverse of Ā.
"""

from functools import partial

import numpy as np

from ..._core.method import ANY_VALUE, NOT_NEGATIVE, SIGNED
from ..._kernels import Complex, Real
from ..._kernels.linalg import correlation, diagonal, power, root_share
from ..._kernels.mvar.inference.asymptotic import (
    link_distance,
    no_direct_link,
    no_flow,
    no_prediction,
)
from ..._kernels.mvar.measures import granger as state_space
from ..._kernels.mvar.measures.group_granger import group_gci, group_spectrum
from ..._kernels.mvar.spectral import SpectralModel
from .registration import measure

# A pole just outside the unit circle gives the same |H| as its mirror image inside.
_NEARLY_STABLE = 1.05
_dcoh = partial(
    measure,
    "directed coherence with a common source",
    pairwise=True,
    most_radius=_NEARLY_STABLE,
    reference="Guéguin et al. 2007",
)
_transfer = partial(
    measure,
    "transfer function",
    null=no_flow,
    most_radius=_NEARLY_STABLE,
    reference="Blinowska 2011",
)
_coefficients = partial(measure, "coefficients", null=no_direct_link, most_radius=np.inf)
_granger = partial(
    measure,
    "Granger",
    takes_groups=True,
    is_quadratic=True,
    bounds=NOT_NEGATIVE,
    reference="Barnett and Seth 2015",
)
_undirected = partial(
    measure,
    "undirected, from the model",
    directed=False,
    sees_mixing=True,
    reference="Blinowska 2011",
)
_short_time = partial(measure, "time-resolved", needs_window=True, most_radius=_NEARLY_STABLE)
_SOURCES, _TARGETS, _FREQUENCIES = -1, -2, -3


def _dcoh_share(model: SpectralModel, source: str) -> Real:
    """Each target's share from its "own", the "other" or the "common" source, in both columns.

    A row of H is proportional to (Ā_jj, −Ā_ij), and the factor cancels (eqs. A2 to A11).
    """
    r, sd = correlation(model.noise_cov)[..., None, 0, 1], model.noise_sd
    alone, shares = np.maximum(1 - np.abs(r), 0), np.empty_like(model.A, float)
    for i, j in ((0, 1), (1, 0)):
        own, other = model.A[..., j, j], model.A[..., i, j] * (-sd[..., j] / sd[..., i])
        foreign = power(other)
        total = power(own + r * other) + foreign * (alone * (1 + np.abs(r)))
        if source == "common":
            part = power(own + np.sign(r) * other) * np.abs(r)
        else:
            part = (foreign if source == "other" else power(own)) * alone
        shares[..., i, j] = shares[..., i, i] = np.sqrt(part / total)
    return shares


@_dcoh(
    "Directed coherence (DCOH)",
    formula=r"|H_{ij}| \sqrt{S_{jj} (1 - |r|) / (H S H^*)_{ii}}",
    null=no_direct_link,
)
def dcoh(model: SpectralModel) -> Real:
    return _dcoh_share(model, "other")


@_dcoh(
    "DCOH from the common source",
    sees_mixing=True,
    formula=r"|H_{ii} \sqrt{S_{ii}} \pm H_{ij} \sqrt{S_{jj}}| \sqrt{|r| / (H S H^*)_{ii}}",
)
def dcoh_common(model: SpectralModel) -> Real:
    return _dcoh_share(model, "common")


@_dcoh(
    "DCOH from the target's own source",
    formula=r"|H_{ii}| \sqrt{S_{ii} (1 - |r|) / (H S H^*)_{ii}}",
    untestable="it is 1, not 0, for independent signals; test dcoh or dcoh_common",
)
def dcoh_own(model: SpectralModel) -> Real:
    return _dcoh_share(model, "own")


def _complex_share(model: SpectralModel, source: str) -> Complex:
    """As ``_dcoh_share``, with the phase. The common source enters the target with a plus."""
    sign, sd = np.sign(model.noise_cov[..., None, 0, 1]), model.noise_sd
    shares = _dcoh_share(model, source).astype(complex)
    for i, j in ((0, 1), (1, 0)):
        own, other = model.H[..., i, i] * sd[..., i], model.H[..., i, j] * sd[..., j]
        route = {"own": own, "other": other, "common": own + sign * other}[source]
        shares[..., i, :] *= np.exp(1j * np.angle(route))[..., None]
    return shares


_complex = partial(_dcoh, bounds=SIGNED, is_complex=True, sees_mixing=True)


@_complex("Complex DCOH", formula=r"H_{ij} \sqrt{S_{jj} (1 - |r|) / (H S H^*)_{ii}}")
def dcoh_complex(model: SpectralModel) -> Complex:
    return _complex_share(model, "other")


@_complex(
    "Complex DCOH from the common source",
    formula=r"(H_{ii} \sqrt{S_{ii}} \pm H_{ij} \sqrt{S_{jj}}) \sqrt{|r| / (H S H^*)_{ii}}",
)
def dcoh_common_complex(model: SpectralModel) -> Complex:
    return _complex_share(model, "common")


@_complex(
    "Complex DCOH from the target's own source",
    formula=r"H_{ii} \sqrt{S_{ii} (1 - |r|) / (H S H^*)_{ii}}",
    centre=1.0,
)
def dcoh_own_complex(model: SpectralModel) -> Complex:
    return _complex_share(model, "own")


@_transfer("Directed transfer function", formula=r"|H_{ij}| / \sqrt{\sum_m |H_{im}|^2}")
def dtf(model: SpectralModel) -> Real:
    return root_share(model.H_power, _SOURCES)


@_transfer("Non-normalised DTF", formula=r"|H_{ij}|", bounds=NOT_NEGATIVE)
def transfer(model: SpectralModel) -> Real:
    return np.abs(model.H)


@_transfer(
    "Full-frequency DTF",
    formula=r"|H_{ij}| / \sqrt{\sum_f \sum_m |H_{im}|^2}",
    joins_frequencies=True,
)
def ffdtf(model: SpectralModel) -> Real:
    return root_share(model.H_power, (_FREQUENCIES, _SOURCES))


@_transfer(
    "Direct DTF",
    formula=r"\mathrm{ffdtf} \cdot \mathrm{pcoh}",
    null=no_direct_link,
    joins_frequencies=True,
)
def ddtf(model: SpectralModel) -> Real:
    return ffdtf(model) * pcoh(model)


@_transfer(
    "Directed coherence",
    formula=r"|H_{ij}| \sqrt{S_{jj} / \sum_m S_{mm} |H_{im}|^2}",
    reference="Baccalá and Sameshima 2001",
)
def dc(model: SpectralModel) -> Real:
    return root_share(model.H_power * model.noise_sd[..., None, :] ** 2, _SOURCES)


@_coefficients(
    "Partial directed coherence",
    formula=r"|\bar A_{ij}| / \sqrt{\sum_m |\bar A_{mj}|^2}",
    reference="Baccalá and Sameshima 2001",
)
def pdc(model: SpectralModel) -> Real:
    return root_share(model.A_power, _TARGETS)


@_coefficients(
    "Generalised PDC",
    formula=r"\sqrt{w_{ij} / \sum_m w_{mj}},\ w_{mj} = |\bar A_{mj}|^2 / S_{mm}",
    reference="Baccalá et al. 2007",
)
def gpdc(model: SpectralModel) -> Real:
    return root_share(model.A_power / model.noise_sd[..., :, None] ** 2, _TARGETS)


@_coefficients(
    "Renormalised PDC",
    formula=r"a^T V^{-1} a,\ a = (\Re \bar A_{ij}, \Im \bar A_{ij}),\ V = N \operatorname{cov} a",
    reference="Schelter et al. 2009",
    bounds=NOT_NEGATIVE,
    is_quadratic=True,
    needs_rows=True,
    needs_covariance=True,
)
def rpdc(model: SpectralModel) -> Real:
    """Here a holds both parts of Ā_ij, and V is their sampling covariance per row."""
    return link_distance(model)


@_coefficients(
    "Isolated effective coherence",
    formula=r"\sqrt{w_{ij} / (w_{ij} + w_{jj})},\ w_{mj} = |\bar A_{mj}|^2 / S_{mm}",
    reference="Pascual-Marqui et al. 2014",
)
def isolated_coh(model: SpectralModel) -> Real:
    weight = model.A_power / model.noise_sd[..., :, None] ** 2
    return np.sqrt(weight / (weight + diagonal(weight)[..., None, :]))


@_granger(
    "Granger causality index",
    formula=r"\ln (|S^{(-j)}_{ii}| / |S_{ii}|)",
    null=no_prediction,
    spectral=False,
)
def gci(model: SpectralModel) -> Real:
    return group_gci(model) if model.blocks else state_space.gci(model.var)


@_granger(
    "Spectral Granger causality",
    formula=r"\ln (|S^{(-j)}_{ii}| / |Q_{ii} S_{ii} Q_{ii}^*|)",
    null=no_direct_link,
)
def granger(model: SpectralModel) -> Real:
    return group_spectrum(model) if model.blocks else state_space.spectrum(model)


@_granger(
    "Time-reversed Granger causality",
    formula=r"\mathrm{net\ gci} - \mathrm{net\ gci}_\mathrm{reversed}",
    reference="Haufe et al. 2013",
    bounds=ANY_VALUE,
    spectral=False,
    is_net=True,
    needs_rows=True,
)
def trgc(model: SpectralModel) -> Real:
    gain = gci(model) - gci(model.reversed())
    return gain - gain.mT


@_granger(
    "Time-reversed Granger spectrum",
    formula=r"\mathrm{net\ granger} - \mathrm{net\ granger}_\mathrm{reversed}",
    reference="Winkler et al. 2016",
    bounds=ANY_VALUE,
    is_net=True,
    needs_rows=True,
)
def spectral_trgc(model: SpectralModel) -> Real:
    gain = granger(model) - granger(model.reversed())
    return gain - gain.mT


@_undirected("Coherence of the model", formula=r"|C_{ij}| / \sqrt{C_{ii} C_{jj}},\ C = H S H^*")
def mvar_coh(model: SpectralModel) -> Real:
    return np.minimum(np.abs(correlation(model.spectrum)), 1)


@_undirected(
    "Partial coherence", formula=r"|G_{ij}| / \sqrt{G_{ii} G_{jj}},\ G = \bar A^* S^{-1} \bar A"
)
def pcoh(model: SpectralModel) -> Real:
    whitener = np.linalg.inv(correlation(model.noise_cov))[..., None, :, :]
    scaled = model.A / model.noise_sd[..., :, None]
    return np.minimum(np.abs(correlation(scaled.conj().mT @ whitener @ scaled)), 1)


@_short_time("Short-time DTF", formula=r"\mathrm{dtf}", reference="Blinowska 2011", null=no_flow)
def sdtf(model: SpectralModel) -> Real:
    return dtf(model)


@_short_time(
    "Short-time direct DTF",
    formula=r"|H_{ij}| \mathrm{pcoh}_{ij} / \sqrt{\sum_{f,m,n} |H_{mn}|^2 \mathrm{pcoh}_{mn}^2}",
    reference="Korzeniewska et al. 2008",
    joins_frequencies=True,
    null=no_direct_link,
)
def sddtf(model: SpectralModel) -> Real:
    return root_share(model.H_power * pcoh(model) ** 2, (_FREQUENCIES, _TARGETS, _SOURCES))
