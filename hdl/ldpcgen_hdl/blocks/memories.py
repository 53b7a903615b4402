"""Inferred memories.

Block RAM is slow to deliver a word, so each registers its output. That register has no enable and
no reset, which lets it be the block's own.
"""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from .pipeline import Taps, register, replicas

BLOCK_DEPTHS = 2048, 1024, 512  # of an 18 Kb block, at 9, 18 and 36 bits
BLOCK_SHAPES = (16384, 1), (8192, 2), (4096, 4), (2048, 9), (1024, 18), (512, 36)
NEARBY_LANES = 48  # with more, a core's block RAMs lie all over the chip
SHORT_TAIL = 64  # words past the last whole block that are better kept in LUTs
_MOST_PARTS = 4  # of a split RAM. Each costs a register for every bit


def ram_ports(width: int, depth: int) -> dict[str, Any]:
    return {
        "read_address": In(range(depth)),
        "read_data": Out(width),
        "write": In(1),
        "write_address": In(range(depth)),
        "write_data": In(width),
    }


class Ram(wiring.Component):
    """One read and one write per clock. `read_data` follows `read_address` by `latency` clocks.

    A word can be read from the clock after it is written. Nothing may use a word that is read in
    the very clock of its write, or before its first write, so any kind of RAM will do.
    `style` asks for one all the same: "block" or "distributed".
    """

    latency = 2
    lead = 0  # clocks by which the addresses and `write` must come early

    read_address: Any  # in
    read_data: Any  # out
    write: Any  # in: with the two below
    write_address: Any  # in
    write_data: Any  # in

    def __init__(self, *, width: int, depth: int, style: str | None = None) -> None:
        self._depth, self._style = max(depth, 2), style
        super().__init__(ram_ports(width, self._depth))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = memory.Memory(
            shape=len(self.read_data),
            depth=self._depth,
            init=[],
            attrs={"ram_style": self._style} if self._style else {},
        )
        reader, writer = words.read_port(), words.write_port()
        m.d.comb += [
            reader.addr.eq(self.read_address),
            self.read_data.eq(register(m, reader.data, "held")),
            writer.en.eq(self.write),
            writer.addr.eq(self.write_address),
            writer.data.eq(self.write_data),
        ]
        return m


class SplitRam(Ram):
    """A `Ram` made of `parts`, one after another, which are powers of two and never grow.

    To save blocks, Yosys stacks them in depth, and joins their outputs ahead of the register.
    In a wide core they lie too far apart for that. Here each part is registered first, so
    `read_data` comes from a multiplexer. With `tail` the last is a `SlicedRam`, with its `lead`.
    """

    def __init__(self, *, width: int, parts: Sequence[int], tail: bool = False) -> None:
        self._parts, self._tail = parts, tail
        self.lead = SlicedRam.lead if tail else 0
        super().__init__(width=width, depth=sum(parts))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        base, word = 0, None
        for index, depth in enumerate(self._parts):
            kind = SlicedRam if self._tail and index == len(self._parts) - 1 else Ram
            m.submodules[f"part_{index}"] = part = kind(width=len(self.read_data), depth=depth)
            low = exact_log2(depth)
            for name, value in {
                "read_address": self.read_address,
                "write": self.write & (self.write_address[low:] == base >> low),
                "write_address": self.write_address,
            }.items():
                late = Taps(m, value, f"{name}_{index}")[self.lead - part.lead]
                m.d.comb += getattr(part, name).eq(late)
            m.d.comb += part.write_data.eq(self.write_data)
            if word is None:
                word = part.read_data
            else:
                chosen = Taps(m, self.read_address[low:] == base >> low, f"chosen_{index}")
                word = Mux(chosen[self.lead + Ram.latency], part.read_data, word)
            base += depth
        m.d.comb += self.read_data.eq(word)
        return m


class SlicedRam(Ram):
    """A `Ram` in LUTs that covers much of a chip, so each slice has its own address registers."""

    lead = 1
    _SLICE = 100  # bits

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        firsts = range(0, len(self.read_data), self._SLICE)
        controls = Cat(self.read_address, self.write_address, self.write)
        for first, own in zip(firsts, replicas(m, controls, len(firsts), "control"), strict=True):
            bits = slice(first, first + self._SLICE)
            m.submodules[f"slice_{first}"] = ram = Ram(
                width=len(self.read_data[bits]), depth=self._depth, style="distributed"
            )
            m.d.comb += [
                Cat(ram.read_address, ram.write_address, ram.write).eq(own),
                ram.write_data.eq(self.write_data[bits]),
                self.read_data[bits].eq(ram.read_data),
            ]
        return m


def whole_blocks(depth: int) -> list[int]:
    """Depths that add up to `depth` or a little more. A block RAM has each without waste."""
    parts, left = [], depth + -depth % BLOCK_DEPTHS[-1]
    for size in BLOCK_DEPTHS:
        parts += [size] * (left // size)
        left %= size
    return parts


def wide_ram(lanes: int, width: int, depth: int, *, tail: bool = False) -> Ram:
    """For a value of each lane. In a wide core it is split, if it is only a few blocks deep.

    With `tail`, a few words past the last whole block are kept in LUTs.
    """
    parts, over = whole_blocks(depth), short_tail(depth) if tail else 0
    if over:
        parts = [*whole_blocks(depth - over), max(2, 1 << ceil_log2(over))]
    if lanes > NEARBY_LANES and 1 < len(parts) <= _MOST_PARTS:
        return SplitRam(width=lanes * width, parts=parts, tail=over > 0)
    return Ram(width=lanes * width, depth=depth)


def short_tail(depth: int) -> int:
    """The words past the last whole block, if they are few."""
    over = depth % BLOCK_DEPTHS[-1]
    return over if over <= SHORT_TAIL < depth else 0


class CyclicRom(wiring.Component):
    """A ROM that is read in order, round and round."""

    latency = 2

    step: Any  # in: fetch the next entry
    at_end: Any  # out: a step in this clock would fetch the final entry
    valid: Any  # out: `latency` clocks after a step
    last: Any  # out: with `valid`, for the final entry
    entry: Any  # out: with `valid`

    def __init__(self, layout: Any, entries: Sequence[dict[str, Any]]) -> None:
        self._words = [layout.const(entry).as_bits() for entry in entries]
        super().__init__(
            {"step": In(1), "at_end": Out(1), "valid": Out(1), "last": Out(1), "entry": Out(layout)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count = len(self._words)
        m.submodules.rom = rom = memory.Memory(
            shape=len(Value.cast(self.entry)), depth=max(count, 2), init=self._words
        )
        reader = rom.read_port()
        at_end = Signal(init=count == 1)
        address = Signal.like(reader.addr)
        with m.If(self.step):
            m.d.sync += address.eq(Mux(at_end, 0, address + 1))
            if count > 1:
                m.d.sync += at_end.eq(address == count - 2)
        m.d.comb += [
            reader.addr.eq(address),
            self.at_end.eq(at_end),
            self.entry.eq(register(m, reader.data, "held")),
            self.valid.eq(Taps(m, self.step, "valid", reset=True)[self.latency]),
            self.last.eq(Taps(m, self.step & at_end, "last", reset=True)[self.latency]),
        ]
        return m
