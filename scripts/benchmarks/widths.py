"""What the default arithmetic loses against floating-point layered SPA, and whether it has a floor.

    .venv/bin/python scripts/benchmarks/widths.py          # the table, from the stored results
    .venv/bin/python scripts/benchmarks/widths.py --run --ar4ja ar4ja_1_2_1024.alist

`--run` resumes from the results file, so give a new one with `-o` to measure everything again.
"""

import argparse
from pathlib import Path

import ldpcgen
from ldpcgen import simulation

RESULTS = Path(__file__).with_name("widths.csv")
# Each code, and an Eb/N0 at which its FER is above 1e-3.
STARTS = {
    "wifi-648-r12": 2.2,
    "wifi-1944-r12": 1.6,
    "wifi-1944-r56": 3.6,
    "wimax-576-r12": 2.2,
    "wimax-2304-r12": 1.6,
    "wimax-2304-r56": 3.5,
    "nr-bg1-z24": 1.1,
    "nr-bg2-z48": 0.7,
    "nr-bg1-z48-r34": 2.8,
}
AR4JA_START = 1.6
STEP_DB = 0.15
LOSS_AT = 1e-3
FLOOR_BELOW = 2e-5


def measure(code: ldpcgen.Code, start: float, output: Path, workers: int | None) -> None:
    """Walk up in Eb/N0 until SPA is past FER 1e-3, and fixed point well past 1e-4."""
    for floating, lowest, frames in [(True, LOSS_AT, 250_000), (False, FLOOR_BELOW, 1_000_000)]:
        decoder = ldpcgen.Decoder(code, floating=floating)
        for step in range(30):
            (point,) = simulation.simulate(
                decoder,
                [round(start + step * STEP_DB, 2)],
                max_errors=100,
                max_frames=frames,
                workers=workers,
                output=output,
            )
            if point.fer < lowest:
                break


def report(results: Path) -> None:
    curves = simulation.curves(simulation.read_points(results))
    ideal = {task.code: curve for task, curve in curves.items() if task.decoder.startswith("float")}
    print("| Code | Default | SPA, dB | Loss, dB | Lowest FER measured |\n|---|---|---|---|---|")
    for task, curve in curves.items():
        if task.decoder.startswith("float"):
            continue
        best, ours = (simulation.crossing(c, LOSS_AT) for c in (ideal.get(task.code, []), curve))
        loss = f"{best:.2f} | {ours - best:.2f}" if best and ours else "too few points | "
        last = max(curve, key=lambda point: point.ebn0_db)
        floor = f"{last.counts.frame_errors} in {last.counts.frames:,} at {last.ebn0_db} dB"
        print(f"| `{task.code}` | {task.decoder} | {loss} | {floor} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--run", action="store_true", help="simulate what the results lack")
    parser.add_argument("--ar4ja", help="the CCSDS AR4JA matrix with k = 1024 and rate 1/2")
    parser.add_argument("--workers", type=int)
    parser.add_argument("-o", "--output", type=Path, default=RESULTS)
    options = parser.parse_args()
    if options.run:
        for name, start in STARTS.items():
            measure(ldpcgen.load(name), start, options.output, options.workers)
        if options.ar4ja:
            code = ldpcgen.load(options.ar4ja, puncture="-512:")
            measure(code, AR4JA_START, options.output, options.workers)
    report(options.output)


if __name__ == "__main__":
    main()
