"""The top level: a board's clock and serial pins around the linked core."""

from typing import Any

from amaranth import ClockDomain, Elaboratable, Instance, Module, Signal
from amaranth.lib import io

from ldpcgen_hdl.link.linked import LinkedCore

from .board import Board
from .pll import Pll


class Top(Elaboratable):
    """Holds `linked` in reset until the PLL has locked. Its ports come from the platform."""

    def __init__(self, board: Board, pll: Pll, linked: LinkedCore) -> None:
        self._board, self._pll, self._linked = board, pll, linked

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.submodules.linked = self._linked

        oscillator = platform.request(platform.default_clk, dir="-")
        if self._board.clock_on_pll_pad:
            source = oscillator.io
        else:
            m.submodules.oscillator = buffer = io.Buffer("i", oscillator)
            source = buffer.i
        clock, locked = Signal(), Signal()
        m.submodules.pll = self._pll.instance(source, clock, locked)
        if self._board.family == "xc7":
            m.submodules.clock_buffer = Instance("BUFG", i_I=clock, o_O=domain.clk)
        else:
            m.d.comb += domain.clk.eq(clock)

        # Flip-flops start at 0 in every family, so this needs no reset itself.
        running = Signal(4, reset_less=True)
        m.d.sync += running.eq(running << 1 | locked)
        reset = Signal(init=1, reset_less=True)
        m.d.sync += reset.eq(~running[-1])
        m.d.comb += domain.rst.eq(reset)

        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [self._linked.rx.eq(rx.i), tx.o.eq(self._linked.tx)]
        return m
