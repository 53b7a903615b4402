"""The banks, the lanes and their memories, joined into one pipeline that never stalls."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...blocks.memories import NEARBY_LANES, Ram, SlicedRam, wide_ram
from ...blocks.pipeline import Taps, groups, register, replicate
from ..lane import Lane
from . import payloads
from .banks import BankPorts, Banks
from .network_banks import NetworkBanks
from .plan import LanePlan, Plan, ShifterPlan


class Datapath(wiring.Component):
    """Executes one instruction per clock. The ports' clocks are those of `plan.stages`.

    A read's *ticket* is what its write will need to know: where the slot lies, and which lanes
    count. It waits in the memo RAM with the lanes' memos. Each kind of core reads its own masks.
    """

    flags: Any  # in, 0
    operands: Any  # in, 0. The banks read its `place` in every clock, which is how frames unload
    load: Any  # in, `recall`: write `llrs` in place of a result
    llrs: Any  # in, `message`
    posteriors: Any  # out, `posterior`: what was read, in lane order

    def __init__(self, plan: LanePlan, banks: type[BankPorts], ports: Mapping[str, Any]) -> None:
        self._plan = plan
        arithmetic = plan.design.arithmetic
        super().__init__(
            {
                "flags": In(payloads.FLAGS),
                "operands": In(payloads.operands(plan)),
                "load": In(payloads.load(plan)),
                "llrs": In(plan.lanes * arithmetic.channel_bits),
                "posteriors": Out(plan.lanes * arithmetic.posterior_bits),
                **ports,
            }
        )
        self._banks = banks(plan.bank_map, width=arithmetic.posterior_bits, buffers=plan.buffers)
        self._lanes = [
            Lane(arithmetic, position_bits=plan.position_bits, shortened=plan.shortened)
            for _ in range(plan.lanes)
        ]
        # `number` counts the reads of a round.
        self._ticket = data.StructLayout(
            {
                "place": payloads.place(plan),
                "mask": plan.mask_bits,
                "live": 1,
                "number": max(plan.memo_bits, (plan.slots - 1).bit_length()),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.banks = self._banks
        for index, lane in enumerate(self._lanes):
            m.submodules[f"lane_{index}"] = lane
        plan = self._plan
        m.submodules.messages = messages = self._message_ram()
        memos = Cat(lane.memo for lane in self._lanes)
        spread = plan.memo_style == "distributed" and plan.lanes > NEARBY_LANES
        m.submodules.memos = memo_ram = (SlicedRam if spread else Ram)(
            width=self._ticket.size + len(memos),
            depth=1 << plan.memo_bits,
            style=plan.memo_style,
        )
        flags = Taps(m, self.flags, "flags", reset=True)
        self._read_half(m, flags, messages, memo_ram, memos)
        tickets = self._write_half(m, flags, messages, memo_ram)
        self._stop_test(m, flags, tickets)
        return m

    @abstractmethod
    def _message_ram(self) -> Any:
        """A `Ram`, or what has its ports and a `latency`."""

    @abstractmethod
    def _message_address(self, ticket: Any) -> Any:
        """Of the slot's messages in it."""

    @abstractmethod
    def _mark_edges(self, m: Module, now: Any, ticket: Any) -> None:
        """Tell each lane, a clock later, where its edge stands in its check."""

    @abstractmethod
    def _give_loads(self, m: Module, tickets: Taps) -> None:
        """Drive the lanes' `load`."""

    @abstractmethod
    def _give_masks(self, m: Module, tickets: Taps) -> None:
        """Drive the lanes' `active` and `watch`."""

    @abstractmethod
    def _report(self, m: Module, flags: Taps, tickets: Taps, flipped: Any, odd: Any) -> None:
        """Pass on the stop test's findings in any lane, which come a clock after `flags`."""

    def _blanks(self, m: Module, fresh: Any, ticket: Any) -> list[Any]:
        """For each lane, a clock later, whether its old message counts as 0."""
        return replicate(m, fresh, len(self._lanes), "blank")

    def _position(self, ticket: Any) -> Any:
        return ticket.number[: self._plan.position_bits]

    def _share(self, m: Module, port: str, *fields: Any) -> None:
        """Drive one input of every lane, a clock later."""
        copies = replicate(m, Cat(*fields), len(self._lanes), port)
        m.d.comb += [getattr(lane, port).eq(c) for lane, c in zip(self._lanes, copies, strict=True)]

    def _spread(self, m: Module, port: str, word: Value) -> None:
        """Give every lane its part of `word`."""
        m.d.comb += Cat(getattr(lane, port) for lane in self._lanes).eq(word)

    def _read_half(
        self, m: Module, flags: Taps, messages: Ram, memo_ram: Ram, memos: Value
    ) -> None:
        at, operands = self._plan.stages, self.operands
        number = Signal(self._ticket["number"].width)
        with m.If(flags[0].end):
            m.d.sync += number.eq(0)
        with m.Elif(flags[0].read):
            m.d.sync += number.eq(number + 1)
        ticket = Signal(self._ticket)
        m.d.comb += ticket.eq(Cat(operands.place, operands.mask, operands.live, number))
        tickets = Taps(m, ticket, "issued")

        self._spread(m, "posterior", self._banks.read_data)
        # A new frame has no messages yet, so what the RAM holds for it is replaced by zeros.
        fresh = Taps(m, operands.fresh, "fresh")[at.posterior - 2]
        blanks = self._blanks(m, fresh, tickets[at.posterior - 2])
        size = self._plan.design.arithmetic.message_bits
        old = (
            Mux(blank, 0, messages.read_data.word_select(lane, size))
            for lane, blank in enumerate(blanks)
        )
        self._spread(m, "old_message", register(m, Cat(old), "old_messages"))
        self._mark_edges(m, flags[at.edge - 1], tickets[at.edge - 1])
        m.d.comb += [
            self._banks.read.eq(operands.place),
            self.posteriors.eq(self._banks.read_data),
            messages.read_address.eq(
                self._message_address(tickets[at.posterior - 1 - messages.latency])
            ),
            memo_ram.write.eq(flags[at.edge - memo_ram.lead].read),
            memo_ram.write_address.eq(tickets[at.edge - memo_ram.lead].number),
            memo_ram.write_data.eq(Cat(tickets[at.edge], memos)),
        ]

    def _write_half(self, m: Module, flags: Taps, messages: Ram, memo_ram: Ram) -> Taps:
        at, load, banks = self._plan.stages, self.load, self._banks
        memo = Taps(m, self.operands.memo, "memo")
        recalled = self._ticket(memo_ram.read_data[: self._ticket.size])
        self._spread(m, "recalled", memo_ram.read_data[self._ticket.size :])
        self._share(m, "position", memo[at.recall - 1][: self._plan.position_bits])
        self._spread(m, "llr", self.llrs)

        ticket = Signal(self._ticket)
        m.d.comb += [
            ticket.place.eq(Mux(load.valid, load.place, recalled.place)),
            ticket.mask.eq(Mux(load.valid, 0, recalled.mask)),
            ticket.live.eq(flags[at.recall].write & recalled.live),
            ticket.number.eq(recalled.number),
        ]
        tickets = Taps(m, ticket, "recalled", start=at.recall)
        self._give_loads(m, tickets)
        writing = register(m, load.valid | ticket.live, "writing", reset=True)
        m.d.comb += [
            memo_ram.read_address.eq(memo[at.recall - Ram.latency - memo_ram.lead]),
            messages.write.eq(flags[at.message].write),
            messages.write_address.eq(self._message_address(tickets[at.message])),
            messages.write_data.eq(Cat(lane.new_message for lane in self._lanes)),
            banks.write.eq(tickets[at.result - 1].place),
            banks.write_enable.eq(writing),
            banks.write_data.eq(Cat(lane.result for lane in self._lanes)),
            banks.write_lanes.eq(Cat(lane.active for lane in self._lanes)),
        ]
        return tickets

    def _stop_test(self, m: Module, flags: Taps, tickets: Taps) -> None:
        plan, at = self._plan, self._plan.stages
        now = flags[at.result - 1]
        self._share(
            m, "commit", now.write, first_of_layer(m, now.write, now.write_last, "write_first")
        )
        self._give_masks(m, tickets)
        lanes = [self._lanes[group.start : group.stop] for group in groups(plan.lanes)]
        odd = [Cat(lane.odd for lane in group).any() for group in lanes]
        flipped = [Cat(lane.flipped for lane in group).any() for group in lanes]

        found = register(m, Cat(flipped), "flipped").any(), register(m, Cat(odd), "odd").any()
        self._report(m, flags, tickets, *found)


