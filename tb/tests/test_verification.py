import re

import numpy as np
import pytest

import ldpcgen
from ldpcgen import Design
from ldpcgen.codes.interleavers import design_product
from ldpcgen.codes.product import Component
from ldpcgen_flow import generate
from ldpcgen_hdl import core_figures
from ldpcgen_tb import verify
from ldpcgen_tb.random_designs import random_design


def emit(design, folder):
    generate(design, folder)
    return core_figures(design)


def check(design, folder, **options):
    core = emit(design, folder)
    report = verify(folder, **options)
    assert report.failure is None
    assert report.frames >= 25 and report.mismatches == 0
    return core, report


@pytest.mark.parametrize(
    ("name", "lanes", "rule"),
    [
        ("pc-144", 2, "min-sum"),
        ("ipc-cp-144", 3, "offset-min-sum"),
        ("ipc-scp-144", 6, "normalized-min-sum"),
        ("ipc-scp-144", 12, "spa"),
    ],
)
def test_every_rule_on_icarus(icarus, tmp_path, name, lanes, rule):
    code = ldpcgen.load(name)
    design = Design.create(
        code, lanes=lanes, rule=rule, iterations=5, output="posteriors", llrs_per_beat=8
    )
    check(design, tmp_path, sim=icarus, frames=4)


# Together they have merged banks, heavy circulants, punctured and shortened columns, information
# bits that are not at the front, one lane, and every output.
@pytest.mark.parametrize("seed", [0, 1, 4, 5, 8, 11])
def test_random_designs_on_icarus(icarus, tmp_path, seed):
    check(random_design(seed), tmp_path, sim=icarus, frames=4, seed=seed)


# Between them: SPA and min-sum, irregular degrees, a redundant check, punctured and shortened bits.
@pytest.mark.parametrize("seed", [2, 7])
def test_matrices_without_structure_on_icarus(icarus, tmp_path, seed):
    design = random_design(seed)
    assert design.code.circulant_size is None and design.lanes > 2
    check(design, tmp_path, sim=icarus, frames=4, seed=seed)


def test_a_code_of_fewer_bits_than_the_default_lanes(icarus, tmp_path):
    hamming = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    check(Design.create(ldpcgen.load(hamming), iterations=3), tmp_path, sim=icarus, frames=8)


@pytest.mark.parametrize(
    "ports",
    [{"llrs_per_beat": 1}, {"llrs_per_beat": 12, "output": "posteriors", "bits_per_beat": 8}],
)
def test_the_plan_knows_when_a_port_is_the_limit(icarus, tmp_path, ports):
    code = ldpcgen.load("ipc-scp-144")
    design = Design.create(code, lanes=12, iterations=1, early_stop=False, **ports)
    _, report = check(design, tmp_path, sim=icarus, frames=24)
    planned = core_figures(design).cycles_per_frame(1)
    assert planned == 144 and 0.95 < report.cycles_per_frame / planned < 1.2


def test_a_split_message_ram(icarus, tmp_path, monkeypatch):
    """Tiny blocks give a small core what only wide, long ones get."""
    monkeypatch.setattr("ldpcgen_hdl.blocks.memories.BLOCK_DEPTHS", (64, 32, 16, 8))
    monkeypatch.setattr("ldpcgen_hdl.blocks.memories.NEARBY_LANES", 0)
    design = Design.create(
        ldpcgen.load("ipc-scp-144"), lanes=4, iterations=3, output="posteriors", frames_in_flight=1
    )
    check(design, tmp_path, sim=icarus, frames=4)
    assert "module ldpc_decoder__part" in (tmp_path / "ldpc_decoder.v").read_text()


def test_the_wide_banked_core(tmp_path):
    """Over 48 lanes, the banks get a register more, and the shifters three stages."""
    code = design_product(Component(62, (3,)), Component(3, (2,)), "scrambled", seed=1, peg=False)
    design = Design.create(code, lanes=65, iterations=4, output="posteriors", frames_in_flight=2)
    check(design, tmp_path, frames=8)


