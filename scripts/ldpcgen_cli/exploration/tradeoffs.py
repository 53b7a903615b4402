"""Designs with their loss, area and throughput, and which of them are worth having."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ldpcgen import Code, Design
from ldpcgen.hardware.layering import lane_counts
from ldpcgen.simulation.threshold import Threshold
from ldpcgen_boards import Board
from ldpcgen_boards.estimate import estimate

from ..designing import quiet_design
from .losses import Candidate

SAME_LOSS_DB = 0.02  # a smaller gain is not worth a larger design
ESTIMATED = ("luts", "brams", "clock_mhz", "mbps", "mbps_early_stop", "fits")
_LANE_COUNTS = 5
_USUAL_LANES = 4, 200


@dataclass(frozen=True, kw_only=True)
class Tradeoff:
    """`mbps` is at the iteration limit, `mbps_early_stop` at the Eb/N0 of the target FER.

    `loss_db` is None if the target was not reached, and `fits` if no board was named.
    """

    lanes: int
    rule: str
    bits: str
    loss_db: float | None
    luts: int
    brams: int
    clock_mhz: float
    cycles_per_iteration: float
    mbps: float
    mbps_early_stop: float | None
    fits: bool | None
    best: bool = False


def usual_lanes(code: Code) -> list[int]:
    """A few of the legal lane counts, spread evenly on a logarithmic scale."""
    legal = lane_counts(code)
    usual = [n for n in legal if _USUAL_LANES[0] <= n <= _USUAL_LANES[1]] or legal
    if len(usual) <= _LANE_COUNTS:
        return usual
    aims = np.geomspace(usual[0], usual[-1], _LANE_COUNTS)
    return sorted({min(usual, key=lambda n: abs(np.log(n / aim))) for aim in aims})


def most_lanes_that_fit(target: Code | Design, board: Board) -> int:
    """That count with the default arithmetic, or else the fewest lanes."""
    legal = lane_counts(target.code if isinstance(target, Design) else target)
    fitting = (
        n
        for n in reversed(legal)
        if n <= _USUAL_LANES[1]
        and estimate(quiet_design(target, lanes=n), board.family).fits(board)
    )
    return next(fitting, legal[0])


def tradeoffs(
    target: Code | Design,
    lanes: Sequence[int],
    thresholds: Mapping[Candidate, Threshold | None],
    reference: Threshold,
    board: Board | None,
    clock_mhz: float | None,
) -> list[Tradeoff]:
    found = []
    for count in lanes:
        for candidate, threshold in thresholds.items():
            design = quiet_design(
                target,
                lanes=count,
                rule=candidate.rule,
                bits=candidate.bits,
                iterations=candidate.decoder.iterations,
            )
            size = estimate(design, board.family if board else "ecp5")
            clock = clock_mhz or size.clock_mhz
            work = design.code.k * clock
            found.append(
                Tradeoff(
                    lanes=design.lanes,
                    rule=candidate.rule,
                    bits=candidate.widths,
                    loss_db=threshold.ebn0_db - reference.ebn0_db if threshold else None,
                    luts=size.luts,
                    brams=size.brams,
                    clock_mhz=clock,
                    cycles_per_iteration=size.plan.cycles_per_iteration,
                    mbps=work / size.plan.cycles_per_frame(design.iterations),
                    mbps_early_stop=(
                        work / size.plan.cycles_per_frame(threshold.mean_iterations)
                        if threshold
                        else None
                    ),
                    fits=size.fits(board) if board else None,
                )
            )
    return mark_best(found)


def mark_best(found: Sequence[Tradeoff]) -> list[Tradeoff]:
    """Mark each usable design that loses clearly less than all marked ones as small and as fast."""
    usable = {t: t.loss_db for t in found if t.loss_db is not None and t.fits is not False}
    best: list[Tradeoff] = []
    for t in sorted(usable, key=lambda t: (t.luts, -t.mbps, usable[t])):
        if all(usable[t] < usable[other] - SAME_LOSS_DB for other in best if other.mbps >= t.mbps):
            best.append(t)
    return [replace(t, best=t in best) for t in found]


def picks(found: Sequence[Tradeoff], max_loss_db: float, min_mbps: float) -> dict[str, Tradeoff]:
    """Of the designs that meet the needs, the best for each aim. Empty if none does."""
    good = [
        t
        for t in found
        if t.loss_db is not None
        and t.loss_db <= max_loss_db
        and t.mbps >= min_mbps
        and t.fits is not False
    ]
    if not good:
        return {}
    return {
        "smallest": min(good, key=lambda t: (t.luts, t.loss_db)),
        "fastest": min(good, key=lambda t: (-t.mbps, t.luts, t.loss_db)),
        "most_per_lut": min(good, key=lambda t: (t.luts / t.mbps, t.loss_db)),
    }
