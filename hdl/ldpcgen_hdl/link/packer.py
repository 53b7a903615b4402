"""Gathering narrow words into wide ones, in flip-flops alone."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out


def words(width: int) -> stream.Signature:
    """A stream of words in which `last` ends a frame."""
    return stream.Signature(data.StructLayout({"data": width, "last": 1}))


class Packer(wiring.Component):
    """Joins `count` words, the first lowest. A frame's last word is padded with junk.

    A wide word takes `Packer.clocks(count)`. The shift enable comes straight from a register,
    because it may drive a thousand flip-flops.
    """

    def __init__(self, width: int, count: int) -> None:
        self._width, self._count = width, count
        super().__init__({"i": In(words(width)), "o": Out(words(width * count))})

    @staticmethod
    def clocks(count: int) -> int:
        return 1 if count == 1 else count + 2

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o = self.i, self.o
        if self._count == 1:
            wiring.connect(m, wiring.flipped(i), wiring.flipped(o))
            return m
        word = Signal(self._width, reset_less=True)
        joined = Signal(self._width * self._count, reset_less=True)
        place, filling, shift = Signal(range(self._count)), Signal(init=1), Signal()
        step = filling & (i.valid | o.payload.last)
        m.d.comb += [i.ready.eq(filling & ~o.payload.last), o.payload.data.eq(joined)]
        m.d.sync += [word.eq(i.payload.data), shift.eq(step)]
        with m.If(step):
            m.d.sync += [place.eq(place + 1), o.payload.last.eq(o.payload.last | i.payload.last)]
            with m.If(place == self._count - 1):
                m.d.sync += [place.eq(0), filling.eq(0)]
        with m.If(shift):
            m.d.sync += [joined.eq(Cat(joined[self._width :], word)), o.valid.eq(~filling)]
        with m.If(o.valid & o.ready):
            m.d.sync += [o.valid.eq(0), o.payload.last.eq(0), filling.eq(1)]
        return m
