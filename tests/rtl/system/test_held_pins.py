"""The ULX3S's ``wifi_gpio0``, which reloads the FPGA of some boards unless it is high."""

import pytest

from hwgen.rtl import EngineOptions, generate
from hwgen.rtl.system.generator import wrapper_verilog
from hwgen.targets import FAMILIES
from hwgen.targets.boards import Chip, load_board
from tests.networks import dense_network


def chip_on(board):
    return Chip(board=load_board(board).without_sensors(), divider=1, baud=115_200, identity=0)


@pytest.mark.parametrize(
    ("board", "own", "other"), [("ulx3s", "L2", "F1"), ("ulx3s-v316", "F1", "L2")]
)
def test_each_revision_holds_its_own_pin_only(board, own, other):
    text = FAMILIES[chip_on(board).board.target].constraints(chip_on(board))
    assert f'LOCATE COMP "held_high_0" SITE "{own}";' in text and f'"{other}"' not in text


def test_the_pins_are_driven_and_a_file_may_have_none(tmp_path):
    path = tmp_path / "mine.toml"
    text = 'platform = "ulx3s.ULX3S_12F_Platform"\n[pins]\nuart_rx = "M1"\nuart_tx = "L4"\n'
    path.write_text(text)
    assert load_board(path).held_high == []
    path.write_text(text + 'high = ["L2", "!F1"]')
    hardware = generate(dense_network(0, (2, 2)), EngineOptions(target="ecp5")).hardware
    files = wrapper_verilog(hardware, classes=2, target="ecp5", clock_mhz=25, chip=chip_on(path))
    assert "assign held_high_0 = 1'h1;" in files["hwgen_board.v"]
    assert "assign held_high_1 = 1'h0;" in files["hwgen_board.v"]
