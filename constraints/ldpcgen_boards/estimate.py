"""Area and clock without running the tools: for choosing a design, never for reporting one."""

from dataclasses import dataclass

from ldpcgen import Design
from ldpcgen_hdl.decoder.lane import memo_layout
from ldpcgen_hdl.decoder.plan import Plan
from ldpcgen_hdl.decoder.sequencer import Sequencer

from .advice import CROWDED
from .board import Board
from .options import DEFAULT_CLOCK

# The (depth, width) shapes of a block RAM with one read port and one write port.
_SHAPES_18K = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
_SHAPES_4K = ((256, 16), (512, 8), (1024, 4), (2048, 2))
# LUT sites against the ECP5's. An iCE40 cell is also spent on a flip-flop that has no logic.
_LUT_FACTOR = {"ecp5": 1.0, "ice40": 1.65, "gowin": 1.15, "xc7": 1.1}


@dataclass(frozen=True)
class Estimate:
    """The core with the board's top level. `clock_mhz` should meet timing with some margin.

    The clock counts in `plan` are exact.
    """

    luts: int
    brams: int
    clock_mhz: float
    plan: Plan

    def fits(self, board: Board) -> bool:
        crowded = 0.9 if board.family == "ice40" else CROWDED
        return self.luts <= crowded * board.luts and self.brams <= board.brams


def estimate(design: Design, family: str = "ecp5") -> Estimate:
    """Count the core's parts. The constants are fitted to the builds in docs/hardware-speed.md."""
    plan = Plan(design)
    return Estimate(
        luts=round(_luts(plan) * _LUT_FACTOR[family]),
        brams=_brams(plan, family),
        clock_mhz=_clock(design, family),
        plan=plan,
    )


def _clock(design: Design, family: str) -> float:
    """For an ECP5 of speed grade 6. Other families get their default clock."""
    spa = design.arithmetic.rule == "spa"
    if family != "ecp5":
        return DEFAULT_CLOCK[family][spa]
    return max((100 if spa else 110) - 5 * (design.lanes // 64), 50)


def _luts(plan: Plan) -> float:
    design, arithmetic, banks = plan.design, plan.design.arithmetic, plan.bank_map
    posterior, magnitude = arithmetic.posterior_bits, arithmetic.message_bits - 1
    lane = 5 * posterior + 11 * magnitude + 4 + 5 * arithmetic.freeze
    if arithmetic.rule == "spa":
        lane += 24 * magnitude
    shifted_bits = posterior if banks.merged else 2 * posterior + banks.masked
    lane += (plan.lanes - 1).bit_length() * shifted_bits
    if not banks.merged:
        lane += 2 * (banks.address_bits + 1 + banks.has_down * (banks.address_bits + 3))
    ports = 25 * design.llrs_per_beat + 3 * plan.word_symbols * design.symbol_bits
    return plan.lanes * lane + ports + 40 * plan.buffers + 750


def _brams(plan: Plan, family: str) -> int:
    arithmetic, banks, lanes = plan.design.arithmetic, plan.bank_map, plan.lanes

    def blocks(depth: int, width: int, least_bits: int = 0) -> int:
        """A memory under `least_bits` a block goes into LUTs."""
        shapes = _SHAPES_4K if family == "ice40" else _SHAPES_18K
        count = min(-(-depth // d) * -(-width // w) for d, w in shapes)
        return count if depth * width >= least_bits * count else 0

    ram, rom = (0, 1024) if family == "ice40" else (2000, 2000)
    depth = plan.buffers << banks.address_bits
    if banks.merged:
        total = blocks(depth, lanes * arithmetic.posterior_bits, ram)
    else:
        total = lanes * blocks(depth, arithmetic.posterior_bits, ram // 2)
    total += blocks(plan.slots, lanes * arithmetic.message_bits, ram)
    memo_bits = lanes * memo_layout(arithmetic).size + banks.layout.size + 16
    total += blocks(1 << plan.memo_bits, memo_bits, 0 if plan.memos_in_blocks else ram)
    total += blocks(plan.timetable.clocks, Sequencer.instruction_layout(plan).size, rom)
    total += blocks(len(plan.loads), banks.layout.size, rom)
    total += blocks(len(plan.unloads), banks.layout.size + 4, rom)
    return total + blocks(16, plan.word_symbols * plan.design.symbol_bits, ram)
