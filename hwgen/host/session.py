"""A board that is known to hold the right design and the right weights."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from hwgen.errors import CheckError, ToolError
from hwgen.host.host_link import BoardWasReset, Link, WrongBoard
from hwgen.targets.boards.protocol import Command, Reply, Status
from hwgen.tools.progress import Progress, silent

_MOST_RESETS_IN_A_ROW = 5
T = TypeVar("T")


@dataclass(frozen=True)
class Weights:
    """The update ``packet`` that the board must hold. Only ``replace`` overwrites others."""

    packet: bytes
    replace: bool = False

    @property
    def checksum(self) -> int:
        return int.from_bytes(self.packet[-4:], "little")


class Session:
    """``weights`` is None for a design whose weights are part of its identity."""

    def __init__(self, link: Link, weights: Weights | None, progress: Progress = silent) -> None:
        self.link, self._weights, self._progress = link, weights, progress
        self.resets = self.loads = self.openings = 0
        self.is_open = False

    @property
    def counts(self) -> dict[str, int]:
        return self.link.counts | {"resets": self.resets, "weight_loads": self.loads}

    def run(self, work: Callable[[], T]) -> T:
        """Runs ``work`` in an open session, and again in a new one if the board is reset."""
        for _ in range(_MOST_RESETS_IN_A_ROW):
            try:
                if not self.is_open:
                    self._open()
                return work()
            except BoardWasReset:
                self.is_open = False
                self.resets += 1
                self._progress("The board was reset. Starting again")
        raise ToolError("The board keeps being reset. Check its power supply and its reset pin.")

    def send(self, packet: bytes, *, cycles: int, last: bool = True) -> Reply:
        reply = self.link.send(Command.DATA, packet, cycles=cycles, last=last)
        if not self._holds_weights(reply):
            raise BoardWasReset("The board's weights have changed.")
        return reply

    def close(self) -> None:
        self.is_open = False
        self.link.close()

    def watch(self) -> Reply:
        """The state of a monitor on its own sensors. It is restarted only to be given weights."""
        reply = self.link.status()
        if Status.SESSION in reply.status or not self._holds_weights(reply):
            self.run(self.close)
            reply = self.link.status()
        return reply

    def _open(self) -> None:
        weights = self._weights
        # Asked first, so that a monitor which is refused goes on undisturbed.
        found = self.link.status()
        holds_others = Status.WEIGHTS_VALID in found.status and not self._holds_weights(found)
        if weights and holds_others and not weights.replace:
            raise WrongBoard(
                f"The board holds other weights: {found.weights_checksum:08x}, and these are "
                f"{weights.checksum:08x}. Name their folder with --update, or go back to the "
                "design's own with --restore."
            )
        opened = self.link.open()
        if weights and not self._holds_weights(opened):
            self._progress(f"Loading {len(weights.packet):,} bytes of weights")
            loaded = self.link.send(Command.WEIGHTS, weights.packet)
            if Status.UPDATE_REJECTED in loaded.status or not self._holds_weights(loaded):
                raise CheckError(
                    "The board refused the weights. They are damaged, or for another design."
                )
            self.loads += 1
        self.is_open = True
        self.openings += 1

    def _holds_weights(self, reply: Reply) -> bool:
        if self._weights is None:
            return True
        valid = Status.WEIGHTS_VALID in reply.status
        return valid and reply.weights_checksum == self._weights.checksum
