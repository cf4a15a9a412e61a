"""Slow, plain twins of the fast paths, written straight from the formulas.

Data are (epoch, channel, time); matrices are [target, source].
"""

import itertools

import numpy as np
import scipy.linalg


def prepared(data):
    data = data - data.mean(axis=-1, keepdims=True)
    return data / data.std(axis=(0, 2))[:, None]


def rows(data, order):
    n = data.shape[-1]
    past = [np.hstack([x[:, order - lag : n - lag].T for lag in range(1, order + 1)]) for x in data]
    return np.vstack(past), np.vstack([x[:, order:].T for x in data])


def as_coef(weights):
    return weights.reshape(-1, weights.shape[1], weights.shape[1]).transpose(0, 2, 1)


def fit(data, order):
    past, present = rows(data, order)
    weights = np.linalg.lstsq(past, present, rcond=1e-15)[0]
    errors = present - past @ weights
    return as_coef(weights), errors.T @ errors / (len(past) - past.shape[1])


def a_bar(coef, f, sfreq):
    terms = [a * np.exp(-2j * np.pi * f * lag / sfreq) for lag, a in enumerate(coef, start=1)]
    return np.eye(coef.shape[1]) - sum(terms)


def dcoh_shares(coef, noise, f, sfreq):
    """Equations A2 to A11: the shares of W_x, W_s and W_y in X (row 0) and in Y (row 1)."""
    r = noise[0, 1] / np.sqrt(noise[0, 0] * noise[1, 1])
    own, common = (np.sqrt(np.diag(noise) * share) for share in (1 - abs(r), abs(r)))
    mixing = np.array([[own[0], common[0], 0], [0, np.sign(r) * common[1], own[1]]])
    system = np.abs(np.linalg.inv(a_bar(coef, f, sfreq)) @ mixing)
    return system / np.linalg.norm(system, axis=1, keepdims=True)


def dcoh(data, order, freqs, sfreq):
    """Give (own, common, other) as (3, source, target, frequency), from one fit per pair."""
    n = data.shape[1]
    out = np.full((3, n, n, len(freqs)), np.nan)
    for x, y in itertools.combinations(range(n), 2):
        model = fit(data[:, [x, y]], order)
        for index, f in enumerate(freqs):
            shares = dcoh_shares(*model, f, sfreq)
            out[:, y, x, index], out[:, x, y, index] = shares[0], shares[1, ::-1]
    return out


def measures(coef, noise, freqs, sfreq):
    """Give each measure as (source, target, frequency)."""
    a = np.array([a_bar(coef, f, sfreq) for f in freqs])
    h, sd = np.linalg.inv(a), np.sqrt(np.diag(noise))
    spectrum = h @ noise @ h.conj().mT
    inverse = np.linalg.inv(spectrum)
    n, names = len(noise), "transfer dtf dc ffdtf pcoh pdc gpdc isolated_coh mvar_coh"
    out = {name: np.empty((n, n, len(freqs))) for name in names.split()}
    for j, i, f in np.ndindex(n, n, len(freqs)):
        weight = np.abs(a[f, :, j] / sd) ** 2
        out["transfer"][j, i, f] = size = abs(h[f, i, j])
        out["dtf"][j, i, f] = size / np.linalg.norm(h[f, i])
        out["dc"][j, i, f] = size * sd[j] / np.linalg.norm(h[f, i] * sd)
        out["ffdtf"][j, i, f] = size / np.linalg.norm(h[:, i])
        out["pdc"][j, i, f] = abs(a[f, i, j]) / np.linalg.norm(a[f, :, j])
        out["gpdc"][j, i, f] = np.sqrt(weight[i] / weight.sum())
        out["isolated_coh"][j, i, f] = np.sqrt(weight[i] / (weight[i] + weight[j]))
        for name, m in (("pcoh", inverse[f]), ("mvar_coh", spectrum[f])):
            out[name][j, i, f] = abs(m[i, j]) / np.sqrt((m[i, i] * m[j, j]).real)
    out["ddtf"] = out["ffdtf"] * out["pcoh"]
    out["sddtf"] = out["transfer"] * out["pcoh"] / np.linalg.norm(out["transfer"] * out["pcoh"])
    return out


