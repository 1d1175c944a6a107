"""The bytes on the serial link, as ``docs/reference/link.md`` describes them."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from hwgen.network import Hardware

VERSION = 1

FLAG = 0x7E
ESCAPE = 0x7D
ESCAPED_BIT = 0x20
CHECK_BYTES = 4

_REQUEST = struct.Struct("<BI")
_REPLY = struct.Struct("<BIBHII")
REQUEST_HEADER = _REQUEST.size
REPLY_HEADER = _REPLY.size
LONGEST_REQUEST = 255
LONGEST_PAYLOAD = LONGEST_REQUEST - REQUEST_HEADER - CHECK_BYTES

# The first byte of a frame: a command, and three marks.
COMMAND_BITS = 3
LAST_BIT = 3
SEQUENCE_BIT = 4
REPLY_BIT = 7

# A monitor goes back to its own sensors when a host has been silent for this long, at the least.
SESSION_SECONDS = 7

# A sensor word has 16 bits. With bit 15 clear it is a sample, whose low bits are the ECG.
ECG_BITS = 12
PULSE_BIT = 12
LEAD_OFF_BIT = 13
USE_PULSE_BIT = 14
REPEAT_WORD = 0x8000
SPO2_WORD = 0xC000
MOST_REPEATS = (1 << ECG_BITS) - 1
# A decision: whether it was judged and the alarm in bits 0 and 1, the class, the score.
DECISION = struct.Struct("<BBi")
MOST_DECISIONS = 39


class Command(IntEnum):
    STATUS = 0
    OPEN = 1
    CLOSE = 2
    DATA = 3
    WEIGHTS = 4


class Status(IntFlag):
    SESSION = 1
    WEIGHTS_VALID = 2
    UPDATE_REJECTED = 4
    ALARM = 8
    NO_SIGNAL = 16
    JUDGED = 32


@dataclass(frozen=True, kw_only=True)
class Request:
    command: Command
    tag: int
    sequence: int = 0
    last: bool = False
    payload: bytes = b""

    @property
    def control(self) -> int:
        return self.command | self.last << LAST_BIT | self.sequence << SEQUENCE_BIT

    def encode(self) -> bytes:
        if len(self.payload) > LONGEST_PAYLOAD:
            raise ValueError(f"A frame carries {LONGEST_PAYLOAD} bytes, not {len(self.payload)}")
        return frame(_REQUEST.pack(self.control, self.tag) + self.payload)


@dataclass(frozen=True, kw_only=True)
class Reply:
    """``latest`` is the class of the last decision, and counts if the status says ``JUDGED``."""

    status: Status
    latest: int
    weights_checksum: int
    identity: int
    payload: bytes


def class_bytes(hardware: Hardware) -> int:
    return -(-hardware.class_bits // 8)


def result_bytes(hardware: Hardware) -> int:
    """A network's result is its output beats, and then its class."""
    return hardware.output.beats * hardware.output.data_bits // 8 + class_bytes(hardware)


def reply_to(request: Request, body: bytes) -> Reply | None:
    """None for an answer to anything else, and for the request's own echo."""
    if len(body) < REPLY_HEADER:
        return None
    control, tag, status, latest, checksum, identity = _REPLY.unpack_from(body)
    if (control, tag) != (request.control | 1 << REPLY_BIT, request.tag):
        return None
    return Reply(
        status=Status(status),
        latest=latest,
        weights_checksum=checksum,
        identity=identity,
        payload=body[REPLY_HEADER:],
    )


def frame(body: bytes) -> bytes:
    content = body + _check(body)
    for special in (ESCAPE, FLAG):
        content = content.replace(bytes([special]), bytes([ESCAPE, special ^ ESCAPED_BIT]))
    return bytes([FLAG]) + content + bytes([FLAG])


class FrameReader:
    """Finds the whole frames in a stream of bytes, and counts the ``damaged`` ones."""

    def __init__(self, longest: int) -> None:
        self.damaged = 0
        self._most_kept = 2 * (longest + CHECK_BYTES) + 1
        self._open = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        *closed, still_open = (self._open + data).split(bytes([FLAG]))
        self._open = still_open[: self._most_kept]
        for escaped in filter(None, closed):
            content = escaped
            for special in (FLAG, ESCAPE):
                content = content.replace(bytes([ESCAPE, special ^ ESCAPED_BIT]), bytes([special]))
            body, check = content[:-CHECK_BYTES], content[-CHECK_BYTES:]
            if body and check == _check(body):
                yield body
            else:
                self.damaged += 1


def _check(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(CHECK_BYTES, "little")
