import csv
import json
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import ldpcgen
from ldpcgen.formats.writing import write_code
from ldpcgen_boards import Report
from ldpcgen_flow import flow, generate, write_datasheet
from ldpcgen_tb import Verification
from ldpcgen_tb.runner import verilator_root

SMALL = ("ipc-scp-144", "--lanes", "4")
VERILATOR = {"VERILATOR_ROOT": str(verilator_root())}
LINT = (verilator_root() / "bin/verilator_bin", "--lint-only", "-Wall")


def call(folder, *command, env={}):  # noqa: B006
    return subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True, text=True)


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def declared_ports(verilog, module):
    body = verilog.split(f"module {module}(")[1].split("endmodule")[0]
    found = re.findall(r"^ *(in|out)put (?:\[(\d+):0\] )?(\w+);", body, re.M)
    return {(name, direction, str(int(top or 0) + 1)) for direction, top, name in found}


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated") / "my core"
    return generate("ipc-scp-144", folder, lanes=4, encoder=True).folder


@pytest.fixture
def folder(generated, tmp_path):
    return Path(shutil.copytree(generated, tmp_path / "my core"))


def test_the_same_input_gives_the_same_files(generated, tmp_path):
    command = (sys.executable, "-m", "ldpcgen_cli", "generate", *SMALL, "--encoder", "-o", "again")
    assert call(tmp_path, *command, env={"PYTHONHASHSEED": "7"}).returncode == 0
    assert contents(tmp_path / "again") == contents(generated)
    verilog = (generated / "ldpc_decoder.v").read_text()
    assert not re.search(r"readmem|`include|\.py\b", verilog)


@pytest.fixture(scope="module")
def streaming(tmp_path_factory):
    settings = {"architecture": "streaming", "aresetn": True, "encoder": True}
    return generate("ipc-scp-144", tmp_path_factory.mktemp("streaming"), **settings).folder


@pytest.mark.parametrize(("core", "reset"), [("generated", "rst"), ("streaming", "aresetn")])
def test_each_core_names_its_design_its_terms_and_its_true_ports(request, core, reset):
    generated = request.getfixturevalue(core)
    assert f" {reset}," in (generated / "ldpc_decoder.sdc").read_text()
    guide = (generated / "ldpc_decoder.md").read_text()
    assert "yours to use freely" in guide
    for module in ("ldpc_decoder", "ldpc_encoder"):
        verilog = (generated / f"{module}.v").read_text()
        assert f"\n// Design {ldpcgen.Design.load(generated).digest}\n" in verilog
        assert "yours to use" in verilog
        ports = declared_ports(verilog, module)
        assert (reset, "in", "1") in ports
        assert set(re.findall(r"^// (\w+) +(in|out) +(\d+) ", verilog, re.M)) == ports
        assert all("| `{}` | {} | {} |".format(*port) in guide for port in ports)


