import json
import re
from functools import cache

import pytest

from hwgen.errors import CheckError, InputError, ToolError
from hwgen.synth import TARGETS, check_fit, check_timing, harness, route, synthesize
from hwgen.tools.cache import cache_root
from hwgen.tools.yowasp import Tool
from tests.synth.designs import COUNTER, WIDE, hardware, synthesis_with, write


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """Each design is synthesised once. Every test still routes in an empty cache."""
    return cache(lambda text, target: synthesize(write(tmp_path_factory.mktemp("v"), text), target))


def routing_log():
    (log,) = cache_root().glob("route/*/nextpnr.log")
    return log.read_text()


@pytest.mark.parametrize("target", ["ecp5", "ice40"])
def test_routes_a_counter_on_its_own_pins(mapped, target):
    synthesis = mapped(COUNTER, target)
    routed = route(synthesis, 900)
    assert not routed.harness
    assert 40 < routed.fmax_mhz < 700
    assert (routed.logic_cells is None) if target == "ecp5" else (12 <= routed.logic_cells <= 18)
    with pytest.raises(CheckError, match=f"reaches {routed.fmax_mhz:g} MHz of 900 MHz"):
        check_timing(routed, hardware(), 900)

    messages = []
    assert route(synthesis, 900, messages.append) == routed
    assert messages == []


def test_the_same_design_routes_the_same_way(mapped, tmp_path, monkeypatch):
    synthesis = mapped(WIDE, "ice40")
    first = route(synthesis, 12)
    monkeypatch.setenv("HWGEN_CACHE", str(tmp_path / "another"))
    assert route(synthesis, 12) == first


def test_the_harness_times_logic_between_ports_and_is_not_counted(mapped):
    synthesis = mapped(WIDE, "ice40")
    routed = route(synthesis, 12)
    assert routed.harness
    # The harness alone, with one LUT between registers, would pass 100 MHz.
    assert 20 < routed.fmax_mhz < 60
    assert 64 <= routed.logic_cells <= 68
    assert int(re.search(r"ICESTORM_LC:\s+(\d+)", routing_log())[1]) >= routed.logic_cells + 128


def test_ecp5_luts_are_what_nextpnr_counts(tmp_path):
    design = """
    module hwgen_top(input clk, input [15:0] a, input [3:0] to, from, output reg [15:0] y);
      reg [15:0] memory [0:15];
      always @(posedge clk) begin memory[to] <= a; y <= y + (memory[from] ^ a >> to); end
    endmodule
    """
    synthesis = synthesize(write(tmp_path, design), "ecp5")
    assert {"LUT4", "CCU2C", "TRELLIS_DPR16X4"} <= set(synthesis.cells)
    route(synthesis, 50)
    assert int(re.search(r"Total LUT4s:\s+(\d+)", routing_log())[1]) == synthesis.resources["luts"]


def test_the_ecp5_harness_routes(mapped):
    routed = route(mapped(WIDE, "ecp5"), 50)
    assert routed.harness
    assert 50 < routed.fmax_mhz < 250


@pytest.mark.parametrize("target", ["ecp5", "ice40"])
def test_in_the_harness_every_cell_is_driven_and_reaches_the_pin(mapped, target):
    synthesis = mapped(WIDE, target)
    bare = json.loads(synthesis.netlist_json.read_text())["modules"]["hwgen_top"]
    module = harness.add_harness(bare, synthesis.target.family.nextpnr)
    assert harness.port_bits(module) == 3
    assert all(module["cells"][name] == cell for name, cell in bare["cells"].items())

    def nets(cell, direction):
        pins = (pin for pin, way in cell["port_directions"].items() if way == direction)
        return [bit for pin in pins for bit in cell["connections"][pin] if isinstance(bit, int)]

    outputs = [
        (net, name) for name, cell in module["cells"].items() for net in nets(cell, "output")
    ]
    drivers = dict(outputs)
    assert len(drivers) == len(outputs)
    pins = {port["bits"][0] for port in module["ports"].values() if port["direction"] == "input"}
    reached, pending = set(), list(module["ports"]["serial_out"]["bits"])
    while pending:
        if (net := pending.pop()) not in pins and drivers[net] not in reached:
            reached.add(drivers[net])
            pending += nets(module["cells"][drivers[net]], "input")
    assert reached == set(module["cells"])


def test_a_design_that_fits_until_it_is_placed_says_what_to_change(tmp_path):
    design = """
    module hwgen_top(input clk, input [2699:0] x, output reg [2699:0] y);
      always @(posedge clk) y <= x;
    endmodule
    """
    synthesis = synthesize(write(tmp_path, design), "ice40")
    folded = hardware("folded", pes=8)
    check_fit(synthesis, folded)
    for _ in ("routed", "from the cache"):
        with pytest.raises(CheckError, match=r"of 5,280 logic cells with the registers.*--pes 4"):
            route(synthesis, 12, hardware=folded)


def test_a_crash_is_no_verdict_on_the_design_and_is_not_kept(mapped, monkeypatch):
    synthesis = mapped(COUNTER, "ice40")

    def crash(self, arguments, *, log, **options):
        log.write_text("ERROR: out of memory")
        return 1

    with monkeypatch.context() as patch:
        patch.setattr(Tool, "run", crash)
        with pytest.raises(ToolError, match="out of memory"):
            route(synthesis, 12)
    assert route(synthesis, 12).fmax_mhz > 12


def test_refuses_what_cannot_be_routed(tmp_path):
    with pytest.raises(InputError, match="Vivado"):
        route(synthesis_with(TARGETS["artix7"]), 50)
    for clock in (0, -1, float("nan"), float("inf")):
        with pytest.raises(InputError, match="positive number"):
            route(synthesis_with(TARGETS["ecp5"]), clock)
    gate = write(tmp_path, "module hwgen_top(input a, output y); assign y = !a; endmodule")
    with pytest.raises(InputError, match="no port clk"):
        route(synthesize(gate, "ice40"), 12)
