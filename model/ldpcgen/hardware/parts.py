"""Fitting circulants of any size onto a fixed number of lanes, for the switching core.

A circulant of size z = parts * size splits into `parts` by `parts` circulants of `size`, if rows
and columns that are equal modulo `parts` are taken together. A column of circulants is then
`parts` *words* of `size` bits, and a row of them is `parts` groups of checks, one for each lane.

Two diagonals of one circulant that are equal modulo `parts` would need the same word twice in a
group. Such a check is cut in two, which share a *helper*: a further bit, which is never sent.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..codes.addresses import GROUP, circulant_order
from ..codes.circulant import blocks_of
from ..codes.code import Code
from .schedule import IDLE, AnySchedule

CACHED_CODES = 128  # more than any family has


class Diagonal(NamedTuple):
    """Check i of a row of circulants meets bit (i + shift) mod z of `column`."""

    column: int
    shift: int


Row = tuple[Diagonal, ...]


class Split(NamedTuple):
    """A column of circulants, as `parts` words of `size` bits."""

    parts: int
    size: int


class Circulants(NamedTuple):
    """A code as `columns` columns of circulants. One that has none counts as z = 1.

    The last `chained` columns are the parity bits of a code in DVB-S2's form. In the frame they
    are interleaved: bit i of each, then bit i + 1 of each. Their diagonal `broken` lacks its 1 in
    check 0.
    """

    z: int
    columns: int
    chained: int = 0

    @property
    def broken(self) -> Diagonal | None:
        return Diagonal(self.columns - 1, self.z - 1) if self.chained else None

    def split(self, lanes: int) -> Split:
        size = word_size(self.z, lanes)
        return Split(self.z // size, size)

    def positions(self, columns: Any, indices: Any) -> Any:
        """Where bits of those columns lie in the frame. Helpers follow the code's own bits."""
        first = self.columns - self.chained
        interleaved = first * self.z + indices * self.chained + columns - first
        plain = columns * self.z + indices
        return np.where((first <= columns) & (columns < self.columns), interleaved, plain)


@lru_cache(maxsize=CACHED_CODES)
def circulant_grid(code: Code) -> Circulants:
    if code.circulant_size is None and circulant_order(code.H) is not None:
        return Circulants(GROUP, code.n // GROUP, code.checks // GROUP)
    z = code.circulant_size or 1
    return Circulants(z, code.n // z)


@lru_cache(maxsize=CACHED_CODES)
def circulant_rows(code: Code) -> tuple[Circulants, tuple[Row, ...]]:
    """The code's grid, and its rows of circulants, without the empty ones."""
    grid, H = circulant_grid(code), code.H
    if grid.chained:
        H = H[:, grid.positions(*np.divmod(np.arange(code.n), grid.z))]
    rows: dict[int, list[Diagonal]] = {}
    for row, column, shift in sorted(blocks_of(H, grid.z).tolist()):
        rows.setdefault(row, []).append(Diagonal(column, shift))
    if grid.broken:
        rows[0].append(grid.broken)
    return grid, tuple(map(tuple, rows.values()))


def word_size(z: int, lanes: int) -> int:
    """The largest divisor of z that the lanes hold."""
    return next(size for size in range(min(z, lanes), 0, -1) if z % size == 0)


@dataclass(frozen=True, eq=False)
class PartSchedule(AnySchedule):
    """Each of `rows` is decoded part by part, so it makes `parts` layers.

    If `least_rows` is not 0, the code is one of 5G: a frame may keep only so many of the rows, and
    as many of the last columns, and its information may end in fillers.
    """

    grid: Circulants
    lanes: int
    rows: tuple[Row, ...]
    least_rows: int = 0

    @cached_property
    def size(self) -> int:
        return word_size(self.grid.z, self.lanes)

    @property
    def parts(self) -> int:
        return self.grid.z // self.size

    @cached_property
    def columns(self) -> int:
        """With the helpers'."""
        return max(self.grid.columns, 1 + max(column for row in self.rows for column, _ in row))

    @property
    def n(self) -> int:  # type: ignore[override]
        return self.columns * self.grid.z

    @property
    def slots(self) -> int:
        return self.parts * sum(map(len, self.rows))

    @property
    def layer_count(self) -> int:
        return self.parts * len(self.rows)

    @cached_property
    def tables(self) -> tuple[NDArray[np.int64], ...]:  # type: ignore[override]
        checks = np.arange(self.grid.z).reshape(self.size, self.parts).T[:, :, None]
        tables: list[NDArray[np.int64]] = []
        for row in self.rows:
            columns, shifts = np.array(row).T
            bits = self.grid.positions(columns, (checks + shifts) % self.grid.z)
            if self.grid.broken in row:
                bits[0, 0, row.index(self.grid.broken)] = IDLE
            tables += list(bits)
        return tuple(tables)

    def keeping(self, rows: int) -> Self:
        """Of the 5G code that has only its first `rows` rows."""
        grid = self.grid._replace(columns=self.grid.columns - len(self.rows) + rows)
        return replace(self, grid=grid, rows=self.rows[:rows])

    @property
    def shortest(self) -> Self:
        """With as few rows as a frame may keep."""
        return self.keeping(self.least_rows) if self.least_rows else self

    def to_dict(self) -> dict[str, Any]:
        rows = [[value for diagonal in row for value in diagonal] for row in self.rows]
        sizes = {"lanes": self.lanes, "least_rows": self.least_rows}
        return self.grid._asdict() | sizes | {"diagonals": rows}


def part_schedule(code: Code, lanes: int, least_rows: int = 0) -> PartSchedule:
    """H's rows from the top, after the short ones that tie helpers to the code's bits.

    The row with the broken diagonal goes last, so that no iteration meets a word there first.
    The order decides a design's results, so it never changes.
    """
    grid, rows = circulant_grid(code), list(circulant_rows(code)[1])
    parts = grid.split(lanes).parts
    if grid.broken:
        rows.append(rows.pop(0))
    ties: list[Row] = []
    for index, row in enumerate(rows):
        uses: Counter[tuple[int, int]] = Counter()
        pieces: dict[int, list[Diagonal]] = {}
        for diagonal in row:
            word = diagonal.column, diagonal.shift % parts
            pieces.setdefault(uses[word], []).append(diagonal)
            uses[word] += 1
        main, *others = pieces.values()
        for piece in others:
            main.append(helper := Diagonal(grid.columns + len(ties), 0))
            ties.append((*piece, helper))
        rows[index] = tuple(main)
    return PartSchedule(grid, lanes, (*ties, *rows), least_rows)
