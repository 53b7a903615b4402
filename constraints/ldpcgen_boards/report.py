"""What a build found, and reading it from the tools' output."""

import dataclasses
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ldpcgen.errors import InputError
from ldpcgen.link.protocol import DEFAULT_BAUD
from ldpcgen.storage import check_version

REPORT_FILE = "build.json"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Area:
    """`luts` counts every LUT site: logic, carry and distributed RAM."""

    luts: int
    ffs: int
    brams: int


@dataclass(frozen=True, kw_only=True)
class Report:
    """A finished build. If only Vivado can finish it, there is no bitstream and no `fmax_mhz`,
    and `figures_from` says that the area is Yosys's.
    """

    board: str
    folder: Path
    bitstream: Path | None
    clock_mhz: float
    fmax_mhz: float | None
    luts: int
    ffs: int
    brams: int
    figures_from: str
    baud: int
    self_test: bool
    seed: int

    def as_dict(self) -> dict[str, Any]:
        fields = dataclasses.asdict(self)
        return {key: str(v) if isinstance(v, Path) else v for key, v in fields.items()}


def latest_baud(folder: Path) -> int:
    """The link's rate in the latest build of a generated folder, or the usual one if none."""
    reports = sorted(folder.glob(f"build/*/{REPORT_FILE}"), key=lambda path: path.stat().st_mtime)
    if not reports:
        return DEFAULT_BAUD
    try:
        saved = json.loads(reports[-1].read_bytes())
        version, baud = saved["version"], saved.get("baud")
    except (ValueError, LookupError, TypeError):
        version, baud = FORMAT_VERSION, None
    check_version(version, FORMAT_VERSION, reports[-1])
    if type(baud) is not int:
        raise InputError(f"{reports[-1]} is not a build's report: give --baud, or build again")
    return baud


# The LUT sites, flip-flops and block RAMs that one of each kind of cell takes. nextpnr's LUT
# counts include carry and RAM sites; on Gowin its flip-flops include six that each RAM blocks.
_PLACED_CELLS = {
    "ecp5": {"TRELLIS_COMB": (1, 0, 0), "TRELLIS_FF": (0, 1, 0), "DP16KD": (0, 0, 1)},
    "ice40": {"ICESTORM_LC": (1, 0, 0), "ICESTORM_RAM": (0, 0, 1)},
    "gowin": {"LUT4": (1, 0, 0), "DFF": (0, 1, 0), "BSRAM": (0, 0, 1), "RAM16SDP4": (0, -6, 0)},
}
_XILINX_CELLS = {
    r"LUT\d|INV|SRLC?(16|32)E|RAM(32|64)X1S": (1, 0, 0),
    r"RAM(32|64)X1D|RAM128X1S": (2, 0, 0),
    r"RAM(32|64)M|RAM128X1D|RAM256X1S": (4, 0, 0),
    r"FD[RSCP]E": (0, 1, 0),
    r"RAMB18E1": (0, 0, 1),
    r"RAMB36E1": (0, 0, 2),
}


def _total(cells: Mapping[str, int], costs: Mapping[str, tuple[int, int, int]]) -> Area:
    matches = [
        [count * part for part in cost]
        for cell, count in cells.items()
        for pattern, cost in costs.items()
        if re.fullmatch(pattern, cell)
    ]
    return Area(*map(sum, zip([0, 0, 0], *matches, strict=True)))


def packed_area(family: str, log: str) -> Area | None:
    """The area in nextpnr's log, which has it even if placement then failed."""
    cells = {cell: int(used) for cell, used in re.findall(r"(\w+): +(\d+)/ *\d+ +\d+%", log)}
    if not cells.keys() >= _PLACED_CELLS[family].keys():
        return None
    area = _total(cells, _PLACED_CELLS[family])
    if family == "ice40":  # a logic cell holds a LUT and a flip-flop
        counts = re.findall(r"(\d+) LCs used as (?:LUT4 and DFF|DFF only)", log)
        area = dataclasses.replace(area, ffs=sum(map(int, counts)))
    return area


def xilinx_cells_area(statistics: Path) -> Area:
    """The area in the output of Yosys's `stat -json`. Block RAMs are counted in 18 Kb halves."""
    cells = json.loads(statistics.read_text())["design"]["num_cells_by_type"]
    return _total(cells, _XILINX_CELLS)


def routed_fmax(timing: Path) -> float:
    """The highest clock, in MHz, in nextpnr's JSON report."""
    clocks = json.loads(timing.read_text())["fmax"]
    return min(clock["achieved"] for clock in clocks.values())
