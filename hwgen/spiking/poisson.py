"""The softmax of Paul et al.: a Poisson generator that fires by each class's probability.

It runs on the host, on the scores that the spike counter gave. No hardware is generated for it.
"""

import numpy as np

from hwgen.arrays import Floats, Ints


def poisson_softmax(probabilities: Floats, spikes: float, seed: int) -> tuple[Ints, Ints]:
    """Each class's count, of ``spikes`` expected in all, and the class with the most.

    A tie, silence included, goes to the more probable class.
    """
    # NumPy promises this generator's stream for ever, so a seed keeps its meaning.
    counts = np.random.RandomState(seed).poisson(spikes * probabilities).astype(np.int64)
    leading = counts == counts.max(axis=1, keepdims=True)
    return counts, np.where(leading, probabilities, -1).argmax(axis=1)
