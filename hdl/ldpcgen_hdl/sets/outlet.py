"""From the words of a core to an output port."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..blocks.fifo import CreditFifo, queue
from ..blocks.pipeline import Taps, at_least, register
from ..blocks.strided import StridedRam
from .formats import Format
from .steps import Pieces, Sweep

_BEATS = 32  # of the last FIFO: enough for a beat in every clock


class Outlet(wiring.Component):
    """Reads a finished frame's words in order, and sends what its code's runs name.

    `header` is the layout of what goes with a frame. The core gives a word `latency` clocks after
    its claim. A beat has `values` values, which is a multiple of the format's.
    The last beat's spare values are 0.
    """

    frame: Any  # in: the header of a finished frame. It is taken after the frame's last word
    claim: Any  # out: for the next word
    ending: (
        Any  # out: in some clock after the frame's last claim, and before the next frame's first
    )
    word: Any  # in
    o: Any  # out: the beats, each with its frame's header

    def __init__(
        self, form: Format, header: data.StructLayout, *, latency: int, values: int
    ) -> None:
        self._form, self._header, self._latency = form, header, latency
        beat = data.StructLayout({"data": values * form.width, "last": 1, "header": header})
        super().__init__(
            {
                "frame": In(stream.Signature(header)),
                "claim": Out(1),
                "ending": Out(1),
                "word": In(form.lanes * form.width),
                "o": Out(stream.Signature(beat)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        form = self._form
        m.submodules.buffer = buffer = form.buffer(write_strides=form.strides)
        filled, full = queue(m, "filled", self._header, form.halves)
        self._fill(m, buffer, filled, emptied=full.ready)
        self._send(m, buffer, full)
        return m

    def _fill(self, m: Module, buffer: StridedRam, filled: Any, emptied: Any) -> None:
        form, late = self._form, self._latency + 1
        m.submodules.sweep = sweep = Sweep(form, self._header)
        busy, half = Signal(), Signal()
        free = Signal(range(form.halves + 1), init=form.halves)
        starting = self.frame.valid & ~busy & (free != 0)
        done = Taps(m, sweep.done, "done", reset=True)
        claims = Taps(m, sweep.valid & (sweep.group == 0), "claims", reset=True)
        m.d.sync += [sweep.start.eq(starting), free.eq(free + emptied - starting)]
        with m.If(starting):
            m.d.sync += busy.eq(1)
        with m.If(done[late]):
            m.d.sync += [busy.eq(0), half.eq(~half)]

        rest = Signal.like(self.word, name="rest", reset_less=True)
        m.d.sync += rest.eq(Mux(claims[late], self.word, rest[form.banks * form.width :]))
        m.d.comb += [
            sweep.header.eq(self.frame.payload),
            self.claim.eq(claims[1]),
            self.ending.eq(done[late]),
            self.frame.ready.eq(done[late]),
            filled.valid.eq(done[late]),
            filled.payload.eq(self.frame.payload),
            buffer.write.eq(Taps(m, sweep.access, "access")[late]),
            buffer.write.half.eq(half),
            buffer.writing.eq(Taps(m, sweep.valid, "valid", reset=True)[late]),
            buffer.write_data.eq(rest),
        ]

    def _send(self, m: Module, buffer: StridedRam, full: Any) -> None:
        form, o = self._form, self.o
        m.submodules.pieces = pieces = Pieces(form, self._header)
        m.submodules.beats = beats = CreditFifo(len(o.payload.data) + 1, depth=_BEATS)
        sending, sent = queue(m, "sending", self._header, 2)
        # The port's beat may be several of the buffer's. `filled` counts the earlier ones' values.
        values = len(o.payload.data) // form.width
        filled: Any = 0
        ends_beat: Any = 1
        if values > form.beat:
            filled = Signal(range(values), name="filled_values")
            ends_beat = pieces.closes | (filled == values - form.beat)
            with m.If(pieces.step & pieces.ends_beat):
                m.d.sync += filled.eq(Mux(ends_beat, 0, filled + form.beat))
        busy, half = Signal(), Signal()
        ended = Taps(m, pieces.step & pieces.ends_frame, "ended", reset=True)[pieces.latency]
        m.d.sync += pieces.start.eq(sending.valid & sending.ready)
        with m.If(sending.valid & sending.ready):
            m.d.sync += busy.eq(1)
        with m.If(ended):
            m.d.sync += [busy.eq(0), half.eq(~half)]
        m.d.comb += [
            sending.valid.eq(full.valid & ~busy),
            sending.payload.eq(full.payload),
            full.ready.eq(ended),
            pieces.header.eq(full.payload),
            pieces.go.eq(beats.room),
            beats.claim.eq(pieces.step & pieces.ends_beat & ends_beat),
            buffer.read.eq(pieces.access),
            buffer.read.half.eq(half),
        ]

        arrival = pieces.latency + buffer.latency
        piece = Taps(m, pieces.access, "piece", start=pieces.latency)[arrival - 1]
        stepped = Taps(m, pieces.step, "stepped", reset=True)[arrival - 1]
        offset = Taps(m, filled, "offset")[arrival - 1] if values > form.beat else 0
        written = register(m, Mux(stepped, at_least(piece.first + offset, values), 0), "written")
        spare = register(m, at_least(piece.end + offset, values), "spare")
        beat = Signal.like(o.payload.data, name="beat", reset_less=True)
        for cell in range(values):
            with m.If(written[cell]):
                value = Mux(
                    spare[cell], 0, buffer.read_data.word_select(cell % form.beat, form.width)
                )
                m.d.sync += beat.word_select(cell, form.width).eq(value)
        m.d.comb += [
            beats.i.valid.eq(Taps(m, beats.claim, "claimed", reset=True)[arrival + 1]),
            beats.i.payload.eq(Cat(beat, Taps(m, pieces.closes, "closes")[arrival + 1])),
            o.valid.eq(beats.o.valid),
            o.payload.eq(Cat(beats.o.payload, sent.payload)),
            beats.o.ready.eq(o.ready),
            sent.ready.eq(o.valid & o.ready & o.payload.last),
        ]
