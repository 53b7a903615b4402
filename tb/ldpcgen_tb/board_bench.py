"""The cocotb bench that joins a linked core's serial pins to a loopback socket."""

import logging
import os
import select
import socket
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotbext.uart import UartSink, UartSource

from ldpcgen.link.protocol import FLAG

from .drivers import PERIOD_NS


@cocotb.test()
async def serve(dut: Any) -> None:
    """Run until the other end of the socket closes."""
    baud = int(os.environ["LDPCGEN_BAUD"])
    Clock(dut.clk, PERIOD_NS, unit="ns", impl="gpi").start(start_high=False)
    source = UartSource(dut.rx, baud=baud)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 4)
    dut.rst.value = 0
    sink = UartSink(dut.tx, baud=baud)
    for port in (source, sink):
        port.log.setLevel(logging.ERROR)

    with socket.create_connection(("127.0.0.1", int(os.environ["LDPCGEN_PORT"]))) as line:
        flags = 2  # sent since the last request; after two, the board has nothing to do
        while True:
            if select.select([line], [], [], 0.01 if flags >= 2 and source.idle() else 0)[0]:
                if not (request := line.recv(1 << 16)):
                    return
                source.write_nowait(request)
                flags = 0
            await Timer(round(100e9 / baud), "ns")
            if reply := sink.read_nowait():
                line.sendall(reply)
                flags += reply.count(FLAG)
