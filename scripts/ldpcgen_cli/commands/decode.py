from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ldpcgen.errors import InputError
from ldpcgen.storage import replacing

from ..options import CodeName, CodeOptions, DecoderOptions, with_groups
from ..output import note, print_json
from ..streams import StreamOptions, check_spares
from ..targets import open_decoder


@with_groups
def decode(
    name: CodeName,
    source: Annotated[
        str, Argument(metavar="IN", help="Frames of LLRs: .npy, text or raw; - is standard input.")
    ],
    streams: StreamOptions,
    decoding: DecoderOptions,
    reading: CodeOptions,
    floating: Annotated[bool, Option("--float", help="Decode in floating point.")] = False,
    codeword: Annotated[bool, Option("--codeword", help="Write all n decoded bits.")] = False,
    posteriors: Annotated[bool, Option("--posteriors", help="Write all n posteriors.")] = False,
    status: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Write whether each frame converged, and its iterations."),
    ] = None,
) -> None:
    """Decode LLRs, and write the information bits.

    Positive means 0. Floats and text are quantised; int8 is taken as already quantised.
    """
    from ldpcgen.formats.frames import open_frames
    from ldpcgen.formats.framewriter import output_format, writing_frames

    if codeword and posteriors:
        raise InputError("choose one of --codeword and --posteriors")
    check_spares("-o", streams.output, source, name)
    if status:
        check_spares("--status", status, source, name)
        if status.resolve() == Path(streams.output).resolve():
            raise InputError(f"--status would overwrite the frames in {status}: name another file")
    decoder = open_decoder(name, reading, decoding, floating)
    code = decoder.code
    field = "posteriors" if posteriors else "codeword" if codeword else "bits"
    length = code.k if field == "bits" else code.n
    dtype = decoder.engine.dtype if posteriors else "uint8"
    count = converged = iterations = 0
    with ExitStack() as stack:
        frames = stack.enter_context(open_frames(source, code, format=streams.in_format))
        kind = output_format(streams.output, streams.out_format, frames.format, dtype)
        write = stack.enter_context(writing_frames(streams.output, kind, length, dtype))
        if status:
            log = stack.enter_context(open(stack.enter_context(replacing(status)), "w"))
            log.write("frame,converged,iterations\n")
        for llrs in frames:
            result = decoder.decode(llrs)
            write(getattr(result, field))
            if status:
                outcomes = enumerate(zip(result.converged, result.iterations, strict=True), count)
                log.writelines(f"{frame},{int(ok)},{used}\n" for frame, (ok, used) in outcomes)
            count += len(llrs)
            converged += int(result.converged.sum())
            iterations += int(result.iterations.sum())
    mean = iterations / max(count, 1)
    if streams.json:
        print_json({"frames": count, "converged": converged, "mean_iterations": mean})
    else:
        note(
            f"decoded {count} frames ({frames.format} in, {kind} out): {converged} converged, "
            f"{mean:.1f} iterations on average"
        )
