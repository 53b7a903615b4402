"""The encoder's outer edge."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ldpcgen import Design

from ..axi import AxiStream
from .product import ProductEncoder


class AxiEncoder(wiring.Component):
    """A streaming encoder that equals `design.code.encode`, with ports to match the decoder's.

    `s_axis` takes the information bits, `design.bits_per_beat` to a beat and first bit lowest;
    its `tuser` is a tag. Each beat of `m_axis` holds the `design.llrs_per_beat` bits whose LLRs
    make one beat for the decoder, with zeros up to a whole byte; its `tuser` is
    {7 zeros, framing error, tag}. docs/encoder.md has the details.
    """

    s_axis: Any
    m_axis: Any

    def __init__(self, design: Design) -> None:
        self.design = design
        self.encoder = ProductEncoder(
            design.code, in_width=design.bits_per_beat, out_width=design.llrs_per_beat
        )
        out_bits = 8 * -(-design.llrs_per_beat // 8)
        super().__init__(
            {
                "s_axis": In(AxiStream(data_bits=design.bits_per_beat, user_bits=8)),
                "m_axis": Out(AxiStream(data_bits=out_bits, user_bits=16)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = self.encoder
        i, o = self.encoder.i, self.encoder.o
        m.d.comb += [
            i.payload.data.eq(self.s_axis.tdata),
            i.payload.last.eq(self.s_axis.tlast),
            i.payload.tag.eq(self.s_axis.tuser),
            i.valid.eq(self.s_axis.tvalid),
            self.s_axis.tready.eq(i.ready),
            self.m_axis.tdata.eq(o.payload.data),
            self.m_axis.tlast.eq(o.payload.last),
            self.m_axis.tuser.eq(Cat(o.payload.tag, o.payload.damaged & o.payload.last)),
            self.m_axis.tvalid.eq(o.valid),
            o.ready.eq(self.m_axis.tready),
        ]
        return m


def encoder_name(design: Design) -> str:
    """The name of the encoder's Verilog module: `ldpc_encoder` for `ldpc_decoder`."""
    return design.name.removesuffix("_decoder") + "_encoder"
