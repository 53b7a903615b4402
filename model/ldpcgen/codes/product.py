"""Interleaved product codes (Baldi, Cancellieri and Chiaraluce) and their M-SC-MPC components."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ..errors import InputError
from .code import Code

# A component's H is dense, and interleaver design squares it.
MAX_COMPONENT_LENGTH = 2048
MAX_PRODUCT_LENGTH = 1 << 20
MAX_PRODUCT_EDGES = 1 << 24


@dataclass(frozen=True)
class Component:
    """An M-SC-MPC code: `k` information bits, to which stage i appends `r[i]` parity bits.

    With `shuffle`, information column c of H is column `shuffle[c]` of the plain code's H.
    """

    k: int
    r: tuple[int, ...]
    shuffle: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        k = _whole_numbers(self.k, 0, "a component's k must be a whole number").item()
        r = _whole_numbers(self.r, 1, "a component's r must be a list of whole numbers").tolist()
        object.__setattr__(self, "k", k)
        object.__setattr__(self, "r", tuple(r))
        if k < 1:
            raise InputError(f"a component needs k of 1 or more, not {k}")
        if not r or min(r) < 1:
            raise InputError(f"a component needs one or more stages, each of 1 bit or more: {r}")
        if self.n > MAX_COMPONENT_LENGTH:
            raise InputError(
                f"a component of {self.n} bits is over the limit of {MAX_COMPONENT_LENGTH}: "
                "lower k or r"
            )
        if self.shuffle is not None:
            fault = f"a component's shuffle must hold each of 0 to {k - 1} once"
            shuffle = _whole_numbers(self.shuffle, 1, fault).tolist()
            if sorted(shuffle) != list(range(k)):
                raise InputError(fault)
            object.__setattr__(self, "shuffle", tuple(shuffle))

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


def check_size(row: Component, column: Component) -> None:
    """Refuse a product too large to build."""
    edges = column.k * int(row.H.sum()) + row.n * int(column.H.sum())
    if row.n * column.n > MAX_PRODUCT_LENGTH or edges > MAX_PRODUCT_EDGES:
        raise InputError(
            f"a product of {row.n * column.n} bits and {edges} edges is over the limit of "
            f"{MAX_PRODUCT_LENGTH} bits and {MAX_PRODUCT_EDGES} edges: use smaller components"
        )


def _whole_numbers(values: ArrayLike, dimensions: int, fault: str) -> NDArray[np.int64]:
    try:
        array = np.asarray(values)
    except ValueError:  # ragged
        raise InputError(fault) from None
    if array.ndim != dimensions or (array.size and array.dtype.kind not in "iu"):
        raise InputError(fault)
    return array.astype(np.int64)


class ProductCode(Code):
    """Bit (row j, column c) has index `j * row.n + c`.

    The first `column.k` rows are words of `row`. Copy q of `column` covers bit
    (j, permutations[j, q]) of every row j.
    """

    def __init__(
        self, row: Component, column: Component, permutations: ArrayLike, *, name: str = "product"
    ) -> None:
        check_size(row, column)
        self.row, self.column = row, column
        fault = f"the interleaver must be {column.n} permutations of 0 to {row.n - 1}"
        self.permutations = _whole_numbers(permutations, 2, fault)
        if self.permutations.shape != (column.n, row.n):
            raise InputError(f"{fault}, not an array of shape {self.permutations.shape}")
        wrong = (np.sort(self.permutations) != np.arange(row.n)).any(axis=1)
        if wrong.any():
            raise InputError(f"{fault}, but that of row {wrong.argmax()} is not one")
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
