"""How `ldpcgen simulate` speeds up with worker processes. Run it on an otherwise idle machine.

The times are wall-clock times of the whole command, so they include starting the workers.
"""

import argparse
import json
import subprocess
import sys
import time
from typing import Any


def timed(options: argparse.Namespace, workers: int, *limit: object) -> tuple[float, Any]:
    command = [sys.executable, "-m", "ldpcgen_cli", "simulate", options.code, "--json"]
    command += map(str, ("--ebn0", options.ebn0, "--workers", workers, *limit))
    start = time.perf_counter()
    ran = subprocess.run(command, capture_output=True, text=True)
    if ran.returncode:
        sys.exit(ran.stderr.strip())
    return time.perf_counter() - start, json.loads(ran.stdout)["points"][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--code", default="ipc-scp-10000")
    parser.add_argument("--ebn0", type=float, default=2.4)
    parser.add_argument("--workers", type=int, default=2, help="the count to compare with one")
    parser.add_argument("--seconds", type=float, default=30, help="the run time on one worker")
    options = parser.parse_args()

    # This also fills the cache of compiled code.
    frames = round(timed(options, 1, "--max-seconds", 2)[1]["frames"] * options.seconds / 2)
    print(f"{options.code} at {options.ebn0:g} dB, {frames} frames")
    print("workers  seconds  start-up  frames/s  frame errors")
    runs = []
    for workers in 1, options.workers:
        start_up, _ = timed(options, workers, "--max-frames", 1)
        seconds, point = timed(options, workers, "--max-frames", frames)
        runs.append((seconds, seconds - start_up, point))
        print(
            f"{workers:7}  {seconds:7.1f}  {start_up:8.1f}  {frames / seconds:8.0f}  "
            f"{point['frame_errors']:12}"
        )
    one, many = runs
    print(f"speed-up {one[0] / many[0]:.2f}, or {one[1] / many[1]:.2f} without start-up")
    if one[2] != many[2]:
        sys.exit("the counts differ")


if __name__ == "__main__":
    main()
