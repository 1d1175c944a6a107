import numpy as np
import pytest

from hwgen.commands.explore.options import parse_space
from hwgen.commands.explore.space import Point, plan_points
from hwgen.errors import InputError
from hwgen.flow.options import BuildOptions
from hwgen.flow.source import load_source
from tests.commands.explore.models import write_files
from tests.frontend.handmade import sequential, write_h5
from tests.quantize.recurrent_graphs import rnn


def plan(limit=None, model="infant-fnn", target="artix7", **lists):
    space = parse_space({name: [text] for name, text in lists.items()})
    return plan_points(space, load_source(model), BuildOptions(target=target), limit)


def values(points, name):
    return {point.engine if name == "engine" else point[name] for point in points}


def test_the_defaults_vary_every_option_and_hold_the_plain_build():
    points, notes = plan()
    for name in ("engine", "weights", "act_bits", "pes", "steps", "threshold"):
        assert len(values(points, name) - {None}) > 1
    assert Point.of("parallel", weights="shift") in points
    assert max(point["pes"] or 0 for point in points) == 8  # the widest layer
    assert len(set(points)) == len(points) > 50 and not notes


def test_a_recurrent_model_is_swept_on_the_folded_engine_alone(tmp_path):
    weights = {"kernel": np.ones((3, 8)), "recurrent_kernel": np.ones((2, 8)), "bias": np.ones(8)}
    model = write_h5(tmp_path / "m.h5", sequential(rnn("LSTM", 2), shape=(5, 3)), {"lstm": weights})
    points, notes = plan(model=model)
    assert {point.engine for point in points} == {"folded"}
    assert max(point["pes"] for point in points) == 2
    assert ["'lstm'" in note for note in notes] == [True, True]
    with pytest.raises(InputError, match="only on the folded engine"):
        plan(model=model, arch="parallel,folded")


def test_lists_replace_the_defaults():
    points, _ = plan(arch="folded, Spiking", weights="shift,fixed:4", pes="2,2", act_bits="auto,5")
    assert [(p["weights"], p["act_bits"]) for p in points if p.engine == "folded"] == [
        ("shift", None),
        ("shift", 5),
        ("fixed:4", None),
        ("fixed:4", 5),
    ]
    assert {(p["weights"], p["pes"]) for p in points if p.engine == "spiking"} == {("fixed:4", 2)}


def test_a_cap_keeps_every_value_and_a_larger_one_only_adds_points():
    everything, (few, notes), more = plan()[0], plan(20), plan(50)[0]
    assert (len(few), len(more)) == (20, 50) and set(few) < set(more) < set(everything)
    for name in ("engine", "weights", "act_bits", "pes", "steps", "threshold"):
        assert values(few, name) == values(everything, name)
    assert notes == [f"--points kept 20 of {len(everything)} combinations."]


def test_a_model_that_cannot_spike_is_swept_without_it_unless_asked(tmp_path):
    model = write_files(tmp_path, activation="tanh").model
    points, notes = plan(model=model)
    assert {point.engine for point in points} == {"parallel", "folded"}
    assert "can't spike" in notes[0]
    with pytest.raises(InputError, match="can't spike"):
        plan(model=model, steps="4")


@pytest.mark.parametrize(
    ("lists", "cause"),
    [
        ({"arch": "auto"}, "--arch can't be 'auto'"),
        ({"weights": "shift,float"}, "no weight scheme"),
        ({"pes": "1,,2"}, "--pes can't take ''"),
        ({"pes": "0"}, "--pes must be from 1"),
        ({"act_bits": "4.5"}, "--act-bits can't take"),
        ({"threshold": "nan"}, "--threshold is"),
        ({"arch": "folded", "steps": "4"}, "--steps needs spiking"),
        ({"arch": "parallel", "pes": "4"}, "--pes needs folded or spiking"),
        ({"arch": "spiking", "weights": "shift"}, "fixed:N"),
        ({"steps": ",".join(map(str, range(1, 1000)))}, "Shorten them"),
        ({"limit": 0}, "--points"),
    ],
)
def test_bad_lists_are_refused(lists, cause):
    with pytest.raises(InputError, match=cause):
        plan(**lists)
