"""Every engine behind the board's top level, by the check that each build runs."""

import pytest

from hwgen.errors import CheckError
from hwgen.flow import system_verification
from hwgen.flow.system_verification import verify_system
from hwgen.tools.progress import silent
from tests.chips import on_board, with_other_bias
from tests.networks import dense_network, random_codes
from tests.spiking_networks import random_spiking_network

pytestmark = pytest.mark.usefixtures("interpreter")

CASES = {
    "wide beats, the last one padded": (dense_network(0, (7, 5)), {"lanes": 3}),
    "one wide beat, on buffer gates": (dense_network(1), {"board": "nexys4ddr"}),
    "a divided clock": (dense_network(1), {"board": "ulx3s", "divider": 2, "lanes": 1}),
    "weights that start empty": (
        dense_network(2, (6, 3)),
        {"engine": "folded", "reload": True, "preloaded": False},
    ),
    "a packet of two frames": (dense_network(3, (250, 2)), {"engine": "folded", "pes": 2}),
    "a long result": (dense_network(4, (2, 130)), {"engine": "folded", "pes": 2}),
    "spiking": (random_spiking_network(1), {"engine": "spiking"}),
}


@pytest.fixture(autouse=True)
def few_vectors(monkeypatch):
    monkeypatch.setattr(system_verification, "_MOST_VECTORS", 2)


@pytest.mark.parametrize("case", CASES)
def test_answers_through_the_link(case, tmp_path):
    network, options = CASES[case]
    result = verify_system(on_board(tmp_path, network, **options), random_codes(network, 2), silent)
    board = result["board"]
    assert board["inferences"] == board["vectors"] > 0
    assert 0 < board["network_cycles"] < board["link_cycles"]
    assert ("weights over the link" in board["checks"]) == options.get("reload", False)


@pytest.mark.parametrize(
    ("file", "old", "new", "problem"),
    [
        ("hwgen_board.v", ".enable(awake)", ".enable(1'b1)", "runs whenever"),
        ("hwgen_clocks.v", "rose ^ enable", "rose", "doesn't answer"),
        ("hwgen_board.v", "assign led_alarm = ", "assign led_alarm = 1'b1 ^ ", "led_alarm is"),
    ],
)
def test_a_broken_top_level_fails(tmp_path, file, old, new, problem):
    network = dense_network(0, (2, 2))
    design = on_board(tmp_path, network)
    text = (tmp_path / file).read_text()
    assert old in text
    (tmp_path / file).write_text(text.replace(old, new))
    with pytest.raises(CheckError, match=problem):
        verify_system(design, random_codes(network, 1), silent)


def test_other_weights_than_the_golden_models_fail(tmp_path):
    network = dense_network(0, (2, 2))
    design = on_board(tmp_path, with_other_bias(network))
    design = type(design)(**vars(design) | {"network": network})
    with pytest.raises(CheckError, match="For vector 0 the board gives"):
        verify_system(design, random_codes(network, 1), silent)
