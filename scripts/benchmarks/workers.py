"""How `ldpcgen simulate` speeds up with worker processes. Run it on an otherwise idle machine.

The times are wall-clock times of the whole command, so they include starting the workers.
"""

import argparse
import json
import subprocess
import sys
import time
from statistics import median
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
    parser.add_argument("--rounds", type=int, default=9)
    options = parser.parse_args()

    # This also fills the cache of compiled code.
    frames = round(timed(options, 1, "--max-seconds", 2)[1]["frames"] * options.seconds / 2)
    print(f"{options.code} at {options.ebn0:g} dB, {frames} frames")
    print("round  workers  seconds  start-up  frames/s  frame errors")
    whole, steady = [], []
    for round_ in range(1, options.rounds + 1):
        runs = []
        for workers in 1, options.workers:
            start_up, _ = timed(options, workers, "--max-frames", 1)
            seconds, point = timed(options, workers, "--max-frames", frames)
            runs.append((seconds, seconds - start_up, point))
            print(
                f"{round_:5}  {workers:7}  {seconds:7.1f}  {start_up:8.1f}  "
                f"{frames / seconds:8.0f}  {point['frame_errors']:12}"
            )
        one, many = runs
        if one[2] != many[2]:
            sys.exit("the counts differ")
        whole.append(one[0] / many[0])
        steady.append(one[1] / many[1])
    for title, ratios in ("speed-up", whole), ("without start-up", steady):
        print(f"{title}: median {median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f}")


if __name__ == "__main__":
    main()
