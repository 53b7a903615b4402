"""The blocks that let one core take circulants of any size."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from ldpcgen_hdl.blocks.rotator import Rotator
from ldpcgen_hdl.blocks.strided import StridedRam, bank_count


def simulate(block, bench):
    simulator = Simulator(block)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def packed(values, width):
    return sum(int(value) << width * place for place, value in enumerate(values))


def unpacked(word, width, count):
    return [word >> width * place & (1 << width) - 1 for place in range(count)]


@pytest.mark.parametrize(
    ("lanes", "sizes", "below"),
    [
        (9, [3, 6, 9], None),
        (13, [1, 2, 5, 7, 8, 12], None),
        (16, [16], None),
        (1, [1], 0),
        (8, [2, 5, 8], 3),
    ],
)
def test_the_rotator_makes_every_rotation_of_every_size(lanes, sizes, below):
    rotator = Rotator(lanes=lanes, width=5, sizes=sizes, below=below)
    jobs = [
        (size, amount, wraps)
        for size in sizes
        for amount in range(size + (below is not None))
        for wraps in ((1,) if below is None else (0, 1))
    ]
    jobs = [jobs[i] for i in np.random.default_rng(0).permutation(len(jobs))]

    async def bench(ctx):
        ctx.set(rotator.i, packed(range(1, lanes + 1), 5))
        for clock in range(len(jobs) + rotator.latency + 1):
            if clock < len(jobs):
                ctx.set(rotator.size, sizes.index(jobs[clock][0]))
                ctx.set(rotator.amount, jobs[clock][1])
            if below is not None and 0 < clock <= len(jobs):
                ctx.set(rotator.wraps, jobs[clock - 1][2])
            if clock > rotator.latency:
                size, amount, wraps = jobs[clock - 1 - rotator.latency]
                got = unpacked(ctx.get(rotator.o), 5, lanes + (below or 0))
                for place in range(max(-(below or 0), amount - size), size):
                    wanted = 1 + (place - amount) % size if wraps or place >= amount else 0
                    assert got[place + (below or 0)] == wanted
            await ctx.tick()

    simulate(rotator, bench)


@pytest.mark.parametrize(("least", "strides"), [(1, [1, 4]), (4, [1, 2, 3, 12]), (8, [5, 9])])
@pytest.mark.parametrize("strided", ["write", "read"])
def test_the_strided_ram_gives_back_what_each_position_holds(least, strides, strided):
    banks, rng = bank_count(least, strides), np.random.default_rng(1)
    ram = StridedRam(width=7, banks=banks, rows=30, halves=2, **{f"{strided}_strides": strides})
    held = {}

    def draw(side):
        """An access, and the position of each of its cells."""
        index = int(rng.integers(len(strides))) if side == strided else 0
        stride = strides[index] if side == strided else 1
        first = 0 if side == strided else int(rng.integers(banks))
        end, half = int(rng.integers(first, banks)) + 1, int(rng.integers(2))
        start = int(rng.integers(30 * banks - (end - first - 1) * stride))
        access = {"row": start // banks, "bank": start % banks, "half": half, "stride": index}
        cells = {cell: (half, start + (cell - first) * stride) for cell in range(first, end)}
        return access | {"first": first, "end": end}, cells

    async def bench(ctx):
        ctx.set(ram.writing, 1)
        for _ in range(200):
            access, cells = draw("write")
            ctx.set(ram.write, access)
            await ctx.tick()
            ctx.set(ram.write_data, packed(values := rng.integers(128, size=banks), 7))
            held.update({position: values[cell] for cell, position in cells.items()})
        ctx.set(ram.writing, 0)
        reads, compared = [draw("read") for _ in range(100)], 0
        for clock in range(len(reads) + ram.latency):
            ctx.set(ram.read, reads[clock % len(reads)][0])
            if clock >= ram.latency:
                got = unpacked(ctx.get(ram.read_data), 7, banks)
                for cell, position in reads[clock - ram.latency][1].items():
                    assert got[cell] == held.get(position, got[cell])
                    compared += position in held
            await ctx.tick()
        assert compared > 50

    simulate(ram, bench)
