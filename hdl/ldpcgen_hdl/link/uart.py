"""An 8N1 serial port."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

MIN_CLOCKS_PER_BIT = 8
RECEIVED = stream.Signature(8, always_ready=True)


def _bit_clock(m: Module, clocks_per_bit: float, running: Value, phase: float) -> Signal:
    """A pulse once per bit, to within 0.4 %. The first comes `1 - phase` bits into `running`."""
    width = int(clocks_per_bit).bit_length() + 7
    step = round((1 << width) / clocks_per_bit)
    turn, tick = Signal(width), Signal()
    with m.If(running):
        m.d.sync += Cat(turn, tick).eq(turn + step)
    with m.Else():
        m.d.sync += Cat(turn, tick).eq(int(phase * (1 << width)))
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
        # Seeing the start bit and raising the tick take two clocks, which the phase makes up for.
        tick = _bit_clock(m, self._clocks_per_bit, busy, 0.5 + 1.5 / self._clocks_per_bit)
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
        tick = _bit_clock(m, self._clocks_per_bit, busy, 1 / self._clocks_per_bit)
        m.d.comb += self.i.ready.eq(~busy)
        with m.If(~busy):
            m.d.sync += [busy.eq(self.i.valid), self.tx.eq(~self.i.valid)]
            m.d.sync += [bits.eq(self.i.payload), left.eq(9)]
        with m.Elif(tick):
            m.d.sync += [Cat(self.tx, bits).eq(Cat(bits, 1)), left.eq(left - 1), busy.eq(left != 0)]
        return m
