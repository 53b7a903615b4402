"""The cocotb bench of encoder, noise and decoder. `chain` writes its job and judges the records."""

import json
import os
from pathlib import Path
from typing import Any

import cocotb
from cocotb.utils import get_time_from_sim_steps
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamMonitor, AxiStreamSource

from .drivers import PERIOD_NS, Drivers, gaps


@cocotb.test()
async def chain(dut: Any) -> None:
    path = Path(os.environ["LDPCGEN_JOB"])
    job = json.loads(path.read_text())
    drivers = Drivers(dut)
    noise_bus, coded_bus = (
        AxiStreamBus.from_prefix(dut, name, case_insensitive=False) for name in ("noise", "coded")
    )
    noise = AxiStreamSource(noise_bus, *drivers.clocking, byte_lanes=1)
    coded = AxiStreamMonitor(coded_bus, *drivers.clocking, byte_lanes=1)
    await drivers.reset(2)
    for frame in job["frames"]:
        drivers.source.send_nowait(AxiStreamFrame(frame["bits"], tuser=frame["user"]))
        noise.send_nowait(AxiStreamFrame(frame["noise"]))

    records = []
    for index in range(len(job["frames"])):
        if index == len(job["frames"]) // 2:  # the first half ran back to back
            drivers.throttle(idle=0.3, stall=0.3, seed=1)
            noise.set_pause_generator(gaps(0.3, seed=0))
        record = {}
        for name, port in (("coded", coded), ("decoded", drivers.sink)):
            got = await drivers.within(job["patience"], port.recv(compact=False))
            clocks = int(get_time_from_sim_steps(got.sim_time_end, "ns")) // PERIOD_NS
            record[name] = {"beats": list(got.tdata), "users": list(got.tuser), "clocks": clocks}
        records.append(record)
    path.with_suffix(".answers").write_text(json.dumps(records))
