"""The points of a sweep: which options vary, and which combinations are tried."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import Any, TypeVar

from hwgen import graph
from hwgen.errors import InputError
from hwgen.flow.options import BuildOptions, check_choice
from hwgen.flow.source import Source
from hwgen.spiking.spikable import as_classifier, spikable

ENGINES = ("parallel", "folded", "spiking")
_WEIGHTS = ("shift", "shift:2", "fixed:4", "fixed:8")
_ACT_BITS = (4, 6, 8)
_PES = (1, 4, 16)
_STEPS = (4, 8, 16, 25)
_THRESHOLDS = (1.0, 1.5)
_MOST_COMBINATIONS = 5_000
# Even the narrowest unrolled design takes about this many.
_LUTS_A_PRODUCT = 2

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Point:
    """One design. None is an option that its engine lacks, or that is left to ``build``."""

    engine: str
    weights: str
    act_bits: int | None = None
    pes: int | None = None
    steps: int | None = None
    threshold: float | None = None
    encoder: str | None = None

    @property
    def network(self) -> tuple[object, ...]:
        """Equal for points that differ only in their hardware."""
        return self.weights, self.act_bits, self.steps, self.threshold, self.encoder

    def settings(self) -> dict[str, Any]:
        """As ``BuildOptions`` takes them."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        engine = given.pop("engine")
        return ({"spiking": True} if engine == "spiking" else {"arch": engine}) | given

    def options(self, common: BuildOptions) -> BuildOptions:
        return replace(common, **self.settings())


@dataclass(frozen=True, kw_only=True)
class Space:
    """The values of each option. An empty one takes the defaults."""

    arch: Sequence[str] = ()
    weights: Sequence[str] = ()
    act_bits: Sequence[int | None] = ()
    pes: Sequence[int] = ()
    steps: Sequence[int] = ()
    threshold: Sequence[float] = ()
    encoder: Sequence[str] = ()

    @classmethod
    def parse(cls, **lists: Sequence[str] | None) -> "Space":
        """From the command line, where an option may be repeated, or hold commas."""
        readers: dict[str, Callable[[str], Any]] = {
            "act_bits": lambda text: None if text == "auto" else int(text),
            "pes": int,
            "steps": int,
            "threshold": float,
        }
        values = {n: _read_list(n, texts or (), readers.get(n, str)) for n, texts in lists.items()}
        return cls(**values)


def plan_points(
    space: Space, source: Source, common: BuildOptions, limit: int | None = None
) -> tuple[list[Point], list[str]]:
    """The points, and notes on what was left out. A bad value is refused before any work."""
    if limit is not None and limit < 1:
        raise InputError(f"--points must be at least 1, not {limit}.")
    engines, notes = _engines(space, source.graph, common)
    widest = max(shape[-1] for shape in source.graph.shapes[1:] or [(1,)])
    pes = space.pes or list(dict.fromkeys(min(count, widest) for count in _PES))
    weights = space.weights or _WEIGHTS
    formats = list(product(weights, space.act_bits or _ACT_BITS))
    if not space.weights and not space.act_bits:
        plain = source.info.defaults if source.info else {}
        formats.insert(0, (plain.get("weights") or "auto", plain.get("act_bits")))
    spiking: list[Sequence[Any]] = [
        [scheme for scheme in weights if _spikes_with(scheme)],
        space.steps or _STEPS,
        space.threshold or _THRESHOLDS,
        space.encoder or [None],
        pes,
    ]
    arrays = [(e, n) for e in engines if e != "spiking" for n in (pes if e == "folded" else [None])]
    count = len(formats) * len(arrays) + ("spiking" in engines) * math.prod(map(len, spiking))
    if count > _MOST_COMBINATIONS:
        raise InputError(
            f"These lists give {count:,} combinations, and a sweep takes up to "
            f"{_MOST_COMBINATIONS:,}. Shorten them."
        )
    points = [
        Point(engine=engine, weights=scheme, act_bits=bits, pes=n)
        for (scheme, bits), (engine, n) in product(formats, arrays)
    ]
    if "spiking" in engines:
        points += [
            Point(engine="spiking", weights=w, steps=t, threshold=v, encoder=e, pes=n)
            for w, t, v, e, n in product(*spiking)
        ]
    points = list(dict.fromkeys(points))
    for point in points:
        point.options(common)
    if limit is not None and limit < len(points):
        notes.append(f"--points kept {limit:,} of {len(points):,} combinations.")
        points = _spread(points, limit)
    return points, notes


def _engines(space: Space, model: graph.Graph, common: BuildOptions) -> tuple[list[str], list[str]]:
    """Only an engine that nobody asked for is left out with a note."""
    for engine in space.arch:
        check_choice("--arch", engine, ENGINES)
    engines, notes = list(space.arch or ENGINES), []
    spiking_lists = [name for name in ("steps", "threshold", "encoder") if getattr(space, name)]
    if "spiking" in engines and (obstacle := _spiking_obstacle(space, model)):
        if space.arch or spiking_lists:
            raise InputError(obstacle)
        engines.remove("spiking")
        notes.append(f"The spiking engine is left out. {obstacle}")
    if "parallel" in engines and (obstacle := _parallel_obstacle(model)):
        if space.arch:
            raise InputError(f"{obstacle} Leave parallel out of --arch.")
        engines.remove("parallel")
        notes.append(f"The parallel engine is left out. {obstacle}")
    elif not space.arch and model.products * _LUTS_A_PRODUCT > common.device.capacity["luts"]:
        engines.remove("parallel")
        notes.append(
            f"The parallel engine is left out: {model.products:,} unrolled products won't fit the "
            f"{common.device.device}."
        )
    users = dict.fromkeys(spiking_lists, ENGINES[2:]) | {
        "pes": ENGINES[1:],
        "act_bits": ENGINES[:2],
    }
    for name, needed in users.items():
        if getattr(space, name) and not set(needed) & set(engines):
            raise InputError(
                f"{_flag(name)} needs {' or '.join(needed)} in --arch. Add it, or leave it out."
            )
    return engines, notes


def _parallel_obstacle(model: graph.Graph) -> str | None:
    for node in model.nodes:
        if isinstance(node, graph.Recurrent | graph.Multiply):
            return f"Layer {node.name!r} runs only on the folded engine."
    return None


def _spiking_obstacle(space: Space, model: graph.Graph) -> str | None:
    if not any(map(_spikes_with, space.weights or _WEIGHTS)):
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
    """Each next point has the values used least so far, so a larger count only adds points."""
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
    values = {**asdict(point), "engine": None, "network": point.network}
    return [(point.engine, name, value) for name, value in values.items() if value is not None]


def _read_list(name: str, texts: Sequence[str], read: Callable[[str], T]) -> list[T]:
    values = []
    for item in (part.strip().lower() for text in texts for part in text.split(",")):
        try:
            if not item:
                raise ValueError(item)
            values.append(read(item))
        except ValueError:
            raise InputError(
                f"{_flag(name)} can't take {item!r}. Give values as `hwgen build` takes them, "
                "with commas between."
            ) from None
    return list(dict.fromkeys(values))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
