"""Random data, and BPSK on AWGN. Every value is a function of the seed, Eb/N0 and its position.

The random numbers are SplitMix64's, which can be read at any position. Each noise sample is the
normal quantile of a 64-bit uniform number, so its tails are right out to 9 standard deviations.
In fixed point the top 16 bits nearly always settle the quantised LLR, by table, and the other 48
are drawn only when they do not. Fixed- and floating-point decoders thus meet the same noise.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import ndtri

from ..decoding.arithmetic import Arithmetic, real_number, whole_number
from ..decoding.llrs import FLOAT_LIMIT

_CELLS = 1 << 16
_UNSETTLED = -128  # in the table, a cell that a boundary between two LLRs runs through
_SPAN = 64
_TAIL_CELLS = 128  # further in, interpolating the quantile is right to 3e-6


class Channel:
    """The frames of one point of a simulation, for a code of `rate`."""

    def __init__(self, rate: float, arithmetic: Arithmetic | None, ebn0_db: float, seed: int):
        ebn0_db = real_number("Eb/N0 in dB", ebn0_db, -100, 100)
        seed = whole_number("the seed", seed, 0, (1 << 64) - 1)
        sequence = np.random.SeedSequence([round((ebn0_db + 100) * 1e6), seed])
        self._data_key, self._coarse_key, self._fine_key = sequence.generate_state(3, np.uint64)
        self._arithmetic = arithmetic
        # The LLR of a 0 is normal, with this mean and twice it as the variance.
        self._mean = 4 * rate * 10 ** (ebn0_db / 10)
        self._deviation = math.sqrt(2 * self._mean)
        if arithmetic:
            self._boundaries, self._table = self._quantiser(arithmetic)

    def data(self, batches: NDArray[np.int64], k: int) -> NDArray[np.uint64]:
        """Information bits, (batches, k). Frame i is bit i % 64 of batch i // 64."""
        words = np.empty((len(batches), k), dtype=np.uint64)
        for row, batch in zip(words, batches.tolist(), strict=True):
            _fill(row, self._data_key, batch * k)
        return words

    def receive(
        self, indices: NDArray[np.int64], planes: NDArray[np.uint8], rows: NDArray[np.int64]
    ) -> NDArray[Any]:
        """The LLRs of frames `indices`. Frame i sends bit i % 8 of its row of `planes`."""
        shape = len(indices), planes.shape[1]
        words = np.empty(-(-shape[1] // 4), dtype=np.uint64)
        common = indices, planes, rows, self._coarse_key, self._fine_key, words, words.view("<u2")
        if self._arithmetic is None:
            llrs = np.empty(shape, dtype=np.float32)
            _receive_floats(llrs, *common, _quantiles(), self._mean, self._deviation)
            return np.clip(llrs, -FLOAT_LIMIT, FLOAT_LIMIT, out=llrs)
        steps = np.empty(shape, dtype=np.int8)
        _receive_steps(steps, *common, self._table, self._boundaries)
        return steps

    def _quantiser(self, arithmetic: Arithmetic) -> tuple[NDArray[np.uint64], NDArray[np.int8]]:
        """The uniform numbers at which a 0's LLR rises by a step, and the LLR in each cell."""
        limit, boundaries = arithmetic.channel_max, []
        for value in range(-limit, limit):
            z = ((value + 0.5) * arithmetic.step - self._mean) / self._deviation
            tail = round(math.erfc(abs(z) / math.sqrt(2)) * 2**63)
            boundaries.append(tail if z < 0 else (1 << 64) - max(tail, 1))
        edges = np.array(boundaries, dtype=np.uint64)
        cells = (edges >> np.uint64(48)).astype(np.int64)
        table = np.cumsum(np.bincount(cells, minlength=_CELLS)) - limit
        table[cells] = _UNSETTLED
        return edges, table.astype(np.int8)


@cache
def _quantiles() -> NDArray[np.float32]:
    return ndtri(np.arange(_CELLS + 1) / _CELLS).astype(np.float32)


@njit(cache=True)
def _random(key: np.uint64, position: int) -> np.uint64:
    z = key + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


@njit(cache=True)
def _fill(words: Any, key: np.uint64, position: int) -> None:
    for i in range(len(words)):
        words[i] = _random(key, position + i)


@njit(cache=True)
def _uniform(cell: int, key: np.uint64, position: int) -> np.uint64:
    return np.uint64(cell) << np.uint64(48) | _random(key, position) >> np.uint64(16)


@njit(cache=True)
def tail_quantile(uniform: np.uint64) -> float:
    """The normal quantile of (uniform + 1/2) / 2^64, for the outer 0.2 % on either side."""
    upper = uniform >> np.uint64(63)
    log_tail = math.log((float(~uniform if upper else uniform) + 0.5) * 2.0**-64)
    z = math.sqrt(-2 * log_tail - math.log(-4 * math.pi * log_tail))
    for _ in range(3):  # Newton's method on ln Q(z)
        tail = math.erfc(z / math.sqrt(2)) / 2
        z += (math.log(tail) - log_tail) * tail * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
    return z if upper else -z


@njit(cache=True, inline="always")
def _has_unsettled(steps: Any, first: int) -> bool:
    """Whether the span from `first` may hold an unsettled LLR. Its fixed length makes it vectors."""
    if first + _SPAN > len(steps):
        return True
    found = False
    for j in range(_SPAN):
        found |= steps[np.uint64(first + j)] == _UNSETTLED
    return found


@njit(cache=True, inline="always")
def _rank(boundaries: Any, uniform: np.uint64) -> int:
    rank = 0
    for i in range(len(boundaries)):
        rank += boundaries[i] <= uniform
    return rank


@njit(cache=True, nogil=True)
def _receive_steps(
    llrs: Any,
    indices: Any,
    planes: Any,
    rows: Any,
    coarse_key: np.uint64,
    fine_key: np.uint64,
    words: Any,
    cells: Any,
    table: Any,
    boundaries: Any,
) -> None:
    length = llrs.shape[1]
    for frame in range(len(indices)):
        index, out, sent = indices[frame], llrs[frame], planes[rows[frame]]
        _fill(words, coarse_key, index * len(words))
        for j in range(length):
            out[j] = table[cells[j]]
        for first in range(0, length, _SPAN):
            if _has_unsettled(out, first):
                for j in range(first, min(first + _SPAN, length)):
                    if out[j] == _UNSETTLED:
                        uniform = _uniform(cells[j], fine_key, index * length + j)
                        out[j] = _rank(boundaries, uniform) - len(boundaries) // 2
        # The noise is symmetric, so a 1's LLR may be the negative of a 0's.
        mask = np.uint8(1 << (index & 7))
        for j in range(length):
            out[j] = -out[j] if sent[j] & mask else out[j]


@njit(cache=True, nogil=True)
def _receive_floats(
    llrs: Any,
    indices: Any,
    planes: Any,
    rows: Any,
    coarse_key: np.uint64,
    fine_key: np.uint64,
    words: Any,
    cells: Any,
    quantiles: Any,
    mean: float,
    deviation: float,
) -> None:
    length = llrs.shape[1]
    for frame in range(len(indices)):
        index, out, sent = indices[frame], llrs[frame], planes[rows[frame]]
        _fill(words, coarse_key, index * len(words))
        for j in range(length):
            cell = cells[j]
            uniform = _uniform(cell, fine_key, index * length + j)
            if _TAIL_CELLS <= cell < _CELLS - _TAIL_CELLS:
                fraction = np.int64(uniform & np.uint64((1 << 48) - 1)) * 2.0**-48
                z = quantiles[cell] + fraction * (quantiles[cell + np.uint16(1)] - quantiles[cell])
            else:
                z = tail_quantile(uniform)
            out[j] = mean + deviation * z
        mask = np.uint8(1 << (index & 7))
        for j in range(length):
            out[j] = -out[j] if sent[j] & mask else out[j]
