import json

from ldpcgen_boards.ram_registers import REACH, pull_in


def cell(kind, x, y, bel, **nets):
    return {
        "type": kind,
        "parameters": {},
        "attributes": {"NEXTPNR_BEL": f"X{x}/Y{y}/{bel}"},
        "connections": {port: [net] for port, net in nets.items()},
    }


def test_far_registers_move_to_legal_sites_and_nothing_else_changes(tmp_path):
    edge = 10 + REACH
    cells = {
        "ram": cell("DP16KD", 10, 20, "EBR0", **{f"DOB{i}": 100 + i for i in range(9)}),
        "near": cell("TRELLIS_FF", 12, 21, "SLICEA.FF0", M=108, CLK=1),
        "unrelated": cell("TRELLIS_FF", 80, 21, "SLICEA.FF0", M=7, CLK=1),
        # On the way to the far registers: a tile with another reset, one with distributed RAM,
        # and one where a slice has another enable.
        "reset": cell("TRELLIS_FF", edge - 1, 21, "SLICEA.FF0", DI=8, CLK=1, LSR=2),
        "lutram": cell("TRELLIS_RAMW", edge - 2, 21, "SLICEC.RAMW"),
        "enabled": cell("TRELLIS_FF", edge - 3, 21, "SLICEA.FF0", DI=9, CLK=1, CE=3),
    }
    for i in range(8):
        cells[f"far{i}"] = cell("TRELLIS_FF", 70 + i, 21, "SLICEA.FF0", M=100 + i, CLK=1)
    path = tmp_path / "placed.json"
    path.write_text(json.dumps({"modules": {"top": {"cells": cells}}}))

    assert pull_in(path) == 8
    after = json.loads(path.read_text())["modules"]["top"]["cells"]
    sites = [after[f"far{i}"]["attributes"]["NEXTPNR_BEL"] for i in range(8)]
    assert sites[:6] == [f"X{edge - 3}/Y21/SLICE{s}.FF{i}" for s in "BCD" for i in (0, 1)]
    assert sites[6:] == ["X12/Y21/SLICEA.FF1", "X12/Y21/SLICEB.FF0"]
    for i in range(8):
        after[f"far{i}"]["attributes"] = cells[f"far{i}"]["attributes"]
    assert after == cells
