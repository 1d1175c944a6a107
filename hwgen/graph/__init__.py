"""The float network, its evaluation, its exact rewrites and its file."""

from hwgen.graph.evaluate import EVALUATION, cell_states, classify, patches, run, run_node, trace
from hwgen.graph.file import load_graph, save_graph
from hwgen.graph.nodes import (
    Add,
    Affine,
    Concatenate,
    Curve,
    Graph,
    Linear,
    Multiply,
    Node,
    Pad,
    Pool,
    Recurrent,
    Relu,
    Reshape,
    Sigmoid,
    Tanh,
    Transpose,
)
from hwgen.graph.passes import simplify

__all__ = [
    "EVALUATION",
    "Add",
    "Affine",
    "Concatenate",
    "Curve",
    "Graph",
    "Linear",
    "Multiply",
    "Node",
    "Pad",
    "Pool",
    "Recurrent",
    "Relu",
    "Reshape",
    "Sigmoid",
    "Tanh",
    "Transpose",
    "cell_states",
    "classify",
    "load_graph",
    "patches",
    "run",
    "run_node",
    "save_graph",
    "simplify",
    "trace",
]
