"""The last stage: everything goes into the design folder at once."""

import io
import json
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np

from hwgen.catalog import INFO_FILE, WEIGHTS_FILE
from hwgen.chain.monitor import MONITOR_FILE, save_monitor
from hwgen.flow import folder as names
from hwgen.flow.reporting import Outcome
from hwgen.network import TOP
from hwgen.report import render_html
from hwgen.report.schema import Report
from hwgen.synth.bitstream import write_bitstream_folder
from hwgen.tools.cache import cached_folder, code_digest, digest, installed_version
from hwgen.verify.updates import packet_for


def write_design(destination: Path, outcome: Outcome, report: Report, waveforms: Path) -> None:
    manifest: names.Manifest = {
        "hardware": asdict(outcome.rtl.hardware),
        "engine_options": asdict(outcome.rtl.options),
    }
    wrapper = outcome.wrapper
    chip = wrapper.chip if wrapper else None
    if chip:
        manifest["chip"] = asdict(chip)
    page = _page(report)
    with names.writing_design(destination, manifest) as folder:
        shutil.copytree((wrapper or outcome.rtl).folder, folder / names.RTL)
        for name in (names.NETWORK, names.GRAPH):
            shutil.copyfile(outcome.quantized.folder / name, folder / name)
        if outcome.inputs.source.folder is not None:
            for name in (INFO_FILE, WEIGHTS_FILE):
                shutil.copyfile(outcome.inputs.source.folder / name, folder / name)
        if outcome.rtl.hardware.update_bytes:
            shutil.copyfile(_own_weights(outcome), folder / names.WEIGHTS)
        if wrapper and wrapper.spec:
            save_monitor(wrapper.spec, folder / MONITOR_FILE)
        if chip and (bitstream := outcome.findings.bitstream):
            write_bitstream_folder(folder / names.BITSTREAM, bitstream, chip)
        (folder / names.INPUTS).parent.mkdir()
        _save_array(folder / names.INPUTS, outcome.stimulus.inputs)
        _save_array(folder / names.EXPECTED, outcome.stimulus.expected)
        names.write_json(folder / names.REPORT, report)
        shutil.copyfile(page, folder / names.PAGE)
        if vendor := outcome.options.device.family.vendor_flow:
            power = outcome.findings.power
            vendor.write(
                folder / vendor.folder,
                sorted(path.name for path in (folder / names.RTL).iterdir()),
                clock_mhz=outcome.options.clock_mhz,
                saif=power.saif if power and not wrapper else None,
                allow_dsp=outcome.options.multipliers == "dsp",
                top=wrapper.top if wrapper else TOP,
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


def _page(report: Report) -> Path:
    def make(folder: Path) -> None:
        (folder / names.PAGE).write_text(render_html(report), encoding="utf-8", errors="replace")

    key = digest(code_digest("hwgen.report"), installed_version("matplotlib"), json.dumps(report))
    return cached_folder("page", key, make) / names.PAGE
