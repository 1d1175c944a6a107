import pytest
from amaranth.back import verilog

from hwgen import golden
from hwgen.rtl import EngineOptions, component, generate
from hwgen.rtl.engines.parallel import estimate
from hwgen.verify import simulate
from hwgen.verify.simulators.primitives import primitive_models
from tests.networks import dense_network, random_codes
from tests.rtl.simulation import assert_matches_golden
from tests.verify.simulators import each_simulator  # noqa: F401


def test_amaranths_own_verilog_of_the_primitives_runs(each_simulator, tmp_path):  # noqa: F811
    """Users' gateware doesn't pass through hwgen's writer, so there each cell is an Instance."""
    network, options = dense_network(0, (3, 2)), EngineOptions(clock_mhz=200, portable=False)
    top = component(network, options, primitives=True)
    text = verilog.convert(top, name="hwgen_top", emit_src=False)
    assert "LUT6_2" in text
    (tmp_path / "top.v").write_text(text)
    codes = random_codes(network, 20)
    outputs, _ = simulate(tmp_path, top.hardware, codes)
    assert outputs.tolist() == golden.run(network, codes).tolist()


def test_the_plain_component_has_the_built_designs_latency():
    network = dense_network(1, (4, 3, 2))
    options = EngineOptions(target="ecp5", clock_mhz=100, portable=False)
    built = generate(network, options)
    assert "CCU2C" in built.verilog
    cycles = assert_matches_golden(network, component(network, options), random_codes(network, 4))
    assert cycles[0] == built.hardware.max_latency


def test_only_the_missing_models_of_one_family_are_added():
    models = primitive_models([b"module a; \n  CCU2C #(.INIT0(0)) c ();\nendmodule"])
    assert [line.split("(")[0] for line in models.splitlines() if line.startswith("module")] == [
        "module CCU2C",
        "module LUT2",
        "module LUT4",
    ]
    assert "output Z" in models
    assert not primitive_models([b"module a;\n  CARRY4 c ();\nendmodule\nmodule CARRY4; endmodule"])
    assert not primitive_models([b"module a;\n  NO_SUCH_CELL c ();\nendmodule"])


@pytest.mark.parametrize("target", ["artix7", "ecp5", "ice40"])
def test_the_estimate_counts_the_primitives(target, monkeypatch):
    network, options = dense_network(0, (12, 8, 4)), EngineOptions(target=target, portable=False)
    laid_out = estimate.parallel_inventory(network, options).luts
    inventory = estimate.parallel_inventory(network, options)
    cells = inventory.lut_cells
    assert 0.5 * cells < inventory.mapped_luts < cells
    assert (laid_out > 1.5 * cells) if target == "artix7" else (laid_out == cells)
    assert laid_out < estimate.parallel_inventory(network, EngineOptions(target=target)).luts
    monkeypatch.setattr(estimate, "_MOST_LAID_OUT", 0)
    assert estimate.parallel_inventory(network, options).luts == pytest.approx(laid_out, rel=0.3)
