"""How the gateware encodes a quasi-cyclic code: as steps, each of which sets a column of z bits.

A polynomial over GF(2) is an int whose bit i is the coefficient of x^i. A column is one too, and a
circulant multiplies it by a polynomial, modulo x^z + 1.

Most parity columns follow one by one from a row of circulants, in a *chain*. The few that do not
are the *gap*, as in Richardson and Urbanke's "Efficient encoding of low-density parity-check
codes". The chain runs once with the gap at 0, the rows that are left over then give the gap, and
the chain runs again.
"""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..codes.code import Code
from ..errors import InputError
from .parts import CACHED_CODES, Circulants, Row, circulant_rows

_Sum = dict[int, int]  # a polynomial for each of some columns


class Product(NamedTuple):
    """`column` times `polynomial`. Unless it `wraps`, the powers from x^z on are dropped."""

    column: int
    polynomial: int
    wraps: bool = True


class Step(NamedTuple):
    """Set `target` to the sum of `products`. The target is among them only times 1."""

    target: int
    products: list[Product]


@lru_cache(maxsize=CACHED_CODES)
def encoding_steps(code: Code) -> list[Step]:
    """From the information bits, with all others 0, to the codeword. Further columns are scratch.

    The steps of a 5G code end with one for each parity column that a frame may leave out.
    """
    grid, rows = circulant_rows(code)
    if grid.z == 1:
        raise _refusal(
            code, "that takes circulants, or else an unpunctured product code on its own"
        )
    is_parity = np.ones(code.n, dtype=bool)
    is_parity[code.info_positions] = is_parity[code.shortened] = False
    parity = is_parity[grid.positions(*np.divmod(np.arange(code.n), grid.z))].reshape(-1, grid.z)
    if grid.chained:
        if not parity[-grid.chained :].all() or code.extra_checks:
            raise _refusal(code, "its information bits are not the first")
        return _accumulating(grid, rows)
    if (parity[:, :-1] > parity[:, 1:]).any():
        raise _refusal(code, "in a column of circulants, an information bit follows a parity bit")
    sums = [_sum_of(row, grid.z) for row in rows]
    for bits in code.extra_checks:
        counts = Counter((bits // grid.z).tolist())
        if set(counts.values()) - {grid.z}:
            raise _refusal(code, "an extra check takes only part of a column of circulants")
        sums.append(dict.fromkeys(counts, (1 << grid.z) - 1))
    return _Solver(code, grid, sums, parity.sum(axis=1).tolist()).steps()


def _refusal(code: Code, cause: str) -> InputError:
    return InputError(f"there is no hardware encoder for {code.name}: {cause}")


def _sum_of(row: Row, z: int) -> _Sum:
    total: _Sum = {}
    for column, shift in row:
        total[column] = total.get(column, 0) ^ 1 << -shift % z
    return total


def _products(total: _Sum) -> list[Product]:
    return [Product(column, polynomial) for column, polynomial in total.items() if polynomial]


def _accumulating(grid: Circulants, rows: Sequence[Row]) -> list[Step]:
    """For DVB-S2. Each lane's parity bits accumulate, and then take the sum of the lanes before."""
    first, steps = grid.columns - grid.chained, []
    for index, row in enumerate(rows):
        total = {column: p for column, p in _sum_of(row, grid.z).items() if column < first + index}
        steps.append(Step(first + index, _products(total)))
    carry = grid.columns - 1
    for level in range((grid.z - 1).bit_length()):  # 1 + x + x^2 + ..., as a product
        polynomial = (1 | 1 << (1 << level)) << (level == 0)
        target = grid.columns + level % 2
        steps.append(Step(target, [Product(carry, polynomial, wraps=False)]))
        carry = target
    columns = range(first, grid.columns)
    return steps + [Step(column, _products({column: 1, carry: 1})) for column in columns]


class _Solver:
    """`unknown` counts each column's parity bits, which are its last."""

    def __init__(self, code: Code, grid: Circulants, rows: list[_Sum], unknown: list[int]) -> None:
        self._code, self._z, self._unknown, self._scratch = code, grid.z, unknown, grid.columns
        self._chain: dict[int, _Sum] = {}  # each of its columns, in order, as a sum of earlier ones
        # A column that has information bits too is in the gap, and is found before the others.
        self._gap = [column for column, count in enumerate(unknown) if 0 < count < grid.z]
        self._left = self._make_chain(rows)

    def _times(self, a: int, b: int) -> int:
        if a.bit_count() > b.bit_count():
            a, b = b, a
        product = 0
        while a:
            product ^= b * (lowest := a & -a)
            a ^= lowest
        return product >> self._z ^ product & (1 << self._z) - 1

    def _add(self, total: _Sum, other: _Sum, factor: int) -> None:
        for column, polynomial in other.items():
            total[column] = total.get(column, 0) ^ self._times(factor, polynomial)

    def _make_chain(self, rows: list[_Sum]) -> list[_Sum]:
        """Where no row gives a column, the one in the most rows joins the gap. Returns the rest."""
        unsolved = {column for column, count in enumerate(self._unknown) if count == self._z}
        while unsolved:
            for index, row in enumerate(rows):
                column, *others = unsolved & row.keys() or [-1]
                if not others and row.get(column, 0).bit_count() == 1:
                    inverse = 1 << -(row[column].bit_length() - 1) % self._z
                    self._chain[column] = {
                        c: self._times(inverse, row[c]) for c in row if c != column
                    }
                    del rows[index]
                    break
            else:
                column = max(sorted(unsolved), key=lambda c: sum(c in row for row in rows))
                self._gap.append(column)
            unsolved.remove(column)
        return rows

    def steps(self) -> list[Step]:
        gap_steps = list(self._find_gap())
        sums = self._chain | {self._scratch + index: row for index, row in enumerate(self._left)}
        wanted = {product.column for step in gap_steps for product in step.products}
        for column in reversed(sums):
            if column in wanted:
                wanted |= sums[column].keys()

        zero = {column for column in self._gap if self._unknown[column] == self._z}
        first = []
        for column in (column for column in sums if column in wanted):
            if products := _products({c: p for c, p in sums[column].items() if c not in zero}):
                first.append(Step(column, products))
            else:
                zero.add(column)
        for step in gap_steps:
            first.append(Step(step.target, [p for p in step.products if p.column not in zero]))
            zero.discard(step.target)
        last = [Step(column, _products(self._chain[column])) for column in self._in_order()]
        # A column that is always 0 is the sum of another with itself.
        nothing = [Product(int(self._code.info_positions[0]) // self._z, 1)] * 2
        return [Step(target, products or nothing) for target, products in first + last]

    def _in_order(self) -> Iterator[int]:
        """The chain's columns, each as soon as it can be found, the lowest first."""
        needs = {column: total.keys() & self._chain.keys() for column, total in self._chain.items()}
        ready = sorted(column for column in needs if not needs[column])
        while ready:
            yield (found := heapq.heappop(ready))
            for column in (column for column in needs if found in needs[column]):
                needs[column].remove(found)
                if not needs[column]:
                    heapq.heappush(ready, column)

    def _find_gap(self) -> Iterator[Step]:
        """Steps from the leftover rows' sums in the first run, which are in the scratch columns.

        The equation of a column with d information bits has a factor of degree d. Dividing by
        that, as a power series, gives its parity bits. They wait in a scratch column of their own.
        """
        z, spare = self._z, self._scratch + len(self._left)
        waiting: dict[int, int] = {}
        for column, (factor, equation) in reversed(self._equations().items()):
            known = z - self._unknown[column]
            if factor.bit_length() - 1 != known:
                raise _refusal(self._code, "its information bits are not the earliest that can be")
            total: _Sum = {}
            self._add(total, {waiting.get(c, c): p for c, p in equation.items()}, 1 << -known % z)
            if not known:
                yield Step(column, _products(total))
                continue
            series, rest = 0, 1
            for power in range(z - known):
                if rest >> power & 1:
                    series, rest = series | 1 << power, rest ^ factor << power
            waiting[column] = spare + 1 + len(waiting)
            yield Step(spare, _products(total))
            yield Step(waiting[column], [Product(spare, series << known, wraps=False)])
        yield from (Step(column, _products({column: 1, at: 1})) for column, at in waiting.items())

    def _equations(self) -> dict[int, tuple[int, _Sum]]:
        """For the parity bits of each column of the gap: a factor that divides x^z + 1, and what
        their product with it equals. That involves only the scratch columns and later equations'.
        """
        effects: dict[int, _Sum] = {column: {column: 1} for column in self._gap}

        def effect(total: _Sum) -> _Sum:
            """Of the gap on a sum."""
            result: _Sum = {}
            for column in total.keys() & effects.keys():
                self._add(result, effects[column], total[column])
            return result

        for column, total in self._chain.items():
            effects[column] = effect(total)
        rows = [effect(row) | {self._scratch + i: 1} for i, row in enumerate(self._left)]
        equations: dict[int, tuple[int, _Sum]] = {}
        for column in reversed(self._gap):
            factor = 1 << self._z | 1
            pivot: _Sum = {}
            for index, row in enumerate(rows):  # Euclid's algorithm, on whole rows
                entry = row.pop(column, 0)
                while entry:
                    if (gap := entry.bit_length() - factor.bit_length()) < 0:
                        factor, entry, pivot, row = entry, factor, row, pivot
                        continue
                    entry ^= factor << gap
                    self._add(row, pivot, 1 << gap % self._z)
                rows[index] = row
            if factor == 1:  # the earlier equations then have fewer dense terms without it
                for _, earlier in equations.values():
                    self._add(earlier, pivot, earlier.pop(column, 0))
            equations[column] = factor, pivot
        return equations
