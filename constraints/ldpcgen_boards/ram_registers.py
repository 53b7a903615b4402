"""Moves the registers behind an ECP5's block RAMs next to them, between placing and routing.

A block RAM's output takes most of a clock, but to nextpnr's placers a register costs the same
wire wherever it sits between the RAM and the logic. In a full chip some end up 6 ns away.
Only positions change here, never the netlist.
"""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

REACH = 12  # tiles, or about 2 ns of wire

Tile = tuple[int, int]


def pull_in(placed: Path) -> int:
    """Rewrite a design that nextpnr saved after placement. Returns the registers moved."""
    design = json.loads(placed.read_bytes())
    (module,) = design["modules"].values()
    cells = list(module["cells"].values())
    floor = _Floor(cells)
    rams = {
        net: _site(cell)[0]
        for cell in cells
        if cell["type"] == "DP16KD"
        for port, nets in cell["connections"].items()
        if port.startswith("DO")
        for net in nets
    }
    moved = 0
    for cell in cells:
        # A register that no LUT feeds takes its input on M.
        ram = rams.get(_net(cell, "M")) if cell["type"] == "TRELLIS_FF" else None
        if ram and _distance(_site(cell)[0], ram) > REACH:
            moved += floor.move_near(cell, ram)
    placed.write_text(json.dumps(design))
    return moved


class _Floor:
    """Which registers sit where. The router does not check placements, so the rules are strict."""

    def __init__(self, cells: list[Any]) -> None:
        self._registers: dict[Tile, dict[str, Any]] = defaultdict(dict)
        self._barred: set[Tile] = set()  # distributed RAM and wide multiplexers use M themselves
        logic = set()
        for cell in cells:
            if cell["type"] in ("TRELLIS_FF", "TRELLIS_COMB", "TRELLIS_RAMW"):
                tile, bel = _site(cell)
                logic.add(tile)
                if cell["type"] == "TRELLIS_FF":
                    self._registers[tile][bel] = cell
                elif cell["type"] == "TRELLIS_RAMW" or _net(cell, "M") is not None:
                    self._barred.add(tile)
        # Logic fills whole rows and columns of the chip, so those in use show where more is.
        self._columns, self._rows = ({tile[axis] for tile in logic} for axis in (0, 1))

    def move_near(self, cell: Any, ram: Tile) -> bool:
        """Take the free site within reach of `ram` that is nearest to where the register was."""
        old, old_bel = _site(cell)
        span = range(-REACH, REACH + 1)
        tiles = [
            (x, y)
            for x in (ram[0] + step for step in span)
            for y in (ram[1] + step for step in span)
            if x in self._columns and y in self._rows and _distance((x, y), ram) <= REACH
        ]
        for tile in sorted(tiles, key=lambda tile: _distance(tile, old)):
            if bel := self._free_bel(tile, cell):
                del self._registers[old][old_bel]
                self._registers[tile][bel] = cell
                cell["attributes"]["NEXTPNR_BEL"] = f"X{tile[0]}/Y{tile[1]}/{bel}"
                return True
        return False

    def _free_bel(self, tile: Tile, cell: Any) -> str | None:
        """A tile's registers share clock and reset. Those of a slice share their enable too."""
        present = self._registers[tile]
        if tile in self._barred or any(
            _controls(other, "CLK", "LSR") != _controls(cell, "CLK", "LSR")
            for other in present.values()
        ):
            return None
        for letter in "ABCD":
            pair = [f"SLICE{letter}.FF{index}" for index in (0, 1)]
            free = [bel for bel in pair if bel not in present]
            enables = [_controls(present[bel], "CE") for bel in pair if bel in present]
            if free and enables in ([], [_controls(cell, "CE")]):
                return free[0]
        return None


def _site(cell: Any) -> tuple[Tile, str]:
    match = re.fullmatch(r"X(\d+)/Y(\d+)/(.*)", cell["attributes"]["NEXTPNR_BEL"])
    assert match is not None
    return (int(match[1]), int(match[2])), match[3]


def _net(cell: Any, port: str) -> Any:
    return next(iter(cell["connections"].get(port, [])), None)


def _controls(cell: Any, *ports: str) -> list[Any]:
    settings = [*(f"{port}MUX" for port in ports), "GSR", "SRMODE"]
    return [_net(cell, port) for port in ports] + [cell["parameters"].get(s) for s in settings]


def _distance(a: Tile, b: Tile) -> int:
    return abs(a[0] - b[0]) + abs(a[1] - b[1])
