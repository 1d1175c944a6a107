"""Sweeps whose results are given, for testing what is done with them."""

import numpy as np

from hwgen.flow.explore.choosing import Limits
from hwgen.flow.explore.journal import Journal
from hwgen.flow.explore.record import make_record
from hwgen.flow.explore.space import Point
from hwgen.flow.explore.sweep import Sweep
from hwgen.flow.explore.tasks import Subject
from hwgen.flow.explore.validation import Validation
from hwgen.flow.options import BuildOptions
from hwgen.flow.source import Source


def costs(luts, energy, latency=100):
    return {"luts": luts, "energy_nj": energy, "latency_cycles": latency}


def guess(accuracy, *figures, fits=True):
    return {"accuracy": accuracy, "fits": fits, **costs(*figures)}


def sweep_of(folder, outcomes, *, builds=2, name="model", words=("hwgen", "build"), **limits):
    """``outcomes`` has each point's estimate and build. Gives the record, and the builds run."""
    points = [Point(engine="folded", weights="shift", pes=k + 1) for k in range(len(outcomes))]
    y = np.arange(10) < 4
    validation = Validation(x=y, y=y, labelled=True, real=True, basis=name, float_accuracy=97)
    subject = Subject.of(Source(name=name, graph=None), None, validation, BuildOptions())
    built = []

    def runner(_, tasks):
        for task in tasks:
            building = task.stage == "build"
            built.extend(point.pes for point in task.points if building)
            yield task, [outcomes[point.pes - 1][building] for point in task.points]

    entries = Sweep(subject, Journal(folder, "key"), runner).run(points, Limits(**limits), builds)
    return make_record(subject, entries, Limits(**limits), words, [name]), built
