"""NeuroCARE's own cost model (Tian et al. 2023, Eq. 12 to 20 and Table 2). It is no measurement."""

from typing import NamedTuple, TypedDict

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Ints
from hwgen.network import Network

# Table 2 at 8 bits, for 45 nm and 0.9 V.
MAC_PJ, MAC_UM2 = 0.25, 349.0
SPIKING_PJ, SPIKING_UM2 = 0.03, 36.0
# The least factor of Table 2 (32-bit floats at 10 steps), which Table 3 uses throughout.
PAPER_EFFICIENCY = 1.79
# "Ops" and "bit" of Eq. 18 and 19. A spiking operation is an addition and a branch.
_MAC_CYCLES, _SPIKING_CYCLES = 4, 2
_CNN_BITS = 8
_MILLION = 1e6


class Operations(NamedTuple):
    """The sums over layers in Eq. 18 and 19, and the weights."""

    multiplications: int
    additions: int
    cnn_terms: int
    weights: int


class PaperSide(TypedDict):
    """The float network or the spiking one. Without labels there are no scores and no merit."""

    multiplications: int
    additions: int
    memory_bits: int
    complexity: int
    energy_pj: float
    pe_energy_pj: float
    pe_area_um2: float
    scores: dict[str, float] | None
    figure_of_merit: float | None


class PaperModel(TypedDict):
    """Per inference. Only the ``counted`` figures come from this network's real spikes."""

    basis: str
    steps: int
    cnn: PaperSide
    spiking: PaperSide
    complexity_reduction_pct: float
    pe_energy_reduction_pct: float
    pe_area_reduction_pct: float
    efficiency_factor: float
    paper_efficiency_factor: float
    counted_additions: float
    counted_energy_pj: float


def paper_model(
    graph: g.Graph,
    network: Network,
    synaptic_ops: float,
    labels: Ints | None,
    cnn_classes: Ints,
    spiking_classes: Ints,
) -> PaperModel:
    assert network.steps is not None
    ops, steps = count_operations(graph), network.steps
    memory = ops.weights * _CNN_BITS

    def side(spikes: bool, classes: Ints, complexity: int, operations: int) -> PaperSide:
        pj, um2 = (SPIKING_PJ, SPIKING_UM2) if spikes else (MAC_PJ, MAC_UM2)
        products, factor = (0, PAPER_EFFICIENCY) if spikes else (ops.multiplications, 1.0)
        found = None if labels is None else scores(labels, classes, network.classes)
        cost = products + ops.additions + memory
        return {
            "multiplications": products,
            "additions": ops.additions,
            "memory_bits": memory,
            "complexity": complexity,
            "energy_pj": operations * pj,
            "pe_energy_pj": pj,
            "pe_area_um2": um2,
            "scores": found,
            "figure_of_merit": figure_of_merit(found["overall"], factor, cost) if found else None,
        }

    cnn = side(False, cnn_classes, ops.cnn_terms * _MAC_CYCLES * _CNN_BITS, ops.multiplications)
    additions = ops.additions * steps
    spiking = side(True, spiking_classes, additions * _SPIKING_CYCLES, additions)
    return {
        "basis": "NeuroCARE's model at 45 nm and 8 bits, not a measurement. It ignores sparsity, "
        "memory access and control.",
        "steps": steps,
        "cnn": cnn,
        "spiking": spiking,
        "complexity_reduction_pct": 100 * (1 - spiking["complexity"] / max(cnn["complexity"], 1)),
        "pe_energy_reduction_pct": 100 * (1 - SPIKING_PJ / MAC_PJ),
        "pe_area_reduction_pct": 100 * (1 - SPIKING_UM2 / MAC_UM2),
        "efficiency_factor": efficiency_factor(steps),
        "paper_efficiency_factor": PAPER_EFFICIENCY,
        "counted_additions": synaptic_ops,
        "counted_energy_pj": synaptic_ops * SPIKING_PJ,
    }


def count_operations(graph: g.Graph) -> Operations:
    multiplications = additions = terms = weights = 0
    for node, _ in graph.linears():
        rows, columns, inputs, outputs = node.weights.shape
        pairs = node.window.positions * inputs * outputs
        products, sums = pairs * rows * columns, pairs * (rows + columns - 1)
        dense = node.window.positions == node.window.taps == 1
        multiplications += products
        additions += sums
        terms += products if dense else products + sums
        weights += node.weights.size
    return Operations(multiplications, additions, terms, weights)


def efficiency_factor(steps: int) -> float:
    """Table 2's EA at 8 bits."""
    return MAC_PJ / SPIKING_PJ * MAC_UM2 / SPIKING_UM2 / steps


def figure_of_merit(overall: float, factor: float, cost: float) -> float:
    """Eq. 20, in percent a million."""
    return overall * factor / (max(cost, 1) / _MILLION)


def scores(labels: Ints, found: Ints, classes: int) -> dict[str, float]:
    """Eq. 12 to 17 in percent, with macro recall for the malformed Eq. 14."""
    right = np.bincount(labels[labels == found], minlength=classes)
    true = np.bincount(labels, minlength=classes)
    false_alarms = true[0] - right[0]
    precision = np.mean(right[1:] / np.maximum(right[1:] + false_alarms, 1))
    recall = np.mean(right[true > 0] / true[true > 0])
    shares = {
        "accuracy": right.sum() / len(labels),
        "precision": precision,
        "recall": recall,
        "sensitivity": right[0] / max(true[0], 1),
        "f1": 2 * precision * recall / (precision + recall or 1),
    }
    shares["overall"] = (shares["accuracy"] + shares["sensitivity"] + shares["f1"]) / 3
    return {name: 100 * float(share) for name, share in shares.items()}
