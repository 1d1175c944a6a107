"""Small designs on a board, and hosts that talk to them in the simulator."""

import contextlib
import shutil
from dataclasses import replace

import numpy as np
import pytest

from hwgen.flow.system_verification import SystemDesign
from hwgen.golden.chain import run_monitor
from hwgen.host.host_link import Link
from hwgen.host.players import simulation_patience
from hwgen.host.session import Session, Weights
from hwgen.host.simulation import simulated_board
from hwgen.rtl import EngineOptions, generate
from hwgen.rtl.system.generator import wrapper_verilog
from hwgen.targets.boards import Chip, load_board, protocol
from hwgen.verify.updates import packet_for
from tests.monitors import QUICK_CHECK, SMALL_WINDOWS, healthy, spec_of
from tests.networks import dense_network


@pytest.fixture
def interpreter(monkeypatch):
    """For runs that are shorter than Verilator's compilation. Icarus also sees X."""
    if shutil.which("iverilog"):
        monkeypatch.setenv("HWGEN_SIMULATOR", "icarus")


def on_board(
    folder, network, *, spec=None, board="icebreaker", clock_mhz=None, divider=1, **engine
):
    """Its link takes the fewest cycles a bit that a real one may."""
    board = load_board(board)
    board = replace(board, oscillator_mhz=(clock_mhz or 12) * divider)
    baud = round(board.oscillator_mhz * 1e6 / divider / 8)
    chip = Chip(
        board=board if spec else board.without_sensors(),
        divider=divider,
        baud=baud,
        identity=0x7E7D5E01,
    )
    made = generate(network, EngineOptions(target=board.target, clock_mhz=12, **engine))
    files = wrapper_verilog(
        made.hardware,
        classes=network.classes,
        target=board.target,
        clock_mhz=12,
        spec=spec,
        chip=chip,
    )
    folder.mkdir(exist_ok=True)
    for name, text in {"hwgen_top.v": made.verilog, **files}.items():
        (folder / name).write_text(text)
    return SystemDesign(rtl=folder, network=network, hardware=made.hardware, chip=chip, spec=spec)


def small_monitor(folder, kind="rhythm", **options):
    """Half of its decisions on a healthy signal are class 1."""
    spec = spec_of(SMALL_WINDOWS[kind], check=QUICK_CHECK)
    network = dense_network(3, (spec.window.inputs, 1))
    made = run_monitor(spec, network, healthy(60, use_pulse=kind != "beats")).decisions
    network = replace(network, threshold=int(np.median(made.scores[made.judged])))
    return on_board(folder, network, spec=spec, engine="folded", reload=True, **options)


@contextlib.contextmanager
def powered(design):
    patience = simulation_patience(design.hardware, design.spec, design.chip)
    with simulated_board(
        design.rtl, design.chip, monitor=design.spec is not None, patience=patience
    ) as board:
        yield board


def session_on(port, design, weights=None, wait=10):
    if weights is None and design.hardware.update_bytes:
        weights = Weights(packet_for(design.network, design.hardware))
    size = protocol.result_bytes(design.hardware)
    return Session(Link(port, design.chip, result_bytes=size, wait=wait), weights)


def with_other_bias(network):
    last = network.layers[-1]
    return replace(network, layers=(*network.layers[:-1], replace(last, bias=last.bias // 2)))
