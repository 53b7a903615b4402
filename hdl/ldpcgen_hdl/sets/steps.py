"""Stepping through a frame in its buffer: in the port's order, and word by word."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..blocks.pipeline import Taps, register
from ..blocks.tables import Script
from .formats import Change, Format, Kind


def _moved(m: Module, form: Format, position: Any, rows: Any, banks: Any) -> Any:
    """`position`, so many rows and banks on. `banks` is at most a whole row's."""
    bank = position.bank + banks
    wraps = bank >= form.banks
    moved = Signal(form.position)
    m.d.comb += [
        moved.row.eq((Cat(1, position.row) + Cat(wraps, rows))[1:]),
        moved.bank.eq(Mux(wraps, bank - form.banks, bank)),
    ]
    return moved


class Pieces(wiring.Component):
    """Cuts a frame's runs into *pieces*, one a step. None spans two beats of the port."""

    latency = 2

    start: Any  # in: one clock, for each frame
    header: Any  # in: the frame's, from then until its last step
    go: Any  # in: a step may be made
    step: Any  # out: one is made. The next five describe it, and are known without `go`
    kind: Any  # out: of its run
    ends_beat: Any  # out
    closes: Any  # out: it ends the frame's last beat
    ends_frame: Any  # out: it is the frame's last step
    access: Any  # out, `latency` clocks later: where its piece lies, but for the `half`

    def __init__(self, form: Format, header: data.StructLayout) -> None:
        self._form = form
        flags = dict.fromkeys(("step", "ends_beat", "closes", "ends_frame"), Out(1))
        super().__init__(
            {"start": In(1), "header": In(header), "go": In(1), "kind": Out(2)}
            | flags
            | {"access": Out(form.access(1))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beat = self._form.beat
        coming, length, offered, held = self._fetch(m)
        run = Signal.like(coming, name="run", reset_less=True)
        left = Signal.like(length, name="left")  # of the run
        room = Signal(range(beat + 1), init=beat)  # of the beat
        most = Signal.like(room, name="most", reset_less=True)  # for this piece
        sent = Signal(reset_less=True)

        short, low = left[len(room) :] == 0, left[: len(room)]
        ends_run = short & (low <= most)
        m.d.comb += [
            self.step.eq(held & self.go),
            self.kind.eq(run.kind),
            self.ends_beat.eq(sent & (run.closes | ~short | (low >= most))),
            self.closes.eq(ends_run & run.closes),
            self.ends_frame.eq(ends_run & run.last),
        ]
        with m.If(~held):
            m.d.sync += [
                held.eq(offered),
                run.eq(coming),
                left.eq(length),
                sent.eq(coming.kind == Kind.SENT),
                most.eq(Mux(coming.kind == Kind.SENT, room, beat)),
            ]
        with m.Elif(self.go):
            m.d.sync += [held.eq(~ends_run), left.eq(left - most), most.eq(beat)]
            with m.If(sent):
                m.d.sync += room.eq(Mux(self.ends_beat, beat, room - low))

        count = register(m, Mux(ends_run, low, most), "count")
        first = register(m, (beat - most)[: len(room)], "first")
        position = Signal(self._form.position, reset_less=True)
        with m.If(register(m, self.step, "stepped")):
            m.d.sync += position.eq(_moved(m, self._form, position, 0, count))
        with m.If(register(m, offered & ~held & coming.jumps, "jumped")):
            m.d.sync += [position.row.eq(run.start.row), position.bank.eq(run.start.bank)]
        access = self.access
        m.d.sync += [
            access.row.eq(position.row),
            access.bank.eq(position.bank),
            access.first.eq(first),
            access.end.eq(first + count),
        ]
        return m

    def _fetch(self, m: Module) -> tuple[Any, Any, Any, Any]:
        """The next run, its length for this frame, and whether both are known.

        They are taken when the fourth value, which the caller drives, is low.
        """
        m.submodules.runs = runs = Script(self._form.run_lists)
        m.d.comb += [runs.start.eq(self.start), runs.which.eq(self.header.code)]
        run, held = runs.o.payload, Signal()
        longest = max(each.length for frame in self._form.frames for each in frame.runs)
        length = Signal(range(max(longest, self._form.beat) + 1), reset_less=True)
        if not len(run.change):
            m.d.comb += [runs.o.ready.eq(~held), length.eq(run.length)]
            return run, length, runs.o.valid, held

        fillers, offered, seen = self.header.fillers, Signal(), Signal()
        columns = Signal.like(self.header.dropped, name="columns", reset_less=True)
        with m.If(~seen):
            added = Mux(run.change == Change.PLUS_FILLERS, fillers, 0)
            taken = Mux(run.change == Change.LESS_FILLERS, fillers, 0)
            m.d.sync += [
                seen.eq(runs.o.valid),
                length.eq((run.length - taken) | added),
                columns.eq(Mux(run.change == Change.LESS_COLUMNS, self.header.dropped, 0)),
            ]
        with m.Elif(columns != 0):  # a column in each clock, which saves a multiplier
            m.d.sync += [length.eq(length - run.z), columns.eq(columns - 1)]
        with m.Else():
            m.d.sync += offered.eq(1)
        m.d.comb += runs.o.ready.eq(offered & ~held)
        with m.If(runs.o.ready):
            m.d.sync += [seen.eq(0), offered.eq(0)]
        return run, length, offered, held


class Sweep(wiring.Component):
    """Visits a frame's words in order, a group of lanes in each clock. It cannot be held up."""

    start: Any  # in: one clock, for each frame
    header: Any  # in: the frame's, from then until `done`
    valid: Any  # out: the next four describe a group
    access: Any  # out: where it lies, but for the `half`
    group: Any  # out: its number in the word
    ends_word: Any  # out
    done: Any  # out: it is the frame's last

    def __init__(self, form: Format, header: data.StructLayout) -> None:
        self._form = form
        super().__init__(
            {
                "start": In(1),
                "header": In(header),
                "valid": Out(1),
                "access": Out(form.access(len(form.strides))),
                "group": Out(range(form.groups)),
                "ends_word": Out(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        form = self._form
        m.submodules.sections = sections = Script(form.section_lists)
        m.d.comb += [sections.start.eq(self.start), sections.which.eq(self.header.code)]
        coming = sections.o.payload
        section = Signal.like(coming, name="section", reset_less=True)
        busy = Signal()
        group = Signal.like(self.group, name="group", reset_less=True)
        parts, columns = (
            Signal(len(coming[name]), name=name, reset_less=True) for name in ("parts", "columns")
        )
        ends_word, ends_column = group == section.groups, parts == 0
        ends_section = ends_word & ends_column & (columns == 0)

        m.d.comb += sections.o.ready.eq(~busy)
        with m.If(~busy):
            dropped = Mux(coming.trimmed.any(), self.header.dropped, 0)
            m.d.sync += [busy.eq(sections.o.valid), section.eq(coming), group.eq(0)]
            m.d.sync += [parts.eq(coming.parts), columns.eq(coming.columns - dropped)]
        with m.Elif(ends_word):
            m.d.sync += [busy.eq(~ends_section), group.eq(0), parts.eq(parts - 1)]
            with m.If(ends_column):
                m.d.sync += [parts.eq(section.parts), columns.eq(columns - 1)]
        with m.Else():
            m.d.sync += group.eq(group + 1)

        # The positions follow a clock behind the counting.
        now = Taps(m, section, "section")[1]
        valid, ended = register(m, busy, "valid", reset=True), register(m, ends_word, "ended")
        position = Signal(form.position, reset_less=True)
        move = Signal(form.position, reset_less=True)
        ahead = Signal.like(position.row, name="ahead", reset_less=True)
        for field in ("row", "bank"):
            m.d.sync += move[field].eq(Mux(ends_column, section.jump[field], section.step[field]))
        with m.If(~valid):
            m.d.sync += [position[field].eq(section.start[field]) for field in ("row", "bank")]
        with m.Elif(ended):
            m.d.sync += position.eq(_moved(m, form, position, move.row, move.bank))
        m.d.sync += ahead.eq(Mux(~valid | ended, 0, ahead + now.advance))

        access = self.access
        m.d.sync += [
            self.valid.eq(valid),
            access.row.eq(position.row + ahead),
            access.bank.eq(position.bank),
            access.stride.eq(now.stride),
            access.end.eq(Mux(ended, now.last_end, form.banks)),
            self.group.eq(register(m, group, "group_1")),
            self.ends_word.eq(valid & ended),
            self.done.eq(register(m, busy & ends_section & section.last, "ending", reset=True)),
        ]
        return m