def rpdc(data, order, f, sfreq):
    (coef, noise), past, n = fit(data, order), rows(data, order)[0], data.shape[1]
    precision = np.linalg.inv(past.T @ past / len(past))
    angles = 2 * np.pi * f / sfreq * np.arange(1, order + 1)
    u, a = np.array([np.cos(angles), -np.sin(angles)]), a_bar(coef, f, sfreq)
    out = np.empty((n, n))
    for j, i in np.ndindex(n, n):
        entry = np.array([a[i, j].real, a[i, j].imag])
        out[j, i] = (
            entry @ np.linalg.pinv(noise[i, i] * u @ precision[j::n, j::n] @ u.T, 1e-12) @ entry
        )
    return out


def granger(coef, noise, freqs, sfreq):
    """Barnett and Seth (2015) with the full-size Riccati equation: the index and the spectrum."""
    order, n, _ = coef.shape
    output, gain = np.hstack(coef), np.eye(n * order, n)
    dynamics = np.vstack([output, np.eye(n * (order - 1), n * order)])
    index, spectral = np.full((n, n), np.nan), np.full((n, n, len(freqs)), np.nan)
    for j in range(n):
        rest = [m for m in range(n) if m != j]
        seen, own, shared = output[rest], noise[np.ix_(rest, rest)], gain @ noise[:, rest]
        p = scipy.linalg.solve_discrete_are(
            dynamics.T, seen.T, gain @ noise @ gain.T, own, s=shared
        )
        reduced = seen @ p @ seen.T + own
        kalman = (dynamics @ p @ seen.T + shared) @ np.linalg.inv(reduced)
        index[j, rest] = np.log(np.diag(reduced) / np.diag(own))
        for place, f in enumerate(freqs):
            z = np.exp(2j * np.pi * f / sfreq) * np.eye(n * order)
            whitener = np.eye(n - 1) - seen @ np.linalg.solve(z - dynamics + kalman @ seen, kalman)
            through = whitener @ np.linalg.inv(a_bar(coef, f, sfreq))[rest]
            for row, i in enumerate(rest):
                partial = noise - np.outer(noise[i], noise[i]) / noise[i, i]
                caused = (through[row] @ partial @ through[row].conj()).real
                spectral[j, i, place] = np.log(reduced[row, row] / (reduced[row, row] - caused))
    return index, spectral


def kalman(data, order, c, n_start):
    """The gain form of Milde et al. (2010). Gives the weights and their covariance by sample."""
    past, present = rows(data[..., : order + n_start], order)
    weights = np.linalg.lstsq(past, present)[0]
    errors, size = present - past @ weights, past.shape[1]
    noise = errors.T @ errors / (len(past) - size)
    spread = np.trace(noise) * np.linalg.inv(past.T @ past)
    track = [(weights, spread)]
    for step, t in enumerate(range(order + n_start, data.shape[-1]), start=n_start + 1):
        z = data[:, :, t - order : t][..., ::-1].transpose(0, 2, 1).reshape(len(data), -1)
        errors, rate = data[:, :, t] - z @ weights, max(c, 1 / step)
        noise = (1 - rate) * noise + rate * errors.T @ errors / len(data)
        spread = spread + c**2 * np.eye(size)
        seen = z @ spread
        gain = np.linalg.solve(seen @ z.T + np.trace(noise) * np.eye(len(data)), seen).T
        weights, spread = weights + gain @ errors, spread - gain @ seen
        track.append((weights, spread))
    return track


