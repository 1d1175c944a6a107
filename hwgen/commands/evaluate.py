"""``hwgen evaluate``: the float and the integer network on labelled data."""

from pathlib import Path

import numpy as np

from hwgen.flow.held_out import HeldOut
from hwgen.flow.scoring import score_and_agreement
from hwgen.graph import Graph
from hwgen.network import Network
from hwgen.report.schema import Evaluation
from hwgen.tools.folders import replacing_file


def score(graph: Graph, network: Network, held: HeldOut) -> Evaluation:
    """The object that ``hwgen evaluate --json`` prints."""
    return score_and_agreement(graph, network, held)[0]


def save_held_out(held: HeldOut, path: Path) -> None:
    """Of a data set that streams, only the selection that is in memory."""
    with replacing_file(path) as fresh, fresh.open("wb") as stream:
        np.savez_compressed(stream, x=held.x, y=held.y)
