"""Address generators for nested loops, strength-reduced to additions and set by a descriptor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from amaranth import Cat, Const, Module, Signal, Value


@dataclass(frozen=True)
class Walk:
    """``start`` plus each loop's index times its stride."""

    start: int
    strides: tuple[int, ...]

    def bounds(self, counts: Sequence[int]) -> tuple[int, int]:
        reach = [(count - 1) * stride for count, stride in zip(counts, self.strides, strict=True)]
        down, up = sum(min(r, 0) for r in reach), sum(max(r, 0) for r in reach)
        return self.start + down, self.start + up


@dataclass(frozen=True)
class Position:
    """Where the loops stand. ``ends[k]`` says that loop ``k`` and all inside it are done."""

    indices: list[Value]
    ends: list[Value]
    tracks: dict[str, Value]


@dataclass(frozen=True)
class LoopNest:
    """``tracks`` gives each address's width. They wrap, so a step back is an addition too."""

    name: str
    depth: int
    tracks: Mapping[str, int]

    def describe(self, counts: Sequence[int], **walks: Walk) -> dict[str, int | None]:
        """The descriptor's fields for these loops, the outermost first."""
        fields: dict[str, int | None] = {}
        for level, count in enumerate(counts):
            fields[f"{self.name}_last{level}"] = count - 1
        for track, bits in self.tracks.items():
            walk, rewind = walks[track], 0
            fields[f"{track}_start"] = walk.start % (1 << bits)
            for level in reversed(range(self.depth)):
                # A step of this loop also takes the loops inside it back to their start.
                step = (walk.strides[level] - rewind) % (1 << bits)
                fields[f"{track}_step{level}"] = step if counts[level] > 1 else None
                rewind += (counts[level] - 1) * walk.strides[level]
        return fields

    def build(
        self,
        m: Module,
        fields: Mapping[str, Value],
        *,
        start: Value,
        advance: Value,
        endless: bool = False,
    ) -> Position:
        """After ``start`` the loops stand at their beginning. Each ``advance`` moves them on.

        Only ``endless`` loops may be advanced past their end: they begin again.
        """
        tracks = {name: Signal(n, name=name, reset_less=True) for name, n in self.tracks.items()}
        steps = {name: Signal(n, name=f"{name}_step") for name, n in self.tracks.items()}
        indices: list[Value] = []
        ends: list[Value] = [Const(1)]
        for level in reversed(range(self.depth)):
            last, inner_done = fields[f"{self.name}_last{level}"], ends[0]
            if isinstance(last, Const) and last.value == 0:
                indices.insert(0, Const(0))
                ends.insert(0, inner_done)
                continue
            index = Signal(len(last), name=f"{self.name}_index{level}", reset_less=True)
            # A register, so that no comparison lies between the counters and the address adders.
            at_end = Signal(name=f"{self.name}_at_end{level}", reset_less=True)
            with m.If(start | (advance & inner_done & at_end)):
                m.d.sync += [index.eq(0), at_end.eq(last == 0)]
            with m.Elif(advance & inner_done):
                m.d.sync += [index.eq(index + 1), at_end.eq(index + 1 == last)]
            with m.If(inner_done):
                m.d.comb += [step.eq(fields[f"{name}_step{level}"]) for name, step in steps.items()]
            indices.insert(0, index)
            ends.insert(0, Cat(inner_done, at_end).all())
        for name, track in tracks.items():
            with m.If(start | (advance & ends[0]) if endless else start):
                m.d.sync += track.eq(fields[f"{name}_start"])
            with m.Elif(advance):
                m.d.sync += track.eq(track + steps[name])
        return Position(indices, ends[:-1], dict(tracks))
