"""What `link` does with a board, and how it reports."""

from contextlib import ExitStack

import numpy as np
from typer import Abort

from ldpcgen import Decoder
from ldpcgen.errors import CheckFailed, InputError
from ldpcgen.formats.frames import open_frames
from ldpcgen.formats.framewriter import output_format, writing_frames
from ldpcgen.link.host import Link
from ldpcgen.link.selftest import Batch, SelfTest
from ldpcgen.link.sweep import sweep

from .output import note, print_json, print_summary
from .ratetable import plain_table, print_points, print_whole, showing_progress

_LADDER_DB = range(8)  # from hopeless to clean, for codes of any usual rate
_LADDER_FRAMES = 200
_ADVICE = "build with a lower --freq, and run `verify` to check the Verilog"


def identify(link: Link, as_json: bool) -> None:
    design, mhz, tests = link.design, link.clock_hz / 1e6, link.board.self_test
    if as_json:
        print_json({"design": design.digest, "clock_mhz": mhz, "self_test": tests})
        return
    print_summary(
        {
            "design": f"{design.code.name} at {design.lanes} lanes, as in the folder",
            "clock": f"{mhz:g} MHz",
            "self-test": "yes" if tests else "no",
        }
    )


def decode_file(
    link: Link, source: str, target: str, in_format: str | None, out: str | None, as_json: bool
) -> None:
    """Write what the board decodes, and compare it with the model on the way."""
    design, decoder = link.design, Decoder(link.design)
    code = design.code
    dtype = decoder.engine.dtype if design.output == "posteriors" else "uint8"
    count = converged = iterations = 0
    with ExitStack() as stack:
        frames = stack.enter_context(open_frames(source, code, format=in_format))
        kind = output_format(target, out, frames.format, dtype)
        length = len(design.output_positions)
        write = stack.enter_context(writing_frames(target, kind, length, dtype))
        for batch in frames:
            model = decoder.decode(batch)
            sent = (
                batch
                if batch.shape[1] == code.transmitted
                else batch[:, code.transmitted_positions]
            )
            for i, llrs in enumerate(sent):
                got = link.decode(llrs)
                same = np.array_equal(got.output, getattr(model, design.output)[i])
                if not same or got[1:] != (model.converged[i], model.iterations[i]):
                    raise CheckFailed(f"the board and the model differ on frame {count}: {_ADVICE}")
                write(got.output[None].astype(dtype))
                count += 1
                converged += got.converged
                iterations += got.iterations
    mean = iterations / max(count, 1)
    if as_json:
        totals = {"frames": count, "converged": converged, "mean_iterations": mean}
        print_json(totals | {"retries": link.retries})
    else:
        note(
            f"the board decoded {count} frames as the model does: {converged} converged, "
            f"{mean:.1f} iterations on average, {link.retries} retries"
        )


def check_counters(
    link: Link, ebn0_db: list[float] | None, frames: int | None, seed: int, as_json: bool
) -> None:
    """Run the self-test, and compare every counter with the model's."""
    frames = _LADDER_FRAMES if frames is None else frames
    if frames < 1:
        raise InputError(f"--max-frames must be at least 1, not {frames}")
    test, k = SelfTest(link.design), link.design.code.k
    table = plain_table("Eb/N0", "frames", "errors", "bit errors", "iterations", "Mb/s", "model")
    runs, faults = [], []
    for value in ebn0_db or map(float, _LADDER_DB):
        for first in range(0, frames, test.most_frames):
            count = min(frames - first, test.most_frames)
            batch = Batch(ebn0_db=value, seed=seed, first_frame=first, frames=count)
            (board, clocks), model = link.run(batch), test.predict(batch)
            faults += [
                f"at {value:g} dB the board counts {got} {name.replace('_', ' ')}, the model {want}"
                for name, got, want in zip(board._fields, board, model, strict=True)
                if got != want
            ]
            mbps = count * k * link.clock_hz / max(clocks, 1) / 1e6
            run = {"ebn0_db": value, "board": board._asdict(), "model": model._asdict()}
            runs.append(run | {"clocks": clocks, "mbps": round(mbps, 2)})
            cells = value, board.frames, board.frame_errors, board.bit_errors, board.iterations
            table.add_row(*map(str, cells), f"{mbps:.1f}", "same" if board == model else "DIFFERS")
    if as_json:
        print_json({"passed": not faults, "runs": runs, "retries": link.retries})
    else:
        print_whole(table)
    if faults:
        raise CheckFailed(f"{faults[0]}: {_ADVICE}")
    note("the board matches the model")


def measure(
    link: Link,
    ebn0_db: list[float],
    max_errors: int | None,
    max_frames: int | None,
    seed: int,
    output: str | None,
    as_json: bool,
) -> None:
    """Sweep Eb/N0, as `simulate` does."""
    try:
        with showing_progress() as show:
            points = sweep(
                link,
                ebn0_db,
                max_errors=max_errors,
                max_frames=max_frames,
                seed=seed,
                output=output,
                progress=show,
            )
    except KeyboardInterrupt:
        note(f"interrupted: {'the same command resumes' if output else 'with -o, it could resume'}")
        raise Abort from None
    if as_json:
        print_json({"points": [point.to_dict() for point in points], "retries": link.retries})
    else:
        print_points(points)
