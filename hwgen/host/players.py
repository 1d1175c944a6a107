"""Playing inputs or sensor samples through a board. Only checked answers come out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.chain.monitor import SAMPLE_HZ, MonitorSpec, Samples, Trace
from hwgen.errors import CheckError
from hwgen.host.session import Session
from hwgen.network import Hardware, Network
from hwgen.targets.boards import Chip, protocol
from hwgen.targets.boards.protocol import Status
from hwgen.verify.packing import pack, unpack

# Bounds, which only set how long a reply is waited for.
_CYCLES_A_BYTE = 16
_CYCLES_A_SAMPLE = 40
_WORDS_A_FRAME = protocol.LONGEST_PAYLOAD // 2


class WrongAnswer(CheckError):
    """A whole reply that differs from the golden model's: a fault of the design, not the link."""


@dataclass(frozen=True, kw_only=True)
class Answer:
    """``winner`` is None where a monitor had no signal. ``codes`` are outputs, or its score."""

    winner: int | None
    codes: tuple[int, ...]
    alarm: bool


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """The decisions up to sample ``end``, and the levels after it."""

    end: int
    answers: tuple[Answer, ...]
    alarm: bool
    no_signal: bool


def busy_cycles(hardware: Hardware, spec: MonitorSpec | None = None, samples: int = 0) -> int:
    """How long one frame can keep the board busy."""
    inferences = max(spec.window.inferences, 2) if spec else 1
    moved = protocol.LONGEST_PAYLOAD + protocol.result_bytes(hardware) + hardware.input.size
    return inferences * (hardware.max_latency + _CYCLES_A_BYTE * moved) + _CYCLES_A_SAMPLE * samples


def simulation_patience(hardware: Hardware, spec: MonitorSpec | None, chip: Chip) -> int:
    """The cycles after which a simulated board that has not gone to sleep is stuck."""
    reply = protocol.REPLY_HEADER + protocol.LONGEST_REQUEST + protocol.result_bytes(hardware)
    samples = 2**16 if spec else 0
    return busy_cycles(hardware, spec, samples) + 2 * 11 * chip.bit_cycles * reply


def play_input(
    session: Session, network: Network, hardware: Hardware, codes: Ints, name: str
) -> Answer:
    """One inference, from one row of input codes."""
    packet = pack(hardware.input, codes[None]).tobytes()
    reply = session.run(lambda: session.send(packet, cycles=busy_cycles(hardware)))
    expected = golden.run(network, codes[None])
    winner = int(golden.user_words(network, expected)[0, -1])
    size, wanted = protocol.class_bytes(hardware), pack(hardware.output, expected).tobytes()
    if reply.payload != wanted + winner.to_bytes(size, "little"):
        found = f"{len(reply.payload)} bytes"
        if len(reply.payload) == len(wanted) + size:
            outputs = unpack(hardware.output, np.frombuffer(reply.payload[:-size], np.uint8)[None])
            found = _result(outputs[0], int.from_bytes(reply.payload[-size:], "little"))
        raise WrongAnswer(
            f"For {name} the board gives {found}, and the golden model "
            f"{_result(expected[0], winner)}."
        )
    return Answer(winner=winner, codes=tuple(expected[0].tolist()), alarm=winner != 0)


