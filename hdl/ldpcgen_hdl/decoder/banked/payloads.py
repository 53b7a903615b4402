"""What the banked core's blocks say to each other."""

from amaranth.lib import data

from .plan import LanePlan


def place(plan: LanePlan) -> data.StructLayout:
    """One slot's bits in one frame buffer."""
    return data.StructLayout({"access": plan.bank_map.layout, "buffer": range(plan.buffers)})


def load(plan: LanePlan) -> data.StructLayout:
    return data.StructLayout({"valid": 1, "known": 1, "place": place(plan)})


def fault(plan: LanePlan) -> data.StructLayout:
    """The frame in `buffer` has failed this iteration's stop test."""
    return data.StructLayout({"valid": 1, "buffer": range(plan.buffers)})


# Which halves of an instruction are present. `end` marks the last instruction of a round.
FLAGS = data.StructLayout({"read": 1, "read_last": 1, "write": 1, "write_last": 1, "end": 1})


def operands(plan: LanePlan) -> data.StructLayout:
    """`fresh` marks a frame's first iteration; reads that are for no frame are not `live`."""
    return data.StructLayout(
        {
            "place": place(plan),
            "mask": plan.mask_bits,
            "live": 1,
            "fresh": 1,
            "memo": plan.memo_bits,
        }
    )
