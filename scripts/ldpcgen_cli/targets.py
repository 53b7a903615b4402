"""Turning the CODE argument into a code, a design or a decoder."""

from pathlib import Path
from typing import TYPE_CHECKING

import ldpcgen

from .options import CodeOptions, DecoderOptions

if TYPE_CHECKING:
    from ldpcgen import Code, Decoder, Design


def open_target(name: str, reading: CodeOptions) -> "Code | Design":
    """A folder that `generate` wrote brings its arithmetic and schedule; all else is a code."""
    if (Path(name) / "design.json").is_file():
        if reading.keywords():
            raise ldpcgen.InputError(f"{name} holds a finished design: drop the code options")
        return ldpcgen.Design.load(name)
    return ldpcgen.load(name, **reading.keywords())


def open_decoder(
    name: str, reading: CodeOptions, decoding: DecoderOptions, floating: bool = False
) -> "Decoder":
    return ldpcgen.Decoder(open_target(name, reading), floating=floating, **decoding.keywords())
