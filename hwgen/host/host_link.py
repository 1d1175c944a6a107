"""The host link: stop-and-wait retransmission, with tags so that a request acts only once."""

import secrets
import time

from hwgen.errors import HwgenError, InputError, ToolError
from hwgen.host.ports import SerialPort
from hwgen.targets.boards import Chip, protocol
from hwgen.targets.boards.protocol import Command, FrameReader, Reply, Request, Status
from hwgen.tools.progress import Progress, silent

DEFAULT_WAIT_SECONDS = 10.0
# For USB and the operating system.
_SLACK_SECONDS = 0.1
_FEWEST_TRIES = 3
_QUIET_TRIES = 5


class NoAnswer(ToolError):
    """The board stayed silent for as long as the user would wait."""


class WrongBoard(InputError):
    """The board holds another design, or other weights."""


class BoardWasReset(HwgenError):
    """The session is gone, and with it all that the board had been sent."""


class Link:
    """One request at a time. A reply counts only if it echoes the request's tag.

    Tags count up from a random number, so no answer to an earlier request, or to an earlier run
    of the program, can pass for this one's.
    """

    def __init__(
        self,
        port: SerialPort,
        chip: Chip,
        *,
        result_bytes: int,
        wait: float = DEFAULT_WAIT_SECONDS,
        progress: Progress = silent,
    ) -> None:
        self.requests = self.retries = 0
        self._port, self._chip, self._wait, self._progress = port, chip, wait, progress
        self._longest_reply = protocol.REPLY_HEADER + max(result_bytes, protocol.LONGEST_REQUEST)
        self._reader = FrameReader(self._longest_reply)
        self._tag, self._sequence = secrets.randbits(32), 0

    @property
    def counts(self) -> dict[str, int]:
        return {
            "requests": self.requests,
            "retries": self.retries,
            "damaged_replies": self._reader.damaged,
            "unplugged": self._port.unplugged,
        }

    def status(self) -> Reply:
        """Changes nothing on the board."""
        return self._exchange(Command.STATUS)

    def open(self) -> Reply:
        self._sequence = 0
        return self._exchange(Command.OPEN)

    def close(self) -> Reply:
        return self._exchange(Command.CLOSE)

    def send(self, command: Command, packet: bytes, *, cycles: int = 0, last: bool = True) -> Reply:
        """The reply to the packet's last frame, which may keep the board busy for ``cycles``."""
        starts = range(0, max(len(packet), 1), protocol.LONGEST_PAYLOAD)
        for start in starts:
            payload = packet[start : start + protocol.LONGEST_PAYLOAD]
            reply = self._exchange(command, payload, last and start == starts[-1], cycles)
            self._sequence ^= 1
            if Status.SESSION not in reply.status:
                raise BoardWasReset("The board was reset.")
        return reply

    def _exchange(
        self, command: Command, payload: bytes = b"", last: bool = False, cycles: int = 0
    ) -> Reply:
        self._tag = (self._tag + 1) % 2**32
        request = Request(
            command=command, tag=self._tag, sequence=self._sequence, last=last, payload=payload
        )
        frame = request.encode()
        on_the_wire = 10 * (len(frame) + 2 * self._longest_reply) / self._chip.baud
        patience = _SLACK_SECONDS + on_the_wire + cycles / self._chip.clock_hz
        self.requests += 1
        started, tries = self._port.now(), 0
        while (reply := self._try(request, frame, patience)) is None:
            tries += 1
            if tries >= _FEWEST_TRIES and self._port.now() - started >= self._wait:
                raise NoAnswer(self._silence())
            if tries == _QUIET_TRIES:
                self._progress(f"Waiting for the board on {self._port.name}")
            self.retries += 1
        if reply.identity != self._chip.identity:
            raise WrongBoard(
                f"The board on {self._port.name} holds another design: {reply.identity:08x}, and "
                f"this one is {self._chip.identity:08x}. Load this one with `hwgen program`."
            )
        return reply

    def _try(self, request: Request, frame: bytes, patience: float) -> Reply | None:
        self._port.write(frame)
        deadline = time.monotonic() + patience
        while data := self._port.read(deadline):
            for body in list(self._reader.feed(data)):
                if reply := protocol.reply_to(request, body):
                    return reply
        return None

    def _silence(self) -> str:
        if self.requests > 1:
            return (
                f"The board on {self._port.name} has not answered for {self._wait:g} s. Check the "
                "cable. If the board lost power, run `hwgen program` again. --wait waits longer."
            )
        return (
            f"No hwgen design answers on {self._port.name} at {self._chip.baud:,} baud. Load this "
            "one with `hwgen program`. If the board has two serial ports, try the second."
        )
