"""The banked core's size, counted from its plan. The constants are fitted to ECP5 builds."""

from typing import TYPE_CHECKING

from amaranth.utils import ceil_log2

from ldpcgen import Code
from ldpcgen.decoding.arithmetic import Arithmetic

from ...blocks.network import Network
from ..edges import memo_layout
from ..figures import Resources, Store
from .network_banks import NetworkMap

if TYPE_CHECKING:
    from .plan import Plan


def count_resources(plan: "Plan") -> Resources:
    return Resources(
        round(_luts(plan)), _flip_flops(plan), _stores(plan), compact=plan.bank_map.merged
    )


def lane_luts(arithmetic: Arithmetic) -> int:
    magnitude = arithmetic.message_bits - 1
    luts = 5 * arithmetic.posterior_bits + 11 * magnitude + 4 + 5 * arithmetic.freeze
    return luts + 24 * magnitude * (arithmetic.rule == "spa")


def lane_flip_flops(arithmetic: Arithmetic) -> int:
    magnitude = arithmetic.message_bits - 1
    count = 13 * (arithmetic.posterior_bits + magnitude) - 4
    return count + 9 * magnitude * (arithmetic.rule == "spa")


def _flip_flops(plan: "Plan") -> int:
    """With those behind the block RAMs, which an ECP5 has inside them."""
    arithmetic, banks = plan.design.arithmetic, plan.bank_map
    lane = lane_flip_flops(arithmetic)
    if not banks.merged:
        lane += 6 * banks.address_bits
    if isinstance(banks, NetworkMap):  # its settings, the masks, and the write half's delay
        lane += 6 * Network.switches(plan.lanes) // plan.lanes + 4 * arithmetic.posterior_bits + 30
    return plan.lanes * lane + 25 * plan.frames_held + 950


def _luts(plan: "Plan") -> float:
    design, arithmetic, banks = plan.design, plan.design.arithmetic, plan.bank_map
    posterior, lane = arithmetic.posterior_bits, float(lane_luts(arithmetic))
    if isinstance(banks, NetworkMap):
        levels = 2 * Network.switches(plan.lanes) / plan.lanes
        lane += levels * (2 * posterior + 1) + 2 * (banks.address_bits + 4) + 6
    else:
        shifted_bits = posterior if banks.merged else 2 * posterior + banks.masked
        lane += (plan.lanes - 1).bit_length() * shifted_bits
        if not banks.merged:
            lane += 2 * (banks.address_bits + 1 + banks.has_down * (banks.address_bits + 3))
    ports = 25 * design.llrs_per_beat + 3 * plan.word_symbols * design.symbol_bits
    return plan.lanes * lane + ports + 40 * plan.frames_held + 250


def least_network_stores(code: Code, lanes: int, arithmetic: Arithmetic) -> list[Store]:
    """The large memories of a core with the general network, if its schedule wasted no slot."""
    slots, address_bits = -(-code.edges // lanes), ceil_log2(-(-code.n // lanes))
    return [
        *_network_roms(lanes, slots, address_bits),
        Store(2 << address_bits, arithmetic.posterior_bits, lanes),
        Store(slots, lanes * arithmetic.message_bits),
    ]


def _network_roms(lanes: int, entries: int, address_bits: int) -> list[Store]:
    """Two ports read each. A block RAM that allows it is then at most half as wide."""
    widths = Network.switches(lanes), lanes * address_bits
    return [Store(max(entries, 1024), width, rom=True) for width in widths if width]


def _stores(plan: "Plan") -> list[Store]:
    from .sequencer import Sequencer

    arithmetic, banks, lanes = plan.design.arithmetic, plan.bank_map, plan.lanes
    count = 1 if banks.merged else lanes
    depth = plan.frames_held << banks.address_bits
    memo_bits = lanes * memo_layout(arithmetic).size + banks.layout.size + plan.mask_bits + 14
    general = isinstance(banks, NetworkMap)
    return [
        *(_network_roms(lanes, banks.entries, banks.address_bits) if general else []),
        Store(depth, lanes // count * arithmetic.posterior_bits, count),
        Store(plan.slots, lanes * arithmetic.message_bits),
        Store(1 << plan.memo_bits, memo_bits, block=plan.memo_style == "block"),
        Store(plan.timetable.clocks, Sequencer.instruction_layout(plan).size, rom=True),
        Store(len(plan.loads), banks.layout.size, rom=True),
        Store(len(plan.unloads), banks.layout.size + 4, rom=True),
        Store(16, plan.word_symbols * plan.design.symbol_bits),
    ]
