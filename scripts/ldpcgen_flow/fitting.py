"""The lane count at which a design fits a board, by estimate."""

from collections.abc import Mapping
from typing import Any

from ldpcgen import CheckFailed, Design
from ldpcgen.hardware.layering import preferred_lane_counts
from ldpcgen.hardware.sets import set_title
from ldpcgen_boards import Board
from ldpcgen_boards.estimate import HOPELESS, Estimate, estimate

from .sources import Target, codes_of, make_design, quiet_design


def design_for_board(
    target: Target, board: Board, wanted: Mapping[str, Any], self_test: bool = False
) -> Design:
    """Where the lanes are still open, they are the first of the preferred counts that fits."""
    codes, architecture = codes_of(target), wanted.get("architecture")
    settled = isinstance(target, Design) and architecture in (None, target.architecture)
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
