"""The estimates against the placed and routed designs of the manual."""

import re
from pathlib import Path

import pytest

import ldpcgen
from ldpcgen_boards.estimate import estimate

PAGE = (Path(__file__).parents[2] / "docs/hardware-speed.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("case", ["scp10000-20", "scp10000-100", "scp38416-98", "wifi-81"])
def test_estimates_are_near_what_was_built(case):
    row = next(line for line in PAGE.splitlines() if line.startswith(f"| `{case}` |"))
    _, _, core, _, *figures = row.split("|")
    name, lanes = core.strip(" `").split("`, ")
    numbers = re.findall(r"\d[\d.]*", " ".join(figures).replace(",", ""))
    _, clocks, _, highest, _, luts, brams = map(float, numbers)

    size = estimate(ldpcgen.Design.create(ldpcgen.load(name), lanes=int(lanes)))
    assert size.luts == pytest.approx(luts, rel=0.05)
    assert size.brams == pytest.approx(brams, abs=1)
    assert size.plan.cycles_per_frame(10) == pytest.approx(clocks, rel=0.01)
    assert 0.8 * highest < size.clock_mhz < highest
