"""The Tanner graph in the order that a layered decoder walks it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Graph:
    """Check i, in decoding order, has the edges `starts[i]:starts[i + 1]`; no check is empty.

    `bits` gives each edge's bit. Within a check, the order of the edges matters only to SPA.
    `n` may exceed the code's length: a design can add helper bits, which are never sent.
    """

    n: int
    starts: NDArray[np.int32]
    bits: NDArray[np.int32]

    @classmethod
    def of(cls, H: Any) -> Self:
        """The rows of a CSR matrix from the top, and each row from the left."""
        starts = H.indptr[np.diff(H.indptr, prepend=-1) > 0]  # without empty rows
        return cls(H.shape[1], starts.astype(np.int32), H.indices.astype(np.int32))

    @cached_property
    def first_visits(self) -> NDArray[np.bool_]:
        """For each edge, whether it is the first in an iteration to touch its bit."""
        edges = len(self.bits)
        earliest = np.full(self.n, edges, dtype=np.int32)  # a bit with no edge stays past the end
        np.minimum.at(earliest, self.bits, np.arange(edges, dtype=np.int32))
        first = np.zeros(edges + 1, dtype=bool)
        first[earliest] = True
        return first[:edges]
