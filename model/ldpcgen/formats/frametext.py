"""Frames as text: whole frames on each line, or one value on each line."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .text import Line, at_line, encoding_of, plain, quoted, uncommented

MAX_LINE = 1 << 24

_PUNCTUATION = str.maketrans('[]"', "   ")
_VALUE = re.compile(r"[-+]?(\.?[0-9]|inf|nan)", re.IGNORECASE)


def looks_like_text(head: bytes) -> bool:
    text = head[:4096].decode(encoding_of(head), errors="replace")
    mostly_ascii = len(text.encode("ascii", errors="ignore")) > 0.6 * len(text)
    controls = re.search(r"[\x00-\x08\x0e-\x19\x1b-\x1f\x7f]", text)
    return mostly_ascii and not controls and bool(re.search(r"(?i)[0-9#]|inf|nan", text))


def text_frames(
    chunks: Iterable[bytes], encoding: str, lengths: tuple[int, ...], bits: bool
) -> Iterator[NDArray[np.float64]]:
    """Batches of frames with one of `lengths`. With `bits`, a line may be like 0110100."""
    width, single, spare = 0, False, np.empty(0)
    for lines in _lines(chunks, encoding):
        parts = [spare]
        for line in lines:
            words = _words(line, bits)
            if not words or (not width and _is_title(words)):
                continue
            values = _values(line, words)
            if not width:
                width = len(words) if len(words) in lengths else lengths[0]
                single = len(words) == 1
                if len(words) > 3 and values[0] in (0, 1) and (np.diff(values) == 1).all():
                    raise at_line(line.number, "it counts up like column labels: delete it")
            if len(words) != 1 if single else len(words) % width:
                wanted = "the lines above hold one" if single else f"a frame has {width}"
                raise at_line(line.number, f"it holds {len(words)} values, but {wanted}")
            parts.append(values)
        values = np.concatenate(parts)
        if width and (whole := len(values) // width * width):
            yield values[:whole].reshape(-1, width)
            values = values[whole:]
        spare = values
    if len(spare):
        raise InputError(f"it ends {len(spare)} values into a frame of {width}: it is cut short")


def _lines(chunks: Iterable[bytes], encoding: str) -> Iterator[list[Line]]:
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), True)
    rest, number = "", 1
    for chunk in chunks:
        *lines, rest = (rest + plain(decoder.decode(chunk))).split("\n")
        yield [Line(number + i, line) for i, line in enumerate(lines)]
        number += len(lines)
        if len(rest) > MAX_LINE:
            raise at_line(number, f"it is over {MAX_LINE} characters long: put a frame on a line")
    yield [Line(number, rest + decoder.decode(b"", final=True))]


def _words(line: Line, bits: bool) -> list[str]:
    text = uncommented(line.text).translate(_PUNCTUATION).strip(",; \t")
    if bits and len(text) > 1 and not text.strip("01"):
        return list(text)
    separator = "," if "," in text else ";" if ";" in text else None
    return text.split(separator)


def _is_title(words: list[str]) -> bool:
    parts = " ".join(words).split()
    return sum(bool(_VALUE.match(part)) for part in parts) <= len(parts) / 2 and any(
        re.match(r"[^\W\d]", part) and not _VALUE.match(part) for part in parts
    )


def _values(line: Line, words: list[str]) -> NDArray[np.float64]:
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        pass
    for i, word in enumerate(words, 1):
        try:
            float(word)
        except ValueError:
            cause = f"value {i} is {quoted(word.strip())}, not a number"
            raise at_line(line.number, f"{cause}: use one separator, and decimal points") from None
    raise at_line(line.number, "it is not a row of numbers")
