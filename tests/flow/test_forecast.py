"""Size is told before the work."""

import math

import numpy as np
import pytest

from hwgen import graph
from hwgen.errors import CheckError
from hwgen.flow.engine_choice import engine_candidates
from hwgen.flow.forecast import Forecast
from hwgen.flow.options import BuildOptions
from hwgen.rtl import generate
from hwgen.rtl.engines import ENGINES
from hwgen.window import Window
from tests.networks import dense_network


def model(inputs, outputs, positions=1):
    window = Window(input=(positions, 1, inputs), output=(positions, 1))
    shape, weights = (positions, outputs), np.ones((1, 1, inputs, outputs))
    node = graph.Linear(
        name="layer",
        inputs=(0,),
        shape=shape,
        window=window,
        weights=weights,
        bias=weights[0, 0, 0],
    )
    return graph.Graph(
        name="m", input_shape=(positions, inputs), nodes=(node,), parameters=weights.size
    )


def told_of_model(model, **options):
    told = []
    Forecast(BuildOptions(**options), told.append).of_model(model)
    return "".join(told)


def told_of_design(network, **options):
    told, settings = [], BuildOptions(**options)
    forecast = Forecast(settings, told.append)
    forecast.of_design(network, engine_candidates(network, settings)[0])
    assert forecast.warnings == told
    return "".join(told)


@pytest.mark.parametrize("engine", [{}, {"pes": 4}, {"spiking": True}, {"arch": "parallel"}])
def test_the_count_of_weights_can_settle_it(engine):
    large = model(1000, 1000)
    with pytest.raises(CheckError, match=r"can't fit the iCE40UP5K.*1,000,000"):
        told_of_model(large, target="ice40", **engine)
    assert "can't fit" in told_of_model(large, target="ice40", until="rtl", **engine)
    assert not told_of_model(model(40, 40), target="ice40", **engine)


def test_a_doubtful_model_is_told_but_not_refused():
    assert "may not fit" in told_of_model(model(1000, 1000))
    assert not told_of_model(model(400, 400), board="icebreaker")


def test_each_position_of_an_unrolled_convolution_counts():
    convolution = model(20, 20, positions=1000)
    assert "400,000 products" in told_of_model(convolution, arch="parallel", until="rtl")
    assert not told_of_model(convolution)


@pytest.mark.parametrize(("arch", "resource"), [("folded", "block RAM"), ("parallel", "LUTs")])
def test_a_hopeless_design_is_refused_unless_the_build_ends_before_synthesis(arch, resource):
    large = dense_network(0, (500, 200, 4))
    with pytest.raises(CheckError, match=f"can't fit the iCE40UP5K.*{resource}"):
        told_of_design(large, target="ice40", arch=arch)
    for until in ("rtl", "verify"):
        assert resource in told_of_design(large, target="ice40", arch=arch, until=until)


def test_a_slow_design_is_told_though_it_fits():
    text = told_of_design(dense_network(0, (100, 40, 4)), arch="parallel")
    assert "MB of Verilog" in text and "fit" not in text
    assert not told_of_design(dense_network(0, (100, 40, 4)))


@pytest.mark.parametrize("options", [{"pes": 1}, {}])
def test_the_verilogs_size_is_roughly_right(options):
    network = dense_network(0, (400, 40, 2) if "pes" in options else (24, 12, 2))
    settings = BuildOptions(**options)
    engine = engine_candidates(network, settings)[0]
    estimate = ENGINES[engine.engine].size(network, engine).verilog_bytes
    assert abs(math.log2(estimate / len(generate(network, engine).verilog))) < 1.5
