"""The last stage: everything goes into the design folder at once."""

import io
import json
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.catalog import WEIGHTS_FILE
from hwgen.flow import folder as names
from hwgen.flow.reporting import Outcome
from hwgen.network import TOP
from hwgen.synth import write_vivado_project
from hwgen.synth.bitstream import write_bitstream_folder
from hwgen.tools.cache import cached_folder, code_digest, digest, installed_version
from hwgen.verify.updates import packet_for


def write_design(
    destination: Path, outcome: Outcome, report: dict[str, Any], waveforms: Path
) -> None:
    manifest = {
        "hardware": names.hardware_to_json(outcome.rtl.hardware),
        "engine_options": asdict(outcome.rtl.options),
    }
    outer = outcome.outer
    chip = outer.chip if outer else None
    if chip:
        manifest["chip"] = asdict(chip)
    page = _page(report)
    with names.writing_design(destination, manifest) as folder:
        shutil.copytree((outer or outcome.rtl).folder, folder / names.RTL)
        for name in (names.NETWORK, names.GRAPH):
            shutil.copyfile(outcome.quantized.folder / name, folder / name)
        if outcome.source.folder is not None:
            for name in (names.MODEL_INFO, WEIGHTS_FILE):
                shutil.copyfile(outcome.source.folder / name, folder / name)
        if outcome.rtl.hardware.update_bytes:
            shutil.copyfile(_own_weights(outcome), folder / names.WEIGHTS)
        if outer and outer.spec:
            from hwgen.flow.monitor import MONITOR_FILE, save_monitor

            save_monitor(outer.spec, folder / MONITOR_FILE)
        if chip and (bitstream := outcome.findings.bitstream):
            write_bitstream_folder(folder / names.BITSTREAM, bitstream, chip)
        (folder / names.INPUTS).parent.mkdir()
        _save_array(folder / names.INPUTS, outcome.stimulus.inputs)
        _save_array(folder / names.EXPECTED, outcome.stimulus.expected)
        names.write_json(folder / names.REPORT, report)
        shutil.copyfile(page, folder / names.PAGE)
        if outcome.options.target == "artix7":
            power = outcome.findings.power
            write_vivado_project(
                folder / names.VIVADO,
                sorted(path.name for path in (folder / names.RTL).iterdir()),
                clock_mhz=outcome.options.clock_mhz,
                saif=power.saif if power and not outer else None,
                allow_dsp=outcome.options.multipliers == "dsp",
                top=outer.top if outer else TOP,
                chip=chip,
            )
        if any(waveforms.iterdir()):
            shutil.copytree(waveforms, folder / names.WAVEFORMS)


def _own_weights(outcome: Outcome) -> Path:
    def make(folder: Path) -> None:
        packet = packet_for(outcome.quantized.network, outcome.rtl.hardware)
        (folder / names.WEIGHTS).write_bytes(packet)

    key = digest(code_digest(__name__), outcome.rtl.folder.parent.name)
    return cached_folder("weights", key, make) / names.WEIGHTS


def _save_array(path: Path, array: np.ndarray) -> None:
    """On a full disk, NumPy's own write fails without naming the cause."""
    content = io.BytesIO()
    np.save(content, array)
    path.write_bytes(content.getbuffer())


def _page(report: dict[str, Any]) -> Path:
    def make(folder: Path) -> None:
        from hwgen.report import render_html

        (folder / names.PAGE).write_text(render_html(report), encoding="utf-8", errors="replace")

    key = digest(code_digest("hwgen.report"), installed_version("matplotlib"), json.dumps(report))
    return cached_folder("page", key, make) / names.PAGE
