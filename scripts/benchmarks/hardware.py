"""Throughput and area of the gateware: the figures of docs/hardware-speed.md.

    .venv/bin/python scripts/benchmarks/hardware.py [CASE...] [-o FOLDER]

Each case is generated for 10 iterations without early stop, simulated against the model, and
placed and routed. Throughput is information bits times the clock over the simulated clocks per
frame, input and output included. A case takes up to 20 minutes.
"""

import argparse
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ldpcgen
from ldpcgen_boards import xilinx_area


@dataclass(frozen=True)
class Case:
    """With no `board`, Yosys counts the core's LUTs for Xilinx 7-series parts.

    With `ebn0_db`, the same core with early stop and 20 iterations is simulated there too.
    """

    code: str
    lanes: int
    board: str | None = None
    mhz: float | None = None
    ebn0_db: float | None = None
    options: tuple[str, ...] = ()
    frames: int = 24


CASES = {
    "scp10000-20": Case("ipc-scp-10000", 20, "ulx3s-25f", 100, ebn0_db=2.4),
    "scp10000-100": Case("ipc-scp-10000", 100, "ulx3s-85f", 110, ebn0_db=2.4),
    "scp38416-98": Case("ipc-scp-38416", 98, "ulx3s-85f", 105, ebn0_db=2.4),
    "wifi-81": Case("wifi-1944-r12", 81, "ulx3s-85f", 110, ebn0_db=2.4, frames=96),
    "wimax-96": Case("wimax-2304-r56", 96, options=("--bits", "4,5,7"), frames=96),
    "grade-8": Case("wimax-2304-r56", 96, "ecpix5-85f", 185, ebn0_db=4.0, frames=96),
    "grade-8-scp": Case("ipc-scp-10000", 100, "ecpix5-85f", 190, ebn0_db=2.4),
}


def ldpcgen_json(*arguments: object) -> Any:
    command = [sys.executable, "-m", "ldpcgen_cli", *map(str, arguments), "--json"]
    ran = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if ran.returncode:
        sys.exit(ran.returncode)
    return json.loads(ran.stdout)


def simulate(case: Case, folder: Path, design: tuple[object, ...], run: tuple[object, ...]) -> Any:
    ldpcgen_json("generate", case.code, "--lanes", case.lanes, *case.options, *design, "-o", folder)
    report = ldpcgen_json("verify", folder, *run)
    keys = ("cycles_per_iteration", "cycles_per_frame", "mean_iterations")
    return {key: report[key] for key in (*keys, "latency_cycles", "latency_iterations")}


def measure(case: Case, folder: Path) -> dict[str, Any]:
    code = ldpcgen.load(case.code)
    fixed = ("--iterations", 10, "--no-early-stop")
    result = simulate(case, folder, fixed, ("--frames", case.frames))
    if case.board is None:
        area = xilinx_area(folder)
        updates = 10 * code.edges / result["cycles_per_frame"]
        return result | vars(area) | {"updates_per_clock_per_klut": 1000 * updates / area.luts}

    built = ldpcgen_json("build", folder, "--board", case.board, "--freq", case.mhz)
    result |= {key: built[key] for key in ("clock_mhz", "fmax_mhz", "luts", "ffs", "brams")}
    result["mbps"] = code.k * built["clock_mhz"] / result["cycles_per_frame"]
    if case.ebn0_db is not None:
        run = ("--frames", 200, "--ebn0", case.ebn0_db)
        early = simulate(case, folder / "early-stop", (), run)
        early["mbps"] = code.k * built["clock_mhz"] / early["cycles_per_frame"]
        result["early_stop"] = early
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}")
    parser.add_argument("-o", "--output", type=Path, default=Path("out/benchmarks"))
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"unknown case {unknown.pop()}: choose from {', '.join(CASES)}")
    for name in options.cases or CASES:
        print(json.dumps({name: measure(CASES[name], options.output / name)}), flush=True)


if __name__ == "__main__":
    main()
