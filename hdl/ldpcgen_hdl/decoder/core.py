"""The decoder core."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect

from ldpcgen import Design

from ..axi import AxiStream
from .datapath import Datapath
from .frame_ring import FrameRing
from .loader import Loader
from .plan import Plan
from .sequencer import Sequencer
from .unloader import Unloader


class AxiDecoder(wiring.Component):
    """A layered LDPC decoder that equals `ldpcgen.Decoder(design)` bit for bit.

    `s_axis` takes LLRs, a signed byte each; its `tuser` is {iteration limit, tag}, 8 bits each,
    where a limit of 0 means the design's. `m_axis` gives the frames back in order; its `tuser` is
    {6 zeros, framing error, converged, iterations, tag}. docs/core.md has the details.

    It decodes `frames_in_flight` frames at once while others are loaded and unloaded. An iteration
    takes `cycles_per_iteration` clocks per frame, and the transfers `transfer_cycles` per frame.
    """

    s_axis: Any
    m_axis: Any

    def __init__(self, design: Design) -> None:
        self.design = design
        self._plan = plan = Plan(design)
        self.frames_in_flight = plan.contexts
        self.cycles_per_iteration = plan.cycles_per_iteration
        self.transfer_cycles = plan.transfer_cycles
        super().__init__(
            {
                "s_axis": In(AxiStream(data_bits=8 * design.llrs_per_beat, user_bits=16)),
                "m_axis": Out(AxiStream(data_bits=design.bits_per_beat, user_bits=24)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = loader = Loader(self._plan)
        m.submodules.ring = ring = FrameRing(self._plan)
        m.submodules.sequencer = sequencer = Sequencer(self._plan)
        m.submodules.datapath = datapath = Datapath(self._plan)
        m.submodules.unloader = unloader = Unloader(self._plan)

        connect(m, loader.header, ring.header)
        connect(m, ring.waiting, sequencer.waiting)
        connect(m, ring.result, unloader.result)
        m.d.comb += [
            ring.loaded.eq(loader.loaded),
            ring.fault.eq(datapath.fault),
            ring.finished.eq(datapath.finished),
            sequencer.pause.eq(loader.pause | unloader.pause),
            sequencer.unload.eq(unloader.place),
            sequencer.stopping.eq(ring.stopping),
            sequencer.finished.eq(datapath.finished),
            datapath.flags.eq(sequencer.flags),
            datapath.operands.eq(sequencer.operands),
            datapath.load.eq(loader.load),
            datapath.llrs.eq(loader.word),
            unloader.posteriors.eq(datapath.posteriors),
        ]

        llrs, decoded = loader.llrs, unloader.decoded
        m.d.comb += [
            llrs.payload.data.eq(self.s_axis.tdata),
            llrs.payload.last.eq(self.s_axis.tlast),
            llrs.payload.user.eq(self.s_axis.tuser),
            llrs.valid.eq(self.s_axis.tvalid),
            self.s_axis.tready.eq(llrs.ready),
            self.m_axis.tdata.eq(decoded.payload.data),
            self.m_axis.tlast.eq(decoded.payload.last),
            self.m_axis.tuser.eq(decoded.payload.user),
            self.m_axis.tvalid.eq(decoded.valid),
            decoded.ready.eq(self.m_axis.tready),
        ]
        return m
