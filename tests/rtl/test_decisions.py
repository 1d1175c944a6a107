"""``m_axis_tuser`` for each task, on both engines."""

from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen.rtl import EngineOptions, component
from tests.networks import dense_network, random_codes
from tests.rtl.simulation import run_packets

SIX = dense_network(1, (4, 6))
RULES = {
    "regression": {"decision_size": 0},
    "labels": {"decision_size": 6, "threshold": 0},
    "steps": {"decision_size": 3},
    "labels at steps": {"decision_size": 2, "threshold": 0},
    "a label a step": {"decision_size": 1, "threshold": 0},
}


@pytest.mark.parametrize(
    ("rule", "words", "classes"),
    [
        ("regression", [0], -1),
        ("labels", [0b101110], [0, 1, 1, 1, 0, 1]),
        ("steps", [1, 2], [1, 2]),
        ("labels at steps", [2, 3, 2], [0, 1, 1, 1, 0, 1]),
    ],
)
def test_golden_decisions(rule, words, classes):
    network, codes = replace(SIX, **RULES[rule]), np.array([[-1, 5, 5, 0, -2, 7]])
    assert golden.user_words(network, codes).tolist() == [words]
    assert golden.classify(network, codes).tolist() == [classes]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "options",
    [
        EngineOptions(engine="parallel"),
        EngineOptions(engine="parallel", lanes=2),
        EngineOptions(engine="folded", pes=2),
    ],
    ids=["parallel", "two lanes", "folded"],
)
def test_each_decision_is_on_the_last_beat_of_its_scores(rule, options):
    network = replace(SIX, **RULES[rule])
    inputs = random_codes(network, 6)
    outputs, words, _ = run_packets(component(network, options), inputs, stall=0.3)
    expected = golden.user_words(network, golden.run(network, inputs))
    assert np.array_equal(outputs, golden.run(network, inputs))
    assert np.array_equal(words, expected)
    assert rule == "regression" or len(np.unique(expected)) > 1
