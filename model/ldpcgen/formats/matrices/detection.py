"""Telling from its rows whether a text is an alist, a `.qc` file, a table of shifts or H itself."""

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..text import at_line, quoted, whole_number
from .alist import TALL_MARK, read_alist
from .shifts import read_qc, read_shifts
from .stored import Stored
from .table import Row, check_widths, read_rows

FORMATS = ("alist", "qc", "shifts", "dense")

EITHER = (
    "all its entries are 0 or 1, so with --z it could be H or a table of shifts: "
    "pass --format dense or --format shifts"
)


def read_text(text: str, z: int | None, format: str | None, transpose: bool | None) -> Stored:
    rows = read_rows(text)
    if not rows:
        raise InputError("it holds no matrix: no line is a row of numbers")
    kind = format or _detect(rows, z)
    if kind == "alist":
        matrix = read_alist(rows)
        checks, n = matrix.shape
        swapped = checks > n and transpose is None and TALL_MARK not in text
        return Stored(matrix.T if swapped else matrix, guessed_side=swapped)
    if kind == "qc":
        return read_qc(rows)
    if kind == "dense":
        return Stored(_read_dense(rows))
    if z is None:
        raise InputError("a table of shifts does not give its circulant size: pass --z")
    check_widths(rows, len(rows[0].cells), f"line {rows[0].line} has")
    if format is None:
        _refuse_numbering(rows)
    return Stored(read_shifts(rows, z), z)


def _detect(rows: list[Row], z: int | None) -> str:
    first = [whole_number(cell) for cell in rows[0].cells]
    even = all(len(row.cells) == len(first) for row in rows)
    cells = set().union(*(row.cells for row in rows))
    if all(whole_number(cell) in (0, 1) for cell in cells) or _is_unspaced(rows):
        if len(first) == 2 and not even:
            return "alist"
        if z is not None and not _is_unspaced(rows):
            raise InputError(EITHER)
        return "dense"
    sizes = all(value is not None and value >= 0 for value in first)
    if sizes and len(first) == 2 and not (even and z):
        return "alist"
    # A table of three columns cannot hold its own Z as a shift.
    header = not even or first[-1] == z or (z is None and (first[0] == 3 or len(rows) == 1))
    if sizes and len(first) == 3 and header:
        return "qc"
    return "shifts" if z else "dense"


def _is_unspaced(rows: list[Row]) -> bool:
    """Whether the rows are like 0110100."""
    words = [row.cells[0] for row in rows if len(row.cells) == 1]
    return len(words) == len(rows) and len(words[0]) > 1 and not words[0].strip("01")


def _read_dense(rows: list[Row]) -> NDArray[np.uint8]:
    if _is_unspaced(rows):
        rows = [Row(row.line, list(row.cells[0])) for row in rows]
    check_widths(rows, len(rows[0].cells), f"line {rows[0].line} has")
    H = np.empty((len(rows), len(rows[0].cells)), dtype=np.uint8)
    for i, row in enumerate(rows):
        values = {cell: whole_number(cell) for cell in dict.fromkeys(row.cells)}
        for cell, value in values.items():
            if value not in (0, 1):
                fix = "if this is a table of shifts, give its circulant size with --z"
                raise at_line(row.line, f"{quoted(cell)} is not 0 or 1: {fix}")
        H[i] = [values[cell] == 1 for cell in row.cells]
    return H


def _refuse_numbering(rows: list[Row]) -> None:
    """Spreadsheets and data frames number their rows and columns, and numbers pass for shifts."""
    edges = {"first row": rows[0].cells, "first column": [row.cells[0] for row in rows]}
    for edge, cells in edges.items():
        values = [whole_number(cell) for cell in cells]
        if len(values) >= 4 and any(values == list(range(i, i + len(values))) for i in (0, 1)):
            raise at_line(
                rows[0].line,
                f"the {edge} counts {values[0]}, {values[1]}, {values[2]} and on, like labels: "
                "delete it, or pass --format shifts if these are shifts",
            )
