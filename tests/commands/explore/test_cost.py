"""How the estimates respond. Their error is for benchmarks/cost_model.py to measure."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth.hdl import Fragment

from hwgen.commands.explore.cost import estimate_cost
from hwgen.rtl import EngineOptions, component
from hwgen.rtl.engines.parallel import estimate
from hwgen.verify.activity import observe
from tests.networks import dense_network, random_codes, random_network
from tests.recurrent_networks import recurrent_network
from tests.spiking_networks import random_spiking_network

FOLDED = EngineOptions(engine="folded", pes=2)


def cost_of(network, options, codes=None):
    codes = random_codes(network, 16) if codes is None else codes
    return estimate_cost(network, options, observe(network, codes))


@pytest.mark.parametrize("seed", range(6))
def test_latency_is_that_of_the_pipeline_and_within_the_bound_of_the_others(seed):
    target, network = ("artix7", "ecp5", "ice40")[seed % 3], random_network(seed)
    for subject, engine in (
        (network, "parallel"),
        (network, "folded"),
        (random_spiking_network(seed), "spiking"),
    ):
        options = EngineOptions(
            engine=engine, target=target, pes=None if engine == "parallel" else 3
        )
        top = component(subject, options)
        Fragment.get(top, None)  # Amaranth warns of a design that is never elaborated
        cost, bound = cost_of(subject, options), top.hardware.max_latency
        assert cost.luts > 0 and cost.energy_nj > 0 and cost.fits
        if engine == "parallel":
            assert cost.latency_cycles == bound
        else:
            assert bound / 20 < cost.latency_cycles < 1.2 * bound


@pytest.mark.parametrize("seed", range(4))
def test_latency_counts_every_step_of_a_cell(seed):
    network = recurrent_network(seed)
    top = component(network, FOLDED)
    Fragment.get(top, None)
    assert 0.6 < cost_of(network, FOLDED).latency_cycles / top.hardware.max_latency <= 1


def test_more_pes_trade_area_for_time():
    network = dense_network(0, (32, 32, 8))
    few, many = (cost_of(network, replace(FOLDED, pes=pes)) for pes in (1, 8))
    assert many.luts > few.luts and many.latency_cycles < few.latency_cycles / 4


@pytest.mark.parametrize("options", [EngineOptions(), FOLDED])
def test_still_inputs_cost_less_energy(options):
    network = dense_network(0)
    still = cost_of(network, options, np.zeros((1, network.input.size), np.int64))
    assert still.energy_nj < cost_of(network, options).energy_nj


def test_weights_beyond_the_block_ram_do_not_fit():
    network = dense_network(0, (300, 300, 2))
    assert cost_of(network, FOLDED).fits
    assert not cost_of(network, replace(FOLDED, target="ice40")).fits


def test_counting_terms_comes_near_laying_them_out(monkeypatch):
    network = dense_network(0, (30, 24, 4))
    laid_out = estimate.parallel_inventory(network, EngineOptions()).luts
    monkeypatch.setattr(estimate, "_MOST_LAID_OUT", 0)
    assert estimate.parallel_inventory(network, EngineOptions()).luts == pytest.approx(
        laid_out, rel=0.3
    )
