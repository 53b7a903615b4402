"""Reading a frame's request."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ldpcgen.hardware.parts import PartSchedule
from ldpcgen.hardware.ports import UserWord
from ldpcgen.hardware.sets import most_fillers

from ..blocks.pipeline import register
from ..blocks.tables import Table
from .formats import header_layout


class RequestCheck(wiring.Component):
    """Turns a `tuser` word into a header, once it has held still for `latency` clocks."""

    user: Any  # in
    header: Any  # out: but for its `framing_error`

    def __init__(self, schedules: Sequence[PartSchedule], request: UserWord) -> None:
        self._schedules, self._fields = schedules, request.fields
        self.latency = 1 + ("fillers" in request.fields) * (Table.latency + 2)
        super().__init__(
            {"user": In(request.bits), "header": Out(header_layout(schedules, request))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        header, asked = self.header, self.header.user
        m.d.comb += asked.eq(self.user)
        if "code" not in self._fields:
            return m
        bad = asked.code >= len(self._schedules) if len(self._schedules) < 1 << 16 else 0
        if "fillers" in self._fields:
            limits = [
                {
                    "rows": len(s.rows),
                    "spare": len(s.rows) - s.least_rows,
                    "fillers": most_fillers(s),
                }
                if s.least_rows
                else {"rows": 0, "spare": 0, "fillers": 0}
                for s in self._schedules
            ]
            m.submodules.limits = table = Table(limits)
            m.d.comb += table.address.eq(asked.code)
            left_out = (table.entry.rows - asked.parity_columns).as_unsigned()
            dropped = register(m, Mux(asked.parity_columns == 0, 0, left_out), "dropped")
            too_many = (asked.fillers > table.entry.fillers) | (dropped > table.entry.spare)
            bad = register(m, bad | too_many, "bad")
            m.d.sync += [
                header.dropped.eq(Mux(bad, 0, dropped)),
                header.fillers.eq(Mux(bad, 0, asked.fillers)),
            ]
        m.d.sync += [header.code.eq(Mux(bad, 0, asked.code)), header.bad_request.eq(bad)]
        return m
