import numpy as np
import pytest
from amaranth.sim import Simulator

import ldpcgen
from ldpcgen.codes.interleavers import design_product
from ldpcgen.codes.product import Component
from ldpcgen.hardware.support import check_encodable
from ldpcgen_hdl.encoder.product import ProductEncoder


def stream_through(encoder, frames, count, *, idle=0.0, stall=0.0):
    """Returns (bits, tag, damaged, clock of the last word) for `count` frames."""
    rng = np.random.default_rng(1)
    i, o = encoder.i, encoder.o
    in_width, out_width = len(i.payload.data), len(o.payload.data)
    received = []

    async def send(ctx):
        for tag, bits in enumerate(frames):
            padded = np.concatenate([bits, rng.integers(2, size=-len(bits) % in_width)])
            for at, part in enumerate(words := padded.reshape(-1, in_width)):
                while rng.random() < idle:
                    ctx.set(i.valid, 0)
                    await ctx.tick()
                value = sum(int(bit) << place for place, bit in enumerate(part))
                last = at == len(words) - 1
                ctx.set(i.payload, {"data": value, "last": last, "tag": 99 if at else tag})
                ctx.set(i.valid, 1)
                await ctx.tick().until(i.ready)
        ctx.set(i.valid, 0)

    async def receive(ctx):
        bits, tags = [], set()
        for clock in range(50_000):
            ctx.set(o.ready, rng.random() >= stall)
            *_, fired, word = await ctx.tick().sample(o.valid & o.ready, o.payload)
            if fired:
                bits += [word.data >> place & 1 for place in range(out_width)]
                tags.add(word.tag)
                if word.last:
                    received.append((np.array(bits), tags, word.damaged, clock))
                    bits, tags = [], set()
            if len(received) == count:
                return
        raise AssertionError("the encoder hangs")

    simulator = Simulator(encoder)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send, background=True)
    simulator.add_testbench(receive)
    simulator.run()
    return received


def padded_codeword(code, bits, width):
    return np.concatenate([code.encode(bits), np.zeros(-code.n % width)])


@pytest.mark.parametrize(
    ("row", "column", "interleaver", "in_width", "out_width", "idle", "stall"),
    [
        ((5, (3, 4)), (5, (3, 4)), "none", 8, 1, 0, 0),
        ((5, (3, 4)), (5, (3, 4)), "scrambled", 8, 4, 0.5, 0.5),
        ((5, (3, 4)), (5, (3, 4)), "circulant", 32, 7, 0, 0.9),
        ((8, (2, 3, 5)), (3, (1, 2)), "scrambled", 8, 40, 0.8, 0),
        ((6, (2, 3)), (4, (2, 3)), "random", 8, 5, 0.2, 0.2),
        ((4, (3,)), (7, (2, 3, 4)), "circulant", 16, 200, 0.2, 0.2),
    ],
)
def test_codewords_equal_the_model(row, column, interleaver, in_width, out_width, idle, stall):
    code = design_product(Component(*row), Component(*column), interleaver, seed=1, peg=False)
    frames = np.random.default_rng(2).integers(2, size=(5, code.k))
    encoder = ProductEncoder(code, in_width=in_width, out_width=out_width)
    received = stream_through(encoder, frames, len(frames), idle=idle, stall=stall)
    for tag, (sent, (bits, tags, damaged, _)) in enumerate(zip(frames, received, strict=True)):
        assert np.array_equal(bits, padded_codeword(code, sent, out_width))
        assert not (code.H @ bits[: code.n] % 2).any()
        assert (tags, damaged) == ({tag}, 0)


def test_short_and_long_frames_are_flagged_and_harm_no_other():
    code = ldpcgen.load("ipc-scp-144")
    rng = np.random.default_rng(3)
    frames = [rng.integers(2, size=size) for size in (8, 25, 24, 25, 33, 25, 200, 25)]
    encoder = ProductEncoder(code, in_width=8, out_width=8)
    received = stream_through(encoder, frames, len(frames), idle=0.2)
    for tag, (sent, (bits, tags, damaged, _)) in enumerate(zip(frames, received, strict=True)):
        assert np.array_equal(bits, code.encode(np.append(sent, np.zeros(25, int))[:25]))
        assert (tags, damaged) == ({tag}, len(sent) != 25)


@pytest.mark.parametrize(("name", "lanes"), [("ipc-scp-144", 12), ("ipc-scp-10000", 100)])
def test_it_fills_the_decoders_input_port(name, lanes):
    design = ldpcgen.Design.create(ldpcgen.load(name), lanes=lanes)
    code, width = design.code, design.llrs_per_beat
    frames = np.random.default_rng(4).integers(2, size=(2, code.k))
    encoder = ProductEncoder(code, in_width=design.bits_per_beat, out_width=width)
    first, second = stream_through(encoder, frames, 2)
    assert np.array_equal(second[0], padded_codeword(code, frames[1], width))
    assert second[-1] - first[-1] <= design.input_beats + 1


@pytest.mark.parametrize("name", ["peg-38416"])
def test_other_codes_are_refused(name):
    with pytest.raises(ldpcgen.InputError, match=f"no hardware encoder for {name}"):
        check_encodable(ldpcgen.load(name))