class SamplePlayer:
    """A recording through a monitor, which must agree with ``trace``.

    A board that was reset has lost its past, so the recording is played again up to where it was.
    """

    def __init__(
        self,
        session: Session,
        hardware: Hardware,
        spec: MonitorSpec,
        samples: Samples,
        trace: Trace,
    ) -> None:
        self._session, self._samples, self._trace = session, samples, trace
        self._hardware, self._spec = hardware, spec
        self._played, self._in_session = 0, -1

    def stretches(self, longest: int = 60 * SAMPLE_HZ) -> Iterator[Stretch]:
        """Each ends with a decision, at a change of ``no_signal``, or after ``longest`` samples."""
        changes = np.flatnonzero(np.diff(self._trace.no_signal)) + 1
        marks = [self._trace.decisions.at + 1, changes, changes + 1, [len(self._samples)]]
        every = np.arange(longest, len(self._samples), longest)
        ends = np.unique(np.concatenate([*marks, every])).astype(int).tolist()
        for count in range(1, len(ends) + 1):
            yield self._session.run(partial(self._advance, ends, count))

    def _advance(self, ends: list[int], count: int) -> Stretch:
        if self._in_session != self._session.openings:
            self._played, self._in_session = 0, self._session.openings
        for index in range(self._played, count):
            stretch = self._play(ends[index - 1] if index else 0, ends[index])
        self._played = count
        return stretch

    def _play(self, start: int, end: int) -> Stretch:
        words, found = sensor_words(self._samples.cut(start, end)), b""
        cycles = busy_cycles(self._hardware, self._spec, end - start)
        for first in range(0, len(words), _WORDS_A_FRAME):
            payload = words[first : first + _WORDS_A_FRAME].tobytes()
            reply = self._session.send(payload, cycles=cycles, last=False)
            found += reply.payload
        whole = len(found) - len(found) % protocol.DECISION.size
        got = Stretch(
            end=end,
            answers=tuple(map(_decision, protocol.DECISION.iter_unpack(found[:whole]))),
            alarm=Status.ALARM in reply.status,
            no_signal=Status.NO_SIGNAL in reply.status,
        )
        if got != (expected := self._expected(start, end)) or whole != len(found):
            raise WrongAnswer(
                f"At {end / SAMPLE_HZ:,.2f} s the board gives {_levels(got)}, and the golden "
                f"model {_levels(expected)}."
            )
        return got

    def _expected(self, start: int, end: int) -> Stretch:
        made = self._trace.decisions
        first, last = np.searchsorted(made.at, [start, end])
        answers = tuple(
            Answer(
                winner=int(made.classes[at]) if made.judged[at] else None,
                codes=(int(made.scores[at]),) if made.judged[at] else (),
                alarm=bool(made.alarm[at]),
            )
            for at in range(first, last)
        )
        alarm, no_signal = bool(last and made.alarm[last - 1]), bool(self._trace.no_signal[end - 1])
        return Stretch(end=end, answers=answers, alarm=alarm, no_signal=no_signal)


def sensor_words(samples: Samples) -> np.ndarray:
    """The words that make these samples, whatever came before them."""
    word = samples.ecg.astype(np.int64) & (1 << protocol.ECG_BITS) - 1
    for flags, bit in (
        (samples.pulse, protocol.PULSE_BIT),
        (samples.lead_off, protocol.LEAD_OFF_BIT),
        (samples.use_pulse, protocol.USE_PULSE_BIT),
    ):
        word |= flags.astype(np.int64) << bit
    spo2 = samples.spo2.astype(np.int64)
    new_spo2 = np.diff(spo2, prepend=-1) != 0
    fresh = new_spo2 | (word != np.roll(word, 1) & ~(1 << protocol.PULSE_BIT))
    fresh[:: protocol.MOST_REPEATS + 1] = True
    starts = np.flatnonzero(fresh)
    repeats = np.diff(starts, append=len(word)) - 1
    rows = [protocol.SPO2_WORD | spo2[starts], word[starts], protocol.REPEAT_WORD | repeats]
    needed = [new_spo2[starts], np.ones(len(starts), bool), repeats > 0]
    return np.stack(rows, axis=1)[np.stack(needed, axis=1)].astype("<u2")


def _decision(fields: tuple[int, ...]) -> Answer:
    flags, winner, score = fields
    judged = bool(flags & 1)
    return Answer(
        winner=winner if judged else None, codes=(score,) if judged else (), alarm=bool(flags & 2)
    )


def _result(codes: Ints, winner: int) -> str:
    return f"{np.array2string(codes, threshold=12)} with the decision {winner}"


def _levels(stretch: Stretch) -> str:
    decisions = [
        "an unjudged decision"
        if answer.winner is None
        else f"class {answer.winner} with score {answer.codes[0]}"
        for answer in stretch.answers
    ]
    levels = f"alarm {stretch.alarm:d} and no_signal {stretch.no_signal:d}"
    return ", ".join([*(decisions or ["no decision"]), levels])
