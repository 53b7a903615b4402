import pytest

from ldpcgen.errors import CheckFailed
from ldpcgen_boards.tools import run_tool


def test_a_yosys_error_after_abc_is_named(tmp_path):
    (tmp_path / "a.v").write_text("module a(input x, y, output z); assign z = x ^ y; endmodule")
    script = "read_verilog a.v; techmap; abc -lut 4; select -assert-none t:$lut"
    with pytest.raises(CheckFailed, match="selection is not empty"):
        run_tool("yosys", ["-p", script], tmp_path, "yosys.log")
    assert "Re-integrating ABC results" in (tmp_path / "yosys.log").read_text()


def test_a_yosys_that_stops_before_its_log_is_open_is_heard(tmp_path):
    with pytest.raises(CheckFailed, match="yosys stopped"):
        run_tool("yosys", ["--no-such-option"], tmp_path, "yosys.log")
    assert "no-such-option" in (tmp_path / "yosys.log").read_text()
