"""A Graph in a versioned ``.npz`` file."""

from pathlib import Path

from hwgen.archive import Schema, load_archive, save_archive
from hwgen.graph.nodes import (
    Add,
    Affine,
    Concatenate,
    Graph,
    Linear,
    Multiply,
    Pad,
    Pool,
    Recurrent,
    Relu,
    Reshape,
    Sigmoid,
    Tanh,
    Transpose,
)
from hwgen.window import Window

SCHEMA = Schema(
    kind="graph",
    version=3,
    types={
        "Add": Add,
        "Affine": Affine,
        "Concatenate": Concatenate,
        "Graph": Graph,
        "Linear": Linear,
        "Multiply": Multiply,
        "Pad": Pad,
        "Pool": Pool,
        "Recurrent": Recurrent,
        "Relu": Relu,
        "Reshape": Reshape,
        "Sigmoid": Sigmoid,
        "Tanh": Tanh,
        "Transpose": Transpose,
        "Window": Window,
    },
)


def save_graph(graph: Graph, path: Path) -> None:
    save_archive(path, graph, SCHEMA)


def load_graph(path: Path) -> Graph:
    graph: Graph = load_archive(path, SCHEMA)
    return graph
