"""What the filtered signals show in the time domain."""

import numpy as np
import scipy

from ..._core.estimator import Values
from ..._kernels import Real
from ..._kernels import delay as kernels

NORMAL_QUANTILES = np.round(np.linspace(-3, 3, 61), 1)


def correlations(
    stretches: list[Real], max_lag: int, sfreq: float, kept: float
) -> tuple[Values, Values]:
    found = kernels.correlogram(stretches, max_lag, kept)
    best = np.argmax(np.abs(found.cross), axis=1)
    peak = found.cross[np.arange(len(best)), best]
    own = {"source_acf": found.auto[0].copy(), "acf_band": np.array(1.96 / np.sqrt(found.count))}
    return own, {
        "target_acf": found.auto,
        "xcorr": found.cross,
        "xcorr_band": 1.96 * found.spread,
        "xcorr_pvalue": found.pvalue_by_lag(),
        "peak": peak,
        "delay": np.where(np.isfinite(peak), (best - max_lag) / sfreq, np.nan),
        "delay_pvalue": found.pvalue_of_peak(),
    }


def qq_scores(stretches: list[Real]) -> Real:
    """Each channel's standard scores at the normal law's quantiles, as far as the data reach."""
    values = np.concatenate([each.reshape(-1, each.shape[-1]) for each in stretches])
    shares = scipy.special.ndtr(NORMAL_QUANTILES)
    found = np.quantile(values / values.std(axis=0), shares, axis=0).T
    return np.where(np.minimum(shares, 1 - shares) * len(values) >= 1, found, np.nan)


def residual_checks(stretches: list[Real], acf: Real, order: int) -> Values:
    """Test the filtered source for whiteness (Ljung and Box) and normality (Jarque and Bera)."""
    values = np.concatenate([each[..., 0].ravel() for each in stretches])
    reach = max(len(acf) // 2, min(order + 20, max(map(len, stretches)) - 1))
    found = kernels.correlogram([each[..., :1] for each in stretches], reach)
    statistic = (len(values) + 2) * np.sum((found.auto[0] ** 2 / found.overlap)[reach + 1 :])
    checks = {
        "acf_outside": np.mean(np.abs(acf[len(acf) // 2 + 1 :]) > 1.96 / np.sqrt(len(values))),
        "whiteness_pvalue": scipy.special.chdtrc(max(reach - order, 1), statistic),
        "normality_pvalue": scipy.stats.jarque_bera(values).pvalue,
    }
    return {name: np.array(each) for name, each in checks.items()}
