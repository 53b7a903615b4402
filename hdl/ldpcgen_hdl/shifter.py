"""The circulant shifter: the decoder's only network."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .pipeline import Taps, groups, register, replicate, select


class Shifter(wiring.Component):
    """Rotates `lanes` values of `width` bits, for any lane count. One word per clock.

    Lane l of `o` is lane (l + amount) mod lanes of `i`, or (l - amount) with `inverse`.
    `amount` comes one clock before its `i`, to leave time for its fan-out. `o` follows `i` by
    `latency` clocks.
    """

    i: Any
    amount: Any
    o: Any

    def __init__(self, *, lanes: int, width: int, inverse: bool = False) -> None:
        self._lanes, self._width, self._inverse = lanes, width, inverse
        self.latency = self.latency_for(lanes)
        super().__init__(
            {"i": In(lanes * width), "amount": In(range(lanes)), "o": Out(lanes * width)}
        )

    @staticmethod
    def latency_for(lanes: int) -> int:
        """Each stage takes two bits of the amount, and the last up to three."""
        return max(1, (lanes - 1).bit_length() // 2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes, width = self._lanes, self._width
        word = self.i
        for stage in range(self.latency):
            unit = 4**stage
            last = stage == self.latency - 1
            digit = self.amount[2 * stage : None if last else 2 * stage + 2]
            digits = replicate(m, Taps(m, digit, f"digit{stage}")[stage], lanes, f"select{stage}")
            rotations = [
                word.rotate_right((-amount if self._inverse else amount) * width)
                for amount in range(0, lanes if last else 4 * unit, unit)
            ]
            parts = [
                select(digits[g.start], [r[g.start * width : g.stop * width] for r in rotations])
                for g in groups(lanes)
            ]
            word = register(m, Cat(parts), f"rotated{stage}")
        m.d.comb += self.o.eq(word)
        return m
