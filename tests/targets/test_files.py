import json
import sys
from dataclasses import asdict, replace

import pytest

from hwgen.errors import InputError
from hwgen.targets import FAMILIES
from hwgen.targets.artix7.vivado import vivado_part
from hwgen.targets.boards import Chip, board_names, choose_baud, clock_divider, load_board

ARTY = """\
title = "Arty für alle"
platform = "arty_a7.ArtyA7_35Platform"
[pins]
uart_rx = "uart:0:rx"
uart_tx = "uart:0:tx"
class = "led:0"
"""
BARE = """\
device = "ice40up5k"
package = "sg48"
oscillator_mhz = 16
[pins]
clock = 35
uart_rx = "6"
uart_tx = "9"
alarm = "!11"
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "my board.toml").write_bytes(text.encode(encoding))
    return load_board(tmp_path / "my board.toml")


@pytest.mark.parametrize(
    ("name", "device", "megahertz", "sites"),
    [
        ("icebreaker", "iCE40UP5K", 12, ("35", "6", "9", "11")),
        ("nexys4ddr", "XC7A100T", 100, ("E3", "C4", "D4", "N15")),
        ("ulx3s", "LFE5U-85F", 25, ("G2", "M1", "L4", "D1")),
    ],
)
def test_shipped_boards(name, device, megahertz, sites):
    board = load_board(name)
    assert name in board_names() and (board.device, board.oscillator_mhz) == (device, megahertz)
    assert tuple(board.pins[p].site for p in ("clk", "uart_rx", "uart_tx", "led_alarm")) == sites
    assert board.pins["led_alarm"].inverted == (name == "icebreaker")
    assert board.pins["button_reset"].inverted == (name != "ulx3s")
    chip = Chip(board=board, divider=1, baud=choose_baud(board, 1), identity=1)
    assert Chip.from_json(json.loads(json.dumps(asdict(chip)))) == chip and chip.baud == 1_000_000


def test_another_device_of_a_family_brings_its_own_size(tmp_path):
    board = load(tmp_path, ARTY)
    assert vivado_part(board) == "xc7a35ticsg324-1L" and board.class_leds == ["led_class_0"]
    assert FAMILIES["artix7"].target(board).capacity["luts"] == 20_800
    small = FAMILIES["ecp5"].target(replace(load_board("ulx3s"), device="LFE5U-25F"))
    assert small.router.arguments[0] == "--25k" and small.capacity["brams"] == 56


def test_a_board_needs_no_platform(tmp_path):
    board = load(tmp_path, BARE)
    assert (board.target, board.baud, board.pins["clk"].site) == ("ice40", 115_200, "35")
    assert board.pins["led_alarm"].inverted


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    assert load(tmp_path, ARTY.replace("\n", "\r\n"), encoding) == load(tmp_path, ARTY)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (ARTY, "arty_a7.", "arty7.", "Did you mean .*'arty_a7'"),
        (ARTY, ".ArtyA7_35Platform", "", 'Choose one of "arty_a7.ArtyA7_35Platform"'),
        (ARTY, "ArtyA7_35Platform", "subprocess", "platform can't be"),
        (ARTY, "arty_a7.ArtyA7_35Platform", "icestick", "can't build for the iCE40HX1K"),
        (ARTY, "led:0", "led:9", "no such pin. Did you mean"),
        (ARTY, "uart:0:rx", "uart:0:tx", "points the other way"),
        (ARTY, "class", "clas", "no key 'pins.clas'. Did you mean 'class'"),
        (ARTY, 'class = "led:0"', "baud = 9600", r"Move it above \[pins\]"),
        (ARTY, '"led:0"', "“led:0”", "straight quotes"),
        (ARTY, 'class = "led:0"', 'sensor_cs = "pmod_0:1"', "or none"),
        (ARTY, "title", 'programmer = "--bulk-erase"\ntitle', "plain name"),
        (BARE, '"!11"', '"9"', "pins.uart_tx and pins.alarm are both on pin 9"),
        (BARE, '"!11"', '"11]; exec rm"', "no such pin"),
        (BARE, '"!11"', "true", "must name one pin"),
        (BARE, "16", '"16 MHz"', "without quotes"),
        (BARE, "16", "16_000_000", "from 0.1 to 400"),
        (BARE, "16", "nan", "from 0.1 to 400"),
        (BARE, "oscillator_mhz = 16", "", "needs oscillator_mhz"),
        (BARE, 'uart_tx = "9"', "", "needs pins.uart_tx"),
        (BARE, "sg48", "tq144", "Choose one of SG48"),
        (BARE, "[pins]", "", r"Move it below \[pins\]"),
        (BARE, BARE, "", "needs a platform"),
    ],
)
def test_mistakes_are_named(tmp_path, text, old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        load(tmp_path, text.replace(old, new))
    assert "my board.toml" in str(caught.value)


def test_a_file_cannot_import_a_module(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="has no board 'planted'"):
        load(tmp_path, ARTY.replace("arty_a7", "planted"))
    assert "planted" not in sys.modules


def test_an_unknown_name_lists_the_boards():
    with pytest.raises(InputError, match=r"nexys4ddr, ulx3s.*Did you mean 'icebreaker'"):
        load_board("ice-breaker")


@pytest.mark.parametrize(
    ("name", "clock", "divider", "baud"),
    [
        ("icebreaker", 6, 2, 500_000),
        ("icebreaker", 1, 12, 125_000),
        ("ulx3s", 12.5, 2, 500_000),
        ("ulx3s", 4.167, 6, 460_800),
        ("nexys4ddr", 50, 2, 1_000_000),
    ],
)
def test_a_divided_clock_gets_a_baud_rate_that_it_can_keep(name, clock, divider, baud):
    board = load_board(name)
    assert (clock_divider(board, clock), choose_baud(board, divider)) == (divider, baud)


@pytest.mark.parametrize(("clock", "advice"), [(4, "6 or 3."), (8, "12 or 6."), (24, "12.")])
def test_a_clock_that_would_need_a_pll_is_refused(clock, advice):
    with pytest.raises(InputError, match=f"Use --clock {advice}$"):
        clock_divider(load_board("icebreaker"), clock)
