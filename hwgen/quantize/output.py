"""The output port, and the rule by which hardware makes a task's decisions from its codes."""

import math
from typing import Any

import numpy as np

from hwgen.graph import Graph
from hwgen.network import Port
from hwgen.network.network import MAX_LABEL_BITS
from hwgen.quantize.coding import Coding, repeat
from hwgen.tasks import Task


def output_port(graph: Graph, coding: Coding) -> Port:
    scale, offset = coding.scale[:1], coding.offset[:1]
    if not graph.task.decides:
        scale, offset = (repeat(v, graph.output_shape[-1]) for v in (coding.scale, coding.offset))
    zero_point = -np.rint(offset / scale).astype(np.int64)
    return Port(shape=graph.output_shape, format=coding.format, scale=scale, zero_point=zero_point)


def decision_rule(task: Task, output: Port) -> dict[str, Any]:
    """The fields of the Network. Labels that are too many for one decision get one each."""
    if not task.decides:
        return {"decision_size": 0}
    if task.threshold is None:
        return {"decision_size": None if task.steps == 1 else task.width}
    code = math.ceil(task.threshold / output.scale[0]) + int(output.zero_point[0])
    each = task.width if task.width <= MAX_LABEL_BITS else 1
    return {
        "threshold": min(max(code, output.format.low), output.format.high + 1),
        "decision_size": None if task.size == 1 else each,
    }
