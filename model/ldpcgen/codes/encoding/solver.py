"""Solving H x = 0 for chosen bits: sparse back-substitution around a small dense core.

Peeling orders most of the unknown bits into a triangle, where each is the sum of earlier ones. The
few that it sets aside are fixed by the checks left over, through a dense inverse, as Richardson and
Urbanke proposed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from . import kernels
from .kernels import Indices, Words

MAX_CORE = 1 << 15
_MAX_WORDS = 1 << 27
_CACHED_WORDS = 1 << 15
_CHUNK = 4096

Positions = NDArray[np.int64]


class Encoder:
    """Completes words of the CSR matrix H, in which all bits but `unknown` are given."""

    def __init__(self, H: Any, unknown: Positions) -> None:
        self._n = H.shape[1]
        peeled = _Peeled(H, unknown)
        aside = peeled.aside
        # Beside each column goes a unit vector, which the elimination turns into the inverse.
        vectors = np.hstack([peeled.syndromes(aside), _identity(len(aside))])
        basis = _Basis(len(aside), peeled.width, vectors.shape[1])
        basis.extend(vectors)
        checks = peeled.leftover[basis.leads[: basis.rank]]
        self._triangle = (*_lists(H[peeled.rows]), peeled.pivots)
        self._core = (*_lists(H[checks]), np.arange(len(checks), dtype=np.int32))
        self._core_bits = aside.astype(np.int32)
        self._inverse = basis.vectors[: basis.rank, peeled.width :].copy()

    def complete(self, words: Words) -> None:
        """Fill in the unknown bits of `words`, (batches, n), which hold 64 frames to a word."""
        kernels.complete(words, self._triangle, self._core, self._core_bits, self._inverse)

    def encode(self, rows: NDArray[np.uint8], width: int, given: Positions) -> NDArray[np.uint8]:
        """Whole words from their bits at `given`. An entry holds `width` frames, 1 or 8."""
        codewords = np.empty((len(rows), self._n), dtype=np.uint8)
        step = 64 // width * max(1, _CACHED_WORDS // self._n)
        for first in range(0, len(rows), step):
            words = kernels.pack_rows(rows[first : first + step], width, given, self._n)
            self.complete(words)
            kernels.unpack_rows(words, width, codewords[first : first + step])
        return codewords


def parity_positions(H: Any) -> Positions:
    """The columns of the CSR matrix H that are not sums of columns to their right.

    They depend on the code alone, not on how it is solved, and leave the information bits as near
    the front as can be.
    """
    n = H.shape[1]
    first = max(n - np.count_nonzero(np.diff(H.indptr)), 0)
    back = np.arange(first, n)
    peeled = _Peeled(H, back)
    basis = _Basis(len(peeled.leftover), peeled.width)
    spare = np.delete(peeled.aside, basis.extend(peeled.syndromes(peeled.aside)))
    if len(spare):
        back = np.delete(back, _leading_bits(H[:, first:], spare - first))
    parity = [back]
    for stop in range(first, 0, -_CHUNK):
        if basis.rank == len(peeled.leftover):
            break
        columns = np.arange(stop - 1, max(stop - _CHUNK, 0) - 1, -1)
        parity.append(columns[basis.extend(peeled.syndromes(columns))])
    return np.sort(np.concatenate(parity))


def _leading_bits(H: Any, info: Positions) -> Indices:
    """Where the first 1 of a codeword can be, given any information set."""
    n = H.shape[1]
    _check_core(len(info), n)
    words = np.zeros((_words(len(info)), n), dtype=np.uint64)
    words[:, info] = _identity(len(info)).T
    Encoder(H, np.delete(np.arange(n), info)).complete(words)
    return _Basis(len(info), len(words)).extend(np.ascontiguousarray(words.T))


class _Peeled:
    """H with a triangle taken out: `rows` give `pivots`, and `leftover` rows must give `aside`."""

    def __init__(self, H: Any, unknown: Positions) -> None:
        self._columns = H.T.tocsr()
        block = self._columns[unknown]
        self.rows, columns = kernels.peel(*_lists(block.tocsc()), *_lists(block)).T
        self.pivots = unknown[columns].astype(np.int32)
        self.aside = np.delete(unknown, columns)
        self.leftover = np.setdiff1d(np.flatnonzero(np.diff(H.indptr)), self.rows)
        _check_core(max(len(self.leftover), len(self.aside)), H.shape[0])
        self.width = _words(len(self.leftover))

        # Bit i of a row's vector: it is added to leftover row i, to clear that of all pivots.
        self._added = np.zeros((H.shape[0], self.width), dtype=np.uint64)
        self._added[self.leftover] = _identity(len(self.leftover))
        backwards = _lists(self._columns[self.pivots[::-1]])
        kernels.sum_vectors(*backwards, self.rows[::-1].copy(), self._added, self._added)

    def syndromes(self, columns: Positions) -> Words:
        """For each bit, the leftover checks that fail if it is flipped and the triangle follows."""
        out = np.zeros((len(columns), self.width), dtype=np.uint64)
        targets = np.arange(len(columns), dtype=np.int32)
        kernels.sum_vectors(*_lists(self._columns[columns]), targets, self._added, out)
        return out


class _Basis:
    """Up to `size` independent vectors of `width` words, padded with others to `words`."""

    def __init__(self, size: int, width: int, words: int | None = None) -> None:
        self.vectors = np.zeros((size, words or width), dtype=np.uint64)
        self.leads = np.zeros(size, dtype=np.int32)
        self.rank, self._width = 0, width

    def extend(self, vectors: Words) -> Indices:
        """Take in turn each vector that is independent of the basis, and return their indices."""
        taken = kernels.eliminate(vectors, self.vectors, self.leads, self.rank, self._width)
        self.rank += len(taken)
        return taken


def _lists(matrix: Any) -> tuple[Indices, Indices]:
    return matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)


def _words(bits: int) -> int:
    return (bits + 63) // 64


def _identity(size: int) -> Words:
    vectors = np.zeros((size, _words(size)), dtype=np.uint64)
    bits = np.arange(size, dtype=np.uint64)
    vectors[bits, bits // 64] = 1 << bits % 64
    return vectors


def _check_core(size: int, vectors: int) -> None:
    limit = min(MAX_CORE, _MAX_WORDS // max(vectors, 1) * 64)
    if size > limit:
        raise InputError(
            f"encoding this H needs a dense core of {size} bits, over the limit of {limit}: "
            "move its parity columns to the end, and drop redundant checks"
        )
