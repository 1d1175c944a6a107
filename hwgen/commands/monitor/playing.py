"""``hwgen monitor``: a recording goes through a board, and each answer is checked."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.chain.monitor import SAMPLE_HZ, MonitorSpec
from hwgen.commands.monitor.connecting import Connection, connect, expected_weights
from hwgen.commands.monitor.readings import count_decisions, gives_one_class, reading
from hwgen.commands.predict.inputs import read_windows
from hwgen.commands.program import chip_of
from hwgen.datasets.base import judged_rows
from hwgen.errors import InputError
from hwgen.flow.design import Design
from hwgen.flow.options import check_number
from hwgen.flow.system_verification import trial_samples
from hwgen.host.players import SamplePlayer, WrongAnswer, play_input
from hwgen.host.session import Session
from hwgen.network import Network
from hwgen.targets.boards.protocol import Status
from hwgen.tools.progress import Progress, silent

_POLL_SECONDS = 0.25
_STRETCH_SECONDS = 60
_DEFAULT_VECTORS = 100


@dataclass(frozen=True, kw_only=True)
class Decision:
    """``winner`` is the last word on ``m_axis_tuser``, or None where nothing could be judged.

    ``codes`` are the board's.
    """

    start_s: float | None
    winner: int | None
    codes: tuple[int, ...] = ()
    alarm: bool


@dataclass(kw_only=True)
class Tally:
    """All that is known so far. ``seconds`` of the recording have been played, if it has a clock.

    ``latest`` is the class that stands now, and is None without a signal.
    """

    source: str
    checked: bool = True
    decisions: list[Decision] = field(default_factory=list)
    share_done: float | None = 0.0
    seconds: float | None = None
    latest: int | None = None
    alarm: bool = False
    no_signal: bool = False
    link: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    simulator: str | None = None
    weights_checksum: str | None = None
    failure: str | None = None


@dataclass(frozen=True, kw_only=True)
class Playback:
    """``speed`` is a multiple of real time. ``live`` plays nothing, and only watches."""

    recording: Path | None = None
    source: str | None = None
    ignore_columns: Sequence[str] = ()
    limit: int | None = None
    speed: float | None = None
    live: bool = False

    def __post_init__(self) -> None:
        check_number("--limit", self.limit, 1, 1e12)
        check_number("--speed", self.speed, 0.1, 1e9)
        if self.live and (self.recording or self.speed):
            raise InputError(
                "--live shows the board's own sensors. Leave out recording and --speed."
            )
        if self.recording is None:
            for option, given in (
                ("--source", self.source is not None),
                ("--ignore-column", self.ignore_columns),
            ):
                if given:
                    raise InputError(f"{option} goes with a recording. Name one, or leave it out.")


Steps = Callable[[Session], Iterator[None]]


def play(
    design: Design,
    connection: Connection,
    playback: Playback,
    show: Callable[[Tally], None] = lambda tally: None,
    progress: Progress = silent,
) -> Tally:
    """``show`` sees the tally after each step. A wrong answer ends it, as its ``failure``."""
    chip_of(design)
    weights, network = expected_weights(design, connection)
    tally, steps = _plan(design, network, connection, playback, progress)
    tally.weights_checksum = f"{weights.checksum:08x}" if weights else None
    with connect(design, connection, weights, progress) as (session, tally.simulator):
        started = None
        try:
            for count, _ in enumerate(steps(session), 1):
                started = started or time.monotonic()
                if playback.speed and tally.seconds:
                    time.sleep(max(started + tally.seconds / playback.speed - time.monotonic(), 0))
                tally.link = session.counts
                show(tally)
                if (count if playback.live else len(tally.decisions)) >= (playback.limit or np.inf):
                    break
        except WrongAnswer as error:
            tally.failure = str(error)
        if design.monitor and session.is_open:
            session.close()
        tally.link = session.counts
    return tally


def describe(design: Design, tally: Tally) -> dict[str, Any]:
    """The object that ``--json`` prints."""
    chip, names = chip_of(design), design.class_names
    winners = [each.winner for each in tally.decisions if each.winner is not None]
    alarms = np.diff([0, *(each.alarm for each in tally.decisions)])
    if gives_one_class(design):
        counts = np.bincount(np.array(winners, int), minlength=len(names)).tolist()
        meanings: list[dict[str, Any]] = [
            {"class": each.winner, "label": None if each.winner is None else names[each.winner]}
            for each in tally.decisions
        ]
        latest = tally.latest
    else:
        meanings = [
            {"class": None, "label": None, **reading(design, each.codes)}
            for each in tally.decisions
        ]
        counts, latest = count_decisions(design, meanings), None
    return {
        "board": chip.board.name,
        "identity": f"{chip.identity:08x}",
        "weights_checksum": tally.weights_checksum,
        "simulator": tally.simulator,
        "source": tally.source,
        "class_names": list(names),
        "decisions": len(tally.decisions),
        "mismatches": int(tally.failure is not None) if tally.checked else None,
        "failure": tally.failure,
        "unjudged": len(tally.decisions) - len(winners),
        "counts": counts,
        "alarms": int((alarms > 0).sum()),
        "state": {"class": latest, "alarm": tally.alarm, "no_signal": tally.no_signal},
        "link": tally.link,
        "notes": list(tally.notes),
        "results": [
            {
                "index": index,
                "start_s": each.start_s,
                **meanings[index],
                "codes": list(each.codes),
                "alarm": each.alarm,
            }
            for index, each in enumerate(tally.decisions)
        ],
    }


def _plan(
    design: Design, network: Network, connection: Connection, playback: Playback, progress: Progress
) -> tuple[Tally, Steps]:
    """Reads the recording, so that a bad one is refused before the board is disturbed."""
    if design.monitor is None and (playback.live or playback.source is not None):
        option = "--live" if playback.live else "--source"
        raise InputError(f"{option} needs a design that was built with --monitor.")
    if playback.live:
        if connection.simulate:
            raise InputError("A simulated board has no sensors. Play a recording, without --live.")
        return _plan_watching()
    if playback.recording is not None:
        progress(f"Reading {playback.recording.name}")
    if design.monitor is not None:
        return _plan_samples(design, design.monitor, network, playback)
    return _plan_inputs(design, network, playback)


def _plan_inputs(design: Design, network: Network, playback: Playback) -> tuple[Tally, Steps]:
    hardware, starts = design.hardware, None
    assert hardware is not None
    rows: Iterator[tuple[int, Ints | None]]
    if playback.recording is None:
        vectors = design.vectors()[: playback.limit or _DEFAULT_VECTORS]
        tally, count, rows = Tally(source="its own vectors"), len(vectors), enumerate(vectors)
    else:
        windows = read_windows(design, playback.recording, playback.ignore_columns)
        tally = Tally(source=playback.recording.name, notes=windows.notes)
        count, starts, rows = len(windows.x), windows.start_s, _window_codes(network, windows.x)
    if playback.speed and starts is None:
        raise InputError(f"--speed needs a recording with times, and {tally.source} has none.")

    def steps(session: Session) -> Iterator[None]:
        session.run(lambda: None)
        for window, codes in rows:
            tally.seconds = start = None if starts is None else float(starts[window])
            decision = Decision(start_s=start, winner=None, alarm=tally.alarm)
            if codes is not None:
                got = play_input(session, network, hardware, codes, f"input {window}")
                decision = Decision(
                    start_s=start, winner=got.winner, codes=got.codes, alarm=got.alarm
                )
            tally.decisions.append(decision)
            tally.latest, tally.alarm = decision.winner, decision.alarm
            tally.no_signal, tally.share_done = codes is None, (window + 1) / count
            yield

    return tally, steps


def _window_codes(network: Network, x: Any) -> Iterator[tuple[int, Ints | None]]:
    """The codes of each inference of each window, or None for a window that can't be judged."""
    for window in range(len(x)):
        values = x[np.array([window])]
        if judged_rows(values)[0]:
            yield from ((window, codes) for codes in golden.encode(network, values[0]))
        else:
            yield window, None


