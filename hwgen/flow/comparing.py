"""Float, golden and RTL scores side by side, on the vectors that a build verifies."""

import numpy as np

from hwgen import golden, graph
from hwgen.arrays import Floats, Ints
from hwgen.flow.folder import cached_json
from hwgen.flow.scoring import real_values
from hwgen.flow.stimulus import Stimulus
from hwgen.network import Network
from hwgen.report.schema import ScoreErrors, ScoreRows
from hwgen.tasks import Task
from hwgen.tools.cache import code_digest, digest, fingerprint

_SHOWN_SCORES = 4096
_SHOWN_VECTORS = 256
_FEWEST_SHOWN = 8


def compare_scores(
    model: graph.Graph,
    network: Network,
    task: Task,
    stimulus: Stimulus,
    simulated: list[list[int]] | None,
) -> ScoreRows:
    """All three see the same codes, so the float network reads them back as real values."""

    def compare() -> ScoreRows:
        with np.errstate(all="ignore"):  # an extreme vector may overflow the float network
            floats = graph.run(model, real_values(network.input, stimulus.inputs))
        scores, real = golden.decode(network, stimulus.expected), stimulus.real
        # Spike counts give no values to compare.
        errors = None if network.steps is not None else np.abs(scores - floats)
        available = min(real or len(floats), len(simulated or floats))
        count = max(_SHOWN_SCORES // network.output.size, _FEWEST_SHOWN)
        shown = _interleaved(task, floats[:available])[: min(count, _SHOWN_VECTORS)]
        if errors is not None and (worst := errors[:available].max(axis=1).argmax()) not in shown:
            shown[-1] = worst
        rtl = golden.decode(network, np.array([simulated[k] for k in shown])) if simulated else None
        return {
            "vectors": shown.tolist(),
            "float": _rounded(floats[shown]),
            "golden": _rounded(scores[shown]),
            "rtl": None if rtl is None else _rounded(rtl),
            "errors": _sizes(errors),
            "real_errors": _sizes(errors[:real]) if errors is not None and real else None,
        }

    vectors = (stimulus.inputs, stimulus.expected, stimulus.real, simulated)
    key = digest(code_digest(__name__), fingerprint((model, network, task)), *vectors)
    return cached_json("compare", key, compare)


def _interleaved(task: Task, floats: Floats) -> Ints:
    """A seeded stratified order of the rows: round-robin over the classes."""
    decisions = task.decide(floats).reshape(len(floats), -1)
    # With several decisions, a vector counts for its rarest one.
    labels = np.arange(decisions.shape[1]) % (task.width if task.threshold is not None else 1)
    _, kinds, counts = np.unique(
        decisions * task.width + labels, return_inverse=True, return_counts=True
    )
    kinds = kinds.reshape(decisions.shape)
    kinds = kinds[np.arange(len(kinds)), counts[kinds].argmin(axis=1)]
    order = np.random.default_rng(0).permutation(len(kinds))
    turns = np.empty(len(kinds), np.int64)
    for kind in np.unique(kinds):
        own = order[kinds[order] == kind]
        turns[own] = np.arange(len(own))
    return np.lexsort((kinds, turns))


def _sizes(errors: Floats | None) -> ScoreErrors | None:
    if errors is None or not len(errors := errors[np.isfinite(errors).all(axis=1)]):
        return None
    return {"vectors": len(errors), "mean": float(errors.mean()), "max": float(errors.max())}


def _rounded(scores: Floats) -> list[list[float]]:
    return [[float(f"{value:.6g}") for value in row] for row in scores]
