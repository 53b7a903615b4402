"""The banked core's datapath, as the switching core uses it."""

from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.lib.wiring import In, Out

from ...blocks.memories import wide_ram
from ...blocks.pipeline import Taps, lookup, register, replicate
from ..banked.datapath import Datapath, first_of_layer
from .memories import PackedMessages, Words
from .plan import SwitchPlan
from .turns import report_layout


class SwitchedDatapath(Datapath):
    """Executes one instruction per clock. The lanes in use are as many as the word has bits.

    In a *broken* slot, lane 0 has no edge: it passes its posterior on unchanged.
    """

    known: Any  # in, with `llrs`: the lanes whose bits are shortened
    report: Any  # out: on each slot that is written

    _plan: SwitchPlan

    def __init__(self, plan: SwitchPlan) -> None:
        ports = {"known": In(plan.lanes), "report": Out(report_layout(plan))}
        super().__init__(plan, Words, ports)

    def _message_ram(self) -> Any:
        plan = self._plan
        if plan.packed:
            return PackedMessages(plan)
        return wide_ram(plan.lanes, plan.design.arithmetic.message_bits, plan.slots)

    def _message_address(self, ticket: Any) -> Any:
        address = self._plan.mask(ticket.mask).message
        return address if self._plan.packed else address.slot

    def _broken(self, ticket: Any) -> Any:
        return self._plan.mask(ticket.mask).message.broken.any()

    def _blanks(self, m: Module, fresh: Any, ticket: Any) -> list[Any]:
        _, *others = super()._blanks(m, fresh, ticket)
        return [register(m, fresh | self._broken(ticket), "own_blank"), *others]

    def _mark_edges(self, m: Module, now: Any, ticket: Any) -> None:
        first = first_of_layer(m, now.read, now.read_last, "read_first")
        self._share(m, "edge", now.read, first, now.read_last, self._position(ticket))
        valid = register(m, now.read & ~self._broken(ticket), "own_edge")
        m.d.comb += self._lanes[0].edge.valid.eq(valid)

    def _give_loads(self, m: Module, tickets: Taps) -> None:
        copies = replicate(m, self.load.valid, len(self._lanes), "load")
        for lane, valid, known in zip(self._lanes, copies, self.known, strict=True):
            m.d.comb += lane.load.eq(Cat(valid, known))
        m.d.comb += self._lanes[0].mute.eq(self._broken(tickets[self._plan.stages.recall]))

    def _give_masks(self, m: Module, tickets: Taps) -> None:
        ticket = tickets[self._plan.stages.result - 1]
        masks = [(1 << size) - 1 for size in self._plan.tables.sizes]
        used = lookup(ticket.place.access.size, masks)
        active = register(m, Cat(~self._broken(ticket), used[1:]), "active")
        self._spread(m, "active", active)
        self._spread(m, "watch", active)

    def _report(self, m: Module, flags: Taps, tickets: Taps, flipped: Any, odd: Any) -> None:
        stage = self._plan.stages.flags + 1
        now, ticket, report = flags[stage], tickets[stage], self.report
        mask = self._plan.mask(ticket.mask)
        m.d.sync += [
            report.valid.eq(now.write),
            report.buffer.eq(ticket.place.buffer),
            report.odd.eq(mask.odd),
            report.fault.eq(Mux(mask.watched, flipped, 0) | (odd & now.write_last)),
            report.closing.eq(mask.closing & now.write_last),
        ]
