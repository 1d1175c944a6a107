"""The geometry of the network diagram and of the weight histograms.

The diagram is a row of tiles, one a tensor, that wraps like text. Each tile draws its own tensor,
the links from the tile before it, and its stretch of every branch that passes above.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from hwgen.quantize.summary import Histogram
from hwgen.report.schema import Report

_MAX_DOTS = 10
_DOT_PITCH = 11
_LANE_PITCH = 6
_MAX_LANES = 6
_GLYPH_HEIGHT = _MAX_DOTS * _DOT_PITCH


@dataclass
class Tile:
    """Heights are in pixels from the diagram's axis, downwards."""

    number: int
    name: str
    kind: str
    shape: list[int]
    activation: str | None = None
    dots: list[float] = field(default_factory=list)
    elided: bool = False
    sheets: int = 0
    half_height: float = 0
    links: list[tuple[float, float]] = field(default_factory=list)
    lanes: list[tuple[float, str]] = field(default_factory=list)  # "start", "pass" or "end"


@dataclass(frozen=True)
class Diagram:
    tiles: list[Tile]
    above: float
    below: float
    branches: int


@dataclass(frozen=True)
class Bar:
    """In percent of the histogram's width and height."""

    x: float
    width: float
    height: float
    value: float
    count: int


def draw_network(report: Report) -> Diagram:
    port = report["interface"]["input"]
    tiles = [Tile(0, "input", "", (port["shape"] if port else None) or [1])]
    tiles += [
        Tile(number, layer["name"], layer["kind"] or "", layer["shape"] or [1], layer["activation"])
        for number, layer in enumerate(report["layers"], 1)
    ]
    longest = max(math.prod(tile.shape[:-1]) for tile in tiles)
    for tile in tiles:
        _draw_tensor(tile, longest)

    branches = []
    for (before, tile), layer in zip(pairwise(tiles), report["layers"], strict=True):
        for source in dict.fromkeys(layer["inputs"] or [before.number]):
            if source == before.number:
                tile.links = _links(before, tile)
            else:
                branches.append((source, tile.number))
    below = max(tile.half_height for tile in tiles) + 6
    lanes = _lay_branches(tiles, branches, top=-below - 6)
    return Diagram(tiles, below + 4 + lanes * _LANE_PITCH, below, len(branches))


def draw_histogram(histogram: Histogram) -> list[Bar]:
    """One bar a value, evenly spaced: powers of two would crowd round zero on a linear axis."""
    pairs = sorted(zip(histogram["values"], histogram["counts"], strict=True))
    tallest = max((count for _, count in pairs), default=0)
    if not tallest:
        return []
    pitch = 100 / len(pairs)
    width = min(0.8 * pitch, 12)
    return [
        Bar((index + 0.5) * pitch - width / 2, width, max(100 * count / tallest, 1.5), value, count)
        for index, (value, count) in enumerate(pairs)
        if count
    ]


def _draw_tensor(tile: Tile, longest: int) -> None:
    """A vector is a column of dots. A map is a stack: tall for positions, deep for channels."""
    positions, channels = math.prod(tile.shape[:-1]), tile.shape[-1]
    if positions == 1:
        shown = min(channels, _MAX_DOTS)
        tile.dots = [(index - (shown - 1) / 2) * _DOT_PITCH for index in range(shown)]
        tile.half_height = shown * _DOT_PITCH / 2
        tile.elided = channels > shown
        if tile.elided:
            del tile.dots[shown // 2 - 1 : shown // 2 + 1]
    else:
        tile.sheets = min(1 + round(math.log2(channels) / 1.5), 6)
        tile.half_height = round(10 + (_GLYPH_HEIGHT / 2 - 14) * math.sqrt(positions / longest))


def _links(before: Tile, tile: Tile) -> list[tuple[float, float]]:
    def anchors(end: Tile) -> list[float]:
        return end.dots or [round(share * (end.half_height - 6)) for share in (-1, 0, 1)]

    starts, ends = anchors(before), anchors(tile)
    if tile.kind == "dense" and tile.dots:
        return [(start, end) for start in starts for end in ends]
    if len(starts) == len(ends):
        return list(zip(starts, ends, strict=True))
    return [(starts[0], ends[0]), (0, 0), (starts[-1], ends[-1])]


def _lay_branches(tiles: list[Tile], branches: list[tuple[int, int]], top: float) -> int:
    """Left-edge lane assignment for the branches above the tiles. Returns the number of lanes."""
    busy_until: list[int] = []
    for source, sink in sorted(branches):
        free = [lane for lane, end in enumerate(busy_until) if end <= source]
        if not free and len(busy_until) < _MAX_LANES:
            busy_until.append(sink)
        lane = free[0] if free else len(busy_until) - 1
        busy_until[lane] = max(busy_until[lane], sink)
        for tile in tiles[source : sink + 1]:
            part = {source: "start", sink: "end"}.get(tile.number, "pass")
            tile.lanes.append((top - lane * _LANE_PITCH, part))
    return len(busy_until)
