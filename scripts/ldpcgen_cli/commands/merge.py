"""`ldpcgen merge`"""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ldpcgen.errors import LdpcWarning

from ..options import Json
from ..output import print_json


def merge(
    files: Annotated[list[Path], Argument(metavar="FILE.csv...", help="Results of `simulate`.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The merged file. Results that it holds already are kept."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Add up result files, counting no frame twice, and print the totals."""
    from ldpcgen.simulation import combine, read_rows
    from ldpcgen.simulation.resultfile import merge_rows
    from ldpcgen.simulation.results import compact

    from ..ratetable import print_points

    distinct = {file.resolve(): file for file in files}.values()
    rows = [row for file in distinct for row in compact(read_rows(file))]
    merged = compact(rows)
    repeats = sum(row.counts.frames for row in rows) - sum(row.counts.frames for row in merged)
    if repeats:
        warnings.warn(
            f"{repeats} frames are in more than one file and count once; "
            "runs add up only if each has its own --seed",
            LdpcWarning,
            stacklevel=1,
        )
    points = combine(merged if output is None else merge_rows(output, merged))
    if as_json:
        print_json({"points": [point.to_dict() for point in points]})
    else:
        print_points(points)
