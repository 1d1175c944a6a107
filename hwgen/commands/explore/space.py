"""The points of a sweep: which options vary, and which combinations are tried."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from hwgen.commands.explore.options import OPTIONS, SWEPT, Space
from hwgen.errors import InputError
from hwgen.flow.options import BuildOptions
from hwgen.flow.source import Source
from hwgen.graph import Graph
from hwgen.options import check_choice
from hwgen.rtl.engines import ENGINES, Engine
from hwgen.spiking.spikable import as_classifier, spikable

_MOST_COMBINATIONS = 5_000
# Even the narrowest unrolled design takes about this many.
_LUTS_A_PRODUCT = 2


@dataclass(frozen=True)
class Point:
    """One design. A value of None is an option that its engine lacks, or is left to ``build``."""

    engine: str
    values: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, engine: str, **values: object) -> "Point":
        return cls(engine, tuple((name, values.get(name)) for name in SWEPT))

    def __getitem__(self, name: str) -> Any:
        return dict(self.values)[name]

    @property
    def network(self) -> tuple[object, ...]:
        """Equal for points that differ only in their engine and its PEs."""
        return ENGINES[self.engine].spiking, *(v for name, v in self.values if name != "pes")

    def settings(self) -> dict[str, Any]:
        """As ``BuildOptions`` takes them."""
        engine = {"spiking": True} if ENGINES[self.engine].spiking else {"arch": self.engine}
        return engine | {name: value for name, value in self.values if value is not None}

    def options(self, common: BuildOptions) -> BuildOptions:
        return replace(common, **self.settings())


def plan_points(
    space: Space, source: Source, common: BuildOptions, limit: int | None = None
) -> tuple[list[Point], list[str]]:
    """The points, and notes on what was left out. A bad value is refused before any work."""
    if limit is not None and limit < 1:
        raise InputError(f"--points must be at least 1, not {limit}.")
    space = {name: values for name, values in space.items() if values}
    for name in space:
        check_choice("A list's option", name, ("arch", *SWEPT))
    engines, notes = _engines(space, source.graph, common)
    grids = _grids(space, source, engines)
    count = sum(math.prod(map(len, grid.values())) for grid in grids)
    if count > _MOST_COMBINATIONS:
        raise InputError(
            f"These lists give {count:,} combinations, and a sweep takes up to "
            f"{_MOST_COMBINATIONS:,}. Shorten them."
        )
    rows = (dict(zip(grid, row, strict=True)) for grid in grids for row in product(*grid.values()))
    points = list(dict.fromkeys(Point.of(**row.pop("hardware"), **row) for row in rows))
    for point in points:
        point.options(common)
    if limit is not None and limit < len(points):
        notes.append(f"--points kept {limit:,} of {len(points):,} combinations.")
        points = _spread(points, limit)
    return points, notes


def _grids(space: Space, source: Source, engines: Sequence[Engine]) -> list[Space]:
    """Lists whose Cartesian products are the points. ``hardware`` has engines with PE counts."""
    lists = {name: space.get(name, sweep.values or [None]) for name, sweep in SWEPT.items()}
    pes, widest = lists.pop("pes"), max(shape[-1] for shape in source.graph.shapes[1:] or [(1,)])
    pes = space.get("pes") or list(dict.fromkeys(min(count, widest) for count in pes))

    def grid(spiking: bool, **replaced: Sequence[object]) -> Space:
        own = [engine for engine in engines if engine.spiking == spiking]
        hardware = [
            {"engine": e.name, "pes": n} for e in own for n in (pes if e.has_pes else [None])
        ]
        taken = {name: lists[name] for name in lists if any(_takes(e, name) for e in own)}
        return taken | replaced | {"hardware": hardware}

    grids = [
        grid(False),
        grid(True, weights=[own for own in lists["weights"] if _spikes_with(own)]),
    ]
    if "weights" in space or "act_bits" in space:
        return grids
    plain = source.info.defaults if source.info else {}
    weights, bits = plain.get("weights") or "auto", plain.get("act_bits")
    return [grid(False, weights=[weights], act_bits=[bits]), *grids]


def _takes(engine: Engine, name: str) -> bool:
    refused_by = OPTIONS[name].excludes if engine.spiking else OPTIONS[name].needs
    return engine.has_pes if name == "pes" else refused_by != "spiking"


def _engines(space: Space, model: Graph, common: BuildOptions) -> tuple[list[Engine], list[str]]:
    """Only an engine that nobody asked for is left out with a note."""
    engines, notes = [], list[str]()
    for name in space.get("arch", ENGINES):
        check_choice("--arch", name, ENGINES)
        engine, left_out = ENGINES[name], f"The {name} engine is left out"
        luts = 0 if engine.has_pes else model.products * _LUTS_A_PRODUCT
        if engine.spiking and (obstacle := _spiking_obstacle(space, model)):
            if any(own == "arch" or OPTIONS[own].needs == "spiking" for own in space):
                raise InputError(obstacle)
            notes.insert(0, f"{left_out}. {obstacle}")
        elif not engine.spiking and (obstacle := _layer_obstacle(engine, model)):
            if "arch" in space:
                raise InputError(f"{obstacle} Leave {name} out of --arch.")
            notes.append(f"{left_out}. {obstacle}")
        elif "arch" not in space and luts > common.device.capacity["luts"]:
            misfit = f"{model.products:,} unrolled products won't fit the {common.device.device}"
            notes.append(f"{left_out}: {misfit}.")
        else:
            engines.append(engine)
    for name in SWEPT:
        if name in space and not any(_takes(engine, name) for engine in engines):
            needed = " or ".join(own for own in ENGINES if _takes(ENGINES[own], name))
            flag = OPTIONS[name].flag
            raise InputError(f"{flag} needs {needed} in --arch. Add it, or leave it out.")
    return engines, notes


def _layer_obstacle(engine: Engine, model: Graph) -> str | None:
    for node in model.nodes:
        if engine.obstacle([node]):
            able = (e.name for e in ENGINES.values() if not (e.spiking or e.obstacle([node])))
            return f"Layer {node.name!r} runs only on the {' or the '.join(able)} engine."
    return None


def _spiking_obstacle(space: Space, model: Graph) -> str | None:
    if not any(map(_spikes_with, space.get("weights", ["auto"]))):
        return "A spiking PE adds plain integers, so --weights must list auto or a fixed:N."
    try:
        spikable(model)
    except InputError as error:
        return str(error)
    if as_classifier(model).task.name != model.task.name:
        return f"A spiking design gives one class, and this model's task is {model.task.name}."
    return None


def _spikes_with(scheme: str) -> bool:
    return scheme == "auto" or scheme.startswith("fixed")


def _spread(points: list[Point], count: int) -> list[Point]:
    """Greedily takes the point whose values are least used, so a larger count only adds points."""
    traits = {point: _traits(point) for point in points}
    sizes = Counter(point.engine for point in points)
    used: Counter[object] = Counter()
    left = list(points)
    for _ in range(count):
        best = min(
            left,
            key=lambda p: (used[p.engine] / sizes[p.engine], sum(used[t] ** 2 for t in traits[p])),
        )
        left.remove(best)
        used.update([best.engine, *traits[best]])
    unchosen = set(left)
    return [point for point in points if point not in unchosen]


def _traits(point: Point) -> list[object]:
    """The Network counts as a value too, as it decides the accuracy."""
    values = (*point.values, ("network", point.network))
    return [(point.engine, name, value) for name, value in values if value is not None]
