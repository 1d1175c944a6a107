"""A user's small Keras file with its samples, and the command run on it."""

import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.cli.in_process import call
from tests.frontend.handmade import dense, sequential, write_h5

ODD_NAME = "=my 'net' $(ls) <b>é\t"
HWGEN = [sys.executable, "-m", "hwgen"]


@dataclass(frozen=True)
class UserFiles:
    model: Path
    calibration: Path
    validation: Path

    def arguments(self):
        return [self.model, "--calibration", self.calibration, "--validation", self.validation]

    def keywords(self):
        return {"calibration": self.calibration, "validation": self.validation}


def write_files(folder, *, seed=0, activation="relu", outputs=2):
    """The labels are the float network's classes, with every tenth one flipped."""
    rng = np.random.default_rng(seed)
    hidden, last = rng.normal(size=(3, 4)), rng.normal(size=(4, outputs))
    x = np.random.default_rng(9).normal(size=(500, 3))
    scores = (np.maximum(x @ hidden, 0) if activation == "relu" else np.tanh(x @ hidden)) @ last
    bias = -np.median(scores, axis=0)
    y = (scores + bias).argmax(axis=1) ^ (np.arange(500) % 10 == 0)
    folder.mkdir(parents=True, exist_ok=True)
    files = UserFiles(folder / f"{ODD_NAME}.h5", folder / "x one.npy", folder / "labelled.npz")
    layers = (dense("a", units=4, activation=activation), dense("b", units=outputs))
    weights = {"a": {"kernel": hidden, "bias": np.zeros(4)}, "b": {"kernel": last, "bias": bias}}
    write_h5(files.model, sequential(*layers), weights)
    np.save(files.calibration, x[:300])
    np.savez(files.validation, x=x[300:], y=y[300:])
    return files


def start(*arguments, **options):
    command = [*HWGEN, "explore", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes, **options)


def run(*arguments):
    return call("explore", *arguments)


def wait_for(find, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found
