"""Derivatives in any of SciPy's forms, and the fixed patterns in which the solver takes them."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ._session import Floats

Matrix: TypeAlias = Floats | sparse.coo_array
Shape = tuple[int, int]

# Up to this many entries, a dense pattern costs less than the risk that a sparse one has to grow.
SMALL = 1000


def as_floats(value: object, name: str) -> Floats:
    """Returns a copy, since a function may fill one array again and again."""
    if value is None or np.iscomplexobj(np.asarray(value)):
        raise TypeError(f"{name} must give real numbers, but gave {'None' if value is None else 'complex ones'}")
    return np.array(value, dtype=np.float64)


def as_matrix(value: object, shape: Shape, name: str) -> Matrix:
    """Checks and converts an array, a sparse matrix or an operator. A single row or column may be flat."""
    matrix: Matrix
    if isinstance(value, LinearOperator):
        matrix = from_products(value.dot, value.shape[1], name)
    elif isinstance(value, sparse.sparray | sparse.spmatrix):
        matrix = sparse.coo_array(value, dtype=np.float64, copy=True)
    else:
        matrix = as_floats(value, name)
    if matrix.shape == shape:
        return matrix
    if min(shape) > 1 or np.prod(matrix.shape) != np.prod(shape):
        raise ValueError(f"{name} has shape {matrix.shape}, where {shape} is needed")
    return matrix.reshape(shape)


def from_products(multiply: Callable[[Floats], object], width: int, name: str) -> sparse.coo_array:
    """Builds a matrix from its products with the unit vectors."""
    rows, values = [], []
    for j in range(width):
        column = as_floats(multiply(np.eye(1, width, j)[0]), name).ravel()
        rows.append(np.flatnonzero(column))
        values.append(column[rows[-1]])
    cols = np.repeat(np.arange(width), [len(r) for r in rows])
    return sparse.coo_array((np.concatenate(values), (np.concatenate(rows), cols)), shape=(len(column), width))


class PatternTooSmall(Exception):
    """A matrix has an entry outside its pattern. SciPy drops the zeros of a sparse matrix, so that is no fault."""


class Pattern:
    """The positions of a matrix's entries, or of those in its lower triangle, as sorted flat indices."""

    def __init__(self, shape: Shape, lower: bool = False) -> None:
        self.shape, self.lower = shape, lower
        self.flat: NDArray[np.int64] = np.empty(0, dtype=np.int64)
        self.dense = False

    def include(self, matrix: Matrix, constant: bool = False) -> None:
        """Grows to hold a matrix. A zero in an array may not stay one, so that makes the pattern dense."""
        height, width = self.shape
        if not constant and (isinstance(matrix, np.ndarray) or height * width <= SMALL):
            self.flat = np.flatnonzero(np.tri(height, width, 0 if self.lower else width, dtype=bool))
            self.dense = True
        elif not self.dense:
            self.flat = np.union1d(self.flat, self._entries(matrix)[0])

    def add(self, out: Floats, matrix: Matrix) -> None:
        """Adds a matrix's entries to out. If one has no place, the pattern grows, and out no longer fits it."""
        if self.dense and isinstance(matrix, np.ndarray):
            out += matrix.take(self.flat)
            return
        flat, values = self._entries(matrix)
        places = np.searchsorted(self.flat, flat)
        if not np.array_equal(np.append(self.flat, -1)[places], flat):
            self.include(matrix)
            raise PatternTooSmall
        out += np.bincount(places, values, len(out))

    def indices(self, first_row: int = 0) -> NDArray[np.int64]:
        """Returns the rows above the columns."""
        rows, cols = np.divmod(self.flat, self.shape[1])
        return np.stack([rows + first_row, cols])

    def _entries(self, matrix: Matrix) -> tuple[NDArray[np.int64], Floats]:
        stored = sparse.coo_array(matrix)
        kept = stored.row >= stored.col if self.lower else slice(None)
        return stored.row[kept].astype(np.int64) * self.shape[1] + stored.col[kept], stored.data[kept]
