"""Splitting text into rows of cells, as it comes from a standard, a program or a spreadsheet."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..text import NUMBER, Line, at_line, content_lines, quoted, whole_number

BLANKS = ("-", "--", "nan", "#n/a")

_BARE = re.compile(r"[-0-9. \t]+")
# `H = [`, `int h[12][24] = {`, `np.array([`: all that comes before the first opening bracket.
_ASSIGNMENT = re.compile(r"(?:[A-Za-z_][^=]*=)?\s*(?:[A-Za-z_][\w.]*\s*\(\s*)*(?=[\[{]|$)")
_CLOSING = re.compile(r"(?<=[\]}])\s*(?:,\s*dtype\s*=\s*[\w.]+\s*)?\)*\s*;?$")
_RULE = re.compile(r"\\hline|^\|?(?:\s*:?[-=]{3,}:?\s*[|+]?)+$")
_SEPARATOR = re.compile(r"[,;|&]")
_WORD = re.compile(r"[^\s,;|&\[\]{}\"]+")
_PLUS = re.compile(r"(?<=[0-9])\s+\+\s+(?=[0-9])")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(text: str) -> list[Row]:
    """The rows of the one table in `text`, without titles, comments, brackets and empty rows."""
    lines = [Line(line.number, _RULE.sub("", line.text).strip()) for line in content_lines(text)]
    lines = _without_titles([line for line in lines if line.text])
    if any(bracket in line.text for line in lines for bracket in "[]{}"):
        lines = list(_bracketed_rows(lines))
    elif len(lines) == 1:
        lines = [Line(lines[0].number, part) for part in lines[0].text.split(";")]
    rows = [Row(line.number, _cells(line)) for line in lines]
    return _without_margins([row for row in rows if any(row.cells)])


def _is_value(word: str) -> bool:
    return word.lower() in BLANKS or all(map(NUMBER.fullmatch, re.split(r"(?<![eE])\+", word)))


def _without_titles(lines: list[Line]) -> list[Line]:
    """Drop lines of prose from the top. A row of numbers with a typing error is not prose."""
    mistyped: dict[int, int] = {}  # by their word counts: titles that could be such a row
    for i, (number, text) in enumerate(lines):
        opening = _ASSIGNMENT.match(text)
        if opening and opening.end() < len(text):
            text = text[opening.end() :]
        words = _WORD.findall(text.replace("...", " "))
        values = sum(map(_is_value, words))
        prose = re.search(r"[^\W\d_]{2}|=", text)
        if values > (0.75 if prose else 0.49) * len(words) or (not words and text[0] in "[{"):
            if len(words) in mistyped and len(words) > 2:
                return lines[mistyped[len(words)] :]
            return [Line(number, text), *lines[i + 1 :]]
        if values and "=" not in text:
            mistyped[len(words)] = i
    return []


def _bracketed_rows(lines: list[Line]) -> Iterator[Line]:
    """Nested brackets hold a row each. In single ones, as in MATLAB, a line or a `;` ends a row."""
    depth, start, closed = 0, 0, 0
    parts: list[str] = []

    def end_row() -> Iterator[Line]:
        if row := " ".join(parts).strip(" \t,"):
            yield Line(start, row)
        parts.clear()

    for number, text in lines:
        text, continued, _ = _CLOSING.sub("", text).partition("...")
        if continued and depth > 1:
            raise at_line(number, "'...' stands for entries left out: print the whole table")
        if not depth and not text.strip(" );"):
            continue
        for piece in re.split(r"([\[\]{};])", text):
            if piece in ("[", "{", "]", "}", ";"):
                yield from end_row()
                depth += (piece in "[{") - (piece in "]}")
                if depth < 0:
                    raise at_line(number, f"{piece!r} closes no bracket")
                if piece != ";" and not depth:
                    closed = number
            elif piece.strip(" \t,"):
                if not depth:
                    cause = f"the table ends on line {closed}" if closed else "no bracket is open"
                    raise at_line(number, f"{cause}: keep one table in the file, and nothing else")
                start = start if parts else number
                parts.append(piece)
        if depth == 1 and not continued:
            yield from end_row()
    if depth:
        raise at_line(lines[-1].number, "the file ends inside brackets: it is cut short")


def _cells(line: Line) -> list[str]:
    """A line's cells. One that a spreadsheet left empty is ''."""
    if _BARE.fullmatch(line.text):
        return line.text.split()
    text = _PLUS.sub("+", line.text.removesuffix("\\\\").replace('"', " "))
    inner = text.strip(";|& \t")
    other = re.search(r"[;|&]", inner) or re.search(r"[0-9-]\s+[0-9-]", inner)
    if (re.search(r"[0-9],[0-9]", text) and other) or re.search(r'"-?[0-9]+, ?[0-9]', line.text):
        fix = "use one kind, no decimal commas, and 3+7 for two shifts"
        raise at_line(line.number, f"it mixes commas with other separators: {fix}")
    fields = [field.split() for field in _SEPARATOR.split(text)]
    while fields and not fields[-1]:
        fields.pop()
    if len(fields) > 1 and ";" in text.rstrip("; \t") and any(len(field) > 1 for field in fields):
        raise at_line(line.number, "a semicolon may end a row or a cell: put the table in [ ]")
    return [cell for field in fields for cell in field or [""]]


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop the columns on the left that are empty in every row."""
    margin = min((_empty_cells_at_left(row) for row in rows), default=0)
    rows = [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows
    for row in rows:
        if "" in row.cells:
            cell = margin + row.cells.index("") + 1
            raise at_line(row.line, f"cell {cell} is empty: fill it in (a zero block is -1)")
    return rows


def _empty_cells_at_left(row: Row) -> int:
    return next(i for i, cell in enumerate(row.cells) if cell)


def check_widths(rows: list[Row], width: int, reason: str) -> None:
    """Refuse a row that does not have `width` cells."""
    for row in rows:
        if len(row.cells) != width:
            raise at_line(row.line, f"it has {len(row.cells)} entries, but {reason} {width}")


def whole_numbers(row: Row, what: str) -> list[int]:
    """The cells of a row, none of which may be negative."""
    values = [whole_number(cell) for cell in row.cells]
    for cell, value in zip(row.cells, values, strict=True):
        if value is None or value < 0:
            raise at_line(row.line, f"{what} must be whole numbers from 0, not {quoted(cell)}")
    return values  # type: ignore[return-value]
