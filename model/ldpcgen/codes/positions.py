"""Sets of bit positions, and their short form: `0:54,100,-27:`, as in Python's slices."""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError

Positions = str | ArrayLike | None

_PART = re.compile(r"(-?\d{1,18})?\s*(:)?\s*(-?\d{1,18})?")


def parse_positions(given: Positions, n: int, what: str) -> NDArray[np.int64]:
    """The positions among n bits, sorted and without repeats. Negative ones count from the end."""
    chosen = np.zeros(n, dtype=bool)
    for part in _parts(given, n, what):
        chosen[part] = True
    return np.flatnonzero(chosen)


def parse_order(given: Positions, n: int, what: str) -> NDArray[np.int64]:
    """The positions among n bits, in the order given. None may come twice."""
    order, uses = [np.zeros(0, dtype=np.int64)], np.zeros(n, dtype=np.int64)
    for part in _parts(given, n, what):
        bits = np.arange(part.start, part.stop) if isinstance(part, slice) else part
        np.add.at(uses, bits, 1)
        if len(twice := bits[uses[bits] > 1]):
            raise InputError(f"{what} bit {twice[0]} is given twice: list each once")
        order.append(bits)
    return np.concatenate(order)


def _parts(given: Positions, n: int, what: str) -> list[slice | NDArray[np.int64]]:
    if isinstance(given, str):
        return [_span(part.strip(), n, what) for part in given.split(",") if given.strip()]
    if given is None or isinstance(given, set | frozenset):
        given = sorted(given or ())
    values = np.asarray(given)
    if not values.size:
        return []
    if values.dtype.kind not in "iu" or values.ndim != 1:
        raise InputError(f"{what} bits are a list of positions, or text such as '0:54,100'")
    if len(outside := values[(values < -n) | (values >= n)]):
        raise InputError(f"{what} bit {outside[0]} is outside the code's bits, 0 to {n - 1}")
    return [values.astype(np.int64) % n]


def _span(part: str, n: int, what: str) -> slice:
    match = _PART.fullmatch(part)
    if not part or not match or (match[3] and not match[2]):
        raise InputError(
            f"{what} bits: {part!r} is not a position or a range: write them as 0:54,100,-27:"
        )
    start, stop = int(match[1] or 0), int(match[3] or n)
    start, stop = start + n * (start < 0), stop + n * (stop < 0)
    if not match[2]:
        stop = start + 1
    if not 0 <= start < stop <= n:
        raise InputError(
            f"{what} bits: {part} is empty or outside 0:{n} (positions count from 0, "
            "and a range leaves out its end)"
        )
    return slice(start, stop)


def consecutive(positions: NDArray[np.int64]) -> list[range]:
    """The positions in their order, as the fewest ranges."""
    pieces = np.split(positions, np.flatnonzero(np.diff(positions) != 1) + 1)
    return [range(piece[0], piece[-1] + 1) for piece in pieces if len(piece)]


def format_positions(positions: NDArray[np.int64]) -> str:
    """The short form of positions, which keeps their order."""
    runs = consecutive(positions)
    return ",".join(f"{run.start}:{run.stop}" if len(run) > 1 else f"{run.start}" for run in runs)