def band(signals, limits, sfreq):
    """Give the centred Fourier coefficients (epoch, variable) of one channel or a group."""
    freqs = np.fft.rfftfreq(signals.shape[-1], 1 / sfreq)
    kept = np.fft.rfft(signals)[..., (freqs >= limits[0] - 1e-9) & (freqs <= limits[1] + 1e-9)]
    return (kept - kept.mean(axis=0)).reshape(len(signals), -1)


def rv(x, z):
    """Equations 25 and 26."""
    cross = z.conj().T @ x
    size = np.linalg.norm(x.conj().T @ x) * np.linalg.norm(z.conj().T @ z)
    return np.array([np.sum(cross.real**2), np.sum(cross.imag**2)]) / size


def without(x, values):
    return values - x @ np.linalg.solve(x.conj().T @ x, x.conj().T @ values)


def stok(data, order):
    """The filter of Pascucci et al. (2020), by one singular value decomposition for each sample."""
    weights, errors, track = np.zeros((order * data.shape[1], data.shape[1])), [], []
    for t in range(order, data.shape[-1]):
        past, present = rows(data[..., t - order : t + 1], order)
        errors.append(np.sum((present - past @ weights) ** 2))
        u, s, vt = np.linalg.svd(past, full_matrices=False)
        damping = s[max(np.sum(np.cumsum(s**2) / np.sum(s**2) < 0.99) - 1, 0)] ** 2
        c = 0.05
        if len(errors) >= 2 * order:
            now, before = np.mean(errors[-order:]), np.mean(errors[-2 * order : -order])
            c = min(0.05 + abs(now - before) / before, 0.95)
        weights = (weights + c * (vt.T * (s / (s**2 + damping))) @ u.T @ present) / (1 + c)
        track.append(as_coef(weights))
    return np.array(track)


def lattice(data, order):
    """The recursion of Vieira and Morf on the samples themselves."""
    root, inverse = np.linalg.cholesky, np.linalg.inv
    f, b, ahead, behind = data, data, [], []
    pf = pb = np.hstack(data) @ np.hstack(data).T / data[:, 0].size
    for _ in range(order):
        f, b = f[..., 1:], b[..., :-1]
        x, y = np.hstack(f), np.hstack(b)
        delta = root(pf) @ inverse(root(x @ x.T)) @ x @ y.T @ inverse(root(y @ y.T)).T @ root(pb).T
        kf, kb = delta @ inverse(pb), delta.T @ inverse(pf)
        ahead, behind = (
            [own - k @ other for own, other in zip(mine, theirs[::-1], strict=True)] + [k]
            for mine, theirs, k in ((ahead, behind, kf), (behind, ahead, kb))
        )
        f, b, pf, pb = f - kf @ b, b - kb @ f, pf - kf @ delta.T, pb - kb @ delta
    return np.array(ahead), pf


def group_lasso(data, order, penalty):
    """Proximal gradient steps."""
    (past, present), n = rows(data, order), data.shape[1]
    gram, cross = past.T @ past / len(past), past.T @ present / len(past)
    sd = [
        np.sqrt(np.linalg.lstsq(past[:, i::n], present[:, i])[1][0] / len(past)) for i in range(n)
    ]
    step, weights = 1 / np.linalg.eigvalsh(gram)[-1], np.zeros(cross.shape)
    for _ in range(10_000):
        links = (weights - step * (gram @ weights - cross)).reshape(order, n, n)
        limit = step * penalty * np.array(sd) * (1 - np.eye(n))
        weights = (links * np.maximum(1 - limit / np.linalg.norm(links, axis=0), 0)).reshape(-1, n)
    return as_coef(weights)


def yule_walker(lagged):
    order = len(lagged) - 1
    toeplitz = np.block(
        [[lagged[m - k] if m >= k else lagged[k - m].T for m in range(order)] for k in range(order)]
    )
    weights = np.linalg.solve(toeplitz, np.hstack(lagged[1:]).T)
    return as_coef(weights), lagged[0] - np.hstack(lagged[1:]) @ weights