class BankedDatapath(Datapath):
    """Executes one instruction per clock. Messages lie in the order of a round's reads."""

    fault: Any  # out, `fault`
    finished: Any  # out, `finished`: the round's last instruction is through

    def __init__(self, plan: Plan) -> None:
        banks = Banks if isinstance(plan, ShifterPlan) else NetworkBanks
        super().__init__(plan, banks, {"fault": Out(payloads.fault(plan)), "finished": Out(1)})

    def _message_ram(self) -> Ram:
        plan = self._plan
        return wide_ram(plan.lanes, plan.design.arithmetic.message_bits, plan.slots)

    def _message_address(self, ticket: Any) -> Any:
        return ticket.number

    def _mark_edges(self, m: Module, now: Any, ticket: Any) -> None:
        position = self._position(ticket)
        if isinstance(self._plan, ShifterPlan):
            first = first_of_layer(m, now.read, now.read_last, "read_first")
            self._share(m, "edge", now.read, first, now.read_last, position)
            return
        # A lane may sit out any slots of a layer, so each has its own first edge.
        shared = replicate(m, Cat(now.read_last, position), len(self._lanes), "edge")
        for index, lane in enumerate(self._lanes):
            valid = now.read & ~ticket.mask[index]
            first = first_of_layer(m, valid, now.read_last, f"read_first_{index}")
            own = register(m, Cat(valid, first), f"own_edge_{index}")
            m.d.comb += lane.edge.eq(Cat(own, shared[index]))

    def _give_loads(self, m: Module, tickets: Taps) -> None:
        self._share(m, "load", self.load.valid, self.load.known)

    def _give_masks(self, m: Module, tickets: Taps) -> None:
        """From the ticket, or from a ROM in each group."""
        plan, at = self._plan, self._plan.stages
        if not isinstance(plan, ShifterPlan):
            mask = tickets[at.result].mask
            self._spread(m, "active", ~mask[: plan.lanes])
            self._spread(m, "watch", mask[plan.lanes :])
            return
        numbers = replicate(m, tickets[at.result - 2].mask, plan.lanes, "mask")
        for index, group in enumerate(groups(plan.lanes)):
            lanes, size = self._lanes[group.start : group.stop], len(group)
            words = [
                (active >> group.start) % (1 << size) | (watch >> group.start) % (1 << size) << size
                for active, watch in plan.masks
            ]
            m.submodules[f"masks_{index}"] = rom = memory.Memory(
                shape=2 * size, depth=max(len(words), 2), init=words
            )
            reader = rom.read_port()
            ports = Cat([lane.active for lane in lanes], [lane.watch for lane in lanes])
            m.d.comb += [reader.addr.eq(numbers[group.start]), ports.eq(reader.data)]

    def _report(self, m: Module, flags: Taps, tickets: Taps, flipped: Any, odd: Any) -> None:
        at, stage = self._plan.stages, self._plan.stages.flags + 1
        bad = flipped | odd & flags[stage].write_last
        found = flags[stage].write & tickets[stage].live & bad
        m.d.comb += [
            self.fault.valid.eq(register(m, found, "fault_found", reset=True)),
            self.fault.buffer.eq(tickets[at.fault].place.buffer),
            self.finished.eq(flags[at.finished].end),
        ]


def first_of_layer(m: Module, valid: Any, last: Any, name: str) -> Value:
    """Whether this is the first `valid` slot of a layer."""
    between = Signal(init=1, name=name)
    with m.If(valid | last):
        m.d.sync += between.eq(last)
    return valid & between
