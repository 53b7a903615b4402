"""Moving an ECP5's LUTs and flip-flops so that its slowest paths get shorter.

A tile has 8 *sites* for LUTs and 8 for flip-flops. Its flip-flops share their clock and reset, and
those of a pair of sites share their enable. An *arc* is a wire from one cell to another.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldpcgen.compiling import jit

FIXED, LUT, FLIP_FLOP = range(3)
FREE, BARRED = -1, -2  # in place of a cell's number
SITES = 8

_ROUNDS = 150
_REACH, _REFUGE = 3, 4  # in tiles: round a cell's best place, and round one that makes way
_TRIED = 12  # tiles for each cell
_MOST_MOVES = 4 * SITES


class Floor(NamedTuple):
    """Where the cells are. `grid[kind, x, y, site]` is a cell, `FREE` or `BARRED`."""

    kind: NDArray[np.int64]
    place: NDArray[np.int64]  # x, y and site
    reset: NDArray[np.int64]  # equal for flip-flops that can share a tile
    enable: NDArray[np.int64]  # equal for those that can share a pair of sites
    grid: NDArray[np.int64]


class Arcs(NamedTuple):
    """In an order in which every arc into a LUT comes before those out of it. Times are in ns."""

    source: NDArray[np.int64]
    sink: NDArray[np.int64]
    logic: NDArray[np.float64]  # through the sink, or its setup time
    ends: NDArray[np.bool_]  # its paths end at the sink
    wired: NDArray[np.bool_]  # it takes general routing, as a carry does not
    share: NDArray[np.float64]  # of its net's wire
    launch: NDArray[np.float64]  # for each cell: from the clock to its output


def shorten_paths(floor: Floor, arcs: Arcs) -> tuple[float, float]:
    """Change `floor`. Returns an estimate of the slowest path, before and after.

    Each round weighs every arc by how slow the slowest path through it has lately been. The cells
    on such paths then move where their weighted delay is least, and others make way.
    """
    ends = np.concatenate([arcs.source, arcs.sink])
    order = np.argsort(ends, kind="stable")
    incident = np.searchsorted(ends[order], np.arange(len(floor.kind) + 1)), order % len(arcs.sink)
    urgency = np.zeros(len(arcs.sink))
    first = best = np.inf
    kept = floor.place.copy()
    for _ in range(_ROUNDS):
        lengths = _path_lengths(floor, arcs)
        slowest = lengths.max()
        first = slowest if first == np.inf else first
        if slowest < best:
            best, kept = slowest, floor.place.copy()
        lateness = np.clip((lengths / slowest - 0.75) / 0.25, 0, None)
        urgency = 0.85 * urgency + 0.15 * lateness**4
        late = np.flatnonzero(lateness > 0.6)
        late = late[np.argsort(-lengths[late], kind="stable")[:2000]]
        cells = np.column_stack([arcs.source[late], arcs.sink[late]]).ravel()
        weights = arcs.wired * (arcs.share + 400 * urgency)
        _improve(floor, arcs, incident, weights, np.array(list(dict.fromkeys(cells.tolist()))))
    floor.place[:] = kept
    return float(first), float(best)


@jit()
def _delay(floor: Any, a: int, b: int) -> float:
    """Fitted to routed designs of speed grade 6."""
    tiles = abs(floor.place[a, 0] - floor.place[b, 0]) + abs(floor.place[a, 1] - floor.place[b, 1])
    if tiles == 0:
        direct = floor.kind[b] == FLIP_FLOP and floor.place[a, 2] == floor.place[b, 2]
        return 0.13 if direct else 0.3
    return 0.35 + 0.06 * min(tiles, 5) + 0.052 * tiles


@jit()
def _path_lengths(floor: Any, arcs: Any) -> Any:
    """For each arc, the time of the slowest path through it."""
    count = len(arcs.sink)
    arrival, rest, lengths = arcs.launch.copy(), np.zeros(len(arcs.launch)), np.empty(count)
    steps = arcs.logic.copy()
    for arc in range(count):
        source, sink = arcs.source[arc], arcs.sink[arc]
        steps[arc] += _delay(floor, source, sink) * arcs.wired[arc]
        if not arcs.ends[arc]:
            arrival[sink] = max(arrival[sink], arrival[source] + steps[arc])
    for arc in range(count - 1, -1, -1):
        source = arcs.source[arc]
        onward = steps[arc] + (0.0 if arcs.ends[arc] else rest[arcs.sink[arc]])
        rest[source] = max(rest[source], onward)
        lengths[arc] = arrival[source] + onward
    return lengths


@jit()
def _cost(floor: Any, arcs: Any, incident: Any, weights: Any, cell: int) -> float:
    total = 0.0
    for arc in incident[1][incident[0][cell] : incident[0][cell + 1]]:
        total += weights[arc] * _delay(floor, arcs.source[arc], arcs.sink[arc])
    return total


@jit()
def _blockers(floor: Any, cell: int, x: int, y: int, site: int) -> int:
    """The sites to clear before `cell` can take that one, as bits, or -1 if it never can."""
    row, mask = floor.grid[floor.kind[cell], x, y], 0
    for other in range(SITES):
        held = row[other]
        if held == FREE:
            continue
        clash = other == site
        if held != BARRED and floor.kind[cell] == FLIP_FLOP:
            clash |= floor.reset[held] != floor.reset[cell]
            clash |= other == site ^ 1 and floor.enable[held] != floor.enable[cell]
        if clash and (held == BARRED or floor.kind[held] == FIXED):
            return -1
        mask |= clash << other
    return mask


@jit()
def _put(floor: Any, cell: int, x: int, y: int, site: int) -> None:
    floor.place[cell, 0], floor.place[cell, 1], floor.place[cell, 2] = x, y, site


@jit()
def _settle(
    floor: Any, arcs: Any, incident: Any, weights: Any, cell: int, tile: Any, reach: int, push: bool
) -> Any:
    """The best site within `reach` of `tile`, with its blockers, which are none unless `push`."""
    old_x, old_y, old_site = floor.place[cell]
    best, found = np.inf, (-1, -1, -1, 0)
    for x in range(max(tile[0] - reach, 0), min(tile[0] + reach + 1, floor.grid.shape[1])):
        for y in range(max(tile[1] - reach, 0), min(tile[1] + reach + 1, floor.grid.shape[2])):
            for site in range(SITES):
                if not push and floor.grid[floor.kind[cell], x, y, site] != FREE:
                    continue
                mask = _blockers(floor, cell, x, y, site)
                if mask < 0 or (mask and not push):
                    continue
                _put(floor, cell, x, y, site)
                cost = _cost(floor, arcs, incident, weights, cell)
                for other in range(SITES):
                    cost += (mask >> other & 1) * 1000.0
                if cost < best:
                    best, found = cost, (x, y, site, mask)
    _put(floor, cell, old_x, old_y, old_site)
    return found


@jit()
def _try_tile(floor: Any, arcs: Any, incident: Any, weights: Any, cells: Any, tile: Any) -> bool:
    """Move `cells` there, and their blockers nearby, if that lowers the cost."""
    queue, before = np.empty(_MOST_MOVES, np.int64), np.empty((_MOST_MOVES, 3), np.int64)
    count, done, change = len(cells), 0, 0.0
    for index, cell in enumerate(cells):
        queue[index], before[index] = cell, floor.place[cell]
        floor.grid[floor.kind[cell], before[index, 0], before[index, 1], before[index, 2]] = FREE
    while done < count:
        cell, push = queue[done], done < len(cells)
        x, y, site, mask = _settle(
            floor, arcs, incident, weights, cell, tile, 0 if push else _REFUGE, push
        )
        if x < 0:
            break
        row = floor.grid[floor.kind[cell], x, y]
        for other in range(SITES):
            if mask >> other & 1:
                queue[count], before[count] = row[other], floor.place[row[other]]
                count, row[other] = count + 1, FREE
        change -= _cost(floor, arcs, incident, weights, cell)
        _put(floor, cell, x, y, site)
        change += _cost(floor, arcs, incident, weights, cell)
        row[site], done = cell, done + 1
    if done == count and change < -1e-6:
        return True
    for cell in queue[:done]:
        x, y, site = floor.place[cell]
        floor.grid[floor.kind[cell], x, y, site] = FREE
    for index, cell in enumerate(queue[:count]):
        x, y, site = floor.place[cell] = before[index]
        floor.grid[floor.kind[cell], x, y, site] = cell
    return False


@jit()
def _best_tiles(floor: Any, arcs: Any, incident: Any, weights: Any, cells: Any) -> Any:
    """Where `cells` would cost less than now, the best first: near them, or near their middle."""
    lines = np.zeros((2, max(floor.grid.shape)))  # the weight of their neighbours, by x and by y
    for cell in cells:
        for arc in incident[1][incident[0][cell] : incident[0][cell + 1]]:
            other = arcs.source[arc] + arcs.sink[arc] - cell
            if other != cells[0] and other != cells[-1]:
                lines[0, floor.place[other, 0]] += weights[arc]
                lines[1, floor.place[other, 1]] += weights[arc]
    middle = [np.searchsorted(np.cumsum(line), line.sum() / 2) for line in lines]
    saved = floor.place[cells]
    now = sum([_cost(floor, arcs, incident, weights, cell) for cell in cells])
    found = [(0.0, 0, 0)]
    for centre_x, centre_y in ((middle[0], middle[1]), (saved[0, 0], saved[0, 1])):
        for x in range(max(centre_x - _REACH, 0), min(centre_x + _REACH + 1, floor.grid.shape[1])):
            for y in range(
                max(centre_y - _REACH, 0), min(centre_y + _REACH + 1, floor.grid.shape[2])
            ):
                for cell in cells:
                    _put(floor, cell, x, y, 0)
                cost = sum([_cost(floor, arcs, incident, weights, cell) for cell in cells])
                found.append((cost - now, x, y))
    floor.place[cells] = saved
    return [(x, y) for change, x, y in sorted(found)[:_TRIED] if change < 0]


@jit()
def _improve(floor: Any, arcs: Any, incident: Any, weights: Any, late: Any) -> None:
    """Move each cell together with the LUT or flip-flop that shares its site, or else alone."""
    for cell in late:
        if floor.kind[cell] == FIXED:
            continue
        x, y, site = floor.place[cell]
        lut, flip_flop = floor.grid[LUT, x, y, site], floor.grid[FLIP_FLOP, x, y, site]
        groups = [np.array([cell])]
        if min(lut, flip_flop) >= 0 and floor.kind[lut] == LUT and floor.kind[flip_flop] != FIXED:
            groups.insert(0, np.array([lut, flip_flop]))
        for cells in groups:
            for tile in _best_tiles(floor, arcs, incident, weights, cells):
                if _try_tile(floor, arcs, incident, weights, cells, tile):
                    break
