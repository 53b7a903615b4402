"""Reading a file or a pipe in pieces of bounded size."""

import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from ..errors import InputError

CHUNK_BYTES = 1 << 21
_IDLE_SECONDS = 0.02


class Chunks:
    """The bytes of an unbuffered file. `head` holds the first ones, to tell their format by."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.head = b""
        self.extend_head(1)

    def extend_head(self, size: int) -> None:
        """Wait until the head has `size` bytes, or the file ends."""
        while len(self.head) < size and (chunk := self._next()):
            self.head += chunk

    def __iter__(self) -> Iterator[bytes]:
        yield self.head
        yield from iter(self._next, b"")

    def _next(self) -> bytes:
        """Gather a batch from a fast pipe, but do not hold up the frames of a slow one."""
        chunk = bytearray()
        while len(chunk) < CHUNK_BYTES and (more := self.file.read(CHUNK_BYTES - len(chunk))):
            chunk += more
            if os.name == "posix" and not select.select([self.file], [], [], _IDLE_SECONDS)[0]:
                break
        return bytes(chunk)


@contextmanager
def open_chunks(name: str, label: str) -> Iterator[Chunks]:
    """`-` is standard input."""
    try:
        target = sys.stdin.fileno() if name == "-" else name
        file = open(target, "rb", buffering=0, closefd=name != "-")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{label} cannot be read: {error.strerror}") from None
    with file:
        yield Chunks(file)
