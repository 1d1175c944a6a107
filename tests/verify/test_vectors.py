from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwgen import golden
from hwgen.network import Format, Hardware, Linear, Stream
from hwgen.verify import make_vectors
from hwgen.verify.packing import pack, unpack
from hwgen.verify.phases import plan_runs
from tests.networks import dense_network, random_codes, random_network

NETWORK = dense_network(0)
SEEDED = random_codes(NETWORK, 1000, seed=1) // 4


def hardware_of(network, engine="parallel", max_latency=5):
    input, output = (
        Stream(size=port.size, format=port.format, lanes=1 if engine == "folded" else port.size)
        for port in (network.input, network.output)
    )
    return Hardware(
        engine=engine, input=input, output=output, class_bits=2, max_latency=max_latency, pes=16
    )


@pytest.fixture(autouse=True)
def compiled_simulator(monkeypatch):
    monkeypatch.setattr("hwgen.verify.vectors._has_compiled_simulator", lambda: True)


@pytest.mark.parametrize("seeded", [0, 3, 1000])
def test_a_thousand_vectors_with_the_extremes(seeded):
    inputs, real = make_vectors(NETWORK, hardware_of(NETWORK), None, SEEDED[:seeded])
    assert (inputs.shape, inputs.dtype, real) == ((1000, 6), np.int64, 0)
    assert {(-128,) * 6, (127,) * 6, (0,) * 6} <= set(map(tuple, inputs))
    assert (inputs.min(), inputs.max()) == (-128, 127)
    again, _ = make_vectors(NETWORK, hardware_of(NETWORK), None, SEEDED[:seeded])
    np.testing.assert_array_equal(inputs, again)


def test_every_first_layer_neuron_reaches_both_ends_of_its_range():
    inputs, _ = make_vectors(NETWORK, hardware_of(NETWORK), None, SEEDED)
    layer = NETWORK.layers[0]
    sums = golden.layer_sums(layer, [inputs]).reshape(len(inputs), -1) - layer.bias
    ends = layer.weights[0, 0] * np.array([-128, 127])[:, None, None]
    np.testing.assert_array_equal(sums.max(axis=0), ends.max(axis=0).sum(axis=0))
    np.testing.assert_array_equal(sums.min(axis=0), ends.min(axis=0).sum(axis=0))


def test_a_convolution_meets_its_worst_case():
    networks = [n for n in map(random_network, range(60)) if isinstance(n.layers[0], Linear)]
    assert len(networks) > 10
    for network in networks:
        none = np.empty((0, network.input.size), np.int64)
        inputs, _ = make_vectors(network, hardware_of(network), None, none)
        layer, form = network.layers[0], network.input.format
        middle = (slice(None), *(size // 2 for size in layer.window.output))
        basis = np.eye(network.input.size, dtype=np.int64)
        gains = golden.layer_sums(layer, [basis])[middle] - layer.bias
        best = np.maximum(gains * form.low, gains * form.high).sum(axis=0) + layer.bias
        np.testing.assert_array_equal(golden.layer_sums(layer, [inputs])[middle].max(axis=0), best)


def test_all_real_vectors_come_first_where_they_are_cheap():
    real = random_codes(NETWORK, 17_268, seed=2)
    inputs, count = make_vectors(NETWORK, hardware_of(NETWORK), real, SEEDED)
    assert count == len(real) < len(inputs)
    np.testing.assert_array_equal(inputs[:count], real)


def test_slow_designs_get_fewer_but_never_under_eight():
    real = random_codes(NETWORK, 5000, seed=2)
    counts = []
    for latency in (10**4, 10**5, 10**6, 10**9):
        inputs, count = make_vectors(NETWORK, hardware_of(NETWORK, "folded", latency), real, SEEDED)
        assert len(inputs) / 2 < count < len(inputs)
        assert set(map(tuple, inputs[:count])) <= set(map(tuple, real))
        assert {(-128,) * 6, (127,) * 6} <= set(map(tuple, inputs[count:]))
        counts.append(len(inputs))
    assert counts[0] >= 1000 > counts[1] > counts[2] > counts[3] == 8


@pytest.mark.parametrize("engine", ["parallel", "folded"])
def test_each_vector_is_sent_whole_once_and_in_order(engine):
    hardware = hardware_of(NETWORK, engine)
    for count in (*range(7, 140), 1000, 17_518):
        runs = plan_runs(hardware, count)
        assert all(len(run.vectors) for run in runs)
        assert len(runs[0].vectors) >= 2
        whole = [
            run.vectors[run.packet_lengths(hardware.input) >= hardware.input.beats]
            for run in runs
            if not run.reset
        ]
        np.testing.assert_array_equal(np.concatenate(whole), np.arange(count))


def test_beats_follow_the_port_layout():
    stream = Stream(size=3, format=Format(12, True), lanes=2)
    beats = pack(stream, np.array([[1, -2, 0x345]]))
    assert beats.tolist() == [[[0x01, 0x00, 0xFE, 0xFF], [0x45, 0x03, 0x00, 0x00]]]
    assert pack(replace(stream, format=Format(12, False)), np.array([[0xFFF, 0, 0]]))[0, 0, 1] == 15


@given(st.integers(1, 32), st.booleans(), st.integers(1, 7), st.integers(0, 6))
def test_unpacking_undoes_packing(bits, signed, lanes, more):
    form = Format(bits, signed)
    stream = Stream(size=lanes + more, format=form, lanes=lanes)
    codes = np.random.default_rng(0).integers(form.low, form.high, (4, stream.size), endpoint=True)
    codes[0], codes[1] = form.low, form.high
    np.testing.assert_array_equal(unpack(stream, pack(stream, codes)), codes)
