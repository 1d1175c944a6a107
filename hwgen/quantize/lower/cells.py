"""A loop's integer layers gathered into a recurrent cell, and traced as the plan's tensors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hwgen import golden
from hwgen import network as n
from hwgen.arrays import Ints
from hwgen.quantize.analysis.plan import Loop, Plan
from hwgen.quantize.analysis.unroll import kept_rows, row_order
from hwgen.window import Window


def close_loop(
    loop: Loop, body: Sequence[n.Layer], lifts: Sequence[int], formats: Sequence[n.Format]
) -> n.Recurrent:
    """``body`` works on whole sequences. The result's input is still a tensor of the plan.

    A state whose new value came out coarser than it was read is shifted left by its ``lifts``.
    """
    layer = loop.layer
    cell = [_one_row(loop, part) for part in body]
    states, first = [loop.in_cell(maker) for maker in loop.makers], 1 + len(loop.makers)
    for number, (lift, format) in enumerate(zip(lifts, formats, strict=True)):
        maker = cell[states[number] - first]
        if lift or maker.format != format:
            rescale = n.Add(
                name=f"{maker.name} (rescale)",
                inputs=(states[number],),
                shape=maker.shape,
                format=format,
                shift=np.zeros(1, np.int64),
                align=(lift,),
            )
            cell.append(rescale)
            states[number] = first + len(cell) - 1
    return n.Recurrent(
        name=layer.name,
        inputs=(loop.source,),
        shape=layer.shape,
        format=formats[0],
        rows=layer.rows,
        cell=tuple(cell),
        states=tuple(states),
        keep=layer.keep,
        backwards=layer.backwards,
    )


def trace_codes(plan: Plan, network: n.Network, inputs: Ints) -> dict[int, Ints]:
    """The codes of each of the plan's tensors, laid out as its own trace has them."""
    codes = {0: inputs}
    for tensor, layer in zip(plan.outer[1:], network.layers, strict=True):
        sources = [codes[plan.outer[source]] for source in layer.inputs]
        if not isinstance(layer, n.Recurrent):
            codes[tensor] = golden.run_layer(layer, sources)
            continue
        loop = plan.loop_of(tensor)
        by_tensor = zip(*golden.cell_steps(layer, sources[0]), strict=True)
        rows = [np.stack(steps[row_order(loop.layer)], axis=1) for steps in by_tensor]
        made = [*rows[1 : 1 + len(loop.inside)], rows[layer.states[0]][:, kept_rows(loop.layer)]]
        codes |= {t: x.reshape(len(x), -1) for t, x in enumerate(made, loop.inside.start)}
    return codes


def _one_row(loop: Loop, layer: n.Layer) -> n.Layer:
    inputs = tuple(map(loop.in_cell, layer.inputs))
    layer = replace(layer, inputs=inputs, shape=(layer.size // loop.layer.rows,))
    if isinstance(layer, n.Linear):
        return replace(layer, window=Window.pointwise(1, layer.window.channels))
    return replace(layer, rows=1) if isinstance(layer, n.Concatenate) else layer
