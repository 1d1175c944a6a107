"""The figures of docs/reference/boards.md and link.md. Run it as `python -m benchmarks.boards`.

builds            what each design takes on its board
link DESIGN       1,000 corrupted frames against the design's simulated Verilog
"""

import argparse
import contextlib
import itertools
from collections.abc import Iterator

import hwgen
from hwgen.commands.monitor.connecting import expected_weights
from hwgen.commands.monitor.options import Connection
from hwgen.flow.system_verification import trial_samples
from hwgen.golden.chain import run_monitor
from hwgen.host.host_link import Link
from hwgen.host.players import Answer, SamplePlayer, play_input, simulation_patience
from hwgen.host.session import Session
from hwgen.host.simulation import SimulatedBoard, simulated_board
from hwgen.targets.boards import protocol
from tests.host.noise import NoisyPort

BUILDS = [
    ("apnea-cnn", "icebreaker", {"monitor": True}),
    ("infant-fnn", "ulx3s", {"input_rate": 1}),
    ("infant-fnn", "nexys4ddr", {"input_rate": 1}),
]
CORRUPTED_FRAMES = 1000


def builds() -> None:
    print("| Design | Board | Logic | Network alone | Block RAMs | Fmax, MHz | Mean, mW | Days |")
    print("|---|---|---|---|---|---|---|---|")
    for model, board, options in BUILDS:
        report = hwgen.build(model, board=board, out=f"build/{model}-{board}", **options).report
        whole, power = report["resources"], report["power"]
        key, unit = ("logic_cells", "cells") if "logic_cells" in whole else ("luts_placed", "LUTs")
        cells = (
            f"`{model}{' --monitor' * ('monitor' in options)}`",
            board,
            f"{whole[key]:,} {unit}",
            f"{report['network_resources'][key]:,}",
            whole["brams"],
            report["timing"]["fmax_mhz"] or "not routed",
            f"{power['mean_mw']:.3g}",
            f"{power['coin_cell_days']:.2g}",
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)


@contextlib.contextmanager
def powered(design: hwgen.Design) -> Iterator[SimulatedBoard]:
    patience = simulation_patience(design.hardware, design.monitor, design.chip)
    monitor = design.monitor is not None
    with simulated_board(
        design.path / "rtl", design.chip, monitor=monitor, patience=patience
    ) as board:
        yield board


def session_on(port, design: hwgen.Design) -> Session:
    weights, _ = expected_weights(design, Connection(simulate=True))
    size = protocol.result_bytes(design.hardware)
    return Session(Link(port, design.chip, result_bytes=size), weights)


def answers(design: hwgen.Design, session: Session) -> Iterator[Answer]:
    """Without end. One that differs from the golden model's raises."""
    if design.monitor is None:
        for codes in itertools.cycle(design.vectors()):
            yield play_input(session, design.network, design.hardware, codes, "a vector")
    samples = trial_samples(design.monitor)
    trace = run_monitor(design.monitor, design.network, samples)
    while True:
        session.is_open = False
        for stretch in SamplePlayer(
            session, design.hardware, design.monitor, samples, trace
        ).stretches():
            yield from stretch.answers


def link(design: hwgen.Design) -> None:
    with powered(design) as board:
        port = NoisyPort(board, share=0.6)
        session, decisions = session_on(port, design), []
        for answer in answers(design, session):
            decisions.append(answer.winner)
            if port.corrupted >= CORRUPTED_FRAMES:
                break
        judged = len(decisions) - decisions.count(None)
        print(f"{port.corrupted:,} corrupted frames, {port.faults.total():,} faults in all")
        print(dict(port.faults), session.counts, sep="\n")
        print(f"{len(decisions):,} decisions ({judged:,} judged), all equal to the golden model's")
        print(f"{board.state['inferences']:,} inferences on the board")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=("builds", "link"))
    parser.add_argument("design", nargs="?", default="build/infant-fnn-ulx3s")
    arguments = parser.parse_args()
    if arguments.what == "builds":
        builds()
    else:
        link(hwgen.Design.load(arguments.design))


if __name__ == "__main__":
    main()
