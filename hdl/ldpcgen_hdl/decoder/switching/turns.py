"""The frames in flight: whose turn it is, and when each stops."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ldpcgen.hardware.ports import STATUS

from ...blocks.pipeline import Taps, register, select
from ...blocks.tables import Table, layout_of
from .plan import SwitchPlan

RESULT = data.StructLayout({name: STATUS.fields[name] for name in ("iterations", "converged")})


def waiting_layout(plan: SwitchPlan) -> data.StructLayout:
    """What it takes to start a frame. A `limit` of 0 means the design's."""
    fields = {name: plan.header[name].shape for name in ("code", "dropped")}
    return data.StructLayout(fields | {"limit": RESULT["iterations"].shape})


def context_layout(plan: SwitchPlan) -> data.StructLayout:
    """Of a row's turn. `fresh` and `odd` are of the iteration, and `closing` marks its last row."""
    flags = dict.fromkeys(("fresh", "odd", "closing"), 1)
    return data.StructLayout(
        {"seat": range(plan.frames_in_flight), "buffer": range(plan.buffers)} | flags
    )


def report_layout(plan: SwitchPlan) -> data.StructLayout:
    """Of a written slot: whether it fails the stop test, and whether it ends an iteration."""
    flags = dict.fromkeys(("valid", "odd", "fault", "closing"), 1)
    return data.StructLayout({"buffer": range(plan.buffers)} | flags)