def test_the_papers_code_on_verilator(tmp_path):
    core, report = check(Design.create(ldpcgen.load("ipc-cp-10000"), lanes=20), tmp_path, frames=8)
    assert report.cycles_per_iteration == pytest.approx(core.cycles_per_iteration, abs=2)
    assert report.cycles_per_iteration <= 1960
    busy = report.mean_iterations * core.cycles_per_iteration
    assert busy < report.cycles_per_frame < busy + 2500  # loading alone takes 2,500: it overlaps
    assert {event for event, count in report.coverage.items() if not count} <= {
        "posterior_saturation"
    }


def test_a_wide_standard_code_on_verilator(tmp_path):
    design = Design.create(ldpcgen.load("wifi-1944-r12"), lanes=81, output="posteriors")
    core, report = check(design, tmp_path, frames=40)
    assert core.frames_in_flight > 1
    assert report.cycles_per_iteration == pytest.approx(core.cycles_per_iteration, abs=2)
    assert all(report.coverage.values())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lanes", "most_clocks"),
    [
        ("ipc-cp-10000", 100, 460),
        ("ipc-cp-38416", 49, 3100),
        ("wifi-1944-r12", 81, 125),
        ("wimax-2304-r56", 96, 100),
        ("nr-bg1-z48", 48, 380),
        ("AR4JA_4096_8192.qc", 32, 1020),
        ("CCSDS_64_128.alist", 16, 80),
        ("c2.alist", 73, 520),
        ("ipc-rp-10000", 32, 1340),
        ("peg-38416", 32, 5380),
        ("MACKAY_504_1008.alist", 16, 270),
        ("PEG_Reg_1008x504.alist", 16, 270),
        ("10GBPS-ETHERNET_1723_2048.alist", 8, 2190),
    ],
)
def test_large_designs(request, tmp_path, name, lanes, most_clocks):
    if "." in name:
        name = request.getfixturevalue("public_data") / "matrices" / name
    _, report = check(Design.create(ldpcgen.load(name), lanes=lanes), tmp_path, frames=16)
    print("measured:", report)
    assert report.cycles_per_iteration <= most_clocks


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    design = Design.create(
        ldpcgen.load("ipc-cp-144"), lanes=4, iterations=3, llrs_per_beat=8, frames_in_flight=1
    )
    emit(design, folder)
    return design, (folder / "ldpc_decoder.v").read_text()


def flip_address_bit(match):
    return f"{match[1]}{int(match[2], 16) ^ 0x20:x}"


@pytest.mark.parametrize(
    ("module", "pattern", "fault", "words"),
    [
        ("program", r"(rom\[5\] = \d+'h)(\w+)", flip_address_bit, r"frame \d+ .*expected \d+, got"),
        ("node", r"magnitude < second", "magnitude > second", r"frame \d+ .*expected \d+, got"),
        ("ring", r"= \| queued", "= 1'b0", "hangs: .*m_axis_tvalid"),
        ("unloader", r"^endmodule", "", "cannot build the Verilog"),
    ],
    ids=["rom", "comparator", "hang", "syntax"],
)
def test_planted_faults_are_found(icarus, small, plant, tmp_path, module, pattern, fault, words):
    plant(*small, module, pattern, fault)
    report = verify(tmp_path, sim=icarus, frames=4)
    assert not report.passed and report.mismatches > 0
    assert re.search(words, report.failure)
    assert f"ldpcgen verify {tmp_path} --sim icarus --frames 4 --seed 0" in report.failure


def test_replay_sends_just_the_given_frames_and_saves_waves(icarus, small, tmp_path):
    design, verilog = small
    design.save(tmp_path)
    (tmp_path / "ldpc_decoder.v").write_text(verilog)
    llrs = np.random.default_rng(0).normal(2, 2, (3, 144))
    report = verify(tmp_path, sim=icarus, replay=llrs, waves=True)
    assert (report.passed, report.frames) == (True, 3)
    assert (tmp_path / "sim/waves.fst").stat().st_size > 1000
