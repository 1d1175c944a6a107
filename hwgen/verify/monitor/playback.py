"""Playing samples through a monitor's Verilog, and comparing all that comes out."""

import re
from enum import IntEnum
from pathlib import Path

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain import SAMPLE_HZ, MonitorSpec, PlaybackResult, Samples, Trace
from hwgen.errors import CheckError
from hwgen.golden.chain import run_monitor
from hwgen.network import Hardware, Network
from hwgen.rtl import to_verilog
from hwgen.rtl.chain.chain import score_bits
from hwgen.rtl.system.clocks import CLOCKS_FILE, clocks_verilog
from hwgen.rtl.system.monitor import Monitor
from hwgen.targets.boards import MONITOR_TOP
from hwgen.tools.progress import Progress, silent
from hwgen.verify.session import read_hex, scratch_folder, verilog_files
from hwgen.verify.simulators import Model, find_simulator
from hwgen.verify.updates import first_update

_HERE = Path(__file__).parent
_EVENT = np.dtype(
    [("kind", "u1"), ("flags", "u1"), ("number", ">u2"), ("taken", ">u4"), ("value", ">i8")]
)
# From here on, optimising the simulator takes less time than it saves.
_LONG_RUN = 1_000_000


class Event(IntEnum):
    DECISION = 0
    NO_SIGNAL = 1
    BEAT = 2
    ALARM = 3
    UNKNOWN = 4
    HANG = 5
    END = 6


def check_playback(
    rtl: Path,
    spec: MonitorSpec,
    network: Network,
    hardware: Hardware,
    samples: Samples,
    progress: Progress = silent,
) -> PlaybackResult:
    """Raises ``CheckError`` unless every beat, decision and level is the golden model's.

    Where ``rtl`` has no ``hwgen_monitor``, a fresh one is put around its ``hwgen_top``.
    """
    expected, simulator = run_monitor(spec, network, samples), find_simulator()
    compiled = simulator.compile(_model(rtl, spec, hardware, len(samples)), progress)
    progress(f"Playing {len(samples) / SAMPLE_HZ / 60:.0f} minutes through the monitor")
    with scratch_folder() as folder:
        (folder / "samples.bin").write_bytes(_runs(samples))
        (folder / "update.bin").write_bytes(first_update(network, hardware) or b"")
        inferences = len(expected.decisions) * spec.window.inferences
        simulator.run(
            compiled,
            "player",
            "hwgen_player",
            cwd=folder,
            pythonpath=[_HERE],
            cycles=len(samples) + inferences * hardware.max_latency,
        )
        events = read_hex(folder / "events.hex", _EVENT)
    _compare(events, expected)
    decisions = expected.decisions
    return {
        "simulator": str(simulator),
        "samples": len(samples),
        "cycles": int(events["value"][-1]),
        "beats": len(expected.beats),
        "decisions": len(decisions),
        "judged": int(decisions.judged.sum()),
        "abnormal": int((decisions.classes != 0).sum()),
        "alarms": int((np.diff(decisions.alarm.astype(int), prepend=0) > 0).sum()),
        "signal_losses": int((expected.no_signal[1:] & ~expected.no_signal[:-1]).sum()),
        "mismatches": 0,
    }


def _model(rtl: Path, spec: MonitorSpec, hardware: Hardware, samples: int) -> Model:
    sources = verilog_files(rtl)
    text = "".join(source.read_text(errors="replace") for source in sources)
    macros = {
        "CLASS_BITS": hardware.class_bits,
        "SCORE_BITS": score_bits(spec, hardware),
        "PATIENCE": f"64'd{4 * spec.window.inferences * (hardware.max_latency + 100) + 10_000}",
        "UPDATE_BYTES": 0 if hardware.preloaded else hardware.update_bytes,
        **({"UPDATES": 1} if hardware.update_bytes else {}),
    }
    texts = {"macros.v": "".join(f"`define HWGEN_{k} {v}\n" for k, v in macros.items())}
    if not re.search(rf"^module {MONITOR_TOP}\b", text, re.MULTILINE):
        texts[f"{MONITOR_TOP}.v"] = to_verilog(Monitor(spec, hardware, None, None), MONITOR_TOP)
        texts |= {} if (rtl / CLOCKS_FILE).exists() else {CLOCKS_FILE: clocks_verilog(None)}
    return Model(
        top="player",
        sources=[_HERE / "player.v", *sources],
        texts=texts,
        effort="high" if samples >= _LONG_RUN else "low",
    )


def _runs(samples: Samples) -> bytes:
    words = (samples.ecg & 0xFFF).astype(np.int32) | samples.spo2.astype(np.int32) << 12
    for bit, flags in enumerate((samples.pulse, samples.lead_off, samples.use_pulse), 20):
        words[flags] |= 1 << bit
    starts = np.flatnonzero(np.diff(words, prepend=np.int32(-1)))
    counts = np.diff(starts, append=len(words))
    return np.column_stack([counts, words[starts]]).astype(">u4").tobytes()


def _compare(events: np.ndarray, expected: Trace) -> None:
    if (ending := events[-1])["kind"] != Event.END:
        fault = "hangs" if ending["kind"] == Event.HANG else "drives an unknown value"
        raise CheckError(f"The monitor {fault} after {int(ending['taken']):,} samples.")
    rows = {kind: events[events["kind"] == kind] for kind in Event}
    for name, kind, wanted in (
        ("beat", Event.BEAT, expected.beats),
        ("change of no_signal", Event.NO_SIGNAL, _changes(expected.no_signal, first=True)),
    ):
        _expect(f"The sample of {name}", rows[kind]["taken"].astype(np.int64) - 1, wanted)
    found, decisions = rows[Event.DECISION], expected.decisions
    for name, values, golden in (
        ("`judged`", found["flags"] & 1, decisions.judged),
        ("The score", found["value"], decisions.scores),
        ("The class", found["number"], decisions.classes),
        ("The alarm", found["flags"] >> 1, decisions.alarm),
    ):
        _expect(f"{name} of decision", values.astype(np.int64), np.asarray(golden, np.int64))
    if len(early := np.flatnonzero(found["taken"] <= decisions.at)):
        raise CheckError(f"The monitor gives decision {early[0]} before it is due.")
    # The alarm may change only just before the decision that explains it.
    decided = np.cumsum(events["kind"] == Event.DECISION)[events["kind"] == Event.ALARM]
    _expect("The decision at alarm change", decided, _changes(decisions.alarm, first=False))


def _changes(levels: np.ndarray, *, first: bool) -> Ints:
    return np.flatnonzero(np.diff(levels, prepend=first))


def _expect(what: str, found: Ints, wanted: Ints) -> None:
    shared = min(len(found), len(wanted))
    index = int(np.append(np.flatnonzero(found[:shared] != wanted[:shared]), shared)[0])
    if index < max(len(found), len(wanted)):
        ours, golden = (str(v[index]) if index < len(v) else "missing" for v in (found, wanted))
        raise CheckError(
            f"{what} {index} is {ours} in the monitor's Verilog, and {golden} in the golden model."
        )
