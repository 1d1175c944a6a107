"""A Graph in a versioned ``.npz`` file."""

from pathlib import Path

from hwgen.archive import load_archive, save_archive
from hwgen.graph.nodes import Graph, Node
from hwgen.window import Window

# Earlier formats only lack some types and optional fields, so they load as they are.
FORMAT_VERSION = 3


def save_graph(graph: Graph, path: Path) -> None:
    save_archive(path, graph, kind="graph", version=FORMAT_VERSION)


def load_graph(path: Path) -> Graph:
    types = (Graph, Window, *Node.__subclasses__())
    graph: Graph = load_archive(path, types, kind="graph", version=FORMAT_VERSION)
    return graph
