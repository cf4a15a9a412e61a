"""The fits, by name."""

from . import filters, group_lasso, lattice, least_squares, multitaper
from .solver import Solver

_TABLE = [
    least_squares.LeastSquares(),
    least_squares.YuleWalker(),
    lattice.Lattice(),
    group_lasso.GroupLasso(),
    multitaper.Multitaper(),
    filters.Kalman(),
    filters.RecursiveLeastSquares(),
    filters.Stok(),
]
SOLVERS: dict[str, Solver] = {each.name: each for each in _TABLE}
