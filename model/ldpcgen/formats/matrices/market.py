"""Matrix Market files. Comments such as `% punctured: 0:54` keep the bits that are not sent."""

import io
import re

import scipy.io

from ...codes.code import Code
from ...codes.limits import check_size
from ...codes.positions import format_positions
from ...errors import InputError
from ..text import at_line, blaming, content_lines
from .stored import Stored
from .table import Row, check_widths, whole_numbers

BANNER = re.compile(r"\s*%%?MatrixMarket\b(.*)", re.IGNORECASE)


def read_market(text: str, banner: str) -> Stored:
    """SciPy lays out the entries. It takes a header's word, so each line is checked first."""
    words = banner.lower().split()
    if len(words) != 4 or words[1] not in ("coordinate", "array") or words[2] == "complex":
        raise at_line(1, "the banner must be like %%MatrixMarket matrix coordinate integer general")
    _, layout, field, symmetry = words
    rows = [Row(number, line.split()) for number, line in content_lines(text)]
    if not rows:
        raise at_line(1, "no sizes follow the banner: the file is cut short")
    header, *body = rows
    listed = layout == "coordinate"
    check_widths([header], 2 + listed, f"the header of a Matrix Market {layout} has")
    m, n, *count = whole_numbers(header, "the sizes")
    with blaming(f"line {header.line}"):
        check_size(m, n, *count)
    if symmetry != "general" and (symmetry != "symmetric" or m != n):
        raise at_line(1, f"H cannot be a {symmetry} matrix of {m} by {n}")
    expected = count[0] if listed else m * n if symmetry == "general" else n * (n + 1) // 2
    if len(body) != expected:
        cause = f"the header gives {expected} entries, but the file holds {len(body)}"
        raise at_line(rows[min(len(body), expected + 1)].line, cause)
    check_widths(body, 2 * listed + (field != "pattern"), "an entry of this kind has")

    lines = [f"%%MatrixMarket matrix {layout} {'pattern' if field == 'pattern' else 'integer'}"]
    lines[0] += f" {symmetry}\n" + " ".join(map(str, [m, n, *count]))
    seen: dict[tuple[int, ...], int] = {}
    for row in body:
        values = whole_numbers(row, "indices and entries")
        if field != "pattern" and values[-1] > 1:
            raise at_line(row.line, f"the entry is {values[-1]}, not 0 or 1")
        if listed and not (1 <= values[0] <= m and 1 <= values[1] <= n):
            raise at_line(row.line, f"the entry is outside rows 1 to {m} and columns 1 to {n}")
        if listed and (first := seen.setdefault(tuple(values[:2]), row.line)) != row.line:
            raise at_line(row.line, f"line {first} already gives this entry")
        lines.append(" ".join(map(str, values)))
    try:
        matrix = scipy.io.mmread(io.StringIO("\n".join(lines) + "\n"))
    except ValueError as error:
        raise InputError(f"it is not valid Matrix Market: {error}") from None
    notes = dict(re.findall(r"^% ?(punctured|shortened): *([0-9:,]+) *$", text, re.MULTILINE))
    return Stored(matrix, **notes)


def market_bytes(code: Code) -> bytes:
    notes = {"punctured": code.punctured, "shortened": code.shortened}
    lines = [f" {key}: {format_positions(bits)}" for key, bits in notes.items() if len(bits)]
    file = io.BytesIO()
    scipy.io.mmwrite(file, code.H, "\n".join(lines), field="integer", symmetry="general")
    return file.getvalue()
