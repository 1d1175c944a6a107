"""What the golden model says of a network. It needs no hardware, so it runs beside the tools."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwgen.arrays import Floats, Ints
from hwgen.flow.evaluate import HeldOut, score_and_agreement
from hwgen.flow.folder import read_json, write_json
from hwgen.graph import Graph
from hwgen.network import Network, Port
from hwgen.spiking import study
from hwgen.spiking.tiles import TileSize
from hwgen.tools.cache import cached_folder, code_digest, digest, fingerprint


@dataclass(frozen=True, kw_only=True)
class Scores:
    """The first two need held-out recordings, and ``spikes`` a spiking network."""

    evaluation: dict[str, Any] | None = None
    agreement: dict[str, Any] | None = None
    spikes: dict[str, Any] | None = None


def score_network(
    graph: Graph, network: Network, held: HeldOut | None, typical: Ints, tile: TileSize
) -> Scores:
    """Without recordings, a spiking network is studied on the codes ``typical``."""

    def measure() -> dict[str, Any]:
        found: dict[str, Any] = {}
        if held is not None:
            found["evaluation"], found["agreement"] = score_and_agreement(graph, network, held)
        if network.steps is not None:
            x, y = (held.x, held.y) if held else (real_values(network.input, typical), None)
            found["spikes"] = study(graph, network, x, y, tile)
        return found

    # Recordings that stay on disk have no hash.
    if (held is None and network.steps is None) or (held and held.on_disk is not None):
        return Scores(**measure())

    def make(folder: Path) -> None:
        write_json(folder / "scores.json", measure())

    key = digest(code_digest(__name__), fingerprint((graph, network, held or typical, tile)))
    return Scores(**read_json(cached_folder("scores", key, make) / "scores.json"))


def real_values(port: Port, codes: Ints) -> Floats:
    return (codes.reshape(len(codes), *port.shape) - port.zero_point) * port.scale
