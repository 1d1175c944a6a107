"""Puts a Network's passes in order, with a loop around those of each recurrent cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from hwgen.network import Concatenate, Format, Layer, Network, Recurrent
from hwgen.rtl.engines.folded.passes import Pass, clear, lower, move
from hwgen.rtl.engines.walk.buffers import place_tensors


@dataclass(frozen=True)
class Repeat:
    """Ends a loop of ``length`` tasks. Each round moves the sliding addresses by their strides."""

    length: int
    rounds: int
    source_stride: int
    target_stride: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """A pass of the Network's layer ``index``, which reads ``inputs`` and writes ``format``.

    ``layer`` gives it its bias, shift and curve: that layer, one of its cell, or None for a move.
    A cell's ``inner`` passes write tensors of their own, and not the layer's output.
    """

    work: Pass
    index: int
    layer: Layer | None
    inputs: tuple[Format, ...]
    format: Format
    inner: bool = False
    source_slides: bool = False
    target_slides: bool = False
    repeat: Repeat | None = None


class Schedule:
    """``addresses`` are those of the Network's tensors. The last lies in the RAM of results."""

    def __init__(self, network: Network, pes: int) -> None:
        self._network, self._pes = network, pes
        stored = network.sizes[:-1]
        self.addresses = [*place_tensors(network, stored), 0]
        # Only one cell runs at a time, so all share the words after the Network's tensors.
        self._scratch = max(at + size for at, size in zip(self.addresses, stored, strict=False))
        self.words = self._scratch
        self.tasks: list[Task] = []
        formats = network.formats
        for index, layer in enumerate(network.layers):
            if isinstance(layer, Recurrent):
                self.tasks += self._recurrent(index, layer)
                continue
            inputs = tuple(formats[tensor] for tensor in layer.inputs)
            self.tasks += [
                Task(work=work, index=index, layer=layer, inputs=inputs, format=layer.format)
                for work in lower(
                    layer, self.addresses[index + 1], self.addresses, network.sizes, pes
                )
            ]

    def _recurrent(self, index: int, layer: Recurrent) -> list[Task]:
        network, (tensor,) = self._network, layer.inputs
        source, target = self.addresses[tensor], self.addresses[index + 1]
        sizes = layer.cell_sizes(network.sizes[tensor])
        formats = layer.cell_formats(network.formats[tensor])
        at, words = _place_cell(layer, sizes, self._scratch)
        self.words = max(self.words, self._scratch + words)

        def moving(work: Pass, tensor: int) -> Task:
            form = formats[tensor]
            return Task(work=work, index=index, layer=None, inputs=(form,), format=form, inner=True)

        width, units, last = sizes[0], sizes[1], layer.rows - 1
        first_row = source + last * width * layer.backwards
        body = [replace(moving(move(first_row, at[0], width), 0), source_slides=True)]
        for position, inner in enumerate(layer.cell, start=1 + len(layer.states)):
            if _is_joined_in_place(layer, inner):
                continue
            inputs = tuple(formats[k] for k in inner.inputs)
            body += [
                replace(moving(work, position), layer=inner, inputs=inputs)
                for work in lower(inner, at[position], at, sizes, self._pes)
            ]
        for state, new in enumerate(layer.states, start=1):
            if at[state] != at[new]:
                body.append(moving(move(at[new], at[state], sizes[state]), state))

        falling = layer.backwards and layer.keep == "rows"
        output = replace(
            moving(move(at[1], target + last * units * falling, units), 1), inner=False
        )
        if layer.keep != "last":
            body.append(replace(output, target_slides=True))
        strides = (-width if layer.backwards else width, -units if falling else units)
        body[-1] = replace(body[-1], repeat=Repeat(len(body), layer.rows, *strides))
        start = moving(clear(source, at[1], sum(state.size for state in layer.state_layers)), 0)
        return [start, *body, *([output] if layer.keep == "last" else [])]


def _is_joined_in_place(layer: Recurrent, inner: Layer) -> bool:
    """The row and the states lie end to end, so joining the first few of them is no work."""
    leading = tuple(range(min(len(inner.inputs), 1 + len(layer.states))))
    is_state = any(inner is state for state in layer.state_layers)
    joins = isinstance(inner, Concatenate) and inner.rows == 1 and inner.inputs == leading
    return joins and not is_state


def _place_cell(layer: Recurrent, sizes: Sequence[int], start: int) -> tuple[list[int], int]:
    """Each cell tensor's address, and the words that they take."""
    given = 1 + len(layer.states)
    *at, end = accumulate(sizes[:given], initial=start)
    covers: list[tuple[int, ...]] = [(tensor,) for tensor in range(given)]
    last_read = [0] * given
    for position, inner in enumerate(layer.cell, start=given):
        for tensor in (covered for k in inner.inputs for covered in covers[k]):
            last_read[tensor] = position
        covers.append(inner.inputs if _is_joined_in_place(layer, inner) else ())
    for position, inner in enumerate(layer.cell, start=given):
        state = layer.states.index(position) + 1 if position in layer.states else None
        if covers[position]:
            at.append(start)
        elif state is not None and last_read[state] < position:
            at.append(at[state])  # the old state is spent, so the new one needs no move
        else:
            at.append(end)
            end += inner.size
    return at, end - start
