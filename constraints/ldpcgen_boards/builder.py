"""From a generated folder to a bitstream."""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ldpcgen import Design
from ldpcgen.errors import CheckFailed, InputError
from ldpcgen_hdl.link.linked import LinkedCore

from .advice import check_fit, check_timing
from .area import core_verilog, synthesise_for_xilinx
from .board import Board
from .options import WIDE_CORE, synthesis_steps, wide_placer
from .ram_registers import pull_in
from .report import FORMAT_VERSION, REPORT_FILE, Area, Report, packed_area, routed_fmax
from .request import TOP, Request, check_request
from .tools import first_use_note, run_tool
from .top import Top

Progress = Callable[[str], AbstractContextManager[Any]]

CORE = "core.v"  # no file name comes from the user, so none reaches a script
_PLACED = "placed.json"
_BITSTREAM_SUFFIX = {"ecp5": ".bit", "ice40": ".bin", "gowin": ".fs"}


def build(
    folder: str | os.PathLike[str],
    board: str | os.PathLike[str] | Board,
    *,
    freq: float | None = None,
    self_test: bool = False,
    baud: int | None = None,
    seed: int = 1,
    progress: Progress = nullcontext,
) -> Report:
    """Build the core in `folder`, with a PLL and the serial link, for `board`.

    The clock is the nearest to `freq`, in MHz, that the PLL can make. `seed` is the placer's.
    `progress(title)` is entered around each long step. The results go to `folder`/build/BOARD.
    If the design does not fit or misses timing, they stay in BOARD.unfinished, an earlier build
    is left whole, and CheckFailed says what to change.
    """
    folder = Path(folder)
    design = Design.load(folder)
    request = check_request(design, board, freq=freq, self_test=self_test, baud=baud, seed=seed)
    board, verilog = request.board, core_verilog(folder, design).read_bytes()
    home = folder / "build" / (board.name + "-self-test" * self_test)
    with _attempt(home) as work:
        commands = _write_project(work, request, verilog)
        fmax = bitstream = None
        if board.family == "xc7":
            with progress("Estimating the area with Yosys" + first_use_note()):
                area = synthesise_for_xilinx(work, [CORE, f"{TOP}.v"], TOP)
            check_fit(area, request, work / "yosys.log")
        else:
            area, fmax = _implement(work, commands, request, progress)
            bitstream = home / (design.name + _BITSTREAM_SUFFIX[board.family])
            (work / (TOP + bitstream.suffix)).rename(work / bitstream.name)
        report = Report(
            board=board.name,
            folder=home,
            bitstream=bitstream,
            clock_mhz=round(request.pll.mhz, 3),
            fmax_mhz=fmax and round(fmax, 2),
            **vars(area),
            figures_from="place and route" if bitstream else "Yosys synthesis only",
            baud=request.baud,
            self_test=self_test,
            seed=seed,
        )
        saved = {"version": FORMAT_VERSION, "design": design.digest} | report.as_dict()
        saved |= {"folder": ".", "bitstream": bitstream and bitstream.name}
        (work / REPORT_FILE).write_text(json.dumps(saved, indent=2) + "\n")
    return report


@contextmanager
def _attempt(home: Path) -> Iterator[Path]:
    """An empty folder to work in, which replaces `home` if the block succeeds."""
    work = home.with_name(f"{home.name}.unfinished")
    home.parent.mkdir(exist_ok=True)
    try:
        with FileLock(home.with_name(f".{home.name}.lock"), blocking=False):
            shutil.rmtree(work, ignore_errors=True)
            work.mkdir()
            yield work
            shutil.rmtree(home, ignore_errors=True)
            work.rename(home)
    except Timeout:
        raise InputError(f"another build is writing {work}: wait for it to end") from None


def _write_project(work: Path, request: Request, verilog: bytes) -> list[list[str]]:
    """Write the sources, constraints and scripts. Returns the commands that Amaranth would run."""
    board, pll = request.board, request.pll
    linked = LinkedCore(
        request.design, clock_hz=pll.mhz * 1e6, baud=request.baud, self_test=request.self_test
    )
    platform = board.platform()
    platform.add_file(CORE, verilog)
    first_steps, options = synthesis_steps(board.family, TOP)
    plan = platform.prepare(
        Top(board, pll, linked),
        TOP,
        emit_src=False,
        verbose=True,
        script_after_read="\n".join(first_steps),
        synth_opts=options,
        nextpnr_opts=f"--seed {request.seed}",
    )
    for name, content in plan.files.items():
        if not name.startswith("build_") and not name.endswith(".debug.v"):
            (work / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return json.loads(plan.files[f"build_{TOP}.json"])["commands"]


def _implement(
    work: Path, commands: list[list[str]], request: Request, progress: Progress
) -> tuple[Area, float]:
    """Synthesise, place and route, and pack. Returns the area and the highest clock."""
    board, mhz = request.board, request.pll.mhz
    (_, *synthesis), (placer, *placement), (packer, *packing) = commands
    _take(synthesis, "-l")
    _take(placement, "--log")
    if "--svf" in packing:
        _take(packing, "--svf")
    if board.family == "gowin":  # Amaranth writes the options of an older nextpnr
        for option in ("family", "cst"):
            value = _take(placement, f"--{option}")
            placement += ["--vopt", f"{option}={value}"]
    placement += ["--freq", str(mhz), "--timing-allow-fail", "--report", "timing.json"]

    with progress("Synthesising with Yosys" + first_use_note()):
        run_tool("yosys", synthesis, work, "yosys.log")
    log = work / "nextpnr.log"
    target = f"for {board.name} at {mhz:.4g} MHz"
    if board.family == "ecp5" and request.design.lanes > WIDE_CORE:
        with progress(f"Placing {target}"):
            first = [*placement, *wide_placer(request.design), "--no-route", "--write", _PLACED]
            _take(first, "--textcfg")
            area = _place(work, placer, first, "placement.log", request)
            pull_in(work / _PLACED)
        with progress("Routing"):
            _take(placement, "--json")
            _take(placement, "--lpf")
            second = [*placement, "--json", _PLACED, "--no-pack", "--no-place"]
            run_tool(placer, second, work, log.name)
    else:
        with progress(f"Placing and routing {target}"):
            area = _place(work, placer, placement, log.name, request)
    fmax = routed_fmax(work / "timing.json")
    check_timing(fmax, area, request, log)
    with progress("Packing the bitstream"):
        run_tool(packer, packing, work, "pack.log")
    return area, fmax


def _place(work: Path, placer: str, arguments: list[str], log_name: str, request: Request) -> Area:
    """Run nextpnr, and return the area if the design fits."""
    log, family = work / log_name, request.board.family
    try:
        run_tool(placer, arguments, work, log_name)
    except CheckFailed:
        if area := packed_area(family, log.read_text(errors="replace")):
            check_fit(area, request, log, placed=False)
        raise
    area = packed_area(family, log.read_text(errors="replace"))
    if area is None:
        raise CheckFailed(f"{log} has no utilisation table: is nextpnr newer than ldpcgen?")
    check_fit(area, request, log)
    return area


def _take(arguments: list[str], option: str) -> str:
    """Remove an option from a command line, and return its value."""
    at = arguments.index(option)
    del arguments[at]
    return arguments.pop(at)
