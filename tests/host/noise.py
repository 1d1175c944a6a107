"""A bad cable between the host and the simulated board."""

import random
from collections import Counter

from hwgen.host.simulation.board import SimulatedBoard, SimulatedPort
from hwgen.targets.boards.protocol import ESCAPE, FLAG

# Each of these changes a frame's content.
CORRUPTIONS = ("flipped bit", "burst", "lost byte", "extra byte", "false flag", "cut short")
_MISHAPS = ("lost", "doubled", "noise before")
_REPLY_MISHAPS = ("late", "stale first", "echo first")


class NoisyPort(SimulatedPort):
    """Harms that ``share`` of the frames, both ways. ``faults`` counts them by kind."""

    def __init__(self, board: SimulatedBoard, share: float, seed: int = 0) -> None:
        super().__init__(board)
        self.share = share
        self.faults: Counter[str] = Counter()
        self._random = random.Random(seed)
        self._replies, self._request, self._late = [b""], b"", b""

    @property
    def corrupted(self) -> int:
        return sum(self.faults[kind] for kind in CORRUPTIONS)

    def write(self, data: bytes) -> int:
        self._request = data
        return super().write(self._harm(data, (*CORRUPTIONS, *_MISHAPS)))

    def read(self, deadline: float) -> bytes:
        if not (data := super().read(deadline)):
            return data
        late, self._late = self._late, b""
        harmed = self._harm(data, (*CORRUPTIONS, *_MISHAPS, *_REPLY_MISHAPS))
        self._replies = [*self._replies[-7:], data]
        return late + harmed

    def _harm(self, frame: bytes, kinds: tuple[str, ...]) -> bytes:
        rng = self._random
        if len(frame) < 4 or rng.random() >= self.share:
            return frame
        kind, at = rng.choice(kinds), rng.randrange(1, len(frame) - 1)
        self.faults[kind] += 1
        head, byte, tail = frame[:at], frame[at], frame[at + 1 :]
        if kind == "late":
            self._late = frame
        return {
            "flipped bit": head + bytes([byte ^ 1 << rng.randrange(8)]) + tail,
            "burst": head + bytes(b ^ rng.randrange(1, 256) for b in frame[at : at + 6]) + tail[5:],
            "lost byte": head + tail,
            "extra byte": head + bytes([rng.choice((0, 0xFF, 0x55)), byte]) + tail,
            "false flag": head + bytes([FLAG if byte != FLAG else ESCAPE]) + tail,
            "cut short": head,
            "lost": b"",
            "doubled": frame * 2,
            "noise before": rng.randbytes(rng.randrange(1, 40)) + frame,
            "late": b"",
            "stale first": rng.choice(self._replies) + frame,
            "echo first": self._request + frame,
        }[kind]
