"""Area and clock without running the tools: for choosing a design, never for reporting one."""

from dataclasses import dataclass

from ldpcgen import Design
from ldpcgen.hardware.support import has_product_encoder, is_encodable
from ldpcgen_hdl import Figures, core_figures
from ldpcgen_hdl.decoder.figures import Store
from ldpcgen_hdl.encoder.plan import EncoderPlan

from .board import Board
from .families import FAMILIES, Family
from .report import Area

_TOP_LEVEL_LUTS, _TOP_LEVEL_FLIP_FLOPS = 550, 300  # and the link gathers a beat of LLRs
_TESTER_LUTS = 2000  # the self-test without an encoder


@dataclass(frozen=True)
class Estimate:
    """The core with the board's top level. `clock_mhz` should meet timing with some margin.

    The clock counts in `plan` are exact.
    """

    luts: int
    brams: int
    clock_mhz: float
    plan: Figures
    ffs: int

    def fits(self, board: Board) -> bool:
        return board.has_room(Area(self.luts, self.ffs, self.brams))


def estimate(design: Design, family: str = "ecp5") -> Estimate:
    """Count the core's parts. The constants are fitted to the builds in docs/hardware-speed.md."""
    plan, fpga = core_figures(design), FAMILIES[family]
    core = plan.resources()
    return Estimate(
        luts=round((core.luts + _TOP_LEVEL_LUTS) * fpga.lut_factor),
        brams=sum(_blocks(store, fpga) for store in core.stores),
        clock_mhz=fpga.expected_mhz(design),
        plan=plan,
        ffs=core.flip_flops + _TOP_LEVEL_FLIP_FLOPS + 8 * design.llrs_per_beat,
    )


def has_room_for_encoder(design: Design, board: Board) -> bool:
    """Whether the self-test of a quasi-cyclic code can have its encoder, with a margin."""
    if has_product_encoder(design.code) or not is_encodable(*design.codes):
        return True  # there is nothing to choose
    core, encoder = estimate(design, board.family), EncoderPlan(design.inner, 8, 1).resources()
    luts = core.luts + round((encoder.luts + _TESTER_LUTS) * board.fpga.lut_factor)
    brams = core.brams + 2 + sum(_blocks(store, board.fpga) for store in encoder.stores)
    return board.has_room(Area(round(1.2 * luts), core.ffs + encoder.flip_flops, brams))


def _blocks(store: Store, family: Family) -> int:
    """The block RAMs that a store takes. One that would leave them nearly empty goes into LUTs."""
    count = store.blocks(family.bram_shapes)
    least_bits = 2000 // min(store.copies, 2) if family.lut_ram else 1024 * store.rom
    in_blocks = store.block or store.copies * store.depth * store.width >= least_bits * count
    return count * in_blocks