def test_python_takes_any_source_and_names_keywords(generated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    design = ldpcgen.Design.load(generated)
    made = generate(design)
    assert made.verilog == Path("out/ipc-scp-144/ldpc_decoder.v") and not made.encoder_verilog
    assert made.verilog.read_bytes() == (generated / "ldpc_decoder.v").read_bytes()
    assert generate(made.folder, iterations=7).folder == made.folder
    assert ldpcgen.Design.load(made.folder).iterations == 7
    table = generate([[0, 1, 2, 0], [2, 0, 1, 3]], "table", z=5, puncture="0:5", lanes=None)
    assert (table.design.code.transmitted, table.design.lanes) == (15, 5)
    for source, settings, words in [
        ("pc-144", {"lane": 4}, "no setting 'lane'"),
        ("pc-144", {"iterations": 0}, "`iterations`"),
        ("pc-144", {"folder": made.verilog}, "`folder`"),
        ("pc-144", {"folder": made.verilog / "inside"}, "not a folder"),
        (design, {"puncture": "0:4"}, "drop `puncture`"),
    ]:
        with pytest.raises(ldpcgen.InputError, match=words):
            generate(source, **settings)


@pytest.mark.parametrize("core", ["generated", "streaming"])
def test_the_verilog_bench_passes_and_can_fail(icarus, request, core, tmp_path):
    folder = Path(shutil.copytree(request.getfixturevalue(core), tmp_path / "my core"))
    build = ("iverilog", "-g2005", "-o", "bench.vvp", "ldpc_decoder_tb.v", "ldpc_decoder.v")
    assert call(folder, *build).returncode == 0
    good = call(folder, "vvp", "bench.vvp")
    assert good.returncode == 0 and "PASS" in good.stdout

    expected = folder / "ldpc_decoder_expected.hex"
    beats = expected.read_text().split()
    beats[5] = f"{int(beats[5], 16) ^ 1:x}"
    expected.write_text("\n".join(beats))
    bad = call(folder, "vvp", "bench.vvp")
    assert bad.returncode == 1 and "FAIL: output beat 5" in bad.stdout


@pytest.mark.parametrize("target", ["sim", "lint"])
def test_fusesoc_runs_the_core(icarus, generated, tmp_path, target):
    shutil.copytree(generated, tmp_path / "core")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/verilator").symlink_to(LINT[0])
    path = os.pathsep.join(
        [str(tmp_path / "bin"), os.path.dirname(sys.executable), os.environ["PATH"]]
    )
    command = (
        "-m",
        "fusesoc.main",
        "--cores-root",
        "core",
        "run",
        "--target",
        target,
        "ldpcgen:ldpc:ldpc_decoder",
    )
    env = VERILATOR | {
        "PATH": path,
        "XDG_CACHE_HOME": str(tmp_path),
        "XDG_DATA_HOME": str(tmp_path),
    }
    ran = call(tmp_path, sys.executable, *command, env=env)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert {"sim": "PASS", "lint": "--lint-only"}[target] in ran.stdout + "".join(
        file.read_text() for file in tmp_path.rglob("*.vc")
    )


@pytest.fixture(scope="module")
def switching(tmp_path_factory):
    codes, folder = ["ccsds-tc-128", "wifi-648-r56"], tmp_path_factory.mktemp("switching")
    return generate(codes, folder, lanes=4, outer="bch:2", encoder=True).folder


def test_a_sets_headers_and_table_number_the_codes_as_json_does(icarus, cli, switching, tmp_path):
    listed = cli("generate", switching, "-o", "again", "--json").json["codes"]
    assert [(code["number"], code["name"], code["k"]) for code in listed] == [
        (0, "ccsds-tc-128", 50),
        (1, "wifi-648-r56", 520),
    ]
    with (switching / "ldpc_decoder_codes.csv").open() as table:
        assert list(csv.DictReader(table)) == [{k: str(v) for k, v in c.items()} for c in listed]
    (tmp_path / "show.c").write_text(
        '#include <stdio.h>\n#include "ldpc_decoder_codes.h"\n'
        'int main(void) { printf("%lu", ldpc_decoder_codes[LDPC_DECODER_CODE_WIFI_648_R56].k); }'
    )
    assert call(tmp_path, "gcc", "-Wall", "-Werror", "-I", switching, "show.c").returncode == 0
    assert call(tmp_path, "./a.out").stdout == "520"
    (tmp_path / "show.v").write_text(
        '`include "ldpc_decoder_codes.vh"\n'
        'module show; initial $write("%0d", `LDPC_DECODER_CODE_WIFI_648_R56); endmodule\n'
    )
    assert call(tmp_path, "iverilog", "-I", switching, "-o", "show", "show.v").returncode == 0
    assert call(tmp_path, "vvp", "show").stdout == "1"


def test_a_sets_own_bench_passes(icarus, switching, tmp_path):
    sources = "ldpc_decoder_tb.v", "ldpc_decoder.v"
    assert call(switching, "iverilog", "-g2005", "-o", tmp_path / "bench", *sources).returncode == 0
    assert "PASS" in call(switching, "vvp", tmp_path / "bench").stdout


def test_a_command_for_one_code_takes_a_member_of_a_set(cli, switching):
    point = ("--ebn0", 2, "--max-frames", 8, "--workers", 1, "--json")
    assert cli("simulate", switching, *point).refused("holds 2 codes: name one")
    (found,) = cli("simulate", f"{switching}:wifi-648-r56", *point).json["points"]
    assert found["code"] == "wifi-648-r56+bch:2"
    assert cli("info", f"{switching}:0", "--json").json["n"] == 128


def test_a_folders_outer_code_serves_encode_as_it_does_decode(cli, switching):
    payload = np.random.default_rng(0).integers(2, size=(3, 50), dtype=np.uint8)
    np.save("payload.npy", payload)
    assert cli("encode", f"{switching}:0", "payload.npy", "-o", "sent.npy").status == 0
    assert cli("decode", f"{switching}:0", "sent.npy", "--hard", "-o", "back.npy").status == 0
    assert np.array_equal(np.load("back.npy"), payload)


def test_every_command_takes_the_fields_of_a_5g_member(cli):
    ldpcgen.Design.create(["nr-bg2-z4-p6", "ccsds-tc-128"], lanes=4).save(".")
    for name, columns in (("p6-f10", 6), ("p5-f10", 5), ("p6-p5-f10", 5)):
        facts = cli("info", f".:nr-bg2-z4-{name}", "--json").json
        assert (facts["k"], facts["n"]) == (30, 4 * (10 + columns))
    np.save("payload.npy", np.ones((1, 30), np.uint8))
    assert cli("encode", ".:nr-bg2-z4-p5-f10", "payload.npy", "-o", "sent.npy").status == 0
    assert cli("info", ".:nr-bg2-z4-f10").refused("no code", "nr-bg2-z4-p6")


def test_a_sets_self_test_is_sized_with_its_encoder(cli):
    refused = cli("flow", "wifi", "--board", "tang-nano-9k", "--self-test", "-o", "big")
    assert refused.status == 1 and "drop --self-test" in refused.err


def test_build_refuses_what_cannot_fit_before_it_starts(cli, switching):
    refused = cli("build", switching, "--board", "icebreaker")
    assert refused.status == 1 and "it needs about" in refused.err
    assert not (switching / "build").exists()


def test_a_set_that_cannot_fit_is_refused_before_anything_is_written(cli):
    refused = cli("flow", "dvbs2-16200", "--lanes", 90, "--board", "ulx3s-12f", "-o", "big")
    assert refused.status == 1 and "does not fit ulx3s-12f" in refused.err
    assert not Path("big").exists()


@pytest.mark.parametrize("kind", ["generated", "streaming", "switching"])
@pytest.mark.parametrize("core", ["ldpc_decoder.v", "ldpc_encoder.v"])
def test_lint_is_clean_with_the_waivers_only(request, kind, core):
    generated = request.getfixturevalue(kind)
    waived = call(generated, *LINT, "ldpc_decoder.vlt", core, env=VERILATOR)
    assert (waived.returncode, waived.stderr) == (0, "")
    assert call(generated, *LINT, core, env=VERILATOR).returncode != 0


def test_two_cores_live_in_one_design(icarus, cli, folder):
    other = ("nr-bg2-z4-p6", "--name", "other", "--rule", "spa", "--emit", "posteriors")
    assert cli("generate", *other, "-o", "second").status == 0
    lint = call("second", *LINT, "other.vlt", "other.v", env=VERILATOR)
    assert (lint.returncode, lint.stderr) == (0, "")
    for path in Path("second").glob("other*"):
        shutil.copy(path, folder)
    # Both benches run side by side, so neither may end the simulation.
    for bench in folder.glob("*_tb.v"):
        bench.write_text(bench.read_text().replace("$finish;", "force clk = 0;"))
    (folder / "end.v").write_text("module stop; initial #100000 $finish; endmodule\n")
    sources = [path.name for path in folder.glob("*.v")]
    assert call(folder, "iverilog", "-g2005", "-o", "both.vvp", *sources).returncode == 0
    assert call(folder, "vvp", "both.vvp").stdout.count("PASS") == 2


def test_a_folder_stands_for_its_design(cli, folder):
    result = cli("generate", folder, "--lanes", 6, "--iterations", 9, "-o", "wider", "--json").json
    before, after = ldpcgen.Design.load(folder), ldpcgen.Design.load("wider")
    assert (result["lanes"], after.iterations) == (6, 9)
    assert (after.arithmetic, after.llrs_per_beat) == (before.arithmetic, before.llrs_per_beat)


def test_a_design_is_never_mistaken_for_its_code(cli):
    generate("pc-144", "pc-144", lanes=1, rule="min-sum", iterations=5)
    short = ("--ebn0", 3, "--max-frames", 10, "--workers", 1, "--json")
    for name in ("./pc-144", "pc-144/design.json"):
        assert "5 iterations" in cli("simulate", name, *short).json["points"][0]["decoder"]
    ran = cli("simulate", "pc-144", *short)
    assert "20 iterations" in ran.json["points"][0]["decoder"] and "./pc-144" in ran.err


def test_changing_a_folder_in_place_warns_of_its_old_build(cli, folder):
    (folder / "build/icebreaker").mkdir(parents=True)
    (folder / "build/icebreaker/build.json").write_text('{"design": "0123"}')
    ran = cli("generate", folder, "--emit", "posteriors", "--bits", "5,6,9", "--json")
    assert ran.json["bits_per_beat"] == ldpcgen.Design.load(folder).bits_per_beat == 32
    assert "input [31:0] s_axis_tdata" in (folder / "ldpc_encoder.v").read_text()
    assert "icebreaker holds an earlier design's build" in ran.err


def test_renaming_a_core_keeps_its_encoder_and_warns_of_the_old_files(cli, folder):
    before = (folder / "ldpc_decoder.v").read_bytes()
    ran = cli("generate", folder, "--name", "other_decoder")
    assert "still holds the files of ldpc_decoder" in ran.err
    assert "module other_encoder" in (folder / "other_encoder.v").read_text()
    assert (folder / "ldpc_decoder.v").read_bytes() == before
    assert "warning" not in cli("generate", folder).err


def test_verify_replays_failures_and_reports_a_mismatch(icarus, cli, folder):
    np.save("bad.npy", np.random.default_rng(0).integers(-9, 12, (2, 144), dtype=np.int8))
    replay = ("verify", folder, "--sim", icarus, "--replay", "bad.npy")
    result = cli(*replay, "--json").json
    assert (result["frames"], result["mismatches"]) == (2, 0)
    saved = folder / "design.json"
    saved.write_text(saved.read_text().replace('"offset": 1', '"offset": 3'))
    ran = cli(*replay)
    assert ran.status == 1 and re.search(r"failed: frame \d \(replay\), .*expected", ran.err)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("generate", "no-such-code"), "no-such-code"),
        (("generate", "ipc-cp-10000", "--lanes", 30), "lanes must divide 100"),
        (("generate", "ipc-rp-144", "--lanes", 65), "general network"),
        (("generate", "pc-144", "--bits", "5,6,5"), "posterior"),
        (("generate", "pc-144", "--name", "a b"), "cannot name a module"),
        (("generate", "pc-144", "--puncture", "0:12", "--encoder"), "product"),
        (("generate", "pc-144", "--encoder", "--name", "n" * 48), "shorter --name"),
        (("generate", "pc-144", "--name", "n" * 48), "shorter --name"),  # it holds an encoder
        (("flow", "pc-144", "--encoder", "--name", "n" * 48), "shorter --name"),
        (("flow", "pc-144", "--architecture", "streaming", "--rule", "spa"), "architecture banked"),
        (("flow", "pc-144", "--board", "nope"), "nope"),
        (("flow", "pc-144", "--sim", "questa"), "verilator or icarus"),
        (("flow", "pc-144", "--frames", 0), "1 or more"),
        (("flow", "pc-144", "--freq", -1), "MHz"),
    ],
)
def test_bad_input_leaves_the_folder_whole(cli, generated, folder, arguments, words):
    ran = cli(*arguments, "-o", folder)
    assert ran.refused(words) and "Generating" not in ran.err
    assert contents(folder) == contents(generated)


