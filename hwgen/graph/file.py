"""A Graph in a versioned ``.npz`` file."""

from pathlib import Path

from hwgen.archive import Schema, load_archive, save_archive
from hwgen.graph.nodes import Graph, Node
from hwgen.window import Window


def schema() -> Schema:
    return Schema(kind="graph", version=3, types={"Graph": Graph, "Window": Window, **Node.kinds()})


def save_graph(graph: Graph, path: Path) -> None:
    save_archive(path, graph, schema())


def load_graph(path: Path) -> Graph:
    graph: Graph = load_archive(path, schema())
    return graph
