from pathlib import Path

import numpy as np
import pytest

import ldpcgen
from ldpcgen_cli.sweeps import ebn0_values

RUN = ("simulate", "pc-144", "--workers", 1)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("2.0, 2.4", [2, 2.4]),
        ("2:3:0.2", [2, 2.2, 2.4, 2.6, 2.8, 3]),
        ("-1:0:0.4,5", [-1, -0.6, -0.2, 5]),
        ("3:2:-0.5", [3, 2.5, 2]),
    ],
)
def test_sweeps(text, values):
    assert ebn0_values(text) == values


def test_json_without_a_file(cli):
    points = cli(*RUN, "ipc-cp-144", "--ebn0", "-1,2", "--max-frames", 500, "--json").json["points"]
    assert [(p["code"], p["ebn0_db"], p["frames"]) for p in points] == [
        (code, value, 500) for code in ("pc-144", "ipc-cp-144") for value in (-1, 2)
    ]
    for point in points:
        assert point["fer"] == point["frame_errors"] / 500
        assert point["ber"] == point["bit_errors"] / (500 * 25)
        assert point["ber_interval"][0] < point["ber"] < point["ber_interval"][1]
        assert 1 < point["mean_iterations"] <= 20
    assert not list(Path().iterdir())


def test_the_table_shows_names_as_they_are_and_fits_80_columns(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    name = "[bold]x :smile:"
    cli("convert", "pc-144", "-o", f"{name}.alist")
    ran = cli("simulate", f"{name}.alist", "--workers", 1, "--ebn0", "3")
    title, *table = ran.out.splitlines()
    assert title.startswith(name)
    assert table[-1].split()[2] == "100"
    assert max(map(len, table)) <= 80


def test_a_terminal_gets_a_live_table(cli, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    ran = cli(*RUN, "--ebn0", "1,2", "--json")
    assert len(ran.json["points"]) == 2
    assert "FER" in ran.err
    assert "1 of 2 points done" in ran.err


def test_merge_adds_seeds_and_counts_shared_frames_once(cli):
    def run(name, seed, frames):
        ran = cli(*RUN, "--ebn0", 2, "--seed", seed, "--max-frames", frames, "-o", name, "--json")
        return ran.json["points"][0]["bit_errors"]

    run("a.csv", 1, 300)
    expected = run("b.csv", 1, 500) + run("c.csv", 2, 100) + run("all.csv", 3, 50)
    for _ in range(2):
        ran = cli("merge", "a.csv", "b.csv", "c.csv", "-o", "all.csv", "--json")
        assert [(p["frames"], p["bit_errors"]) for p in ran.json["points"]] == [(650, expected)]
        assert "300 frames are in more than one file" in ran.err
        assert len(Path("all.csv").read_text().splitlines()) == 4


def test_a_design_brings_its_own_arithmetic(cli):
    settings = {"rule": "spa", "bits": (4, 5, 8), "iterations": 7}
    ldpcgen.Design.create(ldpcgen.load("pc-144"), lanes=3, **settings).save("core")
    options = ("--workers", 1, "--ebn0", 2, "--json")
    by_hand = ("--rule", "spa", "--bits", "4,5,8", "--iterations", 7)

    def counts(*arguments):
        (point,) = cli("simulate", *arguments, *options).json["points"]
        return point["frames"], point["bit_errors"], point["mean_iterations"]

    assert counts("core") == counts("pc-144", *by_hand) != counts("pc-144")


def test_decode_replays_the_saved_failures(cli):
    ran = cli(*RUN, "--ebn0", 2, "--max-errors", 7, "--save-failures", "bad.npy", "--json")
    assert "7 of the 7" in ran.err
    assert cli("decode", "pc-144", "bad.npy", "-o", "bits.npy").status == 0
    assert np.load("bits.npy").shape == (7, 25)
    cli(*RUN, "--ebn0", 20, "--max-frames", 9, "--save-failures", "none.npy")
    assert np.load("none.npy").shape == (0, 144)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--ebn0", "2:0.2:3"], "START:STOP:STEP"),
        (["--ebn0", "2:3"], "START:STOP:STEP"),
        (["--ebn0", "2:3:0"], "steps of 0"),
        (["--ebn0", "0:9:1e-9"], "1000 points"),
        (["--ebn0", "nan"], "--ebn0"),
        (["--ebn0", "1e9"], "-50 to 100"),
        (["--ebn0", "2", "--max-frames", "0"], "frames"),
        (["--ebn0", "2", "-o", "."], "not a plain file"),
        (["--ebn0", "2", "-o", "notes.csv"], "not a result file"),
        (["--ebn0", "2", "--save-failures", "notes.csv"], ".npy"),
        (["--ebn0", "2", "--save-failures", "notes.csv/f.npy"], "notes.csv"),
        (["--ebn0", "2", "--save-failures", "f.npy", "pc-144"], "one CODE"),
    ],
)
def test_bad_input(cli, arguments, words):
    Path("notes.csv").write_text("mine")
    ran = cli(*RUN, *arguments)
    assert ran.refused(words)
    assert not ran.out
    assert Path("notes.csv").read_text() == "mine"
