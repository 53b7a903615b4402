from typing import Annotated

from typer import Argument, Option

import ldpcgen

from ..options import CodeName, CodeOptions, with_groups
from ..output import note, print_json
from ..streams import StreamOptions, check_spares


@with_groups
def encode(
    name: CodeName,
    source: Annotated[
        str,
        Argument(metavar="IN", help="Frames of k bits: .npy, text or raw; - is standard input."),
    ],
    streams: StreamOptions,
    reading: CodeOptions,
    codeword: Annotated[
        bool, Option("--codeword", help="Keep the punctured and shortened bits.")
    ] = False,
) -> None:
    """Encode information bits, and write the bits to transmit."""
    from ldpcgen.formats.frames import open_frames
    from ldpcgen.formats.framewriter import output_format, writing_frames

    check_spares("-o", streams.output, source, name)
    code = ldpcgen.load(name, **reading.keywords())
    length = code.n if codeword else code.transmitted
    count = 0
    with open_frames(source, code, bits=True, format=streams.in_format) as frames:
        kind = output_format(streams.output, streams.out_format, frames.format, "uint8")
        with writing_frames(streams.output, kind, length, "uint8") as write:
            for bits in frames:
                words = code.encode(bits)
                write(words if length == code.n else words.take(code.transmitted_positions, axis=1))
                count += len(bits)
    if streams.json:
        print_json({"frames": count, "k": code.k, "length": length})
    else:
        note(f"encoded {count} frames ({frames.format} in, {kind} out), {length} bits each")
