"""The estimates against the tools, on designs that their constants were not fitted to."""

import pytest

import ldpcgen
import ldpcgen_flow
from ldpcgen_boards import build, find_board
from ldpcgen_boards.estimate import estimate, least_memory


def test_flip_flops_can_be_what_does_not_fit():
    size = estimate(ldpcgen.Design.create(ldpcgen.load("wifi-648-r12"), lanes=27), "gowin")
    board = find_board("tang-nano-9k")
    assert size.luts < 0.75 * board.luts and size.brams <= board.brams
    assert not size.fits(board)


@pytest.mark.parametrize("lanes", [1, 7, 16, 64])
def test_the_bound_on_memory_refuses_nothing_that_fits(lanes):
    code = ldpcgen.construct(checks=400, degrees=[(3, 1200)], peg=False)
    design = ldpcgen.Design.create(code, lanes=lanes)
    for family in ("ecp5", "ice40", "gowin", "xc7"):
        least = least_memory(code, lanes, design.arithmetic, family)
        assert 0 < least.brams <= estimate(design, family).brams


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "options", "board"),
    [
        ("wimax-576-r23a", {"lanes": 6}, "ulx3s-25f"),
        ("pc-144", {"lanes": 2, "rule": "spa"}, "icebreaker"),
        ("pc-144", {"architecture": "streaming"}, "ulx3s-45f"),
    ],
)
def test_estimates_are_near_what_is_built(tmp_path, code, options, board):
    design = ldpcgen_flow.generate(code, tmp_path, **options).design
    size, built = estimate(design, find_board(board).family), build(tmp_path, board)
    assert size.luts == pytest.approx(built.luts, rel=0.2)
    assert size.ffs == pytest.approx(built.ffs, rel=0.25)
    assert size.brams == pytest.approx(built.brams, abs=2, rel=0.1)
    assert size.clock_mhz < built.fmax_mhz
