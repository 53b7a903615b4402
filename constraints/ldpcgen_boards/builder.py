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
from ldpcgen.link.selftest import check_testable
from ldpcgen_hdl.link.linked import LinkedCore
from ldpcgen_hdl.link.uart import MIN_CLOCKS_PER_BIT

from .advice import check_fit, check_timing
from .area import core_verilog, synthesise_for_xilinx
from .board import Board
from .catalogue import find_board
from .options import DEFAULT_CLOCK, PLACE_AND_ROUTE, SYNTHESIS
from .pll import Pll, choose_pll
from .report import FORMAT_VERSION, REPORT_FILE, Area, Report, packed_area, routed_fmax
from .tools import first_use_note, launcher, run_tool
from .top import Top

Progress = Callable[[str], AbstractContextManager[Any]]

# No file or module name comes from the user, so none reaches a script.
TOP, CORE = "board_top", "core.v"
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
    folder, board = Path(folder), find_board(board)
    design = Design.load(folder)
    verilog = core_verilog(folder, design).read_bytes()
    if design.name == TOP:
        raise InputError(f"{TOP} is the name of the top level: generate with another --name")
    if not 0 <= seed < 2**31:
        raise InputError(f"--seed must be from 0 to {2**31 - 1}, not {seed}")
    platform = board.platform()
    pll = _clock(board, platform, design, freq)
    baud = board.baud if baud is None else baud
    if not 1200 <= baud <= (fastest := int(pll.mhz * 1e6 / MIN_CLOCKS_PER_BIT)):
        raise InputError(f"--baud must be from 1200 to {fastest} at this clock, not {baud}")
    if self_test:
        check_testable(design)
    linked = LinkedCore(design, clock_hz=pll.mhz * 1e6, baud=baud, self_test=self_test)
    platform.add_file(CORE, verilog)
    plan = platform.prepare(
        Top(board, pll, linked),
        TOP,
        emit_src=False,
        verbose=True,
        synth_opts=SYNTHESIS[board.family],
        nextpnr_opts=f"{PLACE_AND_ROUTE.get(board.family, '')} --seed {seed}",
    )

    home = folder / "build" / (board.name + "-self-test" * self_test)
    with _attempt(home) as work:
        for name, content in plan.files.items():
            if not name.startswith("build_") and not name.endswith(".debug.v"):
                (work / name).write_bytes(content.encode() if isinstance(content, str) else content)
        if board.family == "xc7":
            with progress("Estimating the area with Yosys" + first_use_note()):
                area, fmax, bitstream = (
                    synthesise_for_xilinx(work, [CORE, f"{TOP}.v"], TOP),
                    None,
                    None,
                )
            check_fit(area, board, design, self_test, work / "yosys.log")
        else:
            commands = json.loads(plan.files[f"build_{TOP}.json"])["commands"]
            area, fmax = _implement(work, commands, board, design, pll, self_test, progress)
            suffix = _BITSTREAM_SUFFIX[board.family]
            (work / f"{TOP}{suffix}").rename(work / f"{design.name}{suffix}")
            bitstream = home / f"{design.name}{suffix}"
        report = Report(
            board=board.name,
            folder=home,
            bitstream=bitstream,
            clock_mhz=round(pll.mhz, 3),
            fmax_mhz=fmax and round(fmax, 2),
            **vars(area),
            figures_from="place and route" if bitstream else "Yosys synthesis only",
            baud=baud,
            self_test=self_test,
            seed=seed,
        )
        saved = {"version": FORMAT_VERSION, "design": design.digest} | report.as_dict()
        saved |= {"folder": ".", "bitstream": bitstream and bitstream.name}
        (work / REPORT_FILE).write_text(json.dumps(saved, indent=2) + "\n")
    return report


def _clock(board: Board, platform: Any, design: Design, freq: float | None) -> Pll:
    default = DEFAULT_CLOCK[board.family][design.arithmetic.rule == "spa"]
    input_mhz = platform.default_clk_frequency / 1e6
    wanted = default if freq is None else freq
    return choose_pll(board.family, input_mhz, wanted, at_least=freq is None)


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


def _implement(
    work: Path,
    commands: list[list[str]],
    board: Board,
    design: Design,
    pll: Pll,
    self_test: bool,
    progress: Progress,
) -> tuple[Area, float]:
    """Run the three commands of Amaranth's plan. Returns the area and the highest clock."""
    for tool, *_ in commands:
        launcher(tool)  # miss no tool only after an hour's work
    (_, *synthesis), (placer, *placement), (packer, *packing) = commands
    _take(synthesis, "-l")
    _take(placement, "--log")
    if "--svf" in packing:
        _take(packing, "--svf")
    if board.family == "gowin":  # Amaranth writes the options of an older nextpnr
        for option in ("family", "cst"):
            placement += ["--vopt", f"{option}={_take(placement, f'--{option}')}"]
    placement += ["--freq", str(pll.mhz), "--timing-allow-fail", "--report", "timing.json"]

    with progress("Synthesising with Yosys" + first_use_note()):
        run_tool("yosys", synthesis, work, "yosys.log")
    log = work / "nextpnr.log"
    with progress(f"Placing and routing for {board.name} at {pll.mhz:.4g} MHz"):
        try:
            run_tool(placer, placement, work, log.name)
        except CheckFailed as error:
            if area := packed_area(board.family, log.read_text(errors="replace")):
                check_fit(area, board, design, self_test, log, failure=error)
            raise
    area = packed_area(board.family, log.read_text(errors="replace"))
    if area is None:
        raise CheckFailed(f"{log} has no utilisation table: is nextpnr newer than ldpcgen?")
    check_fit(area, board, design, self_test, log)
    fmax = routed_fmax(work / "timing.json")
    check_timing(fmax, area, pll, design, log)
    with progress("Packing the bitstream"):
        run_tool(packer, packing, work, "pack.log")
    return area, fmax


def _take(arguments: list[str], option: str) -> str:
    """Remove an option from a command line, and return its value."""
    at = arguments.index(option)
    del arguments[at]
    return arguments.pop(at)
