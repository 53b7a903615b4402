import dataclasses
from typing import Annotated

from typer import Option

from ldpcgen.errors import CheckFailed

from ..designing import CoreOptions, Encoder, Folder, Frames, Simulator, open_design
from ..options import CodeName, CodeOptions, DecoderOptions, Json, with_groups
from ..output import failure_as_json, print_json, print_summary, step
from .build import BoardName, Frequency, SelfTest, build_summary
from .generate import design_summary, generate_result
from .verify import verify_folder


@with_groups
def flow(
    code: CodeName,
    *,
    board: BoardName = "ulx3s-85f",
    output: Folder = None,
    core: CoreOptions,
    decoding: DecoderOptions,
    reading: CodeOptions,
    encoder: Encoder = False,
    sim: Simulator = "verilator",
    frames: Frames = None,
    freq: Frequency = None,
    self_test: SelfTest = False,
    seed: Annotated[int, Option(help="The seed of the stimulus and of the placer.")] = 1,
    json: Json = False,
) -> None:
    """Generate a decoder, verify it, build its bitstream and write its datasheet."""
    import ldpcgen_boards
    from ldpcgen_boards.request import check_request
    from ldpcgen_tb.verification import check_run

    from ..handover.datasheet import throughput, write_datasheet
    from ..handover.folder import DATASHEET, choose_folder, keeps_encoder, staged, write_folder

    target = ldpcgen_boards.find_board(board)
    check_run(sim, frames, seed)
    with failure_as_json(json):
        design = open_design(code, reading, decoding, core, target)
    check_request(design, target, freq=freq, self_test=self_test, seed=seed)
    folder = choose_folder(output, code, design)

    with failure_as_json(json), staged(design, folder) as work:
        with step(f"Generating a decoder with {design.lanes} lanes"):
            plan = write_folder(design, work, encoder=encoder or keeps_encoder(design, folder))
        checked = verify_folder(work, sim=sim, seed=seed, frames=frames)
        if checked.failure:
            raise CheckFailed(checked.failure)
        built = ldpcgen_boards.build(
            work, target, freq=freq, self_test=self_test, seed=seed, progress=step
        )
        with step("Simulating error rates for the datasheet"):
            write_datasheet(work, plan, checked, built, target)
    built = dataclasses.replace(
        built,
        folder=folder / built.folder.relative_to(work),
        bitstream=built.bitstream and folder / built.bitstream.relative_to(work),
    )

    assert checked.cycles_per_frame is not None
    measured = design.code.k * built.clock_mhz / checked.cycles_per_frame
    if json:
        print_json(
            generate_result(plan, folder)
            | {"mbps": round(measured, 2), "datasheet": folder / DATASHEET}
            | {"verify": vars(checked), "build": built.as_dict()}
        )
        return
    speed = f"{measured:.1f} Mb/s at {checked.mean_iterations:.1f} iterations on average"
    if design.early_stop:
        slowest = throughput(plan, built.clock_mhz, design.iterations)
        speed += f"; {slowest:.1f} at the limit of {design.iterations}"
    *figures, bitstream = build_summary(built, target).items()
    print_summary(
        design_summary(plan)
        | {"verified": f"{checked.frames} frames on {sim}, {checked.mismatches} mismatches"}
        | dict(figures)
        | {"throughput": speed, "Verilog": folder / f"{design.name}.v"}
        | dict([bitstream])
        | {"datasheet": folder / DATASHEET}
    )