class Turns(wiring.Component):
    """Gives each frame a *seat*, and each seat a row in turn.

    A frame that has failed the stop test cannot end with this iteration, unless that is its last.
    So it goes straight on to the next. Only otherwise does it wait for its slots to be written.
    """

    waiting: Any  # in: the frames that are loaded. They lie in the buffers in turn
    job: Any  # out: to the walker
    report: Any  # in: from the datapath
    ended: Any  # out: a frame's buffer, and its result

    def __init__(self, plan: SwitchPlan, job: Any) -> None:
        self._plan = plan
        ended = data.StructLayout({"buffer": range(plan.buffers), "result": RESULT})
        super().__init__(
            {
                "waiting": In(stream.Signature(waiting_layout(plan))),
                "job": Out(stream.Signature(job)),
                "report": In(report_layout(plan)),
                "ended": Out(stream.Signature(ended, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, code = self._plan, layout_of(self._plan.tables.codes)
        # `further` counts the rows after the first, and `left` those after the next.
        frame = data.StructLayout(
            {name: code[name].shape for name in ("first", "further", "geometry")}
            | {"limit": RESULT["iterations"].shape, "buffer": range(plan.buffers)}
        )
        seat = data.StructLayout(
            {"row": range(len(plan.tables.rows)), "left": code["further"].shape, "frame": frame}
            | {"iteration": RESULT["iterations"].shape, "fresh": 1}
        )
        count = plan.frames_in_flight
        seats = [Signal(seat, name=f"seat_{i}", reset_less=True) for i in range(count)]
        taken, ready, served, seated = (
            Signal(count, name=name) for name in ("taken", "ready", "served", "seated")
        )
        newcomer = self._admit(m, frame, taken, seated)
        self._serve(m, seats, ready, served)
        m.d.sync += self.ended.valid.eq(0)
        for index, each in enumerate(seats):
            self._run(m, each, taken[index], ready[index], served[index])
            with m.If(~taken[index]):
                m.d.sync += [taken[index].eq(seated[index]), ready[index].eq(seated[index])]
                m.d.sync += [each.frame.eq(newcomer), each.iteration.eq(1), each.fresh.eq(1)]
                m.d.sync += [each.row.eq(newcomer.first), each.left.eq(newcomer.further)]
        return m

    def _admit(self, m: Module, frame: data.StructLayout, taken: Any, seated: Any) -> Any:
        """The oldest waiting frame. It takes the first free seat, once its code is looked up."""
        plan, asked = self._plan, self.waiting.payload
        m.submodules.codes = codes = Table(plan.tables.codes)
        newcomer = Signal(frame, reset_less=True)
        buffer = Signal(range(plan.buffers))
        waited = Signal(Table.latency + 1)
        m.d.sync += [
            waited.eq(Mux(self.waiting.ready, 0, Cat(self.waiting.valid, waited))),
            newcomer.first.eq(codes.entry.first),
            newcomer.further.eq(codes.entry.further - asked.dropped),
            newcomer.geometry.eq(codes.entry.geometry),
            newcomer.limit.eq(Mux(asked.limit == 0, plan.design.iterations, asked.limit)),
            newcomer.buffer.eq(buffer),
        ]
        m.d.comb += [
            codes.address.eq(asked.code),
            seated.eq(Cat(waited[-1] & taken[:i].all() & ~taken[i] for i in range(len(taken)))),
            self.waiting.ready.eq(seated.any()),
        ]
        with m.If(self.waiting.ready):
            m.d.sync += buffer.eq(Mux(buffer == plan.buffers - 1, 0, buffer + 1))
        return newcomer

    def _serve(self, m: Module, seats: list[Any], ready: Any, served: Any) -> None:
        """Offer the next row of each seat that is ready, one after another."""
        m.submodules.rows = rows = Table(self._plan.tables.rows)
        job, count = self.job.payload, len(seats)
        turn = Signal(range(count))
        offering, serving = Signal(), Signal()
        seat = seats[0].shape()(select(turn, [each.as_value() for each in seats]))
        wanted = select(turn, list(ready))
        m.d.comb += [
            serving.eq(wanted & ~offering),
            served.eq(Cat(ready[i] & (turn == i) & ~offering for i in range(count))),
            job.row.eq(rows.entry),
        ]
        with m.If(~wanted | ~offering):
            m.d.sync += turn.eq(Mux(turn == count - 1, 0, turn + 1))
        with m.If(~offering):
            context = Cat(turn, seat.frame.buffer, seat.fresh, seat.iteration[0], seat.left == 0)
            m.d.sync += [offering.eq(wanted), rows.address.eq(seat.row)]
            m.d.sync += [job.geometry.eq(seat.frame.geometry), job.context.eq(context)]
        with m.If(Taps(m, serving, "served", reset=True)[Table.latency]):
            m.d.sync += self.job.valid.eq(1)
        with m.If(self.job.valid & self.job.ready):
            m.d.sync += [self.job.valid.eq(0), offering.eq(0)]

    def _run(self, m: Module, seat: Any, taken: Any, ready: Any, served: Any) -> None:
        """A seat that is taken but not ready has given out its iteration's last row."""
        frame, report = seat.frame, self.report
        with m.If(served):
            m.d.sync += [seat.row.eq(seat.row + 1), seat.left.eq(seat.left - 1)]
            with m.If(seat.left == 0):
                m.d.sync += [ready.eq(0), seat.row.eq(frame.first), seat.left.eq(frame.further)]

        # Reports on the iteration before may still be coming.
        heard, failed, finished = (Signal(name=name) for name in ("heard", "failed", "finished"))
        with m.If(
            report.valid & (report.buffer == frame.buffer) & (report.odd == seat.iteration[0])
        ):
            m.d.sync += [heard.eq(1), failed.eq(failed | report.fault), finished.eq(report.closing)]
        at_limit = register(m, seat.iteration == frame.limit, "at_limit")
        going_on = ~ready & ~at_limit & (failed if self._plan.design.early_stop else heard)
        with m.If(going_on | ~taken):
            m.d.sync += Cat(heard, failed, finished).eq(0)
        with m.If(taken & going_on):
            m.d.sync += [ready.eq(1), seat.iteration.eq(seat.iteration + 1), seat.fresh.eq(0)]
        with m.Elif(taken & finished):
            m.d.sync += [taken.eq(0), self.ended.valid.eq(1)]
            m.d.sync += self.ended.payload.eq(Cat(frame.buffer, seat.iteration, ~failed))
