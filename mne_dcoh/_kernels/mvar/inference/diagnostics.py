"""How well one model describes stretches of data, each ``(time, epoch, channel)``."""

import numpy as np
import scipy

from ... import Real
from ...linalg import correlation
from ..var import Var, side_by_side, state_covariance


def lagged_covariance(stretches: list[Real], max_lag: int) -> tuple[Real, Real]:
    """The mean of x(t) x(t − lag)ᵀ for each lag from 0, and how many terms each has."""
    n = stretches[0].shape[-1]
    sums, counts = np.zeros((max_lag + 1, n, n)), np.zeros(max_lag + 1)
    for stretch in stretches:
        for lag in range(min(max_lag + 1, len(stretch))):
            now = stretch[lag:].reshape(-1, n)
            sums[lag] += now.T @ stretch[: len(stretch) - lag].reshape(-1, n)
            counts[lag] += len(now)
    return sums / counts[:, None, None], counts


def whiteness(
    errors: list[Real], order: int, max_lag: int, kept: float, trend_terms: int
) -> dict[str, float]:
    """The adjusted portmanteau test (Lütkepohl 2005) and the residuals' correlations.

    ``kept`` is the share of independent rows. Detrending many short epochs shifts the
    correlations at all lags alike, so ``trend_terms`` slow terms are taken out of them.
    """
    mean = np.concatenate([each.reshape(-1, each.shape[-1]) for each in errors]).mean(axis=0)
    covariance, counts = lagged_covariance([each - mean for each in errors], max_lag)
    size = np.sqrt(np.diag(covariance[0]))
    zero_lag, root = correlation(covariance[0]), np.sqrt(kept * counts[1:, None])
    scores = (covariance[1:] / np.outer(size, size)).reshape(max_lag, -1) * root
    if trend_terms:
        slow = np.linalg.qr(np.vander(np.arange(max_lag - order), trend_terms) * root[order:])[0]
        scores = scores[order:] - slow @ (slow.T @ scores[order:])
    scores = scores.reshape(-1, *zero_lag.shape)
    precision = np.linalg.pinv(zero_lag, 1e-10, hermitian=True)
    statistic = np.sum((precision @ scores) * (scores @ precision))
    rank = np.linalg.matrix_rank(zero_lag, rtol=1e-10, hermitian=True)
    return {
        "whiteness_statistic": statistic,
        "whiteness_pvalue": scipy.special.chdtrc(
            rank**2 * (max_lag - order - trend_terms), statistic
        ),
        "acf_outside": np.mean(np.abs(scores) > 1.96),
        "residual_correlation": np.abs(zero_lag - np.eye(len(size))).max(),
    }


def consistency(var: Var, stretches: list[Real], max_lag: int) -> tuple[float, float]:
    """The percentage of the data's correlation structure that a stable model reproduces.

    This is the measure of Ding et al. (2000), with the model's exact autocovariance in place of
    a simulation's. The second number is how low twice the sampling error could bring it.
    """
    n, order = var.n_channels, var.order
    implied = list(state_covariance(var)[:n].reshape(n, order, n).swapaxes(0, 1))
    while len(implied) <= max_lag:
        implied.append(side_by_side(var.coef) @ np.concatenate(implied[: -order - 1 : -1]))
    observed, counts = lagged_covariance(stretches, max_lag)
    real, model = (
        each / np.sqrt(np.outer(np.diag(each[0]), np.diag(each[0])))
        for each in (observed, np.array(implied[: max_lag + 1]))
    )
    # Bartlett's variance of a correlation, summed over all pairs of channels and all lags.
    own = np.trace(model, axis1=1, axis2=2)
    scatter = np.sqrt((2 * own @ own - n**2) * np.sum(1 / counts))
    found, floor = 100 * (
        1 - np.array([np.linalg.norm(model - real), 2 * scatter]) / np.linalg.norm(real)
    )
    return found, floor
