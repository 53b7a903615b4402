"""Mending nextpnr's placement of a wide core, between placing and routing.

A flip-flop with a reset of its own needs a tile with no other flip-flop. In a full chip nextpnr
finds one only far away, and a few such cells then set the clock. Here they come back, and others
make way. The logic never changes: only places do, and the pin by which a flip-flop gets its input.
"""

import json
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np

from .ecp5_moves import BARRED, FIXED, FLIP_FLOP, FREE, LUT, SITES, Arcs, Floor, shorten_paths

_BEL = re.compile(r"X(\d+)/Y(\d+)/(?:SLICE([A-D])\.(?:K|FF)([01]))?")
_CLOCKS = {"CLK", "WCK", "CLKA", "CLKB"}
_LUT_INPUTS = {"A", "B", "C", "D", "FCI", "FXA", "FXB", "F1", "M"}


def mend_placement(placed: Path) -> tuple[float, float]:
    """Rewrite a design that nextpnr saved after placing. Returns what `shorten_paths` does."""
    design = json.loads(placed.read_bytes())
    (module,) = design["modules"].values()
    cells = list(module["cells"].values())
    floor = _floor(cells)
    drivers = {
        net: number
        for number, cell in enumerate(cells)
        for port, nets in cell["connections"].items()
        if cell["port_directions"][port] == "output"
        for net in nets
    }
    times = shorten_paths(floor, _arcs(cells, drivers))
    for number in np.flatnonzero(floor.kind != FIXED).tolist():
        cell, (x, y, site) = cells[number], floor.place[number].tolist()
        part = "K" if floor.kind[number] == LUT else "FF"
        cell["attributes"]["NEXTPNR_BEL"] = f"X{x}/Y{y}/SLICE{'ABCD'[site // 2]}.{part}{site % 2}"
        # DI comes only from the LUT of the flip-flop's own site, and M from anywhere.
        nets = cell["connections"].get("DI")
        if nets and floor.place[drivers[nets[0]]].tolist() != [x, y, site]:
            cell["connections"] |= {"DI": [], "M": nets}
            cell["port_directions"]["M"], cell["parameters"]["SD"] = "input", "0 "
    placed.write_text(json.dumps(design))
    return times


def _floor(cells: list[Any]) -> Floor:
    """The router does not check a placement, so whatever has rules of its own stays as it is."""
    found: list[Any] = [_BEL.match(cell["attributes"]["NEXTPNR_BEL"]) for cell in cells]
    place = np.array(
        [(int(x), int(y), 2 * "ABCD".index(pair or "A") + int(half or 0))
         for x, y, pair, half in (bel.groups() for bel in found)]
    )  # fmt: skip
    in_slice = np.array([bel[3] is not None for bel in found])
    is_flip_flop = np.array([cell["type"] == "TRELLIS_FF" for cell in cells])
    # Logic fills whole rows and columns of the chip, so those in use show where more is.
    grid = np.full((3, *place[:, :2].max(axis=0) + 1, SITES), BARRED)
    columns, rows = (np.unique(place[in_slice, axis]) for axis in (0, 1))
    grid[:, columns[:, None], rows] = FREE
    kind = np.where(is_flip_flop, FLIP_FLOP, np.where(in_slice, LUT, FIXED))
    sited = np.flatnonzero(in_slice)
    grid[kind[sited], *place[sited].T] = sited

    for number in np.flatnonzero(kind == LUT).tolist():
        cell, (x, y, _) = cells[number], place[number]
        mode, wide = cell["parameters"].get("MODE", "LOGIC"), cell["connections"].get("M")
        if mode != "LOGIC":
            kind[number] = FIXED
        if mode == "DPRAM" or wide:  # these share wires with the rest of the tile
            tile = grid[:, x, y]
            kind[tile[tile >= 0]], tile[tile == FREE] = FIXED, BARRED

    def classes(ports: tuple[str, ...], settings: tuple[str, ...]) -> Any:
        numbers: dict[str, int] = {}
        keys = (
            [cell["connections"].get(p) or [] for p in ports]
            + [cell["parameters"].get(name) for name in settings]
            for cell in cells
        )
        return np.array([numbers.setdefault(repr(key), len(numbers)) for key in keys])

    reset = classes(("CLK", "LSR"), ("CLKMUX", "LSRMUX", "SRMODE"))
    return Floor(kind, place, reset, classes(("CE",), ("CEMUX", "GSR")), grid)


def _arcs(cells: list[Any], drivers: dict[int, int]) -> Arcs:
    """With the delays of speed grade 6, roughly: only their proportions matter."""
    # A constant may come from anywhere, since it never changes.
    constant = [
        cell["type"] == "TRELLIS_COMB"
        and not any(cell["connections"].get(port) for port in _LUT_INPUTS)
        for cell in cells
    ]
    drivers = {net: number for net, number in drivers.items() if not constant[number]}
    into: dict[int, list[tuple[int, int, float, bool, bool]]] = defaultdict(list)
    ending = []
    for sink, cell in enumerate(cells):
        carry = cell["parameters"].get("MODE") == "CCU2"
        for port, nets in cell["connections"].items():
            source = drivers.get(nets[0]) if nets else None
            if source is None or port in _CLOCKS or cell["port_directions"][port] != "input":
                continue
            if cell["type"] == "TRELLIS_COMB" and port in _LUT_INPUTS:
                logic = 0.04 if port == "FCI" else 0.75 if carry else 0.24
                into[sink].append((source, sink, logic, False, port != "FCI"))
            else:
                setup = 0.42 if port == "LSR" else 0.0 if cell["type"] == "TRELLIS_FF" else 0.25
                ending.append((source, sink, setup, True, True))
    order = TopologicalSorter({sink: [arc[0] for arc in arcs] for sink, arcs in into.items()})
    ordered = [arc for sink in order.static_order() for arc in into.get(sink, ())] + ending
    fields = [np.array(values) for values in zip(*ordered, strict=True)]
    share = np.bincount(fields[0])[fields[0]] ** -0.5
    return Arcs._make([*fields, share, np.array(list(map(_launch, cells)))])


def _launch(cell: Any) -> float:
    if cell["type"] == "DP16KD":
        modes = [cell["parameters"].get(f"REGMODE_{port}") for port in "AB"]
        return 1.0 if "OUTREG" in modes else 5.8
    return 0.52 * (cell["type"] == "TRELLIS_FF")
