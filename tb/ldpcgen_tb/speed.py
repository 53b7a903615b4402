"""The speed of a set's core on each of its codes, for the benchmarks."""

from collections.abc import Iterable
from pathlib import Path

from ldpcgen import CheckFailed, Design
from ldpcgen_hdl import core_figures

from .stimulus import Stimulus
from .verification import Tally, Verification, decoder_simulation, play


def time_codes(folder: Path, codes: Iterable[str], frames: int) -> dict[str, dict[str, float]]:
    """Simulate `frames` of each code back to back, against the model.

    The clocks per frame are those between outputs, so that filling the core does not count.
    """
    figures, found = core_figures(design := Design.load(folder)), {}
    with decoder_simulation(design, folder, "verilator") as simulation:
        simulation.build()
        for code in codes:
            stimulus = Stimulus(figures, 0, design.select(code))
            tally = Tally(figures, Verification(simulator="verilator"))
            play(simulation, [*stimulus.timing(), *stimulus.bursts(frames, None)], tally, 0)
            if (report := tally.finish()).failure or report.cycles_per_iteration is None:
                raise CheckFailed(
                    report.failure or f"noise converges in {code}, so it is not timed"
                )
            ends = tally.ends[figures.frames_in_flight - 1 :]
            found[code] = {
                "cycles_per_iteration": report.cycles_per_iteration,
                "cycles_per_frame": (ends[-1] - ends[0]) / (len(ends) - 1),
            }
    return found
