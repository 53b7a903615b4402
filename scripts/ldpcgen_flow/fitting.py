"""The lane count at which a design fits a board, by estimate."""

from collections.abc import Mapping
from math import log2
from typing import Any

from ldpcgen import CheckFailed, Code, Design
from ldpcgen.hardware.layering import choose_architecture, grid_width, preferred_lane_counts
from ldpcgen.hardware.sets import set_title
from ldpcgen_boards import Board
from ldpcgen_boards.estimate import HOPELESS, Estimate, estimate

from .sources import Target, codes_of, make_design, quiet_design

_LEAST_MESSAGE_BITS = 2


def design_for_board(
    target: Target, board: Board, wanted: Mapping[str, Any], self_test: bool = False
) -> Design:
    """Where the lanes are still open, they are the first of the preferred counts that fits."""
    codes, architecture = codes_of(target), wanted.get("architecture")
    settled = isinstance(target, Design) and architecture in (None, target.architecture)
    if not settled and choose_architecture(codes, architecture, 1) == "banked":
        _check_memory(codes[0], board)
    if settled or "lanes" in wanted or architecture == "streaming":
        return make_design(target, **wanted)

    sizes: dict[int, Estimate] = {}
    for lanes in preferred_lane_counts(*codes, architecture=architecture):
        too_many = (n for n, size in sizes.items() if size.luts > HOPELESS * board.luts)
        if lanes > min(too_many, default=lanes):  # more lanes take more LUTs still
            continue
        design = quiet_design(target, lanes=lanes, **wanted)
        sizes[lanes] = estimate(design, board.family, self_test=self_test)
        if sizes[lanes].fits(board):
            return make_design(target, lanes=lanes, **wanted)
    lanes = min(sizes, key=lambda lanes: (sizes[lanes].fullness(board), lanes))
    raise CheckFailed(
        f"{set_title(codes)} does not fit {board.name} at any lane count: at best, with {lanes} "
        f"lanes, it needs {sizes[lanes].against(board)}; take a larger `board` or narrower "
        "`bits`"
        + ", or drop `self_test`" * self_test
        + f", or try it with `lanes={lanes}`" * (sizes[lanes].fullness(board) <= HOPELESS)
    )


def _check_memory(code: Code, board: Board) -> None:
    """Refuse a matrix that is far too large for a general network, before it is scheduled.

    Each edge's address and its share of the switches take log2(n) - 1 bits of ROM, or more.
    """
    rom, ram = code.edges * (log2(code.n) - 1), code.edges * _LEAST_MESSAGE_BITS
    held = board.brams * board.bram_bits
    if grid_width(code) is None and rom + ram > HOPELESS * held:
        raise CheckFailed(
            f"{code.name} does not fit {board.name} at any lane count: its {code.edges:,} edges "
            f"need at least {rom / 1024:,.0f} Kb of ROM and {ram / 1024:,.0f} Kb of RAM, and the "
            f"block RAMs hold {held / 1024:,.0f} Kb; take a larger `board` or a shorter code"
        )
