"""The self-test: source, encoder and channel before the core, and error counters after it."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ldpcgen import Design
from ldpcgen.link import selftest
from ldpcgen.link.generators import WORD_BITS
from ldpcgen.link.selftest import Counters, SelfTest

from ..blocks.converter import WidthConverter
from ..blocks.pipeline import Taps, register
from ..decoder.shell import STATUS
from ..encoder.product import ProductEncoder
from .channel import Channel
from .packer import Packer, words
from .sources import PrbsFrames, StoredFrames
from .uart import RECEIVED

COUNTERS = data.StructLayout(dict.fromkeys([*Counters._fields, "clocks"], WORD_BITS))


class Tester(wiring.Component):
    """Runs one batch after a reset, and gives the counters that `SelfTest.predict` does."""

    setup: Any  # in: the bytes of `SelfTest.setup`, at the serial port's pace
    start: Any  # in: one clock, after them
    llrs: Any  # out: to the core
    decoded: Any  # in: from the core
    status: Any  # in: its output tuser
    counters: Any  # out: they hold from `done` on
    done: Any  # out

    def __init__(self, design: Design) -> None:
        self._test = test = SelfTest(design)
        self.setup_bytes, self.llrs_per_word = 4 * test.setup_words, test.noise_lanes
        super().__init__(
            {
                "setup": In(RECEIVED),
                "start": In(1),
                "llrs": Out(words(8 * test.noise_lanes)),
                "decoded": In(words(design.bits_per_beat)),
                "status": In(design.user.status.bits),
                "counters": Out(COUNTERS.size),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        test, code = self._test, self._test.design.code
        m.submodules.channel = channel = Channel(
            lanes=test.noise_lanes, bits=test.design.arithmetic.channel_bits
        )
        wiring.connect(m, channel.o, wiring.flipped(self.llrs))

        m.submodules.settings = settings = Packer(8, WORD_BITS // 8)
        setting = settings.o.payload.data
        place = Signal(range(selftest.TABLE_AT + 1))

        def arrives(name: str, here: Any) -> Any:
            return register(m, settings.o.valid & here, name, reset=True)

        with m.If(settings.o.valid & (place != selftest.TABLE_AT)):
            m.d.sync += place.eq(place + 1)
        final_frame = Signal(WORD_BITS, reset_less=True)
        with m.If(arrives("frames_arrive", place == selftest.FRAMES_AT)):
            m.d.sync += final_frame.eq(setting)
        in_seed = (place >= selftest.SEED_AT) & (place < selftest.TABLE_AT)
        m.d.comb += [
            settings.i.payload.data.eq(self.setup.payload),
            settings.i.valid.eq(self.setup.valid),
            settings.o.ready.eq(1),
            channel.setting.eq(setting),
            channel.seed.eq(arrives("seed_arrives", in_seed)),
            channel.entry.eq(arrives("entry_arrives", place == selftest.TABLE_AT)),
        ]

        running = Signal()
        m.d.sync += running.eq((running | self.start) & ~self.done)
        source: Any
        twin: Any  # tells the counters what was sent
        if test.stored_bits is None:
            source, twin = PrbsFrames(code.k), PrbsFrames(code.k)
            load = arrives("source_arrives", place == selftest.SOURCE_AT)
            for prbs in (source, twin):
                m.d.comb += [prbs.state.eq(setting), prbs.load.eq(load)]
            m.submodules.encoder = encoder = ProductEncoder(
                code, in_width=8, out_width=test.noise_lanes
            )
            _join(m, encoder.o, channel.i, 1)
            _join(m, source.o, encoder.i, running)
        else:
            sent = code.encode(test.stored_bits)[:, code.transmitted_positions]
            source, twin = StoredFrames(sent, test.noise_lanes), StoredFrames(test.stored_bits, 8)
            _join(m, source.o, channel.i, running)
        m.submodules.source, m.submodules.twin = source, twin
        self._count(m, twin.o, running, final_frame)
        return m

    def _count(self, m: Module, sent: Any, running: Any, final_frame: Any) -> None:
        design = self._test.design
        m.submodules.decoded = decoded = WidthConverter(
            bits=design.code.k, in_width=design.bits_per_beat, out_width=8, tag_bits=STATUS.size
        )
        _join(m, self.decoded, decoded.i, running)
        m.d.comb += [
            decoded.i.payload.tag.eq(self.status),
            decoded.enable.eq(1),
            sent.ready.eq(decoded.o.valid),
        ]
        byte = decoded.o.payload
        used = Mux(decoded.o.valid, Mux(byte.last, 0xFF >> -design.code.k % 8, 0xFF), 0)
        wrong = register(m, (byte.data ^ sent.payload.data) & used, "wrong", reset=True)
        errors = register(m, sum(wrong[1:], wrong[0])[:4], "errors", reset=True)
        ends = Taps(m, decoded.o.valid & byte.last, "ends", reset=True)[2]
        status = STATUS(Taps(m, byte.tag, "status")[2])

        counters = Signal(COUNTERS)
        spoilt = Signal()
        final = Signal()
        failed = spoilt | errors.any()
        m.d.sync += [spoilt.eq(failed & ~ends), final.eq(counters.frames == final_frame)]
        added = {
            "frames": ends,
            "frame_errors": ends & failed,
            "bit_errors": errors,
            "undetected_errors": ends & failed & status.converged,
            "iterations": Mux(ends, status.iterations, 0),
            "clocks": running,
        }
        stopped = Signal()
        m.d.sync += [stopped.eq(stopped | (ends & final)), self.done.eq(stopped)]
        for name, amount in added.items():
            step = register(m, Mux(stopped, 0, amount), f"more_{name}", reset=True)
            m.d.sync += counters[name].eq(counters[name] + step)
        m.d.comb += self.counters.eq(Cat(counters))


def _join(m: Module, sender: Any, receiver: Any, enable: Any) -> None:
    """Connect the fields that all word streams share, while `enable` holds."""
    m.d.comb += [
        receiver.payload.data.eq(sender.payload.data),
        receiver.payload.last.eq(sender.payload.last),
        receiver.valid.eq(sender.valid & enable),
        sender.ready.eq(receiver.ready & enable),
    ]
