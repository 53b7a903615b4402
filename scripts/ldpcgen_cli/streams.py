"""The options that `encode` and `decode` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from ldpcgen.errors import InputError


@dataclass(frozen=True)
class StreamOptions:
    """Where frames go, and how they are stored."""

    output: Annotated[
        str, Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output.")
    ] = "-"
    in_format: Annotated[
        str | None, Option(help="npy, text, int8 or float32.  [default: told from IN]")
    ] = None
    out_format: Annotated[
        str | None, Option(help="npy, text, int8 or float32.  [default: by extension, or as IN]")
    ] = None
    json: Annotated[
        bool, Option("--json", help="Print the counts as one JSON object; needs -o.")
    ] = False

    def __post_init__(self) -> None:
        if self.json and self.output == "-":
            raise InputError("--json takes standard output: give the frames a file with -o")


def check_spares(option: str, target: str | Path, *inputs: str) -> None:
    """Refuse an output that is one of the command's input files."""
    if target != "-" and Path(target).is_file():
        for name in inputs:
            if name != "-" and Path(name).exists() and Path(name).samefile(target):
                raise InputError(f"{option} would overwrite the input {name}: name another file")
