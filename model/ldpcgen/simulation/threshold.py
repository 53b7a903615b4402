"""Searching for the Eb/N0 at which a decoder reaches a frame error rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .results import Point

GRID_DB = 0.1


@dataclass(frozen=True)
class Threshold:
    ebn0_db: float
    margin_db: float  # about half the width of the 95 % interval
    mean_iterations: float


def find_threshold(
    measure: Callable[[float], Point], fer: float, *, guess: float, lowest: float, highest: float
) -> Threshold | None:
    """Where the FER falls to `fer`, or None if that is not between `lowest` and `highest` dB.

    `measure` gives the point at an Eb/N0. It is called only on a fixed grid, so that searches
    can share a result file, and so that decoders meet the same noise.
    """
    points: dict[int, Point] = {}

    def rate(index: int) -> float:
        if index not in points:
            points[index] = measure(round(index * GRID_DB, 6))
        return points[index].fer or 0.5 / points[index].counts.frames

    first, last = math.floor(lowest / GRID_DB), math.ceil(highest / GRID_DB)

    def gallop(index: int, stride: int, done: Callable[[int], bool]) -> int | None:
        while not done(index):
            if index == (last if stride > 0 else first):
                return None
            index, stride = min(max(index + stride, first), last), 2 * stride
        return index

    low = gallop(min(max(round(guess / GRID_DB), first), last), -1, lambda i: rate(i) > fer)
    high = None if low is None else gallop(low, 1, lambda i: rate(i) <= fer)
    if high is None:
        return None
    low = max(index for index in points if index < high and rate(index) > fer)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rate(middle) > fer else (low, middle)
    share = math.log(rate(low) / fer) / math.log(rate(low) / rate(high))

    # Neighbouring points of a shallow curve differ by little more than their noise, so the slope
    # that turns the FER's error into dB is taken from further up.
    far = gallop(low, -1, lambda i: rate(i) > min(3 * fer, (1 + fer) / 2))
    far = low if far is None else far
    slope = math.log(rate(far) / fer) / ((low + share - far) * GRID_DB)
    above, below = points[low], points[high]
    deviation = math.hypot(
        (1 - share) / math.sqrt(max(above.counts.frame_errors, 1)),
        share / math.sqrt(max(below.counts.frame_errors, 1)),
    )
    return Threshold(
        ebn0_db=(low + share) * GRID_DB,
        margin_db=1.96 * deviation / slope,
        mean_iterations=(1 - share) * (above.mean_iterations or 0)
        + share * (below.mean_iterations or 0),
    )
