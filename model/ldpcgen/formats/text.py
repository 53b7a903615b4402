"""What all text formats share: encodings, comments, spellings of numbers and error messages."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's mark, with which it starts
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe63\uff0d"
_SPACES = "\u00a0\u2007\u2009\u202f\u3000\f\v"
_INVISIBLE = "\ufeff\u200b\x1a"
_PLAIN = str.maketrans(_DASHES + _SPACES, "-" * len(_DASHES) + " " * len(_SPACES), _INVISIBLE)
_PLAIN |= {0xFF10 + digit: ord("0") + digit for digit in range(10)}  # full-width digits
# A spreadsheet's error cell, such as #DIV/0!, must not hide its row. ``` is Markdown's fence.
_COMMENT = re.compile(r"#(?!N/A|NAME\?|[A-Z/0]{3,5}!)|%|//|```")

NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


class Line(NamedTuple):
    number: int
    text: str


def encoding_of(head: bytes) -> str:
    """The encoding of a text that starts with `head`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 0 not in others and zeros.count(0) > len(zeros) / 2:  # mostly ASCII, with no mark
            return encoding
    return "utf-8"


def decode_text(data: bytes) -> str:
    """The text of a file in any usual encoding, with Unix line ends."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(f"its {encoding.upper()} text breaks at byte {error.start}") from None
        # Numbers are ASCII in any code page. Windows' own also has the dashes that Word types.
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    """`text` with typographic dashes, spaces and digits made plain."""
    return text.translate(_PLAIN)


def uncommented(line: str) -> str:
    return _COMMENT.split(line, maxsplit=1)[0].strip()


def content_lines(text: str) -> list[Line]:
    """The lines that hold more than a comment, numbered from 1."""
    lines = (Line(i, uncommented(line)) for i, line in enumerate(plain(text).split("\n"), 1))
    return [line for line in lines if line.text]


def whole_number(word: str) -> int | None:
    """The value of `3`, `3.0` or `3.000e+00`; None for all else."""
    if not NUMBER.fullmatch(word) or not (value := float(word)).is_integer():
        return None
    return int(value)


def quoted(word: str) -> str:
    """`word`, short enough for an error message."""
    return repr(word if len(word) <= 24 else word[:21] + "...")


def at_line(number: int, cause: str) -> InputError:
    return InputError(f"line {number}: {cause}")


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of a file or a line in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
