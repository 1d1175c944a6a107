"""``hwgen monitor``: a recording goes through a board, and each answer is checked."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.chain import SAMPLE_HZ, MonitorSpec
from hwgen.commands.monitor.connecting import connect, expected_weights
from hwgen.commands.monitor.options import Connection, Playback
from hwgen.commands.monitor.readings import Decision, Tally
from hwgen.commands.predict.inputs import read_windows
from hwgen.commands.program import chip_of
from hwgen.datasets import judged_rows
from hwgen.errors import InputError
from hwgen.flow.design import Design
from hwgen.flow.monitor import read_samples
from hwgen.flow.system_verification import trial_samples
from hwgen.golden.chain import run_monitor
from hwgen.host.players import SamplePlayer, WrongAnswer, play_input
from hwgen.host.session import Session
from hwgen.network import Network
from hwgen.targets.boards.protocol import Status
from hwgen.tools.progress import Progress, silent

_POLL_SECONDS = 0.25
_STRETCH_SECONDS = 60
_DEFAULT_VECTORS = 100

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
                decision = Decision(start_s=start, **vars(got))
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
    hardware, path = design.hardware, playback.recording
    assert hardware is not None
    if path is None:
        tally, samples = Tally(source="a made-up signal"), trial_samples(spec)
    else:
        samples, notes = read_samples(spec, path, playback.source, playback.ignore_columns)
        tally = Tally(source=path.name, notes=tuple(notes))
    trace = run_monitor(spec, network, samples)
    starts = spec.start_s(trace.decisions.at).tolist()
    # A paced host must still speak often enough to keep its session.
    seconds = min(_STRETCH_SECONDS, _POLL_SECONDS * (playback.speed or np.inf))

    def steps(session: Session) -> Iterator[None]:
        player = SamplePlayer(session, hardware, spec, samples, trace)
        for stretch in player.stretches(round(seconds * SAMPLE_HZ)):
            for got in stretch.answers:
                tally.decisions.append(Decision(start_s=starts[len(tally.decisions)], **vars(got)))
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
