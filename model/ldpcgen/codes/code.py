"""A binary linear code, given by its parity-check matrix."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse


class Code:
    """The words that satisfy every row of `H`.

    `punctured` bits are not sent. `shortened` bits are always 0, and not sent either.
    """

    def __init__(
        self,
        H: Any,
        *,
        name: str = "code",
        punctured: Sequence[int] = (),
        shortened: Sequence[int] = (),
    ) -> None:
        self.H = sparse.csr_array(H, dtype=np.uint8)
        self.H.sort_indices()
        self.name = name
        self.checks, self.n = self.H.shape
        self.edges = self.H.nnz
        self.punctured = np.unique(np.asarray(punctured, dtype=np.int64))
        self.shortened = np.unique(np.asarray(shortened, dtype=np.int64))
        self.transmitted_positions = np.setdiff1d(
            np.arange(self.n), np.union1d(self.punctured, self.shortened)
        )
        self.transmitted = len(self.transmitted_positions)

    @cached_property
    def info_positions(self) -> NDArray[np.int64]:
        """Where the information bits sit in a codeword, in rising order."""
        raise NotImplementedError

    @cached_property
    def circulant_size(self) -> int | None:
        """The size of the circulants that H is made of, if it is quasi-cyclic."""
        raise NotImplementedError

    @property
    def k(self) -> int:
        return len(self.info_positions)

    @property
    def rate(self) -> float:
        """Information bits per transmitted bit."""
        return self.k / self.transmitted

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Turn information bits, (frames, k) or (k,), into whole codewords of n bits."""
        return self._encode(np.atleast_2d(np.asarray(bits, dtype=np.uint8)))

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        raise NotImplementedError
