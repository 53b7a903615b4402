"""The switching core's size, counted from its plan. The constants are fitted to ECP5 builds."""

from typing import TYPE_CHECKING

from amaranth.utils import ceil_log2

from ...blocks.memories import BLOCK_SHAPES
from ...blocks.rotator import Rotator
from ..banked.resources import lane_flip_flops, lane_luts
from ..edges import memo_layout
from ..figures import Resources, Store

if TYPE_CHECKING:
    from .plan import SwitchPlan

MOST_BLOCKS = 208  # of the largest FPGA that open tools build for, the ECP5-85


def count_resources(plan: "SwitchPlan") -> Resources:
    arithmetic, lanes = plan.design.arithmetic, plan.lanes
    memos_in_luts = plan.memo_style == "distributed"
    lane = lane_luts(arithmetic) + plan.packed * 2.5 * arithmetic.message_bits
    if memos_in_luts:
        lane += memo_layout(arithmetic).size * (1 << plan.memo_bits) / 8
    lane += plan.packed * arithmetic.message_bits * plan.tail / 4
    rotator = Rotator.multiplexers(lanes, plan.tables.sizes) * arithmetic.posterior_bits
    control = 900 + 130 * plan.frames_in_flight + 6 * plan.header.size
    luts = lanes * lane + rotator + plan.inlet.luts() + plan.outlet.luts() + control
    flip_flops = lanes * (lane_flip_flops(arithmetic) + 4 * arithmetic.posterior_bits)
    flip_flops += 130 * plan.inlet.banks + 70 * plan.outlet.banks + 2800
    stores = _stores(plan, memos=not memos_in_luts)
    return Resources(round(luts), flip_flops, stores, compact=2 * _blocks(stores) <= MOST_BLOCKS)


def blocks_with_memos(plan: "SwitchPlan") -> int:
    """The block RAMs that the core takes if its memos are in block RAM too."""
    return _blocks(_stores(plan, memos=True))


def _blocks(stores: list[Store]) -> int:
    return sum(store.blocks(BLOCK_SHAPES) for store in stores)


def _stores(plan: "SwitchPlan", memos: bool) -> list[Store]:
    arithmetic, words = plan.design.arithmetic, plan.bank_map.words
    memo = plan.lanes * memo_layout(arithmetic).size + plan.bank_map.layout.size + plan.mask_bits
    history = ceil_log2(plan.lanes) + 1 + plan.slot_number_bits
    return [
        Store(plan.buffers * words, plan.lanes * arithmetic.posterior_bits),
        Store(plan.buffers << ceil_log2(words), history),
        *plan.message_stores(plan.packed),
        *[Store(1 << plan.memo_bits, memo, block=True)] * memos,
        plan.inlet.store(),
        plan.outlet.store(),
        *plan.tables.stores(),
    ]
