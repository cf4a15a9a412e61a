"""The routines that work on raw memory, against NumPy and in every layout."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_dcoh._kernels import lapack, linalg

from .test_compiled import DRAW, SIZE, grams

LAYOUTS = {
    "by rows": np.ascontiguousarray,
    "by columns": lambda stack: np.ascontiguousarray(stack.mT).mT,
    "stack last": np.asfortranarray,
    "a corner": lambda stack: np.pad(stack, 1)[1:-1, 1:-1, 1:-1],
    "backwards": lambda stack: stack[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
    "every other": lambda stack: stack.repeat(2, axis=-1)[..., ::2],
}


@given(DRAW, SIZE, st.integers(0, 9))
def test_squares_change_only_the_upper_triangles_of_a_block(draw, size, count):
    whole, rows = draw((2, 3, size + 2, size + 2)), draw((2, 3, count, size))
    expected = whole.copy()
    expected[..., 1:-1, 1:-1] -= np.triu(rows.mT @ rows)
    lapack.add_squares(whole[..., 1:-1, 1:-1], rows, -1.0)
    assert_allclose(whole, expected, atol=1e-12)


@given(DRAW, SIZE)
def test_cholesky_reads_only_the_upper_triangles_and_tells_each_failure(draw, size):
    matrices = grams(draw, 4, size)
    matrices[2, -1, -1] = -1
    found = np.where(np.tri(size, k=-1), np.nan, matrices)
    assert_array_equal(succeeded := lapack.cholesky(found), [True, True, False, True])
    assert_allclose(found[succeeded], np.linalg.cholesky(matrices[succeeded]).mT, atol=1e-11)


def test_a_large_matrix_is_overwritten_only_on_request():
    gram = grams(np.random.default_rng(0).standard_normal, 1, 120)[0]
    kept = gram.copy()
    upper, succeeded = linalg.upper_cholesky(gram)
    assert succeeded and np.array_equal(gram, kept)
    assert_allclose(upper.T @ upper, gram, atol=1e-10)
    assert_array_equal(linalg.upper_cholesky(-gram)[0], np.eye(120))


@pytest.mark.parametrize("layout", LAYOUTS)
@given(draw=DRAW, size=SIZE, count=st.integers(0, 4), transposed=st.booleans())
def test_triangles_are_solved_in_any_layout(layout, draw, size, count, transposed):
    upper, right = np.linalg.cholesky(grams(draw, 3, size)).mT, draw((3, size, count))
    found = linalg.solve_upper(*map(LAYOUTS[layout], (upper, right)), transposed)
    assert_allclose(found, np.linalg.solve(upper.mT if transposed else upper, right), atol=1e-10)


@given(DRAW, SIZE)
def test_unpacking(draw, size):
    upper = np.triu(draw((3, 2, size, size)))
    packed = np.ascontiguousarray(upper[..., *np.triu_indices(size)])
    assert_array_equal(lapack.unpacked(packed, size), upper)


@pytest.mark.parametrize(
    "call",
    [
        lambda: lapack.cholesky(np.eye(4, dtype=np.float32)),
        lambda: lapack.cholesky(np.eye(4)[:3]),
        lambda: lapack.cholesky(np.eye(8)[::2, ::2]),
        lambda: lapack.cholesky(np.broadcast_to(np.eye(4), (2, 4, 4))),
        lambda: lapack.add_squares(np.eye(4), np.ones((2, 5)), 1.0),
        lambda: lapack.substitute(np.eye(4), np.ones((5, 2)), False),
        lambda: lapack.unpacked(np.ones(9), 4),
    ],
)
def test_what_would_reach_beyond_an_array_is_refused(call):
    with pytest.raises(ValueError, match="matching matrices"):
        call()
