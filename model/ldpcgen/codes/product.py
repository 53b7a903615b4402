"""Interleaved product codes (Baldi, Cancellieri and Chiaraluce) and their M-SC-MPC components."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from .code import Code


@dataclass(frozen=True)
class Component:
    """An M-SC-MPC code: `k` information bits, to which stage i appends `r[i]` parity bits.

    With `shuffle`, information column c of H is column `shuffle[c]` of the plain code's H.
    """

    k: int
    r: tuple[int, ...]
    shuffle: tuple[int, ...] | None = None

    @property
    def n(self) -> int:
        return self.k + sum(self.r)

    @cached_property
    def H(self) -> NDArray[np.uint8]:
        """Dense and lower triangular: check i ends at bit k + i."""
        H = np.zeros((self.n - self.k, self.n), dtype=np.uint8)
        start = self.k
        for r in self.r:
            bits = np.arange(start + r)
            H[start - self.k + (bits - start) % r, bits] = 1
            start += r
        if self.shuffle is not None:
            H[:, : self.k] = H[:, list(self.shuffle)]
        return H

    def fill_parity(self, words: NDArray[np.uint8]) -> None:
        """Complete, in place, words that run along the first axis."""
        for check, row in enumerate(self.H):
            words[self.k + check] = np.bitwise_xor.reduce(words[np.flatnonzero(row)[:-1]], axis=0)


class ProductCode(Code):
    """Bit (row j, column c) has index `j * row.n + c`.

    The first `column.k` rows are words of `row`. Copy q of `column` covers bit
    (j, permutations[j, q]) of every row j.
    """

    def __init__(
        self, row: Component, column: Component, permutations: ArrayLike, *, name: str = "product"
    ) -> None:
        self.row, self.column = row, column
        self.permutations = np.asarray(permutations, dtype=np.int64)
        n = row.n * column.n
        row_half = sparse.kron(sparse.eye_array(column.k, column.n), sparse.csr_array(row.H), "csr")
        checks, rows = np.nonzero(column.H)
        copies = checks[:, None] * row.n + np.arange(row.n)
        bits = rows[:, None] * row.n + self.permutations[rows]
        column_half = sparse.csr_array(
            (np.ones(bits.size), (copies.ravel(), bits.ravel())), shape=(len(column.H) * row.n, n)
        )
        super().__init__(sparse.vstack([row_half, column_half]), name=name)

    @cached_property
    def shifts(self) -> NDArray[np.int64] | None:
        """Each row's cyclic shift, or None if some permutation is not a cyclic shift."""
        shifts = self.permutations[:, 0]
        rotations = (shifts[:, None] + np.arange(self.row.n)) % self.row.n
        return shifts if np.array_equal(rotations, self.permutations) else None

    @cached_property
    def info_positions(self) -> NDArray[np.int64]:
        return (np.arange(self.column.k)[:, None] * self.row.n + np.arange(self.row.k)).ravel()

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        row, column, frames = self.row, self.column, len(bits)
        grid = np.zeros((column.n, row.n, frames), dtype=np.uint8)
        grid[: column.k, : row.k] = bits.T.reshape(column.k, row.k, frames)
        row.fill_parity(grid[: column.k].swapaxes(0, 1))
        rows = np.arange(column.n)[:, None]
        copies = grid[rows, self.permutations]
        column.fill_parity(copies)
        grid[rows, self.permutations] = copies
        return np.ascontiguousarray(grid.reshape(self.n, frames).T)
