import pytest

from hwgen.synth.crossings import shortest_period_ns
from hwgen.targets import FAMILIES
from hwgen.targets.boards import Chip, load_board

# `early` gets the clock after 1 ns. `late` gets it through a gate, after 7 to 8 ns.
SDF = r"""
(INTERCONNECT pad/O early/CLK (1000:1000:1000) (1000:1000:1000))
(INTERCONNECT early/O \$gate/I0 (2000:2000:2000) (2000:2000:2000))
(INTERCONNECT early/O \$gate/I1 (3000:3000:3000) (3000:3000:3000))
(INTERCONNECT \$gate/O late/RCLK (2000:2000:2000) (2000:2000:2000))
(INSTANCE early) (IOPATH CLK O (1000:1000:1000) (1000:1000:1000))
(INSTANCE \$gate)
(IOPATH I0 O (1000:1000:1000) (1000:1000:1000)) (IOPATH I1 O (1000:1000:1000) (1000:1000:1000))
"""


def path(start, end, delay):
    steps = [
        {"type": kind, "delay": delay / 2, "to": {"cell": side.split()[-1]}}
        for kind, side in (("clk-to-q", start), ("setup", end))
    ]
    return {"from": start, "to": end, "path": steps}


@pytest.mark.parametrize(
    ("start", "end", "delay", "period"),
    [
        ("posedge late", "posedge early", 10, 17),
        ("posedge late", "negedge early", 10, 34),
        ("negedge early", "posedge late", 20, 28),
        ("negedge early", "posedge late", 2, 14),
        ("posedge late", "posedge late", 50, 0),
        ("<async>", "posedge late", 50, 0),
    ],
)
def test_a_gates_delay_counts_between_clocks(start, end, delay, period):
    assert shortest_period_ns(
        [path(start, end, delay)], SDF, ["CLK", "RCLK", "WCLK"]
    ) == pytest.approx(period)


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("icebreaker", ["set_io clk 35", "set_io -pullup yes uart_rx 6", "set_io uart_tx 9"]),
        (
            "ulx3s",
            [
                'LOCATE COMP "uart_tx" SITE "L4";',
                'IOBUF PORT "button_reset" IO_TYPE=LVCMOS33 PULLMODE=DOWN;',
                'IOBUF PORT "sensor_cs" IO_TYPE=LVCMOS33 PULLMODE=UP;',
            ],
        ),
        (
            "nexys4ddr",
            [
                "set_property PACKAGE_PIN C12 [get_ports button_reset]",
                "set_property PULLUP TRUE [get_ports button_reset]",
                "set_property CFGBVS VCCO [current_design]",
                "create_clock -name oscillator -period 10.000 [get_ports clk]",
            ],
        ),
    ],
)
def test_constraints(name, lines):
    board = load_board(name)
    text = FAMILIES[board.target].constraints(Chip(board=board, divider=1, baud=9600, identity=0))
    assert set(lines) <= set(text.splitlines())
