"""Sweeps whose results are given, for testing what is done with them."""

import numpy as np

from hwgen.commands.explore.journal import Journal
from hwgen.commands.explore.options import Limits
from hwgen.commands.explore.record import make_record
from hwgen.commands.explore.space import Point
from hwgen.commands.explore.sweep import Sweep
from hwgen.commands.explore.tasks import Subject
from hwgen.commands.explore.validation import Validation
from hwgen.flow.options import BuildOptions
from hwgen.flow.source import Source
from hwgen.tasks import Binary


def costs(luts, energy, latency=100):
    return {"luts": luts, "energy_nj": energy, "latency_cycles": latency}


def guess(accuracy, *figures, fits=True):
    return {"accuracy": accuracy, "fits": fits, **costs(*figures)}


def sweep_of(
    folder, outcomes, *, builds=2, name="model", words=("hwgen", "build"), engines=(), **limits
):
    """``outcomes`` has each point's estimate and build. Gives the record, and the builds run."""
    engines = engines or ["folded"] * len(outcomes)
    points = [Point.of(engine, weights="shift", pes=k + 1) for k, engine in enumerate(engines)]
    y = (np.arange(100) < 40).astype(int)
    exact, task = np.arange(100)[:, None] < 37, Binary(shape=(1,), threshold=0.5)
    validation = Validation(
        task=task, x=y, y=y, exact=1.0 * exact, labelled=True, real=True, basis=name
    )
    subject = Subject.of(Source(name=name, graph=None), None, validation, BuildOptions())
    built = []

    def runner(_, tasks):
        for task in tasks:
            building = task.stage == "build"
            built.extend(point["pes"] for point in task.points if building)
            yield task, [outcomes[point["pes"] - 1][building] for point in task.points]

    entries = Sweep(subject, Journal(folder, "key"), runner).run(points, Limits(**limits), builds)
    return make_record(
        subject, entries, Limits(**limits), words, [name], folder=folder, reused=0
    ), built
