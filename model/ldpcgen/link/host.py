"""Talking to a board."""

import time
from collections.abc import Iterator
from types import TracebackType
from typing import NamedTuple, Self

import numpy as np
import serial
from numpy.typing import ArrayLike, NDArray

from ..decoding.llrs import as_llrs, quantize
from ..errors import CheckFailed, InputError
from ..hardware.design import Design
from ..hardware.ports import MAX_ITERATIONS, STATUS
from ..validation import whole_number
from . import protocol
from .protocol import FLAG, HEADER_BYTES, Command, Header
from .selftest import Batch, Counters, SelfTest, most_clocks

_ATTEMPTS, _GREETINGS = 6, 3
_POLL_SECONDS = 0.02
_SEQUENCE_NUMBERS = 100  # below the bytes that need an escape


class Decoded(NamedTuple):
    """One frame from the board. `output` is bits or posteriors, as `design.output` says."""

    output: NDArray[np.uint8] | NDArray[np.int16]
    converged: bool
    iterations: int


class Link:
    """A serial line to a board that holds `design`. `port` is a device or a pyserial URL.

    A request that is lost or damaged is sent again, and counted in `retries`. The host waits for
    the time that the line and the decoder need, and `timeout` seconds more. Each retry doubles
    those seconds.
    """

    def __init__(
        self, design: Design, port: str, *, baud: int = protocol.DEFAULT_BAUD, timeout: float = 1.0
    ) -> None:
        if not 0 < timeout <= 3600:
            raise InputError(f"`timeout` must be above 0 and at most 3600 seconds, not {timeout:g}")
        if not 0 < baud < 1 << 31:
            raise InputError(f"`baud` must be a positive rate, not {baud}")
        self.design, self.port, self.baud, self.timeout = design, port, baud, timeout
        self.retries = self._sequence = 0
        # A stuck USB bridge must not block a write for ever. RFC 2217 has its own time-outs.
        stuck = 10 * timeout + 20 * (design.code.transmitted + 2000) / baud
        try:
            self._line = serial.serial_for_url(
                port,
                baudrate=baud,
                timeout=_POLL_SECONDS,
                write_timeout=None if port.lower().startswith("rfc2217:") else stuck,
                exclusive=True,
            )
        except (serial.SerialException, ValueError) as error:
            raise InputError(
                f"cannot open {port} ({error}): check `port`, and that you may use it; "
                "`python -m serial.tools.list_ports` lists the ports"
            ) from None
        try:
            self.board = self._greet()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._line.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self.close()

    @property
    def clock_hz(self) -> float:
        return 1000.0 * self.board.clock_khz

    def decode(self, llrs: ArrayLike, iterations: int = 0) -> Decoded:
        """Decode one frame. Floats are quantised; `iterations`, unless 0, replaces the limit."""
        design, frame = self.design, quantize(as_llrs(llrs), self.design.arithmetic)
        if frame.shape != (design.code.transmitted,):
            raise InputError(f"a frame has {design.code.transmitted} LLRs, not {frame.shape}")
        iterations = whole_number("`iterations`", iterations, 0, MAX_ITERATIONS)
        size = STATUS_BYTES + design.output_beats * design.bits_per_beat // 8
        clocks = most_clocks(design, iterations)
        body = self._ask(Command.DECODE, iterations, frame.tobytes(), size, clocks)
        word = int.from_bytes(body[:STATUS_BYTES], "little")
        status = STATUS.unpack(word)
        converged, count = bool(status["converged"]), status["iterations"]
        # Nothing else may be set: no framing error, and none of the spare bits.
        if word != STATUS.pack(tag=self._sequence, iterations=count, converged=converged):
            raise CheckFailed(f"the core on {self.port} lost track of a frame: it is faulty")
        data, length = body[STATUS_BYTES:], len(design.output_positions)
        if design.output == "posteriors":
            values = np.frombuffer(data, f"<i{design.symbol_bits // 8}", length)
            return Decoded(values.astype(np.int16), converged, count)
        bits = np.unpackbits(np.frombuffer(data, np.uint8), count=length, bitorder="little")
        return Decoded(bits, converged, count)

    def run(self, batch: Batch) -> tuple[Counters, int]:
        """Run the self-test. Returns its counters, and the clocks that it took."""
        if not self.board.self_test:
            raise InputError(
                f"the board on {self.port} has no self-test: build with `self_test=True`"
            )
        setup = SelfTest(self.design).setup(batch).tobytes()
        clocks = batch.frames * most_clocks(self.design)
        body = self._ask(Command.SELF_TEST, 0, setup, 4 * (len(Counters._fields) + 1), clocks)
        *counters, clocks = np.frombuffer(body, "<u4").tolist()
        return Counters(*counters), clocks

    def _greet(self) -> Header:
        reply = self._exchange(bytes([Command.HELLO, 0]), HEADER_BYTES, 0, _GREETINGS)
        if reply is None:
            raise InputError(
                f"no board answers on {self.port} at {self.baud} baud: load the bitstream, as "
                "`ldpcgen build --program` does, and check `port` and `baud`"
            )
        return Header.unpack(reply)

    def _ask(self, command: Command, limit: int, payload: bytes, size: int, clocks: int) -> bytes:
        request = bytes([command, limit]) + payload
        reply = self._exchange(request, HEADER_BYTES + size, clocks / self.clock_hz, _ATTEMPTS)
        if reply is None:
            raise CheckFailed(
                f"the board on {self.port} gave no good answer in {_ATTEMPTS} attempts: "
                "check the cable, or build with a lower `baud`"
            )
        return reply[HEADER_BYTES:]

    def _exchange(self, request: bytes, size: int, work: float, attempts: int) -> bytes | None:
        """The reply of `size` bytes, if any attempt gets one. The board needs `work` seconds."""
        for attempt in range(attempts):
            self.retries += attempt > 0
            self._sequence = self._sequence % _SEQUENCE_NUMBERS + 1
            sent = protocol.frame(request[:1] + bytes([self._sequence]) + request[1:])
            on_wire = 10 * (len(sent) + 2 * size) / self.baud
            try:
                reply = self._attempt(sent, on_wire + work + self.timeout * 2**attempt)
            except OSError as error:
                raise InputError(f"the link on {self.port} broke: {error}") from None
            if reply and len(reply) == size and not Header.unpack(reply).rejected:
                return reply
        return None

    def _attempt(self, request: bytes, seconds: float) -> bytes | None:
        deadline = time.monotonic() + seconds
        self._line.write(request)
        for body in self._between_flags(deadline):
            reply = protocol.unframe(body)
            if reply is not None:
                self._check_identity(reply)
            # Answers to earlier attempts may still be arriving.
            if body[protocol.SEQUENCE_AT :][:1] == bytes([self._sequence]):
                return reply
        return None

    def _between_flags(self, deadline: float) -> Iterator[bytes]:
        pending = b""
        while time.monotonic() < deadline:
            pending += self._line.read(self._line.in_waiting or 1)
            *bodies, pending = pending.split(bytes([FLAG]))
            yield from bodies

    def _check_identity(self, reply: bytes) -> None:
        if len(reply) < HEADER_BYTES and reply[0] == Command.HELLO:
            raise InputError(f"{self.port} echoes what it is sent: it is not the board's port")
        if reply[0] != protocol.VERSION or len(reply) < HEADER_BYTES:
            raise InputError(
                f"the board on {self.port} speaks version {reply[0]} of the link, and this "
                f"ldpcgen version {protocol.VERSION}: build the bitstream again"
            )
        if Header.unpack(reply).fingerprint != protocol.fingerprint(self.design.digest):
            raise InputError(
                f"the board on {self.port} holds a different design: load this one, as "
                "`ldpcgen build --program` does, or name the folder that the board's came from"
            )
