"""Two operations that hwgen doesn't have, added as a user would: a script that edits nothing.

``Repeat`` up-samples, and brings an integer layer of its own. ``Elu`` is only a new curve. Classes
can't be taken back, so ``test_rules.py`` runs this in another process.
"""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import hwgen
from hwgen import golden
from hwgen import graph as g
from hwgen import network as n
from hwgen.frontend import IMPORTERS, Importer
from hwgen.golden.layers import MODELS
from hwgen.network.validation import VALIDATION
from hwgen.quantize import quantize
from hwgen.quantize.analysis.gradients import GRADIENTS
from hwgen.quantize.analysis.scale_constraints import LOCKED, SCALING, Constraint
from hwgen.quantize.lower.assemble import LOWERING, layer_of
from hwgen.quantize.lower.curves import CURVES, IntegerCurve
from hwgen.rtl import EngineOptions, component
from hwgen.rtl.engines.folded.passes import PASSES, move
from hwgen.rtl.engines.parallel.layers import LAYERS
from hwgen.rules import MissingRule, Rules
from hwgen.spiking import SpikingOptions, convert
from hwgen.spiking.lowering import LOWERING as SPIKING
from tests.quantize.graphs import Builder, agreement, normal_samples, output_error
from tests.rtl.simulation import assert_matches_golden


@dataclass(frozen=True, eq=False, kw_only=True)
class Repeat(g.Node, tag="Repeat"):
    """Each row, ``times`` times."""

    rearranges = True

    times: int


@dataclass(frozen=True, eq=False, kw_only=True)
class RepeatLayer(n.Layer, tag="Repeat"):
    times: int

    @property
    def sources(self):
        """The input element of each output element."""
        rows = np.arange(self.size // self.times).reshape(-1, self.shape[-1])
        return rows.repeat(self.times, axis=0).ravel().tolist()


class Elu(g.Curve, tag="Elu"):
    pass


def add_repeat():
    @g.EVALUATION(Repeat)
    def _(node, x):
        return x.repeat(node.times, axis=1)

    @SCALING(Repeat)
    def _(node, output, size):
        return output & Constraint(node.shape[-1]), 0

    @GRADIENTS(Repeat)
    def _(node, gradient, y, x):
        return [gradient.reshape(len(x), -1, node.times, node.shape[-1]).sum(axis=2)]

    @LOWERING(Repeat)
    def _(assembly, tensor, node, x):
        return layer_of(RepeatLayer, node, x.format, times=node.times), x.scale, x

    @VALIDATION(RepeatLayer)
    def _(layer, sizes, formats):
        return sizes == [layer.size // layer.times], None

    @MODELS(RepeatLayer)
    def _(layer, x):
        return x.reshape(len(x), -1, layer.shape[-1]).repeat(layer.times, axis=1)

    @LAYERS(RepeatLayer)
    def _(path, layer, inputs, make_matrix):
        return [inputs[0][source] for source in layer.sources]

    @PASSES(RepeatLayer)
    def _(layer, place):
        width = layer.shape[-1]
        for start in range(0, layer.size, width):
            yield move(place.sources[0] + layer.sources[start], place.target + start, width)

    SPIKING.refuse(Repeat, because="it repeats rows. Leave that out")


def add_elu():
    @CURVES(Elu)
    def _(node, bits, form):
        """Chords between knots, for inputs within ±16 in 256ths."""
        knots = np.array([-16, -4, -2.5, -1.75, -1.25, -0.75, -0.5, -0.25, 0, 16])
        values = np.where(knots > 0, knots, np.expm1(knots))
        slopes = np.rint(256 * np.diff(values) / np.diff(knots))
        offsets = np.rint(256 * (256 * values[1:] - slopes * knots[1:])) + 128
        curve = n.Piecewise(
            kind="elu",
            input=n.Format(13, True),
            breaks=tuple(int(256 * knot) for knot in knots[1:-1]),
            slopes=tuple(map(int, slopes)),
            offsets=tuple(map(int, offsets)),
            shift=8,
        )
        return IntegerCurve(curve, 8, 8, n.Format(13, True))

    g.EVALUATION(Elu)(lambda node, x: np.where(x > 0, x, np.expm1(np.minimum(x, 0))))
    SCALING(Elu)(lambda node, output, size: (LOCKED, 0))
    GRADIENTS(Elu)(lambda node, gradient, y, x: [gradient * np.minimum(y + 1, 1)])
    SPIKING.refuse(Elu, because="a firing rate can't follow its ELU. Train with ReLU there")


def missing():
    return {(table.name, kind) for table in Rules.tables for kind in table.missing()}


def main(folder):
    builder = Builder((3, 2)).dense(3).add(Elu).add(Repeat, (6, 3), times=2)
    graph = builder.flatten().dense(3).graph(softmax=True)
    x, unseen = normal_samples(graph, 400), normal_samples(graph, 1000, seed=2)
    assert {("gradients", Repeat), ("gradients", Elu), ("validation", RepeatLayer)} <= missing()
    with pytest.raises(MissingRule, match="evaluation has no rule for Elu"):
        g.run(graph, x)
    with pytest.raises(MissingRule, match="scale constraints has no rule for Repeat"):
        quantize(replace(graph, softmax=False), x)

    add_repeat()
    add_elu()
    assert missing() == set()
    _, sums, active, repeated, *_ = g.trace(graph, x)
    np.testing.assert_allclose(active[sums < 0], np.exp(sums[sums < 0]) - 1)
    np.testing.assert_array_equal(repeated, active[:, [0, 0, 1, 1, 2, 2]])
    with pytest.raises(hwgen.InputError, match="can't spike: it repeats rows"):
        convert(graph, x, SpikingOptions())

    rectified = Builder((3, 2)).add(Repeat, (6, 2), times=2).relu().graph()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Repeat, "rearranges", False)
        with pytest.raises(TypeError, match="Repeat would lose its activation"):
            quantize(rectified, x)

    model = folder / "model.npz"
    g.save_graph(graph, model)
    np.testing.assert_array_equal(g.run(g.load_graph(model), x), g.run(graph, x))
    IMPORTERS.register(Importer(name="graph", recognises=model.__eq__, read=g.load_graph))
    built = hwgen.build(
        model, calibration=x, out=folder / "design", arch="folded", pes=2, until="verify"
    )
    assert built.report["verification"]["mismatches"] == 0
    assert [row["kind"] for row in built.report["layers"]] == ["dense", "repeat", "dense"]

    network = hwgen.Design.load(built.path).network
    assert network.layers[0].activation.kind == "elu"
    assert agreement(graph, network, unseen) >= 99
    assert output_error(graph, network, unseen) < 0.03
    codes, before, after, _ = golden.trace(network, golden.encode(network, x))
    np.testing.assert_array_equal(after, before[:, network.layers[1].sources])
    parallel = component(network, EngineOptions(engine="parallel", portable=True))
    assert_matches_golden(network, parallel, codes[:3])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
