"""What the quantiser tells the user: warnings, shortfalls and their remedies."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hwgen import graph as g
from hwgen.quantize.analysis.calibration import Calibration
from hwgen.quantize.analysis.criterion import RULE_OF_THREE
from hwgen.quantize.analysis.fidelity import Fidelity, Verdict
from hwgen.quantize.analysis.unroll import row_order
from hwgen.quantize.schemes import Paper, Scheme
from hwgen.quantize.summary import Errors

_SATURATED_SHARE = 1e-4
# A state that only counts doubles in the second half of a sequence.
_RUNAWAY_GROWTH = 4


def clipping_warnings(graph: g.Graph, paper: Paper) -> list[str]:
    return [
        f"Layer {node.name!r} has {count} weights or biases beyond ±4, which the paper's format "
        "clips. Use --weights auto to keep them."
        for node, _ in graph.linears()
        if (count := paper.count_clipped(node.weights) + paper.count_clipped(node.bias))
    ]


def state_warnings(calibration: Calibration, errors: Errors) -> list[str]:
    warnings = []
    for loop in calibration.plan.loops:
        layer, growth = loop.layer, 0.0
        for maker in loop.makers:
            extent = calibration.extents[maker]
            peaks = np.maximum(-extent.low, extent.high).reshape(layer.rows, -1).max(axis=1)
            early = peaks[row_order(layer)][: (layer.rows + 1) // 2].max()
            if early > 0 and calibration.plan.steps[maker - 1].curve is None:
                growth = max(growth, peaks.max() / early)
        if (share := errors.saturated[list(loop.makers)].max()) > _SATURATED_SHARE:
            warnings.append(
                f"The state of layer {layer.name!r} saturates in {100 * share:.2g}% of its values. "
                "Use --weights auto, and raise or leave out --act-bits."
            )
        elif growth > _RUNAWAY_GROWTH:
            warnings.append(
                f"The state of layer {layer.name!r} grows {growth:.3g}-fold in the second half of "
                "the sequence, so inputs a little stronger than the samples may saturate it. "
                "Calibrate with the strongest real inputs, or train with tanh cells."
            )
    return warnings


def sample_warnings(
    fidelity: Fidelity, count: int, tolerance: float, names: Sequence[str]
) -> list[str]:
    needed = math.ceil(100 * RULE_OF_THREE / (tolerance or 1))
    if fidelity.calibration.origin == "statistics":
        text = (
            f"Calibrated on {count:,} inputs drawn from the model's stored statistics. To check "
            f"that at most {tolerance:g}% change class, give {needed:,} or more real ones with "
            "--calibration."
        )
        return [text] if count < needed else []
    aim = f"at most {tolerance:g}% of inputs change class"
    if not fidelity.task.decides:
        aim = f"outputs err by at most {tolerance:g}% of their spread"
    text = f"Too few calibration samples ({count}) to show that {aim}. Give {needed:,} or more."
    return [*([text] if count < needed else []), *fidelity.criteria[0].sample_warnings(names)]


def shortfalls(verdict: Verdict, tolerance: float, *, searched: bool) -> Iterator[tuple[int, str]]:
    """Each way in which the result misses the tolerance, with the index of the task's reading."""
    for number, found in enumerate(verdict.assessments):
        doubt = (found.doubt if searched else None) or found.blur
        if text := found.miss or (doubt if tolerance and found.load > 1 else None):
            yield number, text


def remedy(scheme: Scheme | None, act_bits: int | None, sigmoid: str) -> str:
    ways = []
    if scheme is not None:
        ways.append("use --weights auto")
    if act_bits is not None:
        ways.append("raise or leave out --act-bits")
    if sigmoid == "paper":
        ways.append("use the accurate sigmoid")
    if not ways:
        return (
            "Even the widest codes and weights can't resolve its values. Train with normalised "
            "inputs and layers, or raise --tolerance."
        )
    return f"{', '.join(ways)}, or raise --tolerance.".capitalize()
