"""Each fast path against a plain twin, at sizes that do and do not need padding."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh
from mne_dcoh._kernels import linalg, responses
from mne_dcoh._kernels.compiled import dense, inverse, kalman, magnitudes
from mne_dcoh._kernels.mvar.adaptive.filters import Kalman
from mne_dcoh._kernels.mvar.fit.lagged import Regression, of_reversed, products_of
from mne_dcoh._kernels.mvar.fit.pairs import pair_products
from mne_dcoh._kernels.mvar.spectral import SpectralModel
from mne_dcoh._kernels.mvar.stability import has_contracting_power, is_unstable, spectral_radius
from mne_dcoh._kernels.mvar.var import Var
from mne_dcoh._signals.surrogates import around_rings

from .. import plain

DRAW = st.integers(0, 2**31).map(lambda seed: np.random.default_rng(seed).standard_normal)
SIZE = st.integers(1, 60)


def grams(draw, count, size):
    rows = draw((count, 2 * size + 3, size))
    return rows.mT @ rows


def test_no_source_file_reaches_into_numba():
    inside = re.compile(
        r"llvmlite|\bintrinsic\(|@intrinsic|\b_nrt\b|from numba|numba\.(?!njit\b)\w"
    )
    files = list(Path(mne_dcoh.__file__).parent.rglob("*.py"))
    assert files and not [file.name for file in files if inside.search(file.read_text("utf-8"))]


@pytest.mark.parametrize("loop", [inverse.invert, kalman.advance])
def test_loops_are_cached_and_release_the_interpreter_lock(loop):
    assert loop.__wrapped__.targetoptions["nogil"] and loop.__wrapped__.stats.cache_path


@given(DRAW, SIZE, st.integers(1, 30), st.integers(1, 300))
def test_products_leave_the_padding_zero(draw, height, depth, width):
    out, left, right = draw((height, width)), draw((depth, height)), draw((depth, width))
    found, gram = dense.padded(out), dense.zeros(width, width)
    dense.add_product(found, dense.padded(left).T, dense.padded(right), -0.7)
    assert_allclose(found, dense.padded(out - 0.7 * left.T @ right), atol=1e-12)
    dense.add_gram(gram, dense.padded(right), 2.0, False)
    assert_allclose(np.triu(gram), np.triu(dense.padded(2 * right.T @ right)), atol=1e-12)


@given(DRAW, st.integers(1, 40).map(lambda blocks: 4 * blocks), SIZE)
def test_cholesky_and_substitution_solve_a_system(draw, size, width):
    gram, right = grams(draw, 1, size)[0], draw((size, width))
    upper, found = dense.padded(np.triu(gram)), dense.padded(right)
    assert dense.cholesky(upper)
    assert_allclose(np.triu(upper[:, :size]), np.linalg.cholesky(gram).T, atol=1e-11)
    dense.substitute_forward(upper, found)
    dense.substitute_back(upper, found)
    assert_allclose(found[:, :width], np.linalg.solve(gram, right), atol=1e-11)


@pytest.mark.parametrize("value", [-1, 0, np.nan])
@pytest.mark.parametrize("place", range(8))
def test_cholesky_refuses_what_is_not_positive_definite(place, value):
    gram = np.eye(8)
    gram[place, place] = value
    assert not dense.cholesky(dense.padded(gram))


@given(DRAW, st.integers(2, 9), st.integers(1, 4), st.sampled_from([7, 8, 41]))
def test_kalman_in_both_its_forms(draw, n, order, count):
    data = draw((150, count, n))
    tracker = Kalman(data, np.arange(order, 150), np.arange(n)[None], order, 0.003)
    expected = plain.kalman(data.transpose(1, 2, 0), order, 0.003, tracker.n_start)[-1][0]
    found = tracker.track(np.array([149]), smooth=False).coef[0, 0]
    assert_allclose(found, plain.as_coef(expected), atol=1e-10)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(
    ("count", "ridge", "adaptation"), [(5, 0, 0.02), (30, 0, 0.02), (30, 0, 1e-5), (5, 0.1, 0.3)]
)
def test_lapacks_kalman_steps_equal_the_compiled_ones(count, ridge, adaptation, smooth):
    data, times = np.random.default_rng(0).standard_normal((150, count, 5)), np.r_[3:70, 80:150]
    groups = np.array([[0, 1, 2], [4, 2, 3]])
    ours, theirs = (
        Kalman(data, times, groups, 3, adaptation, ridge, 4000, may_compile)
        for may_compile in (False, True)
    )
    found, expected = (each.track(times, smooth) for each in (ours, theirs))
    assert_allclose(found.coef, expected.coef, atol=1e-10)
    assert_allclose(found.noise_cov, expected.noise_cov, atol=1e-10)
    assert_allclose(ours.prediction_errors(), theirs.prediction_errors(), rtol=1e-10)


@given(DRAW, st.integers(8, 110))
def test_stacks_of_triangles(draw, size):
    matrices = grams(draw, 2 + 5000 // size**2, size)
    matrices[0, -1, -1] = -1
    upper, succeeded = linalg.upper_cholesky(matrices)
    assert not succeeded[0] and succeeded[1:].all()
    assert_array_equal(upper[0], np.eye(size))
    assert_allclose(upper[1:], np.linalg.cholesky(matrices[1:]).mT, atol=1e-11)
    right = draw((3, size)).T
    assert_allclose(
        upper @ linalg.solve_upper(upper, right), right + 0 * upper[..., :1], atol=1e-11
    )
    assert_allclose(linalg.multiply_upper(upper, upper[1]), upper @ upper[1], atol=1e-10)


@given(DRAW, st.integers(1, 20), st.integers(1, 40))
def test_inverses_need_no_fallback_where_the_diagonal_dominates(draw, n, count):
    matrices = draw((n, n, 2 * count)).view(complex) / (4 * n) + np.eye(n)[..., None]
    found = np.empty_like(matrices)
    assert inverse.invert(matrices.view(float), found.view(float), False).max() < 10
    assert_allclose(found.T, np.linalg.inv(matrices.T), atol=1e-12)


@given(DRAW, st.integers(1, 12), st.integers(1, 6))
def test_powers_prove_stability_with_no_fallback(draw, n, order):
    coef, radius = draw((4, order, n, n)), np.array([0.5, 0.99, 1.01, 2])
    coef *= ((radius / spectral_radius(coef))[:, None] ** np.arange(1, order + 1))[..., None, None]
    assert_array_equal(has_contracting_power(coef), radius < 1)


@given(DRAW, st.integers(3, 20), st.integers(1, 4), st.integers(1, 19), st.sampled_from([1, 1e6]))
def test_transfer_functions_equal_lapacks_even_where_a_pivot_is_zero(draw, n, order, n_freqs, unit):
    coef = draw((2 + 2**17 // (n_freqs * n**2), order, n, n)) / n
    coef[::7, :, 0, 0] = np.eye(order)[0]  # Ā₀₀ vanishes at 0 Hz
    units = np.geomspace(1, unit, n)
    turns = np.exp(-2j * np.pi / 50 * np.outer(range(n_freqs), range(1, order + 1)))
    polynomial = np.eye(n) - np.einsum("fl,mlij->mfij", turns, coef)
    expected = np.linalg.inv(polynomial)
    model = SpectralModel(Var(coef, np.eye(n)).rescaled(units), np.arange(n_freqs), 50)
    ratios = units[:, None] / units
    assert_allclose(model.H / ratios, expected, rtol=1e-7, atol=1e-9)
    assert_allclose(model.A / ratios, polynomial, atol=1e-12)
    assert_allclose(model.A_power, np.abs(model.A) ** 2, rtol=1e-9)
    assert_allclose(model.H_power / ratios**2, np.abs(expected) ** 2, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("axis", [-1, -2])
@given(draw=DRAW, n=st.integers(2, 20))
def test_shares(axis, draw, n):
    values = draw((5000 // n**2 + 1, n, 2 * n)).view(complex)
    expected = np.abs(values) / np.linalg.norm(values, axis=axis, keepdims=True)
    assert_allclose(linalg.root_share(linalg.power(values), axis), expected)


@given(DRAW, st.integers(2, 9), st.integers(1, 6))
def test_stability_equals_that_of_the_eigenvalues(draw, n, order):
    coef = draw((4 + 5000 // (n * order) ** 2, order, n, n))
    radius = 1 + 0.02 * draw(len(coef))
    coef *= ((radius / spectral_radius(coef))[:, None] ** np.arange(1, order + 1))[..., None, None]
    assert_array_equal(is_unstable(coef), radius >= 1)


@pytest.mark.parametrize("compiled", [True, False])
def test_stability_of_long_pairs_equals_that_of_the_eigenvalues(compiled):
    rng, order = np.random.default_rng(0), 60
    coef, radius = rng.standard_normal((30, order, 2, 2)) / 20, rng.uniform(0.98, 1.02, 30)
    coef *= ((radius / spectral_radius(coef))[:, None] ** np.arange(1, order + 1))[..., None, None]
    assert_array_equal(is_unstable(coef, compiled), radius >= 1)


@given(DRAW, st.integers(1, 5), st.integers(1, 30), st.integers(1, 6))
def test_products_of_reversed_time(draw, n, count, order):
    data = draw((count + order, 1, n))
    ahead, back = (
        products_of([Regression(each, ((0, len(data)),), order)]) for each in (data, data[::-1])
    )
    first, edges = of_reversed(ahead.first[0], ahead.edges[0, :, 0])
    assert_allclose(first, back.first[0], atol=1e-11)
    assert_array_equal(edges, back.edges[0, :, 0])


@given(DRAW, st.integers(1, 20), st.integers(1, 40), st.integers(1, 5))
def test_lagged_products(draw, n, count, order):
    data = draw((70, count, n))
    expected = [
        np.einsum("tei,tej->ij", data[order:], data[order - lag : 70 - lag])
        for lag in range(order + 1)
    ]
    assert_allclose(
        products_of([Regression(data, ((0, 70),), order)]).first[0], expected, atol=1e-10
    )


@given(DRAW, st.integers(2, 20))
def test_rings_and_their_means(draw, n):
    data, joint, starts = draw((300, 9, n)), draw((5, 9, n)), np.arange(9) * 36
    ring = np.concatenate([joint, data[5:-5]])
    expected = np.stack(
        [ring[(np.arange(300) + start) % 295, e] for e, start in enumerate(starts)], 1
    )
    found, types = around_rings(data, joint, starts, np.arange(300)), np.arange(9) ** 2 % 3
    assert_array_equal(found, expected)
    means = np.stack([expected[:, types == each].mean(axis=1) for each in (0, 1)], axis=1)
    assert_allclose(responses.subtract_means(found, types), means, atol=1e-12)
    assert_allclose(found, expected - means[:, types], atol=1e-12)


@given(DRAW, st.integers(1, 150), SIZE)
def test_pair_products(draw, length, size):
    rows, pairs = draw((3, length, size)), np.array([[0, 1], [0, 2], [1, 2], [0, 0]])
    expected = rows[pairs[:, 0]].mT @ rows[pairs[:, 1]]
    assert_allclose(pair_products(rows.mT, pairs), expected, atol=1e-11)


@given(DRAW)
def test_block_squares(draw):
    first, second, rows, columns = draw((7, 18)), draw((7, 18)), np.r_[0, 2, 7], np.r_[0, 1, 4, 9]
    squares = np.moveaxis(((first - second) ** 2).reshape(7, 9, 2), -1, 0)
    expected = np.add.reduceat(np.add.reduceat(squares, rows[:-1], 1), columns[:-1], 2)
    assert_allclose(magnitudes.block_squares(first, second, rows, columns), expected)
