import numpy as np
import pytest

from hwgen import golden
from hwgen.network import Format, Multiply, Transpose
from hwgen.rtl import EngineOptions, component, generate
from hwgen.rtl.engines.folded.program import Program
from tests.networks import dense_network, network_of, random_codes, random_network
from tests.recurrent_networks import recurrent_network, with_levels
from tests.rtl.simulation import assert_matches_golden


def folded(network, pes=4, **options):
    return component(network, EngineOptions(engine="folded", pes=pes, **options))


@pytest.mark.parametrize("seed", range(10))
def test_random_cells_match_golden_within_their_bound(seed):
    network = recurrent_network(seed)
    network = with_levels(network) if seed % 4 == 1 else network
    top = folded(
        network,
        pes=(1, 2, 4)[seed % 3],
        target="ice40" if seed % 4 == 0 else "artix7",
        multipliers="logic" if seed == 7 else "none",
    )
    inputs = random_codes(network, 6)[[4, 1, 5]]
    assert len(np.unique(golden.run(network, inputs))) > 1
    assert assert_matches_golden(network, top, inputs)[0] <= top.hardware.max_latency


@pytest.mark.parametrize("signed", [False, True])
def test_every_product_of_two_small_codes(signed):
    format = Format(3, signed)
    codes = np.arange(format.low, format.high + 1)
    layers = [
        Transpose(name="t", inputs=(0,), shape=(8, 8), format=format, axes=(1, 0)),
        Multiply(
            name="m", inputs=(0, 1), shape=(8, 8), format=Format(8, True), shift=np.array([0])
        ),
    ]
    network, inputs = network_of((8, 8), format, layers), np.repeat(codes, 8)[None]
    assert golden.run(network, inputs)[0].tolist() == np.outer(codes, codes).ravel().tolist()
    assert_matches_golden(network, folded(network), inputs)


def test_a_cell_needs_no_multiplier():
    assert " * " not in generate(recurrent_network(0), EngineOptions(engine="folded")).verilog


@pytest.mark.parametrize("seed", range(6))
def test_code_books_match_golden(seed):
    network = with_levels(random_network(seed + 30), seed)
    assert_matches_golden(network, folded(network, 1 + seed % 4), random_codes(network, 5)[3:])


def test_a_book_of_eight_levels_takes_four_bits_a_weight():
    program = Program(with_levels(dense_network(2, (40, 8, 8)), 2), 8, multiply=False)
    assert 4 < max(len(layer.levels) for layer in program.network.layers) <= 8
    assert (program.weight_words, program.storage.bits) == (40 + 8, 4)
