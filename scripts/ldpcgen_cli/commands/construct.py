"""`ldpcgen construct`"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from ldpcgen.errors import InputError

from ..counting import counting
from ..options import Json, integers
from ..output import print_json, print_summary


def construct(
    *,
    output: Annotated[Path, Option("--output", "-o", help="The code file to write: FILE.json.")],
    k: Annotated[int | None, Option(help="The component's information bits, as 81.")] = None,
    r: Annotated[str | None, Option(help="The parity bits of each stage, as 9,10.")] = None,
    column_k: Annotated[int | None, Option(help="For the columns.  [default: --k]")] = None,
    column_r: Annotated[str | None, Option(help="For the columns.  [default: --r]")] = None,
    interleaver: Annotated[
        str | None, Option(help="none, circulant, scrambled or random.  [default: scrambled]")
    ] = None,
    checks: Annotated[int | None, Option(help="For an unstructured code: its checks.")] = None,
    degrees: Annotated[
        str | None, Option(help="For an unstructured code: DEGREE:BITS, as 3:500,2:499.")
    ] = None,
    peg: Annotated[bool, Option("--peg/--no-peg", help="Choose by PEG, or at random.")] = True,
    seed: Annotated[int, Option(help="The same seed gives the same code.")] = 0,
    name: Annotated[str | None, Option(help="The code's name.  [default: the file's]")] = None,
    as_json: Json = False,
) -> None:
    """Design a product code (--k, --r) or an unstructured one (--checks, --degrees)."""
    from ldpcgen.analysis.cycles import girth
    from ldpcgen.codes.code import Code
    from ldpcgen.codes.interleavers import design_product
    from ldpcgen.codes.peg import design_peg
    from ldpcgen.codes.product import Component
    from ldpcgen.formats.writing import write_code

    if output.suffix.lower() != ".json" or output.is_dir():
        raise InputError(f"-o must name a .json file, not {output}: `convert` writes other formats")
    name = name or output.stem
    design: Callable[..., Code]
    with counting("designing") as progress:
        if checks is None and degrees is None and k is not None and r is not None:
            row = Component(k, integers(r, "--r"))
            column = Component(
                k if column_k is None else column_k,
                row.r if column_r is None else integers(column_r, "--column-r"),
            )
            kind = "scrambled" if interleaver is None else interleaver
            design = partial(design_product, row, column, kind)
        elif checks is not None and degrees and {k, r, column_k, column_r, interleaver} == {None}:
            design = partial(design_peg, checks, _profile(degrees))
        else:
            raise InputError(
                "give either --k and --r, for a product code (--k 81 --r 9,10), or --checks and "
                "--degrees, for an unstructured one (--checks 504 --degrees 3:1008)"
            )
        code = design(seed=seed, peg=peg, name=name, progress=progress)
    write_code(code, output)
    facts = {"name": name, "n": code.n, "k": code.k, "checks": code.checks, "edges": code.edges}
    facts |= {"girth": girth(code.H), "file": output}
    if as_json:
        print_json(facts)
    else:
        print_summary(facts | {"girth": facts["girth"] or "no cycles"})


def _profile(text: str) -> list[tuple[int, int]]:
    groups = [re.fullmatch(r"\s*(\d{1,9}):(\d{1,9})\s*", part) for part in text.split(",")]
    if not all(groups):
        raise InputError(
            f"--degrees takes DEGREE:BITS between commas, as 3:500,2:499, not {text!r}"
        )
    return [(int(group[1]), int(group[2])) for group in groups if group]
