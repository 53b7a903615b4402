"""The encoder of quasi-cyclic codes, which takes each frame's code from its request."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..blocks.converter import word
from ..blocks.memories import Ram
from ..blocks.pipeline import Taps, register
from ..blocks.rotator import Rotator
from ..blocks.tables import Table
from ..sets.inlet import Inlet
from ..sets.outlet import Outlet
from ..sets.walker import Walker
from .plan import EncoderPlan

_TAPS_PER_SUM = 8  # that are added up in one clock


class CirculantEncoder(wiring.Component):
    """Loads a frame's words, runs the steps of `ldpcgen.hardware.encoding` on them, and unloads.

    The inlet and the outlet have buffers of their own, so the ports work meanwhile.
    """

    i: Any  # in: the information bits. The tag is the request
    o: Any  # out: the bits to send, the last word padded with zeros
    bad_request: Any  # out: with `o`

    def __init__(self, plan: EncoderPlan) -> None:
        self._plan = plan
        tag = plan.design.user.encoder_request.bits
        super().__init__(
            {
                "i": In(stream.Signature(word(plan.inlet.beat, tag))),
                "o": Out(stream.Signature(word(plan.outlet.beat, tag))),
                "bad_request": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        m.submodules.inlet = inlet = Inlet(
            plan.inlet, plan.schedules, plan.design.user.encoder_request
        )
        m.submodules.outlet = outlet = Outlet(
            plan.outlet, plan.header, latency=Ram.latency, values=plan.outlet.beat
        )
        m.submodules.walker = walker = Walker(plan.tables, data.StructLayout({"closing": 1}))
        m.submodules.words = ram = Ram(width=plan.shape.lanes, depth=plan.words)
        wiring.connect(m, wiring.flipped(self.i), inlet.i)

        total, target, summed, finished = self._add_up(m, walker, ram.read_data)
        loading = Taps(m, inlet.claim, "loading", reset=True)[inlet.latency]
        place = Signal(range(plan.words))  # of the word that is loaded or unloaded
        with m.If(inlet.header.valid | outlet.ending):
            m.d.sync += place.eq(0)
        with m.Elif(loading | outlet.claim):
            m.d.sync += place.eq(place + 1)
        m.d.comb += [
            ram.write.eq(loading | summed),
            ram.write_address.eq(Mux(loading, place, target)),
            ram.write_data.eq(Mux(loading, inlet.word, total)),
            ram.read_address.eq(Mux(outlet.frame.valid, place, walker.slot.word)),
            outlet.word.eq(ram.read_data),
        ]

        header, busy = outlet.frame.payload, Signal()
        m.d.comb += inlet.room.eq(~busy)
        with m.If(inlet.header.valid):
            m.d.sync += [busy.eq(1), header.eq(inlet.header.payload)]
        with m.If(finished):
            m.d.sync += outlet.frame.valid.eq(1)
        with m.If(outlet.frame.ready):
            m.d.sync += [busy.eq(0), outlet.frame.valid.eq(0)]
        self._give_rows(m, walker, header, inlet.header.valid)

        beat = outlet.o.payload
        m.d.comb += [
            self.o.payload.eq(Cat(beat.data, beat.last)),
            self.o.payload.tag.eq(beat.header.user),
            self.o.payload.damaged.eq(beat.header.framing_error),
            self.bad_request.eq(beat.header.bad_request),
            self.o.valid.eq(outlet.o.valid),
            outlet.o.ready.eq(self.o.ready),
        ]
        return m

    def _give_rows(self, m: Module, walker: Walker, header: Any, loaded: Any) -> None:
        """Each row is offered once the walker has been idle for as long as it must `wait`."""
        m.submodules.codes = codes = Table(self._plan.tables.codes)
        m.submodules.rows = rows = Table(self._plan.tables.rows)
        job, found = walker.job, Taps(m, loaded, "loaded", reset=True)[1 + Table.latency]
        left = Signal.like(codes.entry.further, name="left", reset_less=True)
        idle = Signal(len(rows.entry.wait) + 1)
        taken, fetched = job.valid & job.ready, Signal()
        more = taken & (left != 0)
        with m.If(found):
            m.d.sync += rows.address.eq(codes.entry.first)
            m.d.sync += left.eq(codes.entry.further - header.dropped)
        with m.Elif(more):
            m.d.sync += [rows.address.eq(rows.address + 1), left.eq(left - 1)]
        with m.If(Taps(m, found | more, "fetching", reset=True)[Table.latency]):
            m.d.sync += fetched.eq(1)
        with m.If(taken):
            m.d.sync += fetched.eq(0)
        m.d.sync += idle.eq(Mux(walker.step, 1, idle + ~idle[-1]))
        m.d.comb += [
            codes.address.eq(header.code),
            job.valid.eq(fetched & (Mux(walker.step, 0, idle) >= rows.entry.wait)),
            job.payload.row.eq(rows.entry),
            job.payload.geometry.eq(codes.entry.geometry),
            job.payload.context.closing.eq(left == 0),
            walker.go.eq(1),
        ]

    def _add_up(self, m: Module, walker: Walker, words: Any) -> tuple[Any, Any, Any, Any]:
        """Each part's sum, its word, when to write it, and whether it is the frame's last."""
        plan, slot = self._plan, Taps(m, walker.slot, "slot")
        lanes, taps = plan.shape.lanes, plan.shape.taps
        m.submodules.rotator = rotator = Rotator(
            lanes=lanes, width=1, sizes=plan.tables.sizes, below=taps - 1
        )
        m.d.comb += [
            rotator.size.eq(slot[Ram.latency - 1].job.geometry.size),
            rotator.amount.eq(slot[Ram.latency - 1].amount),
            rotator.wraps.eq(~slot[Ram.latency].term.cut.any()),
            rotator.i.eq(words),
        ]
        stage = Ram.latency + rotator.latency
        chosen = Cat(1, slot[stage].term.more_taps)
        turns = [
            Mux(wanted, rotator.o[taps - 1 - tap :][:lanes], 0) for tap, wanted in enumerate(chosen)
        ]
        sums = [
            register(m, reduce(xor, turns[first : first + _TAPS_PER_SUM]), f"sum_{first}")
            for first in range(0, len(turns), _TAPS_PER_SUM)
        ]
        product = register(m, reduce(xor, sums), "product")
        total = Signal(lanes, reset_less=True)
        now, valid = slot[stage + 2], Taps(m, walker.valid, "valid", reset=True)[stage + 2]
        with m.If(valid):
            m.d.sync += total.eq(Mux(now.first, 0, total) ^ product)
        closing = valid & now.last & now.final & now.job.context.closing
        return (
            total,
            register(m, now.job.row.target + now.part, "target"),
            register(m, valid & now.last, "summed", reset=True),
            register(m, closing, "finished", reset=True),
        )
