"""Whether a design fits a board, by estimate, and the lane count at which it does."""

import warnings
from collections.abc import Mapping
from typing import Any

from ldpcgen import CheckFailed, Design, LdpcWarning
from ldpcgen.hardware.layering import preferred_lane_counts
from ldpcgen.hardware.sets import set_title
from ldpcgen_boards import Board
from ldpcgen_boards.estimate import Estimate, estimate

from .sources import Target, codes_of, make_design, quiet_design

# A design is refused only if it is over a board's capacity by more than an estimate may be off.
_HOPELESS = 1.15


def design_for_board(target: Target, board: Board, wanted: Mapping[str, Any]) -> Design:
    """Where the lanes are still open, they are the first of the preferred counts that fits."""
    codes, architecture = codes_of(target), wanted.get("architecture")
    settled = isinstance(target, Design) and architecture in (None, target.architecture)
    if settled or "lanes" in wanted or architecture == "streaming":
        return make_design(target, **wanted)

    sizes: dict[int, Estimate] = {}
    for lanes in preferred_lane_counts(*codes, architecture=architecture):
        too_many = (n for n, size in sizes.items() if size.luts > _HOPELESS * board.luts)
        if lanes > min(too_many, default=lanes):  # more lanes take more LUTs still
            continue
        sizes[lanes] = estimate(quiet_design(target, lanes=lanes, **wanted), board.family)
        if sizes[lanes].fits(board):
            return make_design(target, lanes=lanes, **wanted)
    lanes = min(sizes, key=lambda lanes: (_fullness(sizes[lanes], board), lanes))
    raise CheckFailed(
        f"{set_title(codes)} does not fit {board.name} at any lane count: at best, with {lanes} "
        f"lanes, it needs {_described(sizes[lanes], board)}; take a larger `board` or narrower "
        "`bits`"
        + f", or try it with `lanes={lanes}`"
        * (_fullness(sizes[lanes], board) <= _HOPELESS)
    )


def check_size(design: Design, board: Board) -> None:
    """Refuse a design that cannot fit, and warn of one that may not."""
    size = estimate(design, board.family)
    if size.fits(board):
        return
    smaller = '`architecture="banked"`' if design.architecture == "streaming" else "fewer `lanes`"
    smaller += " or codes" * bool(design.choices)
    facts = f"it needs {_described(size, board)}"
    advice = f"take {smaller}, narrower `bits` or a larger `board`"
    if _fullness(size, board) > _HOPELESS:
        raise CheckFailed(f"this design does not fit {board.name}: {facts}; {advice}")
    message = f"this design may not fit {board.name}: {facts}. If the build fails, {advice}"
    warnings.warn(message, LdpcWarning, stacklevel=3)


def _uses(size: Estimate, board: Board) -> dict[str, tuple[int, int]]:
    """How much of each resource is needed, and how much there is."""
    return {
        "LUTs": (size.luts, board.luts),
        "flip-flops": (size.ffs, board.flip_flops),
        "block RAMs": (size.brams, board.brams),
    }


def _fullness(size: Estimate, board: Board) -> float:
    return max(needed / max(held, 1) for needed, held in _uses(size, board).values())


def _described(size: Estimate, board: Board) -> str:
    uses = _uses(size, board).items()
    *first, last = (f"{needed:,} {what} of {held:,}" for what, (needed, held) in uses)
    return f"about {', '.join(first)} and {last}"
