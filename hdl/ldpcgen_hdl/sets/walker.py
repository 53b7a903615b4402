"""From rows of circulants to words and rotations."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..blocks.pipeline import Taps, register
from ..blocks.tables import Entry, Table, layout_of, shared
from ..decoder.figures import Store


class Term(NamedTuple):
    """Lane l of part t takes bit (t + parts * l - `delay`) mod z of `column`."""

    column: int
    delay: int
    extras: Mapping[str, int]


class Program(NamedTuple):
    """One code's rows, with words of `size` bits. Each row may have `extras` too."""

    parts: int
    size: int
    rows: Sequence[Sequence[Term]]
    extras: Sequence[Mapping[str, int]]


class Tables:
    """Four ROMs for all programs. Codes that differ only in their shifts share `rows` and `terms`.

    A row's terms start at its `start`, and their shifts at that plus the code's `offset`.
    """

    def __init__(self, programs: Sequence[Program]) -> None:
        self.sizes = sorted({program.size for program in programs})
        terms = [[term for row in program.rows for term in row] for program in programs]
        pairs = list(zip(programs, terms, strict=True))
        self.terms, term_starts = shared(
            [[{"word": t.column * p.parts, **t.extras} for t in each] for p, each in pairs]
        )
        self.shifts, shift_starts = shared(
            [
                [{"part": t.delay % p.parts, "lanes": t.delay // p.parts} for t in each]
                for p, each in pairs
            ]
        )
        lists: list[list[Entry]] = []
        for program, start in zip(programs, term_starts, strict=True):
            lists.append([])
            for row, extras in zip(program.rows, program.extras, strict=True):
                lists[-1].append({"start": start, "further": len(row) - 1, **extras})
                start += len(row)
        self.deep = len(self.shifts) > Table.PART
        self.rows, row_starts = shared(lists)
        wrap = 1 << (len(self.shifts) - 1).bit_length()
        self.codes: list[Entry] = [
            {
                "first": first,
                "further": len(program.rows) - 1,
                "geometry": {
                    "offset": (shift_start - term_start) % wrap,
                    "parts": program.parts,
                    "size": self.sizes.index(program.size),
                },
            }
            for program, first, term_start, shift_start in zip(
                programs, row_starts, term_starts, shift_starts, strict=True
            )
        ]
        self.words = max(p.parts * (1 + max(t.column for t in each)) for p, each in pairs)

    def stores(self) -> list[Store]:
        tables = self.codes, self.rows, self.terms, self.shifts
        return [Store(len(table), layout_of(table).size, rom=True) for table in tables]


class Walker(wiring.Component):
    """Steps through a row, part by part, and gives one slot for each term of each part.

    A slot's lanes are those of `word`, rotated up by `amount`, which may equal the word's size.
    """

    job: Any  # in: a row, its code's geometry, and a `context` for its slots
    go: Any  # in: a step may be made
    step: Any  # out: one is made
    valid: Any  # out: `latency` clocks after a step, with `slot`
    slot: Any  # out: `first` and `last` are of the part, and `final` marks the row's last part

    def __init__(self, tables: Tables, context: data.StructLayout) -> None:
        self._terms, self._shifts = (
            Table(each, deep=tables.deep) for each in (tables.terms, tables.shifts)
        )
        self.latency = 3 + self._terms.latency
        geometry, row = layout_of(tables.codes)["geometry"].shape, layout_of(tables.rows)
        job = data.StructLayout({"row": row, "geometry": geometry, "context": context})
        slot = {
            "word": range(tables.words),
            "amount": range(max(tables.sizes) + 1),
            "term": self._terms.entry.shape(),
            "part": geometry["parts"].shape,
            "first": 1,
            "last": 1,
            "final": 1,
            "job": job,
        }
        super().__init__(
            {
                "job": In(stream.Signature(job)),
                "go": In(1),
                "step": Out(1),
                "valid": Out(1),
                "slot": Out(data.StructLayout(slot)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.terms = terms = self._terms
        m.submodules.shifts = shifts = self._shifts
        coming = self.job.payload
        job = Signal.like(coming, name="held_job", reset_less=True)
        held = Signal()
        index = Signal.like(job.row.further, name="index", reset_less=True)
        part = Signal.like(self.slot.part, name="part", reset_less=True)
        first, last, final = (
            Signal(name=name, reset_less=True) for name in ("first", "last", "final")
        )

        m.d.comb += [
            self.step.eq(held & self.go),
            self.job.ready.eq(~held | (self.go & last & final)),
        ]
        with m.If(self.job.ready):
            m.d.sync += [held.eq(self.job.valid), job.eq(coming), index.eq(0), part.eq(0)]
            m.d.sync += [first.eq(1), last.eq(coming.row.further == 0)]
            m.d.sync += final.eq(coming.geometry.parts == 1)
        with m.Elif(self.go & last):
            m.d.sync += [index.eq(0), first.eq(1), last.eq(job.row.further == 0)]
            m.d.sync += [part.eq(part + 1), final.eq(part + 2 == job.geometry.parts)]
        with m.Elif(self.go):
            m.d.sync += [index.eq(index + 1), first.eq(0), last.eq(index + 1 == job.row.further)]

        jobs, parts = Taps(m, job, "job"), Taps(m, part, "part")
        shift_start = job.row.start + job.geometry.offset
        m.d.comb += [
            terms.address.eq(register(m, job.row.start + index, "term_address")),
            shifts.address.eq(register(m, shift_start + index, "shift_address")),
        ]
        found = 1 + terms.latency
        term, shift = (
            Taps(m, rom.entry, name, start=found)
            for name, rom in (("term", terms), ("shift", shifts))
        )
        gap = register(m, parts[found] - shift[found].part, "gap")
        borrow = gap[-1]
        word = term[found + 1].word + gap + Mux(borrow, jobs[found + 1].geometry.parts, 0)
        slot = self.slot
        m.d.comb += [
            self.valid.eq(Taps(m, self.step, "stepped", reset=True)[self.latency]),
            slot.word.eq(register(m, word[: len(slot.word)], "word")),
            slot.amount.eq(register(m, shift[found + 1].lanes + borrow, "amount")),
            slot.term.eq(term[self.latency]),
            slot.part.eq(parts[self.latency]),
            slot.job.eq(jobs[self.latency]),
        ]
        for flag in (first, last, final):
            m.d.comb += slot[flag.name].eq(Taps(m, flag, flag.name)[self.latency])
        return m
