"""SciPy's BLAS and LAPACK on stacks of matrices, in place.

NumPy lacks the triangular routines or copies each matrix twice. SciPy's Python wrappers copy any
block of a larger matrix, and hold the interpreter lock, so that workers would wait for each other.
The routines that SciPy exports for Cython do neither, and need no compiler when ctypes calls them.

To Fortran, a matrix that lies in memory row by row is its transpose.
"""

import ctypes
import functools
import sys
from importlib import import_module
from itertools import repeat
from typing import Any

import numpy as np
import scipy

from . import Mask, Real

# Read from its start, a small integer of 64 bits is also one of 32, so it suits either build.
_INTEGER: Any = ctypes.c_int64 if sys.byteorder == "little" else ctypes.c_int32
_BRIEF = 2**17  # products, which take less time than handing the lock over


def add_squares(out: Real, rows: Real, sign: float) -> None:
    """Add sign · rowsᵀ rows to the upper triangles."""
    count, size = rows.shape[-2:]
    _require(out.shape == (*rows.shape[:-2], size, size))
    arguments = b"L", b"N", size, count, sign, *_matrices(rows), 1.0, *_matrices(out, True)
    _call("blas", "dsyrk", size * size * count, *arguments)


def cholesky(gram: Real) -> Mask:
    """Turn the upper triangles into R, with RᵀR = gram; tell which are positive definite."""
    size, failed = gram.shape[-1], np.zeros((*gram.shape[:-2], 1, 1), _INTEGER)
    _require(gram.shape[-2] == size)
    _call("lapack", "dpotrf", size**3, b"L", size, *_matrices(gram, True), _addresses(failed))
    below = _matrices(gram[..., 1:, :-1])
    _call("lapack", "dlaset", 0, b"U", size - 1, size - 1, 0.0, 0.0, *below)
    return np.asarray(failed[..., 0, 0] == 0)


def substitute(upper: Real, right: Real, transposed: bool) -> None:
    """Replace right by R⁻¹ right, or by R⁻ᵀ right."""
    size, count = right.shape[-2:]
    _require(upper.shape == (*right.shape[:-1], size))
    side = b"L"
    if upper.strides[-1] > upper.strides[-2]:
        upper, side, transposed = upper.mT, b"U", not transposed
    if not _by_rows(upper):
        upper = np.ascontiguousarray(upper, float)
    form = b"R", side, b"T" if transposed else b"N", b"N", count, size, 1.0
    _call("blas", "dtrsm", size * size * count, *form, *_matrices(upper), *_matrices(right, True))


def _by_rows(matrices: Real) -> bool:
    (height, width), (down, along) = matrices.shape[-2:], matrices.strides[-2:]
    has_rows = (width == 1 or along == 8) and (height == 1 or (down >= 8 * width and not down % 8))
    return matrices.dtype == float and matrices.flags.aligned and has_rows


def unpacked(packed: Real, size: int) -> Real:
    """Upper triangles from their rows, which lie end to end on the last axis."""
    _require(packed.shape[-1] == size * (size + 1) // 2)
    found, lines = np.zeros((*packed.shape[:-1], size, size)), _matrices(packed[..., None, :])[0]
    failed = np.zeros((*packed.shape[:-1], 1, 1), _INTEGER)
    _call("lapack", "dtpttr", 0, b"L", size, lines, *_matrices(found), _addresses(failed))
    return found


def _matrices(stack: Real, is_written: bool = False) -> tuple[list[int], int]:
    """Where each matrix begins, and the step from one row to the next."""
    _require(not stack.size or (_by_rows(stack) and (stack.flags.writeable or not is_written)))
    return _addresses(stack), max(stack.strides[-2] // 8, stack.shape[-1])


def _addresses(stack: Any) -> list[int]:
    found = [stack.__array_interface__["data"][0]]
    for size, stride in zip(stack.shape[:-2], stack.strides, strict=False):
        found = [first + index * stride for first in found for index in range(size)]
    return found if stack.size else []


def _require(holds: bool) -> None:
    """Nothing else would stop a routine from writing beyond an array."""
    if not holds:
        raise ValueError("LAPACK needs stacks of matching matrices, of doubles, row by row.")


def _call(library: str, name: str, products: int, *arguments: Any) -> None:
    """Call once for each matrix. Lists hold addresses; all else is the same for each call."""
    routine = _routine(library, name, len(arguments), products > _BRIEF)
    columns = [each if isinstance(each, list) else repeat(_reference(each)) for each in arguments]
    for pointers in zip(*columns, strict=False):
        routine(*pointers)


def _reference(value: bytes | float) -> Any:
    if isinstance(value, bytes):
        return value
    kind = ctypes.c_double if isinstance(value, float) else _INTEGER
    return ctypes.byref(kind(value))


@functools.cache
def _routine(library: str, name: str, count: int, frees_lock: bool) -> Any:
    export = scipy.LowLevelCallable.from_cython(
        import_module(f"scipy.linalg.cython_{library}"), name
    )
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(
        export.function, export.signature.encode()
    )
    kind = ctypes.CFUNCTYPE if frees_lock else ctypes.PYFUNCTYPE
    return kind(None, *[ctypes.c_void_p] * count)(address)
