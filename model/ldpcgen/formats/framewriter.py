"""Writing frames to files and pipes, a batch at a time."""

import shutil
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..errors import InputError
from ..storage import replacing
from .frames import RAW_SUFFIXES, RAW_TYPES, check_format
from .matrices.arrays import NPY_MAGIC

_SUFFIXES = {".npy": "npy", ".txt": "text", ".csv": "text", **RAW_SUFFIXES}
_CONTAINERS = (".npz", ".mat", ".json", ".h5", ".hdf5", ".xlsx", ".wav", ".gz", ".zip")
_HEADER_BYTES = 128

Write = Callable[[NDArray[Any]], object]


def output_format(target: str, given: str | None, source: str, dtype: DTypeLike) -> str:
    """`given`, or what the extension says, or else the kind of format that the `source` has."""
    check_format(given)
    raw = "float32" if np.dtype(dtype).kind == "f" else "int8"
    suffix = Path(target).suffix.lower()
    if kind := given or _SUFFIXES.get(suffix):
        if kind == "int8" and raw != "int8":
            raise InputError("floating-point values do not fit int8: write float32, .npy or text")
        return kind
    if suffix in _CONTAINERS:
        raise InputError(f"frames are not written as {suffix}: use .npy, .txt, .csv, .i8 or .f32")
    if target == "-" and (source == "npy" or sys.stdout.isatty()):
        return "text"
    return raw if source in RAW_TYPES or suffix in (".bin", ".raw") else source


@contextmanager
def writing_frames(target: str, format: str, length: int, dtype: DTypeLike) -> Iterator[Write]:
    """Yield a function that appends (frames, length) arrays. `-` is standard output.

    A file is replaced only if the block succeeds.
    """
    with ExitStack() as stack:
        file: IO[bytes] = sys.stdout.buffer
        if target != "-":
            file = stack.enter_context(open(stack.enter_context(replacing(target)), "wb"))
        if format == "npy":
            yield stack.enter_context(_npy(file, length, np.dtype(dtype)))
            return
        separator = "," if target.lower().endswith(".csv") else " "

        def write(batch: NDArray[Any]) -> None:
            raw = RAW_TYPES.get(format)
            file.write(_text(batch, separator) if raw is None else batch.astype(raw).tobytes())
            file.flush()

        yield write


def _text(batch: NDArray[Any], separator: str) -> bytes:
    if batch.dtype != np.uint8:
        return "".join(separator.join(map(str, row)) + "\n" for row in batch).encode()
    characters = np.full((*batch.shape, 2), ord(separator), dtype=np.uint8)
    characters[:, :, 0] = batch + ord("0")
    characters[:, -1, 1] = ord("\n")
    return characters.tobytes()


@contextmanager
def _npy(file: IO[bytes], length: int, dtype: np.dtype[Any]) -> Iterator[Write]:
    """The header holds the frame count, so it is written last. A pipe waits for a spooled copy."""
    with ExitStack() as stack:
        direct = file is not sys.stdout.buffer and file.seekable()
        spool = file if direct else stack.enter_context(tempfile.TemporaryFile())
        spool.write(bytes(_HEADER_BYTES))
        frames = 0

        def write(batch: NDArray[Any]) -> None:
            nonlocal frames
            frames += len(batch)
            spool.write(batch.astype(dtype, copy=False).tobytes())

        yield write
        fields = {"descr": dtype.str, "fortran_order": False, "shape": (frames, length)}
        size = _HEADER_BYTES - len(NPY_MAGIC) - 4
        spool.seek(0)
        spool.write(NPY_MAGIC + struct.pack("<BBH", 1, 0, size))
        spool.write(repr(fields).encode().ljust(size - 1) + b"\n")
        if not direct:
            spool.seek(0)
            shutil.copyfileobj(spool, file)
        file.flush()