def _plan_samples(
    design: Design, spec: MonitorSpec, network: Network, playback: Playback
) -> tuple[Tally, Steps]:
    from hwgen.flow.monitor import decision_start_s, read_samples
    from hwgen.golden.chain import run_monitor

    hardware, path = design.hardware, playback.recording
    assert hardware is not None
    if path is None:
        tally, samples = Tally(source="a made-up signal"), trial_samples(spec)
    else:
        samples, notes = read_samples(spec, path, playback.source, playback.ignore_columns)
        tally = Tally(source=path.name, notes=tuple(notes))
    trace = run_monitor(spec, network, samples)
    starts = decision_start_s(spec, trace.decisions).tolist()
    # A paced host must still speak often enough to keep its session.
    seconds = min(_STRETCH_SECONDS, _POLL_SECONDS * (playback.speed or np.inf))

    def steps(session: Session) -> Iterator[None]:
        player = SamplePlayer(session, hardware, spec, samples, trace)
        for stretch in player.stretches(round(seconds * SAMPLE_HZ)):
            for got in stretch.answers:
                start = starts[len(tally.decisions)]
                decision = Decision(
                    start_s=start, winner=got.winner, codes=got.codes, alarm=got.alarm
                )
                tally.decisions.append(decision)
            has_class = tally.decisions and not stretch.no_signal
            tally.latest = tally.decisions[-1].winner if has_class else None
            tally.alarm, tally.no_signal = stretch.alarm, stretch.no_signal
            tally.seconds, tally.share_done = stretch.end / SAMPLE_HZ, stretch.end / len(samples)
            yield

    return tally, steps


def _plan_watching() -> tuple[Tally, Steps]:
    tally = Tally(source="its own sensors", checked=False, share_done=None)

    def steps(session: Session) -> Iterator[None]:
        while True:
            reply = session.watch()
            tally.alarm = Status.ALARM in reply.status
            tally.no_signal = Status.NO_SIGNAL in reply.status
            has_class = Status.JUDGED in reply.status and not tally.no_signal
            tally.latest = reply.latest if has_class else None
            yield
            time.sleep(_POLL_SECONDS)

    return tally, steps
