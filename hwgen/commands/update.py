"""New weights for a built design, as a file that is verified on its unchanged Verilog."""

import zlib
from pathlib import Path
from typing import NotRequired, TypedDict

from hwgen.arrays import Ints
from hwgen.errors import InputError
from hwgen.flow import folder as names
from hwgen.flow.design import Design
from hwgen.network import Hardware, Network, load_network, save_network
from hwgen.tools.progress import Progress, silent
from hwgen.verify import find_simulator, make_vectors
from hwgen.verify.cost import effort
from hwgen.verify.session import Bench, verilog_files
from hwgen.verify.streaming import checked_codes
from hwgen.verify.updates import check_update, packet_for

UPDATE = "update.bin"
# Of a build's vectors: the datapath is verified already, and only the weights are new.
_VECTOR_SHARE = 4
_FEWEST_VECTORS = 8


class Agreement(TypedDict):
    samples: int
    top1: float


class UpdateRecord(TypedDict):
    file: str
    bytes: int
    checksum: str
    simulator: str
    vectors: int
    real_vectors: int
    mismatches: int
    agreement: NotRequired[Agreement]  # with the tuned float model


def reloadable_hardware(design: Design) -> Hardware:
    if design.hardware is None or not design.hardware.update_bytes:
        raise InputError(
            f"{design.path} can't take new weights: it has no w_axis. Build the model with "
            "--reload, which chooses the folded engine."
        )
    return design.hardware


def write_update(
    design: Design, tuned: Network, inputs: Ints, folder: Path, progress: Progress = silent
) -> UpdateRecord:
    """Verifies on as many of ``inputs`` as time allows, and on extremes. Only then it writes."""
    hardware = reloadable_hardware(design)
    update = packet_for(design.network, hardware, tuned)
    inputs = checked_codes(inputs, hardware.input, "inputs")
    vectors, real = make_vectors(tuned, hardware, inputs, inputs[:0])
    count = max(len(vectors) // _VECTOR_SHARE, _FEWEST_VECTORS)
    real_count = min(real, count - count // 4)
    vectors = vectors[[*range(real_count), *range(real, len(vectors))][:count]]

    simulator, sources = find_simulator(), verilog_files(design.path / names.RTL)
    # The build's own effort, so that its compiled bench serves again.
    level = effort(hardware, design.report["verification"]["vectors"] or len(vectors))
    bench = Bench(simulator, sources, hardware, effort=level, progress=progress)
    progress(f"Loading the update, and simulating {len(vectors):,} vectors on {simulator}")
    check_update(bench, update, tuned, vectors)

    save_network(tuned, folder / names.NETWORK)
    (folder / UPDATE).write_bytes(update)
    return {
        "file": UPDATE,
        "bytes": len(update),
        "checksum": f"{zlib.crc32(update[4:-4]):08x}",
        "simulator": str(simulator),
        "vectors": len(vectors),
        "real_vectors": real_count,
        "mismatches": 0,
    }


def load_update(design: Design, folder: Path) -> tuple[bytes, Network]:
    """The packet, and the Network that ``design`` computes once it has taken it."""
    hardware = reloadable_hardware(design)
    folder = folder.parent if folder.name == UPDATE and folder.is_file() else folder
    again = "`hwgen tune DESIGN` writes one."
    try:
        update = (folder / UPDATE).read_bytes()
    except OSError as error:
        raise InputError(f"Can't read {folder / UPDATE}: {error.strerror}. {again}") from error
    if len(update) < 8 or zlib.crc32(update[4:-4]) != int.from_bytes(update[-4:], "little"):
        raise InputError(f"{folder / UPDATE} is damaged: its checksum is wrong. {again}")
    if update[:4] != packet_for(design.network, hardware)[:4]:
        raise InputError(f"{folder / UPDATE} is an update for another design. {again}")
    tuned = load_network(folder / names.NETWORK)
    if update != packet_for(design.network, hardware, tuned):
        raise InputError(f"{folder / UPDATE} doesn't hold the weights of the network beside it.")
    return update, tuned