def test_a_closed_pipe_is_no_failed_check():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-u", "-m", "ldpcgen_cli", "boards"]
    assert subprocess.run(command, stdout=writer).returncode == 141
    os.close(writer)


def test_verify_names_what_is_missing(cli, folder, monkeypatch):
    assert cli("verify", "nowhere").refused("nowhere", "generate")
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")
        assert cli("verify", folder, "--sim", "icarus").refused("apt-get install iverilog")
        assert cli("verify", folder).refused("make", "PATH")
    (folder / "ldpc_decoder.v").unlink()
    assert cli("verify", folder).refused("ldpc_decoder.v is missing")


def test_flow_refuses_a_large_matrix_before_it_is_scheduled(cli, monkeypatch):
    monkeypatch.delattr("ldpcgen.hardware.layering.pack")
    ran = cli("flow", "peg-38416", "--board", "ulx3s-25f")
    assert ran.status == 1 and "Kb of ROM" in ran.err and "hold 1,008 Kb" in ran.err


def test_flow_says_when_no_lane_count_fits(cli):
    ran = cli("flow", "ipc-scp-10000", "--board", "icebreaker", "--json")
    assert "does not fit" in json.loads(ran.out)["failure"]
    assert ran.status == 1 and "does not fit icebreaker at any lane count" in ran.err


