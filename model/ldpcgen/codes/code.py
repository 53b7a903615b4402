"""A binary linear code, given by its parity-check matrix."""

import copy
import hashlib
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .circulant import check_circulant_size, find_circulant_size, is_quasi_cyclic
from .matrix import binary_frames, binary_matrix
from .positions import Positions, parse_positions

if TYPE_CHECKING:  # numba is slow to import, and only encoding needs it
    from .encoding.solver import Encoder


class Code:
    """The words that satisfy every row of `H`, an array or a sparse matrix of 0s and 1s.

    `punctured` bits are not sent. `shortened` bits are always 0, and not sent either. Both are
    lists of positions, or text such as "0:54,100". `z` picks a circulant size below the largest.
    """

    def __init__(
        self,
        H: Any,
        *,
        name: str = "code",
        punctured: Positions = (),
        shortened: Positions = (),
        z: int | None = None,
    ) -> None:
        self.H = binary_matrix(H)
        self.name = name
        self.checks: int = int(self.H.shape[0])
        self.n: int = int(self.H.shape[1])
        self.edges: int = self.H.nnz
        self._withhold(punctured, shortened)
        if z is not None:
            if not is_quasi_cyclic(self.H, z := check_circulant_size(z)):
                largest = self.circulant_size
                found = f"they have size {largest}" if largest else "it is not quasi-cyclic"
                raise InputError(f"H is not made of circulants of size {z}: {found}, so drop --z")
            if z > 1:
                self.circulant_size = z

    def _withhold(self, punctured: Positions, shortened: Positions) -> None:
        self.punctured = parse_positions(punctured, self.n, "punctured")
        self.shortened = parse_positions(shortened, self.n, "shortened")
        if len(both := np.intersect1d(self.punctured, self.shortened)):
            raise InputError(f"bit {both[0]} is both punctured and shortened: choose one")
        withheld = np.concatenate([self.punctured, self.shortened])
        self.transmitted_positions = np.delete(np.arange(self.n), withheld)
        self.transmitted = len(self.transmitted_positions)
        if not self.transmitted:
            raise InputError("every bit is punctured or shortened: leave some to send")
        self.__dict__.pop("digest", None)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {self.n} bits, {self.checks} checks>"

    @cached_property
    def info_positions(self) -> NDArray[np.int64]:
        """Where the information bits sit in a codeword: in rising order, and as early as can be."""
        from .encoding.solver import parity_positions

        kept = np.delete(np.arange(self.n), self.shortened)
        positions = np.delete(kept, parity_positions(self.H[:, kept]))
        if not len(positions):
            fix = "if its rows are the bits, pass --transpose"
            if len(self.shortened):
                fix = "shorten fewer bits"
            raise InputError(f"{self.name}: only the zero word satisfies H, so k is 0: {fix}")
        return positions

    @cached_property
    def circulant_size(self) -> int | None:
        """The size of the circulants that H is made of, if it is quasi-cyclic."""
        return find_circulant_size(self.H)

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of H and of the punctured and shortened bits, in hexadecimal."""
        digest = hashlib.sha256()
        for part in ([self.n], self.H.indptr, self.H.indices, self.punctured, self.shortened):
            digest.update(np.concatenate([[len(part)], part]).astype("<i8").tobytes())
        return digest.hexdigest()

    @property
    def k(self) -> int:
        return len(self.info_positions)

    @property
    def rate(self) -> float:
        """Information bits per transmitted bit."""
        return self.k / self.transmitted

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Turn information bits into whole codewords: (frames, k) to (frames, n), or (k,) to (n,).

        `words[..., code.transmitted_positions]` is what goes on the channel.
        """
        words = self._encode(binary_frames(bits, self.k))
        return words[0] if np.ndim(bits) == 1 else words

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._encoder.encode(bits, 1, self.info_positions)

    def encode_planes(self, planes: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Encode 8 frames to a row, one in each bit of a uint8: (rows, k) to (rows, n)."""
        planes = np.ascontiguousarray(planes)
        if planes.dtype != np.uint8 or planes.shape[1:] != (self.k,):
            raise InputError(
                f"bit planes are uint8 of shape (rows, {self.k}), "
                f"not {planes.dtype} of shape {planes.shape}"
            )
        return self._encoder.encode(planes, 8, self.info_positions)

    @cached_property
    def _encoder(self) -> "Encoder":
        from .encoding.solver import Encoder

        given = np.concatenate([self.info_positions, self.shortened])
        return Encoder(self.H, np.delete(np.arange(self.n), given))


def withholding(code: Code, punctured: Positions = (), shortened: Positions = ()) -> Code:
    """`code` with more of its bits punctured or shortened."""
    more_punctured = parse_positions(punctured, code.n, "punctured")
    more_shortened = parse_positions(shortened, code.n, "shortened")
    if len(more_shortened):  # the information set changes, so a subclass's own no longer holds
        result = Code(code.H, name=code.name, z=code.circulant_size)
    else:
        result = copy.copy(code) if len(more_punctured) else code
    if result is not code:
        result._withhold(
            np.union1d(code.punctured, more_punctured), np.union1d(code.shortened, more_shortened)
        )
    return result
