"""Verilog to a mapped netlist and its cost."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from hwgen.errors import InputError, ToolError
from hwgen.network.hardware import TOP
from hwgen.synth import script
from hwgen.synth.nextpnr import NextpnrTool
from hwgen.synth.resources import Resources, count_multipliers, count_resources
from hwgen.targets import Target, find_target
from hwgen.targets.netlist import Netlist, read_netlist
from hwgen.tools.cache import cached_folder, digest
from hwgen.tools.progress import Progress, silent
from hwgen.tools.yowasp import YOSYS


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """A mapped design. Its files lie in the cache: read them, and don't change them.

    ``cells`` counts the netlist's cells by type. ``logic_delay_ns`` is the longest path without
    any wire delay, where Yosys has delays. ``key`` is a hash of all that went into the netlist.
    """

    target: Target
    top: str
    resources: Resources
    cells: dict[str, int]
    logic_delay_ns: float | None
    netlist: Path
    netlist_json: Path
    cell_models: tuple[Path, ...]
    tools: dict[str, str]
    key: str

    def read_netlist(self) -> Netlist:
        return read_netlist(self.netlist_json, self.top, self.target.family.cells)


def synthesize(
    rtl: Path,
    target: Target | str,
    *,
    top: str = TOP,
    allow_dsp: bool = False,
    progress: Progress = silent,
    resynthesis: bool = False,
) -> Synthesis:
    """Maps one Verilog file, or all the ``.v`` files of a folder, to the target's cells.

    ``resynthesis`` keeps any pass of the stock flow that can go wrong: check the netlist.
    """
    device = find_target(target)
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_$]*", top):
        raise InputError(f"The top module's name must be a plain Verilog identifier, not {top!r}.")
    sources = _read_sources(Path(rtl))
    family = device.family
    scripts = script.yosys_files(family.yosys_script(top, allow_dsp, resynthesis), list(sources))
    tools = {YOSYS.name: YOSYS.version}

    def make(folder: Path) -> None:
        YOSYS.prepare(progress)
        progress(f"Synthesising for the {device.device}")
        files = sources | {name: text.encode() for name, text in scripts.items()}
        for name, content in files.items():
            (folder / name).write_bytes(content)
        arguments = ["-q", "-l", "yosys.log", "-s", "synth.ys"]
        YOSYS.run(arguments, cwd=folder, log=folder / "messages.log")
        _check_whole(folder, scripts["synth.ys"])

    key = digest(tools, scripts, *sources.values())
    folder = cached_folder("synth", key, make)
    netlist_json = folder / script.NETLIST_JSON

    statistics = json.loads((folder / script.STATISTICS).read_bytes())
    cells = statistics["design"]["num_cells_by_type"]
    resources = count_resources(device.name, cells)
    resources["luts_placed"] = resources["luts"]
    if family.cells.extra_luts:
        netlist = read_netlist(netlist_json, top, family.cells)
        resources["luts_placed"] += family.cells.extra_luts(netlist)
    if family.has_logic_cells:
        packer = NextpnrTool(device)
        resources["logic_cells"] = packer.count_logic_cells(netlist_json, key, progress)
        tools[packer.tool.name] = packer.tool.version
    modules = json.loads((folder / script.PRODUCTS).read_bytes())["modules"].values()
    resources["multiplier_cells"] = count_multipliers(
        cell for module in modules for cell in module["cells"].values()
    )
    return Synthesis(
        target=device,
        top=top,
        resources=resources,
        cells=cells,
        logic_delay_ns=_logic_delay(folder / script.TIMING),
        netlist=folder / script.NETLIST,
        netlist_json=netlist_json,
        cell_models=tuple(YOSYS.share / name for name in family.cells.models),
        tools=tools,
        key=key,
    )


def _read_sources(rtl: Path) -> dict[str, bytes]:
    """Each file's content, under a name that is safe in a script and still tells which it is."""
    paths = sorted(rtl.glob("[!.]*.v")) if rtl.is_dir() else [rtl]
    if not paths:
        raise InputError(f"{rtl} holds no Verilog file (*.v).")
    try:
        return {
            f"{index}_{re.sub(r'[^A-Za-z0-9_]', '_', path.stem)[:60]}.v": path.read_bytes()
            for index, path in enumerate(paths)
        }
    except OSError as error:
        raise InputError(f"Can't read {error.filename}: {error.strerror}.") from error


def _check_whole(folder: Path, commands: str) -> None:
    """Yosys ends well even if a write failed, and a cut file must not reach the cache."""
    endings = {
        script.PRODUCTS: b"\n}",
        script.STATISTICS: b"\n}",
        script.NETLIST_JSON: b"\n}",
        script.NETLIST: b"endmodule",
        script.TIMING: b"",
    }
    for name, ending in endings.items():
        if name in commands:
            content = (folder / name).read_bytes().rstrip()
            if not (content and content.endswith(ending)):
                raise ToolError(f"Yosys left {name} unfinished. Is the disk of {folder} full?")


def _logic_delay(timing: Path) -> float | None:
    text = timing.read_text(errors="replace") if timing.exists() else ""
    latest = re.search(r"Latest arrival time in .* is (\d+):", text)
    # A cell without delays ends the paths through it, and the figure would be too low.
    if latest is None or "has no timing arcs" in text:
        return None
    return int(latest[1]) / 1000
