"""Mending a placement, judged by the rules of an ECP5's tile."""

import json
import re
from collections import defaultdict

import numpy as np

from ldpcgen_boards.families.ecp5_placement import mend_placement

WIDTH, HEIGHT = 60, 4


def cell(kind, x, y, site, inputs, output, net):
    part = {"TRELLIS_FF": "FF", "TRELLIS_COMB": "K"}[kind]
    return {
        "type": kind,
        "parameters": {"SD": "1 " if "DI" in inputs else "0 "} if part == "FF" else {},
        "attributes": {"NEXTPNR_BEL": f"X{x}/Y{y}/SLICE{'ABCD'[site // 2]}.{part}{site % 2}"},
        "port_directions": dict.fromkeys(inputs, "input") | {output: "output"},
        "connections": {port: [source] for port, source in inputs.items()} | {output: [net]},
    }


def crowded_chip():
    """Each tile has five registers with LUTs before them. One more register, with a reset of its
    own, belongs in the first tile but lies in the last, which is the only empty one."""
    rng, cells = np.random.default_rng(0), {}
    for tile, (x, y) in enumerate(list(np.ndindex(WIDTH, HEIGHT))[:-1]):
        for site in range(5):
            net = 100 + 20 * tile + 2 * site
            enable = {"CE": 100 + 20 * tile} if site // 2 == tile % 3 else {}
            sources = {port: 100 + 20 * tile + 2 * int(rng.integers(5)) for port in "AB"}
            cells[f"lut{net}"] = cell("TRELLIS_COMB", x, y, site, sources, "F", net + 1)
            cells[f"ff{net}"] = cell("TRELLIS_FF", x, y, site, {"DI": net + 1} | enable, "Q", net)
    cells["exile"] = cell("TRELLIS_FF", WIDTH - 1, HEIGHT - 1, 0, {"M": 100, "LSR": 2}, "Q", 1)
    cells["clear"] = cell("TRELLIS_COMB", 0, 0, 7, {"A": 1, "B": 102}, "F", 2)
    return cells


def place(cell):
    x, y, pair, part, half = re.fullmatch(
        r"X(\d+)/Y(\d+)/SLICE(.)\.(K|FF)(.)", cell["attributes"]["NEXTPNR_BEL"]
    ).groups()
    return int(x), int(y), pair, half, part


def wiring(cell):
    return {"D" if port in ("DI", "M") else port: n for port, n in cell["connections"].items() if n}


def test_an_exiled_register_comes_home_and_every_rule_still_holds(tmp_path):
    before, path = crowded_chip(), tmp_path / "placed.json"
    path.write_text(json.dumps({"modules": {"top": {"cells": before}}}))
    slowest, mended = mend_placement(path)
    cells = json.loads(path.read_text())["modules"]["top"]["cells"]
    assert slowest > 8 and mended < 3 and place(cells["exile"])[0] < 4

    assert {name: wiring(c) for name, c in cells.items()} == {
        n: wiring(c) for n, c in before.items()
    }
    assert len({place(c) for c in cells.values()}) == len(cells)
    luts = {
        c["connections"]["F"][0]: place(c)[:4] for c in cells.values() if "F" in c["connections"]
    }
    resets, enables = defaultdict(set), defaultdict(set)
    for register in (c for c in cells.values() if c["type"] == "TRELLIS_FF"):
        ports, at = register["connections"], place(register)
        resets[at[:2]].add(str(ports.get("LSR")))
        enables[at[:3]].add(str(ports.get("CE")))
        assert register["parameters"]["SD"] == ("1 " if ports.get("DI") else "0 ")
        assert not ports.get("DI") or luts[ports["DI"][0]] == at[:4]
    assert {len(kinds) for kinds in (*resets.values(), *enables.values())} == {1}
