"""The decisions on a network's outputs."""

from collections.abc import Sequence

from hwgen.network import Network
from hwgen.rtl.arithmetic import choose, exceeds
from hwgen.rtl.datapath import Datapath, Wire


def decide_all(path: Datapath, scores: Sequence[Wire], network: Network) -> list[Wire]:
    """The parts of all decisions in order: an index for each, or a bit for each score."""
    if not (each := network.codes_a_decision):
        return [Wire.constant(0)]
    if network.threshold is not None:
        return [exceeds(path, score, Wire.constant(network.threshold - 1)) for score in scores]
    return [argmax(path, scores[start : start + each]) for start in range(0, len(scores), each)]


def argmax(path: Datapath, scores: Sequence[Wire]) -> Wire:
    """A comparator tree for the largest score's index, the lowest on a tie."""

    def winner(start: int, stop: int) -> tuple[Wire, Wire]:
        if stop - start == 1:
            return scores[start], Wire.constant(start)
        middle = (start + stop) // 2
        earlier, later = winner(start, middle), winner(middle, stop)
        beaten = exceeds(path, later[0], earlier[0])
        score = choose(path, beaten, later[0], earlier[0])
        return score, choose(path, beaten, later[1], earlier[1])

    return winner(0, len(scores))[1]