@pytest.mark.parametrize(
    ("settings", "advice"),
    [({"lanes": 100}, "fewer `lanes`"), ({"architecture": "streaming"}, 'architecture="banked"')],
)
def test_flow_refuses_a_core_that_is_too_large_before_any_step(tmp_path, settings, advice):
    with pytest.raises(ldpcgen.CheckFailed, match=f"does not fit ulx3s-25f.*{advice}"):
        flow("ipc-scp-10000", tmp_path / "new", board="ulx3s-25f", **settings)
    assert not (tmp_path / "new").exists()


def test_a_failed_flow_keeps_the_earlier_design(icarus, cli, generated, folder):
    fast = ("--sim", icarus, "--frames", 1, "--iterations", 2, "--llrs-per-beat", 8)
    ran = cli(
        "flow", "pc-144", "--lanes", 2, *fast, "--board", "ulx3s-12f", "--freq", 275, "-o", folder
    )
    assert ran.status == 1 and "misses timing" in ran.err and "--freq" in ran.err
    shutil.rmtree(folder / "unfinished")
    assert contents(folder) == contents(generated)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_a_gowins_datasheet_calls_its_highest_clock_a_bound(streaming, tmp_path):
    folder = shutil.copytree(streaming, tmp_path / "core")
    timing = {"cycles_per_frame": 900, "latency_cycles": 950, "latency_iterations": 3}
    checked = Verification(simulator="verilator", frames=9, mean_iterations=5, **timing)
    area = {"luts": 1, "ffs": 1, "brams": 1, "figures_from": "a test", "folder": folder}
    rest = {"bitstream": None, "baud": 1, "self_test": False, "seed": 1, "fmax_is_bound": True}
    built = Report(board="tang-nano-9k", clock_mhz=50, fmax_mhz=61.2, **area, **rest)
    text = Page(write_datasheet(folder, checked, built).read_text(encoding="utf-8")).text
    assert "at most 61.2 MHz: nextpnr does not time" in text
    assert "nextpnr-himbaechel-gowin" in text and "streaming" in text and "aresetn" in text
    with pytest.raises(ldpcgen.InputError, match="not for icebreaker"):
        write_datasheet(folder, checked, built, "icebreaker")
    checked.failure = "frame 3 differs"
    with pytest.raises(ldpcgen.InputError, match="passed"):
        write_datasheet(folder, checked, built)


