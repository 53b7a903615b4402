"""Back-pressure for a pipeline that cannot stall."""

from typing import Any

from amaranth import Module, Shape, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out


class Elastic(wiring.Component):
    """A FIFO at the end of a pipeline, which keeps a place for every word in flight.

    Pulse `claim`, only while `room`, as a word enters the pipeline, and give the word to `i` when
    it comes out. It sustains one word per clock if the pipeline takes at most `DEPTH - 5` clocks.
    """

    DEPTH = 16  # as deep as the smallest distributed RAM

    room: Any
    claim: Any
    i: Any
    o: Any

    def __init__(self, shape: Any) -> None:
        self._width = Shape.cast(shape).width
        super().__init__(
            {
                "room": Out(1),
                "claim": In(1),
                "i": In(stream.Signature(shape, always_ready=True)),
                "o": Out(stream.Signature(shape)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.fifo = fifo = SyncFIFOBuffered(width=self._width, depth=self.DEPTH + 1)
        claimed = Signal(range(self.DEPTH + 1))
        freed = Signal()
        m.d.sync += [
            freed.eq(self.o.valid & self.o.ready),
            claimed.eq(claimed + self.claim - freed),
            self.room.eq(claimed < self.DEPTH - 1),  # a clock late, so one place short
        ]
        m.d.comb += [
            fifo.w_en.eq(self.i.valid),
            fifo.w_data.eq(self.i.payload),
            self.o.valid.eq(fifo.r_rdy),
            self.o.payload.eq(fifo.r_data),
            fifo.r_en.eq(self.o.ready),
        ]
        return m
