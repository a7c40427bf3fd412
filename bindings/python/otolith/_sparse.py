"""Sparse matrices whose entries may depend on parameters."""

from typing import Any

import numpy as np

from ._calls import InputError
from ._traced import Traced, by_element, codes, node, record


class Sparse:
    """From a scipy matrix, or from `values` at `rows` and `columns` counted from 0. Repeated entries add up.

    It can be added to another, multiplied by a number, and by `@` with a vector.
    """

    __array_ufunc__ = None

    def __init__(
        self, values: Any, rows: Any = None, columns: Any = None, shape: tuple[int, int] | None = None
    ) -> None:
        if hasattr(values, "tocoo"):
            own = values.tocoo()
            values, rows, columns, shape = own.data, own.row, own.col, own.shape
        if shape is None or not np.shape(values) == np.shape(rows) == np.shape(columns) == (np.size(values),):
            raise InputError("a sparse matrix needs a shape, and a row and a column for each value")
        self.values, self.rows, self.columns = Traced(codes(values)), np.asarray(rows), np.asarray(columns)
        self.shape: tuple[int, int] = shape
        if any(((own < 0) | (own >= side)).any() for own, side in zip((self.rows, self.columns), shape, strict=True)):
            raise InputError(f"an entry is outside the shape {shape}")

    def __mul__(self, factor: Any) -> "Sparse":
        if isinstance(factor, Sparse) or np.size(factor) != 1:
            raise InputError("a sparse matrix is multiplied by one number, or by a vector with @")
        return Sparse(by_element("*", factor, self.values), self.rows, self.columns, self.shape)

    __rmul__ = __mul__

    def __add__(self, other: "Sparse") -> "Sparse":
        if not isinstance(other, Sparse) or other.shape != self.shape:
            raise InputError("a sparse matrix is added to another of its shape")
        values, rows, columns = (np.append(vars(self)[key], vars(other)[key]) for key in ("values", "rows", "columns"))
        return Sparse(values, rows, columns, self.shape)

    def __sub__(self, other: "Sparse") -> "Sparse":
        return self + other * -1

    def __matmul__(self, vector: Any) -> Any:
        if np.shape(vector) != self.shape[1:]:
            raise InputError("the vector needs an element for each column")
        terms = self.values * Traced(codes(vector)[self.columns])
        return record("sum_by", terms, sizes=np.append(self.shape[0], self.rows), shape=self.shape[:1])

    def _sizes(self) -> Any:
        if self.shape[0] != self.shape[1]:
            raise InputError("the matrix must be square")
        return np.concatenate([self.shape[:1], self.rows, self.columns], dtype=float)

    def _precision(self) -> dict[str, Any]:
        return node("sparse_precision", self.values, sizes=self._sizes())

    def log_determinant(self) -> Any:
        """That of a symmetric, positive definite matrix."""
        return record("sparse_log_determinant", self.values, sizes=self._sizes(), shape=())

    def solve(self, right: Any) -> Any:
        """The x that this symmetric, positive definite matrix takes to a vector."""
        return record("sparse_solve", self.values, right, sizes=self._sizes(), shape=self.shape[:1])
