"""From an input port to the words of a core."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ldpcgen.hardware.parts import PartSchedule
from ldpcgen.hardware.ports import UserWord

from ..blocks.converter import word
from ..blocks.fifo import queue
from ..blocks.pipeline import Taps, register
from ..blocks.strided import StridedRam
from .formats import Format, Kind, header_layout
from .header import RequestCheck
from .steps import Pieces, Sweep


class Inlet(wiring.Component):
    """Takes frames of any of the codes, fills in what is not sent, and gives their words in order.

    A frame whose `last` comes early is filled with zeros, and one whose `last` is late is cut.
    `known` is the value of a known bit. `convert` makes a word's value from the buffer's.
    `latency` may ask for more clocks than the least.
    """

    i: Any  # in: the beats. A frame's first has its request as the tag
    room: Any  # in: the core can take a frame
    claim: Any  # out: a word will come in `latency` clocks
    ending: Any  # out, with `claim`: it is the frame's last
    word: Any  # out: it holds for one clock
    header: Any  # out: in the clock of a frame's last word

    def __init__(
        self,
        form: Format,
        schedules: Sequence[PartSchedule],
        request: UserWord,
        *,
        known: int = 0,
        convert: Callable[[Any], Any] = lambda value: value,
        latency: int = 0,
    ) -> None:
        self._form, self._check = form, RequestCheck(schedules, request)
        self._known, self._convert = known, convert
        self._header = header_layout(schedules, request)
        self._buffer = form.buffer(read_strides=form.strides)
        self.latency = max(latency, self._buffer.latency + 1)
        self._value_bits = len(convert(Const(0, form.width)))
        super().__init__(
            {
                "i": In(stream.Signature(word(form.beat * form.width, request.bits))),
                "room": In(1),
                "claim": Out(1),
                "ending": Out(1),
                "word": Out(form.lanes * self._value_bits),
                "header": Out(stream.Signature(self._header, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        form = self._form
        m.submodules.buffer = buffer = self._buffer
        filled, full = queue(m, "filled", self._header, form.halves)
        self._fill(m, buffer, filled, emptied=full.ready)
        self._empty(m, buffer, full)
        return m

    def _fill(self, m: Module, buffer: StridedRam, filled: Any, emptied: Any) -> None:
        form, i = self._form, self.i
        m.submodules.check = check = self._check
        m.submodules.pieces = pieces = Pieces(form, self._header)
        beat = Signal.like(i.payload, name="beat", reset_less=True)
        present, used, awake = Signal(), Signal(), Signal()
        padding = Signal()  # the frame's beats are over, and zeros stand in for more
        dropping = Signal()  # the frame is over, but its `last` has yet to come
        damaged, half = Signal(), Signal()
        m.d.sync += awake.eq(1)
        m.d.comb += i.ready.eq(awake & (~present | used))
        with m.If(i.ready):
            m.d.sync += [present.eq(i.valid), beat.eq(i.payload)]

        sent = pieces.kind == Kind.SENT
        taken = pieces.step & pieces.ends_beat & ~padding
        m.d.comb += [pieces.go.eq(~sent | padding | present), used.eq(taken | dropping)]
        with m.If(taken):
            m.d.sync += [
                padding.eq(beat.last),
                dropping.eq(pieces.closes & ~beat.last),
                damaged.eq(beat.damaged | (pieces.closes != beat.last)),
            ]
        with m.If(dropping & present & beat.last):
            m.d.sync += dropping.eq(0)

        free = Signal(range(form.halves + 1), init=form.halves)
        opening = Signal()
        ended = register(m, pieces.step & pieces.ends_frame, "ended", reset=True)
        m.d.sync += free.eq(free + emptied - opening)
        with m.FSM():
            with m.State("waiting"):
                m.d.comb += opening.eq(present & (free != 0))
                m.d.sync += [check.user.eq(beat.tag), padding.eq(0)]
                with m.If(opening):
                    m.next = "filling"
            with m.State("filling"):
                with m.If(ended):
                    m.next = "closing"
            with m.State("closing"):
                with m.If(~dropping):
                    m.d.comb += filled.valid.eq(1)
                    m.d.sync += half.eq(~half)
                    m.next = "waiting"

        blank = register(m, ~sent | padding, "blank")
        fill = register(m, Mux(pieces.kind == Kind.KNOWN, self._known, 0), "fill")
        filling = Cat(fill, Const(0, form.width))[: form.width].replicate(form.beat)
        values = Mux(blank, filling, register(m, beat.data, "values"))
        m.d.comb += [
            pieces.start.eq(Taps(m, opening, "opened", reset=True)[1 + check.latency]),
            pieces.header.eq(check.header),
            filled.payload.eq(check.header),
            filled.payload.framing_error.eq(damaged),
            buffer.write.eq(pieces.access),
            buffer.write.half.eq(half),
            buffer.writing.eq(Taps(m, pieces.step, "stepped", reset=True)[pieces.latency]),
            buffer.write_data.eq(Taps(m, values, "values", start=1)[pieces.latency + 1]),
        ]

    def _empty(self, m: Module, buffer: StridedRam, full: Any) -> None:
        form = self._form
        m.submodules.sweep = sweep = Sweep(form, self._header)
        busy, half = Signal(), Signal()
        done = Taps(m, sweep.done, "done", reset=True)[self.latency]
        m.d.sync += sweep.start.eq(full.valid & self.room & ~busy)
        with m.If(full.valid & self.room):
            m.d.sync += busy.eq(1)
        with m.If(done):
            m.d.sync += [busy.eq(0), half.eq(~half)]
        m.d.comb += [
            sweep.header.eq(full.payload),
            full.ready.eq(done),
            self.claim.eq(sweep.ends_word),
            self.ending.eq(sweep.done),
            self.header.valid.eq(done),
            self.header.payload.eq(full.payload),
            buffer.read.eq(Taps(m, sweep.access, "access")[self.latency - 1 - buffer.latency]),
            buffer.read.half.eq(half),
        ]

        group = Taps(m, sweep.group, "group")[self.latency - 2]
        cells = Cat(
            self._convert(buffer.read_data.word_select(cell, form.width))
            for cell in range(form.banks)
        )
        gathered = Signal(form.groups * len(cells), reset_less=True)
        for index in range(form.groups):
            with m.If(register(m, group == index, f"takes_{index}")):
                m.d.sync += gathered.word_select(index, len(cells)).eq(cells)
        m.d.comb += self.word.eq(gathered)
