"""Long runs of the Verilog against the model: two large cores, and many random small ones.

    .venv/bin/python scripts/soak.py [--frames N] [--streaming-frames N] [--designs N] [--sets N]

Exits with 1 on a mismatch or a hang, and keeps that design's folder.
"""

import argparse
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import ldpcgen
from ldpcgen import Design
from ldpcgen.hardware.support import is_encodable
from ldpcgen_cli.output import step
from ldpcgen_flow import generate
from ldpcgen_tb import Verification, verify
from ldpcgen_tb.random_designs import random_design, random_set


def check(label: str, design: Design, encoder: bool = False, **options: Any) -> Verification:
    start, folder = time.monotonic(), Path(tempfile.mkdtemp(prefix="ldpcgen-soak-"))
    generate(design, folder, encoder=encoder and is_encodable(*design.codes))
    report = verify(folder, **options)
    print(
        f"{label}: {design.title}, n = {design.code.n}, {design.architecture}, "
        f"{design.lanes} lanes, "
        f"{design.arithmetic.rule} {design.arithmetic.widths}: {report.frames} frames in "
        f"{time.monotonic() - start:.0f} s, {report.failure or 'no mismatch'}",
        flush=True,
    )
    if report.passed:
        shutil.rmtree(folder)
    return report


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=10_000, help="of ipc-scp-10000, banked")
    parser.add_argument("--lanes", type=int, default=20, help="of that decoder")
    parser.add_argument("--streaming-frames", type=int, default=100_000, help="of the same code")
    parser.add_argument("--designs", type=int, default=100, help="random designs")
    parser.add_argument("--sets", type=int, default=100, help="random sets, with their encoders")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--sim", default="icarus", help="for the random designs")
    options = parser.parse_args()

    seeds = range(options.first_seed, options.first_seed + options.designs)
    reports = [
        check(f"seed {seed}", random_design(seed), sim=options.sim, seed=seed) for seed in seeds
    ]
    reports += [
        check(f"set {seed}", random_set(seed), encoder=True, sim=options.sim, seed=seed)
        for seed in range(options.first_seed, options.first_seed + options.sets)
    ]
    code = ldpcgen.load("ipc-scp-10000")
    long_runs = [
        # A wide port, since cocotb's time goes into the input's beats.
        (Design.create(code, lanes=options.lanes, llrs_per_beat=100), options.frames),
        (Design.create(code, architecture="streaming"), options.streaming_frames),
    ]
    reports += [
        check("long run", design, frames=frames, seed=options.first_seed, progress=step)
        for design, frames in long_runs
        if frames
    ]

    passed = sum(report.passed for report in reports)
    print("frames:", sum(report.frames for report in reports))
    print("coverage:", dict(sum((Counter(report.coverage) for report in reports), Counter())))
    print(f"{passed} passed, {len(reports) - passed} failed")
    return int(passed < len(reports))


if __name__ == "__main__":
    sys.exit(main())
