"""Choosing a core for a code, and cutting the code's checks into that core's layers."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..codes.code import Code
from ..codes.product import ProductCode
from ..errors import InputError, LdpcWarning
from ..validation import whole_number
from .packing import MOST_LANES, pack
from .parts import PartSchedule, circulant_grid, part_schedule
from .schedule import IDLE, Layer, Schedule, Slot, TableSchedule
from .sets import least_rows
from .support import check_size, check_streamable

ARCHITECTURES = ("banked", "streaming", "switching")
MOST_SWITCHED_LANES = 512


class Choice(NamedTuple):
    """A code that a core decodes, with its schedule."""

    code: Code
    schedule: Schedule | TableSchedule | PartSchedule


def grid_width(code: Code) -> int | None:
    """The length of a row of bits, if rotations can serve: a product code's row, or a circulant."""
    if isinstance(code, ProductCode):
        return None if code.shifts is None else code.row.n
    return code.circulant_size if (code.circulant_size or 1) > 1 else None


def rotations_serve(code: Code, lanes: int) -> bool:
    """The banked core loads `lanes` bits at a time: all sent, all punctured or all shortened."""
    width = grid_width(code)
    return (
        width is not None
        and width % lanes == 0
        and not any(
            (np.bincount(np.asarray(positions) // lanes) % lanes).any()
            for positions in (code.punctured, code.shortened)
        )
    )


def lane_counts(code: Code) -> list[int]:
    """Every number of lanes that the banked core can have for this code."""
    if (width := grid_width(code)) is None:
        return list(range(1, MOST_LANES + 1))
    return [n for n in _divisors(width) if n <= MOST_LANES or rotations_serve(code, n)]


def preferred_lane_counts(*codes: Code, architecture: str | None = None) -> list[int]:
    """The divisors of the largest row or circulant, or else the powers of two.

    The nearest to 20 comes first: such a core builds in minutes and suits most boards. Counts that
    rotations do not serve are left out, unless the best of the rest has under half the lanes.
    """

    def ranked(counts: Iterable[int]) -> list[int]:
        return sorted(counts, key=lambda lanes: max(lanes / 20, 20 / lanes))

    code, kind = codes[0], choose_architecture(codes, architecture, 1)
    if kind == "switching":
        return ranked(n for n in _divisors(_largest_circulant(codes)) if n <= MOST_SWITCHED_LANES)
    if grid_width(code) is None:
        return ranked(n for n in lane_counts(code) if n.bit_count() == 1)
    counts = ranked(lane_counts(code))
    served = [n for n in counts if rotations_serve(code, n)]
    return served if 2 * served[0] >= counts[0] else counts


def _divisors(number: int) -> list[int]:
    return [n for n in range(1, number + 1) if number % n == 0]


def _largest_circulant(codes: Sequence[Code]) -> int:
    return max(circulant_grid(code).z for code in codes)


def choose_architecture(codes: Sequence[Code], given: object, lanes: int) -> str:
    """By default the banked core, unless only the switching core can use the circulants."""
    if given is not None and given not in ARCHITECTURES:
        *first, last = ARCHITECTURES
        raise InputError(f"`architecture` is {', '.join(first)} or {last}, not {given!r}")
    if len(codes) > 1 and given not in (None, "switching"):
        raise InputError(f"the {given} core holds one code, not {len(codes)}: drop `architecture`")
    if given is not None:
        return str(given)
    code = codes[0]
    if len(codes) > 1 or circulant_grid(code).chained:
        return "switching"
    width = None if isinstance(code, ProductCode) else grid_width(code)
    splits_a_word = width and width % lanes == 0 and not rotations_serve(code, lanes)
    return "switching" if splits_a_word else "banked"


def lay_out(
    codes: Sequence[Code], architecture: str | None, lanes: int | None, adjustable: bool
) -> tuple[str, tuple[Choice, ...]]:
    """The architecture, and each code's schedule. 5G codes in a set may be `adjustable`."""
    for code in codes:
        check_size(code)
        if not code.edges:
            raise InputError(f"{code.name} has no checks to decode: H is all zero")
    if choose_architecture(codes, architecture, 1) == "streaming":
        check_streamable(codes[0], lanes)
        assert isinstance(codes[0], ProductCode)
        return "streaming", (Choice(codes[0], row_schedule(codes[0])),)
    if lanes is None:
        lanes = preferred_lane_counts(*codes, architecture=architecture)[0]
    lanes = whole_number("`lanes`", lanes, 1, max(MOST_LANES, *(code.n for code in codes)))
    if choose_architecture(codes, architecture, lanes) == "banked":
        return "banked", (Choice(codes[0], make_schedule(codes[0], lanes)),)

    if lanes > (most := min(_largest_circulant(codes), MOST_SWITCHED_LANES)):
        cause = "with these circulants" if most > 1 else "with no circulants in the switching core"
        raise InputError(f"{cause}, `lanes` can be up to {most}, not {lanes}")
    if most == 1 < len(codes):
        _warn("none of the codes has circulants, so the set has one lane: a core each is faster")
    adjustable &= len(codes) > 1
    schedules = [part_schedule(code, lanes, adjustable * least_rows(code)) for code in codes]
    if (used := max(schedule.size for schedule in schedules)) < lanes:
        _warn(f"no code can use more than {used} of the {lanes} lanes: take `lanes={used}`")
    for code, schedule in zip(codes, schedules, strict=True):
        if schedule.size == 1 < lanes:
            cause = "no circulants" if schedule.parts == 1 else f"circulants of {schedule.parts}"
            _warn(f"{code.name} has {cause}, so it is decoded on one of the {lanes} lanes")
    return "switching", tuple(map(Choice, codes, schedules))


def _warn(message: str) -> None:
    warnings.warn(message, LdpcWarning, stacklevel=4)


def make_schedule(code: Code, lanes: int) -> Schedule | TableSchedule:
    """The banked core's layers.

    Where rotations serve, they decode as H's rows do from the top, but for circulants of weight 2+.
    """
    width, legal = grid_width(code), lane_counts(code)
    if lanes not in legal:
        nearest = sorted(sorted(legal, key=lambda n: abs(n - lanes))[:2])
        rule = f"stay within the general network's {MOST_LANES}"
        if width is not None and (lanes < 1 or width % lanes):
            rule = f"divide {width}"
        advice = " or ".join(map(str, nearest))
        if width is not None and lanes < width and not isinstance(code, ProductCode):
            advice += ', or `architecture="switching"`'
        raise InputError(f"lanes must {rule}, and {lanes} does not: try {advice}")
    if width is None or not rotations_serve(code, lanes):
        return pack(code, lanes)
    if isinstance(code, ProductCode):
        layers = tuple(_product_layers(code, lanes))
    else:
        layers = tuple(_circulant_layers(code, width, lanes))
    return Schedule(code.n // width, width, lanes, layers)


def row_schedule(code: ProductCode) -> Schedule | TableSchedule:
    """The streaming core's order, that of H's rows, as layers with a lane for each column."""
    lanes = code.row.n
    if code.shifts is not None:
        return make_schedule(code, lanes)
    tables = []
    for top in range(0, code.column.k, lanes):
        rows = top + np.arange(lanes)[:, None]
        checks = (rows * lanes + np.flatnonzero(check) for check in code.row.H)
        tables += [np.where(rows < code.column.k, bits, IDLE) for bits in checks]
    for column_rows in map(np.flatnonzero, code.column.H):
        tables.append(column_rows * lanes + code.permutations[column_rows].T)
    return TableSchedule(code.n, lanes, tuple(tables))


def _product_layers(code: ProductCode, lanes: int) -> Iterator[Layer]:
    assert code.shifts is not None
    # Row half: the lanes are consecutive rows. Only the first k_b rows are row codewords.
    for top in range(0, code.column.k, lanes):
        active = (1 << min(lanes, code.column.k - top)) - 1
        for check in code.row.H:
            yield Layer(active, tuple(Slot(top, int(c), True) for c in np.flatnonzero(check)))
    # Column half: H_b with each 1 of column j replaced by a circulant of shift s_j.
    for check in code.column.H:
        first = [Slot(int(j), int(code.shifts[j])) for j in np.flatnonzero(check)]
        yield from _block_row(first, code.row.n, lanes)


def _circulant_layers(code: Code, width: int, lanes: int) -> Iterator[Layer]:
    H = code.H
    for check in range(0, H.shape[0], width):
        bits = H.indices[H.indptr[check] : H.indptr[check + 1]]
        if len(bits):
            yield from _block_row([Slot(*divmod(int(bit), width)) for bit in bits], width, lanes)


def _block_row(first: list[Slot], width: int, lanes: int) -> Iterator[Layer]:
    """The layers of a row of circulants, whose first check has the bits `first`."""
    groups = _independent_lanes(first, width, lanes)
    for start in range(0, width, lanes):
        slots = tuple(Slot(slot.row, (slot.column + start) % width) for slot in first)
        yield from (Layer(active, slots) for active in groups)


def _independent_lanes(first: list[Slot], width: int, lanes: int) -> list[int]:
    """Split the lanes into few sets whose checks share no bit, as masks.

    Two checks share a bit if they lie as far apart as two shifts of one circulant do.
    The sets are a greedy colouring that takes the most constrained lane first (DSatur).
    """
    gaps = {(a.column - b.column) % width for a, b in permutations(first, 2) if a.row == b.row}
    if not gaps:
        return [(1 << lanes) - 1]
    banned: dict[int, set[int]] = {lane: set() for lane in range(lanes)}
    masks: dict[int, int] = {}
    while banned:
        lane = max(banned, key=lambda lane: len(banned[lane]))
        colour = min(set(range(len(masks) + 1)) - banned.pop(lane))
        masks[colour] = masks.get(colour, 0) | 1 << lane
        for gap in gaps:
            banned.get((lane + gap) % width, set()).add(colour)
    return list(masks.values())