def test_flow_takes_a_users_file_to_a_bitstream(cli, folder):
    name = "my <b>$x$ [exit] `code`; é"
    write_code(ldpcgen.load("nr-bg2-z4-p6"), f"{name}.qc")
    result = cli(
        "flow", f"{name}.qc", "--board", "ulx3s-12f", "--frames", 8, "-o", folder, "--json"
    ).json
    checked, built = result["verify"], result["build"]
    assert checked["mismatches"] == 0 and checked["frames"] > 8
    assert built["fmax_mhz"] >= built["clock_mhz"]
    assert Path(built["bitstream"]).stat().st_size > 50_000
    assert result["mbps"] == pytest.approx(
        40 * built["clock_mhz"] / checked["cycles_per_frame"], abs=0.01
    )
    assert not (folder / "unfinished").exists()
    assert ldpcgen.Design.load(folder).digest in (folder / "ldpc_encoder.v").read_text()

    page = Page((folder / "datasheet.html").read_text(encoding="utf-8"))
    assert name in page.text and f"{built['luts']:,}" in page.text
    assert "svg" in page.tags and "script" not in page.tags
    assert all(link.startswith("#") for link in page.links)
    for suffix in ("v", "sdc", "core", "vlt"):
        assert "[exit]" not in (folder / f"ldpc_decoder.{suffix}").read_text()
