"""An 8N1 serial port."""

from itertools import pairwise

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

MIN_CLOCKS_PER_BIT = 8
RECEIVED = stream.Signature(8, always_ready=True)


def _bit_clock(m: Module, clocks_per_bit: float, running: Value, first: float) -> Value:
    """A pulse for each of a byte's ten bits, the first `first` clocks into `running`.

    Some bits last a clock longer than others, so each pulse is within half a clock of its time.
    """
    period = int(clocks_per_bit)
    times = [int(first + bit * clocks_per_bit + 0.5) for bit in range(10)]
    pattern = sum((b - a == period) << bit for bit, (a, b) in enumerate(pairwise(times)))
    count, short = Signal(range(period + 1)), Signal(9)
    tick = running & (count == period)
    with m.If(~running):
        m.d.sync += [count.eq(period - times[0]), short.eq(pattern)]
    with m.Elif(tick):
        m.d.sync += [count.eq(short[0]), short.eq(short[1:])]
    with m.Else():
        m.d.sync += count.eq(count + 1)
    return tick


class Receiver(wiring.Component):
    """Gives each byte for one clock, in the middle of its stop bit. `rx` may be asynchronous."""

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"rx": In(1, init=1), "o": Out(RECEIVED)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line, busy = Signal(init=1), Signal()
        m.submodules.synchronizer = FFSynchronizer(self.rx, line, init=1)
        # `busy` rises one and a half clocks after the start bit's edge, on average.
        tick = _bit_clock(m, self._clocks_per_bit, busy, self._clocks_per_bit / 2 - 1.5)
        bits = Signal(9)  # the start bit's 0 reaches the bottom when the byte is complete
        m.d.comb += self.o.payload.eq(bits[1:])
        m.d.sync += self.o.valid.eq(tick & ~bits[0])
        with m.If(~busy):
            m.d.sync += [busy.eq(~line), bits.eq(-1)]
        with m.Elif(tick):
            with m.If(~bits[0] | (bits.all() & line)):  # the stop bit, or a mere glitch
                m.d.sync += busy.eq(0)
            with m.Else():
                m.d.sync += bits.eq(Cat(bits[1:], line))
        return m


class Transmitter(wiring.Component):
    """Sends a byte in ten bit times."""

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        busy, bits, left = Signal(), Signal(8), Signal(range(10))
        tick = _bit_clock(m, self._clocks_per_bit, busy, self._clocks_per_bit - 1)
        m.d.comb += self.i.ready.eq(~busy)
        with m.If(~busy):
            m.d.sync += [busy.eq(self.i.valid), self.tx.eq(~self.i.valid)]
            m.d.sync += [bits.eq(self.i.payload), left.eq(9)]
        with m.Elif(tick):
            m.d.sync += [Cat(self.tx, bits).eq(Cat(bits, 1)), left.eq(left - 1), busy.eq(left != 0)]
        return m
