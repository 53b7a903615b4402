"""Judging a build, and saying what to change if it falls short."""

import math
from pathlib import Path

from ldpcgen.errors import CheckFailed

from .catalogue import boards
from .pll import clocks
from .report import Area
from .request import Request

CROWDED = 0.75  # above this share of the LUTs, a failure to place or route means no fit


def check_fit(area: Area, request: Request, log: Path, *, placed: bool = True) -> None:
    """Raise if `area` is more than the board has, or explains why it was not `placed`."""
    board, design = request.board, request.design
    needs = []
    if area.luts > board.luts:
        needs.append(f"{area.luts:,} LUTs of {board.luts:,}")
    if area.brams > board.brams:
        needs.append(f"{area.brams} block RAMs of {board.brams}")
    if not needs and not placed and max(area.luts, area.ffs) > CROWDED * board.luts:
        needs.append(f"{area.luts:,} LUTs and {area.ffs:,} flip-flops, too many to place")
    if not needs:
        return
    changes = []
    if design.lanes > 1:
        changes.append(f"generate with fewer --lanes than {design.lanes}")
    if area.brams > board.brams:
        changes.append("use --frames-in-flight 1, narrower --bits or a shorter code")
    if request.self_test:
        changes.append("drop --self-test")
    larger = [
        other
        for other in boards().values()
        if other.family != "xc7" or board.family == "xc7"
        if area.luts < CROWDED * other.luts
        and area.brams * board.bram_bits <= other.brams * other.bram_bits
        and other.luts > board.luts
    ]
    if larger:
        nearest = min(larger, key=lambda other: (other.family != board.family, other.luts))
        changes.append(f"try --board {nearest.name}")
    raise CheckFailed(
        f"the design does not fit {board.name}: it needs {' and '.join(needs)}; "
        f"{', or '.join(changes or ['take narrower --bits'])} (see {log})"
    )


def check_timing(fmax: float, area: Area, request: Request, log: Path) -> None:
    """Raise if the routed design is slower than its clock."""
    pll, design = request.pll, request.design
    if fmax >= pll.mhz:
        return
    changes = []
    # A new target gives a new placement, so leave a margin.
    if slower := [mhz for mhz in clocks(pll.family, pll.input_mhz) if mhz <= 0.96 * fmax]:
        changes.append(f"build with --freq {math.floor(max(slower) * 100) / 100:g}")
    if fmax > 0.9 * pll.mhz:
        changes.append("try another --seed")
    if design.arithmetic.rule == "spa":
        changes.append("generate with a min-sum --rule")
    elif design.lanes > 1:
        changes.append("generate with fewer --lanes")
    raise CheckFailed(
        f"the design misses timing: it reaches {fmax:.2f} MHz, not {pll.mhz:.4g} "
        f"({area.luts:,} LUTs, {area.brams} block RAMs); {', or '.join(changes)} "
        f"(the critical path is in {log})"
    )
