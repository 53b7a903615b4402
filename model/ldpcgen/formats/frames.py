"""Reading frames of bits or LLRs from files and pipes, a batch at a time."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..codes.code import Code
from ..errors import InputError
from .chunks import CHUNK_BYTES, Chunks, open_chunks
from .frametext import looks_like_text, text_frames
from .matrices.arrays import NPY_MAGIC, read_npy_header
from .text import blaming, encoding_of

FORMATS = ("npy", "text", "int8", "float32")
RAW_TYPES: dict[str, np.dtype[Any]] = {"int8": np.dtype("i1"), "float32": np.dtype("<f4")}
RAW_SUFFIXES = {
    **dict.fromkeys((".i8", ".s8", ".u8", ".int8"), "int8"),
    **dict.fromkeys((".f32", ".float32"), "float32"),
}

Batches = Iterator[NDArray[Any]]


@dataclass(frozen=True)
class Frames:
    """Iterates once over arrays of (frames, length). `format` is one of FORMATS."""

    format: str
    batches: Batches

    def __iter__(self) -> Batches:
        return self.batches


def check_format(format: str | None) -> None:
    if format not in (None, *FORMATS):
        raise InputError(f"unknown frame format {format!r}: choose from {', '.join(FORMATS)}")


@contextmanager
def open_frames(
    source: str | os.PathLike[str], code: Code, *, bits: bool = False, format: str | None = None
) -> Iterator[Frames]:
    """Open a file, or `-`, of LLRs or else of information bits.

    LLR frames hold the transmitted bits, or all n where the file shows its rows. They keep their
    type, as int8 stands for quantised LLRs; text gives floats.
    """
    check_format(format)
    name = os.fspath(source)
    label = "standard input" if name == "-" else name
    lengths = (code.k,) if bits else tuple(sorted({code.transmitted, code.n}))
    with open_chunks(name, label) as chunks:
        with blaming(label):
            kind = format or _detect(chunks, Path(name).suffix.lower(), lengths[0], bits)
        yield Frames(kind, _checked(chunks, kind, lengths, bits, label))


def _detect(chunks: Chunks, suffix: str, length: int, bits: bool) -> str:
    chunks.extend_head(max(min(length, 4096), len(NPY_MAGIC)))
    if not chunks.head:
        raise InputError("it is empty")
    if chunks.head.startswith(NPY_MAGIC):
        return "npy"
    if suffix in RAW_SUFFIXES:
        return RAW_SUFFIXES[suffix]
    if chunks.head.startswith(b"PK\x03\x04") or chunks.head.startswith(b"MATLAB "):
        raise InputError("it is an archive of arrays: save the frames alone, with numpy.save")
    if looks_like_text(chunks.head):
        return "text"
    if suffix == ".npy":
        raise InputError("it has no .npy header: if it is a raw stream, pass --in-format")
    data = np.frombuffer(chunks.head[: len(chunks.head) // 4 * 4], dtype=np.uint8)
    if bits and (set(chunks.head) <= {0, 1} or set(data.view("<u4").tolist()) <= {0, 0x3F800000}):
        if data.any():
            return "int8" if data.max() == 1 else "float32"
    elif not bits and (kind := _raw_llr_type(data.reshape(-1, 4))):
        return kind
    raise InputError("its bytes do not show its type: pass --in-format int8 or float32")


def _raw_llr_type(groups: NDArray[np.uint8]) -> str | None:
    """In float32 LLRs every fourth byte is a moderate exponent. In int8, all four are alike."""
    groups = groups[groups.any(axis=1)]
    if len(groups) < 4:
        return None
    exponents = groups & 0x7F
    moderate = ((exponents >= 0x38) & (exponents <= 0x48)).mean(axis=0)  # about 1e-4 to 1e5
    if moderate[3] > 0.9 and moderate[:2].mean() < 0.45:
        return "float32"
    # A float64 has its exponent in every eighth byte; an int16 or int32 has 0 or 255 at the top.
    plain = np.isin(groups, (0, 255)).mean(axis=0)
    wider = moderate[3] - moderate[0] > 0.25 or (plain[3] == 1 and plain[0] < 1)
    infinite = (groups[:, 2:] & (0xFF, 0x7F) == (0x80, 0x7F)).all(axis=1).any()
    return "int8" if moderate[3] < 0.45 and not wider and not infinite else None


def _checked(
    chunks: Chunks, kind: str, lengths: tuple[int, ...], bits: bool, label: str
) -> Batches:
    if kind == "npy":
        batches = _npy_frames(chunks, lengths)
    elif kind == "text":
        chunks.extend_head(4)
        batches = text_frames(chunks, encoding_of(chunks.head), lengths, bits)
    else:
        batches = _raw_frames(chunks, RAW_TYPES[kind], lengths[0])
    done = 0
    with blaming(label):
        for batch in batches:
            wrong = (batch != 0) & (batch != 1) if bits else np.isnan(batch)
            if wrong.any():
                frame, at = np.argwhere(wrong)[0]
                fix = "not 0 or 1" if bits else "use 0 for a bit that is unknown"
                cause = f"{batch[frame, at]:g}, {fix}" if bits else f"NaN: {fix}"
                raise InputError(f"value {at} of frame {done + frame} is {cause}")
            done += len(batch)
            yield batch
        if not done and kind != "npy":
            raise InputError("it holds no frame")


def _raw_frames(chunks: Chunks, dtype: np.dtype[Any], length: int) -> Batches:
    frame_bytes, total, rest = length * dtype.itemsize, 0, b""
    for chunk in chunks:
        data, total = rest + chunk, total + len(chunk)
        frames = len(data) // frame_bytes
        rest = data[frames * frame_bytes :]
        if frames:
            yield np.frombuffer(data, dtype, frames * length).reshape(frames, length)
    if rest:
        raise InputError(
            f"its {total} bytes of data are not whole frames of {length} {dtype.name} values: "
            f"check the code and the type, or drop the last {len(rest)} bytes"
        )


def _npy_frames(chunks: Chunks, lengths: tuple[int, ...]) -> Batches:
    chunks.extend_head(10)
    chunks.extend_head(12 + int.from_bytes(chunks.head[8:10], "little"))
    header = io.BytesIO(chunks.head)
    shape, by_columns, dtype = read_npy_header(header)
    if dtype.kind not in "biuf":
        raise InputError(f"it holds {dtype.name} values, not real numbers")
    length = shape[-1] if shape and shape[-1] in lengths else lengths[0]
    if not (len(shape) == 2 and shape[1] == length) and (len(shape) != 1 or shape[0] % length):
        wanted = " or ".join(f"(frames, {length})" for length in lengths)
        fix = "transpose it" if len(shape) == 2 and shape[0] in lengths else "check the code"
        raise InputError(f"its shape is {shape}, but the code needs {wanted}: {fix}")
    frames, found = prod(shape) // length, 0
    if by_columns and len(shape) == 2 and frames > 1:
        yield from _column_major(chunks, header.tell(), dtype, frames, length)
        return
    chunks.head = chunks.head[header.tell() :]
    for batch in _raw_frames(chunks, dtype, length):
        found += len(batch)
        yield batch
    if found != frames:
        raise InputError(f"its header gives {frames} frames, but it holds {found}")


def _column_major(
    chunks: Chunks, start: int, dtype: np.dtype[Any], frames: int, length: int
) -> Batches:
    file = chunks.file
    if not file.seekable():
        raise InputError("an array in Fortran order cannot come through a pipe: name its file")
    if file.seek(0, os.SEEK_END) != start + frames * length * dtype.itemsize:
        raise InputError(f"its header gives {frames} frames, but its size differs")
    step = max(64, 4 * CHUNK_BYTES // (length * dtype.itemsize))
    for first in range(0, frames, step):
        batch = np.empty((length, min(step, frames - first)), dtype)
        for position, values in enumerate(batch):
            file.seek(start + (position * frames + first) * dtype.itemsize)
            values[:] = np.frombuffer(file.read(values.nbytes), dtype)
        yield batch.T
