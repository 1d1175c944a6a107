"""A model format that is added from outside the package, and needs only the shared builder."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import softmax

import hwgen
from hwgen import graph
from hwgen.errors import InputError
from hwgen.frontend import IMPORTERS, Importer, read_model
from hwgen.frontend.builder import Builder
from hwgen.frontend.cells import Cell, recurrent_layer

RNG = np.random.default_rng(0)
SHAPES = {"taps": (3, 1, 2), "kernel": (2, 3), "recurrent": (3, 3), "scores": (3, 2)}
WEIGHTS = {name: RNG.normal(0, 0.6, shape) for name, shape in SHAPES.items()}
X = RNG.normal(size=(100, 7, 1))


def recognises(model):
    return model.suffix == ".toy" if isinstance(model, Path) else isinstance(model, dict)


def read(model):
    given = json.loads(model.read_text()[3:]) if isinstance(model, Path) else model
    b = Builder([], "toy")
    w = {name: b.checked(np.array(given[name]), name, shape) for name, shape in SHAPES.items()}
    x = b.input((7, 1))
    y = b.relu(b.convolve(x, w["taps"], np.zeros(2), padding=[(2, 1)]))
    y = b.pool(y, "max", (2,), stride=(2,))
    cell = Cell(
        kind="SimpleRNN",
        kernel=w["kernel"],
        recurrent=w["recurrent"],
        biases=np.zeros((1, 3)),
        value=Builder.tanh,
        gate=Builder.sigmoid,
    )
    y = recurrent_layer(b, y, cell, keep="last", backwards=False)
    y = b.softmax(b.dense(y, w["scores"], np.zeros(2)))
    return b.finish(x, y, name="toy", parameters=sum(own.size for own in w.values()))


@pytest.fixture
def toy(tmp_path):
    IMPORTERS.register(Importer(name="toy", recognises=recognises, read=read))
    path = tmp_path / "model.toy"
    path.write_text("toy" + json.dumps({name: own.tolist() for name, own in WEIGHTS.items()}))
    yield path
    IMPORTERS.unregister("toy")


def test_its_file_and_its_live_model_give_what_numpy_computes(toy):
    padded, state = np.pad(X, ((0, 0), (2, 1), (0, 0))), np.zeros((len(X), 3))
    convolved = sum(padded[:, k : k + 8] @ WEIGHTS["taps"][k] for k in range(3)).clip(0)
    for row in convolved.reshape(-1, 4, 2, 2).max(axis=2).swapaxes(0, 1):
        state = np.tanh(row @ WEIGHTS["kernel"] + state @ WEIGHTS["recurrent"])
    wanted = softmax(state @ WEIGHTS["scores"], axis=1)
    for model in (toy, WEIGHTS):
        assert graph.run(read_model(model), X) == pytest.approx(wanted)


def test_it_builds_to_a_design(toy, tmp_path):
    design = hwgen.build(
        toy,
        out=tmp_path / "design",
        calibration=X,
        until="rtl",
        pes=1,
        weights="shift:3",
        act_bits=10,
    )
    assert (design.path / "rtl/hwgen_top.v").is_file()
    assert (design.classify(X) == graph.run(design.graph, X).argmax(axis=1)).mean() > 0.95


def test_it_gets_the_shared_refusals(toy):
    with pytest.raises(InputError, match="Layer 'toy' has NaN or infinity in its scores"):
        read_model(WEIGHTS | {"scores": np.full((3, 2), np.nan)})
    with pytest.raises(InputError, match="--weights-file"):
        read_model(toy, toy)
